"""Nobody waits for the compiler without need, and no fault of the cache costs an answer."""

import errno
import fcntl
import json
import os
import time
from pathlib import Path

import pytest

from chorebench.solvers import clock
from chorebench.solvers.kernels import cache, compiling
from chorebench.solvers.kernels.compiling import entry_point
from chorebench.solvers.kernels.digest import digest_of
from support import ROOT, start

pytestmark = pytest.mark.lowest
SOURCE = """
from chorebench.solvers.kernels.compiling import kernel
STEP = 2
@kernel
def inner(x):
    'Add a step.'
    return x + STEP
def outer(x):
    return inner(x) * 3
"""


def outer(source=SOURCE):
    exec(source, scope := {"__name__": "chorebench"})
    return scope["outer"]


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("CHOREBENCH_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.mark.parametrize("fairness", ["eqx", "eq1", "ef1"])
def test_a_small_problem_is_proven_with_nothing_compiled(empty_cache, fairness):
    run = start("solve", ROOT / "examples" / "household.csv", "--json", "--fairness", fairness)
    out, err = run.communicate()
    assert (json.loads(out)["status"], err) == ("proven", "")
    assert not list(empty_cache.rglob("*.nb*"))


def test_the_search_runs_with_the_compiler_off(empty_cache):
    arguments = "solve", ROOT / "examples" / "household.csv", "--json", "--solver", "search"
    out, _ = start(*arguments, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}).communicate()
    assert json.loads(out)["social_cost_exact"] == "2/3"


def test_only_an_edit_to_a_kernel_changes_the_digest():
    def digest(old="", new=""):
        return digest_of(outer(SOURCE.replace(old, new)), [0])

    assert digest() == digest("STEP = 2", "# why\n\nSTEP = 2\nOTHER = 1") == digest("a step", "it")
    assert len({digest(), digest("= 2", "= 3"), digest("x +", "x -"), digest("* 3", "* 4")}) == 4


def test_code_is_compiled_once(empty_cache):
    first, second = (entry_point(int)(outer()) for _ in range(2))
    first.load_if_cached()
    assert first.compiled is None and first.ready()(1) == 9
    second.load_if_cached()
    assert second.compiled(1) == 9 and sum(second.compiled.stats.cache_hits.values()) == 1


def test_compiling_is_charged_to_no_clock(empty_cache, monkeypatch):
    seconds, usual = [1.0], compiling.jitted

    def slowly(*arguments, **options):
        seconds[0] += 60
        return usual(*arguments, **options)

    monkeypatch.setattr(clock, "perf_counter", lambda: seconds[0])
    monkeypatch.setattr(clock, "_uncharged", 0.0)
    monkeypatch.setattr(compiling, "jitted", slowly)
    running = clock.Clock(5)
    assert entry_point(int)(outer()).ready()(1) == 9
    assert (seconds[0], running.remaining()) == (61, 5)


def failing(code):
    def fail(*_):
        raise OSError(code, os.strerror(code))

    return fail


@pytest.mark.parametrize(
    ("module", "name", "code"),
    [
        (fcntl, "flock", errno.ENOSYS),
        (fcntl, "flock", errno.ENOLCK),
        (os, "replace", errno.EDQUOT),
        (Path, "touch", errno.EDQUOT),
    ],
)
def test_a_failing_file_system_costs_no_answer(empty_cache, monkeypatch, module, name, code):
    monkeypatch.setattr(module, name, failing(code))
    assert entry_point(int)(outer()).ready()(1) == 9


def test_a_lock_that_is_never_freed_is_passed(tmp_path, monkeypatch):
    waits = []
    monkeypatch.setattr(time, "sleep", waits.append)
    with cache.locked(tmp_path / "lock"), cache.locked(tmp_path / "lock"):
        assert sum(waits) == pytest.approx(cache.LOCK_PATIENCE)


def test_damaged_code_is_compiled_again(empty_cache):
    entry_point(int)(outer()).compile()
    for file in empty_cache.rglob("*.nb*"):
        file.write_bytes(file.read_bytes()[:40])
    assert entry_point(int)(outer()).ready()(1) == 9


def test_an_unwritable_cache_falls_back(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("CHOREBENCH_CACHE", str(tmp_path / "file" / "cache"))
    monkeypatch.setattr(cache.tempfile, "tempdir", str(tmp_path))
    assert cache.cache_folder("name").parent.parent == tmp_path
