"""Each of the day's rules has its sentence, and is cited beside it."""

import pytest

from ruletape import explain_order

from support.explaining import history

QUOTE = "09:30:00 quote bid=10.00 ask=10.04 ask_qty=100"
STORIES = [
    (
        "ARCX",
        "order id=S firm=F side=sell qty=100 price=10.02 stp=both",
        "order id=A firm=F side=buy qty=100 price=10.02 stp=newest",
        ["self-trade prevention (newest)", "It would trade with S, of the same owner", "5.15"],
    ),
    (
        "ARCX",
        "order id=S side=sell qty=100 price=10.02",
        "order id=A side=buy qty=300 price=10.02 tif=ioc min_qty=200",
        ["at least 200", "Only 100 could trade, which is under its minimum"],
    ),
    (
        "ARCX",
        "order id=A side=buy qty=300 flags=midpoint min_qty=200",
        "order id=S side=sell qty=100 price=10.01 tif=ioc",
        ["It is passed over: S has too little left for its minimum"],
    ),
    (
        "ARCX",
        "order id=A firm=F side=buy qty=300 price=10.01",
        "cancel-all firm=F side=buy",
        ["cancel every buy order of F", "The 300 left is cancelled", "Cancelled as asked"],
    ),
    (
        "ARCX",
        "clock",
        "order id=A side=buy qty=500 price=10.06 flags=inside-limit",
        ["no further than $10.04", "The away quote is for 100", "Inside Limit Orders"],
    ),
    (
        "ARCX",
        "order id=A side=buy qty=300 price=10.03",
        "bands lower=9.50 upper=10.02",
        ["bands become $9.50 below and $10.02 above", "now displayed at $10.02", "price bands"],
    ),
    (
        "ARCX",
        "order id=A side=short qty=300 price=9.99 display=0",
        "short-sales status=restricted",
        ["Short sales become restricted", "now working at $10.01", "Regulation SHO Rule 201"],
    ),
    (
        "IEXG",
        "order id=A side=buy qty=100 price=10.00 flags=d-limit",
        "signal side=buy",
        ["the best bid will give way", "now displayed at $9.99", "order type pages: D-Limit"],
    ),
    (
        "IEXG",
        "order id=A side=buy qty=100 flags=discretionary-peg",
        "order id=S side=sell qty=100 price=10.01 tif=ioc",
        ["Buys 100 at $10.01 with S", "order type pages: Discretionary Peg"],
    ),
]


@pytest.mark.parametrize(("venue", "first", "second", "phrases"), STORIES)
def test_the_story_says_what_the_rule_did(tmp_path, venue, first, second, phrases):
    log = history(tmp_path, f"{QUOTE}\n10:00:01 {first}\n10:00:02 {second}", venue)
    story = str(explain_order(log, "A").to_json())
    assert [phrase for phrase in phrases if phrase not in story] == []


def test_both_orders_are_told_that_the_signal_kept_them_apart(tmp_path):
    lines = f"""{QUOTE}
    10:00:01 order id=P side=buy qty=100 flags=discretionary-peg
    10:00:02 signal side=buy
    10:00:02.001 order id=S side=sell qty=100 price=10.01 tif=ioc
    10:00:02.001 order id=FAR side=sell qty=100 price=10.03 tif=ioc"""
    log = history(tmp_path, lines, "IEXG")
    peg, near, far = (str(explain_order(log, name).to_json()) for name in ("P", "S", "FAR"))
    assert "it does not use its discretion to meet S." in peg and "the Signal" in peg
    assert "P does not use its discretion to meet it" in near
    assert "signal is on" not in far
