"""Options that several commands share."""

import functools
from collections.abc import Callable
from datetime import date
from typing import Any

import click

from ruletape.events.streams import Selection

Command = Callable[..., None]


class DateType(click.ParamType):  # type: ignore[type-arg, unused-ignore]
    name = "date"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> date:
        try:
            return date.fromisoformat(str(value))
        except ValueError:
            self.fail(f"{value!r} is not a date such as 2024-03-01.", param, ctx)


json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
jobs_option = click.option(
    "--jobs",
    type=click.IntRange(min=1),
    metavar="N",
    help="Processes to use.  [default: all cores]",
)
hours_option = click.option(
    "--hours",
    default="regular",
    metavar="HH:MM-HH:MM",
    help="When to measure market quality, in New York; or all.  [default: regular hours]",
)
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler."
)
as_venue_option = click.option(
    "--as-venue", metavar="MIC", help="Run the streams under this venue's rules."
)


def adoption_options(
    adopt_help: str, firm_help: str = "With --adopt, only this firm's orders do."
) -> Callable[[Command], Command]:
    """Add `--adopt`, and the options that choose the orders which do."""
    options = (
        click.option("--adopt", metavar="P", help=adopt_help),
        click.option("--firm", metavar="FIRM", help=firm_help),
        click.option(
            "--seed",
            type=click.IntRange(min=0),
            metavar="N",
            help="With --adopt, draw other orders.  [default: 0]",
        ),
    )
    return lambda command: functools.reduce(lambda c, option: option(c), options[::-1], command)


def split_commas(values: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(part.strip() for value in values for part in value.split(",") if part.strip())


def selection_options(command: Command) -> Command:
    """Add the stream filters, and pass them to the command as one `selection`."""

    @click.option("--venue", multiple=True, metavar="MIC", help="Only this venue; may be repeated.")
    @click.option("--symbol", multiple=True, metavar="S", help="Only this symbol; may be repeated.")
    @click.option("--from", "first", type=DateType(), help="Only this trading date and later.")
    @click.option("--to", "last", type=DateType(), help="Only this trading date and earlier.")
    @functools.wraps(command)
    def with_selection(
        venue: tuple[str, ...],
        symbol: tuple[str, ...],
        first: date | None,
        last: date | None,
        **others: Any,
    ) -> None:
        if first and last and first > last:
            raise click.UsageError(f"--from {first} is after --to {last}.")
        selection = Selection(split_commas(venue), split_commas(symbol), first, last)
        command(selection=selection, **others)

    return with_selection
