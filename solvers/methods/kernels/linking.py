"""Compile an entry point and all its kernels as one program.

Left to itself, numba optimises each kernel together with all that it calls, and makes machine code
of that, at every level of the calls. Here kernels are only collected, and that is done once.

All that tells numba how to compile stands in this file, because its code is part of the digest
under which compiled code is kept.
"""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

import numba
from llvmlite.binding import (
    Linkage,
    create_new_module_pass_manager,
    create_pass_builder,
    create_pipeline_tuning_options,
)
from numba.core import ir
from numba.core.analysis import compute_cfg_from_blocks, compute_use_defs
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering
from numba.extending import lower_builtin, register_jitable, type_callable

from chorebench.solvers.methods.kernels.bits import count_bits

# A division by zero gives infinity, as in numpy, and so needs no test in the compiled code.
_SHARED_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_LARGE_TYPES = numba.types.BaseNamedTuple, numba.types.Array


def register_kernel(function: Callable[..., Any], options: Mapping[str, Any]) -> None:
    """Let compiled code call this function."""
    register = register_jitable(pipeline_class=_KernelCompiler, **_SHARED_OPTIONS, **options)
    register(function)


def dispatcher_of(function: Callable[..., Any]) -> Any:
    """Numba's version of a function that Python calls. It releases the GIL while it runs."""
    return numba.njit(function, nogil=True, pipeline_class=_ProgramCompiler, **_SHARED_OPTIONS)


class _KernelLibrary(JITCodeLibrary):
    """The code of one kernel. It is linked into programs, and never optimised or run by itself."""

    @property
    def codegen(self) -> Any:
        """Numba calls `set_env` on this, so the library stands in for its code generator."""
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
    """The code of an entry point, with every kernel that it reaches."""

    def add_linking_library(self, library: Any) -> None:
        if library in self._linking_libraries:
            return
        super().add_linking_library(library)
        if isinstance(library, _KernelLibrary):
            for called in library._linking_libraries:
                self.add_linking_library(called)

    def finalize(self) -> None:
        self._exported = {function.name for function in self.get_defined_functions()}
        # Numba's own libraries are linked only as far as they are already called, so they go last.
        self._linking_libraries.sort(key=lambda library: not isinstance(library, _KernelLibrary))
        super().finalize()

    def _optimize_final_module(self) -> None:
        """Make the kernels private, so that LLVM may drop the arguments that they do not use.

        That saves much, as numba passes each array as seven arguments or more.
        """
        for function in self.get_defined_functions():
            if function.name not in self._exported:
                function.linkage = Linkage.internal
        builder = create_pass_builder(self._codegen._tm, _tuning())
        # Most of numba's code packs and unpacks tuples. This removes it before the slower passes.
        tidying = create_new_module_pass_manager()
        tidying.add_sroa_pass()
        tidying.add_instruction_combine_pass()
        tidying.add_dead_arg_elimination_pass()
        tidying.add_loop_rotate_pass()
        tidying.add_jump_threading_pass()
        tidying.run(self._final_module, builder)
        builder.getModulePassManager().run(self._final_module, builder)


def _tuning() -> Any:
    """Loops here run over a few agents or some dozens of items, which is too few to unroll."""
    tuning = create_pipeline_tuning_options(speed_level=int(numba.config.OPT))
    tuning.loop_vectorization = bool(numba.config.LOOP_VECTORIZE)
    tuning.loop_interleaving = False
    tuning.loop_unrolling = False
    return tuning


class _LoweringWithFewSlots(Lower):
    """Numba gives each variable that outlives its block a slot on the stack.

    Taking the slots of large tuples apart again would be half of LLVM's work. A tuple or an array
    that is assigned once, before all its uses, needs none.
    """

    def _find_singly_assigned_variable(self) -> None:
        super()._find_singly_assigned_variable()
        if self.context.enable_nrt:  # Counting references relies on the slots.
            return
        assignments = [
            (statement.target.name, label)
            for label, block in self.blocks.items()
            for statement in block.find_insts(ir.Assign)
        ]
        counts = Counter(name for name, _ in assignments)
        assigned_in = {
            name: label
            for name, label in assignments
            if counts[name] == 1 and isinstance(self.typeof(name), _LARGE_TYPES)
        }
        dominators = compute_cfg_from_blocks(self.blocks).dominators()
        for label, names in compute_use_defs(self.blocks).usemap.items():
            for name in names & assigned_in.keys():
                # Blocks are lowered in the order of their labels.
                if assigned_in[name] >= label or assigned_in[name] not in dominators[label]:
                    del assigned_in[name]
        self._singly_assigned_vars |= assigned_in.keys()


@register_pass(mutates_CFG=True, analysis_only=False)
class _LoweringPass(NativeLowering):
    _name = "lowering_with_few_slots"
    lowering_class = _LoweringWithFewSlots


class _CompilerWithOwnLibrary(Compiler):
    """Numba's usual compiler, which writes into a library of the class that a subclass names."""

    library_class: type[Any]

    def __init__(self, typing: Any, target: Any, _library: Any, *more: Any) -> None:
        library = self.library_class(target.codegen(), self.library_class.__name__)
        library.enable_object_caching()
        super().__init__(typing, target, library, *more)

    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [
            (_LoweringPass if step is NativeLowering else step, title)
            for step, title in pipeline.passes
        ]
        pipeline.finalize()
        return [pipeline]


class _KernelCompiler(_CompilerWithOwnLibrary):
    library_class = _KernelLibrary


class _ProgramCompiler(_CompilerWithOwnLibrary):
    library_class = _ProgramLibrary


@type_callable(count_bits)
def _type_of_count_bits(_context: Any) -> Callable[[Any], Any]:
    return lambda word: numba.types.int64


@lower_builtin(count_bits, numba.types.int64)
def _compiled_count_bits(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
    """The processor counts a word's bits in one instruction."""
    return builder.ctpop(arguments[0])
