"""Avro encoding specialised to both versions of the schemas.

Generated from the `.avsc` files by `ruletape.schemas.generate`; do not edit.
"""

from typing import Any, Final

from librt.strings import BytesWriter

from ruletape.schemas.base import Event
from ruletape.schemas.records import (
    CAPACITY_VALUES,
    CLOSE_FLAG_VALUES,
    FLAG_VALUES,
    IMBALANCE_KIND_VALUES,
    INDEX_VALUES,
    ORIGIN_VALUES,
    SELF_TRADE_VALUES,
    SESSION_VALUES,
    SHORT_SALE_STATUS_VALUES,
    SIDE_VALUES,
    TICKS_VALUES,
    TIME_IN_FORCE_VALUES,
    TRADING_STATUS_VALUES,
    Bands,
    BatchHeader,
    Cancel,
    CancelAll,
    Chain,
    Clock,
    Close,
    Cross,
    Execution,
    FeedAdd,
    FeedCancel,
    FeedClear,
    FeedExecute,
    FeedReplace,
    FeedTrade,
    Instrument,
    Leg,
    Order,
    Quote,
    RecordedImbalance,
    Reduce,
    ReferenceBatch,
    Replace,
    Seal,
    ShortSales,
    Signal,
    Status,
)
from ruletape.schemas.wire import Reader, write_long, write_optional_long, write_string

BATCH_PREFIX: Final = bytes.fromhex("c30146a4679a9d429cd0")
BATCH_V1_PREFIX: Final = bytes.fromhex("c30125728e5862f52dcc")
SEAL_PREFIX: Final = bytes.fromhex("c30101ea3cd388469d0f")
_EMPTY: Final[tuple[Any, ...]] = ()
_SIDE_INDEX: Final = {value: index for index, value in enumerate(SIDE_VALUES)}
_TIME_IN_FORCE_INDEX: Final = {value: index for index, value in enumerate(TIME_IN_FORCE_VALUES)}
_FLAG_INDEX: Final = {value: index for index, value in enumerate(FLAG_VALUES)}
_CAPACITY_INDEX: Final = {value: index for index, value in enumerate(CAPACITY_VALUES)}
_SELF_TRADE_INDEX: Final = {value: index for index, value in enumerate(SELF_TRADE_VALUES)}
_SESSION_INDEX: Final = {value: index for index, value in enumerate(SESSION_VALUES)}
_ORIGIN_INDEX: Final = {value: index for index, value in enumerate(ORIGIN_VALUES)}
_INDEX_INDEX: Final = {value: index for index, value in enumerate(INDEX_VALUES)}
_TICKS_INDEX: Final = {value: index for index, value in enumerate(TICKS_VALUES)}
_CLOSE_FLAG_INDEX: Final = {value: index for index, value in enumerate(CLOSE_FLAG_VALUES)}
_TRADING_STATUS_INDEX: Final = {value: index for index, value in enumerate(TRADING_STATUS_VALUES)}
_SHORT_SALE_STATUS_INDEX: Final = {
    value: index for index, value in enumerate(SHORT_SALE_STATUS_VALUES)
}
_IMBALANCE_KIND_INDEX: Final = {value: index for index, value in enumerate(IMBALANCE_KIND_VALUES)}


def _read_map(reader: Reader) -> dict[str, str]:
    pairs = {}
    while count := reader.size():
        for _ in range(count):
            key = reader.string()
            pairs[key] = reader.string()
    return pairs


def write_batch_header(out: BytesWriter, value: BatchHeader) -> None:
    write_string(out, value.stream)
    write_long(out, value.number)
    out.write(value.previous)
    write_long(out, value.time_ns)
    write_long(out, value.record)


def read_batch_header(reader: Reader) -> BatchHeader:
    return BatchHeader(
        reader.string(), reader.long(), reader.fixed(32), reader.long(), reader.long()
    )


def write_feed_add(out: BytesWriter, value: FeedAdd) -> None:
    write_string(out, value.id)
    write_long(out, _SIDE_INDEX[value.side])
    write_long(out, value.qty)
    write_long(out, value.price)
    write_string(out, value.firm)
    out.append(1 if value.snapshot else 0)
    out.append(1 if value.more else 0)


def read_feed_add(reader: Reader, time_ns: int, series: str, record: int, source: int) -> FeedAdd:
    return FeedAdd(
        time_ns,
        reader.string(),
        SIDE_VALUES[reader.size()],
        reader.long(),
        reader.long(),
        reader.string(),
        reader.boolean(),
        series,
        record,
        source,
        reader.boolean(),
    )


def write_feed_add_v1(out: BytesWriter, value: FeedAdd) -> None:
    write_string(out, value.id)
    write_long(out, _SIDE_INDEX[value.side])
    write_long(out, value.qty)
    write_long(out, value.price)
    write_string(out, value.firm)
    out.append(1 if value.snapshot else 0)


def read_feed_add_v1(
    reader: Reader, time_ns: int, series: str, record: int, source: int
) -> FeedAdd:
    return FeedAdd(
        time_ns,
        reader.string(),
        SIDE_VALUES[reader.size()],
        reader.long(),
        reader.long(),
        reader.string(),
        reader.boolean(),
        series,
        record,
        source,
    )


def write_feed_cancel(out: BytesWriter, value: FeedCancel) -> None:
    write_string(out, value.id)
    write_long(out, value.qty)
    out.append(1 if value.snapshot else 0)
    out.append(1 if value.more else 0)


def read_feed_cancel(
    reader: Reader, time_ns: int, series: str, record: int, source: int
) -> FeedCancel:
    return FeedCancel(
        time_ns,
        reader.string(),
        reader.long(),
        reader.boolean(),
        series,
        record,
        source,
        reader.boolean(),
    )


def write_feed_cancel_v1(out: BytesWriter, value: FeedCancel) -> None:
    write_string(out, value.id)
    write_long(out, value.qty)
    out.append(1 if value.snapshot else 0)


def read_feed_cancel_v1(
    reader: Reader, time_ns: int, series: str, record: int, source: int
) -> FeedCancel:
    return FeedCancel(
        time_ns, reader.string(), reader.long(), reader.boolean(), series, record, source
    )


def write_feed_execute(out: BytesWriter, value: FeedExecute) -> None:
    write_string(out, value.id)
    write_long(out, value.qty)
    write_optional_long(out, value.price)
    out.append(1 if value.auction else 0)
    write_string(out, value.trade_id)
    out.append(1 if value.more else 0)


def read_feed_execute(
    reader: Reader, time_ns: int, series: str, record: int, source: int
) -> FeedExecute:
    return FeedExecute(
        time_ns,
        reader.string(),
        reader.long(),
        reader.optional_long(),
        reader.boolean(),
        series,
        record,
        source,
        reader.string(),
        reader.boolean(),
    )


def write_feed_execute_v1(out: BytesWriter, value: FeedExecute) -> None:
    write_string(out, value.id)
    write_long(out, value.qty)
    write_optional_long(out, value.price)
    out.append(1 if value.auction else 0)


def read_feed_execute_v1(
    reader: Reader, time_ns: int, series: str, record: int, source: int
) -> FeedExecute:
    return FeedExecute(
        time_ns,
        reader.string(),
        reader.long(),
        reader.optional_long(),
        reader.boolean(),
        series,
        record,
        source,
    )


def write_feed_replace(out: BytesWriter, value: FeedReplace) -> None:
    write_string(out, value.id)
    write_string(out, value.new_id)
    write_long(out, value.qty)
    write_long(out, value.price)
    out.append(1 if value.more else 0)


def read_feed_replace(
    reader: Reader, time_ns: int, series: str, record: int, source: int
) -> FeedReplace:
    return FeedReplace(
        time_ns,
        reader.string(),
        reader.string(),
        reader.long(),
        reader.long(),
        series,
        record,
        source,
        reader.boolean(),
    )


def write_feed_replace_v1(out: BytesWriter, value: FeedReplace) -> None:
    write_string(out, value.id)
    write_string(out, value.new_id)
    write_long(out, value.qty)
    write_long(out, value.price)


def read_feed_replace_v1(
    reader: Reader, time_ns: int, series: str, record: int, source: int
) -> FeedReplace:
    return FeedReplace(
        time_ns,
        reader.string(),
        reader.string(),
        reader.long(),
        reader.long(),
        series,
        record,
        source,
    )


def write_feed_trade(out: BytesWriter, value: FeedTrade) -> None:
    write_long(out, value.qty)
    write_long(out, value.price)
    if value.side is None:
        out.append(0)
    else:
        out.append(2)
        write_long(out, _SIDE_INDEX[value.side])
    out.append(1 if value.auction else 0)
    write_string(out, value.trade_id)
    out.append(1 if value.more else 0)


def read_feed_trade(
    reader: Reader, time_ns: int, series: str, record: int, source: int
) -> FeedTrade:
    return FeedTrade(
        time_ns,
        reader.long(),
        reader.long(),
        (SIDE_VALUES[reader.size()] if reader.long() else None),
        reader.boolean(),
        series,
        record,
        source,
        reader.string(),
        reader.boolean(),
    )


def write_feed_trade_v1(out: BytesWriter, value: FeedTrade) -> None:
    write_long(out, value.qty)
    write_long(out, value.price)
    if value.side is None:
        out.append(0)
    else:
        out.append(2)
        write_long(out, _SIDE_INDEX[value.side])
    out.append(1 if value.auction else 0)


def read_feed_trade_v1(
    reader: Reader, time_ns: int, series: str, record: int, source: int
) -> FeedTrade:
    return FeedTrade(
        time_ns,
        reader.long(),
        reader.long(),
        (SIDE_VALUES[reader.size()] if reader.long() else None),
        reader.boolean(),
        series,
        record,
        source,
    )


def write_feed_clear(out: BytesWriter, value: FeedClear) -> None:
    """It has no fields."""


def read_feed_clear(
    reader: Reader, time_ns: int, series: str, record: int, source: int
) -> FeedClear:
    return FeedClear(time_ns, series, record, source)


def write_leg(out: BytesWriter, value: Leg) -> None:
    write_long(out, value.ratio)
    write_string(out, value.series)


def read_leg(reader: Reader) -> Leg:
    return Leg(reader.long(), reader.string())


def write_order(out: BytesWriter, value: Order) -> None:
    write_string(out, value.id)
    write_long(out, _SIDE_INDEX[value.side])
    write_long(out, value.qty)
    write_optional_long(out, value.price)
    write_string(out, value.firm)
    write_long(out, _TIME_IN_FORCE_INDEX[value.tif])
    write_optional_long(out, value.display)
    if value.flags:
        write_long(out, len(value.flags))
        for flags_item in value.flags:
            write_long(out, _FLAG_INDEX[flags_item])
    out.append(0)
    write_long(out, _CAPACITY_INDEX[value.capacity])
    write_optional_long(out, value.discretion)
    if value.legs:
        write_long(out, len(value.legs))
        for legs_item in value.legs:
            write_leg(out, legs_item)
    out.append(0)
    write_string(out, value.account)
    write_string(out, value.sender)
    if value.stp is None:
        out.append(0)
    else:
        out.append(2)
        write_long(out, _SELF_TRADE_INDEX[value.stp])
    write_string(out, value.stp_group)
    write_optional_long(out, value.min_qty)
    if value.sessions:
        write_long(out, len(value.sessions))
        for sessions_item in value.sessions:
            write_long(out, _SESSION_INDEX[sessions_item])
    out.append(0)
    write_string(out, value.venue_id)
    write_string(out, value.unmodelled)
    write_string(out, value.rejected)


def read_order(reader: Reader, time_ns: int, series: str, record: int, source: int) -> Order:
    return Order(
        time_ns,
        reader.string(),
        SIDE_VALUES[reader.size()],
        reader.long(),
        reader.optional_long(),
        reader.string(),
        TIME_IN_FORCE_VALUES[reader.size()],
        reader.optional_long(),
        (_read_flag_array(reader, count) if (count := reader.size()) else _EMPTY),
        CAPACITY_VALUES[reader.size()],
        reader.optional_long(),
        (_read_leg_array(reader, count) if (count := reader.size()) else _EMPTY),
        reader.string(),
        reader.string(),
        series,
        record,
        source,
        (SELF_TRADE_VALUES[reader.size()] if reader.long() else None),
        reader.string(),
        reader.optional_long(),
        (_read_session_array(reader, count) if (count := reader.size()) else _EMPTY),
        reader.string(),
        reader.string(),
        reader.string(),
    )


def write_order_v1(out: BytesWriter, value: Order) -> None:
    write_string(out, value.id)
    write_long(out, _SIDE_INDEX[value.side])
    write_long(out, value.qty)
    write_optional_long(out, value.price)
    write_string(out, value.firm)
    write_long(out, _TIME_IN_FORCE_INDEX[value.tif])
    write_optional_long(out, value.display)
    if value.flags:
        write_long(out, len(value.flags))
        for flags_item in value.flags:
            write_long(out, _FLAG_INDEX[flags_item])
    out.append(0)
    write_long(out, _CAPACITY_INDEX[value.capacity])
    write_optional_long(out, value.discretion)
    if value.legs:
        write_long(out, len(value.legs))
        for legs_item in value.legs:
            write_leg(out, legs_item)
    out.append(0)
    write_string(out, value.account)
    write_string(out, value.sender)


def read_order_v1(reader: Reader, time_ns: int, series: str, record: int, source: int) -> Order:
    return Order(
        time_ns,
        reader.string(),
        SIDE_VALUES[reader.size()],
        reader.long(),
        reader.optional_long(),
        reader.string(),
        TIME_IN_FORCE_VALUES[reader.size()],
        reader.optional_long(),
        (_read_flag_array(reader, count) if (count := reader.size()) else _EMPTY),
        CAPACITY_VALUES[reader.size()],
        reader.optional_long(),
        (_read_leg_array(reader, count) if (count := reader.size()) else _EMPTY),
        reader.string(),
        reader.string(),
        series,
        record,
        source,
    )


def write_cancel(out: BytesWriter, value: Cancel) -> None:
    write_string(out, value.id)
    write_string(out, value.sender)
    write_long(out, _ORIGIN_INDEX[value.origin])


def read_cancel(reader: Reader, time_ns: int, series: str, record: int, source: int) -> Cancel:
    return Cancel(
        time_ns,
        reader.string(),
        reader.string(),
        series,
        record,
        source,
        ORIGIN_VALUES[reader.size()],
    )


def write_cancel_v1(out: BytesWriter, value: Cancel) -> None:
    write_string(out, value.id)
    write_string(out, value.sender)


def read_cancel_v1(reader: Reader, time_ns: int, series: str, record: int, source: int) -> Cancel:
    return Cancel(time_ns, reader.string(), reader.string(), series, record, source)


def write_reduce(out: BytesWriter, value: Reduce) -> None:
    write_string(out, value.id)
    write_long(out, value.qty)
    write_string(out, value.sender)
    write_long(out, _ORIGIN_INDEX[value.origin])


def read_reduce(reader: Reader, time_ns: int, series: str, record: int, source: int) -> Reduce:
    return Reduce(
        time_ns,
        reader.string(),
        reader.long(),
        reader.string(),
        series,
        record,
        source,
        ORIGIN_VALUES[reader.size()],
    )


def write_reduce_v1(out: BytesWriter, value: Reduce) -> None:
    write_string(out, value.id)
    write_long(out, value.qty)
    write_string(out, value.sender)


def read_reduce_v1(reader: Reader, time_ns: int, series: str, record: int, source: int) -> Reduce:
    return Reduce(time_ns, reader.string(), reader.long(), reader.string(), series, record, source)


def write_replace(out: BytesWriter, value: Replace) -> None:
    write_string(out, value.id)
    write_string(out, value.new_id)
    write_optional_long(out, value.qty)
    write_optional_long(out, value.price)
    write_string(out, value.sender)
    write_string(out, value.venue_id)
    out.append(1 if value.restates else 0)
    if value.side is None:
        out.append(0)
    else:
        out.append(2)
        write_long(out, _SIDE_INDEX[value.side])
    if value.tif is None:
        out.append(0)
    else:
        out.append(2)
        write_long(out, _TIME_IN_FORCE_INDEX[value.tif])
    if value.capacity is None:
        out.append(0)
    else:
        out.append(2)
        write_long(out, _CAPACITY_INDEX[value.capacity])
    write_optional_long(out, value.display)
    if value.flags:
        write_long(out, len(value.flags))
        for flags_item in value.flags:
            write_long(out, _FLAG_INDEX[flags_item])
    out.append(0)
    write_optional_long(out, value.discretion)
    if value.stp is None:
        out.append(0)
    else:
        out.append(2)
        write_long(out, _SELF_TRADE_INDEX[value.stp])
    write_string(out, value.stp_group)
    write_optional_long(out, value.min_qty)
    if value.sessions:
        write_long(out, len(value.sessions))
        for sessions_item in value.sessions:
            write_long(out, _SESSION_INDEX[sessions_item])
    out.append(0)


def read_replace(reader: Reader, time_ns: int, series: str, record: int, source: int) -> Replace:
    return Replace(
        time_ns,
        reader.string(),
        reader.string(),
        reader.optional_long(),
        reader.optional_long(),
        reader.string(),
        series,
        record,
        source,
        reader.string(),
        reader.boolean(),
        (SIDE_VALUES[reader.size()] if reader.long() else None),
        (TIME_IN_FORCE_VALUES[reader.size()] if reader.long() else None),
        (CAPACITY_VALUES[reader.size()] if reader.long() else None),
        reader.optional_long(),
        (_read_flag_array(reader, count) if (count := reader.size()) else _EMPTY),
        reader.optional_long(),
        (SELF_TRADE_VALUES[reader.size()] if reader.long() else None),
        reader.string(),
        reader.optional_long(),
        (_read_session_array(reader, count) if (count := reader.size()) else _EMPTY),
    )


def write_replace_v1(out: BytesWriter, value: Replace) -> None:
    write_string(out, value.id)
    write_string(out, value.new_id)
    write_optional_long(out, value.qty)
    write_optional_long(out, value.price)
    write_string(out, value.sender)


def read_replace_v1(reader: Reader, time_ns: int, series: str, record: int, source: int) -> Replace:
    return Replace(
        time_ns,
        reader.string(),
        reader.string(),
        reader.optional_long(),
        reader.optional_long(),
        reader.string(),
        series,
        record,
        source,
    )


def write_cross(out: BytesWriter, value: Cross) -> None:
    write_string(out, value.id)
    write_long(out, value.qty)
    write_long(out, value.price)
    write_long(out, _SIDE_INDEX[value.side])
    write_string(out, value.firm)
    write_long(out, _CAPACITY_INDEX[value.capacity])
    write_string(out, value.contra_firm)
    write_long(out, _CAPACITY_INDEX[value.contra_capacity])
    if value.flags:
        write_long(out, len(value.flags))
        for flags_item in value.flags:
            write_long(out, _FLAG_INDEX[flags_item])
    out.append(0)
    if value.legs:
        write_long(out, len(value.legs))
        for legs_item in value.legs:
            write_leg(out, legs_item)
    out.append(0)
    write_string(out, value.account)
    write_string(out, value.contra_account)
    write_string(out, value.sender)


def read_cross(reader: Reader, time_ns: int, series: str, record: int, source: int) -> Cross:
    return Cross(
        time_ns,
        reader.string(),
        reader.long(),
        reader.long(),
        SIDE_VALUES[reader.size()],
        reader.string(),
        CAPACITY_VALUES[reader.size()],
        reader.string(),
        CAPACITY_VALUES[reader.size()],
        (_read_flag_array(reader, count) if (count := reader.size()) else _EMPTY),
        (_read_leg_array(reader, count) if (count := reader.size()) else _EMPTY),
        reader.string(),
        reader.string(),
        reader.string(),
        series,
        record,
        source,
    )


def write_quote(out: BytesWriter, value: Quote) -> None:
    write_optional_long(out, value.bid)
    write_optional_long(out, value.ask)
    write_optional_long(out, value.bid_qty)
    write_optional_long(out, value.ask_qty)


def read_quote(reader: Reader, time_ns: int, series: str, record: int, source: int) -> Quote:
    return Quote(
        time_ns,
        reader.optional_long(),
        reader.optional_long(),
        reader.optional_long(),
        reader.optional_long(),
        series,
        record,
        source,
    )


def write_execution(out: BytesWriter, value: Execution) -> None:
    write_string(out, value.id)
    write_long(out, value.qty)
    write_long(out, value.price)
    write_string(out, value.fee_code)
    write_optional_long(out, value.fee)
    write_string(out, value.contra_id)
    write_string(out, value.firm)
    write_string(out, value.exec_id)
    write_string(out, value.corrects)
    write_string(out, value.sender)
    write_string(out, value.venue_id)
    write_string(out, value.trade_id)
    out.append(1 if value.routed else 0)


def read_execution(
    reader: Reader, time_ns: int, series: str, record: int, source: int
) -> Execution:
    return Execution(
        time_ns,
        reader.string(),
        reader.long(),
        reader.long(),
        reader.string(),
        reader.optional_long(),
        reader.string(),
        reader.string(),
        reader.string(),
        reader.string(),
        reader.string(),
        series,
        record,
        source,
        reader.string(),
        reader.string(),
        reader.boolean(),
    )


def write_execution_v1(out: BytesWriter, value: Execution) -> None:
    write_string(out, value.id)
    write_long(out, value.qty)
    write_long(out, value.price)
    write_string(out, value.fee_code)
    write_optional_long(out, value.fee)
    write_string(out, value.contra_id)
    write_string(out, value.firm)
    write_string(out, value.exec_id)
    write_string(out, value.corrects)
    write_string(out, value.sender)


def read_execution_v1(
    reader: Reader, time_ns: int, series: str, record: int, source: int
) -> Execution:
    return Execution(
        time_ns,
        reader.string(),
        reader.long(),
        reader.long(),
        reader.string(),
        reader.optional_long(),
        reader.string(),
        reader.string(),
        reader.string(),
        reader.string(),
        reader.string(),
        series,
        record,
        source,
    )


def write_instrument(out: BytesWriter, value: Instrument) -> None:
    write_optional_long(out, value.round_lot)
    write_optional_long(out, value.prior_close)
    if value.index is None:
        out.append(0)
    else:
        out.append(2)
        write_long(out, _INDEX_INDEX[value.index])
    if value.ticks is None:
        out.append(0)
    else:
        out.append(2)
        write_long(out, _TICKS_INDEX[value.ticks])


def read_instrument(
    reader: Reader, time_ns: int, series: str, record: int, source: int
) -> Instrument:
    return Instrument(
        time_ns,
        reader.optional_long(),
        reader.optional_long(),
        (INDEX_VALUES[reader.size()] if reader.long() else None),
        (TICKS_VALUES[reader.size()] if reader.long() else None),
        series,
        record,
        source,
    )


def write_close(out: BytesWriter, value: Close) -> None:
    write_long(out, value.qty)
    write_long(out, value.price)
    if value.flags:
        write_long(out, len(value.flags))
        for flags_item in value.flags:
            write_long(out, _CLOSE_FLAG_INDEX[flags_item])
    out.append(0)


def read_close(reader: Reader, time_ns: int, series: str, record: int, source: int) -> Close:
    return Close(
        time_ns,
        reader.long(),
        reader.long(),
        (_read_close_flag_array(reader, count) if (count := reader.size()) else _EMPTY),
        series,
        record,
        source,
    )


def write_status(out: BytesWriter, value: Status) -> None:
    write_long(out, _TRADING_STATUS_INDEX[value.status])


def read_status(reader: Reader, time_ns: int, series: str, record: int, source: int) -> Status:
    return Status(time_ns, TRADING_STATUS_VALUES[reader.size()], series, record, source)


def write_clock(out: BytesWriter, value: Clock) -> None:
    """It has no fields."""


def read_clock(reader: Reader, time_ns: int, series: str, record: int, source: int) -> Clock:
    return Clock(time_ns, series, record, source)


def write_cancel_all(out: BytesWriter, value: CancelAll) -> None:
    write_string(out, value.firm)
    if value.side is None:
        out.append(0)
    else:
        out.append(2)
        write_long(out, _SIDE_INDEX[value.side])
    write_string(out, value.sender)
    if value.tif is None:
        out.append(0)
    else:
        out.append(2)
        write_long(out, _TIME_IN_FORCE_INDEX[value.tif])


def read_cancel_all(
    reader: Reader, time_ns: int, series: str, record: int, source: int
) -> CancelAll:
    return CancelAll(
        time_ns,
        reader.string(),
        (SIDE_VALUES[reader.size()] if reader.long() else None),
        reader.string(),
        (TIME_IN_FORCE_VALUES[reader.size()] if reader.long() else None),
        series,
        record,
        source,
    )


def write_bands(out: BytesWriter, value: Bands) -> None:
    write_optional_long(out, value.lower)
    write_optional_long(out, value.upper)


def read_bands(reader: Reader, time_ns: int, series: str, record: int, source: int) -> Bands:
    return Bands(time_ns, reader.optional_long(), reader.optional_long(), series, record, source)


def write_short_sales(out: BytesWriter, value: ShortSales) -> None:
    write_long(out, _SHORT_SALE_STATUS_INDEX[value.status])


def read_short_sales(
    reader: Reader, time_ns: int, series: str, record: int, source: int
) -> ShortSales:
    return ShortSales(time_ns, SHORT_SALE_STATUS_VALUES[reader.size()], series, record, source)


def write_signal(out: BytesWriter, value: Signal) -> None:
    write_long(out, _SIDE_INDEX[value.side])


def read_signal(reader: Reader, time_ns: int, series: str, record: int, source: int) -> Signal:
    return Signal(time_ns, SIDE_VALUES[reader.size()], series, record, source)


def write_recorded_imbalance(out: BytesWriter, value: RecordedImbalance) -> None:
    write_long(out, _IMBALANCE_KIND_INDEX[value.kind])
    if value.side is None:
        out.append(0)
    else:
        out.append(2)
        write_long(out, _SIDE_INDEX[value.side])
    write_long(out, value.qty)
    write_long(out, value.paired)
    write_optional_long(out, value.reference_price)


def read_recorded_imbalance(
    reader: Reader, time_ns: int, series: str, record: int, source: int
) -> RecordedImbalance:
    return RecordedImbalance(
        time_ns,
        IMBALANCE_KIND_VALUES[reader.size()],
        (SIDE_VALUES[reader.size()] if reader.long() else None),
        reader.long(),
        reader.long(),
        reader.optional_long(),
        series,
        record,
        source,
    )


def write_reference_batch(out: BytesWriter, value: ReferenceBatch) -> None:
    write_long(out, value.number)
    out.write(value.sha256)


def read_reference_batch(reader: Reader) -> ReferenceBatch:
    return ReferenceBatch(reader.long(), reader.fixed(32))


def write_chain(out: BytesWriter, value: Chain) -> None:
    write_string(out, value.stream)
    write_long(out, value.batches)
    write_long(out, value.events)
    write_long(out, value.feed_events)
    write_long(out, value.first_time_ns)
    write_long(out, value.max_time_ns)
    out.write(value.head)
    out.write(value.content)
    if value.reference:
        write_long(out, len(value.reference))
        for reference_item in value.reference:
            write_reference_batch(out, reference_item)
    out.append(0)


def read_chain(reader: Reader) -> Chain:
    return Chain(
        reader.string(),
        reader.long(),
        reader.long(),
        reader.long(),
        reader.long(),
        reader.long(),
        reader.fixed(32),
        reader.fixed(32),
        (_read_reference_batch_array(reader, count) if (count := reader.size()) else _EMPTY),
    )


def write_seal(out: BytesWriter, value: Seal) -> None:
    write_string(out, value.name)
    out.write(value.sha256)
    write_string(out, value.format)
    if value.details:
        write_long(out, len(value.details))
        for key, details_item in value.details.items():
            write_string(out, key)
            write_string(out, details_item)
    out.append(0)
    if value.warnings:
        write_long(out, len(value.warnings))
        for warnings_item in value.warnings:
            write_string(out, warnings_item)
    out.append(0)
    if value.chains:
        write_long(out, len(value.chains))
        for chains_item in value.chains:
            write_chain(out, chains_item)
    out.append(0)


def read_seal(reader: Reader) -> Seal:
    return Seal(
        reader.string(),
        reader.fixed(32),
        reader.string(),
        _read_map(reader),
        (_read_string_array(reader, count) if (count := reader.size()) else _EMPTY),
        (_read_chain_array(reader, count) if (count := reader.size()) else _EMPTY),
    )


def _read_flag_array(reader: Reader, count: int) -> tuple[str, ...]:
    items = []
    while count:
        for _ in range(count):
            items.append(FLAG_VALUES[reader.size()])
        count = reader.size()
    return tuple(items)


def _read_leg_array(reader: Reader, count: int) -> tuple[Leg, ...]:
    items = []
    while count:
        for _ in range(count):
            items.append(read_leg(reader))
        count = reader.size()
    return tuple(items)


def _read_session_array(reader: Reader, count: int) -> tuple[str, ...]:
    items = []
    while count:
        for _ in range(count):
            items.append(SESSION_VALUES[reader.size()])
        count = reader.size()
    return tuple(items)


def _read_close_flag_array(reader: Reader, count: int) -> tuple[str, ...]:
    items = []
    while count:
        for _ in range(count):
            items.append(CLOSE_FLAG_VALUES[reader.size()])
        count = reader.size()
    return tuple(items)


def _read_reference_batch_array(reader: Reader, count: int) -> tuple[ReferenceBatch, ...]:
    items = []
    while count:
        for _ in range(count):
            items.append(read_reference_batch(reader))
        count = reader.size()
    return tuple(items)


def _read_string_array(reader: Reader, count: int) -> tuple[str, ...]:
    items = []
    while count:
        for _ in range(count):
            items.append(reader.string())
        count = reader.size()
    return tuple(items)


def _read_chain_array(reader: Reader, count: int) -> tuple[Chain, ...]:
    items = []
    while count:
        for _ in range(count):
            items.append(read_chain(reader))
        count = reader.size()
    return tuple(items)


def write_body(out: BytesWriter, event: Event) -> None:
    if isinstance(event, FeedAdd):
        out.append(0)
        write_feed_add(out, event)
    elif isinstance(event, FeedCancel):
        out.append(2)
        write_feed_cancel(out, event)
    elif isinstance(event, FeedExecute):
        out.append(4)
        write_feed_execute(out, event)
    elif isinstance(event, FeedReplace):
        out.append(6)
        write_feed_replace(out, event)
    elif isinstance(event, FeedTrade):
        out.append(8)
        write_feed_trade(out, event)
    elif isinstance(event, FeedClear):
        out.append(10)
        write_feed_clear(out, event)
    elif isinstance(event, Order):
        out.append(12)
        write_order(out, event)
    elif isinstance(event, Cancel):
        out.append(14)
        write_cancel(out, event)
    elif isinstance(event, Reduce):
        out.append(16)
        write_reduce(out, event)
    elif isinstance(event, Replace):
        out.append(18)
        write_replace(out, event)
    elif isinstance(event, Cross):
        out.append(20)
        write_cross(out, event)
    elif isinstance(event, Quote):
        out.append(22)
        write_quote(out, event)
    elif isinstance(event, Execution):
        out.append(24)
        write_execution(out, event)
    elif isinstance(event, Instrument):
        out.append(26)
        write_instrument(out, event)
    elif isinstance(event, Close):
        out.append(28)
        write_close(out, event)
    elif isinstance(event, Status):
        out.append(30)
        write_status(out, event)
    elif isinstance(event, Clock):
        out.append(32)
        write_clock(out, event)
    elif isinstance(event, CancelAll):
        out.append(34)
        write_cancel_all(out, event)
    elif isinstance(event, Bands):
        out.append(36)
        write_bands(out, event)
    elif isinstance(event, ShortSales):
        out.append(38)
        write_short_sales(out, event)
    elif isinstance(event, Signal):
        out.append(40)
        write_signal(out, event)
    elif isinstance(event, RecordedImbalance):
        out.append(42)
        write_recorded_imbalance(out, event)
    else:
        raise TypeError(f"{event!r} is not in the schema")


def read_body(reader: Reader, time_ns: int, series: str, record: int, source: int) -> Event:
    branch = reader.long()
    if branch == 0:
        return read_feed_add(reader, time_ns, series, record, source)
    if branch == 1:
        return read_feed_cancel(reader, time_ns, series, record, source)
    if branch == 2:
        return read_feed_execute(reader, time_ns, series, record, source)
    if branch == 3:
        return read_feed_replace(reader, time_ns, series, record, source)
    if branch == 4:
        return read_feed_trade(reader, time_ns, series, record, source)
    if branch == 5:
        return read_feed_clear(reader, time_ns, series, record, source)
    if branch == 6:
        return read_order(reader, time_ns, series, record, source)
    if branch == 7:
        return read_cancel(reader, time_ns, series, record, source)
    if branch == 8:
        return read_reduce(reader, time_ns, series, record, source)
    if branch == 9:
        return read_replace(reader, time_ns, series, record, source)
    if branch == 10:
        return read_cross(reader, time_ns, series, record, source)
    if branch == 11:
        return read_quote(reader, time_ns, series, record, source)
    if branch == 12:
        return read_execution(reader, time_ns, series, record, source)
    if branch == 13:
        return read_instrument(reader, time_ns, series, record, source)
    if branch == 14:
        return read_close(reader, time_ns, series, record, source)
    if branch == 15:
        return read_status(reader, time_ns, series, record, source)
    if branch == 16:
        return read_clock(reader, time_ns, series, record, source)
    if branch == 17:
        return read_cancel_all(reader, time_ns, series, record, source)
    if branch == 18:
        return read_bands(reader, time_ns, series, record, source)
    if branch == 19:
        return read_short_sales(reader, time_ns, series, record, source)
    if branch == 20:
        return read_signal(reader, time_ns, series, record, source)
    if branch == 21:
        return read_recorded_imbalance(reader, time_ns, series, record, source)
    raise ValueError(f"no event has the type {branch}")


def write_body_v1(out: BytesWriter, event: Event) -> None:
    if isinstance(event, FeedAdd):
        out.append(0)
        write_feed_add_v1(out, event)
    elif isinstance(event, FeedCancel):
        out.append(2)
        write_feed_cancel_v1(out, event)
    elif isinstance(event, FeedExecute):
        out.append(4)
        write_feed_execute_v1(out, event)
    elif isinstance(event, FeedReplace):
        out.append(6)
        write_feed_replace_v1(out, event)
    elif isinstance(event, FeedTrade):
        out.append(8)
        write_feed_trade_v1(out, event)
    elif isinstance(event, FeedClear):
        out.append(10)
        write_feed_clear(out, event)
    elif isinstance(event, Order):
        out.append(12)
        write_order_v1(out, event)
    elif isinstance(event, Cancel):
        out.append(14)
        write_cancel_v1(out, event)
    elif isinstance(event, Reduce):
        out.append(16)
        write_reduce_v1(out, event)
    elif isinstance(event, Replace):
        out.append(18)
        write_replace_v1(out, event)
    elif isinstance(event, Cross):
        out.append(20)
        write_cross(out, event)
    elif isinstance(event, Quote):
        out.append(22)
        write_quote(out, event)
    elif isinstance(event, Execution):
        out.append(24)
        write_execution_v1(out, event)
    elif isinstance(event, Instrument):
        out.append(26)
        write_instrument(out, event)
    elif isinstance(event, Close):
        out.append(28)
        write_close(out, event)
    elif isinstance(event, Status):
        out.append(30)
        write_status(out, event)
    elif isinstance(event, Clock):
        out.append(32)
        write_clock(out, event)
    else:
        raise TypeError(f"{event!r} is not in the schema")


def read_body_v1(reader: Reader, time_ns: int, series: str, record: int, source: int) -> Event:
    branch = reader.long()
    if branch == 0:
        return read_feed_add_v1(reader, time_ns, series, record, source)
    if branch == 1:
        return read_feed_cancel_v1(reader, time_ns, series, record, source)
    if branch == 2:
        return read_feed_execute_v1(reader, time_ns, series, record, source)
    if branch == 3:
        return read_feed_replace_v1(reader, time_ns, series, record, source)
    if branch == 4:
        return read_feed_trade_v1(reader, time_ns, series, record, source)
    if branch == 5:
        return read_feed_clear(reader, time_ns, series, record, source)
    if branch == 6:
        return read_order_v1(reader, time_ns, series, record, source)
    if branch == 7:
        return read_cancel_v1(reader, time_ns, series, record, source)
    if branch == 8:
        return read_reduce_v1(reader, time_ns, series, record, source)
    if branch == 9:
        return read_replace_v1(reader, time_ns, series, record, source)
    if branch == 10:
        return read_cross(reader, time_ns, series, record, source)
    if branch == 11:
        return read_quote(reader, time_ns, series, record, source)
    if branch == 12:
        return read_execution_v1(reader, time_ns, series, record, source)
    if branch == 13:
        return read_instrument(reader, time_ns, series, record, source)
    if branch == 14:
        return read_close(reader, time_ns, series, record, source)
    if branch == 15:
        return read_status(reader, time_ns, series, record, source)
    if branch == 16:
        return read_clock(reader, time_ns, series, record, source)
    raise ValueError(f"no event has the type {branch}")


def fits_v1(event: Event) -> bool:
    """Return whether version 1 holds all that the event says."""
    if isinstance(event, FeedAdd):
        return not event.more
    if isinstance(event, FeedCancel):
        return not event.more
    if isinstance(event, FeedExecute):
        return not event.trade_id and not event.more
    if isinstance(event, FeedReplace):
        return not event.more
    if isinstance(event, FeedTrade):
        return not event.trade_id and not event.more
    if isinstance(event, Order):
        return (
            event.stp is None
            and not event.stp_group
            and event.min_qty is None
            and not event.sessions
            and not event.venue_id
            and not event.unmodelled
            and not event.rejected
            and _TIME_IN_FORCE_INDEX[event.tif] < 6
            and all(_FLAG_INDEX[item] < 11 for item in event.flags)
        )
    if isinstance(event, Cancel):
        return event.origin == "member"
    if isinstance(event, Reduce):
        return event.origin == "member"
    if isinstance(event, Replace):
        return (
            not event.venue_id
            and not event.restates
            and event.side is None
            and event.tif is None
            and event.capacity is None
            and event.display is None
            and not event.flags
            and event.discretion is None
            and event.stp is None
            and not event.stp_group
            and event.min_qty is None
            and not event.sessions
        )
    if isinstance(event, Cross):
        return all(_FLAG_INDEX[item] < 11 for item in event.flags)
    if isinstance(event, Execution):
        return not event.venue_id and not event.trade_id and not event.routed
    return has_v1_form(event)


def has_v1_form(event: Event) -> bool:
    return isinstance(
        event,
        (
            FeedAdd,
            FeedCancel,
            FeedExecute,
            FeedReplace,
            FeedTrade,
            FeedClear,
            Order,
            Cancel,
            Reduce,
            Replace,
            Cross,
            Quote,
            Execution,
            Instrument,
            Close,
            Status,
            Clock,
        ),
    )
