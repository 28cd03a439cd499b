"""On a file system that refuses every lock, a run still has its folder to itself, and resumes."""

import os
import resource
import shutil
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

import chorebench as cb
from chorebench.bench.campaign.locking import is_held_beyond_our_locks
from chorebench.bench.campaign.store import open_store
from support import FAULTS, QUICK, cli, start, wait_until


@pytest.fixture(scope="module")
def no_locks(tmp_path_factory):
    """The environment of a process whose locks all fail, in SQLite's own code too."""
    if not shutil.which("cc") or sys.platform != "linux":
        pytest.skip("it needs Linux and a C compiler")
    library = tmp_path_factory.mktemp("locks") / "no_locks.so"
    subprocess.run(
        ["cc", "-shared", "-fPIC", "-o", library, FAULTS / "no_locks.c", "-ldl"], check=True
    )
    return os.environ | {"LD_PRELOAD": str(library)}


def python(code, *arguments, env):
    return subprocess.run(
        [sys.executable, "-c", code, *arguments], env=env, capture_output=True, text=True
    )


DIE_IN_A_COMMIT = """
import os, sqlite3, sys
database = sqlite3.connect(f"file:{sys.argv[1]}?vfs=unix-none", uri=True)
database.execute("PRAGMA cache_size = 1")  # so that changed pages reach the file
database.execute("UPDATE results SET owner = '[]', message = hex(zeroblob(9000))")
os.kill(os.getpid(), 9)
"""


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.glob("results.sqlite*")}


@pytest.mark.parametrize("has_locks", [False, True])
@pytest.mark.slow
def test_readers_leave_a_journal_alone_and_a_run_resumes(campaign, tmp_path, no_locks, has_locks):
    env = os.environ if has_locks else no_locks
    cb.run(campaign, out=tmp_path, report=False)
    python(DIE_IN_A_COMMIT, tmp_path / "results.sqlite", env=env)
    left = contents(tmp_path)
    assert "results.sqlite-journal" in left
    resume = "run", campaign, "--out", tmp_path, "--no-report"
    for command in (("verify", tmp_path), ("report", tmp_path), (*resume, "--dry-run")):
        assert start(*command, env=env).wait() == 0 and contents(tmp_path) == left
    assert "jobs: 0 run" in start(*resume, env=env).communicate()[0]
    assert cb.verify(tmp_path).faults == []


READ_ON_AND_ON = """
import os, sys, chorebench as cb
counts = []
while not os.path.exists(f"{sys.argv[2]}/gaps.csv"):
    counts.append(cb.dry_run(sys.argv[1], out=sys.argv[2]).stored)
assert counts == sorted(counts) and len(set(counts)) > 2, counts
"""


@pytest.mark.slow
def test_a_reader_in_a_loop_harms_no_run(slow_campaign, tmp_path, no_locks):
    run = start("run", slow_campaign, "--out", tmp_path, "--no-report", "--jobs", 1, env=no_locks)
    wait_until((tmp_path / ".claim").exists)
    assert "in use by another run" in cli("run", slow_campaign, "--out", tmp_path).err
    assert python(READ_ON_AND_ON, slow_campaign, tmp_path, env=no_locks).stderr == ""
    assert run.wait() == 0 and cb.verify(tmp_path).faults == []
    with closing(sqlite3.connect(tmp_path / "results.sqlite")) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


@pytest.mark.slow
def test_a_killed_run_is_taken_over_at_once(slow_campaign, tmp_path, no_locks):
    command = "run", slow_campaign, "--out", tmp_path, "--no-report"
    with start(*command, env=no_locks) as killed:
        wait_until(lambda: cb.dry_run(slow_campaign, out=tmp_path).stored)
        killed.kill()
    assert start(*command, env=no_locks).wait() == 0 and cb.verify(tmp_path).faults == []


def test_a_claim_from_a_machine_without_locks_holds_until_it_is_stale(campaign, tmp_path):
    claim = tmp_path / ".claim"
    claim.write_text(f"{2**22 + 1} {socket.gethostname()}")  # no process has that number
    assert cb.run(campaign, out=tmp_path, **QUICK).jobs_run > 0
    claim.write_text("1 elsewhere")
    assert "in use by another run" in cli("run", campaign, "--out", tmp_path).err
    os.utime(claim, (0, 0))
    assert cb.run(campaign, out=tmp_path, **QUICK).jobs_run == 0 and not claim.exists()


def test_a_run_that_has_lost_its_claim_writes_no_more(tmp_path):
    with open_store(tmp_path, writing=True) as store:
        (tmp_path / ".claim").write_text("1 elsewhere")
        with pytest.raises(cb.InputError, match="taken over"):
            store.begin_run({})
    assert (tmp_path / ".claim").read_text() == "1 elsewhere"


def test_a_live_run_keeps_its_folder_where_every_lock_is_granted(campaign, tmp_path, monkeypatch):
    monkeypatch.setattr("fcntl.flock", lambda *_: None)
    with open_store(tmp_path, writing=True) as store:
        assert "in use by another run" in cli("run", campaign, "--out", tmp_path).err
        assert store.begin_run({}) == 1


def test_a_lock_on_this_machine_says_nothing_of_a_run_on_another(campaign, tmp_path):
    claim = tmp_path / ".claim"
    claim.write_text("1 elsewhere locked 0123")
    assert "That run is on elsewhere" in cli("run", campaign, "--out", tmp_path).err
    assert is_held_beyond_our_locks(tmp_path)
    claim.write_text(f"1 {socket.gethostname()} locked 0123")  # Its lock is free, so it has died.
    with open_store(tmp_path, writing=True):
        assert not is_held_beyond_our_locks(tmp_path)


def test_a_claim_that_was_never_written_holds_nothing(tmp_path):
    (tmp_path / ".claim").touch()
    with open_store(tmp_path, writing=True) as store:
        assert store.begin_run({}) == 1


@pytest.mark.slow
def test_a_run_that_can_write_nothing_says_why_and_leaves_the_folder_free(campaign, tmp_path):
    def forbid_writing():
        resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))

    process = start("run", campaign, "--out", tmp_path, preexec_fn=forbid_writing)
    error = process.communicate()[1]
    assert process.returncode == 2 and f"{tmp_path}: nothing can be written there" in error
    assert not (tmp_path / ".claim").exists()
    assert cb.run(campaign, out=tmp_path, **QUICK).jobs_run > 0
