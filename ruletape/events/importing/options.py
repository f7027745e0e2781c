"""Checks import options before any file is read, and records them for the seal."""

import codecs
import json
from dataclasses import replace
from zoneinfo import ZoneInfo, available_timezones

from ruletape.errors import InputError, suggestion
from ruletape.events.formats.checks import check_text, parse_symbol, parse_venue
from ruletape.events.formats.detection import FORMATS
from ruletape.events.formats.reader import ImportOptions
from ruletape.events.formats.vocabulary import FIELD, Words, quoted

_FORMAT = Words(
    "a format",
    FORMATS,
    {"jsonl": "json ndjson", "databento": "dbn", "capture": "pcap pcapng", "csv": "tsv"},
)
_DATE_ORDER = Words("an order of day and month", ("mdy", "dmy"))
_DECIMAL = Words("a decimal mark", ("point", "comma"), {"point": "dot period"})


def checked_options(options: ImportOptions) -> ImportOptions:
    """Return the options in their one spelling, or raise InputError naming the faulty one."""
    flag = "--format"
    try:
        format = options.format and _FORMAT.parse(options.format)
        flag = "--venue"
        venue = options.venue and parse_venue(options.venue)
        flag = "--symbol"
        symbols = {series or root for root, series in map(parse_symbol, options.symbols)}
        flag = "--date"
        if options.day and not (1970, 1, 2) <= options.day.timetuple()[:3] < (2099, 12, 31):
            raise ValueError(f"{options.day} is not between 1970 and 2099")
        flag = "--timezone"
        zone = options.timezone and _zone(options.timezone)
        flag = "--map"
        columns = {
            check_text(theirs): ours and FIELD.parse(ours)
            for theirs, ours in options.columns.items()
        }
        flag = "--encoding"
        encoding = options.encoding and _encoding(options.encoding)
        flag = "--date-order"
        date_order = options.date_order and _DATE_ORDER.parse(options.date_order)
        flag = "--decimal"
        decimal = options.decimal and _decimal(options.decimal)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None
    return replace(
        options,
        format=format or None,
        venue=venue or None,
        symbols=tuple(sorted(symbols)),
        timezone=zone or None,
        columns=columns,
        encoding=encoding or None,
        date_order=date_order or None,
        decimal=decimal or None,
    )


def seal_details(options: ImportOptions) -> dict[str, str]:
    """Return the options that shape a reading, under the names of their flags."""
    details = {
        "as": "quotes" if options.as_quotes else None,
        "date": options.day and options.day.isoformat(),
        "date-order": options.date_order,
        "decimal": options.decimal,
        "encoding": options.encoding,
        "map": options.columns and json.dumps(dict(options.columns), sort_keys=True),
        "symbol": ",".join(options.symbols),
        "timezone": options.timezone,
        "venue": options.venue,
    }
    return {key: str(value) for key, value in details.items() if value}


def _zone(name: str) -> str:
    try:
        return ZoneInfo(name).key
    except (KeyError, ValueError, OSError):
        known = {zone.casefold(): zone for zone in sorted(available_timezones())}
    if name.casefold() in known:
        return known[name.casefold()]
    nearest = suggestion(name[:60], known.values())
    raise ValueError(f"{quoted(name)} is not an IANA zone, such as UTC or Europe/London.{nearest}")


def _encoding(name: str) -> str:
    try:
        b"time".decode(name, "replace")
        found = codecs.lookup(name).name
    except (LookupError, ValueError):
        raise ValueError(f"{quoted(name)} is not an encoding, such as cp1252 or utf-16") from None
    return found


def _decimal(mark: str) -> str:
    return mark if mark in (".", ",") else "." if _DECIMAL.parse(mark) == "point" else ","
