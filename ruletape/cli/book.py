"""`ruletape book`."""

from itertools import zip_longest
from typing import Any

import click

from ruletape.cli.options import as_venue_option, json_option, selection_options
from ruletape.cli.output import count, progress_bar, say, say_json, say_table, warn
from ruletape.progress import silent
from ruletape.replay.books.states import DEFAULT_LEVELS, BookState, book_states
from ruletape.units import format_money, format_time


@click.command("book")
@click.argument("log")
@click.argument("name", metavar="SYMBOL")
@click.option("--at", metavar="TIME", help="The book at this time, New York's if it has no offset.")
@click.option("--every", is_flag=True, help="The book after every event.")
@click.option(
    "--levels",
    type=click.IntRange(min=1),
    default=DEFAULT_LEVELS,
    show_default=True,
    metavar="N",
    help="Price levels a side.",
)
@click.option("--orders", is_flag=True, help="List each level's orders, in order of priority.")
@click.option("--rules", metavar="R", help="Re-match under these rules, even a feed.")
@as_venue_option
@selection_options
@json_option
def command(log: str, name: str, every: bool, as_json: bool, **options: Any) -> None:
    """Print the displayed book of SYMBOL: a feed as recorded, or orders as the rules match them.

    \b
    Examples:
      ruletape book log.db AAPL --at 2012-06-21T10:00:00 --levels 5
      ruletape book log.db AAPL --every --levels 1 --json
    """
    if every == (options["at"] is not None):
        raise click.UsageError("give either --at TIME or --every.")
    if every:
        states = book_states(log, name, progress=silent, **options)
    else:
        with progress_bar("Reading") as progress:
            states = iter(list(book_states(log, name, progress=progress, **options)))
    unapplied = 0
    for state in states:
        unapplied = state.unapplied
        if as_json:
            say_json(state.to_json())
        else:
            _print_state(state)
    if unapplied:
        warn(
            f"{count(unapplied, 'feed message')} named an unknown order or added a live one, "
            "so the book may lack orders that were resting before the data began."
        )


def _print_state(state: BookState) -> None:
    how = "as recorded" if state.recorded else "re-matched"
    say(f"{state.venue} {state.symbol} at {format_time(state.time_ns)}, {how}")
    header = ["Size", "Bid", "Ask", "Size"]
    sides = [[[format_money(p), f"{qty:,}"] for p, qty in s] for s in (state.bids, state.asks)]
    if state.orders is not None:
        header = ["Order", *header, "Order"]
        sides = [
            [[format_money(price), f"{qty:,}", order_id] for price, qty, order_id in orders]
            for orders in state.orders.values()
        ]
    pairs = zip_longest(*sides, fillvalue=[""] * (len(header) // 2))
    say_table(header, (bid[::-1] + ask for bid, ask in pairs), "  ")
