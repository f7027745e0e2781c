"""Builds logs straight from events, and reads them back."""

import tempfile
from hashlib import sha256
from pathlib import Path

from ruletape.events.log.log import Log, reading
from ruletape.events.log.sink import BATCH_EVENTS, Sink
from ruletape.events.log.staged import Staged


def append_events(location, rows, name="test", batch_events=BATCH_EVENTS):
    """Seal (venue, root, event) rows as one source, and return its seal."""
    with tempfile.TemporaryDirectory() as folder, Log.open(location, create=True) as log:
        spool = Path(folder, "spool")
        with spool.open("wb") as file:
            sink = Sink(file, batch_events)
            digest = sha256(name.encode())
            for record, (venue, root, event) in enumerate(rows, 1):
                event.record = record
                sink.add(venue, root, event)
                digest.update(repr((venue, root, event)).encode())
            seal = sink.seal(name, digest.digest(), "test")
        return log.append([Staged(seal, spool, sink.spooled)])[0]


def events_by_stream(location):
    """Return each stream's merged events, keyed by `VENUE/DATE/ROOT`."""
    with Log.open(location) as log, reading(log.store, log.plans()) as reader:
        return {
            str(plan.stream): [event for run in reader.events(plan) for event in run]
            for plan in log.plans()
        }
