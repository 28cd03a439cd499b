"""How the globals of a user's file came about.

A file is loaded anew by each process, so a global such as ``ORDER = list({"a", "b"})`` or
``MODE = os.environ["MODE"]`` may differ each time. The statements that make or change a global
that the function reads are therefore run once more, under the same checks as the function. They
may stand in any of the user's modules.

The running script and notebooks are not loaded again, so their globals are taken as they are.
"""

import ast
import importlib
import sys
from pathlib import Path
from typing import NamedTuple

from chorebench.bench.worst_case.exact.effects import Effects, GlobalId, changeable_parts
from chorebench.bench.worst_case.exact.instructions import watched
from chorebench.bench.worst_case.exact.library import is_output
from chorebench.bench.worst_case.exact.ownership import Ownership
from chorebench.bench.worst_case.exact.replica import Globals, Replica
from chorebench.bench.worst_case.exact.top_level import (
    compiled,
    statements_of,
    without_declarations,
)
from chorebench.bench.worst_case.exact.trace import Obstacle, Trace


class _LoadingStep(NamedTuple):
    """A top-level statement, with the globals of its module."""

    node: ast.stmt
    home: Globals
    effects: Effects


class Origins:
    """It checks each global once, however many runs read it."""

    def __init__(self, ownership: Ownership) -> None:
        self._ownership = ownership
        self._checked: set[GlobalId] = set()
        self._modules: dict[int, Globals] = {}
        self._steps: list[_LoadingStep] = []  # A module's come after those of its imports.

    def replica(self, trace: Trace, is_loading: bool = False) -> Replica:
        """A replica in which each global is checked when it is first read."""

        def check_global(home: Globals, name: str) -> None:
            self.check(trace, home, name)

        return Replica(trace, self._ownership, check_global, is_loading)

    def add_module(self, home: Globals) -> None:
        """Take in the statements of a module, and of the user's modules that it imports."""
        if id(home) in self._modules or not _is_loaded_anew(home):
            return
        self._modules[id(home)] = home
        for node, names in statements_of(Path(home["__file__"]).read_bytes()):
            for module_name in names.imported(home.get("__package__")):
                module = sys.modules.get(module_name)
                if module is not None and self._ownership.is_own(module):
                    self.add_module(vars(module))
            self._steps.append(_LoadingStep(node, home, Effects(names, home, self._ownership)))

    def check(self, trace: Trace, home: Globals, name: str) -> None:
        """Give up unless this global of a module is the same in every process."""
        if (id(home), name) in self._checked:
            return
        self._checked.add((id(home), name))
        if not _is_loaded_anew(home) or is_output(home[name]):
            return
        self.add_module(home)
        replica = self.replica(trace, is_loading=True)
        for step in self._steps_that_make(home, name):
            file = step.home["__file__"]
            try:
                code = compiled(without_declarations(step.node), file)
                exec(watched(code), replica.scope_for(step.home))
            except Exception as error:
                deed = (
                    f"makes {name} in a way that meets {type(error).__name__} when it is repeated"
                )
                obstacle = Obstacle(deed, "make it inside the function")
                trace.give_up(obstacle, f"{file}, line {step.node.lineno}")

    def _steps_that_make(self, home: Globals, name: str) -> list[_LoadingStep]:
        parts = changeable_parts(home[name], self._ownership)
        target = (id(home), name)
        # A flag such as `is_ready` must start as it did, or its function would now do nothing.
        targets = {target}
        for step in self._steps:
            if step.effects.may_assign(target) or step.effects.may_change(parts):
                targets |= step.effects.assigned_by_calls

        steps = []
        for step in self._steps:
            narrowed = _import_of_one_name(step, name) if step.home is home else None
            if narrowed is not None:
                steps.append(step._replace(node=narrowed))
            elif any(map(step.effects.may_assign, targets)) or step.effects.may_change(parts):
                steps.append(step)
        return steps


def _is_loaded_anew(home: Globals) -> bool:
    file = home.get("__file__")
    if home.get("__name__") == "__main__" or not isinstance(file, str):
        return False
    return file.endswith(".py") and Path(file).is_file()


def _import_of_one_name(step: _LoadingStep, name: str) -> ast.stmt | None:
    """In place of ``from module import *``, the import of this name if the module has it."""
    node = step.node
    if not (isinstance(node, ast.ImportFrom) and node.names[0].name == "*"):
        return None
    module_name = "." * node.level + (node.module or "")
    module = importlib.import_module(module_name, step.home.get("__package__"))
    if name not in vars(module):
        return None
    return ast.copy_location(ast.ImportFrom(node.module, [ast.alias(name)], node.level), node)
