"""What the first release wrote from `events.csv` must always open, whole. Never regenerate it."""

import shutil
from pathlib import Path

import pytest

import ruletape

from support.histories import columns
from support.logs import events_by_stream

CHANGE = "SR-NYSEAMER-2023-56"


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(Path(__file__).parents[1] / "fixtures" / "format-1", tmp_path / "stored")


def test_the_log_verifies_against_its_root(stored):
    root = (stored / "root.txt").read_text().strip()
    found = ruletape.verify_log(stored / "log.db", root)
    assert (found.ok, found.root, found.events) == (True, root, 21)


@pytest.mark.parametrize("file", ["events.csv", "events.avro"])
def test_the_log_and_its_export_hold_every_event(stored, file):
    ruletape.import_files(stored / "fresh.db", [stored / file])
    assert events_by_stream(stored / "log.db") == events_by_stream(stored / "fresh.db")


def test_the_log_knows_its_source_and_takes_another(stored):
    (stored / "more.csv").write_text("time,venue,symbol,event\n2024-03-04T10:00,XNAS,DEF,clock\n")
    report = ruletape.import_files(stored / "log.db", [stored / "events.csv", stored / "more.csv"])
    assert report.events == 1
    assert ruletape.verify_log(stored / "log.db", (stored / "root.txt").read_text().strip()).ok


def test_the_results_show_their_rows(stored):
    fills = columns(stored / "results.db", "fills", "version", "order_id", "qty", "price", "fee")
    assert [fill for fill in fills if fill[1] in ("B1", "R1", "M1", "2")] == [
        ("old", "B1", 100, "10.01", "-0.16"),
        ("new", "R1", 100, "10.02", "-0.16"),
        ("old", "2", 40, "30.01", None),
        ("new", "2", 40, "30.01", None),
        ("old", "M1", 300, "20.00", None),
        ("new", "M1", 300, "20.00", None),
    ]
    first = columns(stored / "results.db", "differences", "order_id", "firm", "cause", "filing")[0]
    assert first == ("R1", "Société", "direct", CHANGE)


def test_the_results_can_be_brought_up_to_date(stored):
    before = columns(stored / "results.db", "fills", "version", "order_id", "qty", "price")
    ruletape.diff_log(stored / "log.db", change=CHANGE, out=stored / "results.db")
    assert columns(stored / "results.db", "fills", "version", "order_id", "qty", "price") == before


def test_the_bundle_checks(stored):
    root = (stored / "root.txt").read_text().strip()
    assert ruletape.check_bundle(stored / "bundle.zip", key=stored / "public.pem", root=root).ok
