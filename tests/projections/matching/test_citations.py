"""Each decision names the paragraph that made it, in the venue's own rule and filing."""

import pytest

from ruletape.projections.book.outcomes import Step
from ruletape.schemas.records import Cancel, Order, Quote, Reduce
from ruletape.units import CENT, DOLLAR

from support.engine import Engine

PILLAR = {
    "XASE": ("NYSE American Rule 7.31E", "SR-NYSEAMER-2023-56"),
    "XCIS": ("NYSE National Rule 7.31", "SR-NYSENAT-2023-25"),
    "ARCX": ("NYSE Arca Rule 7.31-E", "SR-NYSEARCA-2023-77"),
    "XCHI": ("NYSE Chicago Rule 7.31", "SR-NYSECHX-2023-21"),
    "XNYS": ("NYSE Rule 7.31", "SR-NYSE-2023-40"),
}


def order(name, side, qty, cents, *flags, display=None):
    return Order(0, name, side, qty, 10 * DOLLAR + cents * CENT, display=display, flags=flags)


def quote(bid, ask):
    return Quote(0, 10 * DOLLAR + bid * CENT, 10 * DOLLAR + ask * CENT)


def alo(cents, *flags, display=None):
    return order("A", "buy", 300, cents, "alo", *flags, display=display)


SELL = order("S", "sell", 100, 5)
ALO_RESERVE = alo(5, display=100)
DECISIONS = [
    ("(e)(2)", [alo(10, "cancel-if-repriced")]),
    ("(e)(2)(A)", [order("S", "sell", 300, 5), alo(6)]),
    ("(e)(2)(B)(i)", [SELL, alo(5)]),
    ("(e)(2)(B)(ii)", [alo(12)]),
    ("(e)(2)(B)(ii)", [alo(12, display=100), SELL]),  # A refill, but in no crossed market.
    ("(e)(2)(C)", [order("H", "sell", 100, 5, display=0), alo(5)]),
    ("(e)(2)(E)", [SELL, alo(5), Cancel(0, "S")]),
    ("(e)(2)(E)", [alo(12), quote(0, 9)]),
    ("(d)(1)", [ALO_RESERVE, quote(0, 4)]),
    ("(d)(1)(A)", [ALO_RESERVE, SELL]),
    ("(d)(1)(D)", [order("A", "buy", 300, 5, display=100), quote(0, 4), SELL]),
    ("(d)(1)(E)", [ALO_RESERVE, Reduce(0, "A", 50)]),
    ("(d)(1)(F)", [ALO_RESERVE, quote(5, 4), SELL]),
]


@pytest.mark.parametrize("venue", PILLAR)
@pytest.mark.parametrize(("paragraph", "events"), DECISIONS)
def test_the_last_decision_cites_its_paragraph(venue, paragraph, events):
    outcomes = Engine(venue, tracing=True).outcomes(quote(0, 10), *events)
    last = [outcome for outcome in outcomes if outcome.order_id == "A"][-1]
    rule, filing = PILLAR[venue]
    assert last.rule.label == f"{rule}{paragraph}, {filing}"


@pytest.mark.parametrize("venue", PILLAR)
def test_only_its_own_filing_lets_a_venue_accept_an_alo_reserve_order(venue):
    rule, own = PILLAR[venue]
    for _, filing in PILLAR.values():
        outcomes = Engine(venue, rules=f"2023-11-29,+{filing}").outcomes(ALO_RESERVE)
        refusals = [] if filing == own else [f"{rule}(d)(1)(C), before {own}"]
        assert [outcome.rule.label for outcome in outcomes] == refusals


def test_an_assumed_rule_says_so():
    events = quote(0, 10), order("N", "buy", 100, 12, "non-routable")
    placed = Engine("XASE", tracing=True).outcomes(*events)[-1]
    assert isinstance(placed, Step)
    assert placed.rule.label == "NYSE American Rule 7.31E(e)(1) (assumed)"
