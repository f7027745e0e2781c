"""One event as a `ruletape.Event` record, and back: for topics and container files."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from ruletape.errors import InputError
from ruletape.events.formats import checks, vocabulary
from ruletape.events.formats.checks import FieldError, check_count, check_money, check_time
from ruletape.events.formats.text.columns import resembles
from ruletape.schemas.base import Event
from ruletape.schemas.records import CancelAll, Close, FeedReplace, Leg, ShortSales

_KINDS = {f"ruletape.{kind.__name__}": kind for kind in vocabulary.EVENTS.values()}
_BODY_FIELDS = {kind: vocabulary.body_fields(kind) for kind in _KINDS.values()}
_FIELD_SETS = {kind: frozenset(fields) for kind, fields in _BODY_FIELDS.items()}
_OUTER_FIELDS = frozenset({"time_ns", "venue", "symbol", "body"})
_ENUMS = {
    "side": vocabulary.SIDE,
    "tif": vocabulary.TIF,
    "capacity": vocabulary.CAPACITY,
    "contra_capacity": vocabulary.CAPACITY,
    "index": vocabulary.INDEX,
    "ticks": vocabulary.TICKS,
    "status": vocabulary.STATUS,
    "stp": vocabulary.STP,
    "origin": vocabulary.ORIGIN,
    "kind": vocabulary.IMBALANCE,
}
_NULLABLE = {
    "Order": ("price", "display", "discretion"),
    "Replace": ("qty", "price"),
    "Quote": ("bid", "ask", "bid_qty", "ask_qty"),
    "Execution": ("fee",),
    "Instrument": ("round_lot", "prior_close", "index", "ticks"),
    "FeedExecute": ("price",),
    "FeedTrade": ("side",),
}
_REQUIRED = ("id", "qty", "price", "status", "kind")


def from_avro(record: Mapping[str, Any]) -> tuple[str, str, Event]:
    """Return the venue, root and event of a record decoded with `return_record_name=True`."""
    field = "time_ns"
    try:
        time_ns = check_time(_typed(record.get(field), int))
        field = "venue"
        venue = checks.parse_venue(_typed(record.get(field), str))
        field = "symbol"
        root, series = checks.parse_symbol(_typed(record.get(field), str))
        field = "body"
        event = _event(record.get(field), time_ns, series)
        checks.check_event(venue, root, event)
    except ValueError as error:
        raise InputError(f"field {field}: {error}") from None
    except FieldError as error:
        raise InputError(str(error)) from None
    return venue, root, event


def to_avro(venue: str, root: str, event: Event) -> dict[str, Any]:
    """Return the `ruletape.Event` record, with its body named in fastavro's tuple notation."""
    body = {}
    for field in _BODY_FIELDS[type(event)]:
        value = getattr(event, field)
        if field in vocabulary.LIST_FIELDS:
            value = [flag.replace("-", "_") for flag in value]
        elif field == "legs":
            value = [{"ratio": leg.ratio, "series": leg.series} for leg in value]
        elif field in _ENUMS and value is not None:
            value = value.replace("-", "_")
        body[field] = value
    return {
        "time_ns": event.time_ns,
        "venue": venue,
        "symbol": event.series or root,
        "body": (f"ruletape.{type(event).__name__}", body),
    }


def _event(body: object, time_ns: int, series: str) -> Event:
    if not (isinstance(body, tuple) and body[0] in _KINDS and isinstance(body[1], dict)):
        raise ValueError("it is not one of Ruletape's events")
    kind = _KINDS[body[0]]
    if not _FIELD_SETS[kind].issuperset(body[1]):
        _refuse_renamed_fields(body[0], tuple(body[1]))
    values: dict[str, Any] = {"time_ns": time_ns, "series": series}
    for field in _BODY_FIELDS[kind]:
        value = body[1].get(field)
        try:
            if value is not None and value != "":
                values[field] = _value(kind, field, value)
            elif _is_required(kind, field):
                raise ValueError("it is missing")
        except ValueError as error:
            raise FieldError(field, str(error)) from None
    if kind is CancelAll and not values.setdefault("firm", "") and "sender" not in values:
        raise FieldError("firm", "it is missing")
    if kind is FeedReplace:
        values.setdefault("new_id", values["id"])
    return kind(**values)


def unknown_fields(record: Mapping[str, Any]) -> list[str]:
    """Return the fields that `from_avro` passed over in a record that it has read."""
    name, body = record["body"]
    ours = _FIELD_SETS[_KINDS[name]]
    if _OUTER_FIELDS.issuperset(record) and ours.issuperset(body):
        return []
    return [key for key in record if key not in _OUTER_FIELDS] + [k for k in body if k not in ours]


@lru_cache(maxsize=256)
def _refuse_renamed_fields(record: str, names: tuple[str, ...]) -> None:
    """A field that is absent takes its default, which for a price makes a market order."""
    kind = _KINDS[record]
    theirs = [name for name in names if name not in _FIELD_SETS[kind]]
    for field in _BODY_FIELDS[kind]:
        for name in theirs if field not in names else ():
            if resembles(name, field):
                cause = f"the schema has none, but has {vocabulary.quoted(name)}"
                raise FieldError(field, f"{cause}. Name the fields as `ruletape schemas` does")


def _is_required(kind: type[Event], field: str) -> bool:
    if field == "side":
        return kind.__name__ in ("Order", "FeedAdd", "Signal")
    if field == "qty" and kind.__name__ in ("FeedCancel", "RecordedImbalance"):
        return False
    return field in _REQUIRED and field not in _NULLABLE.get(kind.__name__, ())


def _value(kind: type[Event], field: str, value: Any) -> object:
    if field in vocabulary.TEXT_FIELDS:
        return checks.check_text(_typed(value, str))
    if field in vocabulary.MONEY_FIELDS:
        return check_money(_typed(value, int))
    if field in vocabulary.COUNT_FIELDS:
        return check_count(_typed(value, int))
    if field in _ENUMS:
        # In a union, fastavro names an enum as it does a record.
        words = vocabulary.SHORT_SALES if kind is ShortSales else _ENUMS[field]
        return words.parse(_typed(value[-1] if isinstance(value, tuple) else value, str))
    if field == "flags":
        flags = vocabulary.CLOSE_FLAG if kind is Close else vocabulary.FLAG
        return tuple(flags.parse(_typed(flag, str)) for flag in _typed(value, list))
    if field == "sessions":
        return tuple(vocabulary.SESSION.parse(_typed(name, str)) for name in _typed(value, list))
    if field == "legs":
        return tuple(_leg(leg, number) for number, leg in enumerate(_typed(value, list)))
    return _typed(value, bool)


def _leg(value: object, earlier_legs: int) -> Leg:
    leg = _typed(value, dict)
    ratio, series = _typed(leg.get("ratio"), int), _typed(leg.get("series"), str)
    return checks.make_leg(ratio, series, earlier_legs)


def _typed(value: object, kind: type) -> Any:
    if type(value) is not kind:
        found = "nothing" if value is None else type(value).__name__
        raise ValueError(f"expected {kind.__name__}, but found {found}")
    return value
