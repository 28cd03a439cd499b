"""Time limits. Compiling is charged to none of them."""

import math
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import perf_counter

_uncharged = 0.0
_paused_at: float | None = None

# Told True when clocks stop and False when they go on, for deadlines kept by another process.
pause_listeners: list[Callable[[bool], None]] = []


def now() -> float:
    return (_paused_at or perf_counter()) - _uncharged


@contextmanager
def paused() -> Iterator[None]:
    """Stop every clock of this process."""
    global _uncharged, _paused_at
    if _paused_at:
        yield
        return
    _paused_at = started = perf_counter()
    for listener in pause_listeners:
        listener(True)
    try:
        yield
    finally:
        _uncharged, _paused_at = _uncharged + perf_counter() - started, None
        for listener in pause_listeners:
            listener(False)


class OutOfTime(Exception):
    pass


class Clock:
    """A time limit that Ctrl-C can end early, and that remembers whether it was hit."""

    def __init__(self, limit: float | None = None, pausable: bool = True) -> None:
        self._now = now if pausable else perf_counter
        self.started = self._now()
        self.limit = math.inf if limit is None else limit
        self.hit = self.interrupted = False

    def elapsed(self) -> float:
        return self._now() - self.started

    def remaining(self) -> float:
        return 0.0 if self.interrupted else max(0.0, self.limit - self.elapsed())

    def expired(self) -> bool:
        if self.remaining() == 0:
            self.hit = True
        return self.hit

    def check(self) -> None:
        if self.expired():
            raise OutOfTime

    @contextmanager
    def ending_on_interrupt(self) -> Iterator[None]:
        """Leave the block on a first Ctrl-C. That costs nothing, unlike `catching_interrupt`."""
        try:
            yield
        except KeyboardInterrupt:
            if self.interrupted:
                raise
            self.interrupted = self.hit = True

    @contextmanager
    def catching_interrupt(self) -> Iterator[None]:
        """Let the first Ctrl-C expire the clock, where it would have raised KeyboardInterrupt."""
        in_main_thread = threading.current_thread() is threading.main_thread()
        if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return

        def expire(*_: object) -> None:
            self.interrupted = True
            signal.signal(signal.SIGINT, signal.default_int_handler)

        signal.signal(signal.SIGINT, expire)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)
