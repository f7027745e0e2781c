"""`ruletape demo`."""

import shlex
import shutil
import sys
from pathlib import Path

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
    program, log = _program(), shlex.quote(str(demo.log))
    say()
    say("Try next:")
    say(f"  {program} diff {log} --change {_SHOWN_NEXT}")
    first = demo.filings[_SHOWN_NEXT].first_divergence
    if first is not None:
        say(f"  {program} explain {log} {first['order_id']} --change {_SHOWN_NEXT}")
    say(f"  {program} show {shlex.quote(str(demo.results))} differences --symbol XMPK")
    say()
    say(f"Report: {demo.report}")


def _program() -> str:
    """Return what runs Ruletape in this shell. After `make demo`, it is not on the path."""
    started = Path(sys.argv[0])
    if started.name == "__main__.py" and started.parent.name == "ruletape":
        return f"{shlex.quote(sys.executable)} -m ruletape"
    on_path = shutil.which("ruletape")
    if started.stem != "ruletape" or (on_path and Path(on_path).resolve() == started.resolve()):
        return "ruletape"
    return shlex.quote(sys.argv[0])
