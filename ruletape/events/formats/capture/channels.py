"""Puts each channel's packets in the order of their sequence numbers, once each.

A channel is sent twice, on lines A and B. A packet that comes early waits for those before it, from
either line, until too many are waiting or the capture ends. Only then is there a gap.
"""

import heapq
from collections.abc import Callable
from typing import Final, final

from ruletape.events.formats.capture.packets import Packet
from ruletape.events.formats.feeds.gaps import Gaps

MAX_WAITING_PACKETS: Final = 10_000
MAX_CHANNELS: Final = 1000


@final
class Channel:
    """`expected` is the next message's number. Until the first is delivered, it is 1."""

    def __init__(self, name: str, number: int) -> None:
        self.name = name
        self.number = number
        self.expected = 1
        self.promised = 0  # The highest next number that a heartbeat gave.
        self.started = False
        self.from_start = True
        self.follows_gap = False
        self.sent_ns = 0  # Of the latest packet delivered.
        self.waiting: dict[int, Packet] = {}
        self.order: list[int] = []  # A heap of the keys of `waiting`.


@final
class Sequencer:
    """Calls `deliver` with a channel, a packet and the index of its first message that is new."""

    def __init__(self, deliver: Callable[[Channel, Packet, int], None]) -> None:
        self.gaps = Gaps()
        self.late_starts: list[str] = []
        self._deliver = deliver
        self._channels: list[Channel] = []
        self._waiting = 0

    def open(self, name: str) -> Channel:
        """Raises ValueError if there are too many."""
        if len(self._channels) == MAX_CHANNELS:
            raise ValueError(f"the capture has more than {MAX_CHANNELS:,} channels")
        self._channels.append(Channel(name, len(self._channels)))
        return self._channels[-1]

    def add(self, channel: Channel, packet: Packet) -> None:
        if not packet.messages:
            channel.promised = max(channel.promised, packet.sequence)
        elif packet.sequence <= channel.expected:
            self._take(channel, packet)
            self._take_what_follows(channel)
        else:
            self._keep(channel, packet)
            if self._waiting > MAX_WAITING_PACKETS:
                self._stop_waiting(max(self._channels, key=lambda one: len(one.waiting)))

    def absorb(self, channel: Channel, twin: Channel) -> None:
        """Move what waits on a channel that has turned out to be another line of the same one."""
        packets = [twin.waiting[sequence] for sequence in sorted(twin.waiting)]
        self._waiting -= len(packets)
        channel.promised = max(channel.promised, twin.promised)
        twin.waiting, twin.order, twin.promised = {}, [], 0
        for packet in packets:
            self.add(channel, packet)

    def drain(self, channel: Channel) -> None:
        """Deliver all that waits, since no more of this sequence will come."""
        while channel.waiting:
            self._stop_waiting(channel)
        if channel.started and channel.promised > channel.expected:
            self.gaps.add(channel.name, channel.expected, channel.promised - 1, "its end")
        channel.promised = 0

    def finish(self) -> None:
        for channel in self._channels:
            self.drain(channel)

    def _keep(self, channel: Channel, packet: Packet) -> None:
        earlier = channel.waiting.get(packet.sequence)
        if earlier is None:
            heapq.heappush(channel.order, packet.sequence)
            self._waiting += 1
        if earlier is None or len(packet.messages) > len(earlier.messages):
            channel.waiting[packet.sequence] = packet

    def _stop_waiting(self, channel: Channel) -> None:
        packet = channel.waiting[channel.order[0]]
        if channel.started:
            place = f"packet {packet.number} of {packet.file}"
            self.gaps.add(channel.name, channel.expected, packet.sequence - 1, place)
            channel.follows_gap = True
        else:
            self.late_starts.append(f"{channel.name} at message {packet.sequence}")
        channel.from_start = False
        channel.expected = packet.sequence
        self._take_what_follows(channel)

    def _take_what_follows(self, channel: Channel) -> None:
        while channel.order and channel.order[0] <= channel.expected:
            self._waiting -= 1
            self._take(channel, channel.waiting.pop(heapq.heappop(channel.order)))

    def _take(self, channel: Channel, packet: Packet) -> None:
        repeats = channel.expected - packet.sequence
        if repeats < len(packet.messages):
            self._deliver(channel, packet, repeats)
            channel.expected = packet.sequence + len(packet.messages)
            channel.started, channel.follows_gap = True, False
            channel.sent_ns = max(channel.sent_ns, packet.sent_ns)
