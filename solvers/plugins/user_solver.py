"""A user's function as a solver. It takes an `Instance`, and returns the owner of each item."""

import copy
import inspect
import math
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from functools import partial, update_wrapper
from pathlib import Path
from typing import Any, TypeVar, cast

from chorebench.models.criteria import criterion_named
from chorebench.models.errors import InputError
from chorebench.models.numbers import as_fraction
from chorebench.solvers.clock import Clock
from chorebench.solvers.plugins.user_code import LiveCode, NamedCode, named_code
from chorebench.solvers.solver import Guarantee, Method, Named, Solver, any_criterion
from chorebench.solvers.task import Answer, Status, Task, unfinished

Function = TypeVar("Function", bound=Callable[..., Any])
_DECLARATION = "chorebench_declaration"


def algorithm(
    fairness: str | Sequence[str] | None = None,
    *,
    max_social_cost: object = None,
    max_gap: object = None,
    agents: int | None = None,
    name: str | None = None,
) -> Callable[[Function], Function]:
    """Declare what a function is for and what it promises, so that chorebench checks it.

    ``max_gap`` may be ``"epsilon"``, for a function with a parameter of that name.
    """
    if callable(fairness):
        return fairness  # used with no brackets, it declares nothing
    if max_social_cost is not None and max_gap is not None:
        raise InputError("declare max_social_cost or max_gap, not both")
    declared: dict[str, Any] = {"agents": agents} | ({"name": name} if name else {})
    if fairness is not None:
        names = [fairness] if isinstance(fairness, str) else fairness
        declared["implements"] = Named(tuple(criterion_named(each).name for each in names))
    if max_social_cost is not None:
        bound = as_fraction(max_social_cost, "max_social_cost")
        declared["guarantee"] = Guarantee("social_cost", bound)
    if max_gap is not None:
        within = None if max_gap == "epsilon" else as_fraction(max_gap, "max_gap")
        declared["guarantee"] = Guarantee("gap", within)

    def declare(function: Function) -> Function:
        can_carry = hasattr(function, "__dict__") and not inspect.ismethod(function)
        if can_carry and _DECLARATION not in vars(function):
            setattr(function, _DECLARATION, declared)
            return function
        twin = update_wrapper(partial(function), function)  # the first declaration must stand
        setattr(twin, _DECLARATION, declared)
        return cast(Function, twin)

    return declare


def user_solver(given: str | Callable[..., Any], folder: Path) -> Solver:
    code = named_code(given, folder) if isinstance(given, str) else LiveCode(given)
    name = given if isinstance(given, str) else getattr(given, "__name__", type(given).__name__)
    declared: dict[str, Any] = {"name": name, "implements": any_criterion}
    declared |= getattr(code.function, _DECLARATION, {})
    wanted = _wanted_keywords(code.function, name)
    if declared.get("guarantee") == Guarantee("gap", None) and "epsilon" not in wanted:
        raise InputError(f"{name} promises a gap of epsilon, but has no parameter epsilon")
    return Solver(
        description="a user's function",
        load=_Loader(code, wanted),
        takes_epsilon="epsilon" in wanted,
        by_user=True,
        **declared,
    )


def _wanted_keywords(function: Callable[..., Any], name: str) -> tuple[str, ...]:
    try:
        signature = inspect.signature(function)
    except ValueError:
        return ()
    wanted = tuple(key for key in ("fairness", "epsilon") if key in signature.parameters)
    try:
        signature.bind(None, **dict.fromkeys(wanted))
    except TypeError as error:
        raise InputError(
            f"{name} must take an instance, and may take fairness and epsilon: {error}"
        ) from None
    return wanted


class _Loader:
    def __init__(self, code: NamedCode | LiveCode, wanted: tuple[str, ...]) -> None:
        self.code, self.wanted = code, wanted

    def __call__(self) -> Method:
        return partial(_call, self.code.function, self.wanted)

    def compile(self) -> None:
        """A user's function declares no kernels."""

    def fingerprint(self) -> str:
        return self.code.fingerprint


class _Overdue(BaseException):
    """Not an Exception, so that the user's own handlers let it through."""


def _call(function: Callable[..., Any], wanted: tuple[str, ...], task: Task) -> Answer:
    offered = {"fairness": task.criterion.name, "epsilon": task.epsilon}
    try:
        with redirect_stdout(sys.stderr), _alarm(task.clock):
            # A copy, so that the function cannot change what its answer is judged by.
            owner = function(copy.copy(task.instance), **{key: offered[key] for key in wanted})
            return Answer(list(owner) if isinstance(owner, Iterator) else owner)
    except _Overdue:
        task.clock.hit = True
        return unfinished(None)
    except (Exception, SystemExit) as error:
        assert error.__traceback__ is not None
        frames = error.__traceback__.tb_next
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
