"""A bare depth-first search for equitability, which beats the tree's bounds on small instances.

An agent's rest only grows, so every agent must still reach the largest rest so far. The cheapest
fractional way to fill each shortfall, summed over the agents, bounds a partial allocation.
"""

from typing import Any, NamedTuple

import numpy as np

from chorebench.solvers.kernels.compiling import allocator, entry_point, kernel, record
from chorebench.solvers.kernels.encoding import ENCODED, INTEGERS
from chorebench.solvers.kernels.exact import Exact, new_exact
from chorebench.solvers.kernels.incumbent import CUTOFF, TO_BEAT, Incumbent, new_incumbent, offer
from chorebench.solvers.kernels.problem import (
    BUDGET,
    MOST,
    NODES,
    NOTHING,
    SHARE,
    STOP,
    WORK,
    Array,
    FloatProblem,
    above,
    below,
    with_item,
)

HELD = record(load=float, rest=float, removed=float, count=float)
# At each depth: who has the item, and her bundle, the extra cost and the largest rest before that.
STEP = record(agent=np.int64, load=float, rest=float, removed=float, extra=float, level=float)

# The first pass may cost a tenth of an item more than the cheapest allocation. A pass's work
# grows steeply with that width, so the width grows slowly.
FIRST_WIDTH, WIDENING = 0.1, 1.6


class Plan(NamedTuple):
    """Items by depth, the heavy ones first. ``extra`` is a cost less the item's least cost."""

    item: Array
    weight: Array  # [agent, depth]
    extra: Array
    fillers: Array  # each agent's depths, by extra per weight
    cheapest: float


@entry_point(ENCODED, INTEGERS, INTEGERS)
def dive(
    encoded: Any,
    owner: Array,
    control: Array,
) -> bool:
    """Fill in ``owner``. True if it is proven cheapest, or that none is fair, within the budget."""
    problem = FloatProblem(*encoded[0])
    exact = new_exact(problem, encoded[1])
    n, m = problem.cost.shape
    best, plan = new_incumbent(problem, owner), _new_plan(problem)
    held, steps, width = np.empty(n, HELD), np.empty(m, STEP), FIRST_WIDTH / m
    while control[WORK] <= control[BUDGET] and not control[STOP]:
        best.value[CUTOFF] = min(plan.cheapest + width, best.value[TO_BEAT])
        ended = _pass(problem, exact, best, plan, held, steps, control)
        if ended and best.value[CUTOFF] >= best.value[TO_BEAT]:
            return True
        width *= WIDENING
    return False


@kernel
def _insert(order: Array, keys: Array, position: int, key: float) -> None:
    at = position
    while at > 0 and keys[at - 1] > key:
        keys[at], order[at] = keys[at - 1], order[at - 1]
        at -= 1
    keys[at], order[at] = key, position


@allocator
def _new_plan(problem: FloatProblem) -> Plan:
    cost, weight, allowed, (n, m) = (
        problem.cost,
        problem.weight,
        problem.allowed,
        problem.cost.shape,
    )
    least, keys, item, cheapest = np.empty(m), np.empty(m), np.empty(m, np.int64), 0.0
    for o in range(m):
        least[o], heft = 1.0, 1.0
        for agent in range(n):
            if allowed[agent, o] and cost[agent, o] < least[o]:
                least[o], heft = cost[agent, o], weight[agent, o]
        cheapest += least[o]
        _insert(item, keys, o, -heft)
    plan = Plan(item, np.empty((n, m)), np.empty((n, m)), np.empty((n, m), np.int64), cheapest)
    for agent in range(n):
        for depth in range(m):
            may = allowed[agent, item[depth]]
            paid = plan.weight[agent, depth] = weight[agent, item[depth]] * may
            plan.extra[agent, depth] = (
                cost[agent, item[depth]] - least[item[depth]] if may else np.inf
            )
            _insert(
                plan.fillers[agent], keys, depth, plan.extra[agent, depth] / paid if paid else 0.0
            )
    return plan


@kernel
def _pass(
    problem: FloatProblem,
    exact: Exact,
    best: Incumbent,
    plan: Plan,
    held: Array,
    steps: Array,
    control: Array,
) -> bool:
    (n, m), shares, most = plan.weight.shape, problem.terms[SHARE], problem.terms[MOST]
    for own in held:
        own.load, own.rest, own.removed, own.count = 0.0, 0.0, NOTHING, 0.0
    depth, steps[0].agent, steps[0].extra, steps[0].level = 0, -1, 0.0, 0.0
    while depth >= 0 and control[WORK] <= control[BUDGET] and not control[STOP]:
        step = steps[depth]
        if step.agent >= 0:
            own = held[step.agent]
            own.load, own.rest, own.removed = step.load, step.rest, step.removed
            own.count -= 1
        room = best.value[CUTOFF] + 4 * n * problem.margin - plan.cheapest - step.extra
        agent = step.agent + 1
        while agent < n and (plan.extra[agent, depth] > room or held[agent].count >= most[agent]):
            agent += 1
        if agent == n:
            depth -= 1
            continue
        control[WORK] += 10 + 6 * n
        control[NODES] += 1
        own, paid, extra = held[agent], plan.weight[agent, depth], plan.extra[agent, depth]
        step.agent, step.load, step.rest, step.removed = agent, own.load, own.rest, own.removed
        best.trial[plan.item[depth]] = agent
        own.load, own.count = own.load + paid, own.count + 1
        own.rest, own.removed = with_item(own.rest, own.removed, paid, problem.removal)
        level = max(step.level, own.rest / shares[agent])
        if not _can_reach(plan, held, shares, depth, level, room - extra, problem.margin):
            continue
        if depth == m - 1:
            control[WORK] += 5 * n * m
            offer(problem, exact, best)
        else:
            depth += 1
            steps[depth].agent, steps[depth].level = -1, level
            steps[depth].extra = step.extra + extra
    return depth < 0


@kernel
def _can_reach(
    plan: Plan, held: Array, shares: Array, depth: int, level: float, room: float, margin: float
) -> bool:
    """Whether the items after this depth might bring everyone to the level, within the room."""
    n, m = plan.weight.shape
    for agent in range(n):
        needed = below(below(level, margin) * shares[agent], margin)
        short = needed - above(held[agent].load, margin)
        for k in range(m):
            if short <= 0:
                break
            filler = plan.fillers[agent, k]
            paid = plan.weight[agent, filler]
            if filler > depth and paid > 0:
                room -= plan.extra[agent, filler] * min(short / paid, 1.0)
                short -= paid
        if short > 0 or room < 0:
            return False
    return True
