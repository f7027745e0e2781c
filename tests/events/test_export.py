import csv
import io
import json
import re
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import fastavro
import pytest
import zstandard
from hypothesis import given, settings
from hypothesis import strategies as st

from ruletape.errors import InputError, IntegrityError
from ruletape.events.export import export_log
from ruletape.events.importing.files import import_files
from ruletape.schemas import records as r
from ruletape.spreadsheet import guard, unguard

from support.fix import BUY, log_of
from support.importing import OPEN_NS, events, imported, refusal
from support.logs import append_events, events_by_stream

SUFFIXES = ("avro", "csv", "jsonl", "parquet")
CALL = "XYZ241220C00050000"
AWKWARD = ["=cmd()", "'=x", "''@", " a ", "NULL", '="7"', '\'"a"', "1.0", "1.5E+10", "a;=b", "-1"]

ids = (
    st.sampled_from(AWKWARD)
    | st.text("'\"=+-@;,\\ \t\r\n\0\xa0\ufeff\u2028#a1", min_size=1, max_size=6)
    | st.text(min_size=1, max_size=6)
)
money = st.integers(-(10**18) + 1, 10**18 - 1) | st.sampled_from([1_234_000_000, 10**12])
counts = st.integers(1, 10**12 - 1)
VALUES = {
    # Across the hour that came twice on 3 November 2024.
    "time_ns": st.integers(1_730_600_000 * 10**9, 1_730_620_000 * 10**9),
    "series": st.sampled_from(["", CALL]),
    "side": st.sampled_from(r.SIDE_VALUES),
    "tif": st.sampled_from(r.TIME_IN_FORCE_VALUES),
    "status": st.sampled_from(r.TRADING_STATUS_VALUES),
    "index": st.sampled_from([None, *r.INDEX_VALUES]),
    "ticks": st.sampled_from([None, *r.TICKS_VALUES]),
    "flags": st.lists(st.sampled_from(r.FLAG_VALUES), max_size=3).map(tuple),
    "legs": st.lists(st.builds(r.Leg, st.integers(-3, 3), st.just(CALL)), max_size=2).map(tuple),
    "stp": st.sampled_from([None, *r.SELF_TRADE_VALUES]),
    "sessions": st.lists(st.sampled_from(r.SESSION_VALUES), max_size=3).map(tuple),
    "kind": st.sampled_from(r.IMBALANCE_KIND_VALUES),
    "origin": st.sampled_from(r.ORIGIN_VALUES),
    "lower": st.sampled_from([None, 1]),
    "paired": counts,
    "qty": counts,
    "price": money,
    **dict.fromkeys(("id", "new_id"), ids),
    **dict.fromkeys(("capacity", "contra_capacity"), st.sampled_from(r.CAPACITY_VALUES)),
    **dict.fromkeys(("snapshot", "auction", "more", "routed"), st.booleans()),
    **dict.fromkeys(("display", "bid_qty", "ask_qty", "round_lot", "min_qty"), st.none() | counts),
    **dict.fromkeys(("discretion", "bid", "ask", "fee", "prior_close"), st.none() | money),
    **dict.fromkeys(("upper", "reference_price"), st.none() | counts),
}
SPECIAL = {
    r.Order: {"price": st.none() | money, "series": st.just("")},
    r.Cross: {"series": st.just("")},
    r.Replace: {
        "qty": st.sampled_from([None, 0, 5]),
        "price": st.none() | money,
        "restates": st.just(True),
    },
    r.FeedCancel: {"qty": st.integers(0, 1)},
    r.FeedTrade: {"side": st.sampled_from([None, "sell"])},
    r.CancelAll: {"firm": ids, "tif": st.sampled_from([None, "day"])},
    r.ShortSales: {"status": st.sampled_from(r.SHORT_SALE_STATUS_VALUES)},
    r.Close: {"flags": st.sampled_from([(), r.CLOSE_FLAG_VALUES])},
}
KINDS = [kind for kind in vars(r).values() if "series" in getattr(kind, "FIELDS", ())]
KINDS.remove(r.Leg)


def event_of(kind):
    fields = {name: VALUES.get(name, st.just("") | ids) for name in kind.FIELDS}
    return st.fixed_dictionaries(fields | SPECIAL.get(kind, {})).map(lambda values: kind(**values))


@settings(max_examples=60)
@given(st.tuples(*map(event_of, KINDS)), st.sampled_from(["=A", "EUR/USD", "NA"]))
def test_an_export_imports_as_exactly_the_same_merged_events(drawn, other_root):
    drawn = sorted(drawn, key=lambda event: event.time_ns)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        append_events(folder / "log", [("XNYS", "XYZ", event) for event in drawn[::2]], "one")
        rows = [("XNYS", "XYZ", event) for event in drawn[1::2]]
        append_events(folder / "log", [*rows, ("IEXG", other_root, r.Clock(OPEN_NS))], "two")
        for suffix in SUFFIXES:
            assert export_log(folder / "log", folder / f"out.{suffix}") == len(KINDS) + 1
            assert import_files(folder / suffix, [folder / f"out.{suffix}"]).warnings == []
            assert events_by_stream(folder / suffix) == events_by_stream(folder / "log")


@given(ids)
def test_a_guard_stops_formulas_and_can_be_undone(text):
    assert not guard(text).lstrip().startswith(("=", "+", "-", "@"))
    assert unguard(guard(text)) == text


@pytest.fixture
def log(tmp_path):
    rows = [("XNYS", "XYZ", r.Order(OPEN_NS, "A", "buy", 5, 10**7, firm)) for firm in AWKWARD]
    fill = r.Execution(OPEN_NS, "A", 5, 10**7, fee=-(10**6), sender="S")
    append_events(tmp_path / "log", [*rows, ("IEXG", "ABC", fill)])
    return tmp_path / "log"


def test_csv_text_cannot_run_in_a_spreadsheet_and_numbers_stay_numbers(log, tmp_path):
    export_log(log, tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert (rows[0]["fee"], rows[1]["firm"]) == ("-0.001", "'=cmd()")
    assert not [row for row in rows if re.search(r"(^|;)\s*[=+\-@]", row["firm"])]


def test_the_command_writes_the_selected_streams_as_json(cli, log, tmp_path):
    result = cli("export", log, tmp_path / "out.jsonl", "--venue", "iexg", "--json")
    assert json.loads(result.stdout)["events"] == 1
    assert json.loads((tmp_path / "out.jsonl").read_text()) == {
        **{"time": "2024-03-01T09:30:00-05:00", "venue": "IEXG", "symbol": "ABC"},
        **{"event": "execution", "id": "A", "qty": 5, "price": "0.01", "fee": "-0.001"},
        "sender": "S",
    }


@pytest.mark.parametrize("codec", ["null", "deflate"])
def test_avro_is_an_ordinary_container_both_ways(codec, log, tmp_path):
    export_log(log, tmp_path / "out.avro")
    with (tmp_path / "out.avro").open("rb") as file:
        reader = fastavro.reader(file, return_record_name=True)
        found = list(reader)
    assert (found[0]["symbol"], found[0]["body"][1]["fee"]) == ("ABC", -(10**6))
    with (tmp_path / "theirs").open("wb") as file:
        fastavro.writer(file, reader.writer_schema, found, codec, sync_interval=1)
    data = (tmp_path / "theirs").read_bytes()
    assert imported(data)[0] == events_by_stream(log)
    assert "cut off" in refusal(data[:-3])
    assert len(events(data[:-3], allow_truncated=True)) == len(found) - 1


def test_avro_blocks_may_be_zstandard_but_may_not_expand_without_limit(log, tmp_path):
    export_log(log, tmp_path / "out.avro")
    data = (tmp_path / "out.avro").read_bytes()
    marker = data[-16:]
    header, block, _ = data.split(marker)
    header = header.replace(b"\x08null", b"\x12zstandard")
    records = fastavro.schemaless_reader(io.BytesIO(block[1:]), "bytes")

    def container(content):
        packed = io.BytesIO()
        fastavro.schemaless_writer(packed, "bytes", zstandard.compress(content))
        return header + marker + block[:1] + packed.getvalue() + marker

    assert imported(container(records))[0] == events_by_stream(log)
    assert "limit" in refusal(container(bytes(65_000_000)))


def test_an_export_never_overwrites_a_log(log, tmp_path):
    before = log.read_bytes()
    (tmp_path / "link.csv").symlink_to(log)
    with pytest.raises(InputError, match="left alone"):
        export_log(log, tmp_path / "link.csv")
    with pytest.raises(InputError, match="must end in"):
        export_log(log, log)
    assert log.read_bytes() == before


def test_a_failed_export_leaves_the_old_file_and_nothing_else(log, tmp_path):
    (tmp_path / "out.csv").write_text("old")
    with closing(sqlite3.connect(log)) as db, db:
        db.execute("DELETE FROM batches WHERE stream LIKE 'XNYS%'")
    with pytest.raises(IntegrityError):
        export_log(log, tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text() == "old"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["log", "out.csv"]


def test_an_order_and_its_drop_copy_are_exported_and_counted_once(tmp_path):
    (tmp_path / "orders").write_bytes(log_of(f"D|11=A|{BUY}"))
    (tmp_path / "copy").write_bytes(log_of("0", f"8|11=A|37=1|17=1|150=0|{BUY}"))
    for name in ("orders", "copy"):
        assert import_files(tmp_path / "both", [tmp_path / name]).events == 1
    assert export_log(tmp_path / "both", tmp_path / "out.jsonl") == 1
    assert len((tmp_path / "out.jsonl").read_text().splitlines()) == 1
