"""What the bare search knows in advance of the items that are still to come.

Left alone, an item goes to its *natural* owner, who minds it least. Anything else costs extra. An
outlook is for one pass, and lists only the changes that its room below the cutoff can pay for.
"""

from typing import NamedTuple

import numpy as np

from chorebench.solvers.methods.kernels.compiling import allocator, inlined, kernel, record
from chorebench.solvers.methods.kernels.problem import LIGHTEST, Array, FloatProblem, Record

ITEM = record(
    item=np.int64,
    owner=np.int64,  # the natural one
    weight=float,  # to her
    least_cost=float,
    least_extra=float,  # of any other agent
)

# Giving an item to another agent than its natural owner, as one viewer weighs it.
CHANGE = record(
    depth=np.int64,  # of the item, or END_OF_LIST
    weight=float,
    extra=float,
    rate=float,  # the extra cost per weight
)
END_OF_LIST = -1


class Outlook(NamedTuple):
    """One item is given out at each depth: first those that cannot move, then the heavy ones."""

    heavy_first: Array  # all items
    at: Array  # [depth]: its item
    extra: Array  # [item, agent]: her cost less the item's least; infinite if it is forbidden
    natural: Array  # [depth, holder, view]: the weight of her natural items from that depth on
    heaviest: Array  # [depth, holder]: the heaviest of them
    fillers: Array  # [holder, view, k]: changes that give her an item, in rising order of rate
    shed: Array  # [holder, k]: changes that take a natural item from her, in the same order
    light_first: Array  # [holder, k]: the same, for each item that she might remove, by weight
    cheapest: float  # the cost if every item goes to its natural owner


@allocator
def new_outlook(problem: FloatProblem, views: int) -> Outlook:
    n, m = problem.cost.shape
    heavy_first = np.empty(m + 1, ITEM)  # The last place is spare.
    extra = np.empty((m, n))
    cheapest = 0.0
    for item in range(m):
        entry = heavy_first[m]
        _describe(problem, item, entry, extra[item])
        cheapest += entry.least_cost
        place = item
        while place > 0 and heavy_first[place - 1].weight < entry.weight:
            heavy_first[place] = heavy_first[place - 1]
            place -= 1
        heavy_first[place] = entry
    return Outlook(
        heavy_first=heavy_first[:m],
        at=np.empty(m, ITEM),
        extra=extra,
        natural=np.empty((m + 1, n, views)),
        heaviest=np.empty((m + 1, n)),
        fillers=np.empty((n, views, m + 1), CHANGE),
        shed=np.empty((n, m + 1), CHANGE),
        light_first=np.empty((n, m + 1), CHANGE),
        cheapest=cheapest,
    )


@inlined
def _describe(problem: FloatProblem, item: int, entry: Record, extra: Array) -> None:
    entry.item = item
    entry.owner = 0
    entry.least_cost = np.inf
    for agent in range(len(extra)):
        if problem.allowed[agent, item] and problem.cost[agent, item] < entry.least_cost:
            entry.owner = agent
            entry.least_cost = problem.cost[agent, item]
    entry.weight = problem.weight[entry.owner, item]
    entry.least_extra = np.inf
    for agent in range(len(extra)):
        extra[agent] = np.inf
        if problem.allowed[agent, item]:
            extra[agent] = problem.cost[agent, item] - entry.least_cost
        if agent != entry.owner:
            entry.least_extra = min(entry.least_extra, extra[agent])


@kernel
def look_ahead(problem: FloatProblem, outlook: Outlook, room: float) -> None:
    """Order the items for a pass with this room, and fill in all that is known after each."""
    m, n = outlook.extra.shape
    views = outlook.natural.shape[2]
    fixed = 0
    for entry in outlook.heavy_first:
        if entry.least_extra > room:
            outlook.at[fixed] = entry
            fixed += 1
    depth = fixed
    for entry in outlook.heavy_first:
        if not entry.least_extra > room:
            outlook.at[depth] = entry
            depth += 1

    for holder in range(n):
        outlook.shed[holder, 0].depth = END_OF_LIST
        outlook.light_first[holder, 0].depth = END_OF_LIST
        outlook.heaviest[m, holder] = 0.0
        for view in range(views):
            outlook.fillers[holder, view, 0].depth = END_OF_LIST
            outlook.natural[m, holder, view] = 0.0
    for depth in range(m - 1, fixed - 1, -1):
        _note_item(problem, outlook, depth, room)


@inlined
def _note_item(problem: FloatProblem, outlook: Outlook, depth: int, room: float) -> None:
    """All deeper items have been noted."""
    _, n, views = outlook.natural.shape
    entry = outlook.at[depth]
    for holder in range(n):
        outlook.heaviest[depth, holder] = outlook.heaviest[depth + 1, holder]
        for view in range(views):
            outlook.natural[depth, holder, view] = outlook.natural[depth + 1, holder, view]
        extra = outlook.extra[entry.item, holder]
        if extra > room:
            continue
        for view in range(views):
            weight = problem.weight[view if views > 1 else holder, entry.item]
            if holder == entry.owner:
                outlook.natural[depth, holder, view] += weight
            elif weight > 0:
                _insert(outlook.fillers[holder, view], depth, weight, extra, extra / weight)
    owner = entry.owner
    outlook.heaviest[depth, owner] = max(outlook.heaviest[depth, owner], entry.weight)
    if entry.weight > 0:
        rate = entry.least_extra / entry.weight
        _insert(outlook.shed[owner], depth, entry.weight, entry.least_extra, rate)
    # Safeguard: an item that weighs nothing limits the removed one only if it may be removed.
    if entry.weight > 0 or problem.removal == LIGHTEST:
        _insert(outlook.light_first[owner], depth, entry.weight, entry.least_extra, entry.weight)


@kernel
def _insert(changes: Array, depth: int, weight: float, extra: float, rate: float) -> None:
    """Add one to a list of changes, which stays in rising order of rate."""
    at = 0
    while changes[at].depth != END_OF_LIST:
        at += 1
    changes[at + 1].depth = END_OF_LIST
    while at > 0 and changes[at - 1].rate > rate:
        changes[at] = changes[at - 1]
        at -= 1
    change = changes[at]
    change.depth = depth
    change.weight = weight
    change.extra = extra
    change.rate = rate
