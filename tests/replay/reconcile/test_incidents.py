"""One behaviour each. A verdict is an incident's kind, order and order passed over, or a reason."""

import pytest

from ruletape import import_files, reconcile_log

from support.histories import import_lines

CALL, OTHER = "XYZ241220C00050000", "XYZ241220C00055000"
CUSTOMERS = "capacity=customer contra_capacity=customer"
CROSSING = "10:00:03 feed-add id=3 side=sell qty=5 price=9\n"
QUEUE = """
10:00:01 order id=A firm=A side=buy qty=100 price=10
10:00:02 order id=B firm=B side=buy qty=100 price=10
"""
SELL = "10:00:03 order id=S firm=S side=sell qty=100 price=10\n"
FEED = """
10:00:01 feed-add id=1 side=buy qty=100 price=10
10:00:02 feed-add id=2 side=buy qty=100 price=10
"""


def traded(time, *ids, qty=100, price="10", more=""):
    return "".join(f"{time} execution id={name} qty={qty} price={price} {more}\n" for name in ids)


@pytest.fixture
def verdicts(tmp_path):
    def audit(lines, venue="ARCX", rules=None, **where):
        result = reconcile_log(import_lines(tmp_path / "log.db", lines, venue, **where), rules)
        assert result.recorded == result.matched + result.questioned + result.unchecked
        found = [(each["kind"], each["order_id"], each["passed_over"]) for each in result.incidents]
        return found + [each["reason"] for each in result.unchecked_reasons]

    return audit


# Orders and reports


def test_a_fill_that_comes_five_hours_late_is_one_missed_trade(verdicts):
    assert verdicts(QUEUE + SELL + traded("15:00", "A", "S")) == [("missed-trade", "S", "A")]


def test_takers_that_pass_over_one_order_are_one_incident(verdicts):
    later = "10:01 order id=C firm=C side=buy qty=100 price=10\n"
    later += "10:02 order id=T firm=S side=sell qty=100 price=10\n" + traded("10:02", "T", "C")
    assert verdicts(QUEUE + SELL + traded("10:00:03", "S", "B") + later) == [
        ("out-of-turn", "B", "A")
    ]


def test_within_one_timestamp_the_order_of_the_records_decides(verdicts):
    second = "10:00:03 order id=T firm=S side=sell qty=100 price=10\n" + traded(
        "10:00:03", "T", "A"
    )
    assert verdicts(QUEUE + SELL + traded("10:00:03", "S", "B") + second) == [
        ("out-of-turn", "B", "A")
    ]


def test_a_reserve_that_trades_ahead_of_a_displayed_order_is_out_of_turn(verdicts):
    lines = """
    10:00:01 order id=R firm=A side=buy qty=500 price=10 display=100
    10:00:02 order id=B firm=B side=buy qty=100 price=10
    10:00:03 order id=S firm=S side=sell qty=200 price=10
    """
    after = "10:01 order id=T firm=S side=sell qty=400 price=10\n" + traded("10:01", "T", qty=400)
    after += traded("10:01", "B") + traded("10:01", "R", qty=300)
    assert verdicts(lines + traded("10:00:03", "S", "R", qty=200) + after) == [
        ("out-of-turn", "R", "B")
    ]


def test_wrong_shares_under_pro_rata_are_a_wrong_quantity(verdicts):
    reports = (
        traded("10:00:03", "S") + traded("10:00:03", "A", qty=70) + traded("10:00:03", "B", qty=30)
    )
    rules = {"ARCX": {"allocation": "pro-rata"}}
    assert verdicts(QUEUE + SELL + reports, rules=rules) == [("wrong-quantity", "A", "B")]


def test_a_trade_that_self_trade_prevention_forbids_is_not_allowed(verdicts):
    lines = """
    10:00:01 order id=A firm=F side=buy qty=100 price=10 stp=newest
    10:00:03 order id=S firm=F side=sell qty=100 price=10 stp=newest
    """
    assert verdicts(lines + traded("10:00:03", "S", "A")) == [("not-allowed", "S", None)]


def test_an_order_that_the_rules_reject_may_not_trade(verdicts):
    lines = "10:00:01 order id=A firm=A side=buy qty=100 price=10.005\n" + SELL
    assert verdicts(lines + traded("10:00:03", "S", "A", price="10.005")) == [
        ("not-allowed", "A", None)
    ]


@pytest.mark.parametrize(
    ("before", "side", "key"),
    [
        ("bands lower=10.01 upper=11", "sell", "band"),
        ("short-sales status=restricted", "short", "short"),
    ],
)
def test_a_trade_past_a_ceiling_cites_that_ceilings_paragraph(tmp_path, before, side, key):
    lines = (
        f"{QUEUE}10:00:02.5 {before}\n{SELL.replace('sell', side)}{traded('10:00:03', 'S', 'A')}"
    )
    (found,) = reconcile_log(import_lines(tmp_path / "log.db", lines, "ARCX")).incidents
    assert (found["kind"], found["order_id"]) == ("not-allowed", "S")
    assert key in found["rule_key"]


def test_flow_assumptions_never_apply(verdicts):
    lines = "10:00:01 order id=A firm=A side=buy qty=100 price=10.005\n" + SELL
    rules = {"ARCX": {"flow": {"off_tick": "round"}, "delay": {"taker_microseconds": 350}}}
    assert verdicts(lines + traded("10:00:03", "S", "A"), rules=rules) == [
        ("not-allowed", "A", None)
    ]


def test_a_long_sweep_is_matched_in_whatever_order_it_is_reported(verdicts):
    names = [f"M{number}" for number in range(150)]
    lines = "".join(f"10:00 order id={name} firm=A side=buy qty=100 price=10\n" for name in names)
    lines += SELL.replace("qty=100", "qty=15000") + traded("10:00:03", *["S"] * 300, qty=50)
    assert verdicts(lines + traded("10:00:03", *reversed(names))) == []


def test_a_busted_mistake_is_put_right(verdicts):
    reports = "".join(traded("10:00:03", name, more=f"exec_id={name}") for name in "SB")
    busts = "".join(traded("11:00", name, qty=0, more=f"corrects={name}") for name in "SB")
    assert verdicts(QUEUE + SELL + reports + busts) == []


@pytest.mark.parametrize(
    ("first", "expected"), [("unmodelled=all-or-none", ["unmodelled"]), ("rejected=credit", [])]
)
def test_an_order_with_more_to_it_may_be_passed_over(verdicts, first, expected):
    lines = QUEUE.replace("firm=A", f"firm=A {first}") + SELL + traded("10:00:03", "S", "B")
    assert verdicts(lines) == expected


def test_one_members_orders_cannot_settle_priority(verdicts):
    own = (QUEUE + SELL).replace("firm=B", "firm=A").replace("firm=S", "firm=A")
    assert verdicts(own + traded("10:00:03", "S", price="10.01") + traded("10:30", "B")) == [
        "one-member"
    ]


def test_a_fill_past_its_own_limit_needs_no_book(verdicts):
    lines = "10:00:01 order id=A firm=A side=buy qty=100 price=10\n" + traded(
        "10:30", "A", price="10.01"
    )
    assert verdicts(lines) == [("not-allowed", "A", None)]


def test_others_trades_need_no_reports_where_one_firm_has_them(verdicts):
    mine = "10:01 order id=T firm=S side=sell qty=100 price=10\n" + traded("10:01", "B")
    assert verdicts(QUEUE + SELL + mine) == []


def test_reports_that_stop_early_are_not_missed_trades(verdicts):
    pair = "11:0{0} order id=X{0} firm=A side=buy qty=1 price=11\n"
    pair += "11:0{0} order id=Y{0} firm=S side=sell qty=1 price=11\n"
    assert (
        verdicts(QUEUE + SELL + traded("10:00:03", "S", "A") + "".join(map(pair.format, range(5))))
        == []
    )


@pytest.mark.parametrize(("older", "reason"), [(["X"], "unknown-order"), ([], "no-contra")])
def test_an_order_that_the_log_lacks_may_have_been_first(verdicts, older, reason):
    later = "".join(
        f"10:0{n} order id=T{n} firm=S side=sell qty=100 price=10\n"
        + traded(f"10:0{n}", f"T{n}", name)
        for n, name in enumerate("AB", 1)
    )
    found = verdicts(QUEUE + SELL + traded("10:00:03", "S", *older) + later)
    assert reason in found and all(isinstance(each, str) for each in found)


def test_an_order_may_not_trade_after_a_mass_cancel(verdicts):
    lines = QUEUE + "10:00:02.5 cancel-all firm=A\n" + SELL + traded("10:00:03", "S", "A")
    assert verdicts(lines) == [("not-allowed", "A", "B")]


def test_a_routed_fill_is_not_judged(verdicts):
    lines = QUEUE + "10:00:02 quote bid=10.01 ask=10.05\n" + SELL
    assert verdicts(lines + traded("10:00:03", "S", price="10.01")) == ["routed"]


# Mechanisms


@pytest.mark.parametrize(
    ("legs", "expected"),
    [
        (("2.15", "1.15"), []),
        (("2.25", "1.25"), ["wrong-price"]),
        (("2.10", "1.05"), ["wrong-price"]),
    ],
)
def test_leg_prices_must_give_the_net_within_each_legs_market(verdicts, legs, expected):
    lines = f"""
    09:30 quote symbol={CALL} bid=2.00 ask=2.20
    09:30 quote symbol={OTHER} bid=1.00 ask=1.20
    10:00 cross id=X qty=100 price=1 legs=+1:{CALL},-1:{OTHER} {CUSTOMERS}
    """
    for series, price in zip((CALL, OTHER), legs, strict=True):
        lines += traded("10:00", "X", "X/contra", price=price, more=f"symbol={series}")
    assert [each[0] for each in verdicts(lines, "ARCO", day="2024-04-01")] == expected


@pytest.mark.parametrize(
    ("winner", "expected"), [("R1", []), ("R2", [("out-of-turn", "R2", "R1")])]
)
def test_a_cube_goes_to_its_best_response(verdicts, winner, expected):
    lines = """
    09:30 quote bid=2.00 ask=2.20
    10:00:00 cross id=X qty=100 price=2.15 flags=cube capacity=customer firm=I
    10:00:00.01 order id=R1 firm=A side=sell qty=100 price=2.10 tif=gtx
    10:00:00.02 order id=R2 firm=B side=sell qty=100 price=2.12 tif=gtx
    """
    lines += traded("10:00:01", "X", winner, price="2.10")
    assert verdicts(lines, "AMXO", day="2024-04-01", symbol=CALL) == expected


CLOSE = """
09:00 instrument index=SP500 prior_close=10.00
15:40 order id=M1 firm=A side=buy qty=100 price=10.05 tif=close
15:41 order id=M2 firm=B side=buy qty=100 price=10.05 tif=close
15:42 order id=M3 firm=C side=sell qty=100 tif=close
"""


@pytest.mark.parametrize(
    ("ids", "price", "expected"),
    [
        (("M1", "M3"), "10.05", []),
        (("M2", "M3"), "10.05", [("out-of-turn", "M2", "M1")]),
        (("M1", "M3"), "9.00", [("wrong-price", "M1", None)]),
        (("M1", "M2", "M3"), "10.05", ["no-contra"]),
    ],
)
def test_the_close_is_held_to_its_price_and_its_ranking(verdicts, ids, price, expected):
    assert verdicts(CLOSE + traded("16:00:02", *ids, price=price), "XNYS") == expected


# Feeds


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("10:00:03 feed-execute id=2 qty=100\n10:00:03 feed-execute id=1 qty=100", []),
        ("10:00:03 feed-execute id=2 qty=100\n10:00:03 feed-cancel id=1", []),
        ("10:00:03 feed-execute id=1 qty=100 price=10.01", ["working-price"]),
        ("10:00:03 feed-execute id=9 qty=100", ["unknown-order"]),
        (CROSSING, [("missed-trade", "3", "1")]),
        (
            CROSSING + "10:05 feed-trade qty=5 price=10 auction=true",
            [],
        ),
    ],
)
def test_a_venue_event_is_judged_whole(verdicts, lines, expected):
    assert verdicts(FEED + lines) == expected


def test_a_sweep_is_one_taker_under_pro_rata(verdicts):
    sweep = "10:00:03 feed-execute id=1 qty=50\n10:00:03 feed-execute id=2 qty=50\n"
    by_time = "10:00:04 feed-execute id=1 qty=50"
    rules = {"ARCX": {"allocation": "pro-rata"}}
    assert verdicts(FEED + sweep + by_time, rules=rules) == [("out-of-turn", "1", "2")]


@pytest.mark.parametrize(("heard_again", "incidents"), [(True, 1), (False, 0)])
def test_an_order_beyond_a_files_depth_may_have_left(tmp_path, heard_again, incidents):
    rows = ["1,1,100,100000,1", "1,2,100,100100,1", "1,3,100,100200,1", "3,2,100,100100,1"]
    rows += ["3,3,100,100200,1", "1,4,100,100000,1", "4,4,100,100000,1"]
    rows += ["3,1,100,100000,1"] * heard_again
    file = tmp_path / "XYZ_2024-03-01_34200000_57600000_message_2.csv"
    file.write_text("".join(f"{36000 + at},{row}\n" for at, row in enumerate(rows)))
    import_files(tmp_path / "log.db", [file])
    result = reconcile_log(tmp_path / "log.db")
    assert (len(result.incidents), result.unchecked) == (incidents, 1 - incidents)
