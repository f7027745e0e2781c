"""Records from Databento Binary Encoding, decoded by the databento-dbn package."""

from collections.abc import Iterator
from typing import Any

from ruletape.errors import InputError
from ruletape.events.formats.databento import record as kinds
from ruletape.events.formats.databento.record import Record
from ruletape.events.formats.databento.symbols import Symbology
from ruletape.events.formats.reader import Source

MAX_METADATA_BYTES = 1 << 30
_BLOCK_BYTES = 1 << 18
_PRELUDE_BYTES = 8
_HEADER_BYTES = 16
_TS_OUT_BYTES = 8
_SIZES = {
    **dict.fromkeys(kinds.QUOTE_TYPES, 80),
    kinds.MBP_10: 368,
    kinds.MBO: 56,
    kinds.TRADES: 48,
    kinds.STATUS: 40,
    kinds.IMBALANCE: 112,
}
_SIZES_BY_VERSION = {
    1: {kinds.SYMBOL_MAPPING: 80, kinds.DEFINITION: 360, kinds.STATISTICS: 64},
    2: {kinds.SYMBOL_MAPPING: 176, kinds.DEFINITION: 400, kinds.STATISTICS: 64},
    3: {kinds.SYMBOL_MAPPING: 176, kinds.DEFINITION: 520, kinds.STATISTICS: 80},
}


def is_dbn(head: bytes) -> bool:
    return head.startswith(b"DBN") and head[3:4] < b"\t"  # Then a version, which no text has.


def request_of(head: bytes) -> tuple[bytes, int]:
    """Return the dataset and schema that the metadata opens with, and the time asked from."""
    return head[8:26], int.from_bytes(head[26:34], "little")


class DbnFile:
    """Once it has been read, `cut_at` is where a cut-off last record starts."""

    unit = "record"

    def __init__(self, source: Source, head: bytes, symbology: Symbology) -> None:
        self._source = source
        self._head = head
        self._symbology = symbology
        self._sizes: dict[int, int] = {}
        self._number = self._offset = 0
        self.dataset = ""
        self.may_have_orders = True
        self.cut_at: int | None = None
        self.skipped: dict[int, int] = {}
        self._decoder = self._open()

    def read(self) -> Iterator[Record]:
        from databento_dbn import DBNError

        decoder = self._decoder
        rest = b""
        while block := self._source.stream.read(_BLOCK_BYTES):
            kept, places, rest = self._frame(rest + block)
            for message, (number, rtype) in zip(self._decode(decoder, kept), places, strict=True):
                try:
                    if rtype == kinds.SYMBOL_MAPPING:
                        self._announce(message)
                    else:
                        record = _record(message, number, rtype)
                        record.symbol = record.symbol or self._symbology.announced(
                            record.instrument
                        )
                        yield record
                except (DBNError, ValueError) as error:
                    raise self._error(f"record {number}: {error}") from None
        if rest:
            self.cut_at = self._offset

    def _open(self) -> Any:
        try:
            from databento_dbn import DBNDecoder, VersionUpgradePolicy
        except ImportError:
            raise self._error(
                "DBN files need the databento-dbn package: pip install 'ruletape[databento]'"
            ) from None
        header = self._header()
        # The package's stubs call each policy an int, which compiled code would hold it to.
        policies: Any = VersionUpgradePolicy
        decoder = DBNDecoder(upgrade_policy=policies.AS_IS)  # Upgrading drops the prior close.
        decoded = self._decode(decoder, header)
        if len(decoded) != 1:
            raise self._error("the DBN metadata is damaged")
        metadata = decoded[0]
        schema = metadata.schema
        if schema is not None and str(schema) not in kinds.SCHEMAS.replace(",", "").split():
            raise self._error(f"the schema is {schema}; only {kinds.SCHEMAS} can be imported")
        self.dataset = metadata.dataset
        self.may_have_orders = schema is None or str(schema) == "mbo"
        sizes = _SIZES | _SIZES_BY_VERSION.get(header[3], _SIZES_BY_VERSION[3])
        extra = _TS_OUT_BYTES if metadata.ts_out else 0
        self._sizes = {rtype: size + extra for rtype, size in sizes.items()}
        self._offset = len(header)
        try:
            for asked, intervals in metadata.mappings.items():
                for one in intervals:
                    self._symbology.add(asked, one["symbol"], one["start_date"], one["end_date"])
        except ValueError as error:
            raise self._error(f"the DBN metadata is damaged: {error}") from None
        return decoder

    def _header(self) -> bytes:
        header = bytearray(self._head + self._source.stream.read(_PRELUDE_BYTES - len(self._head)))
        size = _PRELUDE_BYTES + int.from_bytes(header[4:], "little")
        if size > MAX_METADATA_BYTES:
            raise self._error(f"the DBN metadata is longer than {MAX_METADATA_BYTES:,} bytes")
        while len(header) < size:
            block = self._source.stream.read(min(_BLOCK_BYTES, size - len(header)))
            if not block:
                raise self._error(f"the file is cut off at byte {len(header)}, before any record")
            header += block
        return bytes(header)

    def _frame(self, data: bytes) -> tuple[bytes, list[tuple[int, int]], bytes]:
        """Return the records that we use, the number and type of each, and the bytes left over.

        The decoder is given only these, since it cannot say where in a file it failed.
        """
        kept, places = [], []
        start = 0
        while start + 2 <= len(data):
            size, rtype = 4 * data[start], data[start + 1]
            if size != self._sizes.get(rtype, max(size, _HEADER_BYTES)):
                place = f"record {self._number + 1} (byte {self._offset + start})"
                raise self._error(f"{place}: a record of type {rtype} cannot have {size} bytes")
            if start + size > len(data):
                break
            self._number += 1
            if rtype in self._sizes:
                kept.append(data[start : start + size])
                places.append((self._number, rtype))
            elif rtype != kinds.SYSTEM:
                self.skipped[rtype] = self.skipped.get(rtype, 0) + 1
            start += size
        self._offset += start
        return b"".join(kept), places, data[start:]

    def _decode(self, decoder: Any, data: bytes) -> list[Any]:
        from databento_dbn import DBNError

        try:
            decoder.write(data)
            return list(decoder.decode())
        except (DBNError, ValueError) as error:
            raise self._error(f"the DBN cannot be decoded: {error}") from None

    def _announce(self, message: Any) -> None:
        from databento_dbn import DBNError

        try:
            self._symbology.announce(message.instrument_id, message.stype_out_symbol)
        except DBNError as error:
            raise ValueError(f"stype_out_symbol: {error}") from None

    def _error(self, cause: str) -> InputError:
        return InputError(f"{self._source.name}: {cause}")


def _record(message: Any, number: int, rtype: int) -> Record:
    record = Record(
        number,
        rtype,
        message.publisher_id,
        message.instrument_id,
        getattr(message, "flags", 0),
        message.ts_event,
        message.ts_recv,
    )
    if rtype == kinds.MBO:
        action, side = str(message.action), str(message.side)
        record.set_order(action, side, message.order_id, message.price, message.size)
    elif rtype in kinds.QUOTE_TYPES:
        best = message.levels[0]
        record.set_quote(best.bid_px, best.ask_px, best.bid_sz, best.ask_sz)
    else:
        _set_notice(record, message)
    return record


def _set_notice(record: Record, message: Any) -> None:
    if record.rtype == kinds.TRADES:
        record.set_order("T", str(message.side), 0, message.price, message.size)
    elif record.rtype == kinds.STATUS:
        record.set_status(int(message.action), message.is_trading, message.is_short_sell_restricted)
    elif record.rtype == kinds.DEFINITION:
        record.set_definition(
            message.raw_symbol,
            str(message.security_update_action),
            message.min_lot_size_round_lot,
            getattr(message, "trading_reference_price", kinds.NO_PRICE),  # Gone in version 3.
            message.low_limit_price,
            message.high_limit_price,
        )
    elif record.rtype == kinds.IMBALANCE:
        qty, paired = message.total_imbalance_qty, message.paired_qty
        record.set_imbalance(
            message.auction_type, str(message.side), qty, paired, message.ref_price
        )
    else:
        kind, action = int(message.stat_type), int(message.update_action)
        record.set_statistic(kind, action, message.price, message.quantity)
