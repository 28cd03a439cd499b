"""Calling a user's function within a solve: under its clock, and with a crash as an answer."""

import math
import random
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from functools import partial
from typing import Any

from chorebench.solvers.clock import Clock
from chorebench.solvers.plugins.user_code import LiveCode, NamedCode
from chorebench.solvers.solver import Method
from chorebench.solvers.task import Answer, Status, Task, unfinished

Call = Callable[[Callable[..., Any], Task], Answer]


@dataclass(frozen=True)
class UserLoader:
    code: NamedCode | LiveCode
    call: Call

    def __call__(self) -> Method:
        return partial(_guarded, self.call, self.code.function)

    def compile(self) -> None:
        """A user's function declares no kernels."""

    def fingerprint(self) -> str:
        return self.code.fingerprint


def seed_global_generators(seed: int) -> None:
    """Or what a function draws from them would depend on the jobs before it."""
    import numpy as np

    random.seed(seed)
    np.random.seed(seed)


class _Overdue(BaseException):
    """Not an Exception, so that the user's own handlers let it through."""


def within_the_limit(method: Method, task: Task) -> Answer:
    """For a solver that calls a user's criterion, which may hang. It gets a second to stop."""
    try:
        with _alarm(Clock(task.clock.remaining() + 1)):
            return method(task)
    except _Overdue:
        task.clock.hit = True
        return unfinished(None)


def _guarded(call: Call, function: Callable[..., Any], task: Task) -> Answer:
    try:
        with redirect_stdout(sys.stderr), _alarm(task.clock):
            return call(function, task)
    except _Overdue:
        task.clock.hit = True
        return unfinished(None)
    except (Exception, SystemExit) as error:
        frames = error.__traceback__
        while frames and frames.tb_frame.f_globals.get("__package__") == __package__:
            frames = frames.tb_next
        trace = "".join(traceback.format_exception(type(error), error, frames))
        return Answer(None, Status.ERROR, None, f"{type(error).__name__}: {error}", traceback=trace)


@contextmanager
def _alarm(clock: Clock) -> Iterator[None]:
    """Raise `_Overdue` when the clock expires, where this thread can have the timer to itself."""
    usable = hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread()
    if not usable or math.isinf(clock.limit) or signal.getitimer(signal.ITIMER_REAL)[0]:
        yield
        return

    def wind() -> None:
        signal.setitimer(signal.ITIMER_REAL, min(max(clock.remaining(), 0.05), 1e8))

    def ring(*_: object) -> None:
        wind()  # the clock may have been paused, or the function may swallow the exception
        if clock.expired():
            raise _Overdue

    before = signal.signal(signal.SIGALRM, ring)
    try:
        wind()
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)
