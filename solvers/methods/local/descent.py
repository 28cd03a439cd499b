"""Descent through fair allocations, by moves, swaps and chains of two."""

from chorebench.solvers.methods.kernels.compiling import kernel
from chorebench.solvers.methods.kernels.groups import NO_ITEM
from chorebench.solvers.methods.kernels.incumbent import Incumbent, offer
from chorebench.solvers.methods.kernels.problem import FloatProblem, Record, copy
from chorebench.solvers.methods.local.moves import (
    NOISE,
    State,
    change_by,
    keeps_rules,
    look_work,
    move,
)


@kernel
def sweep(problem: FloatProblem, best: Incumbent, state: State, control: Record) -> bool:
    """Try each handover that saves cost, alone or with a second one. True if one was kept."""
    cost, owner = problem.cost, state.owner
    n, m = cost.shape
    improved = False
    for item in range(m):
        for taker in range(n):
            giver = owner[item]
            saving = cost[giver, item] - cost[taker, item]
            if control.stop or control.work > control.budget:
                return False
            if saving <= 0 or not problem.allowed[taker, item]:
                continue
            control.work += 6 * m
            kept = _keeps(problem, best, state, (item, taker, NO_ITEM, giver), control)
            for second in range(m):  # the taker passes an item on, or the giver gets one
                holder = owner[second]
                if kept or holder == giver:
                    continue
                for third in range(n) if holder == taker else range(giver, giver + 1):
                    saves = third != holder and cost[third, second] - cost[holder, second] < saving
                    if saves and not kept:
                        chain = (
                            (item, taker, second, third)
                            if holder == taker
                            else (second, giver, item, taker)
                        )
                        kept = _keeps(problem, best, state, chain, control)
            improved |= kept
    return improved


@kernel
def _keeps(
    problem: FloatProblem,
    best: Incumbent,
    state: State,
    chain: tuple[int, int, int, int],
    control: Record,
) -> bool:
    """Make the move if it leaves a better allocation."""
    item, taker, second, third = chain
    control.work += look_work(state)
    if not keeps_rules(problem, state, item, taker, second, third):
        return False
    if change_by(state, item, taker, second, third, 1.0) > NOISE:
        return False
    control.work += 3 * problem.cost.size
    copy(state.owner, best.trial)
    best.trial[item] = taker
    if second != NO_ITEM:
        best.trial[second] = third
    if not offer(problem, best):
        return False
    move(state, item, taker, second, third)
    return True
