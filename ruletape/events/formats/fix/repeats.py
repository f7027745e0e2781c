"""Recognises resends, and messages that were logged twice."""

from hashlib import blake2b
from typing import Final

from ruletape.events.formats.fix.message import Message
from ruletape.events.formats.fix.parties import is_answer
from ruletape.units import trading_date

_REQUEST_IDENTITY: Final = (35, 49, 56, 115, 11, 41, 37, 548)
# Some venues give every acknowledgement the same ExecID, and every leg of a trade too.
_ANSWER_IDENTITY: Final = (35, 49, 56, 128, 11, 37, 17, 20, 150, 14, 32, 31, 54, 55, 654, 379)
_LEG_IDENTITY: Final = (442, 200, 205, 541, 201, 202, 600, 608, 611, 612)


class Repeats:
    """Keeps two short hashes of each message: of all of it, and of what a resend would repeat."""

    def __init__(self) -> None:
        self._messages: set[bytes] = set()
        self._resent_first: dict[bytes, bool] = {}

    def is_repeat(self, message: Message, time_ns: int) -> bool:
        whole = _digest(message.frame.body)  # The same whatever its separator or prefix.
        if whole in self._messages:
            return True
        self._messages.add(whole)
        tags = _ANSWER_IDENTITY + _LEG_IDENTITY if is_answer(message) else _REQUEST_IDENTITY
        # Ids need only be unique within a day.
        identity = _digest(f"{trading_date(time_ns)}{message.values(tags)}".encode())
        is_resend = "Y" in (message.text(43), message.text(97))
        resent_first = self._resent_first.get(identity)
        if resent_first is None:
            self._resent_first[identity] = is_resend
            return False
        if not is_resend:
            self._resent_first[identity] = False
        return is_resend or resent_first


def _digest(value: bytes) -> bytes:
    return blake2b(value, digest_size=15).digest()
