"""When a message happened."""

import re
from datetime import UTC, datetime, tzinfo
from typing import Final
from zoneinfo import ZoneInfo

from ruletape.errors import InputError
from ruletape.events.readers.fix.message import Message
from ruletape.units import MAX_TIME, MIN_TIME, SECOND, to_ns

_TIMESTAMP: Final = re.compile(
    r"(\d{4})-?(\d\d)-?(\d\d)[-T ](\d\d):(\d\d):([0-5]\d|60)(?:[.:](\d{1,12}))?(Z?)", re.ASCII
)


def zone_named(name: str | None) -> tzinfo:
    try:
        return UTC if name is None else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f"--timezone: {name!r} is not a zone such as America/New_York") from None


def time_of(message: Message, zone: tzinfo) -> int:
    """Return TransactTime, else a resend's OrigSendingTime, else SendingTime."""
    tag = 60 if 60 in message else 122 if 122 in message else 52
    match = _TIMESTAMP.fullmatch(message.require(tag, "time (60 or 52)"))
    if match is None:
        raise message.invalid(tag, "is not a time such as 20240215-14:30:00.123")
    year, month, day, hour, minute, second = map(int, match.groups()[:6])
    try:
        moment = datetime(year, month, day, hour, minute, tzinfo=UTC if match[8] else zone)
    except ValueError:
        raise message.invalid(tag, "is not a time on the calendar") from None
    time_ns = to_ns(moment) + second * SECOND + int((match[7] or "")[:9].ljust(9, "0"))
    if not MIN_TIME <= time_ns < MAX_TIME:
        raise message.invalid(tag, "is outside the years 1970 to 2099")
    if zone is not UTC and moment.utcoffset() != moment.replace(fold=1).utcoffset():
        cause = f"is skipped or repeated when the clocks change in {zone}"
        raise message.invalid(tag, f"{cause}; give --timezone a fixed offset, such as Etc/GMT+5")
    return time_ns
