"""A bare depth-first search, which beats the tree's bounds on small instances.

Left alone, the items still to come go to their *natural* owners, who mind them least. Anything else
costs extra. So a partial allocation is given up if the room below the cutoff cannot pay for both of
these, even in fractions: rests fall no further than all of it can lower them, and every bundle
that is then too small is filled up.

One item is given out at each depth, the heavy ones first. A bundle is weighed in several *views*:
under envy there is one for each agent, and under equitability only that of its holder.
"""

from typing import Any, NamedTuple

import numpy as np

from chorebench.solvers.methods.kernels.compiling import (
    allocator,
    entry_point,
    inlined,
    kernel,
    record,
)
from chorebench.solvers.methods.kernels.exact import SEEN
from chorebench.solvers.methods.kernels.incumbent import Incumbent, offer
from chorebench.solvers.methods.kernels.problem import (
    EQUITY,
    HEAVIEST,
    NO_REMOVAL,
    NOTHING,
    OTHERS_ENVY,
    OWN_ENVY,
    Array,
    FloatProblem,
    Record,
    with_item,
)
from chorebench.solvers.methods.kernels.rounding import above, below, load_needed
from chorebench.solvers.methods.kernels.running import CALL, unpack

# The decision at one depth.
STEP = record(
    agent=np.int64,  # who has the item, or NOT_GIVEN
    extra=float,  # the extra cost of all earlier decisions
)
NOT_GIVEN = -1

# Giving an item to another agent than its natural owner, as one viewer weighs it.
CHANGE = record(
    depth=np.int64,  # of the item, or END_OF_LIST
    weight=float,
    extra=float,
    rate=float,  # the extra cost per weight
)
END_OF_LIST = -1

# The first pass may cost a tenth of an item more than the cheapest allocation. A pass's work
# grows steeply with that width, so the width grows slowly.
FIRST_WIDTH = 0.1
WIDENING = 1.6


class Outlook(NamedTuple):
    """What is known in advance of the items from each depth on."""

    item: Array  # [depth]
    extra: Array  # [depth, agent]: her cost less the item's least; infinite if it is forbidden
    natural: Array  # [depth, holder, view]: the weight of her natural items from that depth on
    heaviest: Array  # [depth, holder]: the heaviest of them
    fillers: Array  # [holder, view, k]: changes that give her an item, in rising order of rate
    shed: Array  # [holder, k]: changes that take a natural item from her, in the same order
    cheapest: float  # the cost if every item goes to its natural owner


class PartialAllocation(NamedTuple):
    steps: Array  # [depth]
    seen: Array  # [holder, view]
    before: Array  # [depth, view]: the bundle that has grown there, as it was
    counts: Array  # of each agent's items
    rests: Array  # [viewer]: the least rest per share that she can come to complain of


@entry_point(CALL)
def bare_search(call: Any) -> bool:
    """True if it has ended within the budget: the call then has the optimum, or none is fair."""
    problem, best, control = unpack(call)
    n, m = problem.cost.shape
    views = 1 if problem.form == EQUITY else n
    outlook = _new_outlook(problem, views)
    partial = PartialAllocation(
        steps=np.empty(m, STEP),
        seen=np.empty((n, views), SEEN),
        before=np.empty((m, views), SEEN),
        counts=np.empty(n),
        rests=np.empty(n),
    )
    width = FIRST_WIDTH / m
    while control.work <= control.budget and not control.stop:
        best.costs.cutoff = min(outlook.cheapest + width, best.costs.to_beat)
        has_ended = _pass(problem, best, outlook, partial, control)
        if has_ended and best.costs.cutoff >= best.costs.to_beat:
            return True
        width *= WIDENING
    return False


@allocator
def _new_outlook(problem: FloatProblem, views: int) -> Outlook:
    cost = problem.cost
    n, m = cost.shape
    natural_owner = np.empty(m, np.int64)
    least_cost = np.empty(m)
    cheapest = 0.0
    for item in range(m):
        natural_owner[item] = 0
        least_cost[item] = np.inf
        for agent in range(n):
            if problem.allowed[agent, item] and cost[agent, item] < least_cost[item]:
                natural_owner[item] = agent
                least_cost[item] = cost[agent, item]
        cheapest += least_cost[item]

    outlook = Outlook(
        item=np.empty(m, np.int64),
        extra=np.empty((m, n)),
        natural=np.empty((m + 1, n, views)),
        heaviest=np.empty((m + 1, n)),
        fillers=np.empty((n, views, m + 1), CHANGE),
        shed=np.empty((n, m + 1), CHANGE),
        cheapest=cheapest,
    )
    _sort_heavy_first(problem.weight, natural_owner, outlook.item)
    for depth in range(m):
        item = outlook.item[depth]
        for agent in range(n):
            if problem.allowed[agent, item]:
                outlook.extra[depth, agent] = cost[agent, item] - least_cost[item]
            else:
                outlook.extra[depth, agent] = np.inf
    for holder in range(n):
        _list_items_to_shed(problem.weight[holder], outlook, natural_owner, holder)
        for view in range(views):
            viewer = view if views > 1 else holder
            _list_fillers(problem.weight[viewer], outlook, natural_owner, holder, view)
    return outlook


@kernel
def _sort_heavy_first(weight: Array, natural_owner: Array, items: Array) -> None:
    """Sort the items by insertion, each at its weight to its natural owner."""
    for item in range(len(items)):
        at = item
        while at > 0:
            earlier = items[at - 1]
            if weight[natural_owner[earlier], earlier] >= weight[natural_owner[item], item]:
                break
            items[at] = earlier
            at -= 1
        items[at] = item


@kernel
def _list_items_to_shed(
    weights: Array, outlook: Outlook, natural_owner: Array, holder: int
) -> None:
    """Fill in the holder's `shed` and `heaviest`. An item would go to the next cheapest agent."""
    m, n = outlook.extra.shape
    shed = outlook.shed[holder]
    shed[0].depth = END_OF_LIST
    count = 0
    heaviest = 0.0
    outlook.heaviest[m, holder] = heaviest
    for depth in range(m - 1, -1, -1):
        item = outlook.item[depth]
        if natural_owner[item] == holder and weights[item] > 0:
            heaviest = max(heaviest, weights[item])
            extra = np.inf
            for other in range(n):
                if other != holder:
                    extra = min(extra, outlook.extra[depth, other])
            if extra < np.inf:
                _insert_change(shed, count, depth, weights[item], extra)
                count += 1
        outlook.heaviest[depth, holder] = heaviest


@kernel
def _list_fillers(
    weights: Array, outlook: Outlook, natural_owner: Array, holder: int, view: int
) -> None:
    """Fill in the holder's `fillers` and `natural`, in the view that has these weights."""
    m = len(outlook.item)
    fillers = outlook.fillers[holder, view]
    fillers[0].depth = END_OF_LIST
    count = 0
    natural = 0.0
    outlook.natural[m, holder, view] = natural
    for depth in range(m - 1, -1, -1):
        item = outlook.item[depth]
        extra = outlook.extra[depth, holder]
        if natural_owner[item] == holder:
            natural += weights[item]
        elif weights[item] > 0 and extra < np.inf:
            _insert_change(fillers, count, depth, weights[item], extra)
            count += 1
        outlook.natural[depth, holder, view] = natural


@kernel
def _insert_change(changes: Array, count: int, depth: int, weight: float, extra: float) -> None:
    """Add one to a list of so many changes, which stays in rising order of rate."""
    rate = extra / weight
    changes[count + 1].depth = END_OF_LIST
    at = count
    while at > 0 and changes[at - 1].rate > rate:
        changes[at] = changes[at - 1]
        at -= 1
    change = changes[at]
    change.depth = depth
    change.weight = weight
    change.extra = extra
    change.rate = rate


@kernel
def _pass(
    problem: FloatProblem,
    best: Incumbent,
    outlook: Outlook,
    partial: PartialAllocation,
    control: Record,
) -> bool:
    """Offer every allocation that may be fair within the cutoff. False if the budget ends first."""
    n, m = problem.cost.shape
    steps = partial.steps
    views = partial.seen.shape[1]
    for holder in range(n):
        partial.counts[holder] = 0.0
        for seen in partial.seen[holder]:
            seen.load = 0.0
            seen.rest = 0.0
            seen.removed = NOTHING
    depth = 0
    steps[0].agent = NOT_GIVEN
    steps[0].extra = 0.0
    while depth >= 0 and control.work <= control.budget and not control.stop:
        step = steps[depth]
        if step.agent != NOT_GIVEN:
            _take_back(partial, depth)
        room = best.costs.cutoff + 4 * n * problem.margin - outlook.cheapest - step.extra

        agent = step.agent + 1
        while agent < n:
            is_too_costly = outlook.extra[depth, agent] > room
            if not is_too_costly and partial.counts[agent] < problem.terms[agent].most:
                break
            agent += 1
        if agent == n:
            depth -= 1
            continue

        control.work += 20 + n * (8 + 2 * views)
        control.nodes += 1
        item = outlook.item[depth]
        best.trial[item] = agent
        _give(problem, partial, depth, item, agent)
        extra = outlook.extra[depth, agent]
        if not _can_pay(problem, outlook, partial, depth + 1, room - extra):
            continue
        if depth == m - 1:
            control.work += 5 * n * m
            offer(problem, best)
        else:
            depth += 1
            steps[depth].agent = NOT_GIVEN
            steps[depth].extra = step.extra + extra
    return depth < 0


@inlined
def _give(
    problem: FloatProblem, partial: PartialAllocation, depth: int, item: int, agent: int
) -> None:
    views = partial.seen.shape[1]
    partial.steps[depth].agent = agent
    partial.counts[agent] += 1
    for view in range(views):
        seen = partial.seen[agent, view]
        partial.before[depth, view] = seen
        viewer = view if views > 1 else agent
        weight = problem.weight[viewer, item]
        seen.load += weight
        seen.rest, seen.removed = with_item(seen.rest, seen.removed, weight, problem.removal)


@inlined
def _take_back(partial: PartialAllocation, depth: int) -> None:
    agent = partial.steps[depth].agent
    partial.counts[agent] -= 1
    for view in range(partial.seen.shape[1]):
        partial.seen[agent, view] = partial.before[depth, view]


@inlined
def _can_pay(
    problem: FloatProblem, outlook: Outlook, partial: PartialAllocation, depth: int, room: float
) -> bool:
    """Whether the items from this depth on might make the allocation fair, within the room."""
    n, views = partial.seen.shape
    margin = problem.margin
    level = _find_least_rests(problem, outlook, partial, depth, room)
    room_left = room
    for holder in range(n):
        # Her bundle must be large enough in each view that counts, and one filling may serve all.
        viewers = range(n) if problem.form == OWN_ENVY else range(holder, holder + 1)
        dearest = 0.0
        for viewer in viewers:
            view = viewer if views > 1 else 0
            rest = level if problem.form == EQUITY else partial.rests[viewer]
            load = partial.seen[holder, view].load + outlook.natural[depth, holder, view]
            needed = load_needed(below(rest, margin), problem.factor, problem.slack, margin)
            # Safeguard: what a bundle lacks is rounded down.
            lack = below(needed * problem.terms[holder].share, margin) - above(load, margin)
            if lack > 0:
                filling = _cost_of_filling(outlook.fillers[holder, view], depth, lack, room_left)
                dearest = max(dearest, filling)
        room_left -= dearest
        if room_left < 0:
            return False
    return True


@inlined
def _find_least_rests(
    problem: FloatProblem, outlook: Outlook, partial: PartialAllocation, depth: int, room: float
) -> float:
    """Fill in ``partial.rests``. Under equitability only the largest counts, which is returned."""
    terms = problem.terms
    rests = partial.rests
    level = 0.0
    for agent in range(len(rests)):
        if problem.form == OTHERS_ENVY:
            largest = 0.0
            for holder in range(len(rests)):
                largest = max(largest, partial.seen[holder, agent].rest / terms[holder].share)
            rests[agent] = largest
        else:
            share = terms[agent].share
            enough = level * share if problem.form == EQUITY else 0.0
            rest = _least_rest(problem, outlook, partial, agent, depth, room, enough)
            rests[agent] = rest / share
            level = max(level, rests[agent])
    return level


@kernel
def _least_rest(
    problem: FloatProblem,
    outlook: Outlook,
    partial: PartialAllocation,
    agent: int,
    depth: int,
    room: float,
    enough: float,
) -> float:
    """A lower bound on her final rest, if all the room goes into shedding her natural items.

    A bound of ``enough`` or less is of no use to the caller, and her present rest stands in for it.
    """
    view = agent if partial.seen.shape[1] > 1 else 0
    seen = partial.seen[agent, view]
    natural = outlook.natural[depth, agent, view]
    heaviest = outlook.heaviest[depth, agent]
    # This much of the weight to come may go into her removed item, and not into her rest.
    spared = 0.0
    if seen.removed == NOTHING:
        if problem.removal != NO_REMOVAL:
            spared = heaviest
    elif problem.removal == HEAVIEST:
        spared = max(heaviest - seen.removed, 0.0)
    # Safeguard: the least rest allows for the item that is removed.
    rest = seen.rest + natural - spared - 4 * problem.margin * (seen.load + natural)

    enough = max(enough, seen.rest)
    room_left = room
    for change in outlook.shed[agent]:
        if change.depth == END_OF_LIST or rest <= enough:
            break
        if change.depth >= depth and change.extra <= room:
            if change.extra > room_left:
                rest -= room_left / change.rate
                break
            rest -= change.weight
            room_left -= change.extra
    return rest if rest > enough else seen.rest


@kernel
def _cost_of_filling(fillers: Array, depth: int, lack: float, room: float) -> float:
    """The fractional knapsack bound on what that weight costs. It may be infinite past the room."""
    cost = 0.0
    for filler in fillers:
        if filler.depth == END_OF_LIST or cost > room:
            break
        if filler.depth >= depth and filler.extra <= room:
            if filler.weight >= lack:
                return cost + lack * filler.rate
            cost += filler.extra
            lack -= filler.weight
    return np.inf
