"""A job that hangs, crashes or grows becomes one row, here and on a Dask cluster."""

import csv
import logging
import os
import platform
import signal
import subprocess
import sys
import threading
import time
import warnings
from pathlib import PurePosixPath, PureWindowsPath

import psutil
import pytest

import chorebench as cb
from chorebench.bench.campaign.database import sqlite_address
from chorebench.bench.workers.job import storable
from support import QUICK, is_gone, program, start, stored_jobs, wait_until, without_times

UNRULY = """
import ctypes, os, signal, time

def allocate(instance):
    print("noise")
    os.write(1, b"more noise")
    kind = instance.items[0]
    if kind == "slow":
        time.sleep(600)
    if kind == "deaf":
        signal.signal(signal.SIGALRM, signal.SIG_IGN)
        sum(range(10**12))
    if kind == "segfault":
        ctypes.string_at(0)
    if kind == "exit":
        os._exit(3)
    if kind == "greedy":
        hoard = b"x" * (400 << 20)
        time.sleep(600)
    return [0, 1]
"""
ENDINGS = {
    "slow": ("timeout", "ran out of time"),
    "deaf": ("timeout", "hard deadline"),
    "segfault": ("error", "signal 11"),
    "exit": ("error", "exit status 3"),
    "greedy": ("error", "memory limit"),
    "calm": ("feasible", ""),
}


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers, as the manual starts them, in a folder of their own."""
    distributed = pytest.importorskip("distributed")
    home, dask = tmp_path / "cluster", [sys.executable, "-m", "dask"]
    home.mkdir()
    shared = ["--scheduler-file", "scheduler.json", "--host", "127.0.0.1", "--no-dashboard"]
    commands = [["scheduler", "--port", "0", "--dashboard-address", "127.0.0.1:0"]]
    commands += [["worker", "--nthreads", "1", "--no-nanny"]] * 2
    processes = [subprocess.Popen([*dask, *command, *shared], cwd=home) for command in commands]
    try:
        with distributed.Client(scheduler_file=home / "scheduler.json", timeout=90) as client:
            client.wait_for_workers(2, timeout=90)
            yield client, *processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


def assert_each_becomes_a_row(tmp_path, scheduler):
    (tmp_path / "unruly.py").write_text(UNRULY)
    instances = [cb.Instance([[1, 2], [2, 1]], items=[kind, "other"]) for kind in ENDINGS]
    settings = QUICK | {"fairness": "eq1", "time_limit": 1.5, "memory_limit": 200}
    algorithm = f"{tmp_path}/unruly.py:allocate"
    gaps = cb.run(instances, algorithms=algorithm, scheduler=scheduler, **settings).gaps
    assert list(gaps["status"]) == [status for status, _ in ENDINGS.values()]
    assert all(why in message for (_, why), message in zip(ENDINGS.values(), gaps["message"]))


@pytest.mark.slow
def test_unruly_jobs(tmp_path, capfd):
    assert_each_becomes_a_row(tmp_path, None)
    assert "noise" not in "".join(capfd.readouterr())


@pytest.mark.parametrize(
    "how",
    [
        signal.SIGINT,
        pytest.param(signal.SIGTERM, marks=pytest.mark.slow),
        pytest.param(signal.SIGKILL, marks=pytest.mark.slow),
    ],
)
def test_no_process_is_left_behind(campaign, tmp_path, how):
    (tmp_path / "stuck.py").write_text(
        "def allocate(instance):\n open(__file__ + '.ran', 'w')\n sum(range(10**12))"
    )
    campaign.write_text('reference = "brute-force"\n' + campaign.read_text())
    process = start(
        "run", campaign, "--out", tmp_path, "--algorithm", tmp_path / "stuck.py:allocate"
    )
    wait_until((tmp_path / "stuck.py.ran").exists)
    workers = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(how)
    error = process.communicate()[1]
    wait_until(lambda: all(map(is_gone, workers)))
    assert workers and (how == signal.SIGKILL or "again to resume" in error)
    assert "Traceback" not in error


WITHOUT_UNIX = """
import os, signal
ON_WINDOWS = "SIGABRT SIGFPE SIGILL SIGINT SIGSEGV SIGTERM SIG_DFL SIG_IGN".split()
for name in [name for name in vars(signal) if name.startswith(("SIG", "ITIMER_"))]:
    if name not in ON_WINDOWS:
        delattr(signal, name)
del signal.alarm, signal.getitimer, signal.setitimer, signal.pthread_sigmask
del os.fork, os.getpgid, os.getsid, os.killpg, os.register_at_fork, os.setsid
vars(os).pop("sched_getaffinity", None)
"""


@pytest.mark.slow
def test_a_campaign_runs_without_the_names_that_only_unix_has(tmp_path):
    """With no alarm to stop it, a function that hangs is killed at the hard deadline."""
    (tmp_path / "sitecustomize.py").write_text(WITHOUT_UNIX)
    (tmp_path / "mine.py").write_text(
        "import signal, time\nassert not hasattr(signal, 'SIGKILL')\n"
        "def allocate(instance):\n    time.sleep(600 * (instance.m == 2))\n    return [0] * 3"
    )
    (tmp_path / "c.toml").write_text(
        'reference = "brute-force"\nfairness = "eq1"\nalgorithms = "mine.py:allocate"\n'
        'time_limit = 0.3\n[[instances]]\nfamily = "uniform"\nagents = 1\nitems = [2, 3]'
    )
    arguments = "run", "c.toml", "--out", "out", "--jobs", 1, "--no-report"
    process = start(*arguments, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(tmp_path)})
    error = process.communicate()[1]
    assert process.returncode == 0 and "Traceback" not in error, error
    with open(tmp_path / "out" / "gaps.csv") as file:
        rows = [(row["status"], row["message"]) for row in csv.DictReader(file)]
    assert rows == [("timeout", "killed at the hard deadline"), ("feasible", "")]


@pytest.mark.parametrize(
    ("path", "address"),
    [
        (PureWindowsPath(r"\\server\share\my runs\a"), "file:////server/share/my%20runs/a"),
        (PureWindowsPath(r"C:\runs\a"), "file:///C:/runs/a"),
        (PurePosixPath("/runs/why?/50%#1"), "file:///runs/why%3F/50%25%231"),
    ],
)
def test_the_address_of_a_store_names_no_host(path, address):
    assert sqlite_address(path) == address


def test_a_long_text_is_stored_with_both_its_ends_and_a_mark():
    stored = storable("start" + "x" * 50_000 + "end")
    left_out = 50_000 - stored.count("x")
    assert stored.startswith("start") and stored.endswith("end") and storable(stored) == stored
    assert f"[{left_out:,} characters are left out]" in stored


@pytest.mark.slow
def test_a_cluster_gives_the_same_rows_and_outlives_a_worker(cluster, slow_campaign, tmp_path):
    client, _, *workers = cluster
    assert_each_becomes_a_row(tmp_path, client)
    calm, spread = tmp_path / "calm", tmp_path / "spread"
    cb.run(slow_campaign, out=calm, jobs=1, report=False)
    address = client.scheduler.address
    process = start("run", slow_campaign, "--out", spread, "--scheduler", address, "--no-report")
    wait_until(lambda: stored_jobs(spread))
    workers[0].kill()
    for name in ("mine.py", "pause.py"):  # the workers were sent their own copy
        (tmp_path / name).unlink()
    error = process.communicate()[1]
    assert process.returncode == 0, error
    assert without_times(spread) == without_times(calm)
    assert len(stored_jobs(spread)) == 360
    wait_until(lambda: all(map(is_gone, psutil.Process(workers[1].pid).children())))


@pytest.mark.slow
def test_a_cluster_is_sent_a_program_and_its_script(cluster, tmp_path):
    """Its first run takes its files away, as if the workers had no shared disk."""
    (home := tmp_path / "home").mkdir()
    (home / "inner.sh").write_text("echo 0 1")
    entry = {"use": program(home, f'sh "$1"; rm -rf "{home}"'), "args": home / "inner.sh"}
    instances = [cb.Instance([[1, k], [k, 1]]) for k in range(2, 12)]
    client, _, spare, _ = cluster
    spare.kill()  # or one worker might lose the files while it starts them
    wait_until(lambda: len(client.nthreads()) == 1)
    gaps = cb.run(instances, fairness="eq1", algorithms=entry, scheduler=client, **QUICK).gaps
    assert list(gaps["gap_exact"]) == ["0"] * 10 and not home.exists()


@pytest.mark.slow
def test_a_run_on_a_cluster_leaves_loggers_and_filters_alone(cluster, campaign):
    def state():
        names = "distributed", "distributed.client"
        return [logging.getLogger(name).level for name in names], list(warnings.filters)

    cb.run(campaign, **QUICK)  # what it imports adds filters of its own
    before = state()
    assert cb.run(campaign, scheduler=cluster[0].scheduler.address, **QUICK).failures == 0
    assert state() == before


@pytest.mark.slow
def test_a_lost_scheduler_is_one_line(cluster, slow_campaign, tmp_path):
    client, scheduler, *_ = cluster
    address = client.scheduler.address
    client.close()
    process = start("run", slow_campaign, "--out", tmp_path, "--scheduler", address, "--no-report")
    wait_until(lambda: stored_jobs(tmp_path))
    scheduler.kill()
    error = process.communicate()[1]
    assert error == "error: the connection to the scheduler is lost; run again to resume\n"
    assert cb.run(slow_campaign, out=tmp_path, report=False).jobs_reused > 0


@pytest.mark.slow
def test_the_deadline_waits_while_a_worker_compiles():
    def allocate(instance):
        from chorebench.solvers.contract.clock import paused

        with paused():
            time.sleep(2.6)
        return [0]

    tables = cb.run(
        cb.Instance([[1]]), fairness="eq1", algorithms=allocate, time_limit=0.2, **QUICK
    )
    assert list(tables.gaps["status"]) == ["feasible"]


@pytest.mark.slow
def test_a_job_that_kills_its_whole_worker_is_one_row(tmp_path):
    distributed = pytest.importorskip("distributed")
    (tmp_path / "killer.py").write_text(
        "import os, time\ndef allocate(instance):\n"
        "    if instance.m == 3:\n        os.kill(os.getppid(), 9)\n        time.sleep(60)\n"
        "    return [0] * instance.m"
    )
    instances = [cb.Instance([[1] * m]) for m in range(1, 7)]
    settings = QUICK | {"fairness": "eq1", "algorithms": f"{tmp_path}/killer.py:allocate"}
    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with distributed.Client(n_workers=2, threads_per_worker=1, **local) as client:
        gaps = cb.run(instances, scheduler=client, **settings).gaps
    assert list(gaps["status"]) == ["feasible"] * 2 + ["error"] + ["feasible"] * 3
    assert "whole worker died" in gaps["message"][2]


class Client:
    """A stand-in for Dask's, with one worker."""

    status = "running"

    def __init__(self, scheduler=(), worker=(), answering=True):
        self.changes, self.awake = (dict(scheduler), dict(worker)), threading.Event()
        if answering:
            self.awake.set()

    def nthreads(self):
        self.awake.wait()
        return {"w": 1}

    def get_versions(self, packages):
        usual = {"python": platform.python_version(), "chorebench": cb.__version__}
        scheduler, worker = (
            {"host": usual | each, "packages": usual | each} for each in self.changes
        )
        return {"scheduler": scheduler, "workers": {"w": worker}}


@pytest.mark.parametrize(
    ("client", "cause"),
    [
        (Client(scheduler={"chorebench": None}), "the Dask scheduler has no chorebench"),
        (Client(worker={"chorebench": None}), "the Dask worker w has no chorebench"),
        (Client(worker={"python": "3.9.1.final.0"}), "worker w runs Python 3.9, but this run has"),
        (Client(answering=False), "scheduler has stopped answering"),
    ],
)
def test_a_cluster_is_checked_at_the_start(client, cause, campaign, monkeypatch, capsys):
    monkeypatch.setattr("chorebench.bench.workers.cluster.QUIET_SECONDS", 0.5)
    monkeypatch.setattr("chorebench.bench.workers.cluster.PATIENCE_SECONDS", 0.1)
    with pytest.raises(cb.InputError, match=cause):
        cb.run(campaign, scheduler=client, **QUICK)
    assert ("does not answer" in capsys.readouterr().err) == ("answering" in cause)
