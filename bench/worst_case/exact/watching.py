"""The checks that a user's algorithm undergoes while it runs on symbolic costs.

An exact worst case holds only if the run depends on nothing but its recorded comparisons of costs.
So `instructions.py` rewrites the algorithm's bytecode to call the `Watcher`, by the names of its
methods, on new values, attributes and errors. What such a method returns takes the place of the
value that it was shown. If it cannot vouch for a step, it *gives up*: the run ends with an
`Obstacle`, which tells the user why.

The algorithm runs in a *replica* (`replica.py`), a private copy of the user's code and data. It
holds *stand-ins* (`proxies.py`) for all else: a `Facade` shows a part of an object, a `CheckedCall`
wraps a library's function, and a `Refused` gives up once it is used. An *opaque text* (`text.py`)
may show a cost, and so can be printed but not read. The *holder* is the object whose attribute is
read or set.
"""

from collections import deque
from enum import Enum
from fractions import Fraction
from functools import cache
from traceback import walk_tb
from types import FunctionType, SimpleNamespace
from typing import Any, NoReturn

import numpy as np

from chorebench.bench.worst_case.exact import allowed
from chorebench.bench.worst_case.exact.instance import SymbolicInstance
from chorebench.bench.worst_case.exact.instructions import outlives
from chorebench.bench.worst_case.exact.ownership import Ownership
from chorebench.bench.worst_case.exact.proxies import (
    CheckedCall,
    ClassStandIn,
    Facade,
    Refused,
    real_class,
)
from chorebench.bench.worst_case.exact.symbolic import is_unlike_its_class
from chorebench.bench.worst_case.exact.text import READS_TEXT, OpaqueText, varies
from chorebench.bench.worst_case.exact.trace import WATCHER, Obstacle, Trace
from chorebench.models.instance import Instance

UNORDERED = Obstacle(
    "puts names or objects into a set, whose order changes from one process to the next",
    "put indices into it, or use a list or a dict",
)
TYPES = Obstacle("asks for the type or identity of a raw cost or a float", "use instance.costs")

_STAND_IN_TYPES = (CheckedCall, Facade, Refused, SymbolicInstance, ClassStandIn)
_HASHES_OF_NUMBERS = (int.__hash__, float.__hash__, Fraction.__hash__)
_HASHES_OF_COLLECTIONS = (tuple.__hash__, frozenset.__hash__)


class Watcher:
    """It ends the run at the first thing that is not known to be safe."""

    def __init__(self, trace: Trace, ownership: Ownership, is_loading: bool) -> None:
        """With ``is_loading`` it watches top-level statements, which may assign to globals."""
        self.trace = trace
        self._is_own = ownership.is_own
        self._is_loading = is_loading

    def refuse(self, _: None, obstacle: Obstacle) -> NoReturn:
        """Give up at an instruction that is not followed. No value is shown, hence ``_``."""
        self.trace.give_up(obstacle)

    def check_change_of_global(self, _: None, name: str) -> None:
        if not self._is_loading:
            self.trace.give_up(outlives(name))

    # Values.

    def inspect(self, value: Any) -> Any:
        """The new value itself, or an opaque text in place of one that varies."""
        kind = type(value)
        if kind in allowed.PLAIN_TYPES or kind in _STAND_IN_TYPES:
            return value
        if issubclass(kind, str):
            return OpaqueText.of(self.trace) if varies(value) else value
        if kind is set or kind is frozenset:
            for member in value:
                self.check_member(member)
        elif kind is np.ndarray:
            self._inspect_array(value)
        elif issubclass(kind, type):
            self._check_type(value)
        else:
            self._check_type(kind)
        return value

    def _check_type(self, kind: type) -> None:
        if not (allowed.is_allowed_type(kind) or self._is_own(kind)):
            self.trace.give_up(allowed.unknown(f"a value of the type {kind.__qualname__}"))

    def _inspect_array(self, array: np.ndarray) -> None:
        if array.dtype.kind in "biuf":  # It holds truth values or numbers.
            return
        if array.dtype.kind not in "OU":
            self.trace.give_up(allowed.unknown(f"an array of the type {array.dtype}"))
        for entry in array.flat:
            if self.inspect(entry) is not entry:
                self.trace.give_up(READS_TEXT)

    def check_member(self, member: Any) -> Any:
        """A set has the same order in every process if its members have the same hashes."""
        if not _has_one_hash(member):
            hash(member)  # If a member has no hash at all, that is the better reason.
            self.trace.give_up(UNORDERED)
        return member

    def check_identity(self, operands: tuple[Any, Any]) -> None:
        """Python shares small ints, so `is` might tell a raw cost from a symbolic one."""
        first, second = operands
        if first is None or second is None:
            return
        if is_unlike_its_class(first) or is_unlike_its_class(second):
            self.trace.give_up(TYPES)

    def check_containment(self, operands: tuple[Any, Any]) -> None:
        """An ordinary text would search for an opaque one without asking it."""
        sought, _ = operands
        if type(sought) is OpaqueText:
            self.trace.give_up(READS_TEXT)

    def check_pattern(self, operands: tuple[Any, Any, tuple[str, ...]]) -> None:
        """A pattern such as ``case int(real=x)`` tests a type, and reads attributes."""
        subject, _, attributes = operands
        if type(subject) is Refused:
            subject.give_up()
        if is_unlike_its_class(subject):
            self.trace.give_up(TYPES)
        for name in attributes:
            self.for_reading(subject, name)

    # Attributes.

    def for_reading(self, holder: Any, name: str) -> Any:
        """The object from which to read the attribute: the holder, or one with a checked copy."""
        kind = type(holder)
        if kind is Refused:
            holder.give_up()
        if _is_special(name) and name not in allowed.SPECIAL_ATTRIBUTES:
            self._refuse_attribute(name)
        if kind is Facade:
            return SimpleNamespace(**{name: holder.__getattr__(name)})
        if kind is SymbolicInstance:
            self._check_attribute_of_instance(name)
            return holder
        holder = holder.function if kind is CheckedCall else real_class(holder)
        if kind is super:
            self.check_inherited(holder.__self__, name)
            return holder
        if self._is_users_attribute(holder, name):
            return holder
        if _is_known_attribute(holder, name):
            return self._with_checked_copy(holder, name)
        if hasattr(holder, name):
            self._refuse_attribute(name)
        return holder  # Reading it will raise an AttributeError, as in an ordinary run.

    def _refuse_attribute(self, name: str) -> NoReturn:
        self.trace.give_up(allowed.unknown(f"the attribute {name}"))

    def _check_attribute_of_instance(self, name: str) -> None:
        if name not in allowed.INSTANCE_ATTRIBUTES and _belongs_to_instances(name):
            self.trace.give_up(allowed.unknown(f"instance.{name}"))

    def _is_users_attribute(self, holder: Any, name: str) -> bool:
        """Whether the user's own code has defined it, or would have to."""
        for kind in _class_of(holder).__mro__:
            if name in vars(kind):
                return self._is_own(kind)
        return not isinstance(holder, type) and self._takes_attributes(holder)

    def _takes_attributes(self, holder: Any) -> bool:
        """Whether the holder belongs to the replica, so that setting an attribute is harmless."""
        if isinstance(holder, FunctionType):
            return WATCHER in holder.__globals__
        kind = _class_of(holder)
        if issubclass(kind, Enum):
            return False
        return type(holder) is SimpleNamespace or self._is_own(kind)

    def _with_checked_copy(self, holder: Any, name: str) -> Any:
        """Return an object whose one attribute is a checked copy of the holder's attribute."""
        if not hasattr(holder, name):
            return holder
        value = getattr(holder, name)
        if callable(value) and not isinstance(value, type):
            only_stores = issubclass(_class_of(holder), list | deque | dict | BaseException)
            takes_text = only_stores or name in ("format", "join", "__init__", "__setattr__")
            value = CheckedCall(value, self, holder, takes_text)
        elif name == "args":  # The message of an error may show a cost.
            value = tuple(map(self.inspect, value))
        return SimpleNamespace(**{name: self.inspect(value)})

    def check_inherited(self, holder: Any, name: str) -> Any:
        """Through `super()` the attribute may be that of any base class."""
        if _is_special(name) and name not in allowed.SPECIAL_ATTRIBUTES:
            self._refuse_attribute(name)
        for kind in _class_of(holder).__mro__:
            if name in vars(kind) and not (self._is_own(kind) or _is_known_attribute(kind, name)):
                self._refuse_attribute(name)
        return holder

    def for_writing(self, holder: Any, name: str) -> Any:
        """The holder, if setting the attribute changes nothing that the replica cannot see."""
        if type(holder) is Refused:
            holder.give_up()
        if _is_special(name) and name not in allowed.SPECIAL_ATTRIBUTES:
            self._refuse_attribute(name)
        if type(holder) is Facade and self._is_loading and WATCHER in vars(holder._writable):
            return holder._writable  # A file sets a global of another of the user's modules.
        if type(holder) is SymbolicInstance:
            if name != "costs" and _belongs_to_instances(name):
                self.trace.give_up(Obstacle(f"changes instance.{name}", "use a variable instead"))
        elif not self._takes_attributes(holder):
            self.trace.give_up(outlives(f"the attribute {name} of something that it did not make"))
        return holder

    # Errors.

    def check_caught(self, error: BaseException) -> BaseException:
        """The function may catch only an error that an ordinary run would meet as well."""
        kind = type(error)
        if not (allowed.may_be_caught(kind) or self._is_own(kind)):
            self._give_up_at(error)
        self.check_origin(error, skipped_frames=0)
        return error

    def check_uncaught(self, error: Exception) -> None:
        """An error that ends the function is its answer, unless a stand-in may be the cause."""
        if isinstance(error, TypeError | AttributeError | NameError):
            self._give_up_at(error)
        self.check_origin(error, skipped_frames=1)

    def check_origin(self, error: BaseException, skipped_frames: int) -> None:
        """Give up if the error has passed through a stand-in, other than one that only calls."""
        frames = [frame for frame, _ in walk_tb(error.__traceback__)]
        for frame in frames[skipped_frames:]:
            is_ours = frame.f_globals.get("__package__") == __package__
            if is_ours and frame.f_code is not CheckedCall.__call__.__code__:
                self._give_up_at(error)

    def _give_up_at(self, error: BaseException) -> NoReturn:
        if not isinstance(error, Exception):  # It is Ctrl-C, the time limit or an earlier obstacle.
            raise error
        place = ""
        for frame, line in walk_tb(error.__traceback__):
            if WATCHER in frame.f_globals:
                place = f"{frame.f_code.co_filename}, line {line}"
        deed = f"meets {type(error).__name__}: {error}"
        self.trace.give_up(Obstacle(deed, "write that step in plainer Python"), place)


def _class_of(holder: Any) -> type:
    """The class in whose bases Python looks for an attribute of the holder."""
    return holder if isinstance(holder, type) else type(holder)


def _is_special(name: str) -> bool:
    return name.startswith("__") and name.endswith("__")


def _is_known_attribute(holder: Any, name: str) -> bool:
    kind = _class_of(holder)
    if _is_special(name):
        # The operators of an int would decline a symbolic cost, where they take a raw one.
        return name == "__name__" or kind not in (int, bool, float)
    if isinstance(holder, type) and issubclass(holder, Enum) and name in holder.__members__:
        return True
    return allowed.is_allowed_attribute(kind, name)


@cache
def _belongs_to_instances(name: str) -> bool:
    """Whether the name is chorebench's, and not one that the function has added to its copy."""
    return name.startswith("_") or hasattr(Instance([[1]]), name)


def _has_one_hash(value: Any) -> bool:
    """Whether the value's hash is the same in every process."""
    own_hash = type(value).__hash__
    if own_hash in _HASHES_OF_COLLECTIONS:
        return all(map(_has_one_hash, value))
    is_number = own_hash in _HASHES_OF_NUMBERS or isinstance(value, np.number | np.bool_)
    return is_number and bool(value == value)  # This excludes NaN, whose hash is its address.
