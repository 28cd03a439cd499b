"""A node of the search tree: which pairs of an agent and an item it allows, and some limits.

The limits are on *quantities*: every agent's load, rest and number of items, and the level, which
is the least load per share. They lie in one flat array, with a block of n entries for each of
`LOAD` (which is 0), `REST` and `COUNT`. So agent i's rest has the index ``REST * n + i``, and her
load the index i. The level comes last, at ``LEVEL * n``.

A search has one `Node`, which it changes in place. It goes down by forbidding pairs, and comes back
by undoing them.
"""

from typing import NamedTuple

import numpy as np

from chorebench.solvers.methods.kernels.compiling import allocator, kernel, record
from chorebench.solvers.methods.kernels.efficiency import new_rate_limits
from chorebench.solvers.methods.kernels.exact import SEEN
from chorebench.solvers.methods.kernels.groups import GroupCounts, new_group_counts
from chorebench.solvers.methods.kernels.problem import (
    COUNT,
    HIGH,
    LEVEL,
    LOW,
    REST,
    Array,
    FloatProblem,
    padded,
)
from chorebench.solvers.methods.kernels.rounding import above, below

UNDECIDED = -1  # as an item's owner: several agents are allowed
NOBODY = -2  # as an item's owner: no agent is allowed, so the node is infeasible

# The first five fields describe the items that an agent holds for certain; `removed` is the weight
# of the one that the criterion sets aside. The last two are the load and the number of all items
# that she is still allowed, held or not.
HELD = record(
    cost=float,
    load=float,
    rest=float,
    removed=float,
    count=float,
    allowed_load=float,
    allowed_count=float,
)


class Node(NamedTuple):
    allowed: Array  # [agent, item]
    owner: Array  # [item]: the one agent who is allowed, or UNDECIDED or NOBODY
    limit: Array  # [LOW or HIGH, quantity]
    held: Array  # [agent]: a `HELD`
    trail: Array  # the forbidden pairs in order, each packed as `agent << 32 | item`
    trail_length: Array  # in an array of one so that a kernel can change it
    twin_agent: Array  # the previous equal agent, or -1
    twin_item: Array  # the previous equal item, or -1
    seen: Array  # [holder]: scratch space for her certain items, by one envious agent's weights
    weight_by_item: Array  # [item, viewer], for weighing a bundle in all views at once
    seen_allowed: Array  # [viewer]: scratch space for the weight of all that one agent may get
    held_per_group: GroupCounts  # how many items of each group an agent holds for certain
    allowed_per_group: GroupCounts  # how many of each group she is still allowed
    rate_limits: Array  # room for `efficiency`


@allocator
def new_node(problem: FloatProblem, allowed: Array, twin_agent: Array, twin_item: Array) -> Node:
    """Make the root. `propagate` fills in the owners and what is held."""
    n, m = problem.cost.shape
    margin = problem.margin
    limit = np.zeros((2, LEVEL * n + 1))
    limit[HIGH, LEVEL * n] = 1.0
    for agent in range(n):
        terms = problem.terms[agent]
        limit[LOW, agent] = max(below(terms.least_load, margin), 0.0)
        # Safeguard: a cap on a load is rounded up.
        limit[HIGH, agent] = min(above(terms.most_load, margin), 1.0)
        # Safeguard: a cap on a rest is rounded up.
        limit[HIGH, REST * n + agent] = min(above(terms.most_rest, margin), 1.0)
        limit[LOW, COUNT * n + agent] = terms.fewest
        limit[HIGH, COUNT * n + agent] = terms.most
    weight_by_item = np.zeros((m, padded(n)))
    for agent in range(n):
        for item in range(m):
            weight_by_item[item, agent] = problem.weight[agent, item]
    return Node(
        allowed=allowed,
        owner=np.empty(m, np.int64),
        limit=limit,
        held=np.empty(n, HELD),
        trail=np.empty(n * m, np.int64),
        trail_length=np.zeros(1, np.int64),
        twin_agent=twin_agent,
        twin_item=twin_item,
        seen=np.empty(n, SEEN),
        weight_by_item=weight_by_item,
        seen_allowed=np.empty(padded(n)),
        held_per_group=new_group_counts(problem),
        allowed_per_group=new_group_counts(problem),
        rate_limits=new_rate_limits(problem),
    )


@kernel
def forbid(node: Node, agent: int, item: int) -> None:
    if node.allowed[agent, item]:
        node.allowed[agent, item] = False
        node.trail[node.trail_length[0]] = agent << 32 | item
        node.trail_length[0] += 1


@kernel
def assign(node: Node, agent: int, item: int) -> None:
    for other in range(len(node.allowed)):
        if other != agent:
            forbid(node, other, item)


@kernel
def undo(node: Node, trail_length: int) -> None:
    """Shorten the trail to the length ``forbidden``, and allow the pairs that it loses again."""
    for pair in node.trail[trail_length : node.trail_length[0]]:
        node.allowed[pair >> 32, pair & 0xFFFFFFFF] = True
    node.trail_length[0] = trail_length
