import sys
from datetime import date
from types import SimpleNamespace

import pytest

from ruletape.errors import InputError
from ruletape.events.formats import databento
from ruletape.schemas.records import FeedAdd, Quote
from ruletape.units import DOLLAR, SECOND

from support.feeds import read

dbn = pytest.importorskip("databento_dbn")

OPEN = 1709562600 * SECOND  # 2024-03-04 14:30 UTC.
DAY = 86_400 * SECOND
TEN = 10 * DOLLAR
ADD = FeedAdd(OPEN, "1", "buy", 5, TEN)


def metadata(schema="mbo", version=3, mappings=(("XYZ", 77, 4),)):
    def mapping(symbol, id, day):
        start, end = date(2024, 3, day), date(2024, 3, day + 1)
        interval = SimpleNamespace(start_date=start, end_date=end, symbol=str(id))
        return SimpleNamespace(raw_symbol=symbol, intervals=[interval])

    return dbn.Metadata(
        dataset="XNYS.PILLAR",
        start=OPEN,
        stype_in=dbn.SType.RAW_SYMBOL,
        stype_out=dbn.SType.INSTRUMENT_ID,
        schema=schema and dbn.Schema.from_str(schema),
        mappings=[mapping(*one) for one in mappings],
        version=version,
    ).encode()


def add(id=1, time=OPEN, publisher=9):
    action, side = dbn.Action.ADD, dbn.Side.BID
    return bytes(dbn.MBOMsg(publisher, 77, time, id, TEN, 5, action, side, time + 9, flags=128))


def quote(schema):
    fields = {"publisher_id": 9, "instrument_id": 77, "ts_event": OPEN, "ts_recv": OPEN + SECOND}
    fields |= {"price": TEN, "size": 1, "side": dbn.Side.NONE}
    pair = dbn.ConsolidatedBidAskPair if "cb" in schema or "cm" in schema else dbn.BidAskPair
    levels = pair(bid_px=TEN, ask_px=dbn.UNDEF_PRICE, bid_sz=3, ask_sz=0)
    rtype = dbn.RType.from_schema(dbn.Schema.from_str(schema))
    if schema in ("mbp-1", "tbbo"):
        return dbn.MBP1Msg(**fields, action=dbn.Action.ADD, depth=0, levels=levels)
    if schema == "mbp-10":
        return dbn.MBP10Msg(**fields, action=dbn.Action.ADD, depth=0, levels=[levels] * 10)
    if schema in ("cmbp-1", "tcbbo"):
        return dbn.CMBP1Msg(int(rtype), **fields, action=dbn.Action.ADD, levels=levels)
    return (dbn.CBBOMsg if "cb" in schema else dbn.BBOMsg)(int(rtype), **fields, levels=levels)


def load(data, **options):
    return read(databento, "data.dbn", data, **options)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_every_version_gives_the_same_events(version):
    data = metadata(version=version) + add()
    assert databento.recognises("anything", data)
    assert load(data).streams == {"XNYS/2024-03-04/XYZ": [ADD]}


@pytest.mark.parametrize("schema", ["mbp-1", "tbbo", "mbp-10", "cmbp-1", "tcbbo"])
def test_best_prices_are_quotes_at_the_venues_time(schema):
    events = load(metadata(schema) + bytes(quote(schema))).events
    assert events == [Quote(OPEN, TEN, None, 3, None)]


@pytest.mark.parametrize("schema", ["bbo-1s", "bbo-1m", "cbbo-1s", "cbbo-1m"])
def test_sampled_prices_are_quotes_at_the_end_of_their_interval(schema):
    events = load(metadata(schema) + bytes(quote(schema))).events
    assert events == [Quote(OPEN + SECOND, TEN, None, 3, None)]


def test_an_instrument_id_means_another_symbol_on_another_day():
    data = metadata(mappings=[("XYZ", 77, 4), ("ABC", 77, 5)]) + add() + add(2, OPEN + DAY)
    assert list(load(data).streams) == ["XNYS/2024-03-04/XYZ", "XNYS/2024-03-05/ABC"]


def test_a_live_session_names_its_symbols_among_the_records():
    raw = dbn.SType.RAW_SYMBOL
    mapping = dbn.SymbolMappingMsg(9, 77, OPEN, raw, "ALL_SYMBOLS", raw, "XYZ", OPEN, OPEN + DAY)
    other = dbn.OHLCVMsg(0x20, 9, 77, OPEN, TEN, TEN, TEN, TEN, 5)
    reading = load(metadata(None, mappings=()) + bytes(mapping) + bytes(other) + add())
    assert reading.streams == {"XNYS/2024-03-04/XYZ": [ADD]}
    assert reading.events[0].record == 3
    assert reading.warnings[0].endswith("1 of rtype 32")


def test_the_dataset_names_the_venue_of_an_unknown_publisher():
    assert list(load(metadata() + add(publisher=9999)).streams) == ["XNYS/2024-03-04/XYZ"]


def test_records_are_whole_across_blocks():
    events = load(metadata() + b"".join(add(id) for id in range(6000))).events
    assert [event.id for event in events] == [str(id) for id in range(6000)]


def test_another_schema_is_refused():
    with pytest.raises(InputError, match="the schema is ohlcv-1m; only mbo"):
        load(metadata("ohlcv-1m"))


def test_a_cut_off_record_is_refused_unless_allowed():
    whole = metadata() + add()
    with pytest.raises(InputError, match=f"byte {len(whole)}; --allow-truncated"):
        load(whole + add(2)[:-1])
    reading = load(whole + add(2)[:-1], allow_truncated=True)
    assert (reading.events, reading.details["truncated"]) == ([ADD], str(len(whole)))
    with pytest.raises(InputError, match="cut off at byte 50, before any record"):
        load(whole[:50], allow_truncated=True)


def test_a_record_of_the_wrong_size_is_named():
    whole = metadata() + add()
    with pytest.raises(InputError, match=rf"record 2 \(byte {len(whole)}\)"):
        load(whole + b"\x05" + add()[1:])


def test_a_missing_extra_is_named(monkeypatch):
    data = metadata() + add()
    monkeypatch.setitem(sys.modules, "databento_dbn", None)
    with pytest.raises(InputError, match=r"pip install 'ruletape\[databento\]'"):
        load(data)
