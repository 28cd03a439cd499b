"""The instructions of Python's bytecode that may be followed, and what is checked around each.

Braces, operators and f-strings call no function that a stand-in could replace. So a function's
code is rewritten to consult the `Watcher` in its globals. An instruction that is listed nowhere
here, such as one of a later Python, ends the run when it is reached.
"""

import sys
from functools import cache
from types import CodeType
from typing import Any

from chorebench.bench.worst_case.exact.allowed import unknown
from chorebench.bench.worst_case.exact.trace import WATCHER, Obstacle
from chorebench.models.errors import import_extra

bytecode = import_extra("bytecode", "prove", "an exact worst case")


def _names(text: str) -> frozenset[str]:
    return frozenset(text.split())


# These steer the run, or move values that have been checked. None makes a set or a text.
_HARMLESS = _names("""
    NOP NOT_TAKEN RESUME EXTENDED_ARG PRECALL KW_NAMES PUSH_NULL POP_TOP POP_ITER COPY SWAP
    RETURN_VALUE RETURN_CONST RETURN_GENERATOR YIELD_VALUE SEND END_SEND CLEANUP_THROW
    JUMP_FORWARD JUMP_BACKWARD JUMP_BACKWARD_NO_INTERRUPT JUMP_IF_FALSE_OR_POP JUMP_IF_TRUE_OR_POP
    POP_JUMP_IF_FALSE POP_JUMP_IF_TRUE POP_JUMP_IF_NONE POP_JUMP_IF_NOT_NONE
    POP_JUMP_FORWARD_IF_FALSE POP_JUMP_FORWARD_IF_TRUE POP_JUMP_FORWARD_IF_NONE
    POP_JUMP_FORWARD_IF_NOT_NONE POP_JUMP_BACKWARD_IF_FALSE POP_JUMP_BACKWARD_IF_TRUE
    POP_JUMP_BACKWARD_IF_NONE POP_JUMP_BACKWARD_IF_NOT_NONE
    GET_ITER GET_YIELD_FROM_ITER FOR_ITER END_FOR UNPACK_SEQUENCE UNPACK_EX
    LOAD_FAST LOAD_FAST_CHECK LOAD_FAST_AND_CLEAR LOAD_FAST_LOAD_FAST LOAD_FAST_BORROW
    LOAD_FAST_BORROW_LOAD_FAST_BORROW STORE_FAST STORE_FAST_LOAD_FAST STORE_FAST_STORE_FAST
    DELETE_FAST MAKE_CELL COPY_FREE_VARS LOAD_CLOSURE LOAD_DEREF STORE_DEREF DELETE_DEREF
    LOAD_SMALL_INT LOAD_COMMON_CONSTANT LOAD_ASSERTION_ERROR MAKE_FUNCTION SET_FUNCTION_ATTRIBUTE
    LOAD_LOCALS LOAD_CLASSDEREF LOAD_FROM_DICT_OR_DEREF STORE_NAME DELETE_NAME SETUP_ANNOTATIONS
    BUILD_LIST BUILD_TUPLE BUILD_MAP BUILD_CONST_KEY_MAP BUILD_SLICE LIST_APPEND LIST_EXTEND
    LIST_TO_TUPLE MAP_ADD DICT_MERGE DICT_UPDATE STORE_SUBSCR STORE_SLICE DELETE_SUBSCR
    COMPARE_OP TO_BOOL UNARY_NOT UNARY_NEGATIVE UNARY_POSITIVE UNARY_INVERT
    GET_LEN MATCH_SEQUENCE MATCH_MAPPING MATCH_KEYS
    RAISE_VARARGS RERAISE CHECK_EXC_MATCH POP_EXCEPT BEFORE_WITH LOAD_SPECIAL WITH_EXCEPT_START
""")
# These ask the replica for a name, and it hands out only what is allowed.
_ASKING_THE_REPLICA = _names("""
    LOAD_GLOBAL LOAD_NAME LOAD_FROM_DICT_OR_GLOBALS LOAD_BUILD_CLASS IMPORT_NAME IMPORT_FROM
""")
# These leave a new value on top of the stack, which the watcher inspects.
_MAKING = _names("""
    CALL CALL_KW CALL_FUNCTION_EX BINARY_OP BINARY_SUBSCR BINARY_SLICE BUILD_SET
    BUILD_STRING FORMAT_VALUE FORMAT_SIMPLE FORMAT_WITH_SPEC CONVERT_VALUE
""")
_HARMLESS_INTRINSICS = _names("""
    INTRINSIC_LIST_TO_TUPLE INTRINSIC_STOPITERATION_ERROR INTRINSIC_UNARY_POSITIVE
    INTRINSIC_TYPEVAR INTRINSIC_TYPEVAR_WITH_BOUND INTRINSIC_SUBSCRIPT_GENERIC
    INTRINSIC_SET_FUNCTION_TYPE_PARAMS INTRINSIC_TYPEALIAS
""")

Step = Any  # It is an instruction of the library `bytecode`.
Operation = tuple[Any, ...]  # It has an instruction's name, and its argument if it takes one.


class _Hook:
    """A constant of rewritten code, in which ``hook @ value`` calls a method of the watcher.

    The instructions of an operator are the same in every version of Python, unlike those of a call.
    """

    def __init__(self, method: str, *details: Any) -> None:
        self._method = method
        self._details = details

    def __matmul__(self, value: Any) -> Any:
        watcher = sys._getframe(1).f_globals[WATCHER]
        return getattr(watcher, self._method)(value, *self._details)


def watched(code: CodeType) -> CodeType:
    """The code with its checks, and so for all the functions and classes that it defines."""
    return _rewritten(code, code.co_filename)


@cache
def _rewritten(code: CodeType, _file: str) -> CodeType:
    """The file is part of the cache's key, since equal code may stand in two files."""
    program = bytecode.Bytecode.from_code(code)
    steps = list(program)
    rewritten = []
    for step, following in zip(steps, [*steps[1:], None]):
        if not isinstance(step, bytecode.Instr):  # It is a label, or an end of a try block.
            rewritten.append(step)
            continue
        if isinstance(step.arg, CodeType):
            step.arg = watched(step.arg)
        for operation in _with_checks(step, following):
            if operation is step:
                rewritten.append(step)
            else:
                rewritten.append(bytecode.Instr(*operation, location=step.location))
    program[:] = rewritten
    return program.to_code()


def _with_checks(step: Step, following: Step) -> list[Operation | Step]:
    """What takes the place of one instruction."""
    match step.name:
        case name if name in _HARMLESS or name in _ASKING_THE_REPLICA:
            return [step]
        case name if name in _MAKING:
            return [step, *_on_top("inspect")]
        case "LOAD_CONST":
            # A set that is only searched, as in `rule in {"first", "last"}`, shows no order.
            is_searched = getattr(following, "name", "") == "CONTAINS_OP"
            if isinstance(step.arg, frozenset) and not is_searched:
                return [step, *_on_top("inspect")]
            return [step]
        case "SET_ADD":
            return [*_on_top("check_member"), step]
        case "SET_UPDATE" if step.arg == 1:  # The set is then on top of the stack.
            return [step, *_on_top("inspect")]
        case "LOAD_ATTR" | "LOAD_METHOD":
            return [*_on_top("for_reading", _attribute(step)), step]
        case "LOAD_SUPER_ATTR":
            return [*_on_top("check_inherited", _attribute(step)), step]
        case "STORE_ATTR" | "DELETE_ATTR":
            return [*_on_top("for_writing", _attribute(step)), step]
        case "IS_OP":
            return [*_on_operands(2, "check_identity"), step]
        case "CONTAINS_OP":
            return [*_on_operands(2, "check_containment"), step]
        case "MATCH_CLASS":
            return [*_on_operands(3, "check_pattern"), step]
        case "PUSH_EXC_INFO":
            return [step, *_on_top("check_caught")]
        case "CALL_INTRINSIC_1" | "CALL_INTRINSIC_2" if step.arg.name in _HARMLESS_INTRINSICS:
            return [step]
        case "STORE_GLOBAL" | "DELETE_GLOBAL":
            return [*_with_no_value("check_change_of_global", step.arg), step]
    return [*_with_no_value("refuse", unknown(f"Python's instruction {step.name}")), step]


def outlives(name: str) -> Obstacle:
    return Obstacle(f"changes {name}, which outlives the call", "make it anew inside the function")


def _attribute(step: Step) -> str:
    """From Python 3.12 on, flags may stand before the name."""
    return step.arg[-1] if isinstance(step.arg, tuple) else step.arg


def _on_top(method: str, *details: Any) -> list[Operation]:
    """Replace the top of the stack by what a method of the watcher returns for it."""
    hook = _Hook(method, *details)
    return [("LOAD_CONST", hook), ("SWAP", 2), ("BINARY_OP", bytecode.BinaryOp.MATRIX_MULTIPLY)]


def _on_operands(count: int, method: str) -> list[Operation]:
    """Show the watcher a tuple of the topmost values, and leave the stack as it is."""
    copies = [("COPY", count)] * count
    return [*copies, ("BUILD_TUPLE", count), *_on_top(method), ("POP_TOP",)]


def _with_no_value(method: str, detail: Any) -> list[Operation]:
    """Call a method of the watcher, and leave the stack as it is."""
    return [("LOAD_CONST", None), *_on_top(method, detail), ("POP_TOP",)]
