"""Recognises resends, and messages that were logged twice."""

from hashlib import blake2b
from typing import Final, final

from librt.strings import read_i64_le

from ruletape.events.formats.fix.fingerprints import Fingerprints
from ruletape.events.formats.fix.message import Message

_REQUEST_IDENTITY: Final = [35, 49, 56, 115, 11, 41, 37, 548]
# Some venues give every acknowledgement the same ExecID, and every leg of a trade too.
_ANSWER_IDENTITY: Final = [35, 49, 56, 128, 11, 37, 17, 20, 150, 14, 32, 31, 54, 55, 654, 379, 45]
_LEG_IDENTITY: Final = [442, 200, 205, 541, 201, 202, 600, 608, 611, 612]


@final
class Repeats:
    """Keeps two short hashes of each message: of all of it, and of what a resend would repeat."""

    def __init__(self) -> None:
        self._messages = Fingerprints()
        self._identities = Fingerprints()
        self._resent_first: set[int] = set()

    def is_logged_again(self, body: bytes) -> bool:
        """The body is the same whatever the message's separator or prefix."""
        return not self._messages.add(_digest(body))

    def is_resent(self, message: Message, day: str) -> bool:
        """Ids need only be unique within a day."""
        values = [day]
        for tag in _ANSWER_IDENTITY if message.is_answer else _REQUEST_IDENTITY:
            values.append(message.raw(tag))
        if message.is_answer and (442 in message or 202 in message or 600 in message):
            values.extend([message.raw(tag) for tag in _LEG_IDENTITY])
        identity = _digest("\x01".join(values).encode())
        is_resend = message.raw(43) == "Y" or message.raw(97) == "Y"
        if self._identities.add(identity):
            if is_resend:
                self._resent_first.add(identity)
            return False
        if is_resend or identity not in self._resent_first:
            return is_resend
        self._resent_first.remove(identity)
        return True


def _digest(value: bytes) -> int:
    return int(read_i64_le(blake2b(value).digest(), 0)) >> 1
