"""What `diff` says of SR-NYSE-2024-13: which part made each difference, and how."""

import json

import pytest

from ruletape.events.importing.files import import_files
from ruletape.replay.diff.study import diff_log
from ruletape.replay.results.show import result_rows

from support.scenarios import Variant

FILING = "SR-NYSE-2024-13"
D_ORDERS, SIGNIFICANT, REFERENCE = "d-orders", "significant-imbalance", "reference-price"


@pytest.fixture
def diff(tmp_path):
    """Return the summary, and (kind, order, cause, part) for each difference."""

    def run(events, closes="20x100000", **versions):
        setup = "09:00:00 instrument index=SP500 prior_close=10.00"
        case = {"date": "2024-05-23", "setup": setup, "closes": closes, "events": events}
        lines = [json.dumps(event) for event in Variant(None, case, "XNYS", False, "XYZ").events()]
        (tmp_path / "events.jsonl").write_text("\n".join(lines))
        import_files(tmp_path / "log.db", [tmp_path / "events.jsonl"])
        out = tmp_path / "diff.db"
        summary = diff_log(tmp_path / "log.db", out=out, jobs=1, **versions or {"change": FILING})
        return summary, [
            (row["kind"], row["order_id"], row["cause"], row["filing"].replace(f"{FILING}/", ""))
            for row in result_rows(out, "differences")
        ]

    return run


def verdicts(summary):
    return {part["filing"].split("/")[1]: part["verdict"] for part in summary.filings}


def test_a_gained_publication_lets_an_order_in_and_that_moves_the_close(diff):
    summary, rows = diff("""
        15:00:00 order id=S1 side=sell qty=35000 price=10.05
        15:40:00 order id=M1 side=buy qty=35000 tif=close
        15:52:00 order id=M2 side=sell qty=35000 tif=close
        15:53:00 order id=M3 side=buy qty=100 tif=close
        16:00:00 clock
    """)
    assert rows[:2] == [
        ("publication", None, "direct", SIGNIFICANT),
        ("reject", "M2", "knock-on", SIGNIFICANT),
    ]
    assert {row[2:] for row in rows[1:]} == {("knock-on", SIGNIFICANT)}
    assert "M3" not in {row[1] for row in rows}, "it is rejected under both"
    assert summary.kinds["publication"] == {"gained": 1, "lost": 0, "changed": 0}
    assert [(close["old"], close["new"]) for close in summary.closes] == [
        ("closed 35000 at 10.05", "closed 35000 at 10.00")
    ]
    assert verdicts(summary) == {
        SIGNIFICANT: "changed",
        REFERENCE: "masked",
        D_ORDERS: "not-exercised",
    }


def test_a_publication_lost_to_the_threshold_is_not_blamed_on_a_moved_price(diff):
    events = """
        15:00:00 order id=B1 side=buy qty=100 price=10.05
        15:40:00 order id=M1 side=sell qty=50000 tif=close
        15:52:00 order id=M2 side=buy qty=100 tif=close
    """
    summary, rows = diff(events, closes="20x1000000")
    assert rows[:2] == [
        ("publication", None, "direct", SIGNIFICANT),
        ("reject", "M2", "knock-on", SIGNIFICANT),
    ]
    assert summary.kinds["publication"] == {"gained": 0, "lost": 1, "changed": 0}


def test_a_publication_lost_to_the_price_is_not_blamed_on_the_threshold(diff):
    _, rows = diff("""
        15:00:00 order id=B1 side=buy qty=100 price=10.05
        15:40:00 order id=L1 side=buy qty=60000 price=10.03 tif=close
        15:50:00 clock
    """)
    assert rows == [("publication", None, "direct", REFERENCE)]


@pytest.mark.parametrize(
    ("change", "parts"),
    [
        (FILING, f"{REFERENCE} + {SIGNIFICANT}"),
        (f"{FILING}/{REFERENCE}", REFERENCE),
        (f"{FILING}/{SIGNIFICANT}", SIGNIFICANT),
    ],
)
def test_a_changed_publication_is_put_down_to_each_part_that_shapes_it(diff, change, parts):
    events = """
        15:00:00 order id=B1 side=buy qty=100 price=10.05
        15:40:00 order id=M1 side=buy qty=60000 tif=close
        15:50:00 clock
    """
    summary, rows = diff(events, change=change)
    assert rows == [("publication", None, "direct", parts)]
    assert summary.kinds["publication"] == {"gained": 0, "lost": 0, "changed": 1}


def test_counting_d_orders_directly_changes_running_rows_and_the_allocation(diff):
    summary, rows = diff("""
        15:00:00 order id=D1 side=sell qty=100 price=10.10 discretion=10.00
        15:40:00 order id=M1 side=buy qty=100 tif=close
        15:52:00 order id=S1 side=sell qty=100 price=10.00
        16:00:00 clock
    """)
    assert {row[:3] for row in rows} == {
        ("imbalance", None, "direct"),
        ("fill", "D1", "direct"),
        ("fill", "S1", "direct"),
        ("cancel", "D1", "direct"),
        ("resting", "S1", "knock-on"),
    }
    assert {row[3] for row in rows} == {D_ORDERS}
    assert not summary.closes


def test_d_orders_in_running_rows_are_not_blamed_for_what_a_publication_did(diff):
    _, rows = diff("""
        15:00:00 order id=D1 side=sell qty=40000 price=10.10 discretion=10.02
        15:40:00 order id=M1 side=buy qty=35000 tif=close
        15:56:00 order id=M2 side=sell qty=35000 tif=close
        16:00:00 clock
    """)
    assert [row for row in rows if row[3] == D_ORDERS] == [
        ("imbalance", None, "direct", D_ORDERS)
    ] * 2, "the clearing prices of 15:50:00 and 15:55:00"
    for kind, order in ("imbalance", None), ("close", None), ("fill", "D1"), ("fill", "M1"):
        assert (kind, order, "knock-on", SIGNIFICANT) in rows


def test_d_orders_that_fill_either_way_change_nothing_in_the_auction(diff):
    _, rows = diff("""
        15:00:00 order id=D1 side=sell qty=100 price=10.10 discretion=10.00
        15:40:00 order id=M1 side=buy qty=200 tif=close
        15:52:00 order id=S1 side=sell qty=100 price=10.00
        16:00:00 clock
    """)
    assert {row[0] for row in rows} == {"imbalance"}


def test_a_day_without_closing_orders_exercises_no_part(diff):
    summary, _ = diff("""
        15:00:00 order id=B1 side=buy qty=100 price=10.05
        16:00:00 clock
    """)
    assert summary.verdict == "not-exercised"
    assert set(verdicts(summary).values()) == {"not-exercised"}
    assert summary.new.findings == {}


@pytest.mark.parametrize(
    ("setting", "direct"),
    [
        ("significant.SP500 = 40", [("publication", None)]),
        ("d_order_cutoff = 60", [("reject", "D1")]),
    ],
)
def test_an_overlay_is_the_direct_cause_of_what_it_decides(diff, tmp_path, setting, direct):
    (tmp_path / "notice.toml").write_text(f"XNYS.close.{setting}")
    events = """
        15:40:00 order id=M1 side=buy qty=35000 tif=close
        15:52:00 order id=M2 side=sell qty=100 tif=close
        15:59:30 order id=D1 side=sell qty=100 price=10.10 discretion=10.00
        16:00:00 clock
    """
    _, rows = diff(events, old="latest", new=f"latest,{tmp_path / 'notice.toml'}")
    assert [row[:2] for row in rows if row[2] == "direct"] == direct
