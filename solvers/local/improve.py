"""Local search: a walk through unfair allocations, then descent through fair ones."""

from typing import Any

import numpy as np

from chorebench.models.allocation import Owner
from chorebench.models.instance import Instance
from chorebench.solvers.algorithms.fallback import any_fair_owner
from chorebench.solvers.kernels.compiling import array, entry_point
from chorebench.solvers.kernels.encoding import ENCODED, INTEGERS, Encoded
from chorebench.solvers.kernels.exact import new_exact
from chorebench.solvers.kernels.incumbent import COST, new_incumbent, offer
from chorebench.solvers.kernels.problem import (
    BUDGET,
    NO_ENVY,
    OUTSIDE_CAP,
    Array,
    FloatProblem,
    copy,
)
from chorebench.solvers.kernels.running import run_kernel
from chorebench.solvers.local.annealing import anneal
from chorebench.solvers.local.descent import sweep
from chorebench.solvers.local.moves import new_state, reset
from chorebench.solvers.local.tabu import new_walk, tabu_search
from chorebench.solvers.task import Task
from chorebench.solvers.unconstrained import an_allowed_owner

MAX_EFFORT = 2_500_000_000  # about three seconds


def usual_effort(instance: Instance) -> int:
    """Work in proportion to the size, with a plateau for middling sizes and a cap."""
    cells = instance.n * instance.m
    return min(200_000 * cells, max(55_000_000, 40_000 * cells), MAX_EFFORT)


def improve(
    task: Task, encoded: Encoded, start: Owner | None, effort: int, wander: bool = True
) -> list[int] | None:
    """A fair allocation that is no dearer than the start. None if none is found."""
    floats = encoded.floats
    ranking = np.argsort(np.where(floats.allowed, floats.cost, np.inf).T, axis=1, kind="stable")
    allowed = an_allowed_owner(task) or start if task.instance.ruled_by else ranking[:, 0]
    if allowed is None:
        return None
    origin = np.array(allowed, np.int64)
    owner = np.array(start or any_fair_owner(task) or origin, np.int64)
    origin = origin if wander else origin[:0]
    cost, _ = run_kernel(
        local_search, task, encoded, owner, effort, np.ascontiguousarray(ranking), origin
    )
    return owner.tolist() if cost < np.inf else None


@entry_point(ENCODED, INTEGERS, INTEGERS, array(np.int64, 2), INTEGERS)
def local_search(
    encoded: Any,
    owner: Array,
    control: Array,
    ranking: Array,
    origin: Array,
) -> float:
    """Improve ``owner``, and return its cost if it is fair. ``ranking[item]`` rises in cost.

    The walk starts at ``origin``, unless that is empty, and keeps to the rules.
    """
    problem = FloatProblem(*encoded[0])
    exact = new_exact(problem, encoded[1])
    best = new_incumbent(problem, owner)
    offer(problem, exact, best)
    state = new_state(problem, best.trial)
    if len(origin):
        copy(origin, best.trial)
        if problem.envy != NO_ENVY or problem.form == OUTSIDE_CAP:
            anneal(problem, exact, best, state, ranking, control)
        else:
            tabu_search(problem, exact, best, new_walk(problem, best.trial), control)
        control[BUDGET] += control[BUDGET] // 4  # for the descent
    if best.value[COST] < np.inf:
        reset(state, owner)
        while sweep(problem, exact, best, state, control):
            pass
    return best.value[COST]
