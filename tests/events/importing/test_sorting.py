"""Order files are put in time order, stably. A feed's sequence is its own."""

import random

import pytest

import ruletape as rt
from ruletape.events.importing import sorting

from support.fix import BUY, log_of
from support.importing import events, imported, table, warnings
from support.logs import events_by_stream

NEWEST_FIRST = """\
time,venue,symbol,event,id,side,qty,price
2024-03-01 10:00:15,XNAS,XYZ,cancel,B2,,,
2024-03-01 10:00:10,XNAS,XYZ,order,B2,buy,100,9.90
2024-03-01 10:00:05,XNAS,XYZ,order,S1,sell,100,10.00
2024-03-01 10:00:00,XNAS,XYZ,order,B1,buy,100,10.05
"""


def at(second, id, **more):
    return {"time": f"2024-03-01T10:00:{second:02}", "id": id, **more}


def test_a_file_with_the_newest_first_replays_as_if_sorted(tmp_path):
    (tmp_path / "a.csv").write_text(NEWEST_FIRST)
    (warning,) = rt.import_files(tmp_path / "log", [tmp_path / "a.csv"]).warnings
    assert "so it was sorted: 3 of its events" in warning
    assert rt.replay_log(tmp_path / "log", out=tmp_path / "out").resting == 0
    fills = [
        (r["order_id"], r["price"], r["record"]) for r in rt.result_rows(tmp_path / "out", "fills")
    ]
    assert sorted(fills) == [("B1", "10.05", 4), ("S1", "10.05", 4)]
    assert rt.verify_log(tmp_path / "log").ok


def test_streams_that_are_each_in_order_need_no_sorting():
    assert warnings(table(at(5, "a"), at(1, "b", symbol="ABC"), at(5, "c"))) == ""


@pytest.mark.parametrize("run", [7, 60, 100_000])
def test_the_sort_is_stable_however_little_fits_in_memory(monkeypatch, run):
    monkeypatch.setattr(sorting, "_RUN_EVENTS", run)
    monkeypatch.setattr(sorting, "_RUN_BATCH_EVENTS", 3)
    draw = random.Random(run)
    rows = [at(draw.randrange(20), str(n), symbol=draw.choice("AB")) for n in range(200)]
    rows += [at(n, f"c{n}", symbol="C") for n in range(5)]
    rows[50]["min_qty"] = 5  # So that a chain changes its schema's version on the way.
    expected = sorted(rows, key=lambda row: (row["symbol"], row["time"]))
    assert [event.id for event in events(table(*rows))] == [row["id"] for row in expected]


@pytest.mark.parametrize("run", [2, 3, 100_000])
def test_orders_are_sorted_in_among_a_feed_that_keeps_its_sequence(monkeypatch, run):
    monkeypatch.setattr(sorting, "_RUN_EVENTS", run)
    feed = [at(second, f"f{n}", event="feed-add") for n, second in enumerate((2, 6, 3, 1, 8))]
    found, report = imported(table(*feed, at(7, "late"), at(4, "early")))
    assert [e.id for e in found.popitem()[1]] == ["f0", "early", "f1", "f2", "f3", "late", "f4"]
    assert "a feed keeps its own sequence" in report.warnings[1]


def test_fix_logs_joined_end_to_end_come_out_in_time_order():
    late, early = (log_of(f"D|11={id}|{BUY}|60=20240301-15:00:0{n}") for id, n in ("B5", "A1"))
    late, early = (part.encode() if isinstance(part, str) else part for part in (late, early))
    assert [event.id for event in events(late + early)] == ["A", "B"]


def test_of_two_sources_the_quote_goes_first_where_in_one_file_it_would_not(tmp_path):
    order, quote = at(2, "B1"), at(2, "", event="quote", bid="10.00", ask="10.05")
    assert [type(event).__name__ for event in events(table(order, quote))] == ["Order", "Quote"]
    for name, row in {"orders": order, "quotes": quote}.items():
        (tmp_path / name).write_text(table(row))
    rt.import_files(tmp_path / "log", [tmp_path / "orders", tmp_path / "quotes"])
    (merged,) = events_by_stream(tmp_path / "log").values()
    assert [type(event).__name__ for event in merged] == ["Quote", "Order"]
