"""Divides work on a log's streams into tasks that its store can read cheaply."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from ruletape.events.log.stores.base import Store

Work = TypeVar("Work")


def into_tasks(
    store: Store, work: Sequence[Work], measure: Callable[[Work], tuple[str, int]], target: int
) -> list[list[Work]]:
    """Return tasks of about `target` events, largest first. `measure` gives a stream and events.

    The streams of a shard stay together, and share a task with those of the shards next to it.
    """
    sized = [
        (store.shard(stream), events, one) for one in work for stream, events in [measure(one)]
    ]
    tasks: list[list[Work]] = []
    size, last = target, None
    for shard, events, one in sorted(sized, key=lambda entry: (entry[0] or 0, -entry[1])):
        if not tasks or (size >= target and (shard is None or shard != last)):
            tasks.append([])
            size = 0
        tasks[-1].append(one)
        size, last = size + events, shard
    return sorted(tasks, key=lambda task: -sum(measure(one)[1] for one in task))
