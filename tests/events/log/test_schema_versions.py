"""A log that the first release wrote takes events of version 2, in either store."""

import shutil
from pathlib import Path

import pytest

import ruletape
from ruletape.schemas import records

from support.logs import events_by_stream

FORMAT_1 = Path(__file__).parents[2] / "fixtures" / "format-1"
HEADER = "time,venue,symbol,event,id,side,qty,price,stp,sessions,status,kind,trade_id,firm\n"
PLAIN = "2024-03-04T09:00:00,XASE,NEW,order,A,buy,100,10.00,,,,,,\n"
LATER = """\
2024-03-04T09:00:01,XASE,NEW,order,B,buy,100,10.00,newest,early core,,,,
2024-03-04T09:00:02,XASE,NEW,short-sales,,,,,,,restricted,,,
2024-03-04T09:00:03,XASE,NEW,imbalance,,sell,500,,,,,open,,
2024-03-04T09:00:04,XASE,NEW,execution,A,,100,10.00,,,,,T1,
2024-03-04T09:00:05,XASE,NEW,cancel-all,,,,,,,,,,F
2024-03-04T09:00:06,XASE,NEW,cancel,B,,,,,,,,,
"""
NINE = 1_709_560_800 * 10**9
EVENTS = [
    records.Order(NINE, "A", "buy", 100, 10**10),
    records.Order(NINE + 10**9, "B", "buy", 100, 10**10, stp="newest", sessions=("early", "core")),
    records.ShortSales(NINE + 2 * 10**9, "restricted"),
    records.RecordedImbalance(NINE + 3 * 10**9, "open", "sell", 500),
    records.Execution(NINE + 4 * 10**9, "A", 100, 10**10, trade_id="T1"),
    records.CancelAll(NINE + 5 * 10**9, "F"),
    records.Cancel(NINE + 6 * 10**9, "B"),
]
STREAM = "XASE/2024-03-04/NEW"


def add(log, tmp_path, text):
    (tmp_path / "new.csv").write_text(HEADER + text)
    return ruletape.import_files(log, [tmp_path / "new.csv"])


@pytest.mark.parametrize("store", ["file", "kafka"])
def test_a_released_log_takes_version_2_and_keeps_its_root(store, tmp_path, request):
    log = shutil.copy(FORMAT_1 / "log.db", tmp_path)
    before = events_by_stream(log)
    if store == "kafka":
        ruletape.copy_log(log, log := request.getfixturevalue("broker").url())
    add(log, tmp_path, PLAIN + LATER)
    assert events_by_stream(log) == before | {STREAM: EVENTS}
    found = ruletape.verify_log(log, (FORMAT_1 / "root.txt").read_text())
    assert (found.ok, found.events, found.root_covers) == (True, 21 + 7, found.sources - 1)


def test_a_file_that_uses_nothing_new_gives_the_released_root(tmp_path):
    ruletape.import_files(tmp_path / "log.db", [FORMAT_1 / "events.csv"])
    root = (FORMAT_1 / "root.txt").read_text().strip()
    assert ruletape.verify_log(tmp_path / "log.db").root == root


@pytest.mark.parametrize("suffix", ["csv", "jsonl", "avro"])
def test_version_2_survives_an_export(tmp_path, suffix):
    add(tmp_path / "log.db", tmp_path, PLAIN + LATER)
    ruletape.export_log(tmp_path / "log.db", tmp_path / f"out.{suffix}")
    ruletape.import_files(tmp_path / "again.db", [tmp_path / f"out.{suffix}"])
    assert events_by_stream(tmp_path / "again.db") == {STREAM: EVENTS}


def test_a_file_that_grows_across_the_versions_adds_only_its_tail(tmp_path):
    lines = (PLAIN + LATER).splitlines(keepends=True)
    for count in (1, 3, 7):
        add(tmp_path / "log.db", tmp_path, "".join(lines[:count]))
    assert events_by_stream(tmp_path / "log.db") == {STREAM: EVENTS}


def test_what_version_1_held_without_its_details_is_not_doubled(tmp_path):
    marked = LATER.splitlines(keepends=True)[0]
    add(tmp_path / "log.db", tmp_path, PLAIN + marked.replace("newest,early core", ","))
    report = add(tmp_path / "log.db", tmp_path, PLAIN + LATER)
    assert report.events == 5
    assert "lacks details" in " ".join(report.sources[0].warnings)
