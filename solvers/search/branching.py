"""How a node is split in two. No choice made here can affect correctness."""

import math
from typing import Any

import numpy as np

from chorebench.solvers.kernels.compiling import kernel
from chorebench.solvers.kernels.problem import EQUITY, Array, Problem, above, below
from chorebench.solvers.search.bounds.rows import Point
from chorebench.solvers.search.node import COUNT, FREE, HIGH, LEVEL, LOW, Node, assign, forbid

# Either a pair, forbidden (down) or assigned (up); or a quantity, at most "down" or at least "up".
BRANCH = np.dtype(
    [(name, np.int64) for name in ("agent", "item", "quantity", "index", "up_first")]
    + [(name, np.float64) for name in ("down", "up", "fraction", "score")]
)
PAIR = -1

# Pseudo-costs say how much a branch has raised the bound per unit of its distance. They are kept
# as sums[branch index, down or up, GAIN or SEEN]; the last index sums over all branches.
GAIN, SEEN = 0, 1


@kernel
def descend(allowed: Array, trail: Array, limit: Array, branch: Any, up: bool) -> None:
    if branch.quantity == PAIR and up:
        assign(allowed, trail, branch.agent, branch.item)
    elif branch.quantity == PAIR:
        forbid(allowed, trail, branch.agent, branch.item)
    elif up:
        limit[LOW, branch.quantity] = max(limit[LOW, branch.quantity], branch.up)
    else:
        limit[HIGH, branch.quantity] = min(limit[HIGH, branch.quantity], branch.down)


@kernel
def learn(sums: Array, branch: Any, up: bool, gain: float) -> None:
    distance = max(1 - branch.fraction if up else branch.fraction, 0.05)
    for index in (branch.index, len(sums) - 1):
        sums[index, int(up), GAIN] += max(gain, 0.0) / distance
        sums[index, int(up), SEEN] += 1


@kernel
def estimate(sums: Array, branch: Any, floor: float) -> float:
    """The product of the gains that are expected on the two sides."""
    score = 1.0
    for up in range(2):
        index = branch.index if sums[branch.index, up, SEEN] else len(sums) - 1
        rate = (sums[index, up, GAIN] + floor) / max(sums[index, up, SEEN], 1.0)
        score *= rate * (1 - branch.fraction if up else branch.fraction) + floor
    return score


@kernel
def on_pair(branch: Any, problem: Problem, agent: int, item: int, share: float) -> None:
    n, m = problem.cost.shape
    branch.agent, branch.item, branch.quantity = agent, item, PAIR
    branch.index, branch.fraction, branch.up_first = LEVEL * n + 1 + agent * m + item, share, True


@kernel
def on_load(branch: Any, problem: Problem, limit: Array, agent: int, load: float) -> bool:
    """Split an integer load near the given value. False if it can take only one value."""
    grain = problem.grain[agent]
    low, high = int(limit[LOW, agent] * grain + 0.5), int(limit[HIGH, agent] * grain + 0.5)
    if low >= high:
        return False
    units = min(max(math.floor(load * grain + 1e-6), low), high - 1)
    branch.quantity = branch.index = agent
    branch.down = above(units / grain, problem.margin)
    branch.up = below((units + 1) / grain, problem.margin)
    branch.fraction = min(max(load * grain - units, 0.0), 1.0)
    branch.up_first = branch.fraction > 0.5
    return True


@kernel
def on_any_pair(branch: Any, problem: Problem, node: Node) -> None:
    """The free item on which most is at stake, and its cheapest agent."""
    n, m = problem.cost.shape
    most = -1.0
    for item in range(m):
        stake, cheapest = 0.0, -1
        for agent in range(n if node.owner[item] == FREE else 0):
            if node.allowed[agent, item]:
                stake = max(stake, problem.cost[agent, item])
                if cheapest < 0 or problem.cost[agent, item] < problem.cost[cheapest, item]:
                    cheapest = agent
        if cheapest >= 0 and stake > most:
            most = stake
            on_pair(branch, problem, cheapest, item, np.float64(0.5))


@kernel
def list_fractions(
    problem: Problem, node: Node, point: Point, entries: int, coarse: bool, candidates: Array
) -> int:
    """Branches that cut off the linear relaxation's solution; how many there are."""
    n, found = len(node.held), 0
    for k in range(entries):
        agent, item, share = point.entries[k].agent, point.entries[k].item, point.entries[k].share
        if 1e-6 < share < 1 - 1e-6 and node.owner[item] == FREE and node.allowed[agent, item]:
            on_pair(candidates[found], problem, agent, item, share)
            found += 1
    for agent in range(n):
        branch, quantity = candidates[found], COUNT * n + agent
        count = point.value[quantity]
        whole = float(math.floor(count))
        inside = node.limit[LOW, quantity] <= whole < node.limit[HIGH, quantity]
        if inside and 1e-6 < count - whole < 1 - 1e-6:
            branch.quantity = branch.index = quantity
            branch.down, branch.up, branch.fraction = whole, whole + 1, count - whole
            branch.up_first = branch.fraction > 0.5
            found += 1
        if coarse and on_load(candidates[found], problem, node.limit, agent, point.value[agent]):
            found += 1e-5 < candidates[found].fraction < 1 - 1e-5
    return found


@kernel
def on_level(branch: Any, problem: Problem, node: Node, usage: Array) -> bool:
    """Split the level's interval if the bundles that agents choose fit no one level."""
    n, m = problem.cost.shape
    low, high = node.limit[LOW, LEVEL * n], node.limit[HIGH, LEVEL * n]
    if problem.yardstick != EQUITY or high - low < 1e-9 * high + 1e-150:
        return False
    least_load, most_rest, removed = 1.0, 0.0, 0.0
    for agent in range(n):
        least_load, most_rest = (
            min(least_load, usage[agent, m]),
            max(most_rest, usage[agent, m + 1]),
        )
        removed += (usage[agent, m] - usage[agent, m + 1]) / n
    if most_rest - least_load <= 0.1 * removed + 1e-9 * high:
        return False
    edge = 0.2 * (high - low)
    branch.quantity = branch.index = LEVEL * n
    branch.down = branch.up = min(max((least_load + most_rest) / 2, low + edge), high - edge)
    branch.fraction, branch.up_first = 0.5, False
    return True


@kernel
def on_usage(branch: Any, problem: Problem, node: Node, usage: Array) -> bool:
    """The pair on which the agents' recent choices waver at the highest stake."""
    n, m = problem.cost.shape
    best = 0.0
    for item in range(m):
        for agent in range(n if node.owner[item] == FREE else 0):
            share, stake = usage[agent, item], problem.cost[agent, item] + 1e-3 / m
            score = min(share, 1.01 - share) * stake * math.sqrt(stake)
            if node.allowed[agent, item] and share > 0.01 and score > best:
                best = score
                on_pair(branch, problem, agent, item, share)
    return best > 0


@kernel
def on_evenest_load(candidates: Array, problem: Problem, limit: Array, loads: Array) -> bool:
    """Put the most evenly split integer load first, if any load can still vary."""
    best, branch = -1.0, candidates[1]
    for agent in range(len(problem.grain)):
        if on_load(branch, problem, limit, agent, loads[agent]):
            evenness = min(branch.fraction, 1 - branch.fraction)
            if evenness > best:
                best, candidates[0] = evenness, branch
    return best >= 0
