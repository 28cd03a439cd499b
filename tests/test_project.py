"""The layout's rules, and the wheel."""

import ast
import graphlib
import re
import shutil
import subprocess
import sys
import zipfile
from collections import defaultdict
from itertools import pairwise

import pytest

import chorebench as cb
from support import ROOT

# Each imports only those before it.
LAYERS = ["models", "solvers", "bench", "api"]
SOLVER_LAYERS = ["contract", "methods", "portfolio", "front"]


def named_in(source):
    """Every dotted name that is imported, at any depth, or that a string begins with."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, "imports are absolute"
            yield node.module
            yield from (f"{node.module}.{each.name}" for each in node.names)
        elif isinstance(node, ast.Import):
            yield from (each.name for each in node.names)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value.partition(":")[0]


def imports_of(sources):
    """Pairs of a module's path and that of one that it imports. Both are tuples of names."""
    by_name = {".".join(("chorebench", *path[path[0] == "api" :])): path for path in sources}
    for path, source in sources.items():
        yield from ((path, by_name[name]) for name in set(named_in(source)) if name in by_name)


def check_order(sources):
    """In every folder, its modules and sub-folders can be put in an order that imports follow."""
    order = graphlib.TopologicalSorter()
    for layers, parent in (LAYERS, ()), (SOLVER_LAYERS, ("solvers",)):
        for lower, higher in pairwise(layers):
            order.add((*parent, higher), (*parent, lower))
    for path, imported in imports_of(sources):
        if path != imported:
            depth = next(k for k, part in enumerate(path, start=1) if part != imported[k - 1])
            order.add(path[:depth], imported[:depth])
    order.prepare()  # a circle raises an error that names it


def project_sources():
    files = (path for layer in LAYERS for path in (ROOT / layer).rglob("*.py"))
    return {file.relative_to(ROOT).with_suffix("").parts: file.read_bytes() for file in files}


def test_imports_run_one_way():
    """import-linter cannot do this: it sees no import by string, and a package as one folder."""
    sources = project_sources()
    assert {path[1] for path in sources if path[0] == "solvers"} == {*SOLVER_LAYERS, "__init__"}
    check_order(sources)


@pytest.mark.parametrize(
    "source",
    [
        "def f():\n    from chorebench.solvers.front import top",
        "import chorebench.solvers.front.top",
        "LOCATION = 'chorebench.solvers.front.top:function'",
        "from chorebench.solvers.methods.folder.inner import thing",
    ],
)
def test_a_hidden_circle_is_noticed(source):
    sources = {
        ("solvers", "front", "top"): "",
        ("solvers", "methods", "folder", "inner"): "",
        ("solvers", "methods", "folder", "other"): "import chorebench.solvers.methods.loose",
    }
    check_order(sources | {("solvers", "methods", "loose"): ""})
    with pytest.raises(graphlib.CycleError):
        check_order(sources | {("solvers", "methods", "loose"): source})


def test_no_two_classes_share_a_name():
    files_of = defaultdict(list)
    for path, source in project_sources().items():
        for name in re.findall(rb"^ *class (\w+)[(:]", source, re.MULTILINE):
            files_of[name.decode()].append("/".join(path))
    assert "Instance" in files_of
    assert {name: files for name, files in files_of.items() if len(files) > 1} == {}


def test_every_export_is_declared():
    assert {"Instance", "solve", "run", "Status"} <= set(cb.__all__) <= set(dir(cb))
    assert all(getattr(cb, name).__name__ == name for name in cb.__all__)


@pytest.mark.slow
def test_the_wheel_holds_every_module(tmp_path):
    pytest.importorskip("build")
    for layer in LAYERS:
        shutil.copytree(
            ROOT / layer, tmp_path / layer, ignore=shutil.ignore_patterns("__pycache__")
        )
    files = (path.relative_to(tmp_path) for path in tmp_path.rglob("*") if path.is_file())
    expected = {"chorebench/" + path.as_posix().removeprefix("api/") for path in files}
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path)
    subprocess.run([sys.executable, "-m", "build", "-wnx"], cwd=tmp_path, check=True)
    names = zipfile.ZipFile(next(tmp_path.glob("dist/*.whl"))).namelist()
    assert {name for name in names if ".dist-info" not in name} == expected
