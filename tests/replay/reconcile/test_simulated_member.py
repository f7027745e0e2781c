"""A member's drop copy beside the feed of a venue that shares no code with Ruletape."""

import os
from collections import Counter, defaultdict
from functools import cache
from itertools import cycle, islice

import pytest

from ruletape import reconcile_log, replay_log, result_rows

from support.drop_copy import drop_copy, import_apart, orders_of, own_id, public_feed
from support.simulated_venue import MISTAKES, OVERLAY, Day

DAYS = int(os.environ.get("RULETAPE_SIMULATED_DAYS", 210))
FORMS = {
    "both ids": (True, True),
    "order ids": (True, False),
    "trade ids": (False, True),
    "no ids": (False, False),
}
# What the feed cannot show, but the records of the member who was party to it can.
SEEN_BY = {
    "underfills": "taker",
    "passes a limit": "taker",
    "lets an ALO take": "taker",
    "overcharges": "taker",
    "miscodes": "maker",
}


@cache
def lawful_days():
    return {f"S{seed}": Day(seed) for seed in range(DAYS // 7)}


def member_log(folder, days, firms, order_ids, trade_ids, **options):
    feed = [(symbol, public_feed(day, trade_ids)) for symbol, day in days.items()]
    own = [
        (s, drop_copy(day, firms[s], order_ids, trade_ids, **options)) for s, day in days.items()
    ]
    return import_apart(folder, feed, own)


def really_traded(days, firm):
    traded = Counter()
    for day in days.values():
        for trade in day.trades:
            traded["remove"] += trade.qty * (trade.taker.firm == firm)
            traded["add"] += trade.qty * (trade.maker.firm == firm)
    return traded


def replayed_for(log, firm):
    summary, traded = replay_log(log, out=log.with_name("out.db"), jobs=1), Counter()
    for fill in result_rows(log.with_name("out.db"), "fills"):
        traded[fill["role"]] += fill["qty"] * (fill["firm"] == firm)
    return summary, traded


@pytest.mark.parametrize("form", FORMS)
def test_a_drop_copy_and_the_feed_give_the_feeds_volume_and_the_firms_own_fills(tmp_path, form):
    days = lawful_days()
    log = member_log(tmp_path, days, dict.fromkeys(days, "A"), *FORMS[form])
    summary, traded = replayed_for(log, "A")
    assert summary.volume == sum(trade.qty for day in days.values() for trade in day.trades)
    assert summary.resting == sum(len(book) for day in days.values() for book in day.books.values())
    # Without a trade id, two like executions within the second cannot always be told apart.
    unlinked = reconcile_log(log, jobs=1).linking["unlinked"]
    lost = sum(each["qty"] for each in unlinked if each["what"] == "fill")
    assert (really_traded(days, "A") - traded).total() == lost <= (0 if FORMS[form][1] else 200)
    assert not traded - really_traded(days, "A")


def test_an_order_log_with_no_fills_and_a_busy_feed_never_claims_too_much(tmp_path):
    days = {f"S{seed}": Day(seed, gap=(100, 900)) for seed in range(DAYS // 14)}
    log = member_log(tmp_path, days, dict.fromkeys(days, "A"), False, False, fills=False)
    summary, traded = replayed_for(log, "A")
    assert summary.volume == sum(trade.qty for day in days.values() for trade in day.trades)
    assert all(0 < traded[role] <= qty for role, qty in really_traded(days, "A").items())
    assert summary.findings["not-linked"] > 0


class Watched(Day):
    """It notes the trade, if any, in which it made its mistake."""

    planted = None

    def anything(self):
        if self.planted is None and getattr(self, "has_scene", False):
            self.planted = self.trades[-1:]
        super().anything()

    def scene(self):
        self.has_scene = True
        return super().scene()


@pytest.mark.parametrize("form", FORMS)
def test_each_mistake_is_still_one_incident(tmp_path, form):
    plan = list(enumerate(islice(cycle([None, *MISTAKES]), DAYS)))
    plan = [each for each in plan if each[0] // 15 % len(FORMS) == list(FORMS).index(form)]
    days, firms, expected = {}, {}, {}
    for seed, mistake in plan:
        symbol, side = f"S{seed}", SEEN_BY.get(mistake, ["taker", "maker"][seed // 60 % 2])
        day = days[symbol] = Watched(seed, mistake)
        firms[symbol] = getattr(day.planted[0], side).firm if day.planted else "A"
        kind, on_feeds = MISTAKES.get(mistake, (None, False))
        expected[symbol] = [kind] if on_feeds or mistake in SEEN_BY else []
    result = reconcile_log(member_log(tmp_path, days, firms, *FORMS[form]), OVERLAY, jobs=1)
    found = defaultdict(list)
    for incident in result.incidents:
        found[incident["symbol"]].append(incident["kind"])
    assert {symbol: found[symbol] for symbol in days} == expected
    shown = sum(row["event"] == "feed-execute" for day in days.values() for _, row in day.feed)
    assert result.matched + result.questioned == shown


def test_each_orders_place_is_where_the_venue_had_it(tmp_path):
    places = {}

    class Noting(Day):
        def rest(self, order, terms="day"):
            ahead = [other.qty for other in self.books[order.sign] if other.price == order.price]
            places[id(self), own_id(order.id)] = len(ahead) + 1, sum(ahead)
            super().rest(order, terms)

    days = {f"S{seed}": Noting(seed) for seed in range(DAYS // 21)}
    log = member_log(tmp_path, days, dict.fromkeys(days, "A"), True, True)
    orders = reconcile_log(log, firm="A", jobs=1).orders
    for symbol, day in days.items():
        own = {order["order_id"]: order for order in orders if order["symbol"] == symbol}
        assert set(own) == set(map(own_id, orders_of(day, "A")))
        for name, order in own.items():
            filled = sum(trade.qty for trade in day.trades if own_id(trade.maker.id) == name)
            place = places.get((id(day), name), (None, None))
            assert (order["place"], order["qty_ahead"], order["filled"]) == (*place, filled)
            assert (order["turn"] == "in-turn") == (filled > 0)
