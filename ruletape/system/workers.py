"""Runs one function over many tasks: here, in a pool of processes, or on a Dask cluster."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Generator, Sequence
from itertools import islice
from typing import TYPE_CHECKING, Protocol, TypeVar
from weakref import WeakKeyDictionary

from ruletape.errors import InputError, StoreError
from ruletape.version import engine_version

if TYPE_CHECKING:
    from concurrent.futures import Executor
    from multiprocessing.context import ForkContext, SpawnContext

Task = TypeVar("Task")
Result = TypeVar("Result")

WORKER_KILLED = "a worker process was killed. Run it again to go on."
_CONNECT_SECONDS = 10


class _Reopening(Protocol):
    def close(self) -> None: ...


# Each with the thread that uses it.
_threaded: WeakKeyDictionary[_Reopening, int] = WeakKeyDictionary()


def close_before_forking(clients: _Reopening) -> None:
    """Note something that runs threads until it is closed, and opens again when it is next used."""
    _threaded[clients] = threading.get_ident()


def core_count() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_tasks(
    work: Callable[[Task], Result],
    tasks: Sequence[Task],
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Generator[Result, None, None]:
    """Start the tasks in order and yield their results as they finish. Close it to stop them.

    `work` must be a module's function, and tasks, results and errors must pickle.
    """
    jobs = min(jobs or core_count(), len(tasks))
    if scheduler:
        yield from _on_cluster(work, tasks, scheduler)
    elif jobs > 1:
        yield from _in_pool(work, tasks, jobs)
    else:
        yield from map(work, tasks)


def _completed(
    executor: "Executor", work: Callable[[Task], Result], tasks: Sequence[Task], window: int
) -> Generator[Result, None, None]:
    """Keep only a window of tasks under way, so that finished results cannot pile up."""
    from concurrent.futures import FIRST_COMPLETED, wait

    waiting = iter(tasks)
    running = {executor.submit(work, task) for task in islice(waiting, window)}
    while running:
        done, running = wait(running, return_when=FIRST_COMPLETED)
        running |= {executor.submit(work, task) for task in islice(waiting, len(done))}
        for future in done:
            yield future.result()


def _in_pool(
    work: Callable[[Task], Result], tasks: Sequence[Task], jobs: int
) -> Generator[Result, None, None]:
    import multiprocessing
    from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor

    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(jobs, process_context(), initializer=follow_parent)
    try:
        yield from _completed(pool, work, tasks, jobs * 2)
    except BaseException as error:
        for worker in set(multiprocessing.active_children()) - others:
            worker.kill()
        if isinstance(error, BrokenProcessPool):
            raise StoreError(WORKER_KILLED) from None
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def process_context() -> "ForkContext | SpawnContext":
    """Forking saves each worker its start-up, and is safe only while no other thread runs."""
    import multiprocessing

    for reference in _threaded.keyrefs():
        if (clients := reference()) and _threaded[clients] == threading.get_ident():
            clients.close()
    if sys.platform == "linux" and threading.active_count() == 1:
        return multiprocessing.get_context("fork")
    return multiprocessing.get_context("spawn")


def follow_parent() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    import multiprocessing

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()
    assert parent is not None

    def watch() -> None:
        parent.join()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _on_cluster(
    work: Callable[[Task], Result], tasks: Sequence[Task], address: str
) -> Generator[Result, None, None]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install Ruletape with the extra `dask`."
        ) from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise StoreError(f"cannot reach the Dask scheduler at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS * 3)
        except TimeoutError:
            raise StoreError(f"the Dask scheduler at {address} has no workers.") from None
        window = 4 * max(sum(client.nthreads().values()), 2)
        checked = [(engine_version(), work, task) for task in tasks]
        try:
            yield from _completed(client.get_executor(pure=False), _if_same_engine, checked, window)
        except distributed.KilledWorker as error:
            raise StoreError(f"one task killed every Dask worker that tried it: {error}") from None


def _if_same_engine(checked: tuple[str, Callable[[Task], Result], Task]) -> Result:
    """Check with every task, since a worker may join a cluster at any time."""
    wanted, work, task = checked
    if engine_version() != wanted:
        raise InputError(
            f"a Dask worker runs engine version {engine_version()}, but this is {wanted}. "
            "Install the same Ruletape on every worker."
        )
    return work(task)
