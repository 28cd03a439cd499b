"""Stand-ins for the things of Python and its libraries that are safe only with a check.

Most of them would otherwise tell a symbolic cost from a real one.
"""

import logging
import math
import numbers
import operator
import pprint
import random
import statistics
import sys
import warnings
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cached_property, partial
from typing import Any, NoReturn, get_args

import numpy as np

import chorebench
from chorebench.bench.worst_case.exact.allowed import AT_RANDOM
from chorebench.bench.worst_case.exact.instance import SymbolicInstance
from chorebench.bench.worst_case.exact.printing import is_watched, run_users_formatting
from chorebench.bench.worst_case.exact.proxies import (
    CheckedCall,
    ClassStandIn,
    Facade,
    Refused,
    real_class,
)
from chorebench.bench.worst_case.exact.symbolic import (
    Cost,
    as_float,
    as_fraction,
    is_unlike_its_class,
    kind_of,
    possible_kinds,
)
from chorebench.bench.worst_case.exact.text import OpaqueText
from chorebench.bench.worst_case.exact.trace import Obstacle
from chorebench.bench.worst_case.exact.watching import TYPES, Watcher
from chorebench.models.instance import Instance
from chorebench.solvers.front.registry import ALGORITHMS

# With a seed, each of these repeats its numbers.
_GENERATORS = (random.Random, np.random.default_rng, np.random.RandomState)
_DRAWS = (
    "betavariate binomial choice choices expovariate exponential gauss getrandbits integers normal "
    "normalvariate permutation permuted rand randint randn random random_sample randrange sample "
    "shuffle standard_normal triangular uniform"
)
_LOGGING = ("debug", "info", "warning", "error", "critical", "exception", "log")
_WRITING = ("write", "flush", *_LOGGING)
# Logging lets no error in a message through, so it need not be run.
_IGNORED = (warnings.warn, *(getattr(logging, name) for name in _LOGGING))
# Which of several best allocations another solver finds may depend on the clock.
_REPEATABLE_SOLVERS = ("brute-force", "by-cost", *(solver.name for solver in ALGORITHMS))
_OF_A_RESULT = "status owner bundles social_cost welfare guarantee fairness solver"

BUILDS = Obstacle(
    "builds an Instance or a bare ndarray",
    "keep the costs in lists, or in np.array(instance.costs)",
)
SOLVES = Obstacle(
    "calls chorebench.solve in another way",
    "name a built-in algorithm and give no limit, or call your own function itself",
)
LOADS_CRITERION = Obstacle("names a criterion by its file", "import the function, and call it")


def is_output(value: Any) -> bool:
    """Whether it is a logger or a standard stream, to which a function may write."""
    return isinstance(value, logging.Logger) or value is sys.stdout or value is sys.stderr


def _nothing(*_: Any, **__: Any) -> None:
    return None


def _print(*values: Any, file: Any = None, **options: Any) -> None:
    """Nothing is printed, but whatever the user's own code would do for it is done."""
    if is_watched(getattr(type(file), "write", None)):
        print(*values, file=file, **options)
        return
    for value in values:
        run_users_formatting(value, str)


def _pretty_print(value: Any, *_: Any, **__: Any) -> None:
    run_users_formatting(value, repr)


def _classify_float(test: Callable[[Any], bool], value: Any) -> bool:
    """A cost that can be turned into a float at all is finite, as 0 is."""
    if isinstance(value, Cost):
        as_float(value)
        return test(0)
    return test(value)


def _float(value: Any = 0.0) -> Any:
    return as_float(value) if isinstance(value, Cost) else float(value)


def _issubclass(kind: Any, kinds: Any) -> bool:
    return issubclass(real_class(kind), _real_classes(kinds))


def _real_classes(kinds: Any) -> tuple[type, ...]:
    """The classes in the second argument of `isinstance`, which may be a tuple or a union."""
    members = kinds if isinstance(kinds, tuple) else get_args(kinds)
    if not members:
        return (real_class(kinds),)
    found: list[type] = []
    for member in members:
        found += _real_classes(member)
    return tuple(found)


def _declaring_an_algorithm(fairness: Any = None, **_: Any) -> Any:
    """What the decorator declares has been read from the real function."""
    if callable(fairness):
        return fairness
    return lambda function: function


class Library:
    """The stand-ins of one run."""

    def __init__(self, watcher: Watcher) -> None:
        self._watcher = watcher
        self._trace = watcher.trace

    def stand_in(self, value: Any) -> Any:
        """What takes the place of the value, or None if it has no stand-in."""
        if is_output(value):
            return self._output()
        return self._stand_ins.get(id(value))

    @cached_property
    def _stand_ins(self) -> dict[int, Any]:
        found: dict[int, Any] = {}
        for kind, make in self._constructors().items():
            found[id(kind)] = self._class_stand_in(kind, make)
        for function, stand_in in self._functions().items():
            found[id(function)] = CheckedCall(stand_in, self._watcher, takes_text=True)
        return found

    def _constructors(self) -> dict[type, Callable[..., Any]]:
        return {
            Fraction: self._fraction,
            float: _float,
            type: self._type,
            set: set,
            frozenset: frozenset,
            str: str,
            Instance: self._build,
            np.ndarray: self._build,
        }

    def _functions(self) -> dict[Any, Callable[..., Any]]:
        functions: dict[Any, Callable[..., Any]] = {
            print: _print,
            pprint.pprint: _pretty_print,
            math.isfinite: partial(_classify_float, math.isfinite),
            math.isinf: partial(_classify_float, math.isinf),
            math.isnan: partial(_classify_float, math.isnan),
            statistics.mean: self._mean,
            repr: repr,
            format: format,
            callable: self._callable,
            isinstance: self._isinstance,
            issubclass: _issubclass,
            getattr: self._getattr,
            hasattr: self._hasattr,
            setattr: self._setattr,
            operator.attrgetter: self._attrgetter,
            operator.methodcaller: self._methodcaller,
            operator.is_: self._is,
            operator.is_not: lambda first, second: not self._is(first, second),
            logging.getLogger: self._output,
            chorebench.algorithm: _declaring_an_algorithm,
            chorebench.solve: self._solve,
            chorebench.is_fair: partial(self._judge, chorebench.is_fair),
            chorebench.violations: partial(self._judge, chorebench.violations),
        }
        for generator in _GENERATORS:
            functions[generator] = partial(self._seeded, generator)
        return functions | dict.fromkeys(_IGNORED, _nothing)

    def _class_stand_in(self, kind: type, make: Callable[..., Any]) -> ClassStandIn:
        attributes = {
            "real": kind,
            "make": CheckedCall(make, self._watcher, takes_text=True),
            "trace": self._trace,
            "type_of": self._type_of,
        }
        return ClassStandIn(kind.__name__, (), attributes)

    # Types and identity.

    def _type_of(self, value: Any) -> type:
        """The type that the value has in an ordinary run."""
        kind = type(value)
        if kind is Refused:
            value.give_up()
        if kind is Cost:
            return kind_of(value) or self._trace.give_up(TYPES)
        return {SymbolicInstance: Instance, OpaqueText: str}.get(kind, kind)

    def _type(self, value: Any) -> Any:
        kind = self._type_of(value)
        return self.stand_in(kind) or kind

    def _callable(self, value: Any) -> bool:
        if type(value) is Refused:
            value.give_up()
        return callable(value)

    def _isinstance(self, value: Any, kinds: Any) -> bool:
        if type(value) is Refused:
            value.give_up()
        if not isinstance(value, Cost):
            return isinstance(value, kinds)
        verdicts = {_issubclass(kind, kinds) for kind in possible_kinds(value)}
        if len(verdicts) > 1:
            self._trace.give_up(TYPES)
        return verdicts.pop()

    def _is(self, first: Any, second: Any) -> bool:
        self._watcher.check_identity((first, second))
        return first is second

    def _fraction(self, numerator: Any = 0, denominator: Any = None) -> Any:
        if isinstance(numerator, OpaqueText):
            numerator._read()
        if not (isinstance(numerator, Cost) or isinstance(denominator, Cost)):
            return Fraction(numerator, denominator)
        if denominator is None:
            return as_fraction(numerator)
        for part in (numerator, denominator):
            if not self._isinstance(part, numbers.Rational):
                raise TypeError("both arguments should be Rational instances")
        return self._fraction(numerator) / denominator

    def _mean(self, values: Iterable[Any]) -> Any:
        """The library takes Fractions apart to add them, and arrives at their exact mean."""
        entries = list(values)
        if not any(isinstance(entry, Cost) for entry in entries):
            return statistics.mean(entries)
        if not all(self._type_of(entry) in (Fraction, int) for entry in entries):
            self._trace.give_up(TYPES)
        return sum(entries) / len(entries)

    def _build(self, *_: Any, **__: Any) -> NoReturn:
        self._trace.give_up(BUILDS)

    # Attributes by name.

    def _for_reading(self, holder: Any, name: str) -> Any:
        if is_unlike_its_class(holder):
            self._trace.give_up(TYPES)
        return self._watcher.for_reading(holder, name)

    def _getattr(self, holder: Any, name: str, *default: Any) -> Any:
        return getattr(self._for_reading(holder, name), name, *default)

    def _hasattr(self, holder: Any, name: str) -> bool:
        return hasattr(self._for_reading(holder, name), name)

    def _setattr(self, holder: Any, name: str, value: Any) -> None:
        setattr(self._watcher.for_writing(holder, name), name, value)

    def _attrgetter(self, *paths: str) -> CheckedCall:
        def follow(holder: Any, path: str) -> Any:
            for name in path.split("."):
                holder = self._getattr(holder, name)
            return holder

        def get(holder: Any) -> Any:
            values = tuple(follow(holder, path) for path in paths)
            return values if len(paths) > 1 else values[0]

        return CheckedCall(get, self._watcher)

    def _methodcaller(self, name: str, /, *arguments: Any, **keywords: Any) -> CheckedCall:
        def call(holder: Any) -> Any:
            return self._getattr(holder, name)(*arguments, **keywords)

        return CheckedCall(call, self._watcher)

    # Output and chance.

    def _output(self, *_: Any) -> Facade:
        return Facade.of(self._trace, "a logger or stream", dict.fromkeys(_WRITING, _nothing))

    def _seeded(self, make: Callable[[int], Any], seed: Any = None) -> Facade:
        if type(seed) is not int:
            self._trace.give_up(AT_RANDOM)
        generator = make(seed)
        draws = {
            name: CheckedCall(getattr(generator, name), self._watcher)
            for name in _DRAWS.split()
            if hasattr(generator, name)
        }
        return Facade.of(self._trace, "a generator", draws)

    # chorebench itself.

    def _check_criterion(self, fairness: Any) -> None:
        """A criterion that is loaded from its file would run with nobody watching."""
        if type(fairness) is Refused:
            fairness.give_up()
        if isinstance(fairness, str) and ":" in fairness:
            self._trace.give_up(LOADS_CRITERION)

    def _judge(self, test: Callable[..., Any], instance: Any, owner: Any, fairness: Any) -> Any:
        self._check_criterion(fairness)
        return test(instance, owner, fairness)

    def _solve(self, instance: Any, fairness: Any, solver: Any = "auto", **keywords: Any) -> Facade:
        """It runs with no time limit, so that its answer does not depend on the clock."""
        self._check_criterion(fairness)
        if solver not in _REPEATABLE_SOLVERS or set(keywords) - {"epsilon", "pick"}:
            self._trace.give_up(SOLVES)
        result = chorebench.solve(instance, fairness, solver, None, **keywords)
        shown = {name: getattr(result, name) for name in _OF_A_RESULT.split()}
        return Facade.of(self._trace, "a result", shown)
