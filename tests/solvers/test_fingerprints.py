"""A built-in solver's fingerprint changes with all the code that it can run, and with no other."""

import inspect
import sys
from pathlib import Path

import pytest

import chorebench as cb
from chorebench.models.criteria import CRITERIA
from chorebench.solvers.contract import imports
from chorebench.solvers.contract.clock import Clock
from chorebench.solvers.contract.task import Task
from chorebench.solvers.front.registry import find_solver

PACKAGE = {
    "__init__": "",
    "start": """
import json
import toy.plain
from toy.bracketed import (
    one,
)
from toy import by_name as other
from .inner import relative
class Method:
    def run(self):
        try:
            pass
        except ValueError:
            from toy.in_a_handler import two
# from toy.unused import three
TEXT = "from toy.unused import three"
""",
    "plain": "from toy.indirect import four; raise SystemExit('it must not be run')",
    "indirect": "import toy.start",
    "bracketed": "from toy import (\n\n    past_an_empty_line,\n)",
    "past_an_empty_line": "",
    "by_name": "",
    "in_a_handler": "",
    "inner/__init__": "",
    "inner/relative": "from .. import above",
    "above": "",
    "unused": "",
}


def test_every_form_of_import_is_followed(tmp_path, monkeypatch):
    (tmp_path / "toy" / "inner").mkdir(parents=True)
    for name, text in PACKAGE.items():
        (tmp_path / "toy" / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    expected = {name.replace("/", ".").removesuffix(".__init__") for name in PACKAGE}
    expected -= {"__init__", "unused"}
    assert imports.modules_reached_from("toy.start") == {f"toy.{name}" for name in expected}
    with pytest.raises(ModuleNotFoundError):
        imports.modules_reached_from("toy.absent")


def changes_with(solver, module, monkeypatch):
    """Whether the solver's fingerprint changes when a line is added to the module."""
    before = find_solver(solver).load.fingerprint()
    read = imports._source_of
    with monkeypatch.context() as patch:
        patch.setattr(imports, "_source_of", lambda name: read(name) + b"\n" * (name == module))
        return find_solver(solver).load.fingerprint() != before


def module_of(solver):
    """The module that holds the solver's own file, found by its name alone."""
    solvers = Path(inspect.getfile(sys.modules["chorebench.solvers"])).parent
    (file,) = solvers.rglob(f"{solver.replace('-', '_')}.py")
    return ".".join(("chorebench.solvers", *file.relative_to(solvers).with_suffix("").parts))


@pytest.mark.parametrize(
    ("solver", "edited", "is_a_change"),
    [
        ("heuristic", "envy-cycle", True),
        ("auto", "envy-cycle", True),
        ("heuristic", "linking", True),
        ("round-robin+polish", "linking", True),
        ("envy-cycle", "envy-cycle", True),
        ("round-robin", "envy-cycle", False),
    ],
)
def test_an_edit_counts_for_the_solvers_that_run_it(solver, edited, is_a_change, monkeypatch):
    assert changes_with(solver, module_of(edited), monkeypatch) == is_a_change


@pytest.mark.parametrize("solver", ["heuristic", "milp", "round-robin+polish", "envy-cycle"])
def test_every_module_that_a_solver_enters_is_part_of_it(solver, uncompiled, monkeypatch):
    method = find_solver(solver).load()
    task = Task(cb.Instance([[1, 1, 1, 1, 9], [3, 3, 3, 3, 1]]), CRITERIA["ef1"], Clock(0.3))
    entered = set()
    sys.setprofile(lambda frame, *_: entered.add(frame.f_globals.get("__name__", "")))
    try:
        method(task)
    finally:
        sys.setprofile(None)
    ours = [name for name in entered if name.startswith("chorebench.")]
    assert len(ours) > 2
    assert [name for name in ours if not changes_with(solver, name, monkeypatch)] == []
