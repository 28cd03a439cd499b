"""A replica of a user's code, in a world where nothing differs from one run to the next.

All that the function can reach is translated: its own functions and classes into watched twins,
its data into fresh copies, and the rest into what is allowed or into something that gives up.
"""

import abc
import builtins
import copy
import importlib
import typing
from collections import Counter, OrderedDict, defaultdict, deque
from collections.abc import Callable, Iterable
from enum import Enum
from functools import cached_property, lru_cache, partial
from types import CellType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from chorebench.bench.worst_case.exact import allowed
from chorebench.bench.worst_case.exact.instructions import outlives, watched
from chorebench.bench.worst_case.exact.library import Library
from chorebench.bench.worst_case.exact.ownership import Ownership
from chorebench.bench.worst_case.exact.proxies import CheckedCall, Facade, PlainObject, Refused
from chorebench.bench.worst_case.exact.trace import WATCHER, Obstacle, Trace, place_in_users_code
from chorebench.bench.worst_case.exact.watching import UNORDERED, Watcher

Globals = dict[str, Any]

_SEQUENCES = (list, tuple, deque)
_MAPPINGS = (dict, OrderedDict, Counter, defaultdict)
_METACLASSES = (type, abc.ABCMeta, type(typing.Protocol))
# Python makes these anew for each class.
_MADE_BY_PYTHON = ("__dict__", "__weakref__", "_abc_impl", "__abstractmethods__", "__slotnames__")
# Python adds these to a class when they are first needed.
_FILLED_LAZILY = ("__slotnames__", "__annotations__", "__annotate_func__", "__annotations_cache__")
# These modules make the descriptors of slots, and of the fields of a named tuple.
_FIELD_MAKERS = ("builtins", "collections", "_collections")
# These describe a class, and a twin takes them as they are.
_DESCRIBING = (
    "__module__",
    "__doc__",
    "__slots__",
    "__annotations__",
    "__annotate_func__",
    "__annotations_cache__",
    "__dataclass_fields__",
    "__dataclass_params__",
    "__orig_bases__",
    "__parameters__",
)
# These write special methods for a user's class, which use nothing but its fields.
_METHOD_WRITERS = ("collections", "dataclasses", "functools", "reprlib", "typing")


class _LastingState(NamedTuple):
    """Something that outlives a call, with its content before the call."""

    name: str
    place: str
    read: Callable[[], list[Any]]
    before: list[Any]

    def has_changed(self) -> bool:
        after = self.read()
        if len(after) != len(self.before):
            return True
        return any(new is not old for new, old in zip(after, self.before))


class _Translation(NamedTuple):
    original: Any  # It is kept, so that no other object gets its id.
    twin: Any


class Replica:
    def __init__(
        self,
        trace: Trace,
        ownership: Ownership,
        check_global: Callable[[Globals, str], None],
        is_loading: bool,
    ) -> None:
        """``check_global`` is shown each global that is read, and may give up.

        With ``is_loading`` it repeats top-level statements, which may assign to globals.
        """
        self.watcher = Watcher(trace, ownership, is_loading)
        self._trace = trace
        self._is_own = ownership.is_own
        self._check_global = check_global
        self._library = Library(self.watcher)
        self._translations: dict[int, _Translation] = {}
        self._lasting: list[_LastingState] = []
        self._scopes: dict[int, Globals] = {}

    def check_that_nothing_changed(self) -> None:
        """After a change, a later call could answer otherwise."""
        for state in self._lasting:
            if state.has_changed():
                self._trace.give_up(outlives(state.name), state.place)

    def scope_for(self, home: Globals) -> Globals:
        """Globals for watched code of this module. What it takes for its builtins translates."""
        if id(home) not in self._scopes:
            self._scopes[id(home)] = {
                "__builtins__": _Names(self, home),
                "__name__": home.get("__name__"),
                WATCHER: self.watcher,
            }
        return self._scopes[id(home)]

    def global_of(self, home: Globals, name: str) -> Any:
        twin = self.of(home[name], name)
        if type(twin) is not Refused:
            self._check_global(home, name)
        return twin

    def of(self, value: Any, name: str) -> Any:
        """The twin of a value. ``name`` is what the user's code calls it."""
        if type(value) in allowed.CONSTANT_TYPES or isinstance(value, np.number | np.bool_):
            return value
        if id(value) not in self._translations:
            self._register(value, self._translated(value, name))
        return self._translations[id(value)].twin

    def _register(self, value: Any, twin: Any) -> None:
        """A twin that can hold itself is registered before its parts are translated."""
        self._translations[id(value)] = _Translation(value, twin)

    def _watch(self, name: str, read: Callable[[], list[Any]], place: str = "") -> None:
        self._lasting.append(_LastingState(name, place or place_in_users_code(), read, read()))

    def _refused(self, value: Any, name: str) -> Refused:
        return Refused(self._trace, allowed.obstacle_in(value, name))

    def _translated(self, value: Any, name: str) -> Any:
        stand_in = self._library.stand_in(value)
        if stand_in is not None:
            return stand_in
        if allowed.is_allowed_function(value):
            return CheckedCall(value, self.watcher)
        if allowed.is_allowed_as_it_is(value):
            return value
        if typing.get_origin(value) is not None:  # It is an alias, such as `list[int]`.
            return self._alias(value, name)
        if isinstance(value, ModuleType):
            scope = self.scope_for(vars(value)) if self._is_own(value) else None
            return Facade(partial(self._attribute_of_module, value), scope)
        if isinstance(value, type):
            return self._class(value) if self._is_own(value) else self._refused(value, name)
        if self._is_own(type(value)):
            return self._object(value, name)
        for translate in (self._container, self._callable):
            twin = translate(value, name)
            if twin is not None:
                return twin
        return self._refused(value, name)

    def _alias(self, alias: Any, name: str) -> Any:
        """Calling an alias calls its class, so it stays as it is only if its class does."""
        origin = typing.get_origin(alias)
        twin = self.of(origin, name)
        return alias if twin is origin else twin

    def _attribute_of_module(self, module: ModuleType, name: str) -> Any:
        value = getattr(module, name)
        if self._is_own(module) and name in vars(module):
            scope = self.scope_for(vars(module))
            if name in scope:  # A repeated statement has assigned to it.
                return scope[name]
            return self.global_of(vars(module), name)
        if allowed.is_allowed_constant(module, name):
            return value
        full_name = f"{module.__name__}.{name}"
        is_data = not (callable(value) or isinstance(value, ModuleType))
        is_known = self._library.stand_in(value) is not None or allowed.is_allowed_as_it_is(value)
        if is_data and not is_known:
            self._trace.give_up(allowed.obstacle_in(value, full_name))
        return self.of(value, full_name)

    # Data.

    def _container(self, value: Any, name: str) -> Any:
        """A copy of a container, or None if the value is none."""
        kind = type(value)
        if kind in _SEQUENCES:
            return self._sequence(value, name)
        if kind in _MAPPINGS:
            return self._mapping(value, name)
        if kind in (set, frozenset):
            return self._set(value, name)
        if kind is np.ndarray and value.dtype.kind in "biuf":
            return self._array(value, name)
        return None

    def _sequence(self, sequence: Any, name: str) -> Any:
        entries = [self.of(entry, name) for entry in sequence]
        if type(sequence) is deque:
            twin = deque(entries, sequence.maxlen)
        else:
            twin = type(sequence)(entries)
        self._watch(name, lambda: list(twin))
        return twin

    def _mapping(self, mapping: Any, name: str) -> Any:
        twin = type(mapping)()
        if type(mapping) is defaultdict:
            twin.default_factory = self.of(mapping.default_factory, name)
        self._register(mapping, twin)
        for key, value in mapping.items():
            twin[self.of(key, name)] = self.of(value, name)
        self._watch(name, lambda: [*twin, *twin.values()])
        return twin

    def _set(self, members: Any, name: str) -> Any:
        twin = self.watcher.inspect(copy.copy(members))
        if list(twin) != list(members):  # The order also depends on how a set has grown.
            self._trace.give_up(UNORDERED)
        self._watch(name, lambda: list(twin))
        return twin

    def _array(self, array: np.ndarray, name: str) -> np.ndarray:
        if isinstance(array.base, np.ndarray) and array.base.dtype == array.dtype:
            return _same_view(array, self.of(array.base, name))
        twin = array.copy(order="K")
        content = array.tobytes()
        self._watch(name, lambda: [twin.tobytes() == content])
        return twin

    # Functions.

    def _callable(self, value: Any, name: str) -> Any:
        """The twin of a function of the user's, or of a wrapper around one. Otherwise None."""
        kind = type(value)
        if kind is FunctionType and self._is_own(value):
            return self._function(value)
        if kind is MethodType and self._is_own(value.__func__):
            return MethodType(self.of(value.__func__, name), self.of(value.__self__, name))
        if kind in (staticmethod, classmethod):
            return kind(self.of(value.__func__, name))
        if kind is cached_property:
            return cached_property(self.of(value.func, name))
        if kind is property:
            return property(self.of(value.fget, name), self.of(value.fset, name))
        if kind is allowed.CACHED_FUNCTION:
            return lru_cache(**value.cache_parameters())(self._cacheable(value.__wrapped__, name))
        if kind is partial:
            arguments = self.of(value.args, name)
            keywords = self.of(value.keywords, name)
            return partial(self.of(value.func, name), *arguments, **keywords)
        return None

    def _cacheable(self, function: Callable[..., Any], name: str) -> Callable[..., Any]:
        """A cache outlives the call, so it must hold constants that its keys alone decide."""
        twin = self.of(function, name)

        def compute(*arguments: Any, **keywords: Any) -> Any:
            self.check_that_nothing_changed()
            if not all(map(_is_whole_key, (*arguments, *keywords.values()))):
                remedy = "give it numbers, names and tuples"
                self._trace.give_up(Obstacle(f"caches {name} by an object's own equality", remedy))
            result = twin(*arguments, **keywords)
            if not allowed.is_constant(result):
                self._trace.give_up(
                    Obstacle(f"caches what {name} returns", "let it return a tuple")
                )
            return result

        return compute

    def _function(self, function: FunctionType) -> FunctionType:
        code = function.__code__
        place = f"{code.co_filename}, line {code.co_firstlineno}"
        closure = function.__closure__ or ()
        unfilled = {}
        for variable, cell in zip(code.co_freevars, closure):
            if id(cell) not in self._translations:  # Several functions may share a variable.
                self._register(cell, CellType())
                unfilled[variable] = cell
        cells = tuple(self._translations[id(cell)].twin for cell in closure)
        scope = self.scope_for(function.__globals__)
        twin = FunctionType(watched(code), scope, function.__name__, None, cells)
        self._register(function, twin)
        for variable, cell in unfilled.items():
            self._fill(cell, variable, place)
        defaults = f"a default of {function.__name__}"
        twin.__defaults__ = self.of(function.__defaults__, defaults)
        twin.__kwdefaults__ = self.of(function.__kwdefaults__, defaults)
        self._copy_attributes(function, twin, function.__name__, place)
        return twin

    def _fill(self, cell: CellType, variable: str, place: str) -> None:
        twin = self._translations[id(cell)].twin
        for content in content_of(cell):
            twin.cell_contents = self.of(content, variable)
        self._watch(variable, partial(content_of, twin), place)

    def _copy_attributes(self, value: Any, twin: Any, name: str, place: str = "") -> None:
        for key, attribute in vars(value).items():
            vars(twin)[key] = self.of(attribute, f"{name}.{key}")
        self._watch(f"an attribute of {name}", lambda: list(vars(twin).values()), place)

    # Classes and their instances.

    def _class(self, real: type) -> Any:
        if issubclass(real, Enum):
            return real if self._is_plain_enum(real) else self._refused(real, real.__name__)
        if type(real) not in _METACLASSES:
            return self._refused(real, f"the metaclass of {real.__name__}")
        attributes = {key: value for key, value in vars(real).items() if _is_copied(key, value)}
        kept = {key: value for key, value in attributes.items() if _is_kept(key, value)}
        translated = {key: value for key, value in attributes.items() if key not in kept}
        if issubclass(real, tuple) and "_fields" in vars(real):
            return self._named_tuple(real, translated)
        bases = tuple(self.of(base, base.__name__) for base in real.__bases__)
        metaclass: Any = type(real)
        return self._completed(real, metaclass(real.__name__, bases, kept), translated)

    def _named_tuple(self, real: Any, attributes: dict[str, Any]) -> Any:
        """The twin is a subclass, whose watched methods hide the real ones."""
        if not allowed.is_constant(tuple(real._field_defaults.values())):
            obstacle = Obstacle(f"shares a default of {real.__name__}", "let it be a tuple")
            return Refused(self._trace, obstacle)
        attributes.pop("__new__", None)  # Python has written it.
        twin = type(real.__name__, (real,), {"__slots__": (), "__module__": real.__module__})
        return self._completed(real, twin, attributes)

    def _completed(self, real: type, twin: type, attributes: dict[str, Any]) -> type:
        self._register(real, twin)
        for key, value in attributes.items():
            attribute = self.of(value, f"{real.__name__}.{key}")
            setattr(twin, key, attribute)
            if type(attribute) is cached_property:
                attribute.__set_name__(twin, key)
        abc.update_abstractmethods(twin)

        def content() -> list[Any]:
            return [value for key, value in vars(twin).items() if key not in _FILLED_LAZILY]

        self._watch(real.__name__, content)
        return twin

    def _is_plain_enum(self, real: type[Enum]) -> bool:
        """An enumeration is not copied, so it must have no code and nothing that can change."""
        for kind in filter(self._is_own, real.__mro__):
            for key, value in vars(kind).items():
                function = getattr(value, "__func__", value)
                if isinstance(function, FunctionType) and self._is_own(function):
                    return False
                if not key.startswith("_") and key not in real.__members__:
                    return False
        return all(allowed.is_constant(member.value) for member in real)

    def _object(self, value: Any, name: str) -> Any:
        kind = self.of(type(value), name)
        if type(kind) is Refused:
            return kind
        if isinstance(value, Enum):
            return value
        if isinstance(value, tuple):
            twin = tuple.__new__(kind, self.of(tuple(value), name))
        elif hasattr(value, "__dict__") and kind.__basicsize__ <= PlainObject.__basicsize__:
            twin = object.__new__(kind)
        else:  # It has slots, or the content of a base class such as `list`.
            return self._refused(value, name)
        self._register(value, twin)
        if hasattr(value, "__dict__"):
            self._copy_attributes(value, twin, name)
        return twin


def _same_view(view: Any, twin_of_base: Any) -> Any:
    """A view of the twin, so that a change to either array still shows in the other."""
    if type(twin_of_base) is Refused:
        return twin_of_base
    offset = view.ctypes.data - view.base.ctypes.data
    memory = twin_of_base.ravel(order="K")
    return np.ndarray(view.shape, view.dtype, memory, offset, view.strides)


def _is_copied(key: str, value: Any) -> bool:
    """Whether a twin of a class needs this attribute. A field's descriptor comes by itself."""
    is_field = hasattr(type(value), "__set__") and type(value).__module__ in _FIELD_MAKERS
    return key not in _MADE_BY_PYTHON and (isinstance(value, property) or not is_field)


def _is_kept(key: str, value: Any) -> bool:
    """Whether an attribute of a class is only a description, or a method that a library wrote."""
    if key in _DESCRIBING:
        return True
    function = getattr(value, "__func__", value)
    if not (key.startswith("_") and isinstance(function, FunctionType)):
        return False
    if function.__code__.co_qualname.startswith("__create_fn__"):  # A dataclass has made it.
        return key != "__init__"  # That one calls the user's factories of defaults.
    return function.__globals__.get("__name__") in _METHOD_WRITERS


def _is_whole_key(key: Any) -> bool:
    """Whether whatever a cache takes for this key is the same in every way."""
    if type(key) is tuple:
        return all(map(_is_whole_key, key))
    return allowed.is_constant(key) or type(key).__hash__ is object.__hash__


def content_of(cell: CellType) -> list[Any]:
    """The value of a variable in a list, which is empty if the variable has none yet."""
    try:
        return [cell.cell_contents]
    except ValueError:
        return []


class _Names(dict[str, Any]):
    """What watched code takes for its builtins. It translates each name as it is asked for."""

    def __init__(self, replica: Replica, home: Globals) -> None:
        super().__init__(__import__=self._import)
        self._replica = replica
        self._home = home

    def __missing__(self, name: str) -> Any:
        if name in self._home:
            return self._replica.global_of(self._home, name)
        return self._replica.of(vars(builtins)[name], name)

    def _import(self, name: str, _: Any, __: Any, names: Iterable[str] | None, level: int) -> Any:
        module = importlib.__import__(name, self._home, None, tuple(names or ()), level)
        return self._replica.of(module, name)
