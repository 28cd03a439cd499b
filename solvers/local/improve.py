"""Local search: a walk through unfair allocations, then descent through fair ones."""

from typing import Any

import numpy as np

from chorebench.models.instance import Instance
from chorebench.solvers.kernels.compiling import array, entry_point
from chorebench.solvers.kernels.encoding import ENCODED, INTEGERS
from chorebench.solvers.kernels.exact import new_exact
from chorebench.solvers.kernels.incumbent import COST, new_incumbent, offer
from chorebench.solvers.kernels.problem import BUDGET, WORK, Array, FloatProblem, copy
from chorebench.solvers.local.annealing import anneal, new_guide
from chorebench.solvers.local.descent import sweep
from chorebench.solvers.local.moves import new_state, reset
from chorebench.solvers.local.tabu import new_walk, tabu_search

NO_WALK, ANNEALING, REPAIR, TABU = range(4)
REPAIRS_WARMTH = 1e-4  # of annealing's, so that it keeps what is good in its origin
MAX_EFFORT = 12_000_000_000
DESCENT_SHARE = 0.15  # of a walk's work, on top of it


def usual_effort(instance: Instance) -> int:
    """Work in proportion to the size, with a plateau for middling sizes and a cap."""
    cells = instance.n * instance.m
    return min(200_000 * cells, max(55_000_000, 40_000 * cells), MAX_EFFORT)


@entry_point(ENCODED, INTEGERS, INTEGERS, int, INTEGERS, array(np.int64, 2))
def local_search(
    encoded: Any, owner: Array, control: Array, walk: int, origin: Array, suited: Array
) -> float:
    """Improve ``owner``, and return its cost if it is fair. The origin keeps to the rules.

    ``suited`` has each item's agents for annealing, the best first; or each agent's items for tabu.
    """
    problem = FloatProblem(*encoded[0])
    exact = new_exact(problem, encoded[1])
    best = new_incumbent(problem, owner)
    offer(problem, exact, best)
    state = new_state(problem, owner.copy())
    if walk in (ANNEALING, REPAIR):
        reset(state, origin)
        warmth = REPAIRS_WARMTH if walk == REPAIR else 1.0
        anneal(problem, exact, best, state, new_guide(problem, suited), warmth, control)
    elif walk == TABU:
        copy(origin, best.trial)
        tabu_search(problem, exact, best, new_walk(problem, best.trial, suited), control)
    if walk != NO_WALK:
        control[BUDGET] = control[WORK] + int(DESCENT_SHARE * control[BUDGET])
    if best.value[COST] < np.inf:
        reset(state, owner)
        while sweep(problem, exact, best, state, control):
            pass
    return best.value[COST]
