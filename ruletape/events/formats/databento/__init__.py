"""Databento's DBN and CSV: MBO as a feed, and the schemas with best prices as away quotes."""

from datetime import UTC
from io import BytesIO
from zoneinfo import ZoneInfo

from ruletape.errors import InputError
from ruletape.events.formats.databento.dbn import DbnFile
from ruletape.events.formats.databento.lookahead import noting_orders
from ruletape.events.formats.databento.router import Router
from ruletape.events.formats.databento.symbols import Symbology
from ruletape.events.formats.databento.table import Table, find_header
from ruletape.events.formats.feeds.common import cut_off
from ruletape.events.formats.feeds.rows import Rows
from ruletape.events.formats.reader import ImportOptions, Source
from ruletape.events.log.sink import Sink

_MAGIC_BYTES = 4


def recognises(name: str, head: bytes) -> bool:
    try:
        return _is_dbn(head) or bool(find_header(Rows(name, BytesIO(head)).read()))
    except InputError:
        return False


def read(source: Source, options: ImportOptions, sink: Sink) -> None:
    symbology = Symbology()
    head = source.stream.read(_MAGIC_BYTES)
    file: DbnFile | Table
    if _is_dbn(head):
        file = DbnFile(source, head, symbology)
    else:
        zone = ZoneInfo(options.timezone) if options.timezone else UTC
        file = Table(Rows(source.name, source.stream, head), zone)
        if not file.has_symbols:
            _load_symbology(source, symbology)
    router = Router(options, symbology, file.unit, sink)
    records = file.read()
    if file.may_have_orders and not (options.venue or options.as_quotes):
        records = noting_orders(records, router.order_publishers)
    for record in records:
        try:
            router.add(record, file.dataset)
        except ValueError as error:
            raise InputError(f"{source.name}: {file.unit} {record.number}: {error}") from None
    if file.cut_at is not None:
        cut_off(source.name, file.unit, file.cut_at, options, sink)
    router.finish()
    if isinstance(file, DbnFile) and file.skipped:
        counts = [f"{count:,} of rtype {rtype}" for rtype, count in sorted(file.skipped.items())]
        sink.warn(f"skipped records that are neither orders nor quotes: {', '.join(counts)}")


def _is_dbn(head: bytes) -> bool:
    return head.startswith(b"DBN") and head[3:4] < b"\t"  # Then a version, which no text has.


def _load_symbology(source: Source, symbology: Symbology) -> None:
    file = source.sibling("symbology.json")
    if file is not None:
        with file:
            try:
                symbology.load(file)
            except ValueError as error:
                raise InputError(f"{source.name}: {error}") from None
