"""The member's part of an audit's results: its links to the feed, its orders and its fees."""

import sqlite3
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

from ruletape.events.streams import Stream
from ruletape.projections.audit.casebook import Casebook, Incident, Recorded
from ruletape.projections.audit.queues import Place
from ruletape.projections.linking import links
from ruletape.projections.linking.members import BY_ORDER_ID, BY_TERMS, BY_TRADE_ID
from ruletape.replay.results.reading import Results, StreamResult
from ruletape.replay.results.tables import STREAM_TABLES
from ruletape.replay.summary.wording import counted
from ruletape.units import format_money, optional_money

TURNS = {
    "passed-over": "passed over",
    "ahead-of-turn": "filled ahead of turn",
    "questioned": "part of an incident",
    "in-turn": "filled in turn",
    "took": "only took",
    "unfilled": "unfilled",
    "unchecked": "unchecked",
}
_WAYS = {BY_ORDER_ID: "order id", BY_TRADE_ID: "trade id", BY_TERMS: "side, price, size and time"}
_APART = (links.NEVER_SHOWN, links.ROUTED)


def store_member_rows(
    db: sqlite3.Connection,
    stream_id: int,
    stream: Stream,
    casebook: Casebook,
    places: list[Place],
    name_of: Callable[[Incident], str],
) -> None:
    venue, day, root = stream.venue, str(stream.day), stream.root
    orders = [
        (venue, day, p.series or root, p.time_ns, p.order_id, p.feed_id or None, p.side, p.qty)
        + (optional_money(p.price), p.link or None, p.place, p.qty_ahead)
        + (_qty(p.took) if p.is_known or p.took else None, _qty(p.made))
        + (p.turn, None if p.incident is None else name_of(p.incident))
        for p in places
    ]
    unlinked = [
        (venue, day, u.series or root, u.time_ns, u.what, u.order_id, u.firm or None, u.qty)
        + (optional_money(u.price), u.reason, u.source, u.record)
        for u in casebook.not_linked
    ]
    fees = [
        (venue, day, day[:7], root, firm, code, t.executions, t.qty, t.checked, t.unrated)
        + (t.unpriced, t.uncharged, format_money(t.charged), format_money(t.comes_to))
        for (firm, code), t in sorted(casebook.fee_totals.items())
    ]
    for table, rows in (("firm_orders", orders), ("unlinked", unlinked), ("fee_totals", fees)):
        insert(db, table, stream_id, rows)


def _qty(executions: list[Recorded]) -> int:
    return sum(each.qty for each in executions if not each.busted)


def insert(db: sqlite3.Connection, table: str, stream_id: int, rows: list[Any]) -> None:
    marks = ", ".join("?" * (len(columns_of(table)) + 1))
    db.executemany(f"INSERT INTO {table} VALUES ({marks})", [(stream_id, *row) for row in rows])


def columns_of(table: str) -> list[str]:
    return STREAM_TABLES[table].split(", ")


def rows_of(results: Results, streams: list[StreamResult], table: str) -> list[dict[str, Any]]:
    query = f"SELECT {STREAM_TABLES[table]} FROM {table} WHERE stream = ? ORDER BY rowid"
    found = (row for stream in streams for row in results.db.execute(query, (stream.id,)))
    return [dict(zip(columns_of(table), row, strict=True)) for row in found]


def linking(
    results: Results, streams: list[StreamResult], counts: Counter[str]
) -> dict[str, Any] | None:
    """Return how many orders and fills were linked, in each way, and list those that were not."""
    found: dict[str, Any] = {}
    for what in ("orders", "fills"):
        prefix = f"link {what} "
        ways = {key.removeprefix(prefix): n for key, n in counts.items() if key.startswith(prefix)}
        found[what] = {
            "total": sum(ways.values()),
            "linked": sum(ways.get(way, 0) for way in _WAYS),
            "by": {way: ways[way] for way in _WAYS if way in ways},
            "not_linked": {way: ways[way] for way in links.REASONS if way in ways},
        }
    if not found["orders"]["total"]:
        return None
    files = dict(results.db.execute("SELECT source, name FROM sources"))
    unlinked = rows_of(results, streams, "unlinked")
    for row in unlinked:
        row |= {"detail": links.REASONS[row["reason"]], "file": files.get(row.pop("source"))}
    return found | {"unreported": counts["link unreported"], "unlinked": unlinked}


def link_sentences(linked: dict[str, Any] | None) -> Iterator[str]:
    if linked is None:
        return
    for noun in ("order", "fill"):
        own = linked[f"{noun}s"]
        ways = "; ".join(f"{number:,} by {_WAYS[way]}" for way, number in own["by"].items())
        if own["total"]:
            total = counted(own["total"], f"member's {noun}", f"members' {noun}s")
            yield f"Linked to the feed: {own['linked']:,} of {total}{f' ({ways})' * bool(ways)}."
        for reason, number in own["not_linked"].items():
            verb = "Left apart" if reason in _APART else "Not linked"
            yield f"{verb}, {counted(number, noun)}: {links.REASONS[reason]}."
    if linked["orders"]["linked"]:
        yield "Any linked order that took liquidity was held to its own limit, size and type."
    if linked["unreported"]:
        executions = counted(linked["unreported"], "execution")
        yield f"The feed shows {executions} of linked orders for which the member has no report."


def firm_sentence(firm: str, orders: list[dict[str, Any]]) -> str:
    turns = Counter(order["turn"] for order in orders)
    parts = ", ".join(f"{turns[turn]:,} {words}" for turn, words in TURNS.items() if turns[turn])
    whole = counted(len(orders), "order")
    return (
        f"{firm}, {whole} with replaces and refills: {parts}."
        if orders
        else f"{firm} has fills, but no orders."
    )
