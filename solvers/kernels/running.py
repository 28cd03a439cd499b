"""Run a kernel under the clock. A long run goes to a thread, so that Python can watch the time."""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from chorebench.solvers.kernels.encoding import Encoded
from chorebench.solvers.kernels.problem import STOP, Array
from chorebench.solvers.task import Clock

BRIEF_WORK = 15_000_000
BRIEF_CELLS = 2_000


def run_kernel(
    compiled: Callable[..., Any],
    encoded: Encoded,
    owner: Array,
    work: int,
    clock: Clock,
    *more: Any,
) -> Any:
    control = np.array((0, work, 0), np.int64)
    if work <= BRIEF_WORK and encoded.cost.size <= BRIEF_CELLS:
        return compiled(*encoded, owner, control, *more)
    outcome: list[Any] = []

    def call() -> None:
        try:
            outcome.append(compiled(*encoded, owner, control, *more))
        except Exception as error:
            outcome.append(error)

    thread = threading.Thread(target=call, daemon=True)
    with clock.catching_interrupt():
        try:
            thread.start()
            while thread.is_alive():
                control[STOP] = clock.expired()
                thread.join(0.01)
        finally:
            control[STOP] = True
    if isinstance(outcome[0], Exception):
        raise outcome[0]
    return outcome[0]
