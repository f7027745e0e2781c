"""Times and prices in Databento's CSV, raw or pretty. Bad text raises ValueError."""

import re
from datetime import datetime, tzinfo
from typing import Final, final

from ruletape.events.formats.databento.record import NO_PRICE
from ruletape.events.formats.feeds.rows import plain_dollars, plain_number
from ruletape.events.formats.text.noise import without_noise
from ruletape.events.formats.vocabulary import quoted
from ruletape.units import parse_money, to_ns

_ABSENT: Final = ("", "nan", "nat", "null", "na", "none")
_ISO: Final = re.compile(
    r"([0-9]{4}-[0-9]{2}-[0-9]{2}[T ][0-9]{2}:[0-9]{2}:[0-9]{2})(?:[.,]([0-9]{1,9}))?"
    r" ?(Z|[+-][0-9]{2}(?::?[0-9]{2})?)?"
)
_NUMBER: Final = re.compile(r"-?([0-9]{1,20})(?:[.,]([0-9]*))?")
_RAW_DIGITS: Final = 8  # Raw, the least such price is a cent; pretty, it is ten million dollars.


@final
class Times:
    """Reads ISO 8601 or nanoseconds since the epoch. An absent time is 0."""

    def __init__(self, zone: tzinfo) -> None:
        self._zone = zone
        self._second = ""
        self._second_ns = 0

    def read(self, field: str, cell: str) -> int:
        text = cell.strip().upper()
        match = _ISO.fullmatch(text)
        if match is None:
            if text.isascii() and text.isdigit() and (text == "0" or 18 <= len(text) <= 20):
                return int(text)
            if is_absent(text):
                return 0
            raise ValueError(f"{field}: {quoted(cell)} is neither ISO 8601 nor nanoseconds")
        second: str = match[1] + (match[3] or "")
        if second != self._second:
            try:
                moment = datetime.fromisoformat(second)
            except ValueError:
                raise ValueError(f"{field}: {quoted(cell)} is not a possible time") from None
            self._second = second
            self._second_ns = to_ns(moment if moment.tzinfo else moment.replace(tzinfo=self._zone))
        return self._second_ns + int((match[2] or "").ljust(9, "0"))


def is_absent(cell: str) -> bool:
    return cell.strip().lower() in _ABSENT


def are_raw(prices: list[str], raw_times: bool) -> bool:
    """Return whether a file's first prices are billionths of a dollar, rather than dollars.

    One value cannot say, since a spreadsheet saves 21.000000000 as 21.
    """
    texts = [without_noise(plain_number(price)) for price in prices]
    numbers = [match for text in texts if (match := _NUMBER.fullmatch(text))]
    if any(number[2] not in (None, "0") for number in numbers):
        return False
    if any(len(number[1]) >= _RAW_DIGITS for number in numbers):
        return True
    return raw_times and len(numbers) == len(prices) and not any(n[2] for n in numbers)


def read_price(field: str, cell: str, raw: bool, decimal_comma: bool) -> int:
    text = plain_number(cell)
    if is_absent(text):
        return NO_PRICE
    if raw:
        match = _NUMBER.fullmatch(without_noise(text))
        if match is None or match[2] not in (None, "0"):
            raise ValueError(
                f"{field}: {quoted(cell)} is not in billionths, as the first prices are"
            )
        return -int(match[1]) if text.startswith("-") else int(match[1])
    try:
        return parse_money(plain_dollars(text.replace(",", ".") if decimal_comma else text))
    except ValueError:
        raise ValueError(
            f"{field}: {quoted(cell)} is not a price in dollars, with at most nine decimals"
        ) from None
