"""How the globals of a user's file came about.

A file is loaded anew by each process, so a global such as ``ORDER = list({"a", "b"})`` or
``MODE = os.environ["MODE"]`` may differ each time. The statements that make or change a global
that the function reads are therefore run once more, under the same checks as the function.

The running script and notebooks are not loaded again, so their globals are taken as they are.
"""

import ast
import copy
import dis
import importlib
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

from chorebench.bench.worst_case.exact.allowed import is_constant
from chorebench.bench.worst_case.exact.instructions import watched
from chorebench.bench.worst_case.exact.library import is_output
from chorebench.bench.worst_case.exact.ownership import Ownership
from chorebench.bench.worst_case.exact.replica import Globals, Replica
from chorebench.bench.worst_case.exact.trace import Obstacle, Trace


class _Statement(NamedTuple):
    """A statement at the top level of a file.

    Attributes:
        node: It is the statement's syntax tree.
        binds: It assigns to these globals, or to an attribute or an entry of them.
        mentions: It reads these globals, and may change what they hold.
        calls: It calls these globals, or uses them as decorators.
    """

    node: ast.stmt
    binds: frozenset[str]
    mentions: frozenset[str]
    calls: frozenset[str]


class Origins:
    """It checks each global once, however many runs read it."""

    def __init__(self, ownership: Ownership) -> None:
        self._ownership = ownership
        self._checked: set[tuple[int, str]] = set()

    def replica(self, trace: Trace) -> Replica:
        """A replica in which each global is checked when it is first read."""
        return Replica(trace, self._ownership, lambda home, name: self.check(trace, home, name))

    def check(self, trace: Trace, home: Globals, name: str) -> None:
        """Give up unless this global of a module is the same in every process."""
        if (id(home), name) in self._checked:
            return
        self._checked.add((id(home), name))
        file = home.get("__file__")
        if home.get("__name__") == "__main__" or not _is_source(file) or is_output(home[name]):
            return
        scope = self.replica(trace).scope_for(home)
        for node in _statements_that_make(home, name):
            try:
                exec(watched(_compiled(_without_declarations(node), str(file))), scope)
            except Exception as error:
                deed = (
                    f"makes {name} in a way that meets {type(error).__name__} when it is repeated"
                )
                obstacle = Obstacle(deed, "make it inside the function")
                trace.give_up(obstacle, f"{file}, line {node.lineno}")


def _is_source(file: Any) -> bool:
    return isinstance(file, str) and file.endswith(".py") and Path(file).is_file()


def _statements_that_make(home: Globals, name: str) -> Iterator[ast.stmt]:
    value = home[name]
    can_change = not (is_constant(value) or isinstance(value, FunctionType | ModuleType))
    for statement in _statements(Path(home["__file__"]).read_bytes()):
        node = statement.node
        if isinstance(node, ast.ImportFrom) and node.names[0].name == "*":
            yield from _import_of_one_name(node, home, name)
            continue
        indirect = _uses_of_globals(statement.calls, home)
        assigns = name in statement.binds or ("STORE_GLOBAL", name) in indirect
        reads = name in statement.mentions or ("LOAD_GLOBAL", name) in indirect
        if assigns or (reads and can_change):
            yield node


def _import_of_one_name(node: ast.ImportFrom, home: Globals, name: str) -> Iterator[ast.stmt]:
    """In place of ``from module import *``, the import of this name if the module has it."""
    module = importlib.import_module(
        "." * node.level + (node.module or ""), home.get("__package__")
    )
    if name in vars(module):
        narrowed = ast.ImportFrom(node.module, [ast.alias(name)], node.level)
        yield ast.copy_location(narrowed, node)


def _uses_of_globals(called: frozenset[str], home: Globals) -> set[tuple[str, str]]:
    """Each instruction on a global, with its name, that these functions of a module can reach."""
    uses: set[tuple[str, str]] = set()
    pending = list(called)
    while pending:
        function = home.get(pending.pop())
        if not (isinstance(function, FunctionType) and function.__globals__ is home):
            continue
        for use in _instructions_on_globals(function.__code__):
            if use not in uses:
                uses.add(use)
                pending.append(use[1])
    return uses


def _instructions_on_globals(code: CodeType) -> Iterator[tuple[str, str]]:
    for instruction in dis.get_instructions(code):
        if instruction.opname in ("LOAD_GLOBAL", "STORE_GLOBAL"):
            yield instruction.opname, instruction.argval
        elif isinstance(instruction.argval, CodeType):
            yield from _instructions_on_globals(instruction.argval)


@lru_cache(16)
def _statements(source: bytes) -> list[_Statement]:
    return [_summarised(part) for node in ast.parse(source).body for part in _separated(node)]


def _separated(statement: ast.stmt) -> list[ast.stmt]:
    """``a, b = x, y`` is taken for two statements, so that ``a`` does not answer for ``y``."""
    match statement:
        case ast.Assign(targets=[ast.Tuple(elts=targets)], value=ast.Tuple(elts=values)):
            has_star = any(isinstance(part, ast.Starred) for part in (*targets, *values))
            if not has_star and len(targets) == len(values):
                parts = [ast.Assign([target], value) for target, value in zip(targets, values)]
                return [ast.copy_location(part, statement) for part in parts]
    return [statement]


def _summarised(statement: ast.stmt) -> _Statement:
    binds = set()
    for instruction in dis.get_instructions(_compiled(statement, "")):
        if instruction.opname in ("STORE_NAME", "STORE_GLOBAL"):
            binds.add(instruction.argval)
    mentions = set()
    called: list[ast.expr] = []
    for node in _evaluated_nodes(_without_declarations(statement)):
        if isinstance(node, ast.Name):
            mentions.add(node.id)
        elif isinstance(node, ast.Call):
            called.append(node.func)
        elif isinstance(node, ast.FunctionDef):
            called += node.decorator_list
        elif isinstance(node, ast.Attribute | ast.Subscript) and isinstance(node.ctx, ast.Store):
            binds.add(_root_name(node))
    calls = frozenset(map(_root_name, called))
    return _Statement(statement, frozenset(binds), frozenset(mentions), calls)


def _root_name(node: ast.expr) -> str:
    """The ``a`` of ``a.b[c]``, or nothing if the expression begins with no name."""
    while isinstance(node, ast.Attribute | ast.Subscript):
        node = node.value
    return node.id if isinstance(node, ast.Name) else ""


def _evaluated_nodes(node: ast.AST) -> Iterator[ast.AST]:
    """The node and its parts, without the bodies of the functions that it only defines."""
    yield node
    parts: list[ast.AST] = list(ast.iter_child_nodes(node))
    if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
        parts = [node.args, *node.decorator_list]
    elif isinstance(node, ast.Lambda):
        parts = [node.args]
    for part in parts:
        yield from _evaluated_nodes(part)


def _without_declarations(statement: ast.stmt) -> ast.stmt:
    """A copy that computes the same values, with no annotations and with plain classes.

    Annotations may name any library. A class gets another name, so that later statements still
    find the replica's twin of the real one.
    """
    statement = copy.deepcopy(statement)
    for node in _evaluated_nodes(statement):
        if isinstance(node, ast.arg):
            node.annotation = None
        elif isinstance(node, ast.FunctionDef):
            node.returns = None
        elif isinstance(node, ast.AnnAssign):
            node.annotation = ast.Constant(None)
        elif isinstance(node, ast.ClassDef):
            node.name = f"<{node.name}>"
            node.bases = []
            node.keywords = []
            node.decorator_list = []
    return statement


def _compiled(statement: ast.stmt, file: str) -> CodeType:
    module = ast.fix_missing_locations(ast.Module([statement], type_ignores=[]))
    return compile(module, file, "exec", dont_inherit=True)
