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
from typing import Any

import psutil

from chorebench.bench.workers.job import USERS_PYTHONPATH, Job, Outcome, Setup
from chorebench.models.errors import InputError
from chorebench.solvers.plugins.subprocesses import how_it_ended, kill_descendants, kill_session
from chorebench.solvers.task import Status

_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")}
_WATCH_EVERY = 0.05
_IDLE_LIMIT = 120  # on a cluster, nothing else ends the process of a run that was killed


class Process:
    """One life of a worker. After `ended`, a new one is needed."""

    def __init__(self, setup: Setup, group: str) -> None:
        self._setup, self._group, self._ready = setup, group, False
        self._kill_at, self._verdict = math.inf, (Status.ERROR, "")
        self._gone = threading.Event()
        paths = {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
        paths[USERS_PYTHONPATH] = os.environ.get("PYTHONPATH", "")
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-m", "chorebench.bench.workers.serve"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD | paths,
            start_new_session=True,  # Ctrl-C is for the run, which then kills the whole session
        )
        threading.Thread(target=self._watch, daemon=True).start()

    @property
    def ended(self) -> bool:
        return self._gone.is_set() or self._kill_at < perf_counter() + 1

    def run(self, jobs: list[Job], budget: float) -> Iterator[Outcome]:
        """The outcomes of the first jobs: at least one, and more while the budget lasts."""
        self._kill_at = math.inf
        if not self._ready:
            self._start()
        self._send((jobs, budget))
        for _ in jobs:
            started = perf_counter()
            self._kill_at = started + self._setup.deadline
            if (answer := self._receive_outcome()) is None:
                status, why = self._cause_of_death()
                seconds, late = round(perf_counter() - started, 6), status is Status.TIMEOUT
                yield Outcome(status.value, seconds, hit_limit=late, message=why)
                return
            self._kill_at = perf_counter() + _IDLE_LIMIT
            yield Outcome(*answer[0])
            if not answer[1]:
                return

    def kill(self) -> None:
        if not self._gone.is_set():
            self._gone.set()
            if self._child.poll() is None:  # some may have left its session
                kill_descendants(self._child.pid)
                self._child.kill()
            kill_session(self._child.pid)
        self._child.wait()

    def _start(self) -> None:
        """Importing and compiling have no deadline."""
        self._send((self._setup.solvers[self._group], self._setup._replace(solvers={})))
        refusal = self._receive()
        if refusal is None:
            refusal = self._cause_of_death()[1]
        elif self._is_too_large():
            refusal = "it needs more than the memory limit before its first job"
        if refusal:
            self.kill()
            raise InputError(f"a worker cannot start: {refusal}")
        self._ready = True

    def _send(self, message: object) -> None:
        assert self._child.stdin is not None
        with suppress(OSError):  # a dead process is noticed on reading
            self._child.stdin.write(pickle.dumps(message))
            self._child.stdin.flush()

    def _receive_outcome(self) -> Any:
        """A worker says True when it stops its clocks to compile, and False when they go on."""
        left = 0.0
        while isinstance(message := self._receive(), bool):
            if message:
                left, self._kill_at = self._kill_at - perf_counter(), math.inf
            else:
                self._kill_at = perf_counter() + left
        return message

    def _receive(self) -> Any:
        assert self._child.stdout is not None
        try:
            return pickle.load(self._child.stdout)
        except (EOFError, pickle.UnpicklingError):
            return None

    def _cause_of_death(self) -> tuple[Status, str]:
        with suppress(subprocess.TimeoutExpired):
            self._child.wait(1)
        self.kill()
        if self._verdict[1]:
            return self._verdict
        return Status.ERROR, f"its process ended with {how_it_ended(self._child.returncode)}"

    def _watch(self) -> None:
        while not self._gone.wait(_WATCH_EVERY) and self._child.poll() is None:
            if perf_counter() > self._kill_at:
                self._verdict = Status.TIMEOUT, "killed at the hard deadline"
                break
            if self._is_too_large():
                self._verdict = Status.ERROR, "killed at the memory limit"
                break
        self.kill()

    def _is_too_large(self) -> bool:
        if self._setup.memory_limit is None:
            return False
        with suppress(psutil.Error):
            parent = psutil.Process(self._child.pid)
            family = parent, *parent.children(recursive=True)
            return sum(each.memory_info().rss for each in family) > self._setup.memory_limit
        return False
