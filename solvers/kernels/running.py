"""Run a kernel under the clock. A long run goes to a thread, so that Python can watch the time."""

import threading
from collections.abc import Sequence
from typing import Any

import numpy as np

from chorebench.solvers.kernels.compiling import EntryPoint
from chorebench.solvers.kernels.encoding import Encoded
from chorebench.solvers.kernels.problem import BUDGET, NODES, STOP, WORK, Array
from chorebench.solvers.task import Task

# Up to both, a run takes some 30 ms at most, and starting a thread would be a large part of it.
BRIEF_WORK, BRIEF_CELLS = 15_000_000, 2_000
WATCH_EVERY = 0.01  # seconds


def run_kernel(
    entry: EntryPoint, task: Task, encoded: Encoded, owner: Array, work: int, *more: Any
) -> tuple[Any, int]:
    """What the kernel returns, and the work that it did."""
    function, control = entry.ready(), np.array((0, work, 0, 0), np.int64)
    if work > BRIEF_WORK or encoded.cost.size > BRIEF_CELLS or function is not entry.compiled:
        return run_side_by_side(entry, task, encoded, work, [(owner, *more)])[0]
    outcome = function(*encoded, owner, control, *more)
    task.monitor.statistics.nodes += int(control[NODES])
    return outcome, int(control[WORK])


def run_side_by_side(
    entry: EntryPoint, task: Task, encoded: Encoded, work: int, calls: Sequence[tuple[Any, ...]]
) -> list[tuple[Any, int]]:
    """A thread for each owner and its further arguments. One that returns ends the others' work."""
    function, controls = (
        entry.ready(),
        np.tile(np.array((0, work, 0, 0), np.int64), (len(calls), 1)),
    )
    outcomes: list[Any] = [None] * len(calls)

    def call(k: int) -> None:
        try:
            outcomes[k] = function(*encoded, calls[k][0], controls[k], *calls[k][1:])
        except Exception as error:
            outcomes[k] = error
        controls[:, BUDGET] = 1

    threads = [threading.Thread(target=call, args=(k,), daemon=True) for k in range(len(calls))]
    with task.clock.catching_interrupt():
        try:
            controls[:, STOP] = task.clock.expired()
            for thread in threads:
                thread.start()
            for thread in threads:
                while thread.is_alive():
                    controls[:, STOP] = task.clock.expired()
                    task.monitor.tell()
                    thread.join(WATCH_EVERY)
        finally:
            controls[:, STOP] = True
    for outcome in outcomes:
        if isinstance(outcome, Exception):
            raise outcome
    task.monitor.statistics.nodes += int(controls[:, NODES].sum())
    return list(zip(outcomes, controls[:, WORK].tolist()))
