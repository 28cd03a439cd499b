"""Which modules make up a user's code: those of its folder that it imports, however indirectly."""

import ast
import importlib.util
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec
from pathlib import Path
from typing import NamedTuple

from chorebench.solvers.contract.imports import imported_names
from chorebench.solvers.methods.plugins.digests import digest_at

_STANDARD_LIBRARY = str(Path(ast.__file__).parent)


class SourceModule(NamedTuple):
    path: str
    content: bytes


class CompiledModule(NamedTuple):
    """Only a digest of it is kept, as a compiled module can be loaded from its file alone."""

    path: str
    digest: str


@dataclass
class OwnModules:
    """The modules of one folder by their dotted names, as they were when they were read."""

    folder: Path
    sources: dict[str, SourceModule] = field(default_factory=dict)
    compiled: dict[str, CompiledModule] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        return [*self.sources, *self.compiled]

    def contents(self) -> list[bytes]:
        """What a fingerprint of these modules is made of."""
        texts = [self.sources[name].content for name in sorted(self.sources)]
        digests = [self.compiled[name].digest.encode() for name in sorted(self.compiled)]
        return texts + digests

    def add_file(self, name: str, path: Path) -> None:
        """Read one module, and then all those of the folder that it imports."""
        if name in self.sources:
            return
        # A package need not have an __init__.py.
        content = path.read_bytes() if path.is_file() else b""
        self.sources[name] = SourceModule(str(path), content)
        for imported in _absolute_imports_in(content):
            self.add_top_level(imported.partition(".")[0])

    def add_top_level(self, name: str) -> None:
        """Add the folder's module or whole package of this name, if it has one.

        Where it has several, the choice is Python's.
        """
        if name in self.sources or name in self.compiled or is_reserved(name):
            return
        package = self.folder / name
        source = self.folder / f"{name}.py"
        compiled = _compiled_file_in(self.folder, name)
        if (package / "__init__.py").is_file():
            self._add_package(package)
        elif compiled is not None:
            self._add_compiled(name, compiled)
        elif source.is_file():
            self.add_file(name, source)
        elif not is_installed(spec_of(name)):
            self._add_package(package)

    def _add_package(self, package: Path) -> None:
        for path in sorted(package.rglob("*.py")):
            enclosing = self._add_packages_around(path)
            if path.stem != "__init__":
                self.add_file(f"{enclosing}.{path.stem}", path)
        for path in compiled_files_beneath(package):
            enclosing = self._add_packages_around(path)
            self._add_compiled(f"{enclosing}.{_module_name_of(path)}", path)

    def _add_packages_around(self, path: Path) -> str:
        """Add each package that holds the file, and return the name of the innermost."""
        parts = path.parent.relative_to(self.folder).parts
        for depth in range(1, len(parts) + 1):
            start = self.folder.joinpath(*parts[:depth], "__init__.py")
            self.add_file(".".join(parts[:depth]), start)
        return ".".join(parts)

    def _add_compiled(self, name: str, path: Path) -> None:
        self.compiled[name] = CompiledModule(str(path), digest_at(path))


def _absolute_imports_in(content: bytes) -> list[str]:
    """Relative imports need not be followed, since a package is always read whole."""
    try:
        return list(imported_names(content))
    except (SyntaxError, ValueError):
        return []  # Running the module will report the fault, with its line.


def _compiled_file_in(folder: Path, name: str) -> Path | None:
    for suffix in EXTENSION_SUFFIXES:
        path = folder / f"{name}{suffix}"
        if path.is_file():
            return path
    return None


def compiled_files_beneath(package: Path) -> Iterator[Path]:
    """The compiled modules that this Python would load, and not those built for another."""
    candidates = {path for suffix in EXTENSION_SUFFIXES for path in package.rglob(f"*{suffix}")}
    for path in sorted(candidates):
        if path == _compiled_file_in(path.parent, _module_name_of(path)):
            yield path


def _module_name_of(compiled_file: Path) -> str:
    return compiled_file.name.partition(".")[0]


def is_reserved(name: str) -> bool:
    """No file of a user's may hide these modules, because chorebench runs in the same process."""
    return name == "chorebench" or name in sys.stdlib_module_names


def spec_of(name: str) -> ModuleSpec | None:
    """Where an import of this top-level name would lead."""
    try:
        return importlib.util.find_spec(name)
    except (ImportError, ValueError):
        return None


def is_installed(module: object) -> bool:
    """Whether a module, or the spec of one, belongs to Python or to an installed library."""
    file = getattr(module, "__file__", None) or getattr(module, "origin", None) or ""
    return "-packages" in file or file.startswith(_STANDARD_LIBRARY)


def is_a_library_outside(folder: Path, name: str) -> bool:
    """Whether a module of this name in the folder would hide one that chorebench may need."""
    if is_reserved(name):
        return True
    spec = spec_of(name)
    if spec is None or spec.origin is None:
        return False
    return "-packages" in spec.origin and Path(spec.origin).with_suffix("") != folder / name


def installed_contents(module: str) -> list[bytes]:
    """What the fingerprint of an installed module is made of: all the code of its package."""
    spec = spec_of(module.partition(".")[0])
    if spec is None:
        return []
    folders = [Path(location) for location in spec.submodule_search_locations or ()]
    paths = sorted(path for folder in folders for path in folder.rglob("*.py"))
    if not paths and spec.origin:
        paths = [Path(spec.origin)]
    contents = [path.read_bytes() for path in paths if path.is_file()]
    for folder in folders:
        contents.extend(digest_at(path).encode() for path in compiled_files_beneath(folder))
    return contents
