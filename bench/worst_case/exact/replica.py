"""A replica of a user's function, in a world where nothing differs from one run to the next.

All that the function can reach is translated: its own functions and classes into watched ones,
its data into fresh copies, and the rest into what `library` allows or something that gives up.
"""

import copy
import enum
import importlib
import sys
from collections import Counter, OrderedDict, defaultdict, deque
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property, lru_cache, partial
from itertools import compress
from types import CellType, FunctionType, MethodType, ModuleType, NoneType
from typing import Any, cast

import numpy as np

from chorebench.bench.worst_case.exact.library import BUILTINS, Library, is_known, obstacle_in
from chorebench.bench.worst_case.exact.trace import WATCHED, Obstacle, Trace, place_in_users_code
from chorebench.bench.worst_case.exact.watching import Watcher, watched
from chorebench.solvers.plugins.user_code import is_installed

_CONSTANTS = NoneType, bool, int, float, str, bytes, Fraction, range, slice
_SEQUENCES, _MAPPINGS = (
    (list, tuple, set, frozenset, deque),
    (dict, OrderedDict, Counter, defaultdict),
)
_MADE_BY_PYTHON = "__dict__", "__weakref__", "_abc_impl"
_CACHED = type(lru_cache(abs))


class Replica:
    def __init__(self, function: Callable[..., Any], trace: Trace) -> None:
        self.trace, self._watcher = trace, Watcher(trace)
        self._library = Library(trace, self._watcher.__matmul__)
        self._made: dict[int, tuple[Any, Any]] = {}  # an original is kept, so that its id is
        self._states: list[tuple[str, str, Callable[[], list[Any]], list[Any]]] = []
        self._package = _package_of(getattr(function, "func", function))
        self._own = self.of(function, getattr(function, "__name__", type(function).__name__))

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        try:
            return self._own(*arguments, **keywords)
        except Exception as error:
            self._watcher.doubt(error, is_caught=False)
            raise

    def check_that_nothing_changed(self) -> None:
        """Or a later call could answer otherwise."""
        for name, place, read, before in self._states:
            after = read()
            if len(after) != len(before) or any(a is not b for a, b in zip(after, before)):
                remedy = "make it anew inside the function"
                self.trace.give_up(
                    Obstacle(f"changes {name}, which outlives the call", remedy), place
                )

    def of(self, value: Any, name: str) -> Any:
        """``name`` is what the user's code calls it."""
        if type(value) in _CONSTANTS or isinstance(value, np.number | np.bool_):
            return value
        if id(value) not in self._made:
            self._made[id(value)] = value, self._translated(value, name)
        return self._made[id(value)][1]

    def _translated(self, value: Any, name: str) -> Any:
        kind = type(value)
        if (stand_in := self._library.stand_in(value)) is not None:
            return stand_in
        if is_known(value) or kind.__module__ == "dataclasses":  # a marker of a default
            return value
        if kind in _SEQUENCES or kind in _MAPPINGS or kind is np.ndarray:
            return self._data(value, name)
        if isinstance(value, ModuleType):
            return _Module(self, value)
        if kind is FunctionType and self._is_own(value):
            return self._function(value)
        if kind in (staticmethod, classmethod):
            return kind(self.of(value.__func__, name))
        if kind is cached_property:
            return kind(self.of(value.func, name))
        if kind is property:
            return kind(self.of(value.fget, name), self.of(value.fset, name))
        if kind is MethodType and self._is_own(value.__func__):
            return kind(self.of(value.__func__, name), self.of(value.__self__, name))
        if kind is _CACHED:
            return lru_cache(**value.cache_parameters())(self._unchanging(value.__wrapped__, name))
        if kind is partial:
            given = self.of((value.func, value.args, value.keywords), name)
            return partial(given[0], *given[1], **given[2])
        if self._is_own(value if isinstance(value, type) else kind):
            return self._class(value) if isinstance(value, type) else self._object(value, name)
        return _Refused(self.trace, obstacle_in(value, name))

    def _unchanging(self, function: Callable[..., Any], name: str) -> Callable[..., Any]:
        """What a cache keeps outlives the call, so it must be something that cannot be changed."""
        twin = self.of(function, name)

        def cached(*arguments: Any, **keywords: Any) -> Any:
            if not _is_constant(result := twin(*arguments, **keywords)):
                self.trace.give_up(Obstacle(f"caches what {name} returns", "let it return a tuple"))
            return result

        return cached

    def _is_own(self, value: Any) -> bool:
        package = _package_of(value)
        if package in sys.stdlib_module_names or package == "chorebench":
            return False
        return package == self._package or not is_installed(sys.modules.get(package))

    def _keep(self, name: str, read: Callable[[], list[Any]], place: str = "") -> None:
        self._states.append((name, place or place_in_users_code(), read, read()))

    def _data(self, value: Any, name: str) -> Any:
        kind = type(value)
        if kind is np.ndarray:
            if value.dtype.kind not in "biuf":
                return _Refused(self.trace, obstacle_in(value, name))
            twin, content = value.copy(), value.tobytes()
            self._keep(name, lambda: [twin.tobytes() == content])
        elif kind in _MAPPINGS:
            twin = (
                defaultdict(self.of(value.default_factory, name)) if kind is defaultdict else kind()
            )
            self._made[id(value)] = value, twin  # it may hold itself
            for key, each in value.items():
                twin[self.of(key, name)] = self.of(each, name)
            self._keep(name, lambda: [*twin, *twin.values()])
        elif kind in (set, frozenset):
            twin = self._watcher @ copy.copy(value)
            self._keep(name, lambda: list(twin))
        else:
            entries = [self.of(each, name) for each in value]
            twin = deque(entries, value.maxlen) if kind is deque else kind(entries)
            self._keep(name, lambda: list(twin))
        return twin

    def _function(self, function: FunctionType) -> FunctionType:
        """Its globals are translated as it asks for them, by what it takes for its builtins."""
        code, home = function.__code__, function.__globals__
        place = f"{code.co_filename}, line {code.co_firstlineno}"
        scope = {"__builtins__": _Names(self, home), "__name__": home.get("__name__")}
        scope[WATCHED] = self._watcher
        closure = function.__closure__ or ()
        is_new = [id(own) not in self._made for own in closure]  # functions may share a variable
        cells = tuple(self._made.setdefault(id(own), (own, CellType()))[1] for own in closure)
        twin = FunctionType(watched(code), scope, function.__name__, None, cells)
        self._made[id(function)] = function, twin  # it may call itself
        for variable, cell, own in compress(zip(code.co_freevars, cells, closure), is_new):
            if own != CellType():
                cell.cell_contents = self.of(own.cell_contents, variable)
                self._keep(variable, partial(_content, cell), place)
        name = f"a default of {function.__name__}"
        twin.__defaults__ = self.of(function.__defaults__, name)
        twin.__kwdefaults__ = self.of(function.__kwdefaults__, name)
        self._copy_attributes(function, twin, function.__name__, place)
        self._keep("a global variable", lambda: list(scope), place)
        return twin

    def _class(self, real: type) -> Any:
        own = {key: each for key, each in vars(real).items() if self._is_users_attribute(key, each)}
        if issubclass(real, enum.Enum):
            is_plain = set(own) <= set(real.__members__) | {k for k in own if k[0] == "_"}
            return real if is_plain else _Refused(self.trace, obstacle_in(real, real.__name__))
        if issubclass(real, tuple) and "_fields" in vars(real):  # a subclass hides its methods
            own.pop("__new__", None)  # which Python wrote
            if not _is_constant(tuple(real._field_defaults.values())):  # type: ignore[attr-defined]
                obstacle = Obstacle(f"shares a default of {real.__name__}", "let it be a tuple")
                return _Refused(self.trace, obstacle)
            bases: Any = (real,)
            kept = {"__slots__": ()}
        else:
            bases = tuple(self.of(base, base.__name__) for base in real.__bases__)
            skipped = *_MADE_BY_PYTHON, *own, *vars(real).get("__slots__", ()), "__orig_bases__"
            kept = {key: each for key, each in vars(real).items() if key not in skipped}
        twin = cast(Any, type(real))(real.__name__, bases, kept)
        self._made[id(real)] = real, twin
        for key, each in own.items():
            setattr(twin, key, made := self.of(each, f"{real.__name__}.{key}"))
            if isinstance(made, cached_property):
                made.__set_name__(twin, key)
        self._keep(
            real.__name__, lambda: [v for k, v in vars(twin).items() if k != "__slotnames__"]
        )
        return twin

    def _is_users_attribute(self, key: str, value: Any) -> bool:
        function = getattr(value, "__func__", value)
        if isinstance(function, FunctionType):  # a dataclass's comparisons need no watching
            is_generated = function.__code__.co_qualname.startswith("__create_fn__")
            is_own = self._is_own(function) and (key == "__init__" or not is_generated)
            return is_own or key[0] != "_"
        is_field = hasattr(type(value), "__set__") and not isinstance(value, property)
        return key[:2] != "__" and key not in _MADE_BY_PYTHON and not is_field

    def _object(self, value: Any, name: str) -> Any:
        kind = self.of(type(value), name)
        if kind is type(value):  # a member of an Enum
            return value
        if isinstance(value, tuple):
            return tuple.__new__(kind, self.of(tuple(value), name))
        if type(value).__basicsize__ > type("Plain", (), {}).__basicsize__ or not hasattr(
            value, "__dict__"
        ):
            return _Refused(self.trace, obstacle_in(value, name))
        twin = object.__new__(kind)
        self._made[id(value)] = value, twin
        self._copy_attributes(value, twin, name)
        return twin

    def _copy_attributes(self, value: Any, twin: Any, name: str, place: str = "") -> None:
        vars(twin).update({k: self.of(each, f"{name}.{k}") for k, each in vars(value).items()})
        self._keep(f"an attribute of {name}", lambda: list(vars(twin).values()), place)


def _is_constant(value: Any) -> bool:
    if isinstance(value, tuple | frozenset):
        return all(map(_is_constant, value))
    return isinstance(value, (*_CONSTANTS, np.number))


def _content(cell: CellType) -> list[Any]:
    return [cell.cell_contents]


def _package_of(value: Any) -> str:
    """A decorator may have changed a function's ``__module__``, but not its globals."""
    home = (
        value.__globals__.get("__name__")
        if isinstance(value, FunctionType)
        else getattr(value, "__module__", None)
    )
    return str(home or "builtins").partition(".")[0]


class _Names(dict[str, Any]):
    def __init__(self, replica: Replica, home: dict[str, Any]) -> None:
        super().__init__(__import__=self._imported)
        self._replica, self._home = replica, home

    def __missing__(self, name: str) -> Any:
        return self._replica.of(self._home[name] if name in self._home else BUILTINS[name], name)

    def _imported(self, name: str, _: Any, __: Any, names: Any, level: int) -> Any:
        return self._replica.of(
            importlib.__import__(name, self._home, None, names or (), level), name
        )


class _Module:
    def __init__(self, replica: Replica, module: ModuleType) -> None:
        vars(self).update(_replica=replica, _module=module)

    def __getattr__(self, name: str) -> Any:
        return self._replica.of(getattr(self._module, name), f"{self._module.__name__}.{name}")

    def __setattr__(self, name: str, _: Any) -> None:
        deed = f"changes {self._module.__name__}.{name}, which outlives the call"
        self._replica.trace.give_up(Obstacle(deed, "pass it as an argument"))


class _Refused:
    """It gives up when it is used, and not before, so that the place is that of its use."""

    _trace: Trace
    _obstacle: Obstacle

    def __init__(self, trace: Trace, obstacle: Obstacle) -> None:
        vars(self).update(_trace=trace, _obstacle=obstacle)

    def _give_up(self, *_: Any, **__: Any) -> Any:
        self._trace.give_up(self._obstacle)

    __getattr__ = _give_up


_USES = (
    "call bool eq ne lt le gt ge hash len iter next getitem setitem contains enter int float index "
    "add radd sub rsub mul rmul truediv rtruediv or instancecheck mro_entries setattr "
    "format str repr"
)
for _use in _USES.split():
    setattr(_Refused, f"__{_use}__", _Refused._give_up)
