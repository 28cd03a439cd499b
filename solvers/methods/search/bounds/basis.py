"""What the simplex method of the linear relaxation keeps: a basis, and the numbers that go with it.

Each item has a *key* agent who holds whatever the others do not, so the working basis has only
as many columns (the *extras*) as there are tight rows.
"""

from typing import NamedTuple

import numpy as np

from chorebench.solvers.methods.kernels.compiling import allocator, inlined, kernel, record
from chorebench.solvers.methods.kernels.problem import (
    EQUITY,
    LEVEL,
    Array,
    FloatProblem,
    Record,
    copy,
)
from chorebench.solvers.methods.search.bounds.point import (
    ENTRY,
)
from chorebench.solvers.methods.search.bounds.rows import (
    ROW,
    coefficient,
    set_limit_row,
)
from chorebench.solvers.methods.search.bounds.separation import Separator, new_separator

PAIR = record(agent=np.uint32, item=np.uint32)  # an unsigned index needs no test of its sign
THE_LEVEL = -1  # as an extra's agent; under equitability it is always extra 0
NONE = -1  # in place of an agent, an item or a row
PERTURBATION = 1e-8  # of the whole objective: breaks ties, and weakens a bound by no more


class Basis(NamedTuple):
    key: Array  # [item]
    extras: Array
    rows: Array  # the tight rows, then the row that is about to become one
    size: Array  # one number: how many tight rows there are, and so how many extras


class Simplex(NamedTuple):
    objective: Array  # the costs, slightly perturbed against stalling on ties
    priced: Array  # [agent, item]: costs plus the multiples of the rows
    direction: Array  # [agent, item]: how those change in a dual step
    inverse: Array  # [extra, row]
    updates_left: Array  # one number; with 0, the inverse is not that of the basis
    swaps: Array  # working space for `invert`
    right: Array  # a right side to solve for
    multipliers: Array  # of the tight rows
    changes: Array  # of the multipliers, along the direction
    shares: Array  # of the extras
    is_whole: Array  # whether an item's key holds all of it
    place: Array  # [item]: that of its key among the point's entries
    pairs: Array  # those that may enter
    passable: Array  # those of them that a long step may pass
    separator: Separator
    control: Record


@allocator
def new_basis(m: int, capacity: int) -> Basis:
    return Basis(
        key=np.empty(m, np.int64),
        extras=np.empty(capacity, ENTRY),
        rows=np.empty(capacity, ROW),
        size=np.zeros(1, np.int64),
    )


@allocator
def _perturbed(cost: Array) -> Array:
    n, m = cost.shape
    perturbed = np.empty((n, m))
    noise = 12345
    for agent in range(n):
        for item in range(m):
            noise = (noise * 1103515245 + 12345) & 0x7FFFFFFF  # a linear congruential generator
            perturbed[agent, item] = cost[agent, item] + noise * (PERTURBATION / m / 2**31)
    return perturbed


@inlined  # numba cannot return a tuple that holds a record
def new_simplex(problem: FloatProblem, capacity: int, control: Record) -> Simplex:
    n, m = problem.cost.shape
    return Simplex(
        objective=_perturbed(problem.cost),
        priced=np.empty((n, m)),
        direction=np.empty((n, m)),
        inverse=np.empty((capacity, capacity)),
        updates_left=np.zeros(1, np.int64),
        swaps=np.empty(capacity, np.int64),
        right=np.empty(capacity),
        multipliers=np.empty(capacity),
        changes=np.empty(capacity),
        shares=np.empty(capacity),
        is_whole=np.empty(m, np.bool_),
        place=np.empty(m, np.int64),
        pairs=np.empty(n * m, PAIR),
        passable=np.empty(n * m, PAIR),
        separator=new_separator(problem),
        control=control,
    )


@kernel
def reset_basis(problem: FloatProblem, basis: Basis) -> None:
    """No row is tight, but that the level, if there is one, stands at its lower limit."""
    n, m = problem.cost.shape
    for item in range(m):
        basis.key[item] = 0
    basis.size[0] = 0
    if problem.form == EQUITY:
        basis.size[0] = 1
        basis.extras[0].agent = THE_LEVEL
        basis.extras[0].item = NONE
        set_limit_row(basis.rows[0], LEVEL, 0, -1.0, n, m)


@kernel
def copy_basis(source: Basis, target: Basis) -> None:
    copy(source.key, target.key)
    target.size[0] = source.size[0]
    for k in range(source.size[0]):
        target.extras[k] = source.extras[k]
        target.rows[k] = source.rows[k]


@kernel
def matrix_entry(problem: FloatProblem, basis: Basis, r: int, agent: int, item: int) -> float:
    """What a pair adds to tight row r in place of its key, which is the working basis's entry."""
    row = basis.rows[r]
    if agent == THE_LEVEL:
        return row.level
    return coefficient(row, problem, agent, item) - coefficient(row, problem, basis.key[item], item)


@kernel
def add_up_keys(problem: FloatProblem, basis: Basis, row: Record) -> None:
    """Work out the row's ``by_keys`` afresh."""
    row.by_keys = 0.0
    for item in range(len(basis.key)):
        row.by_keys += coefficient(row, problem, basis.key[item], item)


@kernel
def change_key(problem: FloatProblem, basis: Basis, item: int, agent: int) -> None:
    """Make the agent the item's key."""
    for r in range(basis.size[0]):
        basis.rows[r].by_keys += matrix_entry(problem, basis, r, agent, item)
    basis.key[item] = agent
