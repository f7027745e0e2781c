"""Plain runs of orders, for tests of storage that do not care what the events mean."""

import json

from ruletape.events.log.log import Log
from ruletape.schemas.records import Order

OPEN_NS = 1_709_303_400 * 10**9  # 09:30 in New York on 1 March 2024.
DAY_NS = 86_400 * 10**9


def orders(count, tag="o", symbols=3, start_ns=OPEN_NS):
    """Return (venue, root, event) rows that go round the symbols S0, S1..."""
    return [
        (
            "XNYS",
            f"S{i % symbols}",
            Order(time_ns=start_ns + i, id=f"{tag}{i}", side="buy", qty=100, price=10**10),
        )
        for i in range(count)
    ]


def by_stream(*sources):
    """Return what a log of these sources, all of 1 March 2024, should read back as."""
    streams = {}
    for venue, root, event in sorted(sum(sources, []), key=lambda row: row[2].time_ns):
        streams.setdefault(f"{venue}/2024-03-01/{root}", []).append(event)
    return streams


def root_of(location):
    with Log.open(location) as log:
        return log.root


def json_order(number, **changes):
    """Return an order in ABC as a JSON record, with this number as its id and its nanosecond."""
    fields = {"time": f"2024-03-01T09:30:00.{number:09}", "venue": "XNYS", "symbol": "ABC"}
    fields |= {"event": "order", "id": str(number), "side": "buy", "qty": 100, "price": "10.00"}
    return json.dumps(fields | changes).encode()
