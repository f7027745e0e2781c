"""Finds the channel of each of NYSE's packets, whose headers do not name it.

Two lines are one channel once they have carried the same message under the same number. A line that
joins late has delivered nothing by then, as its packets are still waiting for its message 1.
"""

from collections import deque
from typing import Final, final

from ruletape.events.formats.capture.channels import Channel, Sequencer
from ruletape.events.formats.capture.packets import Packet
from ruletape.events.formats.capture.udp import line_name
from ruletape.events.formats.nyse.stocks import MAPPING, SEQUENCE_RESET, TIME_REFERENCE
from ruletape.units import SECOND

_RETRANSMITTED: Final = (13, 15)
_REMEMBERED_MESSAGES: Final = 10_000
_REMEMBERED_RESETS: Final = 100


@final
class _Resets:
    """`product` is the product and channel ids that a channel's resets give."""

    def __init__(self) -> None:
        self.product = b""
        self.seen: deque[bytes] = deque(maxlen=_REMEMBERED_RESETS)
        self.latest_ns = 0


@final
class NyseLines:
    def __init__(self, sequencer: Sequencer) -> None:
        self._sequencer = sequencer
        self._channels: dict[bytes, Channel] = {}
        self._resets: dict[Channel, _Resets] = {}
        self._recent: dict[tuple[int, int, bytes], bytes] = {}  # The line of each message.
        self._older: dict[tuple[int, int, bytes], bytes] = {}

    def add(self, packet: Packet) -> None:
        if packet.flag in _RETRANSMITTED:
            self._add_retransmitted(packet)
            return
        if packet.line not in self._channels:
            channel = self._sequencer.open(f"NYSE's channel at {line_name(packet.line)}")
            self._channels[packet.line], self._resets[channel] = channel, _Resets()
        is_reset = bool(packet.messages) and _type_of(packet.messages[0]) == SEQUENCE_RESET
        if is_reset:
            self._resets[self._channels[packet.line]].product = packet.messages[0][12:14]
        is_repeat = bool(packet.messages) and self._match_lines(packet)
        channel = self._channels[packet.line]
        resets = self._resets[channel]
        if is_reset:
            if packet.messages[0] in resets.seen:
                return
            resets.seen.append(packet.messages[0])
            if packet.sent_ns >= channel.sent_ns:  # Or else what followed it has overtaken it.
                self._restart(channel, packet, packet.sequence)
        elif packet.sent_ns < resets.latest_ns:
            return  # The slower line is still on the numbers from before the reset.
        elif not is_repeat and _goes_back(channel, packet):
            self._restart(channel, packet, 1)  # The reset itself was lost.
        self._sequencer.add(channel, packet)

    def _restart(self, channel: Channel, packet: Packet, expected: int) -> None:
        is_overtaken = not channel.started and all(
            other.sent_ns >= packet.sent_ns for other in channel.waiting.values()
        )
        if not is_overtaken:
            self._sequencer.drain(channel)
            self._resets[channel].latest_ns = packet.sent_ns
        channel.expected, channel.promised, channel.sent_ns = expected, 0, packet.sent_ns

    def _add_retransmitted(self, packet: Packet) -> None:
        """These have lines of their own, and are of use only to a channel that lacks them."""
        lacking = [
            channel
            for channel in self._resets
            if channel.started and _lacks(channel, packet.sequence, len(packet.messages))
        ]
        if len(lacking) == 1:
            packet.sent_ns = lacking[0].sent_ns  # Nearer to when it was first sent.
            self._sequencer.add(lacking[0], packet)

    def _match_lines(self, packet: Packet) -> bool:
        """Return whether the packet repeats a message."""
        is_repeat = False
        last = len(packet.messages) - 1
        for index in sorted({0, min(1, last), last}):
            message = packet.messages[index]
            kind = _type_of(message)
            if kind == TIME_REFERENCE:
                continue  # Other channels may well send the same.
            # Two of a market's feeds open with the same mappings, but not at the same instant.
            key = (packet.sequence + index, packet.sent_ns if kind == MAPPING else 0, message)
            line = self._recent.get(key) or self._older.get(key)
            is_repeat |= line is not None
            if line is None:
                self._recent[key] = packet.line
            elif self._channels[line] is not self._channels[packet.line]:
                self._join(self._channels[line], self._channels[packet.line])
        if len(self._recent) > _REMEMBERED_MESSAGES:
            self._older, self._recent = self._recent, {}
        return is_repeat

    def _join(self, channel: Channel, twin: Channel) -> None:
        products = {self._resets[channel].product, self._resets[twin].product} - {b""}
        if len(products) > 1:
            return
        if twin.expected > channel.expected:
            channel, twin = twin, channel
        for line, its_channel in list(self._channels.items()):
            if its_channel is twin:
                self._channels[line] = channel
        resets = self._resets[channel]
        resets.seen.extend(self._resets.pop(twin).seen)
        resets.product = products.pop() if products else b""
        self._sequencer.absorb(channel, twin)


def _goes_back(channel: Channel, packet: Packet) -> bool:
    """A repeat was sent when its original was, and so cannot be later than all that came since."""
    is_later = packet.sent_ns > channel.sent_ns + SECOND
    return is_later and bool(packet.messages) and packet.sequence < channel.expected


def _lacks(channel: Channel, sequence: int, count: int) -> bool:
    """Return whether some of these messages are in the channel's first open gap."""
    gap_end = channel.order[0] if channel.order else channel.promised
    return sequence < gap_end and channel.expected < min(sequence + count, gap_end)


def _type_of(message: bytes) -> int:
    return message[2] | message[3] << 8
