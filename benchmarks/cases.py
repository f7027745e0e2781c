"""The comparisons. Each checks that both contenders did the same work, and yields table rows."""

import gzip
import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from benchmarks.closing import closing_events
from benchmarks.inputs import ALO_RESERVE, DAY, MBO_SAMPLE, Inputs
from benchmarks.pegs import pegged_events
from benchmarks.timing import Contender, Run, race, ruletape, run

PEERS = Path(__file__).with_name("peers")


class Row(NamedTuple):
    work: str
    against: str
    target: str
    measured: str
    met: bool


def faster(work: str, against: str, least: float, ours: Run, theirs: Run) -> Row:
    ratio = theirs.seconds / ours.seconds
    measured = f"{ratio:.2f}× ({ours.seconds:.2f} s, {theirs.seconds:.2f} s)"
    return Row(work, against, f"{least:g}× as fast", measured, ratio >= least)


def longer(work: str, against: str, most: float, ours: Run, base: Run) -> Row:
    ratio = ours.seconds / base.seconds
    measured = f"{ratio:.2f}× ({ours.seconds:.2f} s, {base.seconds:.2f} s)"
    return Row(work, against, f"at most {most:g}× the time", measured, ratio <= most)


def costlier(work: str, against: str, most: float, ours: float, base: float) -> Row:
    measured = f"{ours / base:.2f}× ({ours * 1000:,.0f} ms, {base * 1000:,.0f} ms)"
    return Row(work, against, f"at most {most:g}× the CPU time", measured, ours <= most * base)


def replay(inputs: Inputs, log: object, *options: object, command: str = "replay") -> Contender:
    out = inputs.folder / "results.db"
    jobs = () if "--jobs" in options else ("--jobs", 1)
    return Contender([ruletape(command, log, "--out", out, "--json", *jobs, *options)], out)


def answer(finished: Run) -> dict:
    return json.loads(finished.output.splitlines()[-1])


def same(*values: object) -> None:
    if any(value != values[0] for value in values):
        raise SystemExit(f"the contenders did different work: {values}")


def plain(inputs: Inputs, peers: Path) -> Iterator[Row]:
    log, avro = inputs.aapl(10), inputs.folder / "aapl.avro"
    run(ruletape("export", log, avro))
    reading = Contender([[peers, PEERS / "fastavro_read.py", avro]])
    ours, theirs, heavy = race(replay(inputs, log), reading, replay(inputs, inputs.rule_heavy))
    same(answer(ours)["events"], answer(theirs)["events"])
    yield faster("`replay --jobs 1`, AAPL hour × 10", "fastavro reading them", 5, ours, theirs)
    scaled = ours.seconds * answer(heavy)["events"] / answer(ours)["events"]
    plain_run = ours._replace(seconds=scaled)
    yield faster("Rule-heavy day", "that replay, per event", 0.5, heavy, plain_run)


def rebuild(inputs: Inputs, peers: Path) -> Iterator[Row]:
    copies = 60
    ours, theirs = race(
        Contender([[sys.executable, PEERS / "ruletape_books.py", inputs.mbo(copies)]]),
        Contender([[peers, PEERS / "nautilus_books.py", inputs.samples / MBO_SAMPLE, copies]]),
        rounds=2,
    )
    same(answer(ours)["tops"], answer(theirs)["tops"])
    yield faster(f"Rebuilding books, ESH4 × {copies}", "nautilus_trader", 1, ours, theirs)


def diff(inputs: Inputs, peers: Path) -> Iterator[Row]:
    overlay = inputs.folder / "pro-rata.toml"
    overlay.write_text('XNAS.allocation = "pro-rata"')
    for work, log, options in (
        ("`diff`, rule-heavy day, ALO Reserve", inputs.rule_heavy, ("--change", ALO_RESERVE)),
        (
            "`diff`, AAPL hour × 10, pro rata",
            inputs.aapl(10),
            ("--old", "historic", "--new", overlay),
        ),
    ):
        both, one = race(replay(inputs, log, *options, command="diff"), replay(inputs, log))
        sides = answer(both)
        same(answer(one)["digest"], sides["new" if "--change" in options else "old"]["digest"])
        yield longer(f"{work} ({sides['differences']:,} differences)", "one `replay`", 2, both, one)


def jobs(inputs: Inputs, peers: Path) -> Iterator[Row]:
    log = inputs.aapl(100)
    two, one = race(replay(inputs, log, "--jobs", 2), replay(inputs, log), rounds=2)
    same(answer(two)["digest"], answer(one)["digest"])
    yield faster("`--jobs 2`, AAPL hour × 100", "`--jobs 1`", 1.7, two, one)


def scale(inputs: Inputs, peers: Path) -> Iterator[Row]:
    """A machine's speed drifts, so the short time is the mean of runs either side of the long."""
    log = inputs.folder / "scale.db"

    def steps(file: Path, events: int) -> list[Run]:
        importing = Contender([ruletape("import", log, file, "--json")], log)
        diffing = replay(inputs, log, "--change", ALO_RESERVE, command="diff")
        runs = race(importing, replay(inputs, log), diffing, rounds=1)
        same(events, answer(runs[0])["events"], answer(runs[1])["events"])
        return runs

    for streams in (1, 8000):
        files = {events: inputs.repeated(events, streams) for events in (2_000_000, 20_000_000)}
        sizes = (2_000_000, 20_000_000, 2_000_000)
        before, long, after = (steps(files[events], events) for events in sizes)
        files[20_000_000].unlink()
        short = [
            one._replace(seconds=(one.seconds + other.seconds) / 2)
            for one, other in zip(before, after, strict=True)
        ]
        for command, small, large in zip(("import", "replay", "diff"), short, long, strict=True):
            where = "one stream" if streams == 1 else f"{streams:,} streams"
            row = longer(f"`{command}`, 20 M events in {where}", "2 M", 11, large, small)
            yield row._replace(
                target=f"{row.target}, under 500 MB",
                measured=f"{row.measured}, {large.megabytes:.0f} MB",
                met=row.met and large.megabytes < 500,
            )


def size(inputs: Inputs, peers: Path) -> Iterator[Row]:
    for work, log in (("AAPL hour × 10", inputs.aapl(10)), ("rule-heavy day", inputs.rule_heavy)):
        text = inputs.folder / "export.csv"
        run(ruletape("export", log, text))
        ours, theirs = log.stat().st_size, len(gzip.compress(text.read_bytes(), 6))
        measured = f"{ours / theirs:.2f}× ({ours / 1e6:.1f} MB, {theirs / 1e6:.1f} MB)"
        yield Row(
            f"Log size, {work}", "gzipped CSV", "at most 1.5×", measured, ours <= 1.5 * theirs
        )


def quotes(inputs: Inputs, peers: Path) -> Iterator[Row]:
    """Each quote reprices the same ten orders. The others could be repriced too, but are not."""

    def rows(resting: int, updates: int) -> Iterator[list[object]]:
        def order(name: str, side: str, cents: int, display: object, flags: str) -> list[object]:
            terms = [side, 500, f"{cents // 100}.{cents % 100:02}", "day", display, flags, "", ""]
            return [f"{DAY}T10:00", "XASE", "ZQ", "order", name, "F", *terms]

        def quote(ask: str) -> list[object]:
            return [f"{DAY}T10:00", "XASE", "ZQ", "quote", *[""] * 8, "99.90", ask]

        yield quote("100.05")
        kinds = ((0, ""), (100, ""), (100, "alo"), ("", "alo"), (0, "alo"))
        for n in range(resting):
            cents = 9_980 - n % 4000 if n % 2 else 10_020 + n % 4000
            yield order(f"R{n}", "buy" if n % 2 else "sell", cents, *kinds[n % 5])
        yield from (order(f"A{n}", "buy", 10_010, "", "alo") for n in range(10))
        yield from (quote(("100.06", "100.05")[n % 2]) for n in range(updates))

    shapes = [(resting, updates) for resting in (100_000, 1000) for updates in (500_000, 0)]
    logs = [inputs.log(f"q{r}-{u}", inputs.write_csv("q.csv", rows(r, u))) for r, u in shapes]
    large, large_book, small, small_book = race(*(replay(inputs, log) for log in logs))
    same(0, answer(large)["rejects"], answer(large)["fills"], answer(large)["cancels"])
    yield longer(
        "500,000 quotes over 100,000 resting orders",
        "over 1,000",
        1.5,
        large._replace(seconds=large.seconds - large_book.seconds),
        small._replace(seconds=small.seconds - small_book.seconds),
    )


def close(inputs: Inputs, peers: Path) -> Iterator[Row]:
    files = {
        n: inputs.write_jsonl(f"close-{n}.jsonl", closing_events(n)) for n in (100_000, 10_000)
    }
    large, small = race(*(replay(inputs, inputs.log(f"close-{n}", f)) for n, f in files.items()))
    same(True, answer(large)["fills"] > 0, answer(large)["imbalances"] > 0)
    yield longer("The close with 100,000 closing orders", "with 10,000", 11, large, small)


def pegs(inputs: Inputs, peers: Path) -> Iterator[Row]:
    kinds = {"midpoint": ("midpoint",), "mixed": ("midpoint", "primary-peg", "discretionary-peg")}
    for name, types in kinds.items():
        logs = [
            inputs.log(f"{name}-{n}", inputs.write_jsonl("pegs.jsonl", pegged_events(n, types)))
            for n in (2_000, 200)
        ]
        large, small = race(*(replay(inputs, log) for log in logs))
        same(2_000, answer(large)["resting"])
        yield longer(f"2,000 {name} pegs and 20,000 quotes", "a tenth of each", 12, large, small)


def kafka(inputs: Inputs, peers: Path) -> Iterator[Row]:
    sys.path.append(str(Path(__file__).parents[1] / "tests"))
    from support.broker import running_broker

    log = inputs.aapl(100)
    with running_broker(inputs.folder) as broker:
        url = broker.url()
        run(ruletape("copy", log, url))
        ours, file = race(replay(inputs, url), replay(inputs, log), rounds=2)
    same(answer(ours)["digest"], answer(file)["digest"])
    yield faster("`replay` from Kafka, AAPL hour × 100", "from the file", 0.7, ours, file)


CASES = {
    case.__name__: case
    for case in (plain, rebuild, diff, jobs, scale, size, quotes, close, pegs, kafka)
}
