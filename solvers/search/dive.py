"""A bare depth-first search for equitability, which beats the tree's bounds on small instances.

An agent's rest only grows, so every agent must still reach the largest rest so far. The cheapest
fractional way to fill each shortfall, summed over the agents, bounds a partial allocation.
"""

from typing import NamedTuple

import numpy as np

from chorebench.solvers.kernels.compiling import allocator, kernel
from chorebench.solvers.kernels.encoding import ENCODED
from chorebench.solvers.kernels.exact import Exact, new_exact
from chorebench.solvers.kernels.incumbent import CUTOFF, TO_BEAT, Incumbent, new_incumbent, offer
from chorebench.solvers.kernels.problem import (
    BUDGET,
    NOTHING,
    WORK,
    Array,
    Problem,
    above,
    below,
    new_problem,
    with_item,
)

SIGNATURE = f"({ENCODED}, i8[::1], i8[::1])"
LOAD, REST, REMOVED, EXTRA, LEVEL = range(5)


class Plan(NamedTuple):
    """Items by depth, the costly ones first. ``extra`` is a cost less the item's least cost."""

    item: Array
    cost: Array  # [agent, depth]
    extra: Array
    fillers: Array  # each agent's depths, by extra per cost
    cheapest: float


def dive(
    cost: Array,
    grain: Array,
    weight: Array,
    factor: Array,
    yardstick: int,
    removal: int,
    step: float,
    owner: Array,
    control: Array,
) -> bool:
    """Fill in ``owner``. True if it is proven cheapest within the budget."""
    n, m = cost.shape
    problem, exact = new_problem(cost, grain, yardstick, removal), new_exact(weight, factor)
    best, plan = new_incumbent(owner, n, step), _new_plan(cost)
    held, saved, choice = np.empty((n, 3)), np.empty((m + 1, 5)), np.empty(m + 1, np.int64)
    width = 0.1 / m
    while control[WORK] <= control[BUDGET]:
        best.value[CUTOFF] = min(plan.cheapest + width, best.value[TO_BEAT])
        ended = _pass(problem, exact, best, plan, held, saved, choice, control)
        if ended and best.value[CUTOFF] >= best.value[TO_BEAT]:
            return True
        width *= 1.6
    return False


@kernel
def _insert(order: Array, keys: Array, position: int, key: float) -> None:
    at = position
    while at > 0 and keys[at - 1] > key:
        keys[at], order[at] = keys[at - 1], order[at - 1]
        at -= 1
    keys[at], order[at] = key, position


@allocator
def _new_plan(cost: Array) -> Plan:
    n, m = cost.shape
    least, keys, item, cheapest = np.empty(m), np.empty(m), np.empty(m, np.int64), 0.0
    for o in range(m):
        least[o] = cost[0, o]
        for agent in range(n):
            least[o] = min(least[o], cost[agent, o])
        cheapest += least[o]
        _insert(item, keys, o, -least[o])
    plan = Plan(item, np.empty((n, m)), np.empty((n, m)), np.empty((n, m), np.int64), cheapest)
    for agent in range(n):
        for depth in range(m):
            paid = plan.cost[agent, depth] = cost[agent, item[depth]]
            plan.extra[agent, depth] = paid - least[item[depth]]
            _insert(
                plan.fillers[agent], keys, depth, plan.extra[agent, depth] / paid if paid else 0.0
            )
    return plan


@kernel
def _pass(
    problem: Problem,
    exact: Exact,
    best: Incumbent,
    plan: Plan,
    held: Array,
    saved: Array,
    choice: Array,
    control: Array,
) -> bool:
    n, m = plan.cost.shape
    for agent in range(n):
        held[agent, LOAD], held[agent, REST], held[agent, REMOVED] = 0.0, 0.0, NOTHING
    depth, choice[0], saved[0, EXTRA], saved[0, LEVEL] = 0, -1, 0.0, 0.0
    while depth >= 0 and control[WORK] <= control[BUDGET]:
        for field in range(3 if choice[depth] >= 0 else 0):
            held[choice[depth], field] = saved[depth, field]
        room = best.value[CUTOFF] + 4 * n * problem.margin - plan.cheapest - saved[depth, EXTRA]
        agent = choice[depth] + 1
        while agent < n and plan.extra[agent, depth] > room:
            agent += 1
        if agent == n:
            depth -= 1
            continue
        control[WORK] += 10 + 6 * n
        choice[depth], best.trial[plan.item[depth]] = agent, agent
        for field in range(3):
            saved[depth, field] = held[agent, field]
        paid, extra = plan.cost[agent, depth], plan.extra[agent, depth]
        rest, removed = with_item(held[agent, REST], held[agent, REMOVED], paid, problem.removal)
        held[agent, LOAD] += paid
        held[agent, REST], held[agent, REMOVED] = rest, removed
        level = max(saved[depth, LEVEL], rest)
        if not _can_reach(plan, held, depth, level, room - extra, problem.margin):
            continue
        if depth == m - 1:
            control[WORK] += 5 * n * m
            offer(problem, exact, best)
        else:
            depth += 1
            choice[depth], saved[depth, LEVEL] = -1, level
            saved[depth, EXTRA] = saved[depth - 1, EXTRA] + extra
    return depth < 0


@kernel
def _can_reach(
    plan: Plan, held: Array, depth: int, level: float, room: float, margin: float
) -> bool:
    """Whether the items after this depth might bring everyone to the level, within the room."""
    n, m = plan.cost.shape
    for agent in range(n):
        short = below(level, 2 * margin) - above(held[agent, LOAD], margin)
        for k in range(m):
            if short <= 0:
                break
            filler = plan.fillers[agent, k]
            paid = plan.cost[agent, filler]
            if filler > depth and paid > 0:
                room -= plan.extra[agent, filler] * min(short / paid, 1.0)
                short -= paid
        if short > 0 or room < 0:
            return False
    return True
