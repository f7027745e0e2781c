"""Builds the benchmarks' inputs, each once, from the real samples and the demo's generator."""

import csv
import json
import struct
from collections.abc import Iterable, Iterator
from datetime import date
from functools import cache, cached_property
from pathlib import Path

from benchmarks.timing import ruletape, run
from ruletape.events.streams import Stream
from ruletape.replay.demo.equities import Stock, Style
from ruletape.replay.demo.tape import FIRMS, Tape
from ruletape.schemas.base import Event
from ruletape.schemas.records import Cancel, Order, Quote, Replace
from ruletape.units import format_money

COLUMNS = "time venue symbol event id firm side qty price tif display flags bid ask".split()  # noqa: SIM905
DAY = date(2024, 11, 1)
ALO_RESERVE = "SR-NYSEAMER-2023-56"
MBO_SAMPLE = "databento/esh4-glbx-mdp3-20231225.mbo.dbn.zst"

_AAPL_HOUR = "_2012-06-21_34200000_37800000_message_50.csv"
_RULE_HEAVY = (
    Style(4, FIRMS),
    Style(1, FIRMS, display=0, reach=2),
    Style(3, FIRMS, display=100),
    Style(7, FIRMS, ("alo",), reach=4),
    Style(2, FIRMS, ("non-routable",), reach=4),
    Style(3, FIRMS, ("alo",), 100, 3),
)
_QUOTE_PERCENT = 40
_BLOCK_EVENTS = 250


def symbol(number: int) -> str:
    return "Z" + "".join(chr(65 + number // 26**place % 26) for place in (2, 1, 0))


class NoSamples(Exception):
    """A case needs the real market data, which cannot ship with this repository."""


class Inputs:
    def __init__(self, folder: Path, samples: Path | None) -> None:
        self.folder = folder
        self._samples = samples
        self.aapl = cache(self._aapl)

    @property
    def samples(self) -> Path:
        if self._samples is None:
            raise NoSamples("RULETAPE_SAMPLES does not name the folder of real market data")
        return self._samples

    def log(self, name: str, *files: Path) -> Path:
        path = self.folder / f"{name}.db"
        run(ruletape("import", path, *files))
        return path

    def _aapl(self, copies: int) -> Path:
        """LOBSTER's AAPL hour, under this many symbols."""
        sample = (self.samples / "lobster" / f"AAPL{_AAPL_HOUR}").resolve()
        files = [self.folder / f"{symbol(number)}{_AAPL_HOUR}" for number in range(copies)]
        for file in files:
            if not file.exists():
                file.symlink_to(sample)
        return self.log(f"aapl-{copies}", *files)

    @cached_property
    def rule_heavy(self) -> Path:
        """Ten symbols on XASE: two events in five are quotes, and most orders ALO or reserve."""
        days = (row for number in range(10) for row in _rule_heavy_rows(symbol(number), 92_000))
        return self.log("rule-heavy", self.write_csv("rule-heavy.csv", days))

    def mbo(self, copies: int) -> Path:
        """Databento's ESH4 sample, under this many symbols."""
        text = self.folder / "esh4.csv"
        run(ruletape("export", self.log("esh4", self.samples / MBO_SAMPLE), text))
        header, rows = text.read_text().split("\n", 1)
        with text.open("w") as file:
            file.write(header + "\n")
            file.writelines(rows.replace(",ESH4,", f",{symbol(n)},") for n in range(copies))
        return self.log("mbo", text)

    def itch(self, copies: int) -> Path:
        """Nasdaq's AAPL sample under this many symbols, interleaved as in a real file."""
        data = (self.samples / "itch" / "AAPL_2020-01-30_first10k.itch").read_bytes()
        path, position = self.folder / "01302020.NASDAQ_ITCH50", 0
        with path.open("wb") as file:
            while position < len(data):
                end = position + 2 + int.from_bytes(data[position : position + 2])
                file.writelines(_itch_copy(data[position:end], n) for n in range(copies))
                position = end
        return path

    def repeated(self, events: int, streams: int) -> Path:
        """Short rule-heavy spells that each end with an empty book, spread over these streams."""
        blocks = [_block(number) for number in range(40)]
        start = Tape(Stream("XASE", DAY, ""), 0, lambda *_: None).at(9, 30)
        step = 23_400 * 10**9 // events

        def rows() -> Iterator[list[object]]:
            for number in range(events // _BLOCK_EVENTS):
                name, time_ns = symbol(number % streams), start + number * _BLOCK_EVENTS * step
                for index, (kind, order_id, *rest) in enumerate(blocks[number % 37]):
                    named = order_id and f"{number}{order_id}"
                    yield [time_ns + index * step, "XASE", name, kind, named, *rest]

        return self.write_csv(f"repeated-{events}-{streams}.csv", rows())

    def write_csv(self, name: str, rows: Iterable[list[object]]) -> Path:
        with (self.folder / name).open("w", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(COLUMNS)
            writer.writerows(rows)
        return self.folder / name

    def write_jsonl(self, name: str, events: Iterable[dict[str, object]]) -> Path:
        with (self.folder / name).open("w") as file:
            file.writelines(json.dumps(event) + "\n" for event in events)
        return self.folder / name


def _itch_copy(message: bytes, number: int) -> bytes:
    """Give a message another stock locate, symbol and order references."""
    copy = bytearray(message.replace(b"AAPL    ", symbol(number).ljust(8).encode()))
    struct.pack_into(">H", copy, 3, number + 1)
    for offset in {b"U": (13, 21)}.get(message[2:3], (13,) if message[2:3] in b"AFECXD" else ()):
        struct.pack_into(
            ">Q", copy, offset, struct.unpack_from(">Q", copy, offset)[0] * 1000 + number
        )
    return bytes(copy)


def _rule_heavy_rows(root: str, events: int, seed: int = 1) -> list[list[object]]:
    rows: list[list[object]] = []
    tape = Tape(Stream("XASE", DAY, root), seed, lambda _, event: rows.append(_row(root, event)))
    tape.now = tape.at(9, 30)
    stock = Stock(tape, 2_500, _RULE_HEAVY)
    stock.move_quote()
    stock.trade(tape.at(16, 0), events - 1, _QUOTE_PERCENT)
    return rows


def _block(seed: int) -> list[list[object]]:
    """Return rows from `event` on: some trading, then a cancel for each order not yet cancelled."""
    rows = [row[3:] for row in _rule_heavy_rows("", _BLOCK_EVENTS, seed)]
    for size in range(len(rows), 0, -1):
        cancelled = {row[1] for row in rows[:size] if row[0] == "cancel"}
        left = [r[1] for r in rows[:size] if r[0] == "order" and r[6] == "day"]
        cancels = [["cancel", i, *[""] * 9] for i in left if i not in cancelled]
        if size + len(cancels) <= _BLOCK_EVENTS:
            padding = [rows[0]] * (_BLOCK_EVENTS - size - len(cancels))
            return rows[:size] + cancels + padding
    raise AssertionError("an empty block always fits")


def _row(root: str, event: Event) -> list[object]:
    assert isinstance(event, Order | Cancel | Replace | Quote)
    fields = {name: getattr(event, name, None) for name in COLUMNS[4:]}
    for name in ("price", "bid", "ask"):
        fields[name] = fields[name] and format_money(fields[name])
    fields["flags"] = " ".join(fields["flags"] or ())
    return [event.time_ns, "XASE", root, type(event).__name__.lower(), *fields.values()]
