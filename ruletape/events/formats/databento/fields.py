"""Makes records of the named text fields that CSV and JSON both give."""

from collections.abc import Iterator
from datetime import tzinfo
from itertools import chain, islice
from typing import Final, final

from ruletape.errors import InputError
from ruletape.events.formats.databento import record as kinds
from ruletape.events.formats.databento.cells import Times, are_raw, is_absent, read_price
from ruletape.events.formats.databento.record import Record
from ruletape.events.formats.feeds.rows import whole, whole_id
from ruletape.events.formats.vocabulary import quoted

Fields = dict[str, str]
Row = tuple[int, int, Fields]
"""A line number, a record type and the fields."""

ORDER_FIELDS: Final = ("action", "side", "price", "size", "order_id")
_QUOTE_FIELDS: Final = ("bid_px_00", "ask_px_00", "bid_sz_00", "ask_sz_00")
_NEEDED: Final[dict[int, tuple[str, ...]]] = {
    kinds.MBO: ORDER_FIELDS,
    kinds.TRADES: ("side", "price", "size"),
    kinds.STATUS: ("action",),
    kinds.DEFINITION: (),
    kinds.IMBALANCE: ("ref_price", "paired_qty", "total_imbalance_qty", "auction_type", "side"),
    kinds.STATISTICS: ("stat_type", "price", "quantity"),
}
_PRICES: Final = ("price", "bid_px_00", "ask_px_00", "ref_price", "high_limit_price")
_SAMPLE_ROWS: Final = 1000
_MAX_ID: Final = (1 << 64) - 1
_TRUTHS: Final = {"Y": True, "TRUE": True, "N": False, "FALSE": False}


def record_type(fields: Fields) -> int:
    """Go by the names of the fields. Raises ValueError if they are of no schema that is read."""
    rtype = _likeliest_type(fields)
    missing = [name for name in _NEEDED.get(rtype, _QUOTE_FIELDS) if name not in fields]
    if missing:
        raise ValueError(
            f"there is no {missing[-1]} column; only the schemas {kinds.SCHEMAS} can be imported"
        )
    return rtype


def _likeliest_type(fields: Fields) -> int:
    if "bid_px_01" in fields:
        return kinds.MBP_10
    if "bid_px_00" in fields:
        sampled = "action" not in fields  # By the second or the minute: they are read alike.
        if "bid_pb_00" in fields:
            return kinds.CBBO_1S if sampled else kinds.CMBP_1
        return kinds.BBO_1S if sampled else kinds.MBP_1
    if "is_trading" in fields or "trading_event" in fields:
        return kinds.STATUS
    if "min_lot_size_round_lot" in fields:
        return kinds.DEFINITION
    if "total_imbalance_qty" in fields:
        return kinds.IMBALANCE
    if "stat_type" in fields:
        return kinds.STATISTICS
    is_trade = "depth" in fields or fields.get("rtype", "").strip() == str(kinds.TRADES)
    return kinds.TRADES if is_trade and "order_id" not in fields else kinds.MBO


@final
class TextRecords:
    def __init__(self, name: str, zone: tzinfo, decimal_comma: bool) -> None:
        self._name = name
        self._times = Times(zone)
        self._decimal_comma = decimal_comma
        self._raw = False

    def read(self, rows: Iterator[Row]) -> Iterator[Record]:
        first = list(islice(rows, _SAMPLE_ROWS))
        prices = [row[2][name] for row in first for name in _PRICES if name in row[2]]
        raw_times = any(row[2].get("ts_event", "").strip().isdigit() for row in first)
        self._raw = are_raw(prices, raw_times)
        for number, rtype, fields in chain(first, rows):
            try:
                record = self._record(number, rtype, fields)
            except ValueError as error:
                raise InputError(f"{self._name}: row {number}: {error}") from None
            yield record

    def _record(self, number: int, rtype: int, fields: Fields) -> Record:
        record = Record(
            number,
            rtype,
            _whole(fields, "publisher_id"),
            _whole(fields, "instrument_id"),
            _whole(fields, "flags") if "flags" in fields else kinds.LAST,
            self._times.read("ts_event", fields.get("ts_event", "")),
            self._times.read("ts_recv", fields.get("ts_recv", "")),
        )
        symbol = fields.get("symbol", "").strip()
        record.symbol = symbol
        if rtype in (kinds.MBO, kinds.TRADES):
            record.set_order(
                _letter(fields, "action") if rtype == kinds.MBO else "T",
                _letter(fields, "side"),
                whole_id("order_id", fields.get("order_id", "0")),
                self._price(fields, "price"),
                _whole(fields, "size"),
            )
        elif rtype in kinds.NOTICE_TYPES:
            self._set_notice(record, fields)
        else:
            record.set_quote(
                self._price(fields, "bid_px_00"),
                self._price(fields, "ask_px_00"),
                _whole(fields, "bid_sz_00"),
                _whole(fields, "ask_sz_00"),
            )
        return record

    def _set_notice(self, record: Record, fields: Fields) -> None:
        if record.rtype == kinds.STATUS:
            restricted = _truth(fields, "is_short_sell_restricted")
            record.set_status(_whole(fields, "action"), _truth(fields, "is_trading"), restricted)
        elif record.rtype == kinds.DEFINITION:
            record.set_definition(
                fields.get("raw_symbol", "").strip(),
                _letter(fields, "security_update_action"),
                _optional(fields, "min_lot_size_round_lot"),
                self._price(fields, "trading_reference_price"),
                self._price(fields, "low_limit_price"),
                self._price(fields, "high_limit_price"),
            )
        elif record.rtype == kinds.IMBALANCE:
            record.set_imbalance(
                _letter(fields, "auction_type"),
                _letter(fields, "side"),
                _optional(fields, "total_imbalance_qty"),
                _optional(fields, "paired_qty"),
                self._price(fields, "ref_price"),
            )
        else:
            record.set_statistic(
                _whole(fields, "stat_type"),
                _whole(fields, "update_action"),
                self._price(fields, "price"),
                _optional(fields, "quantity"),
            )

    def _price(self, fields: Fields, name: str) -> int:
        return read_price(name, fields.get(name, ""), self._raw, self._decimal_comma)


def _whole(fields: Fields, name: str) -> int:
    text = fields.get(name)
    return 0 if text is None else whole(name, text, 0, _MAX_ID)


def _optional(fields: Fields, name: str) -> int:
    text = fields.get(name, "")
    return 0 if is_absent(text) else whole(name, text, -_MAX_ID, _MAX_ID)


def _letter(fields: Fields, name: str) -> str:
    return fields.get(name, "").strip().upper()


def _truth(fields: Fields, name: str) -> bool | None:
    text = _letter(fields, name)
    if text not in _TRUTHS and text != "~" and not is_absent(text):
        raise ValueError(f"{name}: {quoted(text)} is not one of Y, N, ~")
    return _TRUTHS.get(text)
