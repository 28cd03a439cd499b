"""Printing a value, as far as that runs the user's own code.

A `__repr__` of hers may fail on a rare instance, so it must be followed. The rest of the text is
not built, since libraries such as numpy would read the texts of the costs to lay them out.
"""

import dataclasses
from collections import deque
from collections.abc import Callable, MappingView
from types import FunctionType, SimpleNamespace
from typing import Any

import numpy as np

from chorebench.bench.worst_case.exact.trace import WATCHER


def is_watched(function: Any) -> bool:
    return isinstance(function, FunctionType) and WATCHER in function.__globals__


def run_users_formatting(value: Any, convert: Callable[[Any], str]) -> None:
    """Call the user's methods that ``convert``, which is `str` or `repr`, would call."""
    if convert is str and is_watched(type(value).__str__):
        str(value)
        return
    seen = {}  # It keeps each value, so that no other gets its id.
    pending = [value]
    while pending:
        shown = pending.pop()
        if id(shown) in seen:
            continue
        seen[id(shown)] = shown
        if is_watched(type(shown).__repr__):
            repr(shown)
        else:
            pending += _shown_within(shown)


def _shown_within(value: Any) -> list[Any]:
    """The values whose `repr` is part of the text that a library makes for this one."""
    kind = type(value)
    if issubclass(kind, dict):
        return [*value, *value.values()]
    if issubclass(kind, list | tuple | deque | MappingView):
        return list(value)
    if kind is np.ndarray and value.dtype == object:
        return list(value.flat)
    if kind is SimpleNamespace:
        return list(vars(value).values())
    if dataclasses.is_dataclass(kind):
        return [getattr(value, field.name) for field in dataclasses.fields(kind) if field.repr]
    return []
