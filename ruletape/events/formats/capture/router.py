"""Hands each packet to its channel, and each channel's messages to their feed's decoder."""

from datetime import date
from typing import Final, final

from ruletape.errors import InputError
from ruletape.events.formats.capture.channels import Channel, Sequencer
from ruletape.events.formats.capture.nyse_lines import NyseLines
from ruletape.events.formats.capture.packets import ITCH, NYSE, Packet, is_itch
from ruletape.events.formats.feeds.names import day_in_name
from ruletape.events.formats.feeds.notices import day_of, midnight_ns, seal_late_start
from ruletape.events.formats.feeds.securities import Securities
from ruletape.events.formats.iex.messages import DEEP, TOPS, IexDecoder
from ruletape.events.formats.itch.messages import Decoder
from ruletape.events.formats.nyse.mapping_file import Listing
from ruletape.events.formats.nyse.messages import NyseDecoder
from ruletape.events.formats.reader import ImportOptions
from ruletape.events.log.sink import Sink
from ruletape.units import MAX_TIME, MINUTE, trading_date

_REFRESH_FLAGS: Final = (17, 18, 19, 20)
_UNAVAILABLE_FLAG: Final = 21
_NO_CHANNEL: Final = -1
_FIRST_CAPTURE_NS: Final = 946_684_800_000_000_000  # 2000. An earlier clock was never set.
_CLOCKS_AGREE_NS: Final = 10 * MINUTE


@final
class Router:
    def __init__(self, options: ImportOptions, sink: Sink) -> None:
        self.feeds: set[str] = set()
        self._options = options
        self._sink = sink
        self._securities = Securities(options, sink)
        self._sequencer = Sequencer(self._deliver)
        self._channels: dict[tuple[str, bytes], Channel] = {}
        self._nyse_lines = NyseLines(self._sequencer)
        self._nyse = NyseDecoder(self._securities, sink)
        self._iex: dict[str, IexDecoder] = {}
        self._itch: dict[bytes, Decoder] = {}
        self._itch_days: set[date] = set()
        self._iex_quotes = ""  # Whichever of TOPS and DEEP came first.

    def add_listing(self, listing: Listing) -> None:
        self._nyse.mappings.file(listing)

    def add(self, packet: Packet) -> bool:
        """Return whether the packet is of a feed that is read."""
        try:
            if packet.feed == NYSE:
                self._add_nyse(packet)
            elif not self._add_by_session(packet):
                return False
        except ValueError as error:
            raise InputError(f"{packet.file}: packet {packet.number}: {error}") from None
        self.feeds.add(packet.feed)
        return True

    def finish(self) -> None:
        sink, sequencer = self._sink, self._sequencer
        sequencer.finish()
        sequencer.gaps.report(sink)
        if sequencer.late_starts:
            late = sequencer.late_starts
            listed = "; ".join(late[:3]) + ("; and others" if late[3:] else "")
            seal_late_start(listed, sink)
            sink.warn(
                "the capture begins after its feed did, so orders that were already resting are "
                f"not on the book: {listed}"
            )
        self._nyse.finish()
        for iex in self._iex.values():
            iex.finish()
        for itch in self._itch.values():
            itch.finish()
        self._securities.finish()

    def _add_nyse(self, packet: Packet) -> None:
        if packet.flag in _REFRESH_FLAGS:
            self._sink.warn("NYSE's refreshes on request were skipped, but for their mappings")
            for index, message in enumerate(packet.messages):
                record = packet.record + index
                self._nyse.decode_refresh(message, _NO_CHANNEL, packet.sent_ns, record)
        elif packet.flag != _UNAVAILABLE_FLAG:
            self._nyse_lines.add(packet)

    def _add_by_session(self, packet: Packet) -> bool:
        channel = self._channels.get((packet.feed, packet.session))
        if channel is None:
            if packet.feed == ITCH and not any(is_itch(message) for message in packet.messages):
                return False
            if packet.feed in (TOPS, DEEP):
                self._iex_quotes = self._iex_quotes or packet.feed
                if packet.feed != self._iex_quotes:
                    self._sink.warn(
                        f"{packet.feed} was skipped, as IEX's other feed has its quotes"
                    )
                    return True
            channel = self._sequencer.open(_channel_name(packet))
            self._channels[packet.feed, packet.session] = channel
        if packet.sequence or not packet.messages:
            self._sequencer.add(channel, packet)
        else:
            self._sink.warn(
                "packets with no sequence numbers cannot be checked for repeats or loss"
            )
            self._deliver(channel, packet, 0)
        return True

    def _deliver(self, channel: Channel, packet: Packet, first: int) -> None:
        if packet.feed == ITCH:
            decoder = self._itch.get(packet.session) or self._open_itch(packet)
            data, record = b"".join(packet.messages[first:]), packet.record + first
            decoder.decode_packet(data, packet.file, packet.number, packet.record_base, record)
            return
        if packet.feed == NYSE:
            if channel.follows_gap:
                self._nyse.after_gap(channel.number)
        elif packet.feed not in self._iex:
            self._iex[packet.feed] = IexDecoder(packet.feed, self._securities, self._sink)
        iex = self._iex.get(packet.feed)
        for index in range(first, len(packet.messages)):
            message, record = packet.messages[index], packet.record + index
            try:
                if iex is None:
                    self._nyse.decode(message, channel.number, packet.sent_ns, record)
                else:
                    iex.decode(message, channel.from_start, record)
            except ValueError as error:
                place = f"message {record - packet.record_base} (packet {packet.number})"
                raise InputError(f"{packet.file}: {place}: {error}") from None

    def _open_itch(self, packet: Packet) -> Decoder:
        day = self._itch_day(packet)
        if day in self._itch_days:
            raise InputError(
                f"{packet.file}: packet {packet.number}: a second ITCH session of {day} starts "
                "here, and nothing says whose it is; import each in a command of its own"
            )
        self._itch_days.add(day)
        decoder = Decoder(packet.file, day, self._securities.wanted, self._options, self._sink)
        self._itch[packet.session] = decoder
        return decoder

    def _itch_day(self, packet: Packet) -> date:
        """ITCH has no dates. The capture's clock gives one, if it keeps the messages' time."""
        options, sink, name = self._options, self._sink, packet.file
        if options.day or not _FIRST_CAPTURE_NS <= packet.captured_ns < MAX_TIME:
            return day_of(name, day_in_name(name, options), options, sink)
        captured = trading_date(packet.captured_ns)
        sent_ns = midnight_ns(captured) + int.from_bytes(packet.messages[0][7:13], "big")
        if abs(sent_ns - packet.captured_ns) < _CLOCKS_AGREE_NS:
            return day_of(name, captured, options, sink)
        named = day_in_name(name, options)
        if named is None:
            sink.warn(
                f"read as {captured}, the day of the capture, though its clock does not keep the "
                "messages' time; give --date if they are of another day"
            )
        return day_of(name, named or captured, options, sink)


def _channel_name(packet: Packet) -> str:
    if packet.feed != ITCH:
        return f"{packet.feed} channel {int.from_bytes(packet.session[:4], 'little')}"
    session = "".join([chr(code) for code in packet.session if 0x20 < code < 0x7F])
    return f"ITCH session {session}".strip()
