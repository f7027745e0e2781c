"""Made-up logs with model-labelled answers, and real ones whose answers were worked out apart."""

from pathlib import Path

import pytest

from ruletape import import_files, reconcile_log

CASES = Path(__file__).with_name("cases")
LOBSTER = "XYZ_2024-03-01_34200000_57600000_message_10.csv"


def audited(tmp_path, file):
    import_files(tmp_path / "log.db", [file])
    return reconcile_log(tmp_path / "log.db", jobs=1)


@pytest.mark.parametrize(
    ("name", "incidents", "matched"),
    [
        ("queue-jump.csv", [("out-of-turn", "THEIRS", "MINE")], 1),
        ("one-error.csv", [("out-of-turn", "B1", "B0")], 10),
        (LOBSTER, [("out-of-turn", "101", "100")], 5),
        ("missed-trade.csv", [("missed-trade", "S1", "B1")], 2),
        ("lawful-legs.csv", [], 4),
        ("close-names-contra.csv", [], 2),
    ],
)
def test_case(tmp_path, name, incidents, matched):
    result = audited(tmp_path, CASES / name)
    assert [(i["kind"], i["order_id"], i["passed_over"]) for i in result.incidents] == incidents
    assert (result.matched, result.unchecked) == (matched, 0)


def test_the_aapl_hour_passes_over_five_orders(tmp_path, samples):
    result = audited(tmp_path, samples / "lobster/AAPL_2012-06-21_34200000_37800000_message_50.csv")
    passed_over = [incident["passed_over"] for incident in result.incidents]
    assert passed_over == ["19300155", "42747009", "46740975", "58355377", "72106166"]
    assert (result.recorded, result.matched, result.hidden) == (4067, 4058, 2201)
    assert all("Self-trade prevention" in each["lawful_cause"] for each in result.incidents)


@pytest.mark.parametrize(
    ("name", "executions"),
    [
        ("itch/AAPL_2020-01-30_first10k.itch", 849),
        ("databento/dbeq-basic-20240403.mbo.dbn.zst", 98),
    ],
)
def test_nasdaq_and_nyse_chicago_keep_to_their_queues(tmp_path, samples, name, executions):
    result = audited(tmp_path, samples / name)
    assert (result.incidents, result.recorded, result.matched) == ([], executions, executions)


def test_a_shallow_file_cannot_tell(tmp_path, samples):
    result = audited(tmp_path, samples / "lobster/AMZN_2021-04-12_34200000_57600000_message_10.csv")
    assert (result.incidents, result.matched, result.unchecked) == ([], 0, result.recorded)
    assert [each["reason"] for each in result.unchecked_reasons] == ["shallow"]
    assert result.conclusion.startswith("Cannot tell")
