"""A node of the search tree: which pairs of an agent and an item it allows, and some limits.

The limits are on *quantities*: every agent's load, rest and number of items, and the level, which
is the least load per share. Quantity q of agent i has the index ``q * n + i``, and the level has
``LEVEL * n``.
"""

from typing import NamedTuple

import numpy as np

from chorebench.solvers.methods.kernels.compiling import allocator, kernel, record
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
)
from chorebench.solvers.methods.kernels.rounding import above, below

FREE = -1  # as an item's owner: several agents are allowed
NOBODY = -2

# What an agent holds for certain, and the most load and items that she could still come to hold.
HELD = record(
    cost=float,
    load=float,
    rest=float,
    removed=float,
    count=float,
    reach=float,
    reach_count=float,
)


class Node(NamedTuple):
    allowed: Array  # [agent, item]
    owner: Array  # [item]
    limit: Array  # [LOW or HIGH, quantity]
    held: Array  # [agent]
    trail: Array  # the forbidden pairs in order, to undo them
    forbidden: Array  # one number: how many there are
    twin_agent: Array  # the previous equal agent, or -1
    twin_item: Array
    seen: Array  # [holder]: what she holds for certain, as one viewer sees it
    in_groups: GroupCounts  # of the items that are held for certain
    in_reach: GroupCounts  # of all that are allowed


@allocator
def new_node(problem: FloatProblem, allowed: Array, twin_agent: Array, twin_item: Array) -> Node:
    """The root. `propagate` fills in the owners and what is held."""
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
    return Node(
        allowed=allowed,
        owner=np.empty(m, np.int64),
        limit=limit,
        held=np.empty(n, HELD),
        trail=np.empty(n * m, np.int64),
        forbidden=np.zeros(1, np.int64),
        twin_agent=twin_agent,
        twin_item=twin_item,
        seen=np.empty(n, SEEN),
        in_groups=new_group_counts(problem),
        in_reach=new_group_counts(problem),
    )


@kernel
def forbid(node: Node, agent: int, item: int) -> None:
    if node.allowed[agent, item]:
        node.allowed[agent, item] = False
        node.trail[node.forbidden[0]] = agent << 32 | item
        node.forbidden[0] += 1


@kernel
def assign(node: Node, agent: int, item: int) -> None:
    for other in range(len(node.allowed)):
        if other != agent:
            forbid(node, other, item)


@kernel
def undo(node: Node, forbidden: int) -> None:
    """Allow again all but the first so many forbidden pairs."""
    for pair in node.trail[forbidden : node.forbidden[0]]:
        node.allowed[pair >> 32, pair & 0xFFFFFFFF] = True
    node.forbidden[0] = forbidden
