"""Descent through fair allocations, by moves, swaps and chains of two."""

from chorebench.solvers.kernels.compiling import kernel
from chorebench.solvers.kernels.exact import Exact
from chorebench.solvers.kernels.groups import NO_ITEM, may_trade
from chorebench.solvers.kernels.incumbent import Incumbent, offer
from chorebench.solvers.kernels.problem import BUDGET, STOP, WORK, Array, FloatProblem
from chorebench.solvers.local.moves import NOISE, State, move, move_work


@kernel
def sweep(
    problem: FloatProblem, exact: Exact, best: Incumbent, state: State, control: Array
) -> bool:
    """Try each move that saves cost, alone or with a second move. True if one was kept."""
    cost, owner, counts = problem.cost, state.owner, state.in_groups
    n, m = cost.shape
    improved = False
    for item in range(m):
        for taker in range(n):
            giver = owner[item]
            saving = cost[giver, item] - cost[taker, item]
            if control[STOP] or control[WORK] > control[BUDGET]:
                return False
            if saving <= 0 or not problem.allowed[taker, item]:
                continue
            if not may_trade(counts, taker, item, NO_ITEM):
                continue
            unfair = move(state, item, taker, True)
            kept = unfair < NOISE and offer(problem, exact, best)
            for second in range(m):  # the taker passes an item on, or the giver gets one
                holder = owner[second]
                if kept or second == item or holder == giver:
                    continue
                for third in range(n) if holder == taker else range(giver, giver + 1):
                    saves = third != holder and cost[third, second] - cost[holder, second] < saving
                    if saves and may_trade(counts, third, second, NO_ITEM):
                        control[WORK] += 2 * move_work(state)
                        fair = unfair + move(state, second, third, True) < NOISE
                        kept = fair and offer(problem, exact, best)
                        if kept:
                            break
                        move(state, second, holder, False)
            control[WORK] += 2 * move_work(state) + 6 * m + (3 * n * m if kept else 0)
            improved |= kept
            if not kept:
                move(state, item, giver, False)
    return improved
