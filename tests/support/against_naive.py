"""Steps the real matcher and a naive one through the same events, and compares them."""

from collections import Counter


def agreed_outcomes(engine, naive, events, seed):
    """Assert that outcomes and queues agree after each event, and count the outcomes by kind."""
    seen = Counter()
    for number, event in enumerate(events):
        where = f"seed {seed}, event {number}: {event}"
        expected = naive.apply(event)
        assert engine.apply(event) == expected, where
        for side in ("buy", "sell"):
            queue = [(s.order.id, s.qty, s.working, s.display) for s in naive.ranked(side)]
            assert engine.queue(side) == queue, where
        still_open = {order_id: row.qty for order_id, row in engine.resting().items()}
        assert still_open == {order.id: order.open for order in naive.orders}, where
        seen.update(outcome[0] if outcome[0] == "trade" else outcome[-1] for outcome in expected)
    return seen
