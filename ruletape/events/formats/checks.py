"""What makes an event well formed in our formats. What a venue refuses is left to replay."""

import re
from typing import Final

from ruletape.events.formats.limits import MAX_FIELD, MAX_LEGS, MAX_SYMBOL
from ruletape.events.formats.vocabulary import quoted
from ruletape.events.streams import split_symbol
from ruletape.events.symbols import security_name
from ruletape.schemas.base import Event
from ruletape.schemas.records import (
    Bands,
    Close,
    Cross,
    Execution,
    FeedAdd,
    FeedCancel,
    FeedExecute,
    FeedReplace,
    FeedTrade,
    Instrument,
    Leg,
    Order,
    Quote,
    RecordedImbalance,
    Reduce,
    Replace,
)
from ruletape.units import DOLLAR, MAX_QTY, MAX_TIME, MIN_TIME

OPTIONS_VENUES: Final = ("ARCO", "AMXO")

_MICS_BY_NAME: Final = {
    "AMEX": "XASE",
    "ARCA": "ARCX",
    "IEX": "IEXG",
    "NASDAQ": "XNAS",
    "NYSE": "XNYS",
}
_VENUE: Final = re.compile(r"[A-Z0-9](?:[A-Z0-9._-]{0,30}[A-Z0-9])?")
# A root, then most of an expiry, a right and a strike; or all the digits round a wrong right.
_NEARLY_OCC: Final = re.compile(
    r"[A-Z][A-Z0-9.]* *(?:[0-9]{4,8} ?[CP] ?[0-9.]*|[0-9]{6}[A-Z]?[0-9]{8})"
)
_OCC_FORM: Final = "root, YYMMDD, C or P, then the strike times 1000 in eight digits"
_LEG: Final = re.compile(
    r"[\s,;|]*([+-]?[0-9]{1,18}) ?: ?((?:[A-Z0-9.]{1,6} +(?=[0-9]{6}))?[^\s,;|]+)"
)
_SURROGATE: Final = re.compile(r"[\ud800-\udfff]")


class FieldError(Exception):
    """A field that cannot be used. Whoever catches this knows the file and the record."""

    def __init__(self, field: str, cause: str) -> None:
        super().__init__(f"field {field}: {cause}")
        self.field = field
        self.cause = cause


def parse_venue(text: str) -> str:
    venue = text.strip().upper()
    if not _VENUE.fullmatch(venue):
        raise ValueError(f"{quoted(text)} is not a MIC, such as XNYS")
    return venue


def venue_warning(venue: str) -> str:
    """Return a warning for a name that is no MIC, since no venue's own rules would apply to it."""
    mic = _MICS_BY_NAME.get(venue)
    if mic is None and len(venue) == 4:
        return ""
    advice = f"; its MIC may be {mic}" if mic else ""
    return f"venue {venue} is not a MIC, so it gets only the rules common to every venue{advice}"


def parse_symbol(text: str) -> tuple[str, str]:
    """Return the root, and the OCC symbol of an option. Case matters: BCpC is not BCPC."""
    written = text.strip().replace("\xa0", " ")
    symbol = written.upper()
    if not symbol or len(symbol) > MAX_SYMBOL or not symbol.isprintable():
        raise ValueError(f"{quoted(text)} is not a symbol of 1 to {MAX_SYMBOL} visible characters")
    root, series = split_symbol(symbol)
    if not series and _NEARLY_OCC.fullmatch(symbol):
        raise ValueError(f"{quoted(text)} is not an OCC symbol ({_OCC_FORM})")
    return (root if series else security_name(written)), series


def check_text(text: str) -> str:
    if len(text) > MAX_FIELD:
        raise ValueError(f"{quoted(text)} is longer than the limit of {MAX_FIELD:,} characters")
    if not text.isascii() and _SURROGATE.search(text):
        raise ValueError(f"{quoted(text)} holds half of a Unicode character")
    return text


def check_count(number: int) -> int:
    if abs(number) >= MAX_QTY:
        raise ValueError(f"{quoted(str(number))} is out of range: the limit is {MAX_QTY - 1:,}")
    return number


def check_money(nanos: int) -> int:
    if abs(nanos) >= DOLLAR * DOLLAR:
        raise ValueError(f"{nanos} billionths is a billion dollars or more")
    return nanos


def check_time(time_ns: int) -> int:
    if not MIN_TIME <= time_ns < MAX_TIME:
        raise ValueError("out of range: times run from 1970-01-02 to the end of 2099")
    return time_ns


def parse_legs(text: str) -> tuple[Leg, ...]:
    text = text.upper().replace("\u2212", "-").replace("\xa0", " ").rstrip(" ,;|")
    legs: list[Leg] = []
    position = 0
    while position < len(text):
        match = _LEG.match(text, position)
        if match is None:
            rest = quoted(text[position:].strip())
            raise ValueError(f"{rest} is not a leg, such as +1:XYZ241220C00050000")
        legs.append(make_leg(int(match[1]), match[2], len(legs)))
        position = match.end()
    return tuple(legs)


def make_leg(ratio: int, symbol: str, earlier_legs: int) -> Leg:
    if earlier_legs >= MAX_LEGS:
        raise ValueError(f"more legs than the limit of {MAX_LEGS}")
    series = parse_symbol(symbol)[1]
    if not series:
        raise ValueError(f"{quoted(symbol)} is not an OCC symbol ({_OCC_FORM})")
    return Leg(check_count(ratio), series)


def check_event(venue: str, root: str, event: Event) -> None:
    """Check what no field shows by itself.

    A quantity of zero is taken for a mistake, unless a `sender` shows that it was really sent.
    """
    if isinstance(event, Order):
        _at_least("qty", event.qty, 0 if event.sender else 1)
        _at_least("min_qty", event.min_qty, 0)
        _check_instrument(venue, root, event.series, event.legs)
    elif isinstance(event, Quote):
        _at_least("bid_qty", event.bid_qty, 0)
        _at_least("ask_qty", event.ask_qty, 0)
        _check_instrument(venue, root, event.series, ())
    elif isinstance(event, Cross):
        _at_least("qty", event.qty, 1)
        _check_instrument(venue, root, event.series, event.legs)
    elif isinstance(event, (FeedAdd, FeedExecute, FeedReplace)):
        _at_least("qty", event.qty, 1)
    elif isinstance(event, Replace):
        _at_least("qty", event.qty, 0)
        _at_least("min_qty", event.min_qty, 0)
    elif isinstance(event, (Reduce, FeedCancel, FeedTrade, Close)):
        _at_least("qty", event.qty, 0)
    elif isinstance(event, Execution):
        _at_least("qty", event.qty, 0 if event.corrects or event.sender else 1)
    elif isinstance(event, Instrument):
        _at_least("round_lot", event.round_lot, 1)
    elif isinstance(event, RecordedImbalance):
        _at_least("qty", event.qty, 0)
        _at_least("paired", event.paired, 0)
        if event.qty and event.side is None:
            raise FieldError("side", "it is missing, and the imbalance is not zero")
    elif isinstance(event, Bands) and event.upper and (event.lower or 0) > event.upper:
        raise FieldError("lower", "it is above the upper band")


def _at_least(field: str, number: int | None, least: int) -> None:
    if number is not None and number < least:
        raise FieldError(field, f"{number} is {'not positive' if least else 'negative'}")


def _check_instrument(venue: str, root: str, series: str, legs: tuple[Leg, ...]) -> None:
    if not legs:
        if not series and venue in OPTIONS_VENUES:
            cause = f"{venue} trades options, and {quoted(root)} is not an OCC symbol ({_OCC_FORM})"
            raise FieldError("symbol", cause)
        return
    if series:
        raise FieldError("symbol", f"an event with legs takes the root, {root}, not {series}")
    for leg in legs:
        if leg.series[:-15] != root:
            raise FieldError("legs", f"{leg.series} is not an option on the event's root, {root}")
