"""Objects that a followed function holds in place of things outside its own code."""

from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from chorebench.bench.worst_case.exact.allowed import unknown
from chorebench.bench.worst_case.exact.text import READS_TEXT, OpaqueText
from chorebench.bench.worst_case.exact.trace import Obstacle, Trace

UNINITIALISED = Obstacle(
    "gives numpy a `where` with no `out`, so that some entries are whatever lay in memory",
    "give `out` too",
)


class PlainObject:
    """It has nothing but the attributes that it is given."""


class Facade:
    """An object of which the function sees only what ``look_up`` hands out."""

    def __init__(self, look_up: Callable[[str], Any], scope: dict[str, Any] | None = None) -> None:
        """The facade of a user's module has a ``scope``, to which top-level code may assign."""
        self._look_up = look_up
        self._writable = PlainObject()
        if scope is not None:
            self._writable.__dict__ = scope

    @classmethod
    def of(cls, trace: Trace, what: str, attributes: dict[str, Any]) -> "Facade":
        """One with these attributes. To ask for another is an obstacle, and not an error."""

        def look_up(name: str) -> Any:
            if name not in attributes:
                trace.give_up(unknown(f"{name} of {what}"))
            return attributes[name]

        return cls(look_up)

    def __getattr__(self, name: str) -> Any:
        return object.__getattribute__(self, "_look_up")(name)


class Refused:
    """It gives up when it is used, and not before, so that the place is that of its use."""

    _trace: Trace
    _obstacle: Obstacle

    def __init__(self, trace: Trace, obstacle: Obstacle) -> None:
        vars(self).update(_trace=trace, _obstacle=obstacle)

    def give_up(self, *_: Any, **__: Any) -> NoReturn:
        self._trace.give_up(self._obstacle)


_USES = (
    "call bool eq ne lt le gt ge hash len iter next getitem setitem contains enter int float index "
    "add radd sub rsub mul rmul truediv rtruediv or instancecheck mro_entries getattr setattr "
    "format str repr"
)
for _use in _USES.split():
    setattr(Refused, f"__{_use}__", Refused.give_up)


class CheckedCall:
    """A function or a method of a library, whose results are inspected whoever calls it.

    That matters where C calls it, as in ``map(set.union, ...)``, and the user's own code never
    holds the result.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        watcher: Any,
        holder: Any = None,
        takes_text: bool = False,
    ) -> None:
        """A method has a ``holder``. With ``takes_text``, it never reads a text that it gets."""
        self.function = function
        self._watcher = watcher
        self._holder = holder
        self._takes_text = takes_text

    def __call__(self, /, *arguments: Any, **keywords: Any) -> Any:
        self._check_arguments(arguments, keywords)
        try:
            return self._watcher.inspect(self.function(*arguments, **keywords))
        finally:
            for given in (self._holder, *arguments):
                if type(given) is set:  # The call may have added to it.
                    self._watcher.inspect(given)

    def _check_arguments(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> None:
        if not self._takes_text and OpaqueText in map(type, arguments):
            self._watcher.trace.give_up(READS_TEXT)
        is_ufunc = isinstance(self.function, np.ufunc)
        if is_ufunc and "where" in keywords and keywords.get("out") is None:
            self._watcher.trace.give_up(UNINITIALISED)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CheckedCall) and self.function == other.function

    def __hash__(self) -> int:
        return hash(self.function)

    def __deepcopy__(self, _: Any = None) -> "CheckedCall":
        return self

    __copy__ = __deepcopy__


class ClassStandIn(type):
    """A class that has the instances of the ``real`` one, and calls ``make`` for a new one."""

    real: type
    make: Callable[..., Any]
    trace: Trace
    type_of: Callable[[Any], type]

    def __init__(cls, name: str, bases: tuple[Any, ...], attributes: dict[str, Any]) -> None:
        for base in bases:
            if isinstance(base, ClassStandIn):
                deed = f"derives {name} from {base.__name__}"
                base.trace.give_up(Obstacle(deed, "hold one in an attribute instead"))

    def __call__(cls, *arguments: Any, **keywords: Any) -> Any:
        return cls.make(*arguments, **keywords)

    def __getitem__(cls, parameters: Any) -> Any:
        """An annotation such as ``set[int]`` stands for the class itself."""
        return cls

    def __instancecheck__(cls, value: Any) -> bool:
        return issubclass(cls.type_of(value), cls.real)

    def __getattr__(cls, name: str) -> Any:
        """numpy asks for the dtype of a class, as in ``np.zeros(3, dtype=float)``."""
        return np.dtype(cls.real) if name == "dtype" else getattr(cls.real, name)


def real_class(kind: Any) -> Any:
    return kind.real if isinstance(kind, ClassStandIn) else kind
