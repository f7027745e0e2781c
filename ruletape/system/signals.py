"""Ctrl-C that is safe in the compiled engine, and a clean stop for work that follows a log."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from types import FrameType

_PATIENCE_SECONDS = 0.5


@contextmanager
def deferred_interrupts() -> Iterator[None]:
    """Raise `KeyboardInterrupt` at the next call of an interpreted function of ours.

    Python also runs handlers in the middle of big-integer arithmetic, and mypyc takes any
    exception there for lack of memory, and aborts. A process that is waiting calls no function,
    so the signal is sent again shortly; a second one raises at once.
    """
    if (
        not hasattr(signal, "pthread_kill")
        or threading.current_thread() is not threading.main_thread()
        or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        yield
        return
    again = threading.Timer(
        _PATIENCE_SECONDS, signal.pthread_kill, (threading.get_ident(), signal.SIGINT)
    )

    def raise_at_call(frame: FrameType, event: str, argument: object) -> None:
        # Not in another package, whose next call might be the one that releases a lock.
        if event == "call" and frame.f_globals.get("__name__", "").startswith("ruletape."):
            again.cancel()
            raise KeyboardInterrupt  # Which also unsets this hook.

    def defer(number: int, frame: FrameType | None) -> None:
        signal.signal(signal.SIGINT, raise_now)
        again.start()
        sys.setprofile(raise_at_call)

    def raise_now(number: int, frame: FrameType | None) -> None:
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, defer)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


@contextmanager
def stop_signals() -> Iterator[Callable[[], bool]]:
    """Yield a test of whether SIGINT or SIGTERM has come. A second signal does not wait."""
    received: list[int] = []

    def note(number: int, frame: object) -> None:
        if received:
            raise KeyboardInterrupt
        received.append(number)

    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                stack.callback(signal.signal, number, signal.signal(number, note))
        yield lambda: bool(received)
