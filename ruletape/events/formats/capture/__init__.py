"""Packet captures, pcap and pcapng, of the exchanges' multicast feeds."""

from collections.abc import Sequence

from ruletape.errors import InputError
from ruletape.events.formats.capture.frames import is_capture
from ruletape.events.formats.capture.packets import NYSE
from ruletape.events.formats.capture.reading import Others, first_packets, merged_packets
from ruletape.events.formats.capture.router import Router
from ruletape.events.formats.feeds.names import day_in_name
from ruletape.events.formats.feeds.rows import Rows
from ruletape.events.formats.feeds.unread import unread_in_mold
from ruletape.events.formats.nyse.mapping_file import is_mapping_file, listings
from ruletape.events.formats.reader import ANY_SEQUENCE, ImportOptions, Source
from ruletape.events.log.sink import Sink
from ruletape.units import MAX_TIME, MIN_TIME, trading_date

_READ = "NYSE's Integrated and Imbalances feeds, IEX's DEEP+, DEEP and TOPS, and ITCH 5.0"


def recognises(name: str, head: bytes) -> bool:
    """A capture of a FIX session is for the FIX reader, which finds messages among other bytes."""
    if not is_capture(head):
        return is_mapping_file(head)
    return b"8=FIX" not in head or bool(first_packets(name, head))


def sequences(name: str, head: bytes, options: ImportOptions) -> set[str]:
    """A day's captures of one feed are its lines, its channels, or files that follow each other."""
    if is_mapping_file(head):
        return {f"{NYSE}/{day_in_name(name, options) or ANY_SEQUENCE}"}
    return {
        f"{packet.feed}/{packet.session.hex() or _day(packet.captured_ns)}"
        for packet in first_packets(name, head)
    }


def read(source: Source, options: ImportOptions, sink: Sink) -> None:
    read_together([source], options, sink)


def read_together(sources: Sequence[Source], options: ImportOptions, sink: Sink) -> None:
    router, others = Router(options, sink), Others()
    mapping_files = [source for source in sources if is_mapping_file(source.head)]
    sources = [source for source in sources if source not in mapping_files]
    if not sources:
        raise InputError(
            f"{mapping_files[0].name}: this is NYSE's Symbol Index Mapping file, which has no "
            "events. Name it along with NYSE's captures of the day in its name. Price scales "
            "change overnight, so to use it for another day, take the date out of its name."
        )
    for source in mapping_files:
        for listing in listings(Rows(source.name, source.stream)):
            router.add_listing(listing)
    for packet in merged_packets(sources, others, options, sink):
        if not router.add(packet) and packet.messages:
            others.add(f"of {unread_in_mold(packet.messages)}")
    if others.counts and not router.feeds:
        raise InputError(
            f"{sources[0].name}: the capture has no feed that Ruletape reads. Its packets are "
            f"{others}. It reads {_READ}, over UDP."
        )
    router.finish()
    if router.feeds:
        sink.details["feeds"] = ", ".join(sorted(router.feeds))
    if others.counts:
        sink.warn(f"skipped packets: {others}")


def _day(time_ns: int) -> str:
    return str(trading_date(time_ns)) if MIN_TIME <= time_ns < MAX_TIME else ""
