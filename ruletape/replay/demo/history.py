"""The demo's history: seeded, synthetic, and with something for every filing to change."""

from collections.abc import Callable
from datetime import date
from hashlib import sha256
from pathlib import Path

from ruletape.errors import InputError
from ruletape.events.log.log import Log
from ruletape.events.log.sink import Sink
from ruletape.events.log.staged import Staged
from ruletape.events.streams import Stream
from ruletape.replay.demo.auction_day import auction_day
from ruletape.replay.demo.closing import LISTINGS, earlier_closes, listed_day
from ruletape.replay.demo.equities import PILLAR, POST_ONLY, Stock
from ruletape.replay.demo.falling import falling_day
from ruletape.replay.demo.options import OptionClass
from ruletape.replay.demo.tape import Tape
from ruletape.schemas.base import Event
from ruletape.system.scratch import scratch_folder

DAY = date(2024, 11, 1)
SEED = 1

# Venue, symbol, price in cents, order types and number of events.
_STOCKS = (
    ("IEXG", "XMPA", 2_540, POST_ONLY, 3000),
    ("IEXG", "XMPB", 8_815, POST_ONLY, 1500),
    ("XASE", "XMPC", 1_005, PILLAR, 3000),
    ("XCIS", "XMPD", 3_350, PILLAR, 1000),
    ("ARCX", "XMPE", 5_120, PILLAR, 1000),
    ("XCHI", "XMPF", 1_775, PILLAR, 1000),
)
# Venue, symbol, price in cents, and the hour at which the early session begins.
_AUCTION_STOCKS = (("ARCX", "XMPP", 3_075, 4), ("XASE", "XMPQ", 840, 7))


def generate(seed: int, write: Callable[[Stream, Event], None]) -> None:
    for venue, symbol, price_cents, styles, events in _STOCKS:
        tape = Tape(Stream(venue, DAY, symbol), seed, write)
        tape.now = tape.at(9, 30)
        stock = Stock(tape, price_cents, styles)
        stock.move_quote()
        stock.trade(tape.at(16, 0), events)
    for venue, symbol, price_cents in (("ARCX", "XMPM", 2_260), ("IEXG", "XMPN", 4_130)):
        falling_day(Tape(Stream(venue, DAY, symbol), seed, write), price_cents, venue == "IEXG")
    for venue, symbol, price_cents, early_hour in _AUCTION_STOCKS:
        auction_day(Tape(Stream(venue, DAY, symbol), seed, write), price_cents, early_hour)
    for listing in LISTINGS:
        tape = Tape(Stream("XNYS", DAY, listing.symbol), seed, write)
        earlier_closes(tape, listing, write)
        listed_day(tape, listing, 600)
    for venue, is_arca in (("ARCO", True), ("AMXO", False)):
        tape = Tape(Stream(venue, DAY, "XMPO"), seed, write)
        OptionClass(tape, has_alo=is_arca, has_cube=not is_arca).trade(1500)


def write_history(location: Path, seed: int) -> None:
    """Seal the history as one source. A log that holds anything else is left alone."""
    with scratch_folder() as folder, Log.open(location, create=True) as log:
        spool = folder / "spool"
        with spool.open("wb") as file:
            sink, records = Sink(file), 0

            def write(stream: Stream, event: Event) -> None:
                nonlocal records
                records = event.record = records + 1
                sink.writer(stream).add(event)

            generate(seed, write)
            sink.details.update(synthetic="true", seed=str(seed))
            sink.warn("synthetic: made by `ruletape demo`, not by any market")
            name = f"synthetic-history-{seed}"
            seal = sink.seal(name, sha256(name.encode()).digest(), "synthetic")
        if log.seals not in ([], [seal]):
            raise InputError(
                f"{location} holds another history. Give the demo a folder of its own."
            )
        log.append([Staged(seal, spool, sink.spooled)])
