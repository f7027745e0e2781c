"""Processes that work on one task in step, and talk with the process that started them."""

import sys
import threading
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING, Any

from ruletape.errors import RuletapeError, StoreError
from ruletape.system.workers import WORKER_KILLED, core_count, follow_parent, process_context

if TYPE_CHECKING:
    from multiprocessing.connection import Connection

Work = Callable[["Connection"], object]
"""What it returns or raises is its last message. It and its messages must pickle."""


class Crew:
    def __init__(self, connections: list["Connection"]) -> None:
        self._connections = connections

    def tell(self, message: object) -> None:
        with _while_alive():
            for connection in self._connections:
                connection.send(message)

    def hear(self) -> list[Any]:
        """Return each worker's next message, or raise the first error among them."""
        messages = []
        for connection in self._connections:
            with _while_alive():
                messages.append(connection.recv())
            if isinstance(messages[-1], Exception):
                raise messages[-1]
        return messages


def crew_size(jobs: int | None) -> int:
    """Unasked, use every core only where no worker would have to import the caller's script."""
    import multiprocessing

    if multiprocessing.current_process().daemon:
        return 1  # It may not have children.
    return jobs or (
        core_count() if sys.platform == "linux" and threading.active_count() == 1 else 1
    )


@contextmanager
def crew(work: Sequence[Work]) -> Iterator[Crew]:
    """Start a process for each piece of work. None outlives the block."""
    context, connections = process_context(), []
    with ExitStack() as stack:
        for one in work:
            ours, theirs = context.Pipe()
            connections.append(stack.enter_context(ours))
            with theirs:
                process = context.Process(target=_serve, args=(one, theirs), daemon=True)
                process.start()
            stack.callback(process.join)
            stack.callback(process.kill)
        yield Crew(connections)


def _serve(work: Work, parent: "Connection") -> None:
    follow_parent()
    try:
        result = work(parent)
    except Exception as error:
        if not isinstance(error, RuletapeError):
            error.add_note(traceback.format_exc())  # The traceback itself does not pickle.
        result = error
    with suppress(EOFError, ConnectionError):
        parent.send(result)
        while True:
            parent.recv()  # So that it is only ever a killed worker that cannot be told things.


@contextmanager
def _while_alive() -> Iterator[None]:
    try:
        yield
    except (EOFError, ConnectionError):
        raise StoreError(WORKER_KILLED) from None
