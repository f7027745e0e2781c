import os
import re
import subprocess
import sys
from datetime import date
from html import unescape

import pytest

from ruletape.errors import InputError
from ruletape.events.log.log import Log
from ruletape.events.streams import Selection
from ruletape.replay.diff.study import diff_log
from ruletape.replay.report import write_report
from ruletape.replay.results.reading import open_results
from ruletape.schemas.records import Order
from ruletape.units import CENT

from support.explaining import ALO_RESERVES, DISPLACED, history, overlay
from support.importing import OPEN_NS
from support.logs import append_events


def words_of(path):
    markup = re.sub(r"(?s)<(style|script)>.*?</\1>", "", path.read_text(encoding="utf-8"))
    return " ".join(unescape(re.sub("<[^>]*>", " ", markup)).split())


@pytest.fixture
def log(tmp_path):
    return history(tmp_path, DISPLACED)


@pytest.fixture
def report(tmp_path):
    return tmp_path / "report.html"


def test_the_report_gives_the_filing_the_book_and_the_method(log, report):
    summary = diff_log(log, change=ALO_RESERVES, html=report)
    text = words_of(report)
    assert "lets a Reserve Order be an ALO Order" in text.partition("Changed The same orders")[0]
    old_book, _, new_book = text.partition("Old rules Outcome:")[2].partition("New rules Outcome:")
    assert "Size 300 $10.01 Away bid $10.00" in old_book
    assert "Size 100 $10.02 300 $10.01 Away bid $10.00" in new_book
    with Log.open(log) as opened:
        facts = [opened.root, opened.seals[0].sha256.hex(), summary.old.engine, summary.note]
    for fact in [*facts, summary.old.digest, summary.new.digest, f"--change {ALO_RESERVES}"]:
        assert fact in text
    assert "This page holds every difference" in text
    assert "Synthetic" not in text and "Imbalances into the close" not in text


@pytest.mark.parametrize(
    ("versions", "verdict"),
    [
        ({"change": "SR-IEX-2024-04"}, "Not exercised The log holds no IEXG events"),
        ({"change": "SR-NYSEAMER-2024-16"}, "No rule change SR-NYSEAMER-2024-16 changes no"),
        ({"old": "latest", "new": "latest"}, "No rule change Both versions give the same rules"),
    ],
)
def test_each_verdict_is_said_and_nothing_empty_is_drawn(log, report, versions, verdict):
    diff_log(log, html=report, **versions)
    text = words_of(report)
    assert verdict in text
    assert "First divergence" not in text and "Winners and losers" not in text


def test_no_effect_lists_the_overlay_that_had_none(tmp_path, report):
    lines = """
    10:00:00 order id=A side=buy qty=100 price=10
    10:00:01 order id=B side=buy qty=100 price=10
    10:00:02 order id=S side=sell qty=200 price=10
    """
    versions = overlay(tmp_path, '[XNAS]\nallocation = "pro-rata"')
    diff_log(history(tmp_path, lines, "XNAS"), html=report, **versions)
    text = words_of(report)
    assert "XNAS allocation goes from price-time to pro-rata. No effect The changed rules" in text
    assert "allocation pro-rata" in text.partition("Values set by overlays")[2]
    assert "Fees less rebates Unknown" in text


def test_the_same_results_give_the_same_bytes_without_the_overlay_file(tmp_path, log, report):
    history(tmp_path, DISPLACED, day="2023-09-29")
    versions = overlay(tmp_path, "[XASE.reserve]\nalo = true")
    diff_log(log, html=report, **versions)
    out = tmp_path / "resumed.db"
    for selection in (Selection(first_day=date(2023, 10, 1)), Selection()):
        diff_log(log, out=out, selection=selection, **versions)
    (tmp_path / "what-if.toml").unlink()
    with Log.open(log) as opened, open_results(out) as results:
        write_report(opened, results, tmp_path / "again.html")
    assert (tmp_path / "again.html").read_bytes() == report.read_bytes()


def test_results_of_another_log_are_refused(tmp_path, log, report):
    diff_log(log, change=ALO_RESERVES, out=tmp_path / "out.db")
    history(tmp_path, "11:00:00 clock")
    with (
        Log.open(log) as opened,
        open_results(tmp_path / "out.db") as results,
        pytest.raises(InputError, match="not made from this log"),
    ):
        write_report(opened, results, report)


@pytest.mark.parametrize(
    "name", ["log.db", "out.db", "source-1.jsonl", "link.html", "page.html", ".", "no/report.html"]
)
def test_nothing_but_a_report_is_written_over_and_no_work_is_done(tmp_path, log, cli, name):
    (tmp_path / "link.html").symlink_to(log)
    (tmp_path / "page.html").write_text("<!DOCTYPE html>\n<p>Mine</p>")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    targets = ["--out", tmp_path / "out.db", "--html", tmp_path / name]
    cli("diff", log, "--change", ALO_RESERVES, *targets, status=2)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_an_earlier_report_is_replaced_whole_or_kept(tmp_path, log, report, monkeypatch):
    diff_log(log, change="SR-IEX-2024-04", html=report)
    earlier, files = report.read_bytes(), set(tmp_path.iterdir())

    def full(descriptor):
        raise OSError("No space left on device")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(os, "fsync", full)
        diff_log(log, change=ALO_RESERVES, html=report)
    assert (report.read_bytes(), set(tmp_path.iterdir())) == (earlier, files)
    diff_log(log, change=ALO_RESERVES, html=report)
    assert ALO_RESERVES in words_of(report)


def test_a_diff_without_a_report_does_not_load_the_template_engine(log):
    program = f"""import sys, ruletape.cli.diff as d
d.diff_log({str(log)!r}, change={ALO_RESERVES!r})
sys.exit("jinja2" in sys.modules)"""
    assert subprocess.run([sys.executable, "-c", program], cwd=log.parent).returncode == 0


def test_many_differences_with_long_names_stay_small_and_say_what_was_left(tmp_path, report):
    def order(number, side, **terms):
        name = f"{number}" + '"& ' * 300
        return Order(OPEN_NS + number, side + name, side, 200, 1000 * CENT, name, **terms)

    rows = [
        ("XASE", f"S{number % 120}", entry)
        for number in range(600)
        for entry in (order(number, "buy", display=100, flags=("alo",)), order(number, "sell"))
    ]
    append_events(tmp_path / "log.db", rows)
    summary = diff_log(tmp_path / "log.db", change=ALO_RESERVES, html=report)
    assert report.stat().st_size < 5_000_000
    text, held = words_of(report), report.read_text(encoding="utf-8").count('<tbody id="row-')
    assert held > 20
    assert f"holds {held} of the {summary.differences:,} differences" in text
    assert f"The other {summary.differences - held:,} are left to the database" in text
    assert "more rows. diff --json has them all" in text
