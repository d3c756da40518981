"""Stopping long work at a safe point, on Ctrl-C, a termination signal or a time limit."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_ECHO_SECONDS = 0.5
# On Windows no program can send SIGTERM; the request to end is SIGBREAK.
_STOPPING_SIGNALS = [one for one in signal.Signals if one.name in ("SIGINT", "SIGTERM", "SIGBREAK")]


class Stop:
    """Call it to ask whether to stop."""

    def __init__(self, seconds: float | None) -> None:
        self._deadline = None if seconds is None else time.monotonic() + seconds
        self.interrupted = False

    def __call__(self) -> bool:
        late = self._deadline is not None and time.monotonic() >= self._deadline
        return self.interrupted or late


@contextmanager
def stop_signals(seconds: float | None) -> Iterator[Stop]:
    """Turn the first Ctrl-C, Ctrl-Break or SIGTERM into a request to stop. A later one acts as
    usual.

    Tools such as `timeout` signal a process and then its group, so a prompt echo is ignored.
    """
    stop, first = Stop(seconds), 0.0
    in_main_thread = threading.current_thread() is threading.main_thread()
    numbers = _STOPPING_SIGNALS if in_main_thread else []
    earlier = {number: signal.getsignal(number) or signal.SIG_DFL for number in numbers}

    def restore() -> None:
        for number, handler in earlier.items():
            signal.signal(number, handler)

    def request(number: int, _frame: FrameType | None) -> None:
        nonlocal first
        if not stop.interrupted:
            stop.interrupted, first = True, time.monotonic()
        elif time.monotonic() > first + _ECHO_SECONDS:
            restore()
            signal.raise_signal(number)

    for number in numbers:
        signal.signal(number, request)
    try:
        yield stop
    finally:
        restore()
