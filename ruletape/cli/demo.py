"""`ruletape demo`."""

import shlex

import click

from ruletape.cli.options import json_option
from ruletape.cli.output import count, progress_bar, say, say_json, say_table
from ruletape.projections.rules.loading import catalog
from ruletape.replay.demo import DEFAULT_FOLDER, Demo, run_demo
from ruletape.replay.demo.history import SEED

_SHOWN_NEXT = "SR-NYSEAMER-2023-56"


@click.command("demo")
@click.argument("folder", metavar="[DIR]", default=DEFAULT_FOLDER)
@click.option("--seed", type=int, default=SEED, show_default=True, help="Which history to make.")
@json_option
def command(folder: str, seed: int, as_json: bool) -> None:
    """Make a synthetic history in DIR (ruletape-demo), diff it under each filing, and report.

    \b
    Example:
      ruletape demo
    """
    with progress_bar("Running the demo", "diffs") as progress:
        demo = run_demo(folder, seed=seed, progress=progress)
    if as_json:
        say_json(demo.to_json())
    else:
        _print_demo(demo)


def _print_demo(demo: Demo) -> None:
    whole = demo.summary.old
    say(f"Made a synthetic history of {count(whole.events, 'event')}. No real order is in it.")
    say()
    say("What each filing changes in it:")
    rows = (
        [name, catalog.find(name)[0].venue, catalog.find(name)[0].title]
        + [f"{alone.differences:,}", f"{alone.fills_changed:,}", f"{alone.fee_codes_changed:,}"]
        for name, alone in demo.filings.items()
    )
    say_table(["Filing", "Venue", "Change", "Differences", "Fills", "Codes"], rows, "  ")
    say(demo.summary.note)
    log = shlex.quote(str(demo.log))
    say()
    say("Try next:")
    say(f"  ruletape diff {log} --change {_SHOWN_NEXT}")
    first = demo.filings[_SHOWN_NEXT].first_divergence
    if first is not None:
        say(f"  ruletape explain {log} {first['order_id']} --change {_SHOWN_NEXT}")
    say(f"  ruletape show {shlex.quote(str(demo.results))} differences --symbol XMPK")
    say()
    say(f"Report: {demo.report}")
