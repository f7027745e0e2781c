"""How long work reports its progress without knowing who is watching."""

from collections.abc import Callable

Progress = Callable[[int, int], None]
"""Called with the units done so far and the total, which is 0 when unknown."""


def silent(done: int, total: int) -> None:
    """Ignore progress."""


def stages(progress: Progress, count: int) -> list[Progress]:
    """Share one bar among passes that run in turn, so that it never falls back.

    Each gets an equal part of it, as large as the first total that any of them gives.
    """
    size = 0

    def stage(number: int) -> Progress:
        def report(done: int, total: int) -> None:
            nonlocal size
            size = size or total
            if total:
                progress(number * size + done * size // total, count * size)

        return report

    return [progress] if count == 1 else [stage(number) for number in range(count)]
