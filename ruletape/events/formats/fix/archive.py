"""Keeps ended orders in a scratch file, so that memory follows the orders that are open.

A late bust, or a drop copy at the end of the log, still finds its order.
"""

import pickle
import sqlite3
from datetime import date
from typing import Final, final

from ruletape.events.formats.fix.chain import Draft, Fill, OrderChain, Request, Trades
from ruletape.events.formats.fix.dialects.venues import dialect_of
from ruletape.events.formats.fix.fingerprints import Fingerprints
from ruletape.events.formats.fix.instruments import Product
from ruletape.schemas.records import Leg

_BATCH: Final = 2_000
_NO_TRADES: Final = Trades()

Alias = tuple[str, int, str]
"""An id, its tag, and whose id it is."""


@final
class Archive:
    """Ids are looked for only within their day. Hashes merely spare the file most questions."""

    def __init__(self) -> None:
        self._file: sqlite3.Connection | None = None
        self._known = Fingerprints()
        self._orders: list[tuple[int, bytes]] = []
        self._ids: list[tuple[int, int]] = []
        self.count = 0

    def put(self, chain: OrderChain, aliases: list[Alias]) -> None:
        self.count += 1
        self._orders.append((self.count, _packed(chain, aliases)))
        day = chain.day.toordinal()
        for key in chain.keys:
            hashed = _hashed(key, day)
            self._known.add(hashed)
            self._ids.append((hashed, self.count))
        if len(self._orders) >= _BATCH:
            self._write()

    def take(self, key: str, day: int) -> list[tuple[OrderChain, list[Alias]]]:
        """Remove and return the orders that may have had this id, newest first."""
        hashed = _hashed(key, day)
        if not self._known.has(hashed):
            return []
        file = self._write()
        file.execute("CREATE INDEX IF NOT EXISTS by_hash ON ids (hash)")
        query = "SELECT DISTINCT number, state FROM ids JOIN orders USING (number) WHERE hash = ?"
        rows = sorted(file.execute(query, (hashed,)), reverse=True)
        file.executemany("DELETE FROM orders WHERE number = ?", [row[:1] for row in rows])
        return [_unpacked(row[1]) for row in rows]

    def close(self) -> None:
        if self._file is not None:
            self._file.close()

    def _write(self) -> sqlite3.Connection:
        if self._file is None:
            self._file = sqlite3.connect("")  # SQLite's name for a temporary file.
            self._file.executescript(
                "PRAGMA journal_mode = OFF; CREATE TABLE ids (hash, number);"
                "CREATE TABLE orders (number INTEGER PRIMARY KEY, state)"
            )
        self._file.executemany("INSERT INTO orders VALUES (?, ?)", self._orders)
        self._file.executemany("INSERT INTO ids VALUES (?, ?)", self._ids)
        self._orders, self._ids = [], []
        return self._file


def _hashed(key: str, day: int) -> int:
    return (hash(key) >> 2) ^ day


def _packed(chain: OrderChain, aliases: list[Alias]) -> bytes:
    product = chain.product
    trades = chain.history or _NO_TRADES
    fills = [(name, *fill) for name, fills in trades.fills.items() for fill in fills]
    state = [
        aliases,
        (chain.sender, chain.member, chain.firm, chain.venue, chain.day.toordinal()),
        (product.root, product.series, [(leg.ratio, leg.series) for leg in product.legs]),
        (chain.names, chain.buys, chain.order_id, chain.first_qty, chain.price, chain.leg_ids),
        (chain.inferred, chain.left_out, chain.is_cross, chain.acknowledged, chain.reported_ns),
        (list(chain.requests), fills, trades.reported, chain.is_by_leg, chain.filled),
    ]
    return pickle.dumps(state)


def _unpacked(state: bytes) -> tuple[OrderChain, list[Alias]]:
    aliases, owner, traded, order, standing, history = pickle.loads(state)
    legs = tuple([Leg(ratio, series) for ratio, series in traded[2]])
    product = Product(traded[0], traded[1], legs)
    sender, member, firm, venue, day = owner
    dialect = dialect_of(venue, bool(product.series or legs))
    chain = OrderChain("", sender, member, firm, venue, product, date.fromordinal(day), dialect)
    chain.names, chain.buys, chain.order_id, chain.order_qty, chain.price, chain.leg_ids = order
    chain.inferred, chain.left_out, chain.is_cross, chain.acknowledged, chain.reported_ns = standing
    requests, fills, chain.trades.reported, chain.is_by_leg, chain.cum_qty = history
    chain.closed = True
    past = Draft(None, 0, 0, 0)
    past.released = past.timed = True
    chain.entry = past
    for client_id in requests:
        chain.requests[client_id] = request = Request(past)
        request.answered = True
    for name, series, qty, price in fills:
        chain.trades.fills.setdefault(name, []).append(Fill(series, qty, price))
    return chain, aliases
