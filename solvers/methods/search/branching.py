"""How a node is split in two. Which split is chosen cannot affect correctness."""

import math
from typing import Any

import numpy as np

from chorebench.solvers.methods.kernels.compiling import kernel, record
from chorebench.solvers.methods.kernels.problem import (
    COUNT,
    EQUITY,
    HIGH,
    LEVEL,
    LOW,
    Array,
    FloatProblem,
)
from chorebench.solvers.methods.kernels.rounding import above, below
from chorebench.solvers.methods.search.bounds.master import Master
from chorebench.solvers.methods.search.bounds.rows import Point
from chorebench.solvers.methods.search.node import FREE, Node, assign, forbid

# Either a pair, forbidden (down) or assigned (up); or a quantity, at most "down" or at least "up".
BRANCH = record(
    agent=np.int64,
    item=np.int64,
    quantity=np.int64,  # or PAIR
    down=float,
    up=float,
    goes_up=np.bool_,  # the side that is being searched
    pending=np.bool_,  # whether the other side is still to come
    bound=float,  # of the node that it splits
    index=np.int64,  # into the pseudo-costs
    fraction=float,  # how far the relaxation is from the side "down"
    score=float,
)
PAIR = -1
WHOLE = 1e-6  # a share or a count this near a whole number is one

# Pseudo-costs say how much a branch has raised the bound per unit of its distance. They are kept
# as sums[branch index, down or up, GAIN or SEEN]; the last index sums over all branches.
GAIN, SEEN = 0, 1
MIN_DISTANCE = 0.05  # or one lucky short step would look like a huge rate

# The level is split while rests pass loads by more than this share of a removed item.
LEVEL_OVERLAP = 0.04
LEVEL_EDGE = 0.2  # each side keeps this share of the interval, so that it shrinks steadily
MAIN_SHARE = 0.1  # a bundle with less is not worth a split of the level
SEEN_USAGE = 0.01  # a pair that is used less is noise of the early rounds


@kernel
def descend(node: Node, branch: Any, up: bool) -> None:
    if branch.quantity == PAIR and up:
        assign(node, branch.agent, branch.item)
    elif branch.quantity == PAIR:
        forbid(node, branch.agent, branch.item)
    elif up:
        node.limit[LOW, branch.quantity] = max(node.limit[LOW, branch.quantity], branch.up)
    else:
        node.limit[HIGH, branch.quantity] = min(node.limit[HIGH, branch.quantity], branch.down)


@kernel
def learn(sums: Array, branch: Any, up: bool, gain: float) -> None:
    distance = max(1 - branch.fraction if up else branch.fraction, MIN_DISTANCE)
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
def on_pair(branch: Any, problem: FloatProblem, agent: int, item: int, share: float) -> None:
    n, m = problem.cost.shape
    branch.agent, branch.item, branch.quantity = agent, item, PAIR
    branch.index, branch.fraction, branch.goes_up = LEVEL * n + 1 + agent * m + item, share, True


@kernel
def on_load(branch: Any, problem: FloatProblem, limit: Array, agent: int, load: float) -> bool:
    """Split an integer load near the given value. False if it can take only one value."""
    grain = problem.grain[agent]
    low, high = int(limit[LOW, agent] * grain + 0.5), int(limit[HIGH, agent] * grain + 0.5)
    if low >= high:
        return False
    units = min(max(math.floor(load * grain + WHOLE), low), high - 1)
    branch.quantity = branch.index = agent
    # Safeguard: the lower side of a load is rounded up.
    branch.down = above(units / grain, problem.margin)
    # Safeguard: the upper side of a load is rounded down.
    branch.up = below((units + 1) / grain, problem.margin)
    branch.fraction = min(max(load * grain - units, 0.0), 1.0)
    branch.goes_up = branch.fraction > 0.5
    return True


@kernel
def on_any_pair(branch: Any, problem: FloatProblem, node: Node) -> None:
    """The free item on which most is at stake, and its cheapest agent."""
    n, m = problem.cost.shape
    most = -1.0
    for item in range(m):
        stake, cheapest = 0.0, -1
        for agent in range(n if node.owner[item] == FREE else 0):
            if node.allowed[agent, item]:
                stake = max(stake, problem.weight[agent, item])
                if cheapest < 0 or problem.cost[agent, item] < problem.cost[cheapest, item]:
                    cheapest = agent
        if cheapest >= 0 and stake > most:
            most = stake
            on_pair(branch, problem, cheapest, item, 0.5)


@kernel
def list_fractions(
    problem: FloatProblem, node: Node, point: Point, entries: int, coarse: bool, candidates: Array
) -> int:
    """Branches that cut off the linear relaxation's solution; how many there are."""
    n, found = len(node.held), 0
    for k in range(entries):
        agent, item, share = point.entries[k].agent, point.entries[k].item, point.entries[k].share
        if WHOLE < share < 1 - WHOLE and node.owner[item] == FREE and node.allowed[agent, item]:
            on_pair(candidates[found], problem, agent, item, share)
            found += 1
    for agent in range(n):
        branch, quantity = candidates[found], COUNT * n + agent
        count = point.value[quantity]
        whole = float(math.floor(count))
        inside = node.limit[LOW, quantity] <= whole < node.limit[HIGH, quantity]
        if inside and WHOLE < count - whole < 1 - WHOLE:
            branch.quantity = branch.index = quantity
            branch.down, branch.up, branch.fraction = whole, whole + 1, count - whole
            branch.goes_up = branch.fraction > 0.5
            found += 1
        if coarse and on_load(candidates[found], problem, node.limit, agent, point.value[agent]):
            found += 10 * WHOLE < candidates[found].fraction < 1 - 10 * WHOLE
    return found


@kernel
def on_level(
    branch: Any, problem: FloatProblem, node: Node, choice: Array, master: Master, overlap: float
) -> bool:
    """Split the level's interval if the bundles that agents choose fit no one level."""
    n = len(node.held)
    low, high = node.limit[LOW, LEVEL * n], node.limit[HIGH, LEVEL * n]
    if problem.form != EQUITY or high - low < 1e-9 * high + 1e-150:
        return False
    least_load, most_rest, removed = 1.0, 0.0, 0.0
    for agent in range(n):
        load = choice[agent].load / problem.terms[agent].share
        if load >= low * (1 - WHOLE):  # less is no whole choice, and no split would end it
            least_load = min(least_load, load)
        most_rest = max(most_rest, choice[agent].rest / problem.terms[agent].share)
        removed += (choice[agent].load - choice[agent].rest) / n
    for place in range(len(master.basic)):
        column = master.columns[master.basic[place]]
        if master.basic[place] >= 2 * len(master.basic) and master.shares[place] > MAIN_SHARE:
            share = problem.terms[master.rows[column.end - 1] - len(node.owner)].share
            least_load = min(least_load, column.load / share)
            most_rest = max(most_rest, column.rest / share)
    most_rest = (most_rest - problem.slack) / problem.factor  # the level that it needs
    if most_rest - least_load <= overlap * removed + 1e-9 * high:
        return False
    edge = LEVEL_EDGE * (high - low)
    branch.quantity = branch.index = LEVEL * n
    branch.down = min(max((least_load + most_rest) / 2, low + edge), high - edge)
    # Safeguard: the two sides of the level meet.
    branch.up = branch.down
    branch.fraction, branch.goes_up = 0.5, False
    return True


@kernel
def on_usage(branch: Any, problem: FloatProblem, node: Node, usage: Array) -> bool:
    """The pair on which the agents' choices waver at the highest stake."""
    n, m = problem.cost.shape
    best = 0.0
    for item in range(m):
        for agent in range(n if node.owner[item] == FREE else 0):
            share = usage[agent, item]
            if node.allowed[agent, item] and SEEN_USAGE < share < 1 - WHOLE:
                score = min(share, 1 + SEEN_USAGE - share) * (
                    problem.weight[agent, item] + 1e-3 / m
                )
                if score > best:
                    best = score
                    on_pair(branch, problem, agent, item, share)
    return best > 0


@kernel
def on_evenest_load(branch: Any, problem: FloatProblem, limit: Array, loads: Array) -> bool:
    """The most evenly split integer load, if any load can still vary."""
    best, chosen = -1.0, -1
    for agent in range(len(problem.grain)):
        if on_load(branch, problem, limit, agent, loads[agent]):
            evenness = min(branch.fraction, 1 - branch.fraction)
            if evenness > best:
                best, chosen = evenness, agent
    return chosen >= 0 and on_load(branch, problem, limit, chosen, loads[chosen])
