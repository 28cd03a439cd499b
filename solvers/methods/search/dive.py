"""A bare depth-first search, which beats the tree's bounds on small instances.

Left alone, the items still to come go to their *natural* owners, who mind them least. Anything else
costs extra. So a partial allocation is given up if the room below the cutoff cannot pay for both of
these, even in fractions: rests fall no further than all of it can lower them, and every bundle
that is then too small is filled up.
"""

from typing import Any, NamedTuple

import numpy as np

from chorebench.solvers.methods.kernels.compiling import allocator, entry_point, kernel, record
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

# At each depth: who has the item, and the extra cost before it.
STEP = record(agent=np.int64, extra=float)
# Giving an item to another than its natural owner, as one viewer weighs it.
CHANGE = record(depth=np.int64, weight=float, extra=float, rate=float)

# The first pass may cost a tenth of an item more than the cheapest allocation. A pass's work
# grows steeply with that width, so the width grows slowly.
FIRST_WIDTH, WIDENING = 0.1, 1.6


class Outlook(NamedTuple):
    """Items by depth, the heavy ones first. A *view* is a holder's own, or under envy anyone's."""

    item: Array
    extra: Array  # [depth, agent]: her cost less the item's least
    natural: Array  # [depth, holder, view]: the weight of her natural items from that depth on
    heaviest: Array  # [depth, holder]: the heaviest of them
    fillers: Array  # [holder, view, k]: what she might get besides, the cheapest per weight first
    shed: Array  # [holder, k]: her natural items, likewise
    cheapest: float


class Path(NamedTuple):
    steps: Array
    seen: Array  # [holder, view]
    before: Array  # [depth, view]: the bundle that has grown there, as it was
    counts: Array
    rests: Array  # the least that each can come to, per share


@entry_point(CALL)
def dive(call: Any) -> bool:
    """True if it has ended within the budget: the call then has the optimum, or none is fair."""
    problem, best, control = unpack(call)
    n, m = problem.cost.shape
    views = 1 if problem.form == EQUITY else n
    outlook, width = _new_outlook(problem, views), FIRST_WIDTH / m
    seen, before = np.empty((n, views), SEEN), np.empty((m, views), SEEN)
    path = Path(np.empty(m, STEP), seen, before, np.empty(n), np.empty(n))
    while control.work <= control.budget and not control.stop:
        best.costs.cutoff = min(outlook.cheapest + width, best.costs.to_beat)
        ended = _pass(problem, best, outlook, path, control)
        if ended and best.costs.cutoff >= best.costs.to_beat:
            return True
        width *= WIDENING
    return False


@kernel
def _insert(
    changes: Array, count: int, depth: int, weight: float, extra: float, rate: float
) -> int:
    """Keep them in order of rate, up to one of depth -1. Returns how many there are now."""
    at, changes[count + 1].depth = count, -1
    while at > 0 and changes[at - 1].rate > rate:
        changes[at] = changes[at - 1]
        at -= 1
    changes[at].depth, changes[at].weight, changes[at].extra, changes[at].rate = (
        depth,
        weight,
        extra,
        rate,
    )
    return count + 1


@allocator
def _new_outlook(problem: FloatProblem, views: int) -> Outlook:
    cost, weight, allowed, (n, m) = (
        problem.cost,
        problem.weight,
        problem.allowed,
        problem.cost.shape,
    )
    order, owner, cheapest = np.empty(m + 1, CHANGE), np.empty(m, np.int64), 0.0
    for o in range(m):
        owner[o], least = 0, np.inf
        for agent in range(n):
            if allowed[agent, o] and cost[agent, o] < least:
                owner[o], least = agent, cost[agent, o]
        cheapest += least
        _insert(order, o, o, 0.0, least, -weight[owner[o], o])
    outlook = Outlook(
        np.empty(m, np.int64),
        np.empty((m, n)),
        np.empty((m + 1, n, views)),
        np.empty((m + 1, n)),
        np.empty((n, views, m + 1), CHANGE),
        np.empty((n, m + 1), CHANGE),
        cheapest,
    )
    for depth in range(m):
        o = outlook.item[depth] = order[depth].depth
        for agent in range(n):
            outlook.extra[depth, agent] = (
                cost[agent, o] - order[depth].extra if allowed[agent, o] else np.inf
            )
    for holder in range(n):
        _list_changes(problem, outlook, owner, holder)
    return outlook


@kernel
def _list_changes(
    problem: FloatProblem, outlook: Outlook, natural_owner: Array, holder: int
) -> None:
    (n, m), views, count = problem.cost.shape, outlook.fillers.shape[1], 0
    outlook.heaviest[m, holder], outlook.shed[holder, 0].depth = 0.0, -1
    for depth in range(m - 1, -1, -1):
        item, regret = outlook.item[depth], np.inf
        weight = problem.weight[holder, item] * (natural_owner[item] == holder)
        outlook.heaviest[depth, holder] = max(outlook.heaviest[depth + 1, holder], weight)
        for other in range(n * (weight > 0)):
            regret = regret if other == holder else min(regret, outlook.extra[depth, other])
        if regret < np.inf:
            count = _insert(outlook.shed[holder], count, depth, weight, regret, regret / weight)
    for view in range(views):
        weights, fillers = (
            problem.weight[view if views > 1 else holder],
            outlook.fillers[holder, view],
        )
        outlook.natural[m, holder, view], fillers[0].depth, count = 0.0, -1, 0
        for depth in range(m - 1, -1, -1):
            weight, extra = weights[outlook.item[depth]], outlook.extra[depth, holder]
            is_natural = natural_owner[outlook.item[depth]] == holder
            outlook.natural[depth, holder, view] = (
                outlook.natural[depth + 1, holder, view] + weight * is_natural
            )
            if weight > 0 and extra < np.inf and not is_natural:
                count = _insert(fillers, count, depth, weight, extra, extra / weight)


@kernel
def _pass(
    problem: FloatProblem, best: Incumbent, outlook: Outlook, path: Path, control: Record
) -> bool:
    n, m = problem.cost.shape
    steps = path.steps
    views = path.seen.shape[1]
    for holder in range(n):
        path.counts[holder] = 0.0
        for seen in path.seen[holder]:
            seen.load, seen.rest, seen.removed = 0.0, 0.0, NOTHING
    depth, steps[0].agent, steps[0].extra = 0, -1, 0.0
    while depth >= 0 and control.work <= control.budget and not control.stop:
        step, item = steps[depth], outlook.item[depth]
        if step.agent >= 0:
            path.counts[step.agent] -= 1
            for view in range(views):
                path.seen[step.agent, view] = path.before[depth, view]
        room = best.costs.cutoff + 4 * n * problem.margin - outlook.cheapest - step.extra
        agent = step.agent + 1
        while agent < n and (
            outlook.extra[depth, agent] > room or path.counts[agent] >= problem.terms[agent].most
        ):
            agent += 1
        if agent == n:
            depth -= 1
            continue
        control.work += 20 + n * (8 + 2 * views)
        control.nodes += 1
        step.agent, extra = agent, outlook.extra[depth, agent]
        best.trial[item], path.counts[agent] = agent, path.counts[agent] + 1
        for view in range(views):
            path.before[depth, view] = seen = path.seen[agent, view]
            weight = problem.weight[view if views > 1 else agent, item]
            seen.load += weight
            seen.rest, seen.removed = with_item(seen.rest, seen.removed, weight, problem.removal)
        if not _can_pay(problem, outlook, path, depth + 1, room - extra):
            continue
        if depth == m - 1:
            control.work += 5 * n * m
            offer(problem, best)
        else:
            depth += 1
            steps[depth].agent, steps[depth].extra = -1, step.extra + extra
    return depth < 0


@kernel
def _can_pay(problem: FloatProblem, outlook: Outlook, path: Path, depth: int, room: float) -> bool:
    """Whether the items from this depth on might make it fair, within the room."""
    n, views = path.seen.shape
    terms = problem.terms
    form = problem.form
    margin = problem.margin
    level = 0.0
    for agent in range(n):
        if form == OTHERS_ENVY:
            path.rests[agent] = 0.0
            for holder in range(n):
                path.rests[agent] = max(
                    path.rests[agent], path.seen[holder, agent].rest / terms[holder].share
                )
        else:
            enough = level * terms[agent].share * (form == EQUITY)
            path.rests[agent] = (
                _least_rest(problem, outlook, path, agent, depth, room, enough) / terms[agent].share
            )
            level = max(level, path.rests[agent])
    left = room
    for holder in range(n):
        dearest = 0.0
        for viewer in range(n) if form == OWN_ENVY else range(holder, holder + 1):
            view, rest = viewer * (views > 1), level if form == EQUITY else path.rests[viewer]
            has = above(path.seen[holder, view].load + outlook.natural[depth, holder, view], margin)
            needed = load_needed(below(rest, margin), problem.factor, problem.slack, margin)
            # Safeguard: what a bundle lacks is rounded down.
            short = below(needed * terms[holder].share, margin) - has
            if short > 0:
                dearest = max(
                    dearest, _cost_of_filling(outlook.fillers[holder, view], depth, short, left)
                )
        left -= dearest
        if left < 0:
            return False
    return True


@kernel
def _least_rest(
    problem: FloatProblem,
    outlook: Outlook,
    path: Path,
    agent: int,
    depth: int,
    room: float,
    enough: float,
) -> float:
    """If all the room goes into shedding her natural items. Below enough, her present one."""
    view = agent * (path.seen.shape[1] > 1)
    seen, natural, heaviest = (
        path.seen[agent, view],
        outlook.natural[depth, agent, view],
        outlook.heaviest[depth, agent],
    )
    spared = heaviest * (problem.removal != NO_REMOVAL)
    if seen.removed != NOTHING:
        spared = max(spared - seen.removed, 0.0) * (problem.removal == HEAVIEST)
    # Safeguard: the least rest allows for the item that is removed.
    rest = seen.rest + natural - spared - 4 * problem.margin * (seen.load + natural)
    enough, left = max(enough, seen.rest), room
    for change in outlook.shed[agent]:
        if change.depth < 0 or rest <= enough:
            break
        if change.depth >= depth and change.extra <= room:
            if change.extra > left:
                rest -= left / change.rate
                break
            rest, left = rest - change.weight, left - change.extra
    return rest if rest > enough else seen.rest


@kernel
def _cost_of_filling(fillers: Array, depth: int, short: float, room: float) -> float:
    cost = 0.0
    for filler in fillers:
        if filler.depth < 0 or cost > room:
            break
        if filler.depth >= depth and filler.extra <= room:
            if filler.weight >= short:
                return cost + short * filler.rate
            cost, short = cost + filler.extra, short - filler.weight
    return np.inf
