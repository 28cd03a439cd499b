"""Local search: a walk through unfair allocations, then descent through fair ones."""

from typing import Any

import numpy as np

from chorebench.models.instance import Instance
from chorebench.solvers.methods.kernels.compiling import array, entry_point
from chorebench.solvers.methods.kernels.incumbent import offer
from chorebench.solvers.methods.kernels.problem import Array, copy
from chorebench.solvers.methods.kernels.running import CALL, unpack
from chorebench.solvers.methods.local.annealing import anneal, new_guide
from chorebench.solvers.methods.local.descent import sweep
from chorebench.solvers.methods.local.moves import new_state, reset
from chorebench.solvers.methods.local.tabu import new_walk, tabu_search

# The walk that comes before the descent. A repair is a cold annealing from an unfair origin.
NO_WALK, ANNEALING, REPAIR, TABU = range(4)
REPAIRS_WARMTH = 1e-4  # of annealing's temperatures, so that it keeps what is good in its origin
MAX_EFFORT = 12_000_000_000
DESCENT_SHARE = 0.15  # of a walk's work, on top of it


def usual_effort(instance: Instance) -> int:
    """Work in proportion to the size, with a plateau for middling sizes and a cap."""
    pairs = instance.n * instance.m
    if_small = 200_000 * pairs
    plateau = 55_000_000
    if_large = 40_000 * pairs
    return min(if_small, max(plateau, if_large), MAX_EFFORT)


@entry_point(CALL, int, array(np.int64), array(np.int64, 2))
def local_search(call: Any, walk: int, origin: Array, suited: Array) -> None:
    """Improve the call's allocation. The walk starts from the origin, which keeps the rules.

    ``suited`` has each item's agents for annealing, the best first; or each agent's items for tabu.
    """
    problem, best, control = unpack(call)
    offer(problem, best)
    state = new_state(problem, best.owner.copy())
    if walk in (ANNEALING, REPAIR):
        reset(state, origin)
        warmth = REPAIRS_WARMTH if walk == REPAIR else 1.0
        anneal(problem, best, state, new_guide(problem, suited), warmth, control)
    elif walk == TABU:
        copy(origin, best.trial)
        tabu_search(problem, best, new_walk(problem, best.trial, suited), control)
    if walk != NO_WALK:
        control.budget = control.work + int(DESCENT_SHARE * control.budget)
    if best.costs.incumbent < np.inf:
        reset(state, best.owner)
        while sweep(problem, best, state, control):
            pass
