"""What reading a replay's fills costs, against the replay that made them."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.cases import Row, answer, costlier, longer, replay, same
from benchmarks.inputs import Inputs
from benchmarks.timing import Contender, cpu_race, race, ruletape
from ruletape import replay_log, result_table


def results(inputs: Inputs, peers: Path) -> Iterator[Row]:
    log = inputs.aapl(10)
    replaying = replay(inputs, log)
    out = replaying.fresh
    made, shown = race(replaying, Contender([ruletape("show", out, "fills", "--csv")]))
    fills = answer(made)["fills"]
    same(fills, shown.output.count("\n") - 1, result_table(out, "fills").num_rows)
    yield longer(
        f"`show fills --csv`, AAPL hour × 10 ({fills:,} rows)", "`replay`", 0.5, shown, made
    )

    def replay_afresh() -> None:
        out.unlink()
        replay_log(log, out=out, jobs=1)

    replayed, read = cpu_race(replay_afresh, partial(result_table, out, "fills"))
    yield costlier("`result_table` of those fills", "`replay_log`", 0.5, read, replayed)


CASES = {"results": results}
