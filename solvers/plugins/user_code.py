"""A user's function as a value: it can be sent to another machine, and it has a fingerprint."""

import ast
import importlib
import importlib.abc
import importlib.util
import io
import re
import sys
import traceback
import types
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import cached_property
from importlib.machinery import ModuleSpec
from pathlib import Path
from typing import Any

from chorebench.models.errors import InputError, unknown
from chorebench.solvers.solver import fingerprint_of

Sources = dict[str, tuple[str, bytes]]  # the path and the content of each module
_TRACKER = re.compile("[0-9a-f]{32}")
_SCRIPT = "_chorebench_user_"  # so that a file named random.py does not hide the real one


@dataclass(frozen=True)
class NamedCode:
    """A function of a module. Modules in ``sources`` run as they were when they were read."""

    module: str
    attribute: str
    sources: Sources
    fingerprint: str

    @cached_property
    def function(self) -> Callable[..., Any]:
        for name in self.sources:
            sys.modules.pop(name, None)
        sys.meta_path.insert(0, _SourceImporter(self.sources))
        place = self.sources[self.module][0] if self.module in self.sources else self.module
        try:
            with redirect_stdout(sys.stderr):
                module = importlib.import_module(self.module)
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)
            line = "".join([f", line {f.lineno}" for f in frames if f.filename == place][-1:])
            raise InputError(f"{place}{line}: {type(error).__name__}: {error}") from None
        names = [name for name, value in vars(module).items() if callable(value)]
        if not callable(function := getattr(module, self.attribute, None)):
            raise InputError(f"{place}: {unknown('function', self.attribute, names)}")
        return function

    def __reduce__(self) -> tuple[Any, ...]:
        return NamedCode, (self.module, self.attribute, self.sources, self.fingerprint)


@dataclass(frozen=True)
class LiveCode:
    """A callable of this process. It is pickled by value, with what it uses of its own folder."""

    function: Callable[..., Any]

    @cached_property
    def fingerprint(self) -> str:
        module = getattr(self.function, "__module__", None) or ""
        installed = _installed_sources(module) if is_installed(sys.modules.get(module)) else {}
        return fingerprint_of(_pickled(self.function, located=False), *installed.values())

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (_pickled(self.function, located=True),)


def code_and_name(
    given: str | Callable[..., Any], folder: Path
) -> tuple[NamedCode | LiveCode, str]:
    if isinstance(given, str):
        return named_code(given, folder), given
    return LiveCode(given), getattr(given, "__name__", type(given).__name__)


def named_code(name: str, folder: Path) -> NamedCode:
    """``file.py:function`` or ``package.module:function``, looked for in the folder first."""
    place, _, attribute = name.rpartition(":")
    sources: Sources = {}
    if place.endswith(".py"):
        path = (folder / Path(place).expanduser()).absolute()
        if not path.is_file():
            raise InputError(f"{place}: there is no such file")
        module = _SCRIPT + path.stem.replace(".", "_")
        _collect(module, path, path.parent, sources)
    else:
        module = place
        if not all(part.isidentifier() for part in module.split(".")):
            raise InputError(f"{name}: write file.py:function or package.module:function")
        _collect_package(module.partition(".")[0], folder.absolute(), sources)
    contents = {key: text for key, (_, text) in sources.items()} or _installed_sources(module)
    digest = fingerprint_of(attribute.encode(), *(contents[key] for key in sorted(contents)))
    return NamedCode(module, attribute, sources, digest)


def _imported_names(source: bytes) -> Iterator[str]:
    """Every dotted name that a module's absolute imports could stand for."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return  # running it reports the place
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def _collect(module: str, path: Path, folder: Path, sources: Sources) -> None:
    """Read a module, and those of the folder that it imports."""
    if module not in sources:
        sources[module] = str(path), path.read_bytes() if path.is_file() else b""
        for name in _imported_names(sources[module][1]):
            _collect_package(name.partition(".")[0], folder, sources)


def _collect_package(top: str, folder: Path, sources: Sources) -> None:
    if top in sources or top == "chorebench" or top in sys.stdlib_module_names:
        return
    if (folder / f"{top}.py").is_file():
        _collect(top, folder / f"{top}.py", folder, sources)
    elif (folder / top / "__init__.py").is_file() or not is_installed(_located(top)):
        for path in sorted((folder / top).rglob("*.py")):
            parts = path.relative_to(folder).with_suffix("").parts
            for depth in range(1, len(parts)):
                start = folder.joinpath(*parts[:depth], "__init__.py")
                _collect(".".join(parts[:depth]), start, folder, sources)
            if path.stem != "__init__":
                _collect(".".join(parts), path, folder, sources)


def _located(top: str) -> ModuleSpec | None:
    try:
        return importlib.util.find_spec(top)
    except (ImportError, ValueError):
        return None


def is_installed(module: object) -> bool:
    file = getattr(module, "__file__", None) or getattr(module, "origin", None) or ""
    return "-packages" in file or file.startswith(str(Path(ast.__file__).parent))


def _installed_sources(module: str) -> dict[str, bytes]:
    spec = _located(module.partition(".")[0])
    if spec is None:
        return {}
    folders = map(Path, spec.submodule_search_locations or ())
    paths = sorted(path for folder in folders for path in folder.rglob("*.py"))
    paths = paths or [Path(spec.origin or "")]
    return {str(path): path.read_bytes() for path in paths if path.is_file()}


class _SourceImporter(importlib.abc.SourceLoader):
    def __init__(self, sources: Sources) -> None:
        self.sources = sources

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        return importlib.util.spec_from_loader(name, self) if name in self.sources else None

    def get_filename(self, name: str) -> str:
        return self.sources[name][0]

    def get_data(self, path: str) -> bytes:
        return dict(self.sources.values())[path]


def _pickled(function: Callable[..., Any], located: bool) -> bytes:
    """Unless ``located``, what differs between processes is left out.

    That is file names and line numbers, as a notebook's change; the order of a set, which follows
    the hashes of strings; and cloudpickle's random name for a class.
    """
    import cloudpickle

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, value: Any) -> Any:
            if not located and isinstance(value, types.CodeType):
                return tuple, ((value.co_code, value.co_consts, value.co_names, value.co_varnames),)
            reduced = super().reducer_override(value)
            if located or reduced is NotImplemented or not isinstance(value, type):
                return reduced
            parts = tuple(
                part
                for part in reduced[1]
                if not (isinstance(part, str) and _TRACKER.fullmatch(part))
            )
            return reduced[0], parts, *reduced[2:]

        def persistent_id(self, value: Any) -> Any:
            if (
                located
                or type(value) not in (set, frozenset)
                or all(type(each) is int for each in value)
            ):
                return None
            return type(value).__name__, sorted(map(dumped, value))

    def dumped(value: Any) -> bytes:
        Pickler(stream := io.BytesIO()).dump(value)
        return stream.getvalue()

    home = sys.modules.get(getattr(function, "__module__", None) or "")
    folder = Path(getattr(home, "__file__", None) or "notebook").absolute().parent
    own = [
        module
        for name, module in list(sys.modules.items())
        if not name.startswith(("chorebench", "__"))
        and Path(file := getattr(module, "__dict__", {}).get("__file__") or "").suffix == ".py"
        and Path(file).is_relative_to(folder)
        and name == module.__name__
        and not is_installed(module)
    ]
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        return dumped(function)
    except Exception as error:
        raise InputError(f"{function!r} cannot be sent to a worker process: {error}") from None
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)


def _unpickled(content: bytes) -> LiveCode:
    import pickle

    return LiveCode(pickle.loads(content))
