"""How long to wait for a cluster that has stopped answering, and telling the user so."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

follower_stopping: ContextVar[Callable[[], bool] | None] = ContextVar("stopping", default=None)


@contextmanager
def without_end(stopping: Callable[[], bool]) -> Iterator[None]:
    """Within the block, wait for a cluster that has once answered until `stopping()` is true."""
    token = follower_stopping.set(stopping)
    try:
        yield
    finally:
        follower_stopping.reset(token)


def warn(text: str) -> None:
    """Write to stderr, or wherever the program that uses us has sent its logging."""
    logging.getLogger("ruletape").warning("Warning: %s", text)
