"""What an audit leaves behind: results, CSV, a report, an explanation and a bundle."""

import csv
import io
import json
import zipfile

import pytest
from fastavro import schemaless_reader

from ruletape import (
    avro_schemas,
    check_bundle,
    create_bundle,
    explain_incident,
    generate_keys,
    publish_results,
    reconcile_log,
)

from support.histories import columns, import_lines
from support.topics import Topics

JUMP = """
10:00:00 quote bid=9.90 ask=10.10
10:00:01 order id=OLD firm==cmd() side=buy qty=60 price=9.99
10:00:01 replace id=OLD new_id=<b>MINE price=10
10:00:02 order id=THEIRS firm=RIVAL side=buy qty=100 price=10
10:00:03 order id=S1 firm=X side=sell qty=100 price=10
10:00:03 execution id=THEIRS qty=100 price=10
10:00:03 execution id=S1 qty=100 price=10
"""


@pytest.fixture
def log(tmp_path):
    return import_lines(tmp_path / "log.db", JUMP, "XASE")


def test_an_incident_has_its_rule_its_stake_and_the_book(log):
    (found,) = reconcile_log(log).incidents
    said = [found[key] for key in ("kind", "order_id", "passed_over", "qty", "dollars", "rule_key")]
    assert said == ["out-of-turn", "THEIRS", "<b>MINE", 60, "600.00", "priority"]
    assert [(row["place"], row["order_id"], row["qty"]) for row in found["book"]["bids"]] == [
        (1, "<b>MINE", 60),
        (2, "THEIRS", 100),
    ]
    assert (found["book"]["away_bid"], found["book"]["away_ask"]) == ("9.90", "10.10")
    assert [(t["contra_id"], t["qty"]) for t in found["required"]] == [
        ("<b>MINE", 60),
        ("THEIRS", 40),
    ]
    assert sorted(each["record"] for each in found["recorded"]) == [6, 7]


def test_results_hold_the_incidents_and_follow_the_log(cli, log):
    out = log.with_name("audit.db")
    cli("reconcile", log, "--out", out, "--exit-code", status=1)
    assert columns(out, "incidents", "kind", "passed_over") == [("out-of-turn", "<b>MINE")]
    assert "out-of-turn" in cli("query", out, "SELECT kind FROM incidents").stdout
    assert "holds an audit" in cli("show", out, "fills").stderr
    cli("replay", log, "--out", out)
    assert (len(columns(out, "fills", "qty")), columns(out, "incidents", "kind")) == (4, [])
    assert reconcile_log(log, out=out) == reconcile_log(log)
    assert columns(out, "fills", "qty") == []


def test_csv_is_printed_or_written(cli, log):
    import_lines(
        log,
        "10:01 order id==A firm=Q side=buy qty=5 price=9\n10:02 execution id==A qty=5 price=9.5",
        "XASE",
    )
    printed = cli("reconcile", log, "--csv").stdout
    rows = list(csv.DictReader(io.StringIO(printed)))
    assert [(row["kind"], row["order_id"], row["dollars"]) for row in rows] == [
        ("out-of-turn", "THEIRS", "600.00"),
        ("not-allowed", "'=A", "47.50"),
    ]
    assert cli("reconcile", "--csv", log).stdout == printed
    cli("reconcile", log, "--csv", log.with_name("out.csv"))
    assert log.with_name("out.csv").read_text().splitlines() == printed.splitlines()
    assert "left alone" in cli("reconcile", log, "--csv", log, status=2).stderr


def test_the_report_keeps_users_text_as_text_and_repeats(log):
    pages = [log.with_name(name) for name in ("one.html", "two.html")]
    for page in pages:
        reconcile_log(log, html=page)
    text = pages[0].read_text()
    assert text == pages[1].read_text()
    assert "&lt;b&gt;MINE" in text and "<b>MINE" not in text and "<script" not in text
    assert all(words in text for words in ("1 incident", "passed over", "$600.00", "not a verdict"))


def test_explain_follows_the_orders_through_their_ids(cli, log):
    out = log.with_name("audit.db")
    (found,) = reconcile_log(log, out=out).incidents
    story = explain_incident(log, found["incident"])
    assert story.incident == found
    assert [each["record"] for each in story.records] == [2, 3, 4, 5, 6, 7]
    assert json.loads(cli("explain", out, found["incident"], "--json").stdout)["incident"] == found
    assert "passed over" in cli("explain", log, found["incident"]).stdout
    assert "no incident" in cli("explain", log, "INC-0123456789", status=2).stderr


def test_a_signed_bundle_is_audited_again(cli, log, tmp_path):
    keys, bundle = (tmp_path / "key.pem", tmp_path / "key.pub.pem"), tmp_path / "case.zip"
    generate_keys(*keys)
    made = create_bundle(log, bundle, audit=True, key=keys[0])
    found, result = check_bundle(bundle, key=keys[1]), reconcile_log(log)
    assert (found.ok, found.signature, found.report) == (True, "valid", "regenerated")
    assert (found.audit, made.digests) == (result.conclusion, [result.digest])
    assert reconcile_log(bundle, html=tmp_path / "again.html").incidents == result.incidents
    with zipfile.ZipFile(bundle) as archive:
        assert archive.read("report.html") == (tmp_path / "again.html").read_bytes()
    assert explain_incident(bundle, result.incidents[0]["incident"]).records
    refused = cli(
        "bundle", "create", log, bundle, "--audit", "--change", "SR-IEX-2024-04", status=2
    )
    assert "one version" in refused.stderr


def test_a_withdrawn_source_is_disclosed(cli, log):
    import_lines(log, "10:01 clock", "XASE")
    cli("withdraw", log, 2, "--reason", "wrong day")
    assert any("withdrawn" in text and "wrong day" in text for text in reconcile_log(log).warnings)


def test_incidents_are_a_topic(broker, log):
    out, prefix = log.with_name("audit.db"), broker.topic()
    (found,) = reconcile_log(log, out=out).incidents
    assert publish_results(out, broker.url(prefix)).topics == {f"{prefix}.incidents": 1}
    (message,) = Topics(broker).read(f"{prefix}.incidents")
    record = schemaless_reader(io.BytesIO(message.value[10:]), avro_schemas("incidents")[0].schema)
    record |= json.loads(record.pop("evidence"))
    del found["recorded"]  # The topic's names its sources by number.
    assert found.items() <= record.items()
