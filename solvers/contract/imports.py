"""What a module is made of: its own text, and that of all the modules that it imports.

Imports are read from syntax trees. So those inside functions count too, and no module is run.
"""

import ast
import importlib.util
import pkgutil
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib.machinery import ModuleSpec
from pathlib import Path


def imported_names(source: bytes, package: str | None = None) -> Iterator[str]:
    """Every dotted name that the source's imports could stand for.

    In ``from a import b``, the name ``b`` may be a module, so both ``a`` and ``a.b`` are given.
    Relative imports start from ``package``, and are left out if there is none.
    """
    for statement in _statements_in(_tree_with_all_imports(source)):
        if isinstance(statement, ast.Import):
            for alias in statement.names:
                yield alias.name
        elif isinstance(statement, ast.ImportFrom) and (package or not statement.level):
            written = "." * statement.level + (statement.module or "")
            origin = importlib.util.resolve_name(written, package)
            yield origin
            for alias in statement.names:
                yield f"{origin}.{alias.name}"


def _tree_with_all_imports(source: bytes) -> ast.Module:
    """Most files import only at their top, and parsing all the rest would slow each worker's start.

    So the text is cut at the first empty line after the last "import". If that is inside a
    statement, the part does not parse, and the whole is parsed instead.
    """
    last_import = max(source.rfind(b"import"), 0)
    empty_line = source.find(b"\n\n", last_import)
    if empty_line >= 0:
        with suppress(SyntaxError):
            return ast.parse(source[:empty_line])
    return ast.parse(source)


def _statements_in(node: ast.AST) -> Iterator[ast.AST]:
    """Statements at any depth. `ast.walk` would visit expressions too, which hold no imports."""
    for block in ("body", "orelse", "finalbody", "handlers", "cases"):
        for statement in getattr(node, block, ()):
            yield statement
            yield from _statements_in(statement)


def modules_reached_from(module: str) -> set[str]:
    """This module, and all those of its top-level package that it imports, however indirectly."""
    if _spec_of(module) is None:
        raise ModuleNotFoundError(f"there is no module {module}", name=module)
    reached: set[str] = set()
    pending = [module]
    while pending:
        name = pending.pop()
        if name not in reached:
            reached.add(name)
            pending.extend(_direct_imports_of(name))
    return reached


def modules_beneath(package: str) -> Iterator[str]:
    spec = _spec_of(package)
    if spec is None or spec.submodule_search_locations is None:
        return
    for found in pkgutil.iter_modules(spec.submodule_search_locations, f"{package}."):
        yield found.name
        yield from modules_beneath(found.name)


def sources_of(modules: Iterable[str]) -> list[bytes]:
    """Their texts, in an order that is the same on every machine."""
    return [_source_of(name) for name in sorted(modules)]


@cache
def _direct_imports_of(module: str) -> list[str]:
    """Only the modules beneath the same top-level package count.

    That package itself does not, as it holds the version, and a new release alone is no change.
    """
    spec = _spec_of(module)
    assert spec is not None
    prefix = module.partition(".")[0] + "."
    enclosing_package = module.rpartition(".")[0]
    names = {enclosing_package, *imported_names(_source_of(module), spec.parent)}
    return [name for name in names if name.startswith(prefix) and _spec_of(name) is not None]


@cache
def _spec_of(name: str) -> ModuleSpec | None:
    """None if the name is that of no module, such as a function's."""
    enclosing_name = name.rpartition(".")[0]
    if enclosing_name:
        enclosing = _spec_of(enclosing_name)
        # Python would run the enclosing module, only to find that it is no package.
        if enclosing is None or enclosing.submodule_search_locations is None:
            return None
    return importlib.util.find_spec(name)


@cache
def _source_of(module: str) -> bytes:
    """A file is read once in a process, as Python too goes on with the code that it first read."""
    spec = _spec_of(module)
    if spec is None or spec.origin is None:
        return b""
    # Reading it as text gives a checkout on Windows the same line ends as any other.
    return Path(spec.origin).read_text(encoding="utf-8").encode()
