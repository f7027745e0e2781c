"""A small DBN file of each schema, for XYZ on NYSE."""

from datetime import date
from types import SimpleNamespace

import pytest

from ruletape.units import DOLLAR

from support.captures import OPEN

dbn = pytest.importorskip("databento_dbn")

TEN = 10 * DOLLAR


def metadata(schema):
    interval = SimpleNamespace(start_date=date(2024, 3, 1), end_date=date(2024, 3, 9), symbol="77")
    return dbn.Metadata(
        dataset="XNYS.PILLAR",
        start=OPEN,
        stype_in=dbn.SType.RAW_SYMBOL,
        stype_out=dbn.SType.INSTRUMENT_ID,
        schema=schema and dbn.Schema.from_str(schema),
        mappings=[SimpleNamespace(raw_symbol="XYZ", intervals=[interval])],
    ).encode()


def mbo(id, time=OPEN):
    return bytes(dbn.MBOMsg(9, 77, time, id, TEN, 5, dbn.Action.ADD, dbn.Side.BID, time, flags=128))


def mbp_1(time=OPEN):
    best = dbn.BidAskPair(bid_px=TEN, ask_px=dbn.UNDEF_PRICE, bid_sz=3, ask_sz=0)
    return bytes(
        dbn.MBP1Msg(9, 77, time, TEN, 3, dbn.Action.ADD, dbn.Side.BID, 0, time, levels=best)
    )


def _status(nanos, action, restricted):
    state = dbn.TriState.YES if restricted else dbn.TriState.NO
    action = getattr(dbn.StatusAction, action)
    time = OPEN + nanos
    return bytes(dbn.StatusMsg(9, 77, time, time, action, is_short_sell_restricted=state))


def _imbalance(kind):
    fields = 9, 77, OPEN, OPEN, TEN, OPEN, 0, 0, 900, 50, kind, dbn.Side.ASK, "~"
    return bytes(dbn.ImbalanceMsg(*fields))


def _statistic(kind):
    return bytes(dbn.StatMsg(9, 77, OPEN, OPEN, OPEN, TEN, 700, getattr(dbn.StatType, kind)))


_DEFINITION = dbn.InstrumentDefMsg(
    *(9, 77, OPEN - 5, OPEN, 1, 1, "XYZ", "", ""),
    dbn.InstrumentClass.STOCK,
    dbn.SecurityUpdateAction.ADD,
    high_limit_price=11 * DOLLAR,
    low_limit_price=9 * DOLLAR,
    min_lot_size_round_lot=40,
)
_ACTIONS = ["PRE_OPEN", "TRADING", "PAUSE", "SSR_CHANGE", "TRADING", "CLOSE"]
_RECORDS = {
    "mbo": [mbo(1)],
    "mbp-1": [mbp_1()],
    "trades": [bytes(dbn.TradeMsg(9, 77, OPEN, TEN, 7, dbn.Action.TRADE, dbn.Side.BID, 0, OPEN))],
    "status": [_status(n, action, n >= 3) for n, action in enumerate(_ACTIONS)],
    "definition": [bytes(_DEFINITION)],
    "imbalance": [_imbalance("M"), _imbalance("R")],
    "statistics": [_statistic(kind) for kind in ("VWAP", "CLOSE_PRICE", "UPPER_PRICE_LIMIT")],
}
FILES = {schema: metadata(schema) + b"".join(records) for schema, records in _RECORDS.items()}
EVERY_RECORD = metadata(None) + b"".join(b"".join(records) for records in _RECORDS.values())
