"""What `ruletape explain` prints of an incident."""

from typing import Any

from ruletape.cli.output import count, say, say_table
from ruletape.replay.reconcile.explaining import IncidentStory
from ruletape.replay.reconcile.summary import quantity
from ruletape.units import format_clock


def print_incident(story: IncidentStory) -> None:
    found = story.incident
    say(f"Rules: {story.rules}")
    say()
    say(
        f"{found['incident']}, {found['kind']}: {found['symbol']} on {found['venue']}, "
        f"{found['date']} {format_clock(found['time_ns'])} (New York time)"
    )
    say(f"  {found['detail']}.")
    dollars = "an unknown sum" if found["dollars"] is None else f"${found['dollars']}"
    say(f"  At stake: {quantity(found)}, {dollars}.")
    say(f"  [{found['rule']}] {story.provides}")
    say(
        f"  This is a question for the venue, not a verdict. {found['lawful_cause'] or ''}".rstrip()
    )
    _print_trades(found)
    if found["book"]:
        _print_book(found)
    if story.records:
        say()
        say("The records of these orders")
        for each in story.records:
            say(f"  {format_clock(each['time_ns'])}  {each['text']} ({_place(each)})")


def _print_trades(found: dict[str, Any]) -> None:
    if found["kind"] != "wrong-fee":
        say()
        say("The rules required")
        for line in [_trade(each) for each in found["required"]] or ["no such trade"]:
            say(f"  {line}")
    say()
    say("The venue recorded")
    for each in found["recorded"]:
        say(f"  {format_clock(each['time_ns'])}  {_trade(each)} ({_place(each)})")
    if not found["recorded"]:
        say(f"  no trade, after {_place(found)}")
    if more := found["executions"] - len(found["recorded"]):
        say(f"  and {count(more, 'more execution')}")


def _print_book(found: dict[str, Any]) -> None:
    book = found["book"]
    marks = dict.fromkeys([found["order_id"], found["contra_id"]], "in question")
    marks[found["passed_over"]] = "passed over"
    rows = [
        [side, row["place"], row["order_id"], row["firm"], f"{row['qty']:,}", row["price"]]
        + ["yes" if row["displayed"] else "no", marks.get(row["order_id"], "")]
        for side, key in (("bid", "bids"), ("offer", "asks"))
        for row in book[key]
    ]
    say()
    say("The book at that moment" + ", in a halt" * book["halted"] + " was empty" * (not rows))
    if rows:
        say_table(["Side", "Place", "Order", "Firm", "Qty", "Price", "Displayed", ""], rows, "  ")
    if book["away_bid"] or book["away_ask"]:
        say(f"  Away: {book['away_bid'] or 'no'} bid, {book['away_ask'] or 'none'} offered")


def _trade(trade: dict[str, Any]) -> str:
    contra = f" with {trade['contra_id']}" if trade["contra_id"] else ""
    return f"{trade['order_id']}: {trade['qty']:,} at {trade['price']}{contra}"


def _place(row: dict[str, Any]) -> str:
    return f"{row['file']}, record {row['record']}"
