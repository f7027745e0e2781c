"""Dates and times as people write them, read to the nanosecond."""

import re
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from typing import Final, final
from zoneinfo import ZoneInfo

from ruletape.events.formats.checks import check_time
from ruletape.events.formats.reader import ImportOptions
from ruletape.events.formats.vocabulary import quoted
from ruletape.units import NEW_YORK, day_bounds, to_ns

_MOMENT: Final = re.compile(
    r"(?P<date>.*?)(?:^|(?<=[0-9])(?:T|_|-|\.?,? (?:AT |- )?))"
    r"(?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{2})(?::(?P<second>[0-9]{2})(?:[.,](?P<part>[0-9]+))?)?"
    r" ?(?:(?P<half>[AP])\.?M\.?)? ?(?P<zone>[A-Z]{0,4}(?: ?[+-][0-9]{1,2}(?::?[0-9]{2})?)?)"
)
_COMPACT: Final = re.compile(r"([0-9]{8})[T -]?([0-9]{2})([0-9]{2})([0-9]{2})(?![0-9:])")
_MINUTES_ONLY: Final = re.compile(r"[0-5][0-9]:[0-5][0-9][.,][0-9]")
_EPOCH: Final = re.compile(
    r"([0-9]{10})(?:((?:[0-9]{3}){1,2})\.0|((?:[0-9]{3}){0,3})|\.([0-9]{1,9}))"
)
_OFFSET: Final = re.compile(r"(?:UTC|GMT)? ?([+-])([0-9]{1,2}):?([0-5][0-9])?")
_WEEKDAY: Final = re.compile(r"^(?:MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*\.?,? ")
_DATE: Final = re.compile(
    r"([0-9]{1,4}|[A-Z]{3,9})(?:ST|ND|RD|TH)?[-/., ]*(?<![0-9](?=[0-9]))"
    r"([0-9]{1,2}|[A-Z]{3,9})(?:ST|ND|RD|TH)?[-/., ]*(?<![0-9](?=[0-9]))([0-9]{1,4})"
)
_MONTHS: Final = (
    "JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER"
)
_SCALES: Final = [
    1_000_000_000,
    100_000_000,
    10_000_000,
    1_000_000,
    100_000,
    10_000,
    1000,
    100,
    10,
    1,
]
_EXAMPLE: Final = "such as 2024-03-01T09:30:00.123-05:00"
_REMEMBERED: Final = 100_000


@final
class Times:
    """Reads one file's times. `order` is mdy or dmy, once an option or a date has shown which."""

    def __init__(self, options: ImportOptions) -> None:
        self.order = options.date_order
        self._zone: tzinfo = ZoneInfo(options.timezone) if options.timezone else NEW_YORK
        self._day = options.day
        self._seconds: dict[str, int] = {}
        self.lacked_seconds = 0

    def set_order(self, order: str | None) -> None:
        if order != self.order:
            self.order = order
            self._seconds.clear()

    def learn(self, text: str) -> None:
        """Take the order of day and month from a date that can be read in only one way."""
        if self.order is None and text[4:5] != "-":
            text = _tidy(text[:100])
            match = _MOMENT.fullmatch(text)
            try:
                self._date(match["date"] if match else text)
            except ValueError:
                return

    def parse(self, text: str, whole_day: bool = False) -> int:
        """Return the instant. With `whole_day`, a date alone is the start of that trading day."""
        # Times that differ only in their fraction of a second share the slow work.
        point = text.rfind(".")
        end = len(text)
        nanos = 0
        key = text
        if point > 3 and text[point - 3] == ":":
            if text[-1] == "Z":
                end -= 1
            elif end - 6 > point and text[-3] == ":":
                end -= 6
            part = text[point + 1 : end]
            if len(part) <= 9 and part.isdigit() and part.isascii():
                nanos = int(part) * _SCALES[len(part)]
                key = text[: point + 1] + text[end:]
        known = self._seconds.get(key)
        if known is not None and (key != text or point < 0):
            return known + nanos
        time_ns = check_time(self._parse(text, whole_day))
        if not whole_day:
            if len(self._seconds) >= _REMEMBERED:
                self._seconds.clear()
            self._seconds[key] = time_ns - nanos
        return time_ns

    def _parse(self, given: str, whole_day: bool) -> int:
        text = _tidy(given)
        if epoch := _EPOCH.fullmatch(text):
            return int(epoch[1] + (epoch[2] or epoch[3] or epoch[4] or "").ljust(9, "0"))
        if compact := _COMPACT.match(text):
            text = compact.expand(r"\1T\2:\3:\4") + text[compact.end() :]
        match = _MOMENT.fullmatch(text)
        if match is None:
            if _MINUTES_ONLY.fullmatch(text):
                raise ValueError(
                    f"{quoted(given)} has no date or hour, which a spreadsheet drops from a time "
                    "with fractions. Format the column as yyyy-mm-dd hh:mm:ss.000 and save it again"
                )
            if not _DATE.fullmatch(text) and not (len(text) == 8 and text.isdigit()):
                raise ValueError(f"{quoted(given)} is not a date and time, {_EXAMPLE}")
            if not whole_day:
                raise ValueError(f"{quoted(given)} has no time of day; write one {_EXAMPLE}")
            return day_bounds(self._date(text))[0]
        day = self._date(match["date"]) if match["date"] else self._day
        if day is None:
            raise ValueError(f"{quoted(given)} has no date. Give one with --date")
        part = (match["part"] or "").rstrip("0")
        if len(part) > 9:
            raise ValueError(f"{quoted(given)} is finer than a nanosecond")
        self.lacked_seconds += match["second"] is None
        local = datetime.combine(day, _clock(match, given))
        return to_ns(self._placed(local, match["zone"], given)) + int(part.ljust(9, "0"))

    def _placed(self, local: datetime, label: str, given: str) -> datetime:
        if label in ("Z", "UTC", "GMT"):
            return local.replace(tzinfo=UTC)
        offset = _OFFSET.fullmatch(label)
        if offset and int(offset[2]) <= 14:
            shift = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
            return local.replace(tzinfo=timezone(-shift if offset[1] == "-" else shift))
        zone = NEW_YORK if label in ("ET", "EST", "EDT") else self._zone
        first, second = local.replace(tzinfo=zone), local.replace(tzinfo=zone, fold=1)
        if first.astimezone(UTC).astimezone(zone).replace(tzinfo=None) != local:
            raise ValueError(
                f"{quoted(given)} does not exist in {zone}, where the clocks went forward. "
                "Give the time an offset, or name the file's zone with --timezone"
            )
        if label not in ("", "ET"):
            for moment in (first, second):
                if moment.tzname() == label:
                    return moment
            raise ValueError(
                f"{quoted(given)} says {label}, but {zone} was then on {first.tzname()}. "
                "Give the time an offset, or name the file's zone with --timezone"
            )
        if first.utcoffset() != second.utcoffset():
            raise ValueError(
                f"{quoted(given)} is ambiguous: it came twice in {zone}, where the clocks went "
                "back. Give the time an offset, or name a fixed zone with --timezone "
                "(Etc/GMT+4 is New York's summer time, and Etc/GMT+5 its winter time)"
            )
        return first

    def _date(self, text: str) -> date:
        if len(text) == 8 and text.isdigit():
            text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
        match = _DATE.fullmatch(text)
        if match is None:
            raise ValueError(f"{quoted(text)} is not a date, such as 2024-03-01")
        first, second, third = match[1], match[2], match[3]
        if len(first) == 4 and first.isdigit():
            return _day_of(text, first, second, third)
        if first.isalpha() or second.isalpha():
            month, day = (first, second) if first.isalpha() else (second, first)
            return _day_of(text, third, month, day)
        if len(third) == 2 and "-" in text and self.order is None:
            raise ValueError(
                f"{quoted(text)} is ambiguous. Write the year in full or, if it comes last, "
                "give --date-order mdy or --date-order dmy"
            )
        if self.order is None and int(first) != int(second):
            if int(first) <= 12 and int(second) <= 12:
                raise ValueError(
                    f"{quoted(text)} is ambiguous. Say whether the month or the day comes first, "
                    "with --date-order mdy or --date-order dmy"
                )
            order = "dmy" if int(first) > 12 else "mdy"
            found = _ordered(text, order, first, second, third)
            self.order = order
            return found
        return _ordered(text, self.order or "mdy", first, second, third)


def _tidy(text: str) -> str:
    return _WEEKDAY.sub("", " ".join(text.upper().split()).replace("\u2212", "-"))


def _clock(match: re.Match[str], given: str) -> time:
    hour = int(match["hour"])
    try:
        if match["half"]:
            if not 1 <= hour <= 12:
                raise ValueError("with AM or PM, hour must be in 1..12")
            hour = hour % 12 + (12 if match["half"] == "P" else 0)
        return time(hour, int(match["minute"]), int(match["second"] or 0))
    except ValueError as error:
        raise ValueError(f"{quoted(given)} is not a time: {error}") from None


def _ordered(text: str, order: str, first: str, second: str, year: str) -> date:
    month, day = (first, second) if order == "mdy" else (second, first)
    if int(month) > 12 >= int(day):
        raise ValueError(
            f"{quoted(text)} is not a date in the order {order}, which --date-order or the "
            "file's other dates call for"
        )
    return _day_of(text, year, month, day)


def _day_of(text: str, year: str, month: str, day: str) -> date:
    named = [n for n, name in enumerate(_MONTHS.split(), 1) if name.startswith(month)]
    if not (day.isdigit() and (named or month.isdigit()) and len(year) in (2, 4)):
        raise ValueError(f"{quoted(text)} is not a date, such as 2024-03-01")
    century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
    try:
        found = date(century + int(year), named[0] if named else int(month), int(day))
    except ValueError as error:
        raise ValueError(f"{quoted(text)} is not a date: {error}") from None
    if not 1970 <= found.year <= 2100:
        raise ValueError(f"{quoted(text)} is out of range: times run from 1970 to 2099")
    return found
