"""The part of `ruletape replay` that --follow adds: signals, and a line for each update."""

import signal
import sys
import threading
from contextlib import ExitStack
from typing import Any

from ruletape.cli.output import count, progress_bar, say, say_json
from ruletape.replay.following import FollowUpdate, follow_log


def follow(log: str, rules: str, as_json: bool, **options: Any) -> None:
    """Follow until SIGINT or SIGTERM. A second signal does not wait for the update under way."""
    signals: list[int] = []

    def note(number: int, frame: object) -> None:
        if signals:
            raise KeyboardInterrupt
        signals.append(number)

    def show(update: FollowUpdate) -> None:
        backlog.close()
        if as_json:
            say_json(update.to_json())
        else:
            say(_described(update, publishing=bool(options["publish"])))
        sys.stdout.flush()

    with ExitStack() as handlers, ExitStack() as backlog:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                handlers.callback(signal.signal, number, signal.signal(number, note))
        progress = backlog.enter_context(progress_bar("Replaying"))
        follow_log(
            log, rules, progress=progress, on_update=show, stopping=lambda: bool(signals), **options
        )


def _described(update: FollowUpdate, publishing: bool) -> str:
    summary = update.summary
    sent = f" Published {count(update.published, 'row')}, retracted {update.retracted:,}."
    return (
        f"{count(summary.events, 'event')} and {count(summary.fills, 'fill')} in "
        f"{count(summary.streams, 'stream')}: {update.continued:,} continued, "
        f"{summary.replayed:,} replayed.{sent * publishing} Digest: {summary.digest}"
    )
