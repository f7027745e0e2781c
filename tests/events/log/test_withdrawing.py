"""`sources`, `withdraw` and `import --dry-run`, and what every reader makes of a withdrawal."""

import io
import json

import fastavro
import pytest

import ruletape as rt
from ruletape.events.log import withdrawal
from ruletape.events.log.log import Log
from ruletape.schemas import catalog
from ruletape.schemas.batches import UnknownSchema, decode_seal

from support.importing import orders_csv, table
from support.logs import events_by_stream

BLOTTER = """\
time,venue,symbol,event,id,firm,side,qty,price,tif,flags,bid,ask
2024-03-15T09:30:00,IEXG,XYZ,quote,,,,,,,,1210.00,1210.05
2024-03-15T09:30:00.25,IEXG,XYZ,order,A1,Alfa,buy,1300,1210.01,day,,,
2024-03-15T09:30:01,IEXG,XYZ,order,A2,Beta,buy,200,1210.02,day,post-only,,
2024-03-15T09:30:02,IEXG,XYZ,order,B1,Gamma,sell,400,1210.01,ioc,,,
2024-03-15T09:30:03,IEXG,XYZ,cancel,A1,,,,,,,,
"""
EDITED = BLOTTER.replace("Gamma", "Gama")


@pytest.fixture
def log(tmp_path):
    return str(tmp_path / "log")


@pytest.fixture
def add(tmp_path):
    def imported(log, data, name="blotter.csv", dry_run=False, **options):
        (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return rt.import_files(log, [tmp_path / name], rt.ImportOptions(**options), dry_run=dry_run)

    return imported


@pytest.mark.parametrize("store", ["file", "kafka"])
def test_a_second_copy_is_counted_and_can_be_withdrawn(request, store, log, add, cli, tmp_path):
    if store == "kafka":
        log = request.getfixturevalue("broker").url() + "?partitions=2"
    first = add(log, BLOTTER)
    alone = rt.replay_log(log)
    tried = add(log, EDITED, "edited.csv", dry_run=True)
    assert (tried.events, tried.root, len(rt.list_sources(log))) == (5, first.root, 1)
    second = add(log, EDITED, "edited.csv")
    assert second.sources == tried.sources and second.sources[0].doubled_events == 4
    assert "4 of its 5 events are already in the log, from blotter.csv" in second.warnings[0]
    assert rt.replay_log(log, out=tmp_path / "results").volume == 800

    assert "Withdrew source 2" in cli("withdraw", log, "edited.csv", "--reason", "a copy").stdout
    after = rt.replay_log(log, out=tmp_path / "results")
    assert (after.volume, after.digest) == (400, alone.digest)
    assert rt.export_log(log, tmp_path / "out.csv") == 5
    listed = json.loads(cli("sources", log, "--json").stdout)["sources"]
    assert [(s["source"], s["events"], s["withdrawn"], s["reason"]) for s in listed] == [
        (1, 5, False, None),
        (2, 5, True, "a copy"),
    ]
    assert [rt.verify_log(log, report.root).root_covers for report in (first, second)] == [1, 2]
    assert "edited.csv, was withdrawn: a copy" in cli("verify", log).stdout
    rt.copy_log(log, tmp_path / "copy")
    assert rt.verify_log(tmp_path / "copy") == rt.verify_log(log)


def test_a_dry_run_makes_no_log(cli, log, tmp_path):
    (tmp_path / "a.csv").write_text(BLOTTER)
    assert "Would add 5 events" in cli("import", log, tmp_path / "a.csv", "--dry-run").stdout
    assert [path.name for path in tmp_path.iterdir()] == ["a.csv"]


def test_a_withdrawn_file_can_be_imported_again_with_other_options(log, add, tmp_path):
    add(log, BLOTTER)
    assert add(log, BLOTTER, timezone="UTC").events == 0
    rt.withdraw_source(log, 1, "its times are UTC")
    again = add(log, BLOTTER, timezone="UTC")
    assert (again.events, again.warnings) == (5, [])
    add(tmp_path / "right", BLOTTER, timezone="UTC")
    assert events_by_stream(log) == events_by_stream(tmp_path / "right")
    assert [gone.source for gone in rt.withdraw_source(log, "blotter.csv", "x").withdrawn] == [3]


def test_withdrawn_reference_data_no_longer_reaches_later_days(log, add):
    add(log, table({"event": "instrument", "round_lot": 10, "time": "2024-02-29"}), "lots.csv")
    add(log, orders_csv(1))
    rt.withdraw_source(log, 1, "wrong lot")
    with Log.open(log) as opened:
        assert [plan.earlier for plan in opened.plans()] == [[]]


def test_a_grown_file_restores_just_the_opening_that_was_withdrawn(log, add, tmp_path):
    for rows in (2, 5, 9):
        add(log, orders_csv(rows))
    assert len(rt.withdraw_source(log, 1, "a slip").warnings) == 2
    assert [add(log, orders_csv(rows)).events for rows in (9, 9, 10)] == [2, 0, 1]
    add(tmp_path / "whole", orders_csv(10))
    assert events_by_stream(log) == events_by_stream(tmp_path / "whole")


def test_a_withdrawn_opening_does_not_hide_a_longer_one_in_use(log, add):
    add(log, orders_csv(2))
    rt.withdraw_source(log, 1, "incomplete")
    assert [add(log, orders_csv(rows)).events for rows in (5, 7)] == [5, 2]


@pytest.mark.parametrize(
    ("source", "reason", "cause"),
    [
        ("blotter.cvs", "x", "Did you mean blotter.csv?"),
        (4, "x", "no source '4'"),
        ("blotter.csv", "x", "any of sources 1, 2"),
        (3, "x", "already withdrawn: stale"),
        (1, " ", "--reason"),
    ],
)
def test_a_withdrawal_that_makes_no_sense_changes_nothing(log, add, source, reason, cause):
    add(log, BLOTTER), add(log, EDITED), add(log, orders_csv(1), "other.csv")
    root = rt.withdraw_source(log, rt.list_sources(log)[2].sha256[:12], "stale").root
    with pytest.raises(rt.InputError, match=cause):
        rt.withdraw_source(log, source, reason)
    assert rt.verify_log(log).root == root


def test_the_record_is_avro_in_a_schema_that_is_not_a_seals(log, add):
    digest = add(log, BLOTTER).sources[0].sha256
    add(log, EDITED)
    rt.withdraw_source(log, 2, "first"), rt.withdraw_source(log, 1, "né")
    with Log.open(log) as opened:
        value = opened.sealed[3]
    schema = catalog.load("withdrawal")
    assert value[:10] == withdrawal.PREFIX == catalog.single_object_prefix(schema)
    assert fastavro.schemaless_reader(io.BytesIO(value[10:]), schema) == {
        "source": 1,
        "files": [{"name": "blotter.csv", "sha256": bytes.fromhex(digest)}],
        "reason": "né",
        "earlier": [3],
    }
    with pytest.raises(UnknownSchema):  # Which is what stops an older release.
        decode_seal(value)
