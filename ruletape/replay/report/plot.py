"""Scales, axes and lines for any report's charts. Every chart is 480 wide."""

from collections.abc import Callable

# These bound the plot of a chart with axes.
LEFT, RIGHT, TOP, BOTTOM = 68, 462, 12, 172

Tick = tuple[int, str]
Scale = Callable[[int], int]


def scale(low: int, high: int, start: int, end: int) -> Scale:
    return lambda value: start + (value - low) * (end - start) // (high - low)


def round_up(value: int) -> int:
    """Return a round number at least as large, whose half is round too."""
    power: int = 10 ** (len(str(value)) - 1)
    return next(step * power for step in (2, 4, 6, 8, 10) if step * power >= value)


def clock(minute: int) -> str:
    """Write a minute of the day as HH:MM."""
    return f"{minute // 60:02}:{minute % 60:02}"


def clock_ticks(first: int, last: int, x: Scale, step: int = 1) -> list[Tick]:
    """Mark round times from one minute of the day to another, on multiples of `step`."""
    every = next(m for m in (2, 5, 10, 30, 60, 120, 240) if last - first <= 7 * m)
    marks = (minute for minute in range(first, last + 1, step) if minute % every == 0)
    return [(x(minute), clock(minute)) for minute in marks]
