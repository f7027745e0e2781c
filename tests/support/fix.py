"""Writes FIX messages from a short notation, and reads them back as events."""

import io
import tempfile
from datetime import UTC, datetime
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from ruletape import import_files
from ruletape.events.formats import fix
from ruletape.events.formats.reader import ImportOptions, Source
from ruletape.events.log.log import Log
from ruletape.events.log.sink import Sink
from ruletape.events.log.staged import Staged
from ruletape.units import SECOND, to_ns

from support.logs import events_by_stream

TEN_O_CLOCK = to_ns(datetime(2024, 3, 1, 15, tzinfo=UTC))
BUY = "55=XYZ|54=1|38=500|40=2|44=10"


def at(second):
    """Return this many seconds after 10:00 in New York on 2024-03-01."""
    return TEN_O_CLOCK + second * SECOND


def wire(text, version="FIX.4.2"):
    """Return `35=D|11=A` as a message with its true length and checksum."""
    body = text.replace("|", "\x01").encode() + b"\x01"
    head = f"8={version}\x019={len(body)}\x01".encode() + body
    return head + b"10=%03d\x01" % (sum(head) % 256)


def messages(*texts, venue="XASE"):
    """Frame one message a second, between FIRM and the venue unless it names others."""
    framed = []
    for second, text in enumerate(texts):
        kind, _, rest = text.partition("|")
        ends = (venue, "FIRM") if kind in ("8", "9", "j", "3", "UCC") else ("FIRM", venue)
        header = {"49": ends[0], "56": ends[1], "34": second + 1}
        header["52"] = f"20240301-15:{second // 60:02}:{second % 60:02}"
        missing = [f"{tag}={value}" for tag, value in header.items() if f"|{tag}=" not in text]
        framed.append(wire("|".join([f"35={kind}", *missing, *filter(None, [rest])])))
    return framed


def log_of(*texts, venue="XASE"):
    return b"\n".join(messages(*texts, venue=venue)) + b"\n"


class Result(NamedTuple):
    streams: dict
    seal: object

    @property
    def events(self):
        return [event for events in self.streams.values() for event in events]

    @property
    def warnings(self):
        return "\n".join(self.seal.warnings)

    def of(self, kind):
        return [event for event in self.events if isinstance(event, kind)]


def read_bytes(*files, **options):
    """Import each as a source of one log; return what a replay would read, and the last seal."""
    with tempfile.TemporaryDirectory() as folder:
        location = Path(folder, "log")
        with Log.open(location, create=True) as log:
            for data in files:
                spool = Path(folder, "spool")
                with spool.open("wb") as file:
                    sink = Sink(file)
                    fix.read(Source("test.fix", io.BytesIO(data)), ImportOptions(**options), sink)
                    seal = sink.seal("test.fix", sha256(data).digest(), "fix")
                log.append([Staged(seal, spool, sink.spooled)])
        return Result(events_by_stream(location), seal)


def read_together(*files, **options):
    """Import the files in one command."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{number}.fix") for number in range(len(files))]
        for path, data in zip(paths, files, strict=True):
            path.write_bytes(data)
        location = Path(folder, "log")
        import_files(location, paths, ImportOptions(**options))
        with Log.open(location) as log:
            seal = log.seals[0]
        return Result(events_by_stream(location), seal)


def read(*texts, to="XASE", **options):
    return read_bytes(log_of(*texts, venue=to), **options)
