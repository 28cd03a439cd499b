"""Bytecode that shows a watcher each set and each text that it makes.

Nothing else can: braces and f-strings call no function that a stand-in could replace.
"""

import weakref
from collections import deque
from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from types import CodeType
from typing import Any

import numpy as np
from bytecode import BinaryOp, Bytecode, Instr

from chorebench.bench.worst_case.exact.library import is_private, obstacle_in
from chorebench.bench.worst_case.exact.text import MARK, Text
from chorebench.bench.worst_case.exact.trace import WATCHED, Obstacle, Trace

_MAKING = {"BINARY_OP", "BUILD_SET", "BUILD_STRING", "CALL", "CALL_KW", "CALL_FUNCTION_EX"}
_MAKING |= {"FORMAT_VALUE", "FORMAT_SIMPLE", "FORMAT_WITH_SPEC"}
_ATTRIBUTES = {"LOAD_ATTR", "LOAD_METHOD", "STORE_ATTR"}
UNORDERED = Obstacle(
    "puts names or objects into a set, whose order changes from one process to the next",
    "put indices into it, or use a list or a dict",
)


class Watcher:
    """Watched code computes ``watcher @ value`` in place of each value that it makes."""

    def __init__(self, trace: Trace) -> None:
        self._trace, self._sets = trace, weakref.WeakValueDictionary[int, Any]()

    def __matmul__(self, value: Any) -> Any:
        if type(value) is _Forbidden:
            self._trace.give_up(obstacle_in(None, value.name))
        self._sets.update((id(each), each) for each in _sets_in(value, 4))
        if not all(_has_one_hash(each) for own in list(self._sets.values()) for each in own):
            self._trace.give_up(UNORDERED)
        return Text.of(self._trace) if type(value) is str and MARK in value else value


class _Forbidden:
    def __init__(self, name: str) -> None:
        self.name = name


def _sets_in(value: Any, depth: int) -> Iterator[Any]:
    if isinstance(value, set | frozenset):
        yield value
    elif depth and type(value) in (list, tuple, deque, dict):
        for each in value.values() if type(value) is dict else value:
            yield from _sets_in(each, depth - 1)


def _has_one_hash(value: Any) -> bool:
    """In every process."""
    if isinstance(value, tuple | frozenset):
        return all(map(_has_one_hash, value))
    return isinstance(value, int | float | Fraction | np.number | np.bool_) and value == value


@cache
def watched(code: CodeType) -> CodeType:
    """It finds its watcher among its globals."""
    program, steps = Bytecode.from_code(code), list[Any]()
    is_function = bool(code.co_flags & 1)  # or the body of a class

    def showing(at: Instr) -> list[Instr]:
        load = ("LOAD_GLOBAL", (False, WATCHED)) if is_function else ("LOAD_NAME", WATCHED)
        listed: Any = load, ("SWAP", 2), ("BINARY_OP", BinaryOp.MATRIX_MULTIPLY)
        return [Instr(name, argument, location=at.location) for name, argument in listed]

    for step in program:
        if not isinstance(step, Instr):
            steps.append(step)
            continue
        if isinstance(step.arg, CodeType):
            step.arg = watched(step.arg)
        name = step.arg[-1] if isinstance(step.arg, tuple) and step.arg else step.arg
        if step.name in _ATTRIBUTES and is_private(str(name)):
            forbidden: Any = _Forbidden(f"the attribute {name}")
            steps += [Instr("LOAD_CONST", forbidden, location=step.location), *showing(step)]
            steps.append(Instr("POP_TOP", location=step.location))
        steps.append(step)
        if step.name in _MAKING or isinstance(step.arg, frozenset):
            steps += [] if _is_only_searched(program, step) else showing(step)
    program[:] = steps
    return program.to_code()


def _is_only_searched(program: Bytecode, step: Instr) -> bool:
    """As in ``rule in {"first", "last"}``, where no order shows."""
    if step.name != "LOAD_CONST":
        return False
    following = program[next(k for k, each in enumerate(program) if each is step) + 1]
    return isinstance(following, Instr) and following.name == "CONTAINS_OP"
