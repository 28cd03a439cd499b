"""Imports for a user's code, which work as they do when Python runs the file by itself.

While the code runs, its modules are in `sys.modules` under their own names, and its folder is on
`sys.path`. Numba's cache, pickle and the processes of a pool all find code again in that way.
Afterwards both are as they were, so two folders may each have a ``helpers.py``, and neither takes
the place of the caller's.
"""

import importlib.util
import pkgutil
import sys
import threading
from functools import cached_property
from importlib.machinery import ExtensionFileLoader, ModuleSpec, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType

from chorebench.solvers.methods.plugins.digests import digest_at
from chorebench.solvers.methods.plugins.user_modules import (
    CompiledModule,
    OwnModules,
    SourceModule,
    is_a_library_outside,
)

# Many compiled modules refuse to be set up twice in a process, so each is kept here by its path.
_compiled_by_path: dict[str, ModuleType] = {}


class OwnImports:
    """A context in which a user's own modules are the ones that get imported."""

    def __init__(self, modules: OwnModules) -> None:
        self._modules = modules
        self._names = modules.names
        self._path_entry = str(modules.folder)
        self._imported: dict[str, ModuleType] = {}
        self._displaced: dict[str, ModuleType] = {}
        self._calls_inside = 0
        self._lock = threading.Lock()

    def __enter__(self) -> None:
        with self._lock:
            if self._calls_inside == 0 and self._names:
                self._put_in_place()
            self._calls_inside += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._calls_inside -= 1
            if self._calls_inside == 0 and self._names:
                self._take_away()

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        """Python asks this of each entry of `sys.meta_path`."""
        loader: _AsItWasRead | _LoadedOnce
        if name in self._modules.compiled:
            loader = _LoadedOnce(name, self._modules.compiled[name])
        elif name in self._modules.sources:
            loader = _AsItWasRead(name, self._modules.sources[name])
        else:
            return None
        return importlib.util.spec_from_file_location(name, loader.path, loader=loader)

    def _put_in_place(self) -> None:
        if self._would_hide_a_library:
            sys.path.append(self._path_entry)
        else:
            sys.path.insert(0, self._path_entry)
        sys.meta_path.insert(0, self)
        self._displaced = _taken_from_sys_modules(self._names)
        self._adopt_the_callers_compiled_modules()
        sys.modules.update(self._imported)

    def _take_away(self) -> None:
        self._imported = _taken_from_sys_modules(self._names)
        sys.modules.update(self._displaced)
        if self in sys.meta_path:
            sys.meta_path.remove(self)
        # The caller may have the same folder on the path, and that entry must keep its place.
        places = [place for place, entry in enumerate(sys.path) if entry == self._path_entry]
        if places:
            del sys.path[places[-1] if self._would_hide_a_library else places[0]]

    def _adopt_the_callers_compiled_modules(self) -> None:
        for name, compiled in self._modules.compiled.items():
            if getattr(self._displaced.get(name), "__file__", None) == compiled.path:
                _compiled_by_path.setdefault(compiled.path, self._displaced[name])

    @cached_property
    def _would_hide_a_library(self) -> bool:
        """Then the folder goes last on the path, although Python itself puts it first."""
        folder = self._modules.folder
        in_folder = {found.name for found in pkgutil.iter_modules([self._path_entry])}
        return any(is_a_library_outside(folder, name) for name in in_folder - set(self._names))


def _taken_from_sys_modules(names: list[str]) -> dict[str, ModuleType]:
    return {name: sys.modules.pop(name) for name in names if name in sys.modules}


class _AsItWasRead(SourceFileLoader):
    """It runs the text that was fingerprinted, even if the file has changed or is not here."""

    def __init__(self, name: str, module: SourceModule) -> None:
        super().__init__(name, module.path)
        self._content = module.content

    def get_code(self, _name: str) -> CodeType:
        return compile(self._content, self.path, "exec", dont_inherit=True)

    def get_source(self, _name: str) -> str:
        return importlib.util.decode_source(self._content)


class _LoadedOnce(ExtensionFileLoader):
    """It loads a compiled module, but only from the file that was fingerprinted."""

    def __init__(self, name: str, module: CompiledModule) -> None:
        super().__init__(name, module.path)
        self._digest = module.digest

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        if self.path in _compiled_by_path:
            return _compiled_by_path[self.path]
        if digest_at(Path(self.path)) != self._digest:
            raise ImportError(f"{self.path} has changed during the run, or is not on this machine")
        return super().create_module(spec)

    def exec_module(self, module: ModuleType) -> None:
        if self.path not in _compiled_by_path:
            super().exec_module(module)
            _compiled_by_path[self.path] = module
