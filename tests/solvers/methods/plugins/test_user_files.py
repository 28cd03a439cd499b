"""A user's file runs as it does under plain Python, and leaves no trace in its caller."""

import importlib
import multiprocessing
import shutil
import subprocess
import sys
import sysconfig

import pytest

import chorebench as cb
from chorebench.solvers.front.registry import find_solver
from support import FAULTS, QUICK, cli, start

PAIR = cb.Instance([[1, 2], [2, 1]])
WITH_A_HELPER = "from helper import OWNER\ndef allocate(instance): return OWNER"
WITH_A_POOL = """
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from helper import OWNER

def owner_of(item):
    return OWNER[item]

def allocate(instance):
    with ProcessPoolExecutor(1, multiprocessing.get_context(%r)) as pool:
        return list(pool.map(owner_of, range(instance.m)))
"""
IN_C = """
#include <Python.h>
static PyObject *owner(PyObject *self, PyObject *none) { return Py_BuildValue("[ii]", %s); }
static PyMethodDef methods[] = {{"owner", owner, METH_NOARGS}, {NULL}};
static PyModuleDef module = {PyModuleDef_HEAD_INIT, "fast", NULL, -1, methods};
PyMODINIT_FUNC PyInit_fast(void) { return PyModule_Create(&module); }
"""


def folder_with(folder, **sources):
    folder.mkdir(exist_ok=True)
    for name, text in sources.items():
        (folder / f"{name}.py").write_text(text)
    return folder


def build_fast(folder, owner):
    """A compiled module, whose function returns this owner."""
    if not shutil.which("cc"):
        pytest.skip("there is no C compiler")
    folder.mkdir(exist_ok=True, parents=True)
    (folder / "fast.c").write_text(IN_C % owner)
    target = folder / f"fast{sysconfig.get_config_var('EXT_SUFFIX')}"
    target.unlink(missing_ok=True)
    flags = ["-shared", "-fPIC", "-I", sysconfig.get_path("include")]
    if sys.platform == "darwin":
        flags += ["-undefined", "dynamic_lookup"]
    subprocess.run(["cc", *flags, "-o", target, folder / "fast.c"], check=True)


def gaps_of(algorithm, **settings):
    gaps = cb.run(PAIR, fairness="eq1", algorithms=algorithm, **QUICK, **settings).gaps
    assert list(gaps["message"].fillna("")) == [""] * len(gaps)
    return list(gaps["gap_exact"])


@pytest.mark.slow
@pytest.mark.parametrize("first", ["chorebench", "script", "import"])
def test_numbas_cache_serves_chorebench_and_the_users_own_scripts(tmp_path, first):
    home = folder_with(tmp_path / "home")
    shutil.copy(FAULTS / "jitted.py", home)
    cb.write_instance(PAIR, tmp_path / "pair.csv")
    solve = "solve", "../pair.csv", "--solver", "jitted.py:allocate", "--json"
    ways = {
        "chorebench": (["-P", "-m", "chorebench", *solve], '"owner": [0, 1]'),
        "script": (["jitted.py"], "[0 1 0 1]"),
        "import": (["-c", "import jitted; print(jitted.deal(2, 4))"], "[0 1 0 1]"),
    }
    for words, expected in (ways.pop(first), *ways.values()):
        done = subprocess.run([sys.executable, *words], cwd=home, capture_output=True, text=True)
        assert expected in done.stdout, done.stderr
        assert list(home.glob("__pycache__/*.nbc"))


@pytest.mark.slow
@pytest.mark.parametrize("method", [None, *multiprocessing.get_all_start_methods()])
def test_a_function_may_start_a_pool(tmp_path, method):
    home = folder_with(tmp_path / "home", mine=WITH_A_POOL % method, helper="OWNER = [0, 1]")
    with open(home / "mine.py", "a") as file:
        file.write("def is_fair(instance, owner): return True")
    assert gaps_of(f"{home}/mine.py:allocate") == ["0"]
    # The current folder is first on the path, and its namesake must not be taken.
    folder_with(tmp_path, mine="def owner_of(item): return 0")
    cb.write_instance(PAIR, tmp_path / "pair.csv")
    own = "--solver", "home/mine.py:allocate", "--fairness", "home/mine.py:is_fair"
    out, err = start("solve", "pair.csv", *own, "--json", cwd=tmp_path).communicate()
    assert '"owner": [0, 1]' in out, err


@pytest.mark.slow
def test_a_function_object_that_starts_a_pool_is_told_to_come_by_name(tmp_path, monkeypatch):
    folder_with(tmp_path, pooled=WITH_A_POOL.replace("from helper import OWNER", "") % "spawn")
    monkeypatch.syspath_prepend(tmp_path)
    allocate = importlib.import_module("pooled").allocate
    gaps = cb.run(PAIR, fairness="eq1", algorithms=allocate, **QUICK).gaps
    assert "name a function that starts processes as file.py:name" in gaps["message"][0]


@pytest.mark.slow
@pytest.mark.parametrize(("place", "statement"), [("", "import fast"), ("a", "from a import fast")])
def test_a_compiled_module_beside_it_is_found_and_is_part_of_its_code(tmp_path, place, statement):
    source = f"{statement}\ndef allocate(instance): return fast.owner()"
    old, new = (folder_with(tmp_path / name, mine=source) for name in ("old", "new"))
    build_fast(old / place, "0, 1")
    build_fast(new / place, "1, 0")
    owners = [cb.solve(PAIR, "eq1", f"{each}/mine.py:allocate").owner for each in (old, new, old)]
    assert owners == [[0, 1], [1, 0], [0, 1]]
    assert gaps_of(f"{old}/mine.py:allocate", out=tmp_path / "out") == ["0"]
    build_fast(old / place, "1, 0")
    assert gaps_of(f"{old}/mine.py:allocate", out=tmp_path / "out") == ["2/3"]


def test_a_compiled_module_is_part_of_a_function_object(tmp_path, monkeypatch):
    build_fast(tmp_path, "0, 1")
    monkeypatch.syspath_prepend(tmp_path)
    fast = importlib.import_module("fast")
    try:
        functions = lambda _: fast.owner(), lambda _, owner=fast.owner: owner()
        before = [find_solver(each).load.fingerprint() for each in functions]
        build_fast(tmp_path, "1, 0")
        after = [find_solver(each).load.fingerprint() for each in functions]
    finally:
        del sys.modules["fast"]
    assert before[0] != after[0] and before[1] != after[1]


def test_two_folders_and_the_caller_each_keep_their_own_modules(tmp_path, monkeypatch):
    late = "def allocate(instance):\n    from helper import OWNER\n    return OWNER"
    one = folder_with(tmp_path / "one", mine=late, helper="OWNER = [0, 1]")
    other = folder_with(tmp_path / "other", mine=late, helper="OWNER = [1, 0]")
    monkeypatch.setitem(sys.modules, "helper", callers := object())
    path, finders = list(sys.path), list(sys.meta_path)
    solvers = [find_solver(f"{folder}/mine.py:allocate") for folder in (one, other)]
    owners = [cb.solve(PAIR, "eq1", solver).owner for solver in solvers * 2]
    assert owners == [[0, 1], [1, 0]] * 2
    assert (sys.path, sys.meta_path) == (path, finders)
    assert sys.modules["helper"] is callers and "mine" not in sys.modules


@pytest.mark.parametrize("name", ["random", "numpy", "my-way", "v1.2", "__main__"])
def test_a_file_of_any_name_runs_and_hides_no_library(tmp_path, name):
    source = """
import importlib
assert __name__ != "__main__"
def allocate(instance):
    modules = map(importlib.import_module, ("random", "numpy", "this_or_that", "colorsys"))
    return [0, 1] if not any(hasattr(each, "allocate") for each in modules) else None
"""
    folder_with(tmp_path, **{name: source}, colorsys="allocate = 1", this_or_that="")
    sys.modules.pop("colorsys", None)
    result = cb.solve(PAIR, "eq1", f"{tmp_path}/{name}.py:allocate")
    del sys.modules["this_or_that"]
    assert (result.owner, result.message) == ([0, 1], "")


def test_a_package_can_read_its_data(tmp_path):
    source = """
import json, pkgutil, tools
from importlib.resources import files
def allocate(instance):
    return json.loads(pkgutil.get_data("tools", "a")) + json.loads((files(tools) / "b").read_text())
"""
    folder_with(tmp_path, mine=source)
    folder_with(tmp_path / "tools", __init__="")
    (tmp_path / "tools" / "a").write_text("[0]")
    (tmp_path / "tools" / "b").write_text("[1]")
    assert cb.solve(PAIR, "eq1", f"{tmp_path}/mine.py:allocate").owner == [0, 1]


LATE_IMPORTS = """
def family(rng, n, m):
    from helper import ONE
    return [[ONE] * m] * n
def is_fair(instance, owner):
    from helper import ONE
    return ONE == 1
def measure(instance, owner):
    from helper import ONE
    return ONE
def allocate(instance):
    from helper import ONE
    return [0, ONE]
"""


def test_each_kind_of_function_may_import_its_neighbour_late(tmp_path):
    mine = folder_with(tmp_path, mine=LATE_IMPORTS, helper="ONE = 1") / "mine.py"
    tables = cb.run(
        instances=[{"family": f"{mine}:family", "agents": 2, "items": 2}],
        fairness=f"{mine}:is_fair",
        algorithms=f"{mine}:allocate",
        measures=f"{mine}:measure",
        **QUICK,
    )
    assert list(tables.gaps["gap_exact"]) == ["0"] and list(tables.gaps[f"{mine}:measure"]) == [1]


@pytest.mark.slow
def test_an_exact_worst_case_follows_a_late_import(tmp_path):
    pytest.importorskip("z3")
    mine = folder_with(tmp_path, mine=LATE_IMPORTS, helper="ONE = 1") / "mine.py"
    size = "--agents", 2, "--items", 2, "--fairness", "ef1", "-o", tmp_path / "worst.csv"
    assert "proven" in cli("worst-case", "--exact", *size, "--algorithm", f"{mine}:allocate").out


def test_a_file_keeps_the_fingerprint_that_its_stored_rows_have(tmp_path):
    folder_with(tmp_path, mine=WITH_A_HELPER, helper="OWNER = [0, 1]")
    assert find_solver(f"{tmp_path}/mine.py:allocate").load.fingerprint() == "b01b9b43ad7ef609"
