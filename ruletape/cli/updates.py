"""The part of `ruletape replay` that --follow adds: a line for each update."""

import sys
from contextlib import ExitStack
from typing import Any

from ruletape.cli.output import count, progress_bar, say, say_json
from ruletape.replay.follow.follower import FollowUpdate, follow_log
from ruletape.system.signals import stop_signals


def follow(log: str, rules: str, as_json: bool, **options: Any) -> None:
    """Follow until SIGINT or SIGTERM. A second signal does not wait for the update under way."""

    def show(update: FollowUpdate) -> None:
        backlog.close()
        if as_json:
            say_json(update.to_json())
        else:
            say(_described(update, publishing=bool(options["publish"])))
        sys.stdout.flush()

    with stop_signals() as stopping, ExitStack() as backlog:
        progress = backlog.enter_context(progress_bar("Replaying"))
        follow_log(log, rules, progress=progress, on_update=show, stopping=stopping, **options)


def _described(update: FollowUpdate, publishing: bool) -> str:
    summary = update.summary
    sent = f" Published {count(update.published, 'row')}, retracted {update.retracted:,}."
    return (
        f"{count(summary.events, 'event')} and {count(summary.fills, 'fill')} in "
        f"{count(summary.streams, 'stream')}: {update.continued:,} continued, "
        f"{summary.replayed:,} replayed.{sent * publishing} Digest: {summary.digest}"
    )
