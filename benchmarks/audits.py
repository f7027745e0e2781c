"""What an audit costs, against a replay of the same log."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.cases import Row, answer, longer, replay, same
from benchmarks.inputs import Inputs
from benchmarks.timing import race, ruletape, run
from ruletape import result_rows

_LAG_NS = 250_000
_COPIED = ("venue", "symbol", "qty", "price", "fee_code")


def audit(inputs: Inputs, peers: Path) -> Iterator[Row]:
    log, reports = _with_reports(inputs)
    audited, replayed = race(replay(inputs, log, command="reconcile"), replay(inputs, log))
    same(reports, answer(audited)["matched"], answer(replayed)["fills"])
    work = f"`reconcile`, rule-heavy day ({reports:,} reports)"
    yield longer(work, "one `replay`", 1.5, audited, replayed)
    log = inputs.aapl(10)
    audited, replayed = race(replay(inputs, log, command="reconcile"), replay(inputs, log))
    same(answer(audited)["events"], answer(replayed)["events"])
    yield longer("`reconcile`, AAPL hour × 10", "one `replay`", 1.5, audited, replayed)


def _with_reports(inputs: Inputs) -> tuple[Path, int]:
    """Return the rule-heavy day with its own fills as reports, which lag and name no contra."""
    log, out = inputs.folder / "reported.db", inputs.folder / "fills.db"
    run(ruletape("replay", inputs.rule_heavy, "--out", out))
    run(ruletape("copy", inputs.rule_heavy, log))
    reports = [
        {"time": fill["time_ns"] + _LAG_NS, "event": "execution", "id": fill["order_id"]}
        | {name: fill[name] for name in _COPIED}
        for fill in result_rows(out, "fills")
    ]
    run(ruletape("import", log, inputs.write_jsonl("reports.jsonl", reports)))
    return log, len(reports)


CASES = {"audit": audit}
