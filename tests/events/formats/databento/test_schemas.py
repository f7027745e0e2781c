"""Each schema in each encoding, as Databento's own transcoder writes them."""

import json
from io import BytesIO

import pytest

from ruletape.errors import InputError
from ruletape.events.formats import databento
from ruletape.schemas.records import (
    Bands,
    Close,
    FeedAdd,
    FeedTrade,
    Instrument,
    Quote,
    RecordedImbalance,
    ShortSales,
    Status,
)
from ruletape.units import DOLLAR

from support.captures import OPEN
from support.dbn import FILES, TEN, dbn, mbo, mbp_1, metadata
from support.feeds import read
from support.importing import imported

EVENTS = {
    "mbo": [FeedAdd(OPEN, "1", "buy", 5, TEN)],
    "mbp-1": [Quote(OPEN, TEN, None, 3, None)],
    "trades": [FeedTrade(OPEN, 7, TEN, "sell")],
    "status": [
        Status(OPEN + 1, "open"),
        Status(OPEN + 2, "halted"),
        ShortSales(OPEN + 3, "restricted"),
        Status(OPEN + 4, "open"),
    ],
    "definition": [Instrument(OPEN, 40), Bands(OPEN, 9 * DOLLAR, 11 * DOLLAR)],
    "imbalance": [
        RecordedImbalance(OPEN, "open", "sell", 50, 900, TEN),
        RecordedImbalance(OPEN, "regulatory", "sell", 50, 900, TEN),
    ],
    "statistics": [Close(OPEN, 700, TEN), Bands(OPEN, None, TEN)],
}


def transcoded(data, encoding, pretty):
    file = BytesIO()
    kind = dbn.Encoding.from_str(encoding)
    transcoder = dbn.Transcoder(file, kind, dbn.Compression.NONE, pretty, pretty, map_symbols=True)
    transcoder.write(data)
    transcoder.flush()
    return file.getvalue()


@pytest.mark.parametrize("schema", EVENTS)
@pytest.mark.parametrize(
    ("encoding", "pretty"), [("dbn", 0), ("csv", 0), ("csv", 1), ("json", 0), ("json", 1)]
)
def test_every_encoding_gives_the_same_events(schema, encoding, pretty):
    data = FILES[schema] if encoding == "dbn" else transcoded(FILES[schema], encoding, bool(pretty))
    assert imported(data)[0] == {"XNYS/2024-03-01/XYZ": EVENTS[schema]}


def test_json_may_be_indented_in_an_array_or_noisy():
    line = transcoded(FILES["mbo"], "json", True).decode()
    record = json.loads(line)
    noisy = line.replace('"10.000000000"', "10.000000000000002")
    for text in (json.dumps(record, indent=2), json.dumps([record], indent=1), f"[{line}]", noisy):
        assert list(imported(text)[0].values()) == [EVENTS["mbo"]]


def test_a_cut_off_or_broken_line_of_json_is_named():
    line = transcoded(FILES["mbo"], "json", True)
    with pytest.raises(InputError, match=f"byte {len(line)}; --allow-truncated"):
        read(databento, "data", line + line[:40])
    assert read(databento, "data", line + line[:40], allow_truncated=True).events == EVENTS["mbo"]
    with pytest.raises(InputError, match="row 2: it is not a JSON record"):
        read(databento, "data", line + line[:40] + b"\n" + line + line)


def test_the_same_letter_is_another_auction_on_nasdaq():
    data = transcoded(FILES["imbalance"], "json", True).replace(b'id":9', b'id":2')
    assert read(databento, "data", data.replace(b'"M"', b'"O"')).events[0].kind == "open"
    data = transcoded(FILES["imbalance"], "json", True).replace(b'"M"', b'"O"')
    assert read(databento, "data", data).events[0].kind == "early-open"


def test_a_live_sessions_subscriptions_may_be_on_different_days():
    data = metadata(None) + mbo(1) + mbp_1(OPEN + 86_400 * 10**9) + mbo(2, OPEN + 5)
    streams = read(databento, "live", data).streams
    assert [[type(event) for event in events] for events in streams.values()] == [
        [FeedAdd, FeedAdd],
        [Quote],
    ]


def test_a_venues_own_best_prices_are_not_its_away_market():
    reading = read(databento, "live", metadata(None) + mbp_1() + mbo(1) + mbp_1(OPEN + 1))
    assert reading.events == [*EVENTS["mbp-1"], Quote(OPEN), *EVENTS["mbo"]]
