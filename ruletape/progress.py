"""How long work reports its progress without knowing who is watching."""

from collections.abc import Callable

Progress = Callable[[int, int], None]
"""Called with the units done so far and the total, which is 0 when unknown."""


def silent(done: int, total: int) -> None:
    """Ignore progress."""
