"""Money as integer billionths of a dollar and time as integer UTC nanoseconds, to and from text."""

import re
from datetime import UTC, date, datetime, time, timedelta
from typing import Final
from zoneinfo import ZoneInfo

DOLLAR: Final = 1_000_000_000
CENT: Final = 10_000_000
SECOND: Final = 1_000_000_000
MINUTE: Final = 60_000_000_000

# With these bounds every stored number, and the difference of any two, fits a signed 64-bit word.
MAX_PRICE: Final = 1_000_000_000_000_000_000
MAX_QTY: Final = 1_000_000_000_000
MIN_TIME: Final = 86_400_000_000_000  # 1970-01-02
MAX_TIME: Final = 4_102_444_800_000_000_000  # 2100-01-01

NEW_YORK: Final = ZoneInfo("America/New_York")

_EPOCH: Final = datetime(1970, 1, 1, tzinfo=UTC)
_DECIMAL: Final = re.compile(r"([+-]?)([0-9]{0,30})(?:\.([0-9]*))?")


def parse_money(text: str) -> int:
    """Return a plain decimal number of dollars in billionths, or raise ValueError."""
    match = _DECIMAL.fullmatch(text)
    if match is None or not (match[2] or match[3]):
        raise ValueError(f"{text!r} is not a decimal number")
    fraction = (match[3] or "").rstrip("0")
    if len(fraction) > 9:
        raise ValueError(f"{text!r} has more than nine decimal places")
    nanos = int((match[2] or "0") + fraction.ljust(9, "0"))
    if nanos >= MAX_PRICE:
        raise ValueError(f"{text!r} is a billion dollars or more")
    return -nanos if match[1] == "-" else nanos


def parse_total(text: str) -> int:
    """Undo `format_money`, for a sum of any size."""
    whole, fraction = text.split(".")
    return int(whole + fraction.ljust(9, "0"))


def format_money(nanos: int) -> str:
    """Return the exact amount in dollars, with at least two decimal places."""
    digits = str(abs(nanos)).rjust(10, "0")
    return ("-" if nanos < 0 else "") + digits[:-9] + "." + digits[-9:-7] + digits[-7:].rstrip("0")


def format_dollars(nanos: int, grouped: bool = False) -> str:
    """Return the exact amount with its sign, as in -$0.16; or grouped, as in $1,000.00."""
    whole, fraction = format_money(abs(nanos)).split(".")
    return f"{'-' if nanos < 0 else ''}${f'{int(whole):,}' if grouped else whole}.{fraction}"


def optional_money(nanos: int | None) -> str | None:
    return None if nanos is None else format_money(nanos)


def to_ns(moment: datetime) -> int:
    """Return an aware datetime as nanoseconds since the epoch."""
    return (moment - _EPOCH) // timedelta(microseconds=1) * 1000


def new_york_ns(day: date, clock: time) -> int:
    """Return the instant at which New York's clocks show this time on this day."""
    return to_ns(datetime.combine(day, clock, NEW_YORK))


def day_bounds(day: date) -> tuple[int, int]:
    """Return the first instant of a New York day and that of the next."""
    return new_york_ns(day, time()), new_york_ns(day + timedelta(days=1), time())


def new_york_time(time_ns: int) -> datetime:
    """Return the instant in New York, to the second."""
    return (_EPOCH + timedelta(seconds=time_ns // SECOND)).astimezone(NEW_YORK)


def trading_date(time_ns: int) -> date:
    return new_york_time(time_ns).date()


def format_time(time_ns: int) -> str:
    """Return ISO 8601 in New York, with its offset and as many decimals as it needs."""
    text = new_york_time(time_ns).isoformat()
    nanos = time_ns % SECOND
    return text[:19] + ("." + str(nanos).rjust(9, "0").rstrip("0") if nanos else "") + text[19:]


def format_clock(time_ns: int) -> str:
    """Return New York's time of day alone."""
    return format_time(time_ns)[11:-6]
