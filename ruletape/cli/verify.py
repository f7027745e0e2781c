"""`ruletape verify`."""

from typing import Any

import click

from ruletape.cli.main import fail_check_if
from ruletape.cli.options import jobs_option, json_option, scheduler_option, selection_options
from ruletape.cli.output import count, progress_bar, say, say_json
from ruletape.events.log.verify import Verification, verify_log


@click.command("verify")
@click.argument("log")
@click.option("--root", metavar="HEX", help="A root kept earlier, which the log must go on from.")
@selection_options
@jobs_option
@scheduler_option
@json_option
def command(log: str, root: str | None, as_json: bool, **options: Any) -> None:
    """Check every hash in LOG, and all that its seals say. Exits with 1 on a fault.

    Keep the root that this prints somewhere else. Only a kept root shows that the last sources
    were removed whole, or that the log was written anew.

    \b
    Examples:
      ruletape verify log.db
      ruletape verify log.db --root "$(cat root.txt)"
    """
    with progress_bar("Verifying") as progress:
        found = verify_log(log, root, progress=progress, **options)
    fail_check_if(not found.ok)
    if as_json:
        say_json(found.to_json())
    elif found.ok:
        _print_sound(found)
    else:
        say(f"FAILED: {found.fault}")


def _print_sound(found: Verification) -> None:
    say(
        f"OK: every hash holds for {count(found.events, 'event')} in "
        f"{count(found.streams, 'stream')}. The log has {count(found.sources, 'source')}."
    )
    for gone in found.withdrawn:
        say(f"Note: {gone}")
    say(f"Root: {found.root}")
    if found.root_covers is None:
        say("Keep the root elsewhere: only --root shows a log cut short or written anew.")
    elif found.root_covers == found.sources:
        say("The root given is this log's root, and covers every source.")
    else:
        later = count(found.sources - found.root_covers, "source")
        say(f"The root given covers the first {count(found.root_covers, 'source')}; {later} since.")
