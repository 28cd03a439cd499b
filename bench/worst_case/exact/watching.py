"""Bytecode that shows a watcher each set and each text that it makes.

Nothing else can: braces and f-strings call no function that a stand-in could replace.
"""

import weakref
from collections import deque
from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from traceback import walk_tb
from types import CodeType
from typing import Any

import numpy as np
from bytecode import BinaryOp, Bytecode, Instr

from chorebench.bench.worst_case.exact.library import TYPES, is_private, obstacle_in
from chorebench.bench.worst_case.exact.symbolic import is_unlike_its_class
from chorebench.bench.worst_case.exact.text import MARK, READS_TEXT, Text
from chorebench.bench.worst_case.exact.trace import WATCHED, Obstacle, Trace

_MAKING = {"BINARY_OP", "BUILD_SET", "BUILD_STRING", "CALL", "CALL_KW", "CALL_FUNCTION_EX"}
_MAKING |= {"FORMAT_VALUE", "FORMAT_SIMPLE", "FORMAT_WITH_SPEC", "PUSH_EXC_INFO"}
_ATTRIBUTES = {"LOAD_ATTR", "LOAD_METHOD", "STORE_ATTR"}
UNORDERED = Obstacle(
    "puts names or objects into a set, whose order changes from one process to the next",
    "put indices into it, or use a list or a dict",
)


class Watcher:
    """Watched code computes ``watcher @ value`` in place of each value that it makes or catches,
    and ``watcher % values`` before it looks at their identity or class.
    """

    def __init__(self, trace: Trace) -> None:
        self._trace, self._sets = trace, weakref.WeakValueDictionary[int, Any]()

    def __matmul__(self, value: Any) -> Any:
        if type(value) is _Forbidden:
            self._trace.give_up(obstacle_in(None, value.name))
        if isinstance(value, Exception) and value.__traceback__:
            self.doubt(value, is_caught=True)
        for part in _parts(value, 4):
            if isinstance(part, set | frozenset):
                self._sets[id(part)] = part
            elif part is not value and type(part) is str and MARK in part:
                self._trace.give_up(READS_TEXT)
        if not all(_has_one_hash(each) for own in list(self._sets.values()) for each in own):
            self._trace.give_up(UNORDERED)
        return Text.of(self._trace) if type(value) is str and MARK in value else value

    def __mod__(self, values: tuple[Any, ...]) -> None:
        if any(map(is_unlike_its_class, values)) and all(each is not None for each in values):
            self._trace.give_up(TYPES)

    def doubt(self, error: Exception, is_caught: bool) -> None:
        """Give up at an error that may come of a stand-in, and that a real run would not see."""
        frames = list(walk_tb(error.__traceback__))
        is_ours = any(
            f.f_globals.get("__package__") == __package__ for f, _ in frames[not is_caught :]
        )
        if is_ours or isinstance(error, TypeError | AttributeError | NameError):
            places = [
                f"{f.f_code.co_filename}, line {k}" for f, k in frames if WATCHED in f.f_globals
            ]
            deed = f"meets {type(error).__name__}: {error}"
            self._trace.give_up(
                Obstacle(deed, "write that step in plainer Python"), "".join(places[-1:])
            )


class _Forbidden:
    def __init__(self, name: str) -> None:
        self.name = name


def _parts(value: Any, depth: int) -> Iterator[Any]:
    yield value
    if depth and type(value) in (list, tuple, deque, dict):
        for each in (*value, *value.values()) if type(value) is dict else value:
            yield from _parts(each, depth - 1)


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

    load = ("LOAD_GLOBAL", (False, WATCHED)) if is_function else ("LOAD_NAME", WATCHED)
    showing = load, ("SWAP", 2), ("BINARY_OP", BinaryOp.MATRIX_MULTIPLY)
    asking = load, ("SWAP", 2), ("BINARY_OP", BinaryOp.REMAINDER), ("POP_TOP",)
    before = {
        "IS_OP": (("COPY", 2), ("COPY", 2), ("BUILD_TUPLE", 2), *asking),
        "MATCH_CLASS": (("COPY", 3), ("BUILD_TUPLE", 1), *asking),
    }

    def at(step: Instr, listed: Any) -> list[Instr]:
        return [Instr(*each, location=step.location) for each in listed]

    for step in program:
        if not isinstance(step, Instr):
            steps.append(step)
            continue
        if isinstance(step.arg, CodeType):
            step.arg = watched(step.arg)
        name = step.arg[-1] if isinstance(step.arg, tuple) and step.arg else step.arg
        if step.name in _ATTRIBUTES and is_private(str(name)):
            forbidden = _Forbidden(f"the attribute {name}")
            steps += at(step, (("LOAD_CONST", forbidden), *showing, ("POP_TOP",)))
        steps += [*at(step, before.get(step.name, ())), step]
        if step.name in _MAKING or isinstance(step.arg, frozenset):
            steps += [] if _is_only_searched(program, step) else at(step, showing)
    program[:] = steps
    return program.to_code()


def _is_only_searched(program: Bytecode, step: Instr) -> bool:
    """As in ``rule in {"first", "last"}``, where no order shows."""
    if step.name != "LOAD_CONST":
        return False
    following = program[next(k for k, each in enumerate(program) if each is step) + 1]
    return isinstance(following, Instr) and following.name == "CONTAINS_OP"
