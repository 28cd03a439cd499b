"""An algorithm's answer on symbolic costs."""

import inspect
import sys
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

from chorebench.bench.worst_case.exact.instance import WHOLE_WEIGHTS
from chorebench.bench.worst_case.exact.origins import Origins
from chorebench.bench.worst_case.exact.ownership import Ownership
from chorebench.bench.worst_case.exact.replica import Globals
from chorebench.bench.worst_case.exact.trace import Trace
from chorebench.solvers.contract.solver import Solver
from chorebench.solvers.contract.task import Task
from chorebench.solvers.methods.plugins.calling import UserLoader
from chorebench.solvers.methods.plugins.user_code import LiveCode, NamedCode


class Follower:
    """It runs a built-in algorithm as it is, and a user's function as a watched replica."""

    def __init__(self, algorithm: Solver) -> None:
        self._algorithm = algorithm
        self._loader = algorithm.load if isinstance(algorithm.load, UserLoader) else None
        self._function: Any = self._loader.code.function if self._loader else None
        self._origins = Origins(Ownership(self._function))

    @cached_property
    def place(self) -> str:
        """The file and line of the function as a whole, or else the algorithm's name."""
        code = getattr(self._underlying_function(), "__code__", None)
        if code is None:
            return self._algorithm.name
        return f"{code.co_filename}, line {code.co_firstlineno}"

    def _underlying_function(self) -> Any:
        function = inspect.unwrap(getattr(self._function, "func", self._function))
        if inspect.isroutine(function):
            return function
        return inspect.getattr_static(function, "__call__", None)

    def answer(self, task: Task, trace: Trace) -> Any:
        """The owner list for the task's symbolic instance, or None if there is none."""
        if not self._algorithm.by_user:
            return self._algorithm.load()(task).owner
        if self._loader is None:  # Its answer is polished, by a search on whole weights.
            trace.give_up(WHOLE_WEIGHTS)
        watched_loader = replace(self._loader, code=LiveCode(self._watched_function(trace)))
        return watched_loader()(task).owner

    def _watched_function(self, trace: Trace) -> Callable[..., Any]:
        replica = self._origins.replica(trace)

        def call(*arguments: Any, **keywords: Any) -> Any:
            try:
                for home in self._homes:
                    self._origins.add_module(home)
                twin = replica.of(self._function, self._algorithm.name)
                for home, name in self._bindings:
                    self._origins.check(trace, home, name)
                answer = twin(*arguments, **keywords)
                if _is_lazy(answer):  # More of the user's code runs as it is read.
                    answer = list(answer)
            except Exception as error:
                replica.watcher.check_uncaught(error)
                raise
            replica.check_that_nothing_changed()
            return answer

        return call

    @cached_property
    def _homes(self) -> list[Globals]:
        """The globals of the module that defines the function, and of the one that is named."""
        homes = [getattr(self._underlying_function(), "__globals__", {})]
        if self._loader and isinstance(self._loader.code, NamedCode):
            homes.append(getattr(sys.modules.get(self._loader.code.module), "__dict__", {}))
        return homes

    @cached_property
    def _bindings(self) -> list[tuple[Globals, str]]:
        """The globals that hold the function itself, whose statements also made its defaults."""
        found = []
        for home in self._homes:
            found += [(home, name) for name, value in home.items() if value is self._function]
        return found


def _is_lazy(answer: Any) -> bool:
    """Whether it is to be read as a list. The other iterables are refused as answers later."""
    return isinstance(answer, Iterable) and not isinstance(answer, str | bytes | dict | set)
