"""Prints the member's part of an audit: what was not linked, its orders, and its invoice."""

from typing import Any

from ruletape.cli.output import say, say_table
from ruletape.replay.reconcile.member import firm_sentence
from ruletape.replay.reconcile.summary import Reconciliation
from ruletape.units import format_clock

_LISTED_UNLINKED = 10
_UNLINKED = {"Symbol": "symbol", "What": "what", "Order": "order_id", "Qty": "qty"}
_UNLINKED |= {"Price": "price", "Why": "reason"}
_ORDERS = {"Symbol": "symbol", "Order": "order_id", "On the feed": "feed_id", "Side": "side"}
_ORDERS |= {"Qty": "qty", "Price": "price", "Place": "place", "Qty ahead": "qty_ahead"}
_ORDERS |= {"Took": "took", "Filled": "filled", "Turn": "turn", "Incident": "incident"}
_INVOICE = {"Month": "month", "Venue": "venue", "Firm": "firm", "Code": "code", "Qty": "qty"}
_INVOICE |= {"Billed qty": "billed_qty", "Billed": "billed", "Due": "due"}
_INVOICE |= {"Difference": "difference", "Status": "status", "Detail": "detail"}


def print_member_audit(result: Reconciliation, limit: int) -> None:
    if result.linking and result.linking["unlinked"]:
        say()
        say("Not linked to the feed:")
        _print_rows(_UNLINKED, result.linking["unlinked"], min(limit, _LISTED_UNLINKED))
    if result.firm is not None:
        say()
        say(firm_sentence(result.firm, result.orders))
        urgent = [order for order in result.orders if order["incident"]]
        rest = [order for order in result.orders if not order["incident"]]
        _print_rows(_ORDERS, result.orders if len(result.orders) <= limit else urgent + rest, limit)
        if any(order["place"] for order in result.orders):
            say("Place 1 is first in line at the order's price, as it came to rest.")
    if result.invoice is not None:
        say()
        say(f"The invoice, {result.invoice['file']}:")
        _print_rows(_INVOICE, result.invoice["lines"], len(result.invoice["lines"]))
        for note in result.invoice["notes"]:
            say(note)


def _print_rows(columns: dict[str, str], rows: list[dict[str, Any]], limit: int) -> None:
    """A column that is empty throughout is left out."""
    shown = rows[:limit]
    if shown and "time_ns" in shown[0]:
        columns = {"Time": "time"} | columns
        shown = [row | {"time": f"{row['date']} {format_clock(row['time_ns'])}"} for row in shown]
    used = {title: key for title, key in columns.items() if any(r[key] is not None for r in shown)}
    if shown:
        say_table(list(used), ([row[key] for key in used.values()] for row in shown), "  ")
    if len(rows) > limit:
        say(f"And {len(rows) - limit:,} more, which --json lists.")
