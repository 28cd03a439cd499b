"""Nobody waits for the compiler without need, and no fault of the cache costs an answer."""

import errno
import fcntl
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path

import pytest

import chorebench as cb
from chorebench.solvers.contract import clock
from chorebench.solvers.methods.kernels import cache, compiling, digest
from chorebench.solvers.methods.kernels.compiling import entry_point
from chorebench.solvers.methods.kernels.digest import digest_of
from support import ROOT, reference, start, wait_until

pytestmark = pytest.mark.lowest
SOURCE = """
from chorebench.solvers.methods.kernels.compiling import kernel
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
    assert not list(empty_cache.rglob("*.code"))


def test_the_search_runs_with_the_compiler_off(empty_cache):
    arguments = "solve", ROOT / "examples" / "household.csv", "--json", "--solver", "search"
    out, _ = start(*arguments, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}).communicate()
    assert json.loads(out)["social_cost_exact"] == "2/3"


def test_only_an_edit_to_a_kernel_changes_the_digest():
    def digest(old="", new=""):
        return digest_of(outer(SOURCE.replace(old, new)), [0])

    assert digest() == digest("STEP = 2", "# why\n\nSTEP = 2\nOTHER = 1") == digest("a step", "it")
    assert len({digest(), digest("= 2", "= 3"), digest("x +", "x -"), digest("* 3", "* 4")}) == 4


def test_an_edit_to_the_linking_changes_the_digest(tmp_path, monkeypatch):
    text = digest.LINKING_FILE.read_text()

    def digest_after(old, new):
        assert old in text
        edited = tmp_path / f"{len(list(tmp_path.iterdir()))}.py"
        edited.write_text(text.replace(old, new))
        monkeypatch.setattr(digest, "LINKING_FILE", edited)
        return digest_of(outer(), [0])

    usual = digest_of(outer(), [0])
    assert digest_after("as one program", "together") == usual
    assert digest_after("Linkage.internal", "Linkage.private") != usual
    assert digest_after('"numpy"', '"python"') != usual


@pytest.mark.parametrize(
    "constant",
    [
        "import enum; STEP = enum.IntEnum('Column', {'LOAD': %d})",
        "import numpy; STEP = numpy.insert(numpy.zeros(2000), 1000, %d)",
        "STEP = (lambda k: lambda: k)(%d)",
    ],
)
def test_a_constant_counts_with_all_that_it_holds(constant):
    sources = [SOURCE.replace("STEP = 2", constant % value) for value in (1, 1, 2)]
    first, same, other = (digest_of(outer(source), [0]) for source in sources)
    assert first == same != other


@pytest.mark.parametrize(("setting", "value"), [("OPT", "0"), ("BOUNDSCHECK", "1")])
def test_code_from_other_settings_of_numba_is_kept_apart(empty_cache, monkeypatch, setting, value):
    from numba.core import config

    entry_point(float)(outer()).compile()  # numba sets itself up once, and as usual
    try:
        with monkeypatch.context() as patch:
            patch.setenv(f"NUMBA_{setting}", value)
            config.reload_config()
            entry_point(int)(outer()).compile()
            assert entry_point(int)(outer()).is_kept()
    finally:
        config.reload_config()
    assert not entry_point(int)(outer()).is_kept()


def test_code_is_compiled_once(empty_cache, monkeypatch):
    first, second = (entry_point(int)(outer()) for _ in range(2))
    first.load_if_cached()
    assert first.compiled is None and first.ready()(1) == 9
    monkeypatch.setattr(compiling.EntryPoint, "_built", None)
    second.load_if_cached()
    assert second.compiled(1) == 9


PROBE = f"""
from chorebench.solvers.methods.kernels.compiling import entry_point
exec({SOURCE!r}, scope := {{"__name__": "chorebench"}})
entry = entry_point(int)(scope["outer"])
entry.load_if_cached()
print(entry.compiled is not None, entry.ready()(1))
"""


@pytest.mark.slow
def test_another_cpu_starts_empty_and_numbas_own_folder_does_not_matter(empty_cache, tmp_path):
    def probe(**settings):
        command = [sys.executable, "-c", PROBE]
        done = subprocess.run(command, env=os.environ | settings, capture_output=True, text=True)
        return done.stdout.strip(), "Compiling" in done.stderr

    cold, warm = ("False 9", True), ("True 9", False)
    assert [probe(), probe(NUMBA_CACHE_DIR=str(tmp_path / "other"))] == [cold, warm]
    assert [probe(NUMBA_CPU_NAME="generic") for _ in range(2)] + [probe()] == [cold, warm, warm]


def test_a_read_only_cache_is_used(empty_cache, monkeypatch):
    entry_point(int)(outer()).compile()
    for module, name in ((cache.tempfile, "TemporaryFile"), (Path, "mkdir"), (Path, "write_bytes")):
        monkeypatch.setattr(module, name, failing(errno.EROFS))  # root may write anywhere
    (entry := entry_point(int)(outer())).load_if_cached()
    assert entry.compiled(1) == 9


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
        (Path, "write_bytes", errno.EDQUOT),
    ],
)
def test_a_failing_file_system_costs_no_answer(empty_cache, monkeypatch, module, name, code):
    monkeypatch.setattr(module, name, failing(code))
    assert entry_point(int)(outer()).ready()(1) == 9


def test_a_lock_that_is_never_freed_is_passed(empty_cache, monkeypatch):
    monkeypatch.setattr(cache, "LOCK_PATIENCE", 0.1)
    entry = entry_point(int)(outer())
    with entry._kept.locked(), ThreadPoolExecutor() as other:
        assert other.submit(entry.ready).result()(1) == 9


def test_a_process_that_is_still_compiling_is_waited_for(empty_cache, monkeypatch):
    """The other one outlasts the patience, by a clock that runs on at each of its heartbeats."""
    first, second = (entry_point(int)(outer()) for _ in range(2))
    beats, touch = [], Path.touch

    def beat(file):
        touch(file)
        os.utime(file, (len(beats), len(beats)))
        beats.append(file)

    def wait_for_the_lock():
        with second._kept.locked():
            return second.is_kept()

    monkeypatch.setattr(Path, "touch", beat)
    monkeypatch.setattr(cache, "HEARTBEAT_SECONDS", 0.02)
    monkeypatch.setattr(cache, "monotonic", lambda: len(beats) * cache.LOCK_PATIENCE / 10)
    with ThreadPoolExecutor() as other, first._kept.locked():
        waiting = other.submit(wait_for_the_lock)
        wait_until(lambda: len(beats) > 40)
        assert not waiting.done()
        first._built()
        assert waiting.result()  # although the lock is still held


def test_code_that_came_during_the_wait_is_not_compiled_again(empty_cache, monkeypatch):
    first, second = (entry_point(int)(outer()) for _ in range(2))
    locked = cache.KeptCode.locked

    def after_the_other_has_finished(kept):
        first._built()
        monkeypatch.setattr(cache.KeptCode, "save_overload", None)
        return locked(kept)

    monkeypatch.setattr(cache.KeptCode, "locked", after_the_other_has_finished)
    assert second.ready()(1) == 9


@pytest.mark.slow
def test_a_compiled_solve_finds_the_known_optimum(monkeypatch):
    monkeypatch.setattr(compiling.EntryPoint, "_interpreted", None)
    case = next(each for each in reference("speed") if each["name"] == "skewed-8x40")
    result = cb.solve(case["costs"], "eqx")
    assert case["closed"]["eqx"] and result.statistics.nodes > 0
    assert (result.status, result.social_cost) == ("proven", Fraction(case["best_known"]["eqx"]))


def test_damaged_code_is_compiled_again(empty_cache):
    entry_point(int)(outer()).compile()
    for file in empty_cache.rglob("*.code"):
        file.write_bytes(file.read_bytes()[:40])
    assert entry_point(int)(outer()).ready()(1) == 9


def test_an_unwritable_cache_falls_back(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("CHOREBENCH_CACHE", str(tmp_path / "file" / "cache"))
    monkeypatch.setattr(cache.tempfile, "tempdir", str(tmp_path))
    entry_point(int)(outer()).compile()
    assert list(tmp_path.glob("chorebench-*/*/*.code"))
