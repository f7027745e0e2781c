"""Prints an adoption sweep."""

from ruletape.cli.output import say, say_table
from ruletape.replay.report.sweep import table
from ruletape.replay.summary.diff import DiffSummary


def print_sweep(summary: DiffSummary) -> None:
    say()
    say("By share of the eligible orders that adopt:")
    say_table(*table(summary), "  ")
    say(f"Everything else here is of the largest share, {summary.sweep[-1][0]}%.")
