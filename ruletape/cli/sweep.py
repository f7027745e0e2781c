"""Prints an adoption sweep."""

import sys

from ruletape.cli.fitting import in_parts
from ruletape.cli.output import say, say_table, width_of
from ruletape.replay.report.sweep import table
from ruletape.replay.summary.diff import DiffSummary


def print_sweep(summary: DiffSummary) -> None:
    say()
    say("By share of the eligible orders that adopt:")
    width = width_of(sys.stdout)
    for number, (header, rows) in enumerate(in_parts(*table(summary), width and width - 2)):
        if number:
            say()
        say_table(header, rows, "  ")
    say(f"Everything else here is of the largest share, {summary.sweep[-1][0]}%.")
