"""What the market-data readers share: dates, symbols and files that were cut off."""

from datetime import date, time
from typing import Final

from ruletape.errors import InputError
from ruletape.events.formats.reader import ImportOptions
from ruletape.events.log.sink import Sink
from ruletape.units import MINUTE, new_york_ns

NASDAQ: Final = "XNAS"
NASDAQ_PRICE_UNIT: Final = 100_000  # ITCH and LOBSTER count ten-thousandths of a dollar.
# From this day ITCH calls every hidden order that trades a buy, and so does data made from it.
HIDDEN_SIDE_WITHHELD: Final = date(2014, 7, 14)


def day_of(name: str, named: date | None, options: ImportOptions, sink: Sink) -> date:
    """Return the day of a file that holds only times of day, given the date in its name."""
    day = options.day or named
    if day is None:
        raise InputError(f"{name}: neither the file nor its name has a date; give --date")
    if not 1970 < day.year < 2099:
        raise InputError(f"{name}: the date {day} is not from 1971 to 2098; give --date")
    if named and named != day:
        sink.warn(f"read as {day}, as --date says, though the file's name says {named}")
    return day


def midnight_ns(day: date) -> int:
    """Count back from noon, so that a session keeps its clock times on the day clocks change."""
    return new_york_ns(day, time(12)) - 720 * MINUTE


def cut_off(name: str, unit: str, offset: int, options: ImportOptions, sink: Sink) -> None:
    """Refuse a file whose last row or message is not whole, unless the user allowed that."""
    cause = f"the file is cut off in the {unit} that starts at byte {offset}"
    if not options.allow_truncated:
        raise InputError(f"{name}: {cause}; --allow-truncated keeps everything before it")
    sink.warn(f"{cause}; everything before it was kept")
    sink.details.setdefault("truncated", str(offset))


def seal_late_start(evidence: str, sink: Sink) -> None:
    """Unlike a gap, this leaves earlier orders off the book but no order on it that has gone."""
    earlier = sink.details.get("begins")
    sink.details["begins"] = f"{earlier}; {evidence}" if earlier else evidence


def warn_of_skipped(counts: dict[str, int], sink: Sink) -> None:
    if counts:
        listed = ", ".join([f"{counts[kind]:,} {kind}" for kind in sorted(counts)])
        sink.warn(f"skipped message types that do not change the book: {listed}")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def warn_of_quotes_venue(options: ImportOptions, venue: str, sink: Sink) -> None:
    """Away quotes count only in the streams of the venue that is replayed against them."""
    if not options.venue:
        sink.warn(
            f"the quotes were stored as the away market of {venue}, and only a replay of {venue} "
            "will see them; give --venue to name the venue whose orders you will replay"
        )
