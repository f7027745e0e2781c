"""One Databento file in any of its encodings, as records that know their symbols."""

from collections.abc import Iterator
from datetime import UTC
from typing import Final, final
from zoneinfo import ZoneInfo

from ruletape.errors import InputError
from ruletape.events.formats.databento.dbn import DbnFile, is_dbn
from ruletape.events.formats.databento.json_lines import JsonLines, is_json
from ruletape.events.formats.databento.record import Record
from ruletape.events.formats.databento.symbols import Symbology
from ruletape.events.formats.databento.table import Table
from ruletape.events.formats.feeds.notices import cut_off
from ruletape.events.formats.feeds.rows import Rows
from ruletape.events.formats.reader import ImportOptions, Source
from ruletape.events.log.sink import Sink

_HEAD_BYTES: Final = 65_536


@final
class File:
    def __init__(self, source: Source, options: ImportOptions) -> None:
        self.source = source
        self._options = options
        self._symbology = Symbology()
        self._dataset = ""
        self._encoded = self._open()
        self.unit = self._encoded.unit
        self.may_have_orders = self._encoded.may_have_orders

    def read(self) -> Iterator[Record]:
        for record in self._encoded.read():
            record.number += self.source.record_base
            record.dataset = self._dataset
            record.symbol = record.symbol or self._symbology.symbol(
                record.instrument, record.ts_recv or record.time_ns
            )
            yield record

    def finish(self, sink: Sink) -> None:
        encoded = self._encoded
        if encoded.cut_at is not None:
            cut_off(self.source.name, self.unit, encoded.cut_at, self._options, sink)
        if encoded.skipped:
            counts = [f"{encoded.skipped[t]:,} of rtype {t}" for t in sorted(encoded.skipped)]
            sink.warn(f"skipped records that are neither orders nor quotes: {', '.join(counts)}")

    def _open(self) -> DbnFile | JsonLines | Table:
        source, zone_name = self.source, self._options.timezone
        head = source.stream.read(4)
        if is_dbn(head):
            dbn = DbnFile(source, head, self._symbology)
            self._dataset = dbn.dataset
            return dbn
        head += source.stream.read(_HEAD_BYTES)
        rows = Rows(source.name, source.stream, head)
        zone = ZoneInfo(zone_name) if zone_name else UTC
        text: JsonLines | Table = (
            JsonLines(rows, zone, b'"symbol"' in head) if is_json(head) else Table(rows, zone)
        )
        file = None if text.has_symbols else source.sibling("symbology.json")
        if file is not None:
            with file:
                try:
                    self._symbology.load(file)
                except ValueError as error:
                    raise InputError(f"{source.name}: {error}") from None
        return text
