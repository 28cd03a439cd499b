"""The top-level statements of a user's file, and the names that each of them uses."""

import ast
import copy
import dis
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from importlib.util import resolve_name
from types import CodeType
from typing import NamedTuple

SETS_AN_ENTRY = "__setitem__"  # An assignment to an entry counts as a use of this attribute.
# These builtins call a function that they are given.
_CALLING_BUILTINS = ("filter", "map", "max", "min", "sorted")


@dataclass
class NamesUsed:
    """The names in a statement, or in a function.

    Attributes:
        reads: It reads these globals, and may change what they hold.
        calls: It may call these globals or their methods, or use them as decorators.
        binds: It assigns to these globals.
        attributes: It reads attributes of these names, of whatever object.
        set_attributes: It assigns to attributes of these names.
        set_variables: It assigns to these variables of a closure.
        imports: It imports these modules. A relative name begins with dots.
    """

    reads: set[str] = field(default_factory=set)
    calls: set[str] = field(default_factory=set)
    binds: set[str] = field(default_factory=set)
    attributes: set[str] = field(default_factory=set)
    set_attributes: set[str] = field(default_factory=set)
    set_variables: set[str] = field(default_factory=set)
    imports: set[str] = field(default_factory=set)

    def imported(self, package: str | None) -> Iterator[str]:
        """The full name of each module that it imports, after those of its packages."""
        for name in sorted(self.imports):
            with suppress(ImportError):  # A relative import in no package has failed before.
                parts = resolve_name(name, package).split(".")
                for length in range(1, len(parts) + 1):
                    yield ".".join(parts[:length])


class TopLevelStatement(NamedTuple):
    node: ast.stmt
    names: NamesUsed


@lru_cache(64)
def statements_of(source: bytes) -> list[TopLevelStatement]:
    statements = []
    for node in ast.parse(source).body:
        for part in _separated(node):
            statements.append(TopLevelStatement(part, _names_in_statement(part)))
    return statements


def _separated(statement: ast.stmt) -> list[ast.stmt]:
    """``a, b = x, y`` is taken for two statements, so that ``a`` does not answer for ``y``."""
    match statement:
        case ast.Assign(targets=[ast.Tuple(elts=targets)], value=ast.Tuple(elts=values)):
            has_star = any(isinstance(part, ast.Starred) for part in (*targets, *values))
            if not has_star and len(targets) == len(values):
                parts = [ast.Assign([target], value) for target, value in zip(targets, values)]
                return [ast.copy_location(part, statement) for part in parts]
    return [statement]


def _names_in_statement(statement: ast.stmt) -> NamesUsed:
    names = NamesUsed()
    for instruction in dis.get_instructions(compiled(statement, "")):
        if instruction.opname in ("STORE_NAME", "STORE_GLOBAL"):
            names.binds.add(instruction.argval)
    for node in _evaluated_nodes(without_declarations(statement)):
        _note_names(node, names)
    return names


def _note_names(node: ast.AST, names: NamesUsed) -> None:
    match node:
        case ast.Name(ctx=ast.Load()):
            names.reads.add(node.id)
        case ast.AugAssign():
            names.reads.add(_root_name(node.target))
        case ast.Call():
            names.calls.add(_root_name(node.func))
            if _root_name(node.func) in _CALLING_BUILTINS:
                arguments = [*node.args, *(keyword.value for keyword in node.keywords)]
                names.calls.update(map(_root_name, arguments))
        case ast.FunctionDef():
            names.calls.update(map(_root_name, node.decorator_list))
        case ast.Attribute(ctx=ast.Store()):
            names.binds.add(_root_name(node))
            names.set_attributes.add(node.attr)
        case ast.Attribute():
            names.attributes.add(node.attr)
        case ast.Subscript(ctx=ast.Store()):
            names.binds.add(_root_name(node))
            names.attributes.add(SETS_AN_ENTRY)
        case ast.Import():
            names.imports.update(alias.name for alias in node.names)
        case ast.ImportFrom():
            # Each imported name may be a module of the package.
            prefix = "." * node.level
            if node.module:
                prefix += f"{node.module}."
            names.imports.update(prefix + alias.name for alias in node.names)


@lru_cache(1024)
def names_in_code(code: CodeType) -> NamesUsed:
    """The names in a function and in those that it defines. It may call whatever it reads."""
    names = NamesUsed()
    noted_in = {
        "LOAD_GLOBAL": names.reads,
        "STORE_GLOBAL": names.binds,
        "LOAD_ATTR": names.attributes,
        "LOAD_METHOD": names.attributes,
        "IMPORT_FROM": names.attributes,
        "STORE_ATTR": names.set_attributes,
        "STORE_DEREF": names.set_variables,
        "IMPORT_NAME": names.imports,
    }
    for instruction in _all_instructions(code):
        if instruction.opname in noted_in:
            noted_in[instruction.opname].add(instruction.argval)
        elif instruction.opname == "STORE_SUBSCR":
            names.attributes.add(SETS_AN_ENTRY)
    names.calls = names.reads
    return names


def _all_instructions(code: CodeType) -> Iterator[dis.Instruction]:
    for instruction in dis.get_instructions(code):
        yield instruction
        if isinstance(instruction.argval, CodeType):
            yield from _all_instructions(instruction.argval)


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


def without_declarations(statement: ast.stmt) -> ast.stmt:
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


def compiled(statement: ast.stmt, file: str) -> CodeType:
    module = ast.fix_missing_locations(ast.Module([statement], type_ignores=[]))
    return compile(module, file, "exec", dont_inherit=True)
