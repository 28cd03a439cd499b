"""The layout's rules, and the wheel."""

import ast
import graphlib
import shutil
import subprocess
import sys
import zipfile

import pytest

import chorebench as cb
from support import ROOT

LAYERS = ["models", "solvers", "bench", "api"]


def imports_by_module():
    """Each module's path, and those of the project's modules that it imports anywhere."""
    paths = [
        p.relative_to(ROOT).with_suffix("")
        for layer in LAYERS
        for p in (ROOT / layer).rglob("*.py")
    ]
    by_name = {".".join(("chorebench", *p.parts[p.parts[0] == "api" :])): p.parts for p in paths}
    for path in paths:
        nodes = ast.walk(ast.parse((ROOT / path).with_suffix(".py").read_bytes()))
        found = [node for node in nodes if isinstance(node, ast.ImportFrom)]
        names = [
            name
            for node in found
            for name in (node.module, *(f"{node.module}.{each.name}" for each in node.names))
        ]
        yield path.parts, {by_name[name] for name in names if name in by_name}


def test_imports_run_one_way():
    """Between layers; and in any folder, among its modules and among its sub-folders.

    import-linter finds a package by one folder, and this one is four, so it would miss three.
    """
    order = graphlib.TopologicalSorter()
    for module, imported in imports_by_module():
        for other in imported:
            assert LAYERS.index(other[0]) <= LAYERS.index(module[0]), (module, other)
            order.add(module, other)
            depth = 1 + next((k for k, part in enumerate(module) if part != other[k]), 9)
            if depth < min(len(module), len(other)):
                order.add(module[:depth], other[:depth])
    assert len(list(order.static_order())) > 100  # a cycle raises an error that names it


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
