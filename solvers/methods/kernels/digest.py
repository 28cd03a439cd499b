"""A name for compiled code, which changes whenever something that goes into that code does."""

import ast
import enum
import hashlib
import importlib.metadata
import sys
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

# The file is read and not imported, because importing it loads numba.
LINKING_FILE = Path(__file__).with_name("linking.py")


def digest_of(function: Callable[..., Any], arguments: list[Any]) -> str:
    """The digest covers the function, all that it refers to, its arguments and the compiler.

    Comments, docstrings and line numbers do not count, so editing them recompiles nothing.
    """
    parts = [_versions(), _code_in(LINKING_FILE), repr(arguments)]
    parts.extend(_described(function, seen=set()))
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:16]


@cache
def _versions() -> str:
    numba = importlib.metadata.version("numba")
    llvmlite = importlib.metadata.version("llvmlite")
    return f"{sys.implementation.cache_tag} {numba} {llvmlite} {np.__version__}"


@cache
def _code_in(file: Path) -> str:
    """The file's syntax tree as text, without its docstrings."""
    tree = ast.parse(file.read_bytes())
    for node in ast.walk(tree):
        if not isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            continue
        if ast.get_docstring(node):
            del node.body[0]
    return ast.dump(tree)


def _described(value: Any, seen: set[FunctionType]) -> Iterator[str]:
    """Texts that together tell this value from any other that a kernel could use in its place."""
    if isinstance(value, FunctionType):
        yield from _described_function(value, seen)
    elif isinstance(value, ModuleType):
        if value.__name__ not in ("math", "numpy"):
            raise TypeError(f"a kernel must import what it uses of {value.__name__} by name")
        yield value.__name__
    elif isinstance(value, enum.EnumType):
        yield repr(dict(value.__members__))
    elif isinstance(value, np.ndarray):
        # An array's own repr rounds its entries, and leaves out most of a long one.
        yield repr((value.dtype, value.tolist()))
    else:
        fields_of_named_tuple = getattr(value, "_fields", None)
        yield repr((value, fields_of_named_tuple))


def _described_function(function: FunctionType, seen: set[FunctionType]) -> Iterator[str]:
    # Numba writes the module's name into the compiled code, and imports it again on loading.
    yield f"{function.__module__}.{function.__name__}"
    if function in seen:
        return
    seen.add(function)
    options = vars(function).get("numba_options")
    is_inlined = "py_func" in vars(function)
    yield repr((options, is_inlined, function.__defaults__))
    for cell in function.__closure__ or ():
        yield from _described(cell.cell_contents, seen)
    yield from _described_code(function.__code__, function, seen)


def _described_code(
    code: CodeType, function: FunctionType, seen: set[FunctionType]
) -> Iterator[str]:
    """``code`` is the function's own, or that of a function or comprehension inside it."""
    yield repr((code.co_code, code.co_names, code.co_argcount))
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _described_code(constant, function, seen)
        elif constant == function.__doc__:
            yield repr(None)
        else:
            yield repr(constant)
    for name in code.co_names:
        if name in function.__globals__:
            yield from _described(function.__globals__[name], seen)
