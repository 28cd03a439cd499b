"""Calling a user's function within a solve: under its clock, and with a crash as an answer."""

import copy
import math
import pickle
import random
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, redirect_stdout
from dataclasses import dataclass
from functools import partial
from typing import Any

from chorebench.models.allocation import Owner
from chorebench.models.errors import InputError, quoted
from chorebench.models.instance import Instance
from chorebench.solvers.contract.clock import Clock
from chorebench.solvers.contract.solver import SolveFunction
from chorebench.solvers.contract.task import Answer, Status, Task, unfinished
from chorebench.solvers.methods.plugins.user_code import LiveCode, UserCode

# A call gives a user's function the arguments that it wants, and makes an answer of its result.
Call = Callable[[Callable[..., Any], Task], Answer]

_SECONDS_TO_STOP = 1  # A solver gets this long to notice by itself that its time is up.
_SHORTEST_ALARM = 0.05  # seconds
_LONGEST_ALARM = 1e8  # seconds; the system refuses much more


@dataclass(frozen=True)
class UserLoader:
    """The loader of a user's function.

    ``imports`` is a field of its own, so that it stays when a stand-in replaces ``code``.
    """

    code: UserCode
    call: Call
    imports: Callable[[], AbstractContextManager[None]] = nullcontext

    def __call__(self) -> SolveFunction:
        return partial(self._answer, self.code.function)

    def compile(self) -> None:
        """A user's function declares no kernels."""

    def fingerprint(self) -> str:
        return self.code.fingerprint

    def _answer(self, function: Callable[..., Any], task: Task) -> Answer:
        try:
            with self.imports(), redirect_stdout(sys.stderr), _alarm(task.clock):
                return self.call(function, task)
        except _Overdue:
            return _timed_out(task)
        except (Exception, SystemExit) as error:
            message = f"{type(error).__name__}: {error}"
            if isinstance(error, pickle.PicklingError) and isinstance(self.code, LiveCode):
                message += "; in a campaign, name a function that starts processes as file.py:name"
            return Answer(None, Status.ERROR, message=message, traceback=_users_traceback(error))


def judged_by(code: UserCode, who: str, instance: Instance, owner: Owner) -> Any:
    """What a user's criterion or objective returns. Whatever goes wrong in it is bad input."""
    function = code.function
    try:
        with code.imports(), redirect_stdout(sys.stderr):
            return function(copy.copy(instance), list(owner))
    except (Exception, SystemExit) as error:
        raise InputError(f"{who}, on {quoted(owner)}: {type(error).__name__}: {error}") from error


def seed_global_generators(seed: int) -> None:
    """Without this, what a function draws from them would depend on the jobs before it."""
    import numpy as np

    random.seed(seed)
    np.random.seed(seed)


def within_the_limit(method: SolveFunction, task: Task) -> Answer:
    """Run a solver that calls a user's criterion or objective, and stop it if that hangs."""
    try:
        with _alarm(Clock(task.clock.remaining() + _SECONDS_TO_STOP)):
            return method(task)
    except _Overdue:
        return _timed_out(task)


class _Overdue(BaseException):
    """It is not an Exception, so that the user's own handlers let it through."""


def _timed_out(task: Task) -> Answer:
    task.clock.hit = True
    return unfinished(None)


def _users_traceback(error: BaseException) -> str:
    """The traceback from the user's function on, without the frames that called it."""
    frames = error.__traceback__
    while frames and frames.tb_frame.f_globals.get("__package__") == __package__:
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(error), error, frames))


@contextmanager
def _alarm(clock: Clock) -> Iterator[None]:
    """Raise `_Overdue` when the clock expires, where this thread can have the timer to itself."""
    if math.isinf(clock.limit) or not _timer_is_free():
        yield
        return

    def set_timer() -> None:
        seconds = min(max(clock.remaining(), _SHORTEST_ALARM), _LONGEST_ALARM)
        signal.setitimer(signal.ITIMER_REAL, seconds)

    def ring(*_: object) -> None:
        # It must ring again if the clock has been paused, or the function swallows the exception.
        set_timer()
        if clock.expired():
            raise _Overdue

    usual_handler = signal.signal(signal.SIGALRM, ring)
    try:
        set_timer()
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, usual_handler)


def _timer_is_free() -> bool:
    """Windows has no such timer, and elsewhere only the main thread may use it."""
    if not (hasattr(signal, "setitimer") and hasattr(signal, "SIGALRM")):
        return False
    if threading.current_thread() is not threading.main_thread():
        return False
    seconds_left, _ = signal.getitimer(signal.ITIMER_REAL)
    return seconds_left == 0
