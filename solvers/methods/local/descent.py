"""Descent through fair allocations, by moves, swaps and chains of two.

The first move that saves cost and stays fair is made at once.
"""

from chorebench.solvers.methods.kernels.compiling import inlined, kernel
from chorebench.solvers.methods.kernels.groups import NO_ITEM
from chorebench.solvers.methods.kernels.incumbent import Incumbent, offer
from chorebench.solvers.methods.kernels.problem import FloatProblem, Record, copy
from chorebench.solvers.methods.local.moves import (
    NOISE,
    LocalMove,
    WorkingAllocation,
    change_by,
    keeps_rules,
    make_move,
    work_of_a_look,
)


@kernel
def sweep(
    problem: FloatProblem, best: Incumbent, state: WorkingAllocation, control: Record
) -> bool:
    """Try each handover that saves cost. True if one was made, and the budget allows more."""
    cost = problem.cost
    n, m = cost.shape
    has_improved = False
    for item in range(m):
        for taker in range(n):
            if control.stop or control.work > control.budget:
                return False
            saves = cost[taker, item] < cost[state.owner[item], item]
            if saves and problem.allowed[taker, item]:
                control.work += 6 * m
                if _try_handover(problem, best, state, item, taker, control):
                    has_improved = True
    return has_improved


@inlined
def _try_handover(
    problem: FloatProblem,
    best: Incumbent,
    state: WorkingAllocation,
    item: int,
    taker: int,
    control: Record,
) -> bool:
    """Try it alone, and then with each second handover that costs less than it saves."""
    cost = problem.cost
    n, m = cost.shape
    giver = state.owner[item]
    saving = cost[giver, item] - cost[taker, item]
    if _try_move(problem, best, state, LocalMove(item, taker, NO_ITEM, giver), control):
        return True
    for second in range(m):
        holder = state.owner[second]
        if holder == taker:  # the taker passes it on, or back
            for third in range(n):
                if third != taker and cost[third, second] - cost[taker, second] < saving:
                    move = LocalMove(item, taker, second, third)
                    if _try_move(problem, best, state, move, control):
                        return True
        elif holder != giver and cost[giver, second] - cost[holder, second] < saving:
            move = LocalMove(second, giver, item, taker)  # the giver gets it in the first's place
            if _try_move(problem, best, state, move, control):
                return True
    return False


@kernel
def _try_move(
    problem: FloatProblem,
    best: Incumbent,
    state: WorkingAllocation,
    move: LocalMove,
    control: Record,
) -> bool:
    """Make the move if it leaves a fair allocation that is better than the best."""
    control.work += work_of_a_look(state)
    if not keeps_rules(problem, state, move) or change_by(state, move, 1.0) > NOISE:
        return False
    control.work += 3 * problem.cost.size
    copy(state.owner, best.trial)
    best.trial[move.item] = move.taker
    if move.second != NO_ITEM:
        best.trial[move.second] = move.third
    if not offer(problem, best):
        return False
    make_move(state, move)
    return True
