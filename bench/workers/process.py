"""A worker process, seen from outside: it is started, fed, watched, and killed if need be."""

import math
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from time import perf_counter
from typing import NamedTuple

import psutil

from chorebench.bench.workers import messages
from chorebench.bench.workers.job import Job, Outcome, Setup
from chorebench.models.errors import InputError
from chorebench.solvers.contract.task import Status
from chorebench.solvers.methods.plugins.killing import how_it_ended, kill_child, kill_session

_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")}
_WATCH_EVERY = 0.05  # seconds
# An idle worker is killed after this long. On a cluster, nothing else ends one whose run has died.
_IDLE_SECONDS = 120


class _Death(NamedTuple):
    """Why a worker ended, and what status that gives to the job that it was doing."""

    status: Status
    cause: str


class WorkerProcess:
    """One life of a worker. Once it `has_ended`, a new one is needed."""

    def __init__(self, setup: Setup, group: str) -> None:
        self._setup = setup
        self._group = group
        self._is_ready = False
        self._kill_at = math.inf  # This is a reading of perf_counter.
        self._killed_for: _Death | None = None
        self._is_gone = threading.Event()
        self._child = _new_worker()
        threading.Thread(target=self._watch, daemon=True).start()

    @property
    def has_ended(self) -> bool:
        """A worker that is about to be killed for idling counts too, or it might die in a job."""
        return self._is_gone.is_set() or self._kill_at < perf_counter() + 1

    def run(self, jobs: list[Job], seconds: float) -> Iterator[Outcome]:
        """The outcomes of the first jobs: at least one, and more while the seconds last."""
        self._kill_at = math.inf
        if not self._is_ready:
            self._start()
        self._send(messages.Batch(jobs, seconds))
        for _ in jobs:
            started = perf_counter()
            self._kill_at = started + self._setup.deadline
            finished = self._await_end_of_job()
            if finished is None:
                yield self._outcome_of_death(started)
                return
            self._kill_at = perf_counter() + _IDLE_SECONDS
            yield finished.outcome
            if not finished.goes_on:
                return

    def kill(self) -> None:
        if not self._is_gone.is_set():
            self._is_gone.set()
            # Some of its descendants may have left its session, and some orphans may be in it.
            kill_child(self._child)
            kill_session(self._child.pid)
        self._child.wait()

    def _start(self) -> None:
        """Importing and compiling have no deadline."""
        own_solvers = {self._group: self._setup.solvers[self._group]}
        self._send(messages.Start(self._setup._replace(solvers=own_solvers), self._group))
        obstacle = self._obstacle_to_starting()
        if obstacle is not None:
            self.kill()
            raise InputError(f"a worker cannot start: {obstacle}")
        self._is_ready = True

    def _obstacle_to_starting(self) -> str | None:
        answer = self._receive()
        if answer is None:
            return self._death().cause
        if self._is_too_large():
            return "it needs more than the memory limit before its first job"
        if isinstance(answer, messages.Refusal):
            return answer.reason
        return None

    def _send(self, message: messages.ToWorker) -> None:
        assert self._child.stdin is not None
        with suppress(OSError):  # A dead worker is noticed on reading.
            messages.send(message, self._child.stdin)

    def _receive(self) -> messages.FromWorker | None:
        """None if the worker has died."""
        assert self._child.stdout is not None
        try:
            return pickle.load(self._child.stdout)
        except (EOFError, pickle.UnpicklingError):
            return None

    def _await_end_of_job(self) -> messages.Finished | None:
        """None if the worker dies first. The deadline stands still while its clocks do."""
        seconds_left = 0.0
        while True:
            message = self._receive()
            if message is None or isinstance(message, messages.Finished):
                return message
            assert isinstance(message, messages.Pause)
            if message.has_begun:
                seconds_left = self._kill_at - perf_counter()
                self._kill_at = math.inf
            else:
                self._kill_at = perf_counter() + seconds_left

    def _outcome_of_death(self, job_started: float) -> Outcome:
        death = self._death()
        seconds = round(perf_counter() - job_started, 6)
        hit_limit = death.status is Status.TIMEOUT
        return Outcome(death.status.value, seconds, hit_limit=hit_limit, message=death.cause)

    def _death(self) -> _Death:
        # Its pipe has closed. It gets a moment to end by itself, so that its own status shows.
        with suppress(subprocess.TimeoutExpired):
            self._child.wait(1)
        self.kill()
        if self._killed_for is not None:
            return self._killed_for
        ending = how_it_ended(self._child.returncode)
        return _Death(Status.ERROR, f"its process ended with {ending}")

    def _watch(self) -> None:
        while not self._is_gone.wait(_WATCH_EVERY) and self._child.poll() is None:
            if perf_counter() > self._kill_at:
                self._killed_for = _Death(Status.TIMEOUT, "killed at the hard deadline")
                break
            if self._is_too_large():
                self._killed_for = _Death(Status.ERROR, "killed at the memory limit")
                break
        self.kill()

    def _is_too_large(self) -> bool:
        if self._setup.memory_limit is None:
            return False
        try:
            worker = psutil.Process(self._child.pid)
            family = [worker, *worker.children(recursive=True)]
            resident_bytes = sum(process.memory_info().rss for process in family)
        except psutil.Error:
            return False
        return resident_bytes > self._setup.memory_limit


def _new_worker() -> "subprocess.Popen[bytes]":
    """Ctrl-C is for the run, which then kills its workers. So each is kept from the terminal."""
    paths = {
        "PYTHONPATH": os.pathsep.join(map(str, sys.path)),
        messages.USERS_PYTHONPATH: os.environ.get("PYTHONPATH", ""),
    }
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "chorebench.bench.workers.serve"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | _ONE_THREAD | paths,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # Windows has only this.
    )
