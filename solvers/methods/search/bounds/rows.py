"""A row of the linear relaxation. None is stored in advance: `separation` finds those that matter.

A row is ``own(A_agent) + others(A_other) + level * L``, at most
``constant + side * limit[quantity]``. With w for the ``viewer``'s weights:

- in ``own``, item o counts ``sign * min(w(o), clip) + each``, plus ``bonus`` if it is ``item``;
- in ``others``, it counts ``others_each - ratio * w(o)``.

In the row of a ``group``, its members count ``each``, and other items nothing.
"""

import numpy as np

from chorebench.solvers.methods.kernels.compiling import kernel, record
from chorebench.solvers.methods.kernels.groups import is_member, links_of_group
from chorebench.solvers.methods.kernels.problem import (
    COUNT,
    HIGH,
    LEVEL,
    LOAD,
    LOW,
    Array,
    FloatProblem,
    Record,
)

ROW = record(
    agent=np.int64,
    viewer=np.int64,
    other=np.int64,  # or NO_OTHER
    item=np.int64,
    quantity=np.int64,
    group=np.int64,  # or NO_GROUP
    sign=float,
    clip=float,
    each=float,
    bonus=float,
    level=float,
    side=float,  # positive for an upper limit, negative for a lower one, and 0 for neither
    constant=float,
    ratio=float,  # of the two agents' shares, times the condition's factor
    others_each=float,
    by_keys=float,  # of a tight row: its left side if each item's key held all of it
)
NO_OTHER = -1
NO_GROUP = -1
UNCLIPPED = 2.0  # above any weight


@kernel
def coefficient(row: Record, problem: FloatProblem, agent: int, item: int) -> float:
    if agent == row.agent:
        if row.group != NO_GROUP:
            return row.each if is_member(problem.group_links, item, row.group) else 0.0
        bonus = row.bonus if item == row.item else 0.0
        return row.sign * min(problem.weight[row.viewer, item], row.clip) + row.each + bonus
    if agent == row.other:
        return row.others_each - row.ratio * problem.weight[row.viewer, item]
    return 0.0


@kernel
def right_side(row: Record, limit: Array) -> float:
    end = HIGH if row.side > 0 else LOW
    return row.constant + row.side * limit[end, row.quantity]


@kernel
def add_multiple(row: Record, problem: FloatProblem, times: float, into: Array) -> None:
    """Add a multiple of the row's coefficients to a table over agents and items."""
    own = into[row.agent]
    each = times * row.each
    if row.group != NO_GROUP:
        for link in links_of_group(problem.group_links, len(own), row.group):
            own[problem.group_links[link]] += each
        return
    weights = problem.weight[row.viewer]
    sign = times * row.sign
    clip = row.clip
    for item in range(len(own)):
        own[item] += sign * min(weights[item], clip) + each
    own[row.item] += times * row.bonus
    if row.other != NO_OTHER:
        other = into[row.other]
        ratio = times * row.ratio
        others_each = times * row.others_each
        for item in range(len(own)):
            other[item] += others_each - ratio * weights[item]


@kernel
def set_limit_row(row: Record, kind: int, agent: int, side: float, n: int, m: int) -> None:
    """The row that keeps a load, a count or the level within its upper (+1) or lower (-1) limit."""
    row.agent = agent
    row.viewer = agent
    row.other = NO_OTHER
    row.item = 0
    row.quantity = kind * n + agent
    row.group = NO_GROUP
    row.sign = 0.0
    row.clip = UNCLIPPED
    row.each = 0.0
    row.bonus = 0.0
    row.level = 0.0
    row.side = side
    row.constant = 0.0
    row.ratio = 1.0
    row.others_each = 0.0
    if kind == LOAD:
        row.sign = side
    elif kind == COUNT:  # it is divided by m, to be of the same scale as a load
        row.each = side / m
        row.side = side / m
    elif kind == LEVEL:
        row.level = side
