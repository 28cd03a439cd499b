"""What a top-level statement may have changed when its file was loaded.

A statement changes a global by assigning to it, or by changing an object that the global holds.
It may reach that object under another name, in another module, or through the functions that it
calls. So names are resolved to the objects that they now stand for, and those are compared.
"""

import sys
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from types import CellType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from chorebench.bench.worst_case.exact.allowed import CACHED_FUNCTION, is_constant
from chorebench.bench.worst_case.exact.ownership import Ownership
from chorebench.bench.worst_case.exact.replica import Globals, content_of
from chorebench.bench.worst_case.exact.top_level import SETS_AN_ENTRY, NamesUsed, names_in_code
from chorebench.solvers.methods.plugins.user_solver import DECLARATION

GlobalId = tuple[int, str]  # It has the id of a module's globals, and a name among them.
# A replica copies these, and the user's own classes and objects. It refuses all else that changes.
_CHANGEABLE = (list, dict, set, deque, np.ndarray)
_ANY_NAME = "*"


class Effects:
    """The effects of one statement.

    Attributes:
        assigned_by_calls: The functions that it calls may assign to these globals.
    """

    def __init__(self, names: NamesUsed, home: Globals, ownership: Ownership) -> None:
        self.assigned_by_calls: set[GlobalId] = set()
        self._ownership = ownership
        self._assigned = _assigned_globals(names, home)
        self._touched: set[int] = set()  # It may change the objects that have these ids.
        self._reached: set[tuple[int, bool]] = set()
        self._follow(names, home)

    def may_assign(self, target: GlobalId) -> bool:
        home_id, _ = target
        candidates = {target, (home_id, _ANY_NAME)}
        return bool(candidates & self._assigned or candidates & self.assigned_by_calls)

    def may_change(self, parts: list[Any]) -> bool:
        return any(id(part) in self._touched for part in parts)

    def _follow(self, names: NamesUsed, home: Globals) -> None:
        for name in names.reads & home.keys():
            self._reach(home[name], names, is_called=name in names.calls)

    def _reach(self, value: Any, names: NamesUsed, is_called: bool) -> None:
        """Code with these names has got hold of the value."""
        if isinstance(value, ModuleType):
            self._reach_module(value, names, is_called, visited=[])
            return
        if (id(value), is_called) in self._reached:
            return
        self._reached.add((id(value), is_called))
        self._touched.update(map(id, _reachable(value, self._data_in)))
        if is_called:
            self._call(value)

    def _data_in(self, value: Any) -> list[Any]:
        """Code may change the data in what it holds, but only runs functions and classes there."""
        held = _entries_of(value)
        if isinstance(value, type) or not callable(value):
            held += _wrapped_by(value, self._ownership)
        return [part for part in held if not callable(part)]

    def _reach_module(
        self, module: ModuleType, names: NamesUsed, is_called: bool, visited: list[ModuleType]
    ) -> None:
        if module in visited or not self._ownership.is_own(module):
            return
        members = vars(module)
        self._assigned.update((id(members), name) for name in names.set_attributes)
        for name in names.attributes & members.keys():
            if isinstance(members[name], ModuleType):
                self._reach_module(members[name], names, is_called, [*visited, module])
            else:
                self._reach(members[name], names, is_called)

    def _call(self, value: Any) -> None:
        """A call of an object may run any of its methods, and what it wraps."""
        if isinstance(value, FunctionType):
            if not self._ownership.is_own(value):
                return
            self._run(value)
        callees = list(_wrapped_by(value, self._ownership))
        if self._ownership.is_own(type(value)):
            callees.append(type(value))
        for callee in callees:
            # A variable of a closure changes only where it is assigned to, which `_run` sees.
            is_variable = isinstance(callee, CellType)
            for held in content_of(callee) if is_variable else [callee]:
                self._reach(held, NamesUsed(), is_called=True)

    def _run(self, function: FunctionType) -> None:
        names = names_in_code(function.__code__)
        home = function.__globals__
        self.assigned_by_calls |= _assigned_globals(names, home)
        for variable, cell in zip(function.__code__.co_freevars, function.__closure__ or ()):
            if variable in names.set_variables:
                self._touched.add(id(cell))
        self._follow(names, home)
        for module_name in names.imported(home.get("__package__")):
            self._reach(sys.modules.get(module_name), names, is_called=True)


def _assigned_globals(names: NamesUsed, home: Globals) -> set[GlobalId]:
    assigned = {(id(home), name) for name in names.binds}
    writes_to_globals = "globals" in names.calls and names.attributes & {"update", SETS_AN_ENTRY}
    if writes_to_globals or "exec" in names.calls:
        assigned.add((id(home), _ANY_NAME))
    return assigned


def changeable_parts(value: Any, ownership: Ownership) -> list[Any]:
    """The value and all that it holds, as far as they can be changed."""

    def held_by(part: Any) -> list[Any]:
        return [*_entries_of(part), *_wrapped_by(part, ownership)]

    return [part for part in _reachable(value, held_by) if _can_change(part, ownership)]


def _reachable(value: Any, held_by: Callable[[Any], list[Any]]) -> list[Any]:
    """The value, what it holds, what that holds, and so on. Constants are left out."""
    seen: dict[int, Any] = {}
    pending = [value]
    while pending:
        part = pending.pop()
        if id(part) not in seen and not is_constant(part):
            seen[id(part)] = part
            pending += held_by(part)
    return list(seen.values())


def _can_change(value: Any, ownership: Ownership) -> bool:
    if isinstance(value, (*_CHANGEABLE, CellType)):
        return True
    return ownership.is_own(value if isinstance(value, type) else type(value))


def _entries_of(value: Any) -> list[Any]:
    if isinstance(value, dict):
        return [*value, *value.values()]
    if isinstance(value, list | tuple | deque):
        return list(value)
    if isinstance(value, np.ndarray):
        return [value.base]  # A view shares its entries with that array.
    return []


def _wrapped_by(value: Any, ownership: Ownership) -> Iterator[Any]:
    """What a function, a class or an object holds, and uses when it is called."""
    if isinstance(value, FunctionType):
        if ownership.is_own(value):
            yield from value.__closure__ or ()
            yield from value.__defaults__ or ()
            yield from (value.__kwdefaults__ or {}).values()
            # What `chorebench.algorithm` has noted on a function plays no part in its answer.
            yield from (held for name, held in vars(value).items() if name != DECLARATION)
    elif isinstance(value, CellType):
        yield from content_of(value)
    elif isinstance(value, MethodType):
        yield from (value.__func__, value.__self__)
    elif isinstance(value, partial):
        yield from (value.func, *value.args, *value.keywords.values())
    elif type(value) in (staticmethod, classmethod, CACHED_FUNCTION):
        yield value.__wrapped__
    elif isinstance(value, property):
        yield from (value.fget, value.fset)
    elif isinstance(value, type):
        if ownership.is_own(value):
            yield from (*value.__bases__, *vars(value).values())
    elif ownership.is_own(type(value)):
        yield from getattr(value, "__dict__", {}).values()
