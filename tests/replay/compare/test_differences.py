import sqlite3

import pytest

from ruletape.errors import InputError
from ruletape.replay.diff.study import diff_log
from ruletape.replay.run.replay import replay_log

from support.histories import columns, import_lines

ALO_RESERVE = "SR-NYSEAMER-2023-56"
DISPLACING = """
10:00:01 order id=B1 firm=OLD side=buy qty=300 price=10.01
10:00:02 order id=R1 firm=NEW side=buy qty=500 price=10.02 display=100 flags=alo
10:00:03 order id=S1 firm=SELLER side=sell qty=100 price=10.01
10:00:04 order id=S2 firm=APART side=sell qty=100 price=10.50
10:00:05 order id=B2 firm=APART side=buy qty=100 price=10.50
"""
POST_ONLY = """
09:30:00 quote bid=10.00 ask=10.10
10:00:01 order id=S1 firm=A side=sell qty=100 price=10.03
10:00:02 order id=P1 firm=B side=buy qty=100 price=10.04 flags=post-only
"""


@pytest.fixture
def compare(tmp_path):
    """Diff some lines, and return the summary and a function that gives columns of differences."""

    def run(lines, venue, overlay=None, **versions):
        log, out = import_lines(tmp_path / "log.db", lines, venue), tmp_path / "out.db"
        if overlay:
            (tmp_path / "what-if.toml").write_text(overlay)
            versions = {"old": "historic", "new": f"historic,{tmp_path / 'what-if.toml'}"}
        summary = diff_log(log, out=out, **versions)
        return summary, lambda *names: columns(out, "differences", *names)

    return run


def test_a_reject_is_direct_and_what_it_displaces_follows_from_it(compare):
    _, rows = compare(DISPLACING, "XASE", change=ALO_RESERVE)
    assert sorted(rows("kind", "order_id", "cause")) == [
        ("fill", "B1", "knock-on"),
        ("fill", "R1", "knock-on"),
        ("fill", "S1", "knock-on"),  # Lost against B1,
        ("fill", "S1", "knock-on"),  # and gained against R1. The later trade is not shifted.
        ("reject", "R1", "direct"),
        ("resting", "B1", "knock-on"),
        ("resting", "R1", "knock-on"),
    ]
    assert all(filing == ALO_RESERVE for (filing,) in rows("filing"))
    assert all("7.31E(d)(1)(C)" in rule and ALO_RESERVE in rule for (rule,) in rows("rule"))
    numbers = {key[1:]: key[0] for key in rows("row", "kind", "order_id")}
    parents = {key[:2]: key[2:] for key in rows("kind", "order_id", "because", "link")}
    assert parents["fill", "B1"] == (numbers["reject", "R1"], "event")
    assert parents["fill", "R1"] == (numbers["reject", "R1"], "order")
    assert parents["resting", "B1"] == (numbers["fill", "B1"], "order")


def test_the_summary_counts_orders_fills_shares_and_dollars(compare):
    summary, _ = compare(DISPLACING, "XASE", change=ALO_RESERVE)
    assert (summary.verdict, summary.direct, summary.knock_on) == ("changed", 1, 6)
    assert (summary.orders_changed, summary.fills_changed, summary.shares_changed) == (3, 4, 400)
    # The rebate on 100 shares, at $0.0016, moves from one firm to the other.
    assert [(f["firm"], f["qty_change"], f["fees_change"]) for f in summary.firms] == [
        ("NEW", 100, "-0.16"),
        ("OLD", -100, "0.16"),
    ]
    assert summary.fees_changed == "0.00"
    first = summary.first_divergence
    assert (first["order_id"], first["new"], first["record"]) == ("R1", None, 2)


def test_each_side_has_the_digest_that_a_replay_gives(compare, tmp_path):
    summary, _ = compare(DISPLACING, "XASE", change=ALO_RESERVE)
    assert summary.old.digest == replay_log(tmp_path / "log.db", f"-{ALO_RESERVE}").digest
    assert summary.new.digest == replay_log(tmp_path / "log.db", f"+{ALO_RESERVE}").digest


def test_sql_users_find_every_difference_and_both_versions_fills(compare, tmp_path):
    summary, _ = compare(DISPLACING, "XASE", change=ALO_RESERVE)
    db = sqlite3.connect(tmp_path / "out.db")
    assert db.execute("SELECT count(*) FROM differences").fetchone() == (summary.differences,)
    query = "SELECT version, order_id, price, fee FROM fills WHERE role = 'add' ORDER BY 1, 2"
    assert db.execute(query).fetchall() == [
        ("new", "R1", "10.02", "-0.16"),
        ("new", "S2", "10.50", "-0.16"),
        ("old", "B1", "10.01", "-0.16"),
        ("old", "S2", "10.50", "-0.16"),
    ]


def test_a_new_fee_code_is_a_direct_difference_with_no_dollars(compare):
    summary, rows = compare(POST_ONLY, "IEXG", change="SR-IEX-2024-04")
    assert rows("kind", "order_id", "cause", "filing") == [
        ("fee", "P1", "direct", "SR-IEX-2024-04")
    ]
    assert (summary.fee_codes_changed, summary.fills_changed, summary.fees_changed) == (
        1,
        0,
        "0.00",
    )


def test_a_fee_overlay_changes_dollars(compare):
    summary, rows = compare(POST_ONLY, "IEXG", overlay='IEXG.fees.TL = "0.0030"')
    assert rows("kind", "order_id", "cause") == [("fee", "P1", "direct")]
    assert (summary.fee_codes_changed, summary.fees_changed) == (0, "0.20")


def test_a_fee_that_changes_matching_is_the_direct_cause_of_the_lost_fill(compare):
    _, rows = compare(POST_ONLY, "IEXG", overlay='IEXG.fees.TL = "0.0100"')
    fills = [row for row in rows("kind", "order_id", "cause", "new") if row[0] == "fill"]
    assert fills == [("fill", "P1", "direct", None), ("fill", "S1", "direct", None)]


def test_a_decision_that_shows_only_later_is_a_difference_at_once(compare):
    lines = """
    10:00:01 order id=R1 side=buy qty=500 price=10 display=100
    10:00:02 order id=S1 side=sell qty=60 price=10
    10:00:03 order id=B1 side=buy qty=100 price=10
    10:00:04 order id=S2 side=sell qty=100 price=10
    """
    _, rows = compare(lines, "XNAS", overlay='XNAS.reserve.refill = "below-round-lot"')
    assert rows("kind", "order_id", "cause", "record")[0] == ("order", "R1", "direct", 2)
    assert {cause for (cause,) in rows("cause")[1:]} == {"knock-on"}


def test_several_filings_each_get_their_own_figures(compare, tmp_path):
    import_lines(tmp_path / "log.db", DISPLACING, "XASE")
    import_lines(tmp_path / "log.db", "10:00 order id=B side=buy qty=1 price=1", "XCIS")
    summary, _ = compare(POST_ONLY, "IEXG", old="2023-01-03", new="latest")
    assert {f["filing"]: (f["verdict"], f["direct"]) for f in summary.filings} == {
        "34-101070/round-lots": ("not-exercised", 0),
        ALO_RESERVE: ("changed", 1),
        "SR-NYSENAT-2023-25": ("not-exercised", 0),
        "SR-IEX-2023-13": ("changed", 3),  # The reject, and both sides of the trade on entry.
        # Its code is on a fill that exists only thanks to the other filing.
        "SR-IEX-2024-04": ("masked", 0),
    }


@pytest.mark.parametrize(
    ("lines", "venue", "versions", "verdict", "words"),
    [
        (POST_ONLY, "IEXG", {"change": ALO_RESERVE}, "not-exercised", "no XASE events"),
        (POST_ONLY, "XASE", {"change": ALO_RESERVE}, "not-exercised", "nothing that the changed"),
        (DISPLACING, "XASE", {"change": "SR-NYSEAMER-2024-16"}, "no-rule-change", "no outcome"),
        (DISPLACING, "XASE", {"old": "latest", "new": "latest"}, "no-rule-change", "same rules"),
        (POST_ONLY, "IEXG", {"overlay": 'IEXG.fees.TL = "0.001"'}, "no-rule-change", "same rules"),
        (DISPLACING, "XASE", {"overlay": 'XASE.allocation = "pro-rata"'}, "no-effect", "applied"),
    ],
)
def test_no_effect_is_told_from_not_exercised(compare, lines, venue, versions, verdict, words):
    summary, _ = compare(lines, venue, **versions)
    assert (summary.differences, summary.verdict) == (0, verdict)
    assert words in summary.conclusion
    assert summary.old.digest == summary.new.digest


@pytest.mark.parametrize(
    "versions", [{}, {"old": "latest"}, {"change": ALO_RESERVE, "new": "latest"}]
)
def test_the_two_versions_must_be_named_one_way(compare, versions):
    with pytest.raises(InputError, match="either a filing"):
        compare(POST_ONLY, "IEXG", **versions)
