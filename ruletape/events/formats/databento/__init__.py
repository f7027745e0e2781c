"""Databento's DBN, CSV and JSON: MBO as a feed, best prices as away quotes, and venues' notices."""

import heapq
from collections.abc import Iterator, Sequence
from contextlib import suppress
from io import BytesIO

from ruletape.errors import InputError
from ruletape.events.formats.databento.dbn import is_dbn, request_of
from ruletape.events.formats.databento.files import File
from ruletape.events.formats.databento.json_lines import is_json
from ruletape.events.formats.databento.lookahead import noting_orders
from ruletape.events.formats.databento.record import MBO, NOTICE_TYPES, Record
from ruletape.events.formats.databento.router import Router
from ruletape.events.formats.databento.table import find_header
from ruletape.events.formats.feeds.rows import Rows
from ruletape.events.formats.reader import ImportOptions, Source
from ruletape.events.log.sink import Sink
from ruletape.units import MAX_TIME, trading_date


def recognises(name: str, head: bytes) -> bool:
    try:
        return is_dbn(head) or is_json(head) or bool(find_header(Rows(name, BytesIO(head)).read()))
    except InputError:
        return False


def sequences(name: str, head: bytes, options: ImportOptions) -> set[str]:
    """A day's orders need those before them, and a venue's away market needs all its quotes."""
    records = _first_records(name, head, options)
    if not records and is_dbn(head):  # A whole market's symbols fill the head.
        request, start_ns = request_of(head)
        return {f"{trading_date(start_ns)}/{request.hex()}"} if start_ns < MAX_TIME else set()
    records = [record for record in records if record.rtype not in NOTICE_TYPES]
    # Files of many symbols go together even if they open with none in common.
    symbols = {record.symbol for record in records}
    symbols |= {"many"} if len(symbols) > 1 else set()
    keys = set()
    for record in records[:1]:
        is_away = options.venue and (options.as_quotes or record.has_best_prices())
        feed = "away" if is_away else f"{record.publisher}/{record.rtype == MBO}"
        keys = {f"{trading_date(record.time_ns)}/{feed}/{symbol}" for symbol in symbols}
    return keys


def read(source: Source, options: ImportOptions, sink: Sink) -> None:
    read_together([source], options, sink)


def read_together(sources: Sequence[Source], options: ImportOptions, sink: Sink) -> None:
    if len(sources) > 1:
        sources = sorted(sources, key=lambda source: _first_time(source, options))
    files = [File(source, options) for source in sources]

    def file_of(number: int) -> File:
        earlier = [file for file in files if file.source.record_base < number]
        return max(earlier, key=lambda file: file.source.record_base)

    def place(number: int) -> str:
        file = file_of(number)
        of_file = f" of {file.source.name}" if len(files) > 1 else ""
        return f"{file.unit} {number - file.source.record_base}{of_file}"

    router = Router(options, place, sink)
    records: Iterator[Record] = heapq.merge(*[file.read() for file in files], key=_received)
    if any(file.may_have_orders for file in files) and not (options.venue or options.as_quotes):
        records = noting_orders(records, router.order_publishers)
    for record in records:
        try:
            router.add(record)
        except ValueError as error:
            file = file_of(record.number)
            number = record.number - file.source.record_base
            raise InputError(f"{file.source.name}: {file.unit} {number}: {error}") from None
    for file in files:
        file.finish(sink)
    router.finish()


def _received(record: Record) -> int:
    return record.ts_recv or record.time_ns


def _first_time(source: Source, options: ImportOptions) -> int:
    records = _first_records(source.name, source.head, options)
    if records:
        return _received(records[0])
    return request_of(source.head)[1] if is_dbn(source.head) else 0


def _first_records(name: str, head: bytes, options: ImportOptions) -> list[Record]:
    """Damage, and a head that ends within the metadata, are for the reading itself to deal with."""
    if not is_dbn(head) and b"\n" in head:
        head = head[: head.rindex(b"\n") + 1]
    records: list[Record] = []
    with suppress(InputError):
        for record in File(Source(name, BytesIO(head)), options).read():
            records.append(record)
    return records
