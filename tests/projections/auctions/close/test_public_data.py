"""SR-NYSE-2024-13 on the imbalances that NYSE publishes."""

import re
from datetime import date, timedelta

import pytest

from ruletape import diff_log, import_files, reconcile_log
from ruletape.events.export import export_log

from support.histories import import_lines

FILING = "SR-NYSE-2024-13"
FLAGGED = ["AMC", "BK", "DLX", "LYB", "T", "WRK", "XOM", "ZAYO"]


def stocks(summary, side):
    return [row["symbol"] for row in summary.publications if row[side]]


def test_the_old_threshold_picks_the_stocks_that_nyse_flagged(samples, tmp_path):
    import_files(tmp_path / "all.db", [samples / "nyse" / "imbalances_2017-09-07.pcap"])
    export_log(tmp_path / "all.db", tmp_path / "all.csv")
    lines = (tmp_path / "all.csv").read_text().splitlines(keepends=True)
    unflagged = [line for line in lines if "regulatory" not in line]
    assert len(lines) - len(unflagged) == len(FLAGGED)
    (tmp_path / "unflagged.csv").write_text("".join(unflagged))
    import_files(tmp_path / "unflagged.db", [tmp_path / "unflagged.csv"])
    assert stocks(diff_log(tmp_path / "unflagged.db", change=FILING, jobs=1), "old") == FLAGGED
    audit = reconcile_log(tmp_path / "all.db", jobs=1)
    assert audit.imbalances == {"published": 8, "unpublished": 209, "differing": 0, "unsettled": 0}


def imbalance(qty, kind="close", side="buy", clock="15:50:00.2"):
    return f"{clock} imbalance kind={kind} side={side} qty={qty} paired=0 reference_price=50.00\n"


def test_the_warnings_own_examples_supply_what_is_missing(cli, tmp_path):
    """$1,000,000 is Significant by value, not at 70% of 50,000 shares, and again at 30%."""
    log = import_lines(
        tmp_path / "log.db", "01:00 instrument round_lot=100\n" + imbalance(20_000), "XNYS"
    )

    def supply(topic, rows):
        (warning,) = [w for w in diff_log(log, change=FILING, jobs=1).warnings if topic in w]
        header, example = re.search(r"columns (\S+), such as (\S+?),?(?: |$)", warning).groups()
        (tmp_path / f"{topic}.csv").write_text("\n".join([header, *rows(example)]))
        import_files(log, [tmp_path / f"{topic}.csv"])
        return diff_log(log, change=FILING, jobs=1)

    def closes(example):
        days = [str(date(2024, 2, 29) - timedelta(back)) for back in range(20)]
        row = example.replace("SHARES", "50000").replace("PRICE", "50.00")
        return [row.replace("2024-02-29", day) for day in days]

    printed = cli("diff", str(log), "--change", FILING).stdout
    assert "upper bound" in " ".join(printed.split())
    assert "Only new: XYZ." in printed
    assert stocks(supply("earlier closes", closes), "new") == []
    last = supply("index membership", lambda example: [example.replace("INDEX", "SP500")])
    assert (stocks(last, "old"), stocks(last, "new"), last.new.findings) == ([], ["XYZ"], {})


@pytest.mark.parametrize(
    ("day", "lines", "verdict"),
    [
        ("2024-03-01", imbalance(50_000, "regulatory") + imbalance(50_000), "published"),
        ("2024-03-01", imbalance(49_999), "unpublished"),
        ("2024-03-01", imbalance(50_000), "differing"),
        ("2024-03-01", imbalance(100, "regulatory") + imbalance(100), "differing"),
        ("2024-03-01", imbalance(50_000, "regulatory", "sell") + imbalance(50_000), "differing"),
        ("2024-03-01", imbalance(50_000, clock="15:55"), "unsettled"),
        ("2024-11-01", imbalance(3_999), "unpublished"),  # Under $200,000, whatever the closes.
        ("2024-11-01", imbalance(4_000), "unsettled"),
    ],
)
def test_reconcile_sets_the_flag_against_the_threshold(cli, tmp_path, day, lines, verdict):
    log = import_lines(tmp_path / "log.db", lines, "XNYS", day)
    audit = reconcile_log(log, jobs=1)
    assert [name for name, count in audit.imbalances.items() if count] == [verdict]
    assert [row["kind"] for row in audit.mismatches] == ["imbalance"] * (verdict == "differing")
    assert not audit.incidents
    assert ("XYZ on 2024-03-01: NYSE" in cli("reconcile", str(log)).stdout) == (
        verdict == "differing"
    )


def test_another_venues_imbalances_are_not_nyses_business(tmp_path):
    log = import_lines(tmp_path / "log.db", imbalance(90_000), "XNAS")
    assert diff_log(log, change=FILING, jobs=1).publications == []
    assert reconcile_log(log, jobs=1).imbalances == {}
