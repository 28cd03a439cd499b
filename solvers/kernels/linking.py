"""Compile an entry point and all its kernels as one program.

Left to itself, numba optimises each kernel together with all that it calls, and makes machine code
of that, at every level of the calls. Here kernels are only collected, and that is done once.
"""

from typing import Any

from llvmlite.binding import Linkage
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import lower_builtin, type_callable

from chorebench.solvers.kernels.bits import count_bits


class _KernelLibrary(JITCodeLibrary):
    """It is linked into programs, and never run."""

    @property
    def codegen(self) -> Any:
        return self

    def set_env(self, *_: Any) -> None:
        """Only code that Python calls has a use for an environment."""

    def get_pointer_to_function(self, _name: str) -> int:
        return 0

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        return self._final_module


class _ProgramLibrary(JITCodeLibrary):
    def add_linking_library(self, library: Any) -> None:
        if library not in self._linking_libraries:
            super().add_linking_library(library)
            for called in library._linking_libraries * isinstance(library, _KernelLibrary):
                self.add_linking_library(called)

    def finalize(self) -> None:
        self._own = {function.name for function in self.get_defined_functions()}
        # Numba's own libraries are linked only as far as they are already called, so they go last.
        self._linking_libraries.sort(key=lambda library: not isinstance(library, _KernelLibrary))
        super().finalize()

    def _optimize_final_module(self) -> None:
        """Private functions lose their unused arguments, and an array is seven or more."""
        for function in self.get_defined_functions():
            if function.name not in self._own:
                function.linkage = Linkage.internal
        super()._optimize_final_module()


def _pipeline(library_class: type) -> type:
    class Pipeline(Compiler):
        def __init__(self, typing: Any, target: Any, _library: Any, *more: Any) -> None:
            library = library_class(target.codegen(), library_class.__name__)
            library.enable_object_caching()
            super().__init__(typing, target, library, *more)

    return Pipeline


KERNEL, PROGRAM = _pipeline(_KernelLibrary), _pipeline(_ProgramLibrary)

type_callable(count_bits)(lambda _: lambda word: types.int64)
lower_builtin(count_bits, types.int64)(lambda _, builder, __, words: builder.ctpop(words[0]))
