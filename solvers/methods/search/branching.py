"""How a node is split in two. Which split is chosen cannot affect correctness.

Each function ``on_...`` writes one kind of split into the branch that it is given.
"""

import math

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
    Record,
)
from chorebench.solvers.methods.kernels.rounding import above, below
from chorebench.solvers.methods.search.bounds.master import Master
from chorebench.solvers.methods.search.bounds.point import FractionalPoint
from chorebench.solvers.methods.search.node import UNDECIDED, Node, assign, forbid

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

# A pseudo-cost says how much one side of a branch has raised the bound per unit of its distance.
# They stand in a table [branch's index, down or up], which has the quantities, then the pairs, and
# last a sum over all branches.
PSEUDO_COST = record(gain=float, seen=float)  # the sum of the gains, and their number
MIN_DISTANCE = 0.05  # or one lucky short step would look like a huge rate

# The level is split while rests pass loads by more than this share of a removed item.
LEVEL_OVERLAP = 0.04
LEVEL_OVERLAP_UP_TO_ONE = 0.01  # The removed item is then the heaviest, which may be very large.
LEVEL_EDGE = 0.2  # each side keeps this share of the interval, so that it shrinks steadily
LEVEL_PRECISION = 1e-9  # levels that differ by a smaller share count as one
MAIN_SHARE = 0.1  # a bundle with less is not worth a split of the level
SEEN_USAGE = 0.01  # a pair that is used less is noise of the early rounds
LEAST_STAKE = 1e-3  # of a mean item's weight, so that an item that weighs nothing can be chosen


@kernel
def descend(node: Node, branch: Record, up: bool) -> None:
    """Narrow the node to one side of the branch."""
    quantity = branch.quantity
    if quantity == PAIR and up:
        assign(node, branch.agent, branch.item)
    elif quantity == PAIR:
        forbid(node, branch.agent, branch.item)
    elif up:
        node.limit[LOW, quantity] = max(node.limit[LOW, quantity], branch.up)
    else:
        node.limit[HIGH, quantity] = min(node.limit[HIGH, quantity], branch.down)


@kernel
def learn(pseudo_costs: Array, branch: Record, up: bool, gain: float) -> None:
    """Note that this side of the branch has raised the bound by so much."""
    distance = 1 - branch.fraction if up else branch.fraction
    gain_per_unit = max(gain, 0.0) / max(distance, MIN_DISTANCE)
    for index in (branch.index, len(pseudo_costs) - 1):
        pseudo_cost = pseudo_costs[index, int(up)]
        pseudo_cost.gain += gain_per_unit
        pseudo_cost.seen += 1


@kernel
def estimate(pseudo_costs: Array, branch: Record, least_gain: float) -> float:
    """The product of the gains that are expected on the two sides."""
    score = 1.0
    for up in range(2):
        known = pseudo_costs[branch.index, up]
        if known.seen == 0:
            known = pseudo_costs[len(pseudo_costs) - 1, up]
        gain_per_unit = (known.gain + least_gain) / max(known.seen, 1.0)
        distance = 1 - branch.fraction if up else branch.fraction
        score *= gain_per_unit * distance + least_gain
    return score


@kernel
def on_pair(branch: Record, problem: FloatProblem, agent: int, item: int, share: float) -> None:
    """Split on whether the agent gets the item, of which the relaxation gives her this share."""
    n, m = problem.cost.shape
    quantities = LEVEL * n + 1
    branch.agent = agent
    branch.item = item
    branch.quantity = PAIR
    branch.index = quantities + agent * m + item
    branch.fraction = share
    branch.goes_up = True


@kernel
def on_load(branch: Record, problem: FloatProblem, limit: Array, agent: int, load: float) -> bool:
    """Split an integer load near the given value. False if it can take only one value."""
    grain = problem.grain[agent]
    low = int(limit[LOW, agent] * grain + 0.5)
    high = int(limit[HIGH, agent] * grain + 0.5)
    if low >= high:
        return False
    units = math.floor(load * grain + WHOLE)
    units = min(max(units, low), high - 1)
    branch.quantity = agent
    branch.index = agent
    # Safeguard: the lower side of a load is rounded up.
    branch.down = above(units / grain, problem.margin)
    # Safeguard: the upper side of a load is rounded down.
    branch.up = below((units + 1) / grain, problem.margin)
    branch.fraction = min(max(load * grain - units, 0.0), 1.0)
    branch.goes_up = branch.fraction > 0.5
    return True


@kernel
def _on_count(branch: Record, limit: Array, quantity: int, count: float) -> bool:
    """Split an agent's number of items. False if the relaxation's count gives no cause."""
    whole = float(math.floor(count))
    fraction = count - whole
    is_inside = limit[LOW, quantity] <= whole < limit[HIGH, quantity]
    if not (is_inside and WHOLE < fraction < 1 - WHOLE):
        return False
    branch.quantity = quantity
    branch.index = quantity
    branch.down = whole
    branch.up = whole + 1
    branch.fraction = fraction
    branch.goes_up = fraction > 0.5
    return True


@kernel
def on_any_pair(branch: Record, problem: FloatProblem, node: Node) -> None:
    """Split on the free item on which most is at stake, and its cheapest agent."""
    n, m = problem.cost.shape
    highest_stake = -1.0
    for item in range(m):
        if node.owner[item] != UNDECIDED:
            continue
        stake = 0.0
        cheapest = -1
        for agent in range(n):
            if node.allowed[agent, item]:
                stake = max(stake, problem.weight[agent, item])
                if cheapest < 0 or problem.cost[agent, item] < problem.cost[cheapest, item]:
                    cheapest = agent
        if cheapest >= 0 and stake > highest_stake:
            highest_stake = stake
            on_pair(branch, problem, cheapest, item, 0.5)


@kernel
def list_fractions(
    problem: FloatProblem, node: Node, point: FractionalPoint, with_loads: bool, candidates: Array
) -> int:
    """Write the branches that cut off the linear relaxation's solution, and return how many."""
    n = len(node.held)
    found = 0
    for entry in point.entries[: point.size[0]]:
        is_open = node.owner[entry.item] == UNDECIDED and node.allowed[entry.agent, entry.item]
        if is_open and WHOLE < entry.share < 1 - WHOLE:
            on_pair(candidates[found], problem, entry.agent, entry.item, entry.share)
            found += 1
    for agent in range(n):
        count = COUNT * n + agent
        if _on_count(candidates[found], node.limit, count, point.value[count]):
            found += 1
        branch = candidates[found]
        can_split = with_loads and on_load(branch, problem, node.limit, agent, point.value[agent])
        if can_split and 10 * WHOLE < branch.fraction < 1 - 10 * WHOLE:
            found += 1
    return found


@kernel
def list_counts(node: Node, point: FractionalPoint, candidates: Array) -> int:
    """Write the splits of fractional counts, and return how many.

    If all counts are whole, it writes one step towards the node that has only those counts.
    """
    n = len(node.held)
    found = 0
    for count in range(COUNT * n, COUNT * n + n):
        if _on_count(candidates[found], node.limit, count, point.value[count]):
            found += 1
    if found > 0:
        return found
    for count in range(COUNT * n, COUNT * n + n):
        for offset in (-0.5, 0.5):
            if _on_count(candidates[0], node.limit, count, round(point.value[count]) + offset):
                candidates[0].goes_up = offset < 0
                return 1
    return 0


@kernel
def on_level(
    branch: Record, problem: FloatProblem, node: Node, choice: Array, master: Master, overlap: float
) -> bool:
    """Split the level's interval if the bundles that agents choose fit no one level."""
    n, m = node.allowed.shape
    low = node.limit[LOW, LEVEL * n]
    high = node.limit[HIGH, LEVEL * n]
    if problem.form != EQUITY or high - low < LEVEL_PRECISION * high + 1e-150:
        return False

    # Loads and rests count per share. First come those of each agent's average bundle.
    least_load = 1.0
    most_rest = 0.0
    mean_removed = 0.0
    for agent in range(problem.agents):
        share = problem.terms[agent].share
        load = choice[agent].load / share
        if load >= low * (1 - WHOLE):  # less is no whole choice, and no split would end it
            least_load = min(least_load, load)
        most_rest = max(most_rest, choice[agent].rest / share)
        mean_removed += (choice[agent].load - choice[agent].rest) / n
    # An average hides how far apart the bundles are that the master mixes.
    slacks = 2 * len(master.basic)
    for place in range(len(master.basic)):
        if master.basic[place] >= slacks and master.shares[place] > MAIN_SHARE:
            column = master.columns[master.basic[place]]
            holder = master.rows[column.end - 1] - m
            if holder >= problem.agents:
                continue
            share = problem.terms[holder].share
            least_load = min(least_load, column.load / share)
            most_rest = max(most_rest, column.rest / share)

    level_needed = (most_rest - problem.slack) / problem.factor
    if level_needed - least_load <= overlap * mean_removed + LEVEL_PRECISION * high:
        return False
    middle = (least_load + level_needed) / 2
    edge = LEVEL_EDGE * (high - low)
    branch.quantity = LEVEL * n
    branch.index = LEVEL * n
    branch.down = min(max(middle, low + edge), high - edge)
    # Safeguard: the two sides of the level meet.
    branch.up = branch.down
    branch.fraction = 0.5
    branch.goes_up = False
    return True


@kernel
def on_usage(branch: Record, problem: FloatProblem, node: Node, usage: Array) -> bool:
    """Split on the pair on which the agents' choices waver at the highest stake, if any do."""
    n, m = problem.cost.shape
    best_score = 0.0
    for item in range(m):
        if node.owner[item] != UNDECIDED:
            continue
        for agent in range(n):
            share = usage[agent, item]
            if node.allowed[agent, item] and SEEN_USAGE < share < 1 - WHOLE:
                wavering = min(share, 1 + SEEN_USAGE - share)
                stake = problem.weight[agent, item] + LEAST_STAKE / m
                if wavering * stake > best_score:
                    best_score = wavering * stake
                    on_pair(branch, problem, agent, item, share)
    return best_score > 0


@kernel
def on_evenest_load(
    branch: Record, problem: FloatProblem, limit: Array, loads: Array, is_tied: bool
) -> bool:
    """Split the integer load that is furthest from whole. False if no load can still vary.

    Agents with equal totals can trade load for free. So in a tie, those with few equals go first.
    """
    chosen = -1
    best_score = -np.inf
    for agent in range(len(loads)):
        if on_load(branch, problem, limit, agent, loads[agent]):
            score = min(branch.fraction, 1 - branch.fraction)
            if is_tied and problem.adds_up_loads:
                for grain in problem.grain:
                    if grain == problem.grain[agent]:
                        score -= 1
            if score > best_score:
                chosen = agent
                best_score = score
    if chosen < 0:
        return False
    return on_load(branch, problem, limit, chosen, loads[chosen])
