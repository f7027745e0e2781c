import csv
import io
import json
import sqlite3

import pytest

from support.histories import import_lines

TRADE = """
10:00:01 order id=S1 firm==cmd() side=sell qty=100 price=10.03
10:00:02 order id=P1 firm=\x1b[31m[bold]B side=buy qty=100 price=10.04 flags=post-only
"""
CODES = ("--change", "SR-IEX-2024-04")


@pytest.fixture
def log(tmp_path):
    return import_lines(tmp_path / "log.db", TRADE, "IEXG")


@pytest.fixture
def results(cli, log):
    cli("replay", log, "--out", log.with_name("out.db"))
    return log.with_name("out.db")


def lines(result):
    return [json.loads(line) for line in result.stdout.splitlines()]


def test_show_gives_money_as_decimal_strings_and_names_the_record(cli, results):
    taker, maker = lines(cli("show", results, "--json"))
    assert (taker["table"], taker["qty"], taker["price"], taker["fee"]) == (
        "fills",
        100,
        "10.03",
        "0.10",
    )
    assert (maker["fee"], maker["file"], maker["record"]) == ("-0.04", "source-1.jsonl", 2)


def test_totals_are_by_firm_and_code(cli, results):
    totals = lines(cli("show", results, "totals", "--json"))
    assert [(t["fee_code"], t["notional"], t["net"]) for t in totals] == [
        ("TLY", "1003.00", "0.10"),
        ("ML", "1003.00", "-0.04"),
    ]


def test_sums_of_money_do_not_overflow(cli, tmp_path):
    trade = "10:00 order id=S{0} side=sell qty=900000000 price=700000\n"
    trade += "10:00 order id=B{0} side=buy qty=900000000\n"
    log = import_lines(tmp_path / "log.db", "".join(map(trade.format, range(3))))
    (tmp_path / "rates.toml").write_text('XNAS.fees.REMOVE = "5"')
    (summary,) = lines(cli("replay", log, "--rules", tmp_path / "rates.toml", "--json"))
    assert summary["fees"] == "13500000000.00"
    assert summary["totals"][0]["notional"] == "1890000000000000.00"


def test_csv_keeps_a_formula_as_text_and_a_rebate_as_a_number(cli, results):
    maker = list(csv.DictReader(io.StringIO(cli("show", results, "fills", "--csv").stdout)))[1]
    assert (maker["firm"], maker["fee"]) == ("'=cmd()", "-0.04")


def test_escape_codes_and_markup_reach_the_terminal_as_text(cli, log, results):
    for output in (cli("show", results).stdout, cli("replay", log).stdout):
        assert "\\x1b[31m[bold]B" in output and "\x1b" not in output


def test_diff_says_what_an_auditor_asks_first(cli, log):
    output = cli("diff", log, *CODES).stdout
    for words in ("1 difference", "1 fee code", "First divergence", "Fee Code Y", "held constant"):
        assert words in output


def test_exit_code_is_1_only_when_asked_for_and_something_differs(cli, log):
    cli("diff", log, *CODES, "--exit-code", status=1)
    cli("diff", log, "--old", "latest", "--new", "latest", "--exit-code")
    cli("reconcile", log, "--exit-code")
    import_lines(log, "10:01 execution id=S1 qty=100 price=10.04", "IEXG")
    assert "0 of 1" in cli("reconcile", log).stdout
    cli("reconcile", log, "--exit-code", status=1)


def test_filters_choose_streams(cli, log):
    import_lines(log, "10:00 clock", "XNAS", day="2024-03-04", symbol="ABC")
    for options, events in (
        (("--venue", "xnas"), 1),
        (("--symbol", "XYZ,ABC"), 3),
        (("--from", "2024-03-02"), 1),
        (("--to", "2024-03-01"), 2),
    ):
        assert lines(cli("replay", log, *options, "--json"))[0]["events"] == events


def test_rules_lists_filings_and_shows_what_one_changes(cli):
    assert "SR-NYSE-2024-13/d-orders" in cli("rules").stdout
    assert "reserve.alo: false -> true" in cli("rules", "sr-nyseamer-2023-56").stdout
    assert "no outcome" in cli("rules", "SR-NYSEAMER-2024-16").stdout
    rates = {rule["key"]: rule["basis"] for rule in lines(cli("rules", "IEXG", "--json"))[0]}
    assert (rates["fees.ML"], rates["fees.TL"]) == ("published", "assumed")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("replay missing.db", "missing.db: no such log"),
        ("replay notes.txt", "not a Ruletape log"),
        ("replay out.db", "not a Ruletape log"),
        ("replay .", "directory"),
        ("replay log.db --out log.db", "not a Ruletape results"),
        ("replay log.db --out notes.txt", "not a Ruletape results"),
        ("replay log.db --out other.db", "not a Ruletape results"),
        ("replay log.db --out nowhere/out.db", "does not exist"),
        ("replay log.db --symbol XYY", "The log has XYZ"),
        ("replay log.db --rules +SR-IEX-2024-4", "Did you mean SR-IEX-2024-04?"),
        ("replay log.db --rules typo.toml --out out.db", "Did you mean allocation?"),
        ("diff log.db --change SR-IEX-2023-31", "Did you mean SR-IEX-2023-13?"),
        ("show log.db", "not a Ruletape results"),
        ("show out.db fill", "Did you mean fills?"),
        ("export log.db source-1.jsonl", "imported from this file"),
        ("book log.db XYZ", "--at TIME or --every"),
        ("rules SR-NOPE", "not a filing"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(cli, results, monkeypatch, arguments, words):
    folder = results.parent
    monkeypatch.chdir(folder)
    (folder / "notes.txt").write_text("mine")
    (folder / "typo.toml").write_text('IEXG.alocation = "pro-rata"')
    sqlite3.connect(folder / "other.db").executescript("CREATE TABLE fills (mine)")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert words in cli(*arguments.split(), status=2).stderr
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
