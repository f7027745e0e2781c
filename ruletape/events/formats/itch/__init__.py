"""Nasdaq TotalView-ITCH 5.0 files."""

from collections.abc import Sequence

from ruletape.errors import InputError
from ruletape.events.formats.feeds.names import day_in_name
from ruletape.events.formats.feeds.notices import cut_off, day_of
from ruletape.events.formats.feeds.unread import refuse_if_unread
from ruletape.events.formats.itch.framing import first_nanos, opens_with_messages, prefix_bytes
from ruletape.events.formats.itch.markets import venue_and_market
from ruletape.events.formats.itch.messages import Decoder
from ruletape.events.formats.reader import ImportOptions, Source
from ruletape.events.formats.wanted import Wanted
from ruletape.events.log.sink import Sink

_BLOCK_BYTES = 1 << 20
_END_OF_SESSION = b"\0\0"  # A message of no length, which closes some files.


def recognises(name: str, head: bytes) -> bool:
    return opens_with_messages(head)


def sequences(name: str, head: bytes, options: ImportOptions) -> set[str]:
    """A later part of a market's day knows its stocks only by the locates of an earlier one."""
    try:
        day = options.day or day_in_name(name, options)
    except InputError:
        return set()
    return {f"{venue_and_market(name, options)[1]}/{day}"} if day else set()


def read(source: Source, options: ImportOptions, sink: Sink) -> None:
    read_together([source], options, sink)


def read_together(sources: Sequence[Source], options: ImportOptions, sink: Sink) -> None:
    # Parts that were cut at any byte, as by `split`, can only be taken in the order given.
    if all(opens_with_messages(source.head) for source in sources):
        sources = sorted(sources, key=lambda source: first_nanos(source.head))
    name = sources[0].name
    day = day_of(name, day_in_name(name, options), options, sink)
    wanted = Wanted(options.symbols)
    decoder = Decoder(name, day, wanted, options, sink)
    rest, prefix = b"", 2
    for index, source in enumerate(sources):
        block = source.stream.read(_BLOCK_BYTES)
        if not index and not opens_with_messages(block):
            refuse_if_unread(source.name, block)
        if not index or opens_with_messages(block):
            _check_whole(name, rest, decoder, options, sink)
            rest, prefix = b"", prefix_bytes(block)
        name = source.name
        decoder.enter_file(name, source.record_base, prefix, len(rest))
        while block:
            rest = decoder.decode(rest + block)
            block = source.stream.read(_BLOCK_BYTES)
    _check_whole(name, rest, decoder, options, sink)
    decoder.finish()
    wanted.warn_of_missing(sink)


def _check_whole(
    name: str, rest: bytes, decoder: Decoder, options: ImportOptions, sink: Sink
) -> None:
    if rest and not (rest == _END_OF_SESSION and decoder.has_lengths):
        cut_off(name, "message", decoder.offset(), options, sink)
