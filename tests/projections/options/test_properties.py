import random
from collections import Counter, defaultdict

import pytest

from ruletape.projections.book.outcomes import Cancelled, Fill, Reject
from ruletape.replay.compare.changes import describe
from ruletape.schemas.records import Cross, Leg, Order, Replace
from ruletape.units import CENT

from support.engine import LONG, Engine, queue
from support.options import SERIES, Naive, flow

SEEDS = range(12 * LONG)
VENUES = pytest.mark.parametrize("venue", ["ARCO", "AMXO"])


def steps(venue, seed):
    """Yield each event, the naive view before it, and a function that then applies it."""
    engine = Engine(venue)
    naive = Naive(engine, professionals=venue == "ARCO")
    for event in flow(seed):

        def apply(event=event):
            naive.note(event)
            return engine.outcomes(event)

        yield event, naive, apply


def fills(outcomes, order_id=None):
    return [o for o in outcomes if isinstance(o, Fill) and order_id in (None, o.order_id)]


def paid(own):
    return sum(f.qty * f.price * (1 if f.side == "buy" else -1) for f in own)


def test_an_alo_never_takes_and_no_display_locks_the_book():
    roles = Counter()
    for seed in SEEDS:
        for _, naive, apply in steps("ARCO", seed):
            for fill in fills(apply()):
                if fill.order_id[0] == "O" and "alo" in naive.entries[fill.order_id].flags:
                    roles[fill.role] += 1
            for series in SERIES:
                bid, ask = naive.bbo(series)
                assert not (bid and ask and bid >= ask), seed
    assert set(roles) == {"add"}


def test_an_alos_display_price_advances_at_most_once_and_never_into_the_away_quote():
    advances = Counter()
    for seed in SEEDS:
        shown = {}
        for event, naive, apply in steps("ARCO", seed):
            apply()
            if isinstance(event, Replace):
                shown.pop(event.id, None)
                advances.pop((seed, event.id), None)
            for name, row in naive.engine.resting().items():
                entry = naive.entries[name]
                if "alo" not in entry.flags or entry.display or row.display_price is None:
                    continue
                sign = 1 if entry.side == "buy" else -1
                price, away = sign * row.display_price, naive.away[entry.series][sign > 0]
                assert price <= sign * row.working_price <= sign * entry.price
                if shown.get(name) != price:
                    assert not away or price < sign * away * CENT, (seed, name)
                    assert price > shown.get(name, price - 1), (seed, name)
                    advances[seed, name] += name in shown
                shown[name] = price
    assert max(advances.values()) == 1


@VENUES
def test_a_cross_trades_exactly_when_a_naive_reading_allows_it(venue):
    seen = Counter()
    for seed in range(30 * LONG):
        for event, naive, apply in steps(venue, seed):
            if not isinstance(event, Cross) or "cube" in event.flags or _ends_auction(naive, event):
                apply()
                continue
            allowed, outcomes = naive.allows(event), apply()
            own = fills(outcomes, event.id)
            assert bool(own) == allowed, (seed, event.id)
            seen.update([o.reason for o in outcomes if isinstance(o, Reject)] or ["traded"])
            if own:
                _check_cross(event, own, naive)
    assert set(seen) == {
        *("traded", "halted", "not-customer", "professional", "qcc-too-small", "crossed-market"),
        *("outside-bbo", "outside-nbbo", "customer-at-price", "no-leg-market", "outside-dbbo"),
        *("leg-locked-or-crossed", "customer-in-leg", "outside-complex-book", "no-leg-prices"),
        "customer-complex-order",
    }


def _ends_auction(naive, event):
    return event.time_ns >= naive.engine.rematch.venue.due_ns


def _check_cross(cross, own, naive):
    sign = 1 if cross.side == "buy" else -1
    legs = cross.legs or (Leg(1, cross.series),)
    bought = {f.series: f.qty * (1 if f.side == "buy" else -1) for f in own}
    assert bought == {leg.series: sign * cross.qty * leg.ratio for leg in legs}
    assert paid(own) == sign * cross.qty * cross.price
    for fill in own if cross.legs else ():
        assert fill.price in {p * CENT for p in naive.leg_prices(fill.series, "qcc" in cross.flags)}


@VENUES
def test_a_complex_order_trades_in_ratio_within_its_limit(venue):
    contras = Counter()
    for seed in SEEDS:
        for _, naive, apply in steps(venue, seed):
            by_order = defaultdict(list)
            for fill in fills(apply()):
                assert fill.price > 0 and fill.price % CENT == 0
                assert not naive.halted[fill.series]
                by_order[fill.order_id].append(fill)
            for name, own in by_order.items():
                entry = naive.entries.get(name)
                if entry and entry.legs:
                    units = _units(entry, own)
                    assert paid(own) <= units * entry.price * (1 if entry.side == "buy" else -1)
                    assert entry.tif != "fok" or units == entry.qty
                    contras.update(bool(naive.entries[f.contra_id].legs) for f in own)
    assert contras[True] and contras[False]


def _units(entry, own):
    bought = Counter()
    for fill in own:
        bought[fill.series] += fill.qty if fill.side == entry.side else -fill.qty
    units = bought[SERIES[0]] // entry.legs[0].ratio
    assert bought == {leg.series: units * leg.ratio for leg in entry.legs}
    return units


@VENUES
def test_no_complex_order_is_left_resting_that_the_legs_could_fill(venue):
    looked = 0
    for seed in SEEDS:
        for _, naive, apply in steps(venue, seed):
            apply()
            for name in naive.engine.resting():
                entry = naive.entries.get(name)
                if entry and entry.legs:
                    looked += 1
                    assert not _could_leg(naive, entry), (seed, name)
    assert looked


def _could_leg(naive, entry):
    sign, net = 1 if entry.side == "buy" else -1, 0
    for leg in entry.legs:
        buys = sign * leg.ratio > 0
        parts = queue(naive.engine.rematch.venue.matcher(leg.series).book, ["buy", "sell"][buys])
        if not parts or naive.halted[leg.series] or not naive.leg(leg.series):
            return False
        price, worst = parts[0][2], naive.leg(leg.series)[buys] * CENT
        too_few = sum(part[1] for part in parts if part[2] == price) < abs(leg.ratio)
        if too_few or (price > worst if buys else price < worst):
            return False
        net += sign * leg.ratio * price
    return net <= sign * entry.price


def test_a_cube_order_fills_in_full_no_worse_than_its_stop_unless_halted():
    ended = Counter()
    for seed in SEEDS:
        engine, events = Engine("AMXO"), list(flow(seed))
        outcomes, resting = engine.outcomes(*events), engine.resting()
        for cube in (e for e in events if isinstance(e, Cross) and "cube" in e.flags):
            own = fills(outcomes, cube.id)
            others = [o for o in outcomes if o.order_id == cube.id and o not in own]
            if own:
                sign = 1 if cube.side == "buy" else -1
                assert sum(f.qty for f in own) == cube.qty and not others
                assert all(sign * f.price <= sign * cube.price for f in own)
                ended.update(f.contra_id[0] for f in own)
            elif cube.id not in resting:
                (other,) = others
                assert not isinstance(other, Cancelled) or other.reason == "halted"
    assert set(ended) == {"O", "Q"}


def rewritten(event, rng):
    """Return the same order or cross with its legs shuffled, and perhaps seen from the far side."""
    if not isinstance(event, Order | Cross) or not event.legs:
        return event
    fields = {name: getattr(event, name) for name in event.FIELDS if name != "legs"}
    sign = rng.choice([1, -1])
    legs = [Leg(sign * leg.ratio, leg.series) for leg in rng.sample(event.legs, len(event.legs))]
    if sign < 0:
        fields |= {"price": -event.price, "side": "sell" if event.side == "buy" else "buy"}
    return type(event)(legs=tuple(legs), **fields)


@VENUES
def test_reordering_or_mirroring_legs_changes_nothing(venue):
    for seed in SEEDS:
        events, rng = list(flow(seed)), random.Random(seed)
        as_written, otherwise = (
            [(o.event, o.order_id, o.series, describe(o)) for o in Engine(venue).outcomes(*each)]
            for each in (events, [rewritten(event, rng) for event in events])
        )
        assert as_written == otherwise
