"""Takes off what a trip through binary floating point adds to a decimal number."""

import re
from decimal import Decimal
from typing import Final

_NUMBER: Final = re.compile(r"[+-]?([0-9]{1,18})\.([0-9]{1,60})")
# A double holds 15 significant digits for certain. Arithmetic may spoil the last one or two.
_SURE_DIGITS: Final = 13
_NOISY_DIGITS: Final = 15
_RUN: Final = 4
_PLACES: Final = 9


def without_noise(text: str) -> str:
    """Return 10.01 for 10.010000000000002 or 10.009999999999998, and other text as it is.

    Noise lies beyond the 13th significant digit, behind a run of zeros or nines. A number that
    has nine decimal places or fewer may be exact, so ask only about one that is otherwise refused.
    """
    match = _NUMBER.fullmatch(text)
    if match is None or len((match[1] + match[2]).lstrip("0")) < _NOISY_DIGITS:
        return text
    exact = Decimal(text)
    whole_digits = exact.adjusted() + 1
    if whole_digits > _SURE_DIGITS:
        return text
    rounded = Decimal(f"{exact:.{_SURE_DIGITS - 1}e}").normalize()
    plain = f"{rounded:f}"
    places = len(plain.partition(".")[2])
    if places > _PLACES or whole_digits + places > _NOISY_DIGITS - _RUN:
        return text
    return plain
