"""What the commands say must not mislead someone who did not run them."""

import json

import pytest

from ruletape.replay.summary.verdicts import filing_notes, filing_verdict

from support.histories import import_lines

ALO_RESERVE = ("--change", "SR-NYSEAMER-2023-56")
STUDY = """
10:00:01 order id=B1 firm=A side=buy qty=300 price=10.01
10:00:02 order id=R1 firm=B side=buy qty=500 price=10.02 display=100 flags=alo
10:00:03 order id=S1 firm=C side=sell qty=100 price=10.01
10:00:04 cancel id=R1
"""
MOC = "11:00 order id=M side=buy qty=100 tif=close\n"


@pytest.fixture
def log(tmp_path):
    return import_lines(tmp_path / "log.db", STUDY, "XASE")


def test_a_version_that_rejects_nothing_is_said_to_accept(cli, log, tmp_path):
    out, html = tmp_path / "my results.db", tmp_path / "report.html"
    text = cli("diff", log, *ALO_RESERVE, "--out", out, "--html", html).stdout
    assert "new:  order accepted" in text and f"ruletape show '{out}' differences" in text
    assert "new: order accepted" in cli("explain", log, "B1", *ALO_RESERVE).stdout
    for page in (cli("show", out, "differences").stdout, html.read_text()):
        assert "order accepted" in page and "cancel accepted" in page


def test_explain_accounts_for_every_difference_that_it_counts(cli, log):
    (order,) = json.loads(cli("explain", log, "B1", *ALO_RESERVE, "--json").stdout)["orders"]
    fill, resting = (difference["row"] for difference in order["differences"])
    text = cli("explain", log, "B1", *ALO_RESERVE).stdout
    assert f"Row {fill}, knock-on" in text and f"same decision: row {resting}." in text


def test_a_diff_says_when_it_kept_earlier_results(cli, log, tmp_path):
    first, second = (cli("diff", log, *ALO_RESERVE, "--out", tmp_path / "r").stdout for _ in "12")
    assert "already held" in second and "already held" not in first


def test_a_filter_is_not_taken_for_the_whole_log(cli, log):
    import_lines(log, "10:00 order id=I side=buy qty=100 price=10", "IEXG")
    text = cli("diff", log, *ALO_RESERVE, "--venue", "IEXG").stdout
    assert "the selection holds no XASE events" in text


def test_joint_and_masked_filings_are_explained():
    def filing(name, verdict, differences):
        return {"filing": name, "verdict": verdict, "differences": differences}

    filings = [filing("A", "changed", 0), filing("A + B", "changed", 1), filing("C", "masked", 0)]
    assert list(map(filing_verdict, filings)) == ["only jointly", "changed", "masked"]
    starts = [note.split()[0] for note in filing_notes(filings)]
    assert starts == ["Each", "A", "Only", "Masked:"]
    assert len(filing_notes([filing("A", "changed", 2), filing("B", "no-effect", 0)])) == 1


@pytest.mark.parametrize(
    ("lines", "venue", "day", "warned"),
    [
        (MOC, "XNYS", "2024-03-01", True),
        (MOC + "15:59:59 clock", "XNYS", "2024-03-01", True),
        (MOC + "16:00 clock", "XNYS", "2024-03-01", False),
        ("11:00 order id=H side=buy qty=1 price=9 display=0\n13:00 clock", "XNYS", "2024-11-29", 0),
        ("11:00 order id=H side=buy qty=100 price=9 display=0", "XNAS", "2024-03-01", False),
        ("11:00 order id=L side=buy qty=100 price=9", "XNYS", "2024-03-01", False),
    ],
)
def test_a_stream_that_ends_before_its_closing_auction_is_named(
    cli, tmp_path, lines, venue, day, warned
):
    log = import_lines(tmp_path / "log.db", lines, venue, day)
    for command in (("replay", log), ("diff", log, "--change", "SR-NYSE-2024-13")):
        assert (f"{venue}/{day}/XYZ ends before the close" in cli(*command).stdout) == warned


def test_assumed_rates_are_not_passed_off_as_sourced(cli, log, tmp_path):
    assert "Some fee rates on XASE are assumed" in cli("diff", log, *ALO_RESERVE).stdout
    unpriced = import_lines(tmp_path / "other.db", STUDY.replace(" flags=alo", ""), "XNAS")
    assert json.loads(cli("replay", unpriced, "--json").stdout)["warnings"] == []


def test_a_rematched_feed_is_called_approximate(cli, tmp_path):
    feed = tmp_path / "XYZ_2024-03-01_34200000_57600000_message_10.csv"
    feed.write_text("34200.1,1,7,100,100000,1\n34200.2,4,7,40,100000,1\n")
    cli("import", tmp_path / "log.db", feed)
    assert "approximate" in cli("replay", tmp_path / "log.db").stdout


def test_show_fits_a_terminal(cli, log, tmp_path):
    cli("diff", log, *ALO_RESERVE, "--out", tmp_path / "r")
    lines = cli("show", tmp_path / "r").stdout.splitlines()
    assert max(map(len, lines)) <= 100
    assert lines[0] == "fills: old rules, XASE, 2024-03-01, XYZ, from source-1.jsonl"


@pytest.mark.parametrize(
    ("words", "reason"), [(["differences"], "holds a replay"), (["--symbol", "NO"], "no stream")]
)
def test_show_says_why_there_can_be_no_rows(cli, log, tmp_path, words, reason):
    cli("replay", log, "--out", tmp_path / "r")
    result = cli("show", tmp_path / "r", *words, "--json")
    assert result.stdout == "" and reason in result.stderr


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        (["--every", "--symbol", "ABC"], "--symbol ABC leaves out XYZ"),
        (["--at", "9999-01-01T00:00"], "--at 9999-01-01T00:00 is not between"),
    ],
)
def test_book_refuses_in_the_users_own_words(cli, log, words, reason):
    assert reason in cli("book", log, "XYZ", *words, status=2).stderr
