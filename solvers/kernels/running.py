"""Run a kernel under the clock. A long run goes to a thread, so that Python can watch the time."""

import threading
from typing import Any

import numpy as np

from chorebench.solvers.kernels.compiling import EntryPoint
from chorebench.solvers.kernels.encoding import Encoded
from chorebench.solvers.kernels.problem import NODES, STOP, WORK, Array
from chorebench.solvers.task import Task

# Up to both, a run takes some 30 ms at most, and starting a thread would be a large part of it.
BRIEF_WORK, BRIEF_CELLS = 15_000_000, 2_000
WATCH_EVERY = 0.01  # seconds


def run_kernel(
    entry: EntryPoint, task: Task, encoded: Encoded, owner: Array, work: int, *more: Any
) -> tuple[Any, int]:
    """What the kernel returns, and the work that it did."""
    function, control = entry.ready(), np.array((0, work, 0, 0), np.int64)
    arguments = (encoded.plain, owner, control, *more)
    if (
        work <= BRIEF_WORK
        and encoded.floats.cost.size + encoded.floats.group_limits.size <= BRIEF_CELLS
        and function is entry.compiled
    ):
        outcome = function(*arguments)
    else:
        outcome = _watched(task, control, function, arguments)
    task.monitor.statistics.nodes += int(control[NODES])
    return outcome, int(control[WORK])


def _watched(task: Task, control: Array, function: Any, arguments: tuple[Any, ...]) -> Any:
    outcome: list[Any] = []

    def call() -> None:
        try:
            outcome.append(function(*arguments))
        except Exception as error:
            outcome.append(error)

    thread = threading.Thread(target=call, daemon=True)
    with task.clock.catching_interrupt():
        try:
            thread.start()
            while thread.is_alive():
                control[STOP] = task.clock.expired()
                task.monitor.tell()
                thread.join(WATCH_EVERY)
        finally:
            control[STOP] = True
    if isinstance(outcome[0], Exception):
        raise outcome[0]
    return outcome[0]
