"""What release 1.1 stored must always open, whole. Never regenerate it.

The log has `events.csv`, a file that was withdrawn, and the audit tutorial's drop copy and feed.
"""

import shutil
from pathlib import Path

import pytest

import ruletape

from support.histories import columns
from support.logs import events_by_stream

FINGERPRINTS = {
    "event-v2": "973e1a396e8d5e1a",
    "batch-v2": "46a4679a9d429cd0",
    "withdrawal": "54057180b2f5b433",
    "alterations": "c212d67754acc409",
    "incidents": "775f389483139ccb",
}


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(Path(__file__).parents[1] / "fixtures" / "format-2", tmp_path / "stored")


def test_its_schemas_never_change():
    assert {
        name: ruletape.avro_schemas(name)[0].fingerprint for name in FINGERPRINTS
    } == FINGERPRINTS


def test_the_log_verifies_and_keeps_its_withdrawal(stored):
    found = ruletape.verify_log(stored / "log.db", (stored / "root.txt").read_text())
    assert (found.ok, found.events) == (True, 11 + 1 + 4 + 8)
    withdrawn = [
        source.name for source in ruletape.list_sources(stored / "log.db") if source.withdrawn
    ]
    assert withdrawn == ["wrong.csv"]


@pytest.mark.parametrize("file", ["events.csv", "events.avro"])
def test_the_log_and_its_export_hold_every_event(stored, file):
    ruletape.import_files(stored / "fresh.db", [stored / file])
    fresh, held = events_by_stream(stored / "fresh.db"), events_by_stream(stored / "log.db")
    assert sum(map(len, fresh.values())) == {"events.csv": 11, "events.avro": 23}[file]
    assert fresh == {stream: held[stream] for stream in fresh}


@pytest.mark.parametrize("results", ["results.db", "diff.zip"])
def test_a_diff_shows_its_rows(stored, results):
    """The open matches M1 with L1. As an ALO, R1 rests behind S1 and so trades with nobody."""
    fills = columns(stored / results, "fills", "version", "order_id", "qty", "price")
    assert [fill for fill in fills if fill[1] in ("M1", "R1")] == [
        ("old", "M1", 200, "10.00"),
        ("old", "R1", 100, "10.02"),
        ("old", "R1", 100, "10.02"),
        ("new", "M1", 200, "10.00"),
    ]
    assert columns(stored / results, "alterations", "order_id", "key") == [("R1", "flow.adopt")]


@pytest.mark.parametrize("results", ["audit.db", "audit.zip"])
def test_an_audit_shows_its_incidents(stored, results):
    assert columns(stored / results, "incidents", "kind", "dollars") == [
        ("out-of-turn", "2003.00"),
        ("wrong-fee", "0.50"),
    ]


@pytest.mark.parametrize("bundle", ["diff.zip", "audit.zip"])
def test_the_bundles_check(stored, bundle):
    root = (stored / "root.txt").read_text().strip()
    found = ruletape.check_bundle(stored / bundle, key=stored / "public.pem", root=root)
    assert (found.fault, found.signature, len(found.withdrawn)) == (None, "valid", 1)
