"""What the commands say of options flows: causes, totals and the Professional test."""

import json

import pytest

from ruletape.schemas.records import Cross, Order
from ruletape.units import DOLLAR

from support.engine import Engine

CALL, OTHER = "XYZ241220C00050000", "XYZ241220C00055000"
CUSTOMERS = {"capacity": "customer", "contra_capacity": "customer"}
FLAG = "professional-marked-customer"


def event(kind, clock, day="2024-02-01", venue="AMXO", symbol=CALL, **fields):
    return {"time": f"{day}T{clock}", "venue": venue, "symbol": symbol, "event": kind, **fields}


def order(name, clock, side, qty, price, **fields):
    return event("order", clock, id=name, firm=name, side=side, qty=qty, price=price, **fields)


@pytest.fixture
def run(cli, tmp_path):
    """Import more events, run a command into the same results, and return one table."""

    def run(events, table, command, *options):
        log, source, out = (tmp_path / name for name in ("log.db", "in.jsonl", "results.db"))
        if events:
            source.write_text("".join(json.dumps(each) + "\n" for each in events))
            cli("import", log, source)
        cli(command, log, "--out", out, *options)
        return [json.loads(line) for line in cli("show", out, table, "--json").stdout.splitlines()]

    return run


def causes(rows):
    return {(row["order_id"], row["kind"], row["cause"]) for row in rows}


def test_a_cross_that_the_filing_allows_is_its_direct_effect(run):
    events = [event("cross", "10:00", venue="ARCO", id="X", qty=5, price="1.10", **CUSTOMERS)]
    rows = run(events, "differences", "diff", "--change", "SR-NYSEARCA-2024-09")
    direct = {("X", "reject"), ("X", "fill"), ("X/contra", "fill")}
    assert causes(rows) == {(*pair, "direct") for pair in direct}
    assert all("6.62P-O(g)(2)" in row["rule"] for row in rows)


def test_a_professionals_share_of_a_cube_is_direct_and_what_follows_is_knock_on(run):
    events = [
        order("P", "10:00:00", "sell", 60, "1.14", display=0, capacity="professional"),
        event("cross", "10:00:01", id="Q", qty=100, price="1.15", flags="cube"),
        order("G", "10:00:01.01", "sell", 60, "1.14", tif="gtx"),
        order("B", "10:00:02", "buy", 10, "1.14", tif="ioc"),
    ]
    rows = run(events, "differences", "diff", "--change", "SR-NYSEAMER-2023-66")
    direct = {("Q", "fill"), ("P", "fill"), ("G", "fill"), ("G", "cancel")}
    knock_on = {("B", "fill"), ("P", "fill"), ("B", "cancel")}
    assert causes(rows) == {(*p, "direct") for p in direct} | {(*p, "knock-on") for p in knock_on}
    assert all("900.2NY" in row["rule"] for row in rows)


def test_a_complex_cross_counts_its_legs_contracts_for_both_sides(run):
    events = [event("quote", "09:30", symbol=s, bid="1.00", ask="1.20") for s in (CALL, OTHER)]
    cross = {"symbol": "XYZ", "qty": 5, "legs": f"+2:{CALL} -1:{OTHER}", "firm": "F", **CUSTOMERS}
    events.append(event("cross", "10:00", id="X", price="1.40", **cross))
    (total,) = run(events, "totals", "replay")
    # Each side trades 10 contracts at 1.20 and 5 at 1.00, of 100 shares each.
    assert (total["firm"], total["qty"], total["notional"]) == ("F", 30, "3400.00")


def test_crosses_are_counted_as_orders_or_as_rejects():
    engine = Engine("ARCO")
    terms = {"series": CALL, "firm": "F", "contra_firm": "G", **CUSTOMERS}
    engine.apply(Cross(0, "X", 5, DOLLAR, **terms), Cross(0, "Y", 5, -DOLLAR, **terms))
    counted = engine.rematch.journal.activities.used()
    assert [(a.firm, a.orders, a.ordered_qty, a.rejected) for a in counted] == [
        ("F", 1, 5, 1),
        ("G", 1, 5, 0),
    ]


def test_an_options_venue_rejects_what_is_not_an_option():
    events = Order(0, "B", "buy", 1, DOLLAR), Cross(0, "X", 1, DOLLAR, **CUSTOMERS)
    assert Engine("ARCO").apply(*events) == [
        ("reject", "B", "order", "not-an-option"),
        ("reject", "X", "cross", "not-an-option"),
    ]


def placed(count, account="A", **fields):
    fields = {"capacity": "customer", "tif": "ioc", "account": account, **fields}
    return [order(f"O{n}", "10:00", "buy", 1, "1.00", **fields) for n in range(count)]


def test_more_than_390_orders_a_trading_day_across_venues_flags_the_account(run):
    # February 2024 had 21 weekdays, one of them Washington's Birthday.
    events = placed(3900) + placed(3900, venue="ARCO", day="2024-02-29")
    events += placed(1, day="2024-03-01") + placed(1, capacity="professional", day="2024-02-02")
    events += placed(1, venue="XNAS", symbol="XYZ")
    assert run(events, "findings", "replay") == []

    last = event("cross", "11:00", id="X", qty=1, price="1", contra_account="A", **CUSTOMERS)
    (row,) = run([last], "findings", "replay")
    assert (row["kind"], row["venue"], row["date"]) == (FLAG, "ARCO", "2024-02-29")
    assert "account A placed 7,801 orders" in row["detail"] and "390.05" in row["detail"]
    assert "Rule 1.1" in row["detail"]
    assert run([], "findings", "replay") == [row]
    assert run([], "findings", "replay", "--venue", "ARCO") == []


def test_an_overlays_threshold_flags_under_that_version_alone(run, tmp_path):
    overlay = tmp_path / "low.toml"
    overlay.write_text("[AMXO]\nprofessional.orders_a_day = 1")
    events = placed(21) + placed(20, "B", day="2024-02-02") + placed(21, "", day="2024-02-05")
    (row,) = run(events, "findings", "diff", "--old", "historic", "--new", f"historic,{overlay}")
    assert (row["version"], row["detail"][:9]) == ("new", "account A")


def test_orders_on_a_holiday_do_not_inflate_the_average(run, tmp_path):
    overlay = tmp_path / "low.toml"
    overlay.write_text("[AMXO]\nprofessional.orders_a_day = 1")
    rules = "--rules", f"historic,{overlay}"
    assert run(placed(20) + placed(1, day="2024-02-19"), "findings", "replay", *rules) == []
    (row,) = run(placed(1, day="2024-02-20"), "findings", "replay", *rules)
    assert "22 orders" in row["detail"] and "1.04 over 21 days (1 of them closed)" in row["detail"]


def test_explain_gives_the_dbbo_for_the_legs_as_written(run, cli, tmp_path):
    events = [
        event("quote", "09:30", symbol=CALL, bid="2.00", ask="2.20"),
        event("quote", "09:30", symbol=OTHER, bid="1.00", ask="1.10"),
        order("K", "10:00", "buy", 1, "1.00", symbol="XYZ", legs=f"+1:{CALL} -1:{OTHER}"),
    ]
    cross = {"symbol": "XYZ", "qty": 5, "legs": f"+2:{OTHER} -2:{CALL}", **CUSTOMERS}
    (row,) = run(
        [*events, event("cross", "10:01", id="X", price="0", **cross)], "rejects", "replay"
    )
    assert row["reason"] == "outside-dbbo"
    assert "the DBBO is 0.90 by 1.20" in cli("explain", tmp_path / "log.db", "K").stdout
    assert "the DBBO is -2.40 by -1.80" in cli("explain", tmp_path / "log.db", "X").stdout


def test_explain_gives_a_cube_contras_guarantee(run, cli, tmp_path):
    events = [
        event("cross", "10:00:01", id="Q", qty=30, price="1.15", flags="cube"),
        order("G", "10:00:01.01", "sell", 60, "1.15", tif="gtx"),
        event("clock", "10:00:02"),
    ]
    run(events, "fills", "replay")
    assert "guaranteed 15 " in cli("explain", tmp_path / "log.db", "Q/contra").stdout
