"""An examiner who has nothing but the bundle can ask it all that its log could answer."""

import shutil
from pathlib import Path

import pytest

import ruletape

from support.bundles import HEADER, SOURCES, edited_database, members_of, rehashed, repacked
from support.tampering import flipped

FORMAT_1 = Path(__file__).parents[2] / "fixtures" / "format-1"
NICKEL = '[XNAS]\nallocation = "pro-rata"\nticks.below = "0.05"\n'


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    """XYZ alone, under an overlay. The overlay and the log are gone."""
    maker, bundle = tmp_path_factory.mktemp("maker"), tmp_path_factory.mktemp("examiner") / "b.zip"
    for name, rows in SOURCES.items():
        (maker / name).write_text(HEADER + rows)
    (maker / "mine.toml").write_text(NICKEL)
    ruletape.import_files(maker / "log.db", [maker / name for name in SOURCES])
    chosen = ruletape.Selection(symbols=("XYZ",))
    new = f"historic,{maker / 'mine.toml'}"
    ruletape.create_bundle(maker / "log.db", bundle, old="historic", new=new, selection=chosen)
    shutil.rmtree(maker)
    return bundle


def test_it_serves_as_results(bundle):
    # C's 200 all go to A by time; pro rata gives A 150 and B 50.
    rows = ruletape.result_rows(bundle, "fills")
    made = [(r["version"], r["order_id"], r["qty"]) for r in rows if r["contra_id"] == "C"]
    assert made == [("old", "A", 200), ("new", "A", 150), ("new", "B", 50)]
    (row,) = ruletape.query_results(
        bundle, "SELECT sum(qty) AS qty FROM fills WHERE version = 'new'"
    )
    assert row == {"qty": 600}


def test_it_serves_as_a_log_under_its_own_rulebooks(cli, bundle):
    found = ruletape.check_bundle(bundle)
    assert [ruletape.replay_log(bundle, rules).digest for rules in (None, "new")] == found.digests
    assert ruletape.replay_log(bundle, found.rules[1]).digest == found.digests[1]
    told = cli("explain", bundle, "B").stdout
    assert "mine.toml" in told and "Sells 50" in told
    *_, last = ruletape.book_states(bundle, "XYZ", rules="new")
    assert last.asks == [(10_010_000_000, 100)]


def test_it_gives_only_its_own_streams_under_the_whole_logs_root(cli, bundle, tmp_path):
    assert ruletape.export_log(bundle, tmp_path / "events.csv") == 5
    assert "SECRET" not in (tmp_path / "events.csv").read_text()
    root = ruletape.check_bundle(bundle).root
    assert ruletape.verify_log(bundle, root).ok
    assert "cannot show" in cli("verify", bundle, "--root", "0" * 64, status=2).stderr


def test_it_cannot_be_written_to_copied_or_bundled(cli, bundle, tmp_path):
    (tmp_path / "more.csv").write_text(HEADER + SOURCES["late.csv"])
    before = bundle.read_bytes()
    cli("import", bundle, tmp_path / "more.csv", status=2)
    cli("replay", bundle, "--out", bundle, status=2)
    cli("copy", bundle, tmp_path / "copy.db", status=2)
    cli("bundle", "create", bundle, tmp_path / "again.zip", status=2)
    assert bundle.read_bytes() == before


def test_a_changed_record_stops_whatever_reads_it(cli, bundle, tmp_path):
    members = members_of(bundle)
    members["records.bin"] = flipped(members["records.bin"], -3)
    cli("replay", repacked(tmp_path / "b.zip", rehashed(members)), status=1)


def test_none_of_the_makers_sql_is_run(bundle, tmp_path):
    members = members_of(bundle)
    script = "DROP VIEW fills; CREATE VIEW fills AS SELECT 1"
    members["results.db"] = edited_database(members["results.db"], script)
    forged = repacked(tmp_path / "b.zip", rehashed(members))
    assert [*ruletape.result_rows(forged, "fills")] == [*ruletape.result_rows(bundle, "fills")]


def test_an_overlay_reads_as_one(cli, bundle):
    printed = cli("bundle", "check", bundle).stdout
    assert "ticks.below is 0.05, not 0.0001" in printed
    assert "NOT the ones" not in printed and "held as" not in printed


def test_the_first_releases_bundle_has_no_departures_and_can_be_explained():
    found = ruletape.check_bundle(FORMAT_1 / "bundle.zip")
    assert (found.rulebooks_shipped, found.rulebook_departures) == (True, [])
    assert any("is only in this release" in line for line in found.release_differences)
    assert ruletape.explain_order(FORMAT_1 / "bundle.zip", "R1").rules == found.rules


@pytest.mark.parametrize(
    ("script", "is_sound"),
    [
        ("UPDATE differences_labels SET cause = 'direct'", True),
        ("UPDATE resting_rows SET id = id + 5000", True),
        ("UPDATE fills_data SET qty = qty + 1", False),
        ("UPDATE fills_labels SET rule = 'another'", False),
        ("DELETE FROM rejects_rows", False),
        ("DROP VIEW fills; CREATE VIEW fills AS SELECT 1", False),
    ],
)
def test_in_an_old_bundle_only_corrected_rows_may_differ(script, is_sound, tmp_path):
    members = members_of(FORMAT_1 / "bundle.zip")
    members["results.db"] = edited_database(members["results.db"], script)
    found = ruletape.check_bundle(repacked(tmp_path / "b.zip", rehashed(members)))
    assert found.ok == is_sound
    assert "differences" not in script or any("causes" in text for text in found.corrections)
