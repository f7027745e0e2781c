"""When a message happened."""

import re
from datetime import UTC, datetime, tzinfo
from typing import Final, final
from zoneinfo import ZoneInfo

from ruletape.errors import InputError
from ruletape.events.formats.fix.message import Message, billionths, digits, quoted
from ruletape.units import MAX_TIME, MIN_TIME, MINUTE, SECOND, to_ns

_TIMESTAMP: Final = re.compile(
    r"(\d{4})-?(\d\d)-?(\d\d)[-T ](\d\d):(\d\d):([0-5]\d|60)(?:[.:](\d{1,12}))?(Z?)", re.ASCII
)
_MINUTES_KEPT: Final = 10_000


@final
class Times:
    """Reads times. Those within a minute share the slow work."""

    def __init__(self, zone: str | None) -> None:
        self._zone: tzinfo = UTC if zone is None else ZoneInfo(zone)
        self._minutes: dict[str, int] = {}

    def of(self, message: Message) -> int:
        """Return TransactTime, else a resend's OrigSendingTime, else SendingTime."""
        # Pillar's tag 60 stops at milliseconds, and it gives the same time in full in 20010.
        if message.is_answer and message.raw(20010)[8:9] == "-":
            return self.at(message, 20010)
        return self.at(message, 60 if 60 in message else 122 if 122 in message else 52)

    def logged(self, message: Message) -> int:
        """Return when it was sent, which is the order of a session's log."""
        return self.at(message, 52) if 52 in message else self.of(message)

    def at(self, message: Message, tag: int) -> int:
        text = message.require(tag, "time (60 or 52)")
        size = len(text)
        if size == 17 or (size > 18 and ord(text[17]) == 46):
            minute, second = self._minutes.get(text[:15], 0), digits(text, 15, 17)
            part = 0 if size == 17 else billionths(text, 18)
            if minute and 0 <= second < 60 and part >= 0:
                return minute + second * SECOND + part
        return self._by_pattern(message, tag, text)

    def _by_pattern(self, message: Message, tag: int, text: str) -> int:
        match = _TIMESTAMP.fullmatch(text)
        if match is None:
            raise message.invalid(tag, "is not a time such as 20240215-14:30:00.123")
        key = text[: match.start(6)] + match[8]
        if key not in self._minutes:
            if len(self._minutes) >= _MINUTES_KEPT:
                self._minutes.clear()
            self._minutes[key] = self._start_of(match, message, tag)
        part: str = match[7] or ""
        return self._minutes[key] + int(match[6]) * SECOND + int(part[:9].ljust(9, "0"))

    def _start_of(self, match: re.Match[str], message: Message, tag: int) -> int:
        year, month, day, hour, minute = [int(match[group]) for group in range(1, 6)]
        zone = UTC if match[8] else self._zone
        try:
            moment = datetime(year, month, day, hour, minute, tzinfo=zone)
        except ValueError:
            raise message.invalid(tag, "is not a time on the calendar") from None
        if not (1970 <= year < 2100 and MIN_TIME <= to_ns(moment) < MAX_TIME - MINUTE):
            raise message.invalid(tag, "is outside the years 1970 to 2099")
        if moment.utcoffset() != moment.replace(fold=1).utcoffset():
            raise InputError(
                f"tag {tag}: '{quoted(message.raw(tag))}' is skipped or repeated when the clocks "
                f"change in {zone}; give --timezone a fixed offset, such as Etc/GMT+5"
            )
        return to_ns(moment)
