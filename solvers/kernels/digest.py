"""A name for compiled code, which changes exactly when something that goes into it does."""

import hashlib
import importlib.metadata
import sys
from collections.abc import Callable, Iterator
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np


def digest_of(function: Callable[..., Any], arguments: list[Any]) -> str:
    """Of its bytecode, and all that it refers to. Comments, docstrings and places do not count."""
    parts = (_versions(), repr(arguments), *_described(function, set()))
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:16]


@cache
def _versions() -> str:
    return f"{sys.implementation.cache_tag} {importlib.metadata.version('numba')} {np.__version__}"


def _described(value: Any, seen: set[Any]) -> Iterator[str]:
    if isinstance(value, FunctionType):
        yield f"{value.__module__}.{value.__name__}"
        if value not in seen:
            seen.add(value)
            yield repr(
                (vars(value).get("numba_options"), "py_func" in vars(value), value.__defaults__)
            )
            yield from _code(value.__code__, value, seen)
    elif isinstance(value, ModuleType):
        if value.__name__ not in ("math", "numpy"):
            raise TypeError(f"a kernel must import what it uses of {value.__name__} by name")
        yield value.__name__
    else:
        yield repr((value, getattr(value, "_fields", None)))


def _code(code: CodeType, function: FunctionType, seen: set[Any]) -> Iterator[str]:
    yield repr((code.co_code, code.co_names, code.co_argcount))
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _code(constant, function, seen)
        else:
            yield repr(None if constant == function.__doc__ else constant)
    for name in code.co_names:
        if name in function.__globals__:
            yield from _described(function.__globals__[name], seen)
