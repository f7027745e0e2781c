"""Each difference goes back to what really caused it. `cases` are model-labelled."""

import json
from pathlib import Path

import pytest

from ruletape import diff_log, import_files

from support.histories import columns, import_lines

CASES = Path(__file__).with_name("cases")
EVERY_FILING = {"old": "2023-01-03", "new": "latest"}
NYSE_ALO = "SR-NYSE-2023-40"
ARCA_ALO = "SR-NYSEARCA-2023-77"


@pytest.fixture
def compare(tmp_path):
    """Diff a case, or some lines, with an overlay for each of `overlays` added to the new rules."""

    def run(source, venue="ARCX", overlays=None, **versions):
        log, out = tmp_path / "log.db", tmp_path / "out.db"
        if source.endswith(".csv"):
            import_files(log, [CASES / source])
        else:
            import_lines(log, source, venue)
        for name, text in (overlays or {}).items():
            (tmp_path / name).write_text(f"[{venue}]\n{text}")
            versions["new"] += f",{tmp_path / name}"
        summary = diff_log(log, out=out, **versions)
        return summary, lambda *names: columns(out, "differences", *names)

    return run


def test_an_order_is_followed_through_a_replace_with_a_new_id(compare):
    summary, rows = compare("replaced.csv", change=ARCA_ALO)
    assert summary.orders_changed == 3
    direct = {
        order: row for order, row, cause in rows("order_id", "row", "cause") if cause == "direct"
    }
    assert direct.keys() == {"A1", "Z1"}
    assert ("fill", "A2", direct["A1"], "order") in rows("kind", "order_id", "because", "link")


def test_so_is_an_order_on_a_feed(compare):
    lines = """
    10:00:00 feed-add id=1 side=buy qty=100 price=10.01
    10:00:01 feed-add id=2 side=buy qty=100 price=9.01
    10:00:02 feed-replace id=1 new_id=3 qty=100 price=10.02
    10:00:03 feed-replace id=3 new_id=4 qty=100 price=10.03
    """
    nickel = {"nickel.toml": 'ticks.above = "0.05"'}
    summary, _ = compare(lines, "XNAS", nickel, old="historic", new="historic")
    assert summary.orders_changed == 2


def test_a_cancel_under_the_new_id_is_not_put_down_to_a_later_filing(compare):
    _, rows = compare("two-filings.csv", **EVERY_FILING)
    assert [row for row in rows("order_id", "filing", "link") if row[0] == "A2"] == [
        ("A2", NYSE_ALO, "order")
    ]


def test_an_id_used_again_is_another_order(compare):
    lines = """
    10:00:01 order id=A side=buy qty=500 price=10.02 display=100 flags=alo
    10:00:02 cancel id=A
    10:00:03 order id=B side=buy qty=500 price=10.03 display=100 flags=alo
    10:00:04 order id=A side=sell qty=100 price=10.03
    """
    summary, rows = compare(lines, change=ARCA_ALO)
    assert summary.orders_changed == 3
    refused = next(row for order, row in rows("order_id", "row") if order == "B")
    assert {because for kind, because in rows("kind", "because") if kind == "fill"} == {refused}


def test_a_timer_is_not_blamed_for_the_event_that_fires_it(compare):
    _, rows = compare("timer.csv", **EVERY_FILING)
    assert [filing for kind, filing in rows("kind", "filing") if kind == "fill"] == [NYSE_ALO] * 4


def test_a_pegs_price_follows_from_the_order_at_the_best_and_not_from_the_latest(compare):
    lines = """
    10:00:00 quote bid=9.90 ask=10.10
    10:00:01 order id=R side=buy qty=500 price=9.96 display=100 flags=alo
    10:00:02 order id=P side=buy qty=100 price=10.10 flags=midpoint
    10:00:03 order id=FAR side=sell qty=100 price=12.005
    10:00:04 order id=S side=sell qty=100 price=10.00 tif=ioc
    """
    half_cent = {"half-cent.toml": 'ticks.above = "0.005"'}
    _, rows = compare(lines, "ARCX", half_cent, old=f"-{ARCA_ALO}", new="historic")
    assert [filing for kind, filing in rows("kind", "filing") if kind == "fill"] == [ARCA_ALO] * 4


def test_a_fee_that_an_order_passes_under_both_versions_decides_nothing(compare):
    summary, rows = compare(
        "dear-fee.csv", old="historic", new=f"historic,{CASES / 'dear-fee.toml'}"
    )
    assert (summary.direct, summary.knock_on) == (2, 6)
    assert {order for order, cause in rows("order_id", "cause") if cause == "direct"} == {
        "P1",
        "S1",
    }


def test_a_changed_fee_does_not_cause_the_orders_later_fills(compare):
    lines = """
    10:00:01 order id=B side=buy qty=300 price=10.01
    10:00:02 order id=S1 side=sell qty=100 price=10.01
    10:00:03 order id=R side=buy qty=500 price=10.02 display=100 flags=alo
    10:00:04 order id=S2 side=sell qty=100 price=10.01
    """
    rebate = {"rebate.toml": 'fees.ADD = "-0.0010"'}
    _, rows = compare(lines, "ARCX", rebate, old=f"-{ARCA_ALO}", new="historic")
    assert [row[1:] for row in rows("order_id", "kind", "filing") if row[0] == "B"] == [
        ("fee", "rebate.toml"),
        ("fill", ARCA_ALO),
        ("resting", ARCA_ALO),
    ]


def test_a_request_about_an_order_that_one_version_lacks_is_a_knock_on(compare):
    lines = """
    10:00:01 order id=R side=buy qty=500 price=10.05 display=100 flags=alo
    10:00:02 replace id=R price=10.001
    """
    nickel = {"nickel.toml": 'ticks.above = "0.05"'}
    summary, _ = compare(lines, "ARCX", nickel, old=f"-{ARCA_ALO}", new="historic")
    assert {f["filing"]: f["differences"] for f in summary.filings} == {
        ARCA_ALO: 3,
        "nickel.toml": 0,
    }


def test_a_tick_decides_where_an_order_slides_to(compare):
    lines = """
    10:00:00 quote bid=10.00 ask=10.10
    10:00:01 order id=N side=buy qty=100 price=10.20 flags=non-routable
    """
    changes = {"nickel.toml": 'ticks.above = "0.05"', "pro-rata.toml": 'allocation = "pro-rata"'}
    _, rows = compare(lines, "ARCX", changes, old="historic", new="historic")
    assert rows("kind", "cause", "filing")[0] == ("order", "direct", "nickel.toml")


def test_a_stream_that_ends_during_an_auction_says_so(tmp_path, cli):
    cli("import", tmp_path / "log.db", CASES / "unfinished-cube.csv")
    words = "diff", tmp_path / "log.db", "--change", "SR-NYSEAMER-2023-66"
    warning = "AMXO/2024-04-01/XYZ ends during a CUBE auction"
    assert warning in json.loads(cli(*words, "--json").stdout)["trust"]["warnings"][0]
    assert warning in cli(*words).stdout and warning in cli("replay", words[1]).stdout
    import_lines(words[1], "10:01 clock", "AMXO", "2024-04-01")
    assert "ends during" not in cli(*words).stdout


def test_differences_have_their_figures_beside_the_prose(compare):
    _, rows = compare("dear-fee.csv", old="historic", new=f"historic,{CASES / 'dear-fee.toml'}")
    figures = ("old_qty", "new_qty", "old_price", "new_price", "old_fee", "new_fee")
    assert [row[1:] for row in rows("order_id", "kind", *figures) if row[0] in ("P1", "P2")] == [
        ("fill", 100, 0, "10.03", None, "0.10", "0.00"),
        ("fill", 100, 0, "10.04", None, "0.10", "0.00"),
        ("fill", 0, 100, None, "10.03", "0.00", "1.00"),
        ("resting", 0, 100, None, "10.02", None, None),
    ]
