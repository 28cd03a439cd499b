"""What a followed function may use of Python and its libraries. All else is refused.

Each thing here gives the same result for the same arguments, and knows a cost only by its
arithmetic. Those that would tell a symbolic cost from a real one have stand-ins.
"""

import builtins
import importlib
import logging
import numbers
import pprint
import random
import sys
import warnings
from collections.abc import Callable
from fractions import Fraction
from functools import cache, cached_property
from typing import Any

import numpy as np

import chorebench
from chorebench.bench.worst_case.exact.instance import SymbolicInstance
from chorebench.bench.worst_case.exact.symbolic import (
    Cost,
    as_float,
    as_fraction,
    is_unlike_its_class,
    kind_of,
)
from chorebench.bench.worst_case.exact.text import Text
from chorebench.bench.worst_case.exact.trace import Obstacle, Trace
from chorebench.models.instance import Instance
from chorebench.solvers.registry import SOLVERS

EVERYTHING = "*"
_KNOWN = {
    "builtins": "abs all any bool callable chr classmethod dict divmod enumerate filter int iter "
    "issubclass len list map max min next object ord pow property range reversed round slice "
    "sorted staticmethod sum super tuple zip bin NotImplemented __build_class__",
    **dict.fromkeys(("abc", "bisect", "collections", "collections.abc", "enum"), EVERYTHING),
    **dict.fromkeys(("heapq", "itertools", "math", "numbers", "operator", "typing"), EVERYTHING),
    "contextlib": "suppress",
    "types": "SimpleNamespace",
    "sys": "float_info",
    "copy": "copy deepcopy",
    "dataclasses": "asdict astuple dataclass field replace",
    "functools": "cache cached_property cmp_to_key lru_cache partial reduce total_ordering wraps",
    "queue": "LifoQueue PriorityQueue Queue",
    "statistics": "median median_high median_low",
    "numpy": "all amax amin any append arange argmax argmin argsort argwhere array array_equal "
    "argpartition clip ndenumerate "
    "asarray bincount column_stack concatenate copy count_nonzero cumsum delete diag diff dot eye "
    "flatnonzero flip full full_like hstack insert isin ix_ lexsort max mean min ndindex nonzero "
    "ones ones_like ravel repeat reshape roll searchsorted setdiff1d sort stack sum take "
    "take_along_axis tile transpose unique unravel_index vstack where zeros zeros_like",
    "chorebench": "InputError Status is_fair social_cost unconstrained_cost violations "
    "unconstrained_welfare welfare",
}
# Those of a Generator, too: a seeded one repeats its numbers.
_SEEDED = random.Random, np.random.default_rng, np.random.RandomState
_SILENT = print, pprint.pprint, warnings.warn, logging.debug, logging.info, logging.warning

AT_RANDOM = Obstacle(
    "draws at random", "fix a seed inside it, as in random.Random(0), or search without --exact"
)
THE_CLOCK = Obstacle("reads the clock", "count steps instead, and time it from outside")
TYPES = Obstacle("asks for the type or identity of a raw cost or a float", "use instance.costs")
_BY_MODULE = {
    **dict.fromkeys(("random", "_random", "secrets", "uuid", "numpy.random"), AT_RANDOM),
    **dict.fromkeys(("time", "datetime", "timeit"), THE_CLOCK),
}


@cache
def _known() -> dict[int, Any]:
    found = []
    for home, listed in _KNOWN.items():
        module = importlib.import_module(home)
        public = (
            name
            for name in dir(module)
            if name[0] != "_" and name in getattr(module, "__all__", [name])
        )
        found += [
            getattr(module, name) for name in (public if listed == EVERYTHING else listed.split())
        ]
    return {id(each): each for each in found}


def is_known(value: Any) -> bool:
    if id(value) in _known() or isinstance(value, np.ufunc | np.dtype):
        return True
    kinds = BaseException, np.number, np.bool_, np.object_
    return (
        isinstance(value, type)
        and issubclass(value, kinds)
        and value.__module__ in ("builtins", "numpy")
    )


def obstacle_in(value: Any, name: str) -> Obstacle:
    """Why something that is not known is refused."""
    holders = value, getattr(value, "__self__", None), type(value)
    homes = [str(getattr(each, "__module__", "")) for each in holders] + [name]
    for module, obstacle in _BY_MODULE.items():
        if any(f"{home}.".startswith(f"{module}.") for home in homes):
            return obstacle
    remedy = "write that step in plain Python, or search without --exact"
    return Obstacle(f"uses {name}", remedy)


def is_private(name: str) -> bool:
    """Whether an attribute shows how a value is made."""
    harmless = "init post_init name doc module qualname annotations classcell class_getitem "
    harmless += "getitem setitem contains len iter next lt le gt ge eq ne add call slots setattr"
    return name[:2] == name[-2:] == "__" and name[2:-2] not in harmless.split()


class StandIn(type):
    """Of a class: it has the same instances, and may be called in its place."""

    real: type
    make: Callable[..., Any]

    def __init__(cls, name: str, bases: tuple[Any, ...], attributes: dict[str, Any]) -> None:
        for base in (each for each in bases if isinstance(each, StandIn)):
            deed = f"derives {name} from {base.__name__}"
            base.trace.give_up(Obstacle(deed, "hold one in an attribute instead"))

    def __call__(cls, *arguments: Any, **keywords: Any) -> Any:
        return cls.make(*arguments, **keywords)

    def __instancecheck__(cls, value: Any) -> bool:
        return issubclass(_type_of(value), cls.real)

    def __getattr__(cls, name: str) -> Any:
        return np.dtype(cls.real) if name == "dtype" else getattr(cls.real, name)


def _type_of(value: Any) -> type:
    if isinstance(value, Cost):
        return kind_of(value) or value._trace.give_up(TYPES)
    return Instance if isinstance(value, SymbolicInstance) else type(value)


def _isinstance(value: Any, kinds: Any) -> bool:
    if not isinstance(value, Cost):
        return isinstance(value, kinds)
    several = kinds if isinstance(kinds, tuple) else getattr(kinds, "__args__", [kinds])
    real = tuple(each.real if isinstance(each, StandIn) else each for each in several)
    possible = (
        [kind] if (kind := kind_of(value)) else [Fraction, float if value._value.error else int]
    )
    verdicts = {issubclass(kind, real) for kind in possible}
    return verdicts.pop() if len(verdicts) == 1 else value._trace.give_up(TYPES)


def _fraction(numerator: Any = 0, denominator: Any = None) -> Any:
    top, bottom = numerator, denominator
    if isinstance(top, Text):
        top._read()
    if not any(isinstance(each, Cost) for each in (top, bottom)):
        return Fraction(top, bottom)
    if bottom is None:
        return as_fraction(top)
    if not (_isinstance(top, numbers.Rational) and _isinstance(bottom, numbers.Rational)):
        raise TypeError("both arguments should be Rational instances")
    return _fraction(top) / bottom


def _float(value: Any = 0.0) -> Any:
    return as_float(value) if isinstance(value, Cost) else float(value)


class Facade:
    """Some of an object's attributes. To ask for another is an obstacle, and not an error."""

    def __init__(self, trace: Trace, what: str, attributes: dict[str, Any]) -> None:
        vars(self).update(attributes, _trace=trace, _what=what)

    def __getattr__(self, name: str) -> Any:
        vars(self)["_trace"].give_up(obstacle_in(None, f"{name} of {vars(self)['_what']}"))


def _nothing(*_: Any, **__: Any) -> None:
    return None


class Library:
    """The stand-ins of one run. ``seen`` is shown each set and text that they make."""

    def __init__(self, trace: Trace, seen: Callable[[Any], Any]) -> None:
        self._trace, self._seen = trace, seen

    def stand_in(self, value: Any) -> Any:
        """None if it has none."""
        if isinstance(value, logging.Logger) or value is sys.stdout or value is sys.stderr:
            return self._silent()
        return self._stand_ins.get(id(value))

    @cached_property
    def _stand_ins(self) -> dict[int, Any]:
        classes: dict[type, Callable[..., Any]] = {
            Fraction: _fraction,
            float: _float,
            type: self._type,
            **{each: self._shown(each) for each in (set, frozenset, str)},
            **dict.fromkeys((Instance, np.ndarray), self._builds),
        }
        functions: dict[Any, Any] = {
            isinstance: _isinstance,
            chorebench.solve: self._solve,
            logging.getLogger: self._silent,
            **{each: self._shown(each) for each in (repr, format)},
            **{each: self._by_name(each) for each in (getattr, hasattr, setattr)},
            **{each: self._seeded(each) for each in _SEEDED},
            **dict.fromkeys(_SILENT, _nothing),
        }
        for real, make in classes.items():
            functions[real] = StandIn(
                real.__name__, (), {"real": real, "make": staticmethod(make), "trace": self._trace}
            )
        return {id(real): stand_in for real, stand_in in functions.items()}

    def _silent(self, *_: Any) -> Facade:
        quiet = dict.fromkeys(("write", "flush", "debug", "info", "warning", "error"), _nothing)
        return Facade(self._trace, "a logger or stream", quiet)

    def _shown(self, make: Callable[..., Any]) -> Callable[..., Any]:
        return lambda *arguments: self._seen(make(*arguments))

    def _type(self, value: Any) -> Any:
        return self.stand_in(kind := _type_of(value)) or kind

    def _builds(self, *_: Any, **__: Any) -> None:
        remedy = "keep the costs in lists, or in np.array(instance.costs)"
        self._trace.give_up(Obstacle("builds an Instance or a bare ndarray", remedy))

    def _by_name(self, function: Any) -> Callable[..., Any]:
        def guarded(holder: Any, name: str, *more: Any) -> Any:
            if is_private(name):
                self._trace.give_up(obstacle_in(None, name))
            if is_unlike_its_class(holder):
                self._trace.give_up(TYPES)
            return function(holder, name, *more)

        return guarded

    def _seeded(self, make: Any) -> Callable[..., Any]:
        def seeded(seed: Any = None) -> Any:
            if type(seed) is not int:
                self._trace.give_up(AT_RANDOM)
            generator = make(seed)
            names = (
                n for n in dir(generator) if n[0] != "_" and n not in ("seed", "bit_generator")
            )
            return Facade(
                self._trace, "a generator", {name: getattr(generator, name) for name in names}
            )

        return seeded

    def _solve(self, instance: Any, fairness: Any, solver: Any = "auto", **keywords: Any) -> Any:
        """With no clock, and no code that is not followed."""
        if solver not in SOLVERS or ":" in str(fairness) or set(keywords) - {"epsilon", "pick"}:
            remedy = "name a built-in algorithm and give no limit, or call your own function itself"
            self._trace.give_up(Obstacle("calls chorebench.solve in another way", remedy))
        result = chorebench.solve(instance, fairness, solver, None, **keywords)
        kept = (
            "status",
            "owner",
            "bundles",
            "social_cost",
            "welfare",
            "guarantee",
            "fairness",
            "solver",
        )
        return Facade(self._trace, "a result", {name: getattr(result, name) for name in kept})


BUILTINS = vars(builtins)
