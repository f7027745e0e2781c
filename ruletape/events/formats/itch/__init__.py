"""Nasdaq TotalView-ITCH 5.0 files."""

from ruletape.errors import InputError
from ruletape.events.formats.feeds.common import cut_off, day_of, warn_of_quotes_venue
from ruletape.events.formats.itch.framing import opens_with_messages
from ruletape.events.formats.itch.messages import Decoder
from ruletape.events.formats.itch.names import named_day, named_venue
from ruletape.events.formats.reader import ImportOptions, Source
from ruletape.events.formats.wanted import Wanted
from ruletape.events.log.sink import Sink

_BLOCK_BYTES = 1 << 20
_END_OF_SESSION = b"\0\0"  # A message of no length, which closes some files.


def recognises(name: str, head: bytes) -> bool:
    return opens_with_messages(head)


def read(source: Source, options: ImportOptions, sink: Sink) -> None:
    try:
        named = named_day(source.name, options.date_order)
    except InputError:
        if options.day is None:
            raise
        named = None
    day = day_of(source.name, named, options, sink)
    venue = options.venue or named_venue(source.name)
    wanted = Wanted(options.symbols)
    decoder = Decoder(source.name, venue, day, wanted, options.as_quotes, sink)
    rest = b""
    while block := source.stream.read(_BLOCK_BYTES):
        rest = decoder.decode(rest + block)
    if rest and not (rest == _END_OF_SESSION and decoder.has_lengths):
        cut_off(source.name, "message", decoder.offset, options, sink)
    skipped = [f"{count:,} {chr(kind)}" for kind, count in enumerate(decoder.skipped) if count]
    if skipped:
        sink.warn(f"skipped message types that do not change the book: {', '.join(skipped)}")
    wanted.warn_of_missing(sink)
    if options.as_quotes:
        warn_of_quotes_venue(options, venue, sink)
