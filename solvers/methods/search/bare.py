"""A bare depth-first search, which beats the tree's bounds on small instances.

A partial allocation is given up if the room below the cutoff cannot pay for both of these, even in
fractions: rests fall no further than all of it can lower them, and every bundle that is then too
small is filled up. `outlook.py` has what that takes.

A bundle is weighed in several *views*: under envy there is one for each agent, and under
equitability only that of its holder.
"""

from typing import Any, NamedTuple

import numpy as np

from chorebench.solvers.methods.kernels.compiling import (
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
from chorebench.solvers.methods.search.outlook import END_OF_LIST, Outlook, look_ahead, new_outlook

# The decision at one depth.
STEP = record(
    agent=np.int64,  # who has the item, or NOT_GIVEN
    extra=float,  # the extra cost of all earlier decisions
)
NOT_GIVEN = -1

# The first pass may cost a fiftieth of an item more than the cheapest allocation. A pass's work
# grows steeply with that width, so the width grows slowly.
FIRST_WIDTH = 0.02
WIDENING = 1.35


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
    outlook = new_outlook(problem, views)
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
    doubt = 4 * n * problem.margin
    look_ahead(problem, outlook, best.costs.cutoff + doubt - outlook.cheapest)
    control.work += m * n * (2 + views)
    depth = 0
    steps[0].agent = NOT_GIVEN
    steps[0].extra = 0.0
    while depth >= 0 and control.work <= control.budget and not control.stop:
        step = steps[depth]
        if step.agent != NOT_GIVEN:
            _take_back(partial, depth)
        room = best.costs.cutoff + doubt - outlook.cheapest - step.extra
        entry = outlook.at[depth]
        extras = outlook.extra[entry.item]
        has_a_choice = entry.least_extra <= room
        agent = step.agent + 1
        if not has_a_choice:
            agent = entry.owner if agent <= entry.owner else n
        while agent < n:
            if extras[agent] <= room and partial.counts[agent] < problem.terms[agent].most:
                break
            agent += 1
        if agent == n:
            depth -= 1
            continue

        control.work += 10 + 2 * views
        best.trial[entry.item] = agent
        _give(problem, partial, depth, entry.item, agent)
        extra = extras[agent]
        if has_a_choice or depth == m - 1:  # Otherwise the outlook has foreseen this step.
            control.work += 20 + n * (8 + 2 * views)
            control.nodes += 1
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
    # By so much her removed item may grow, and so take weight that would go into her rest.
    spared = 0.0
    if problem.removal == HEAVIEST:
        spared = max(heaviest - max(seen.removed, 0.0), 0.0)
    elif problem.removal != NO_REMOVAL:
        lightest = _lightest_kept(outlook.light_first[agent], depth, room)
        if seen.removed == NOTHING:
            spared = min(lightest, heaviest)
        else:
            spared = min(lightest - seen.removed, 0.0)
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
def _lightest_kept(light_first: Array, depth: int, room: float) -> float:
    """She keeps a natural item that weighs at most this, since the room cannot pay for all such."""
    for change in light_first:
        if change.depth < depth:  # The lighter an item is, the deeper it comes.
            break
        room -= change.extra
        # Safeguard: an item is kept only if the room cannot pay for it and all lighter ones.
        if room < 0:
            return float(change.weight)
    return np.inf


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
