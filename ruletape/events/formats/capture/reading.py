"""Reads the packets of one capture, or of several side by side in the order of their clocks."""

import heapq
from collections.abc import Iterator, Sequence
from io import BytesIO
from typing import final

from ruletape.errors import InputError
from ruletape.events.formats.capture.frames import Frames
from ruletape.events.formats.capture.packets import Packet, parse_packet
from ruletape.events.formats.capture.udp import datagram
from ruletape.events.formats.feeds.notices import cut_off
from ruletape.events.formats.feeds.unread import unread_in_datagram
from ruletape.events.formats.reader import ImportOptions, Source
from ruletape.events.log.sink import Sink


@final
class Others:
    """Counts the packets that are not read, by kind."""

    def __init__(self) -> None:
        self.counts: dict[str, int] = {}

    def add(self, kind: str) -> None:
        self.counts[kind] = self.counts.get(kind, 0) + 1

    def add_datagram(self, data: bytes) -> None:
        self.add(f"of {unread_in_datagram(data) or 'UDP that is damaged, or of another feed'}")

    def __str__(self) -> str:
        return ", ".join([f"{self.counts[kind]:,} {kind}" for kind in sorted(self.counts)])


def first_packets(name: str, head: bytes) -> list[Packet]:
    """Return the packets that are whole in a file's first bytes."""
    packets: list[Packet] = []
    try:
        for packet in _packets(Frames(name, BytesIO(head)), name, 0, Others()):
            packets.append(packet)
    except InputError:
        pass  # Damage is for the reading itself to describe.
    return packets


def merged_packets(
    sources: Sequence[Source], others: Others, options: ImportOptions, sink: Sink
) -> Iterator[Packet]:
    """A file is not opened until its first packet is due, so a day may be in thousands of them."""
    readers = [_read(source, others, options, sink) for source in sources]
    if len(readers) == 1:
        yield from readers[0]
        return
    due: list[Packet | None] = [None] * len(readers)
    # Where clocks are too coarse to tell, the lower sequence number goes first.
    heap = [(_first_ns(source), -1, index) for index, source in enumerate(sources)]
    heapq.heapify(heap)
    while heap:
        index = heapq.heappop(heap)[2]
        packet = due[index]
        if packet is not None:
            yield packet
        packet = due[index] = next(readers[index], None)
        if packet is not None:
            heapq.heappush(heap, (packet.captured_ns, packet.sequence, index))


def _first_ns(source: Source) -> int:
    packets = first_packets(source.name, source.head)
    return packets[0].captured_ns if packets else 0


def _read(source: Source, others: Others, options: ImportOptions, sink: Sink) -> Iterator[Packet]:
    frames = Frames(source.name, source.stream)
    yield from _packets(frames, source.name, source.record_base, others)
    if frames.cut_at is not None:
        cut_off(source.name, "packet", frames.cut_at, options, sink)


def _packets(frames: Frames, name: str, record_base: int, others: Others) -> Iterator[Packet]:
    record = record_base + 1
    for captured_ns, link, frame in frames.read():
        found = datagram(link, frame)
        if isinstance(found, str):
            others.add(found)
            continue
        packet = parse_packet(found[1])
        if packet is None:
            others.add_datagram(found[1])
            continue
        packet.line, packet.file, packet.number = found[0], name, frames.number
        packet.captured_ns, packet.record, packet.record_base = captured_ns, record, record_base
        record += len(packet.messages)
        yield packet
