"""When a message happened."""

import re
from datetime import UTC, datetime, tzinfo
from typing import Final, final
from zoneinfo import ZoneInfo

from ruletape.events.formats.fix.message import Message
from ruletape.units import MAX_TIME, MIN_TIME, SECOND, to_ns

_TIMESTAMP: Final = re.compile(
    r"(\d{4})-?(\d\d)-?(\d\d)[-T ](\d\d):(\d\d):([0-5]\d|60)(?:[.:](\d{1,12}))?(Z?)", re.ASCII
)


@final
class Times:
    """Reads one file's times. Those within a minute share the slow work."""

    def __init__(self, zone: str | None) -> None:
        self._zone: tzinfo = UTC if zone is None else ZoneInfo(zone)
        self._minute = ""
        self._minute_ns = 0

    def of(self, message: Message) -> int:
        """Return TransactTime, else a resend's OrigSendingTime, else SendingTime."""
        tag = 60 if 60 in message else 122 if 122 in message else 52
        text = message.require(tag, "time (60 or 52)")
        match = _TIMESTAMP.fullmatch(text)
        if match is None:
            raise message.invalid(tag, "is not a time such as 20240215-14:30:00.123")
        minute = text[: match.end(5)] + match[8]
        if minute != self._minute:
            self._minute_ns, self._minute = self._start_of(match, message, tag), minute
        part: str = match[7] or ""
        time_ns = self._minute_ns + int(match[6]) * SECOND + int(part[:9].ljust(9, "0"))
        if not MIN_TIME <= time_ns < MAX_TIME:
            raise message.invalid(tag, "is outside the years 1970 to 2099")
        return time_ns

    def _start_of(self, match: re.Match[str], message: Message, tag: int) -> int:
        year, month, day, hour, minute = [int(match[group]) for group in range(1, 6)]
        zone = UTC if match[8] else self._zone
        try:
            moment = datetime(year, month, day, hour, minute, tzinfo=zone)
        except ValueError:
            raise message.invalid(tag, "is not a time on the calendar") from None
        if moment.utcoffset() != moment.replace(fold=1).utcoffset():
            cause = f"is skipped or repeated when the clocks change in {zone}"
            advice = "give --timezone a fixed offset, such as Etc/GMT+5"
            raise message.invalid(tag, f"{cause}; {advice}")
        return to_ns(moment)
