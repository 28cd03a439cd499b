"""A dual simplex method for the linear relaxation.

Each item has a *key* agent who holds whatever the others do not, so the working basis has only
as many columns (the *extras*) as there are tight rows. The simplex method is not trusted: it only
suggests multipliers, and `safe_bound` is valid for any that are not negative.
"""

from typing import NamedTuple

import numpy as np

from chorebench.solvers.kernels.compiling import allocator, kernel
from chorebench.solvers.kernels.problem import EQUITY, Array, FloatProblem
from chorebench.solvers.search.bounds.lu import factorise, solve, solve_transposed
from chorebench.solvers.search.bounds.rows import (
    ENTRY,
    ROW,
    Point,
    add_multiple,
    coefficient,
    measure,
    most_violated,
    right_side,
    set_limit_row,
)
from chorebench.solvers.search.bounds.safe import cheapest_allowed, safe_bound
from chorebench.solvers.search.node import LEVEL, Node

THE_LEVEL = -1  # as an extra's agent; under equitability it is always extra 0
SIZE, ENTRIES, PIVOTS = range(3)
PIVOT_TOLERANCE = 1e-9  # a smaller pivot would make the basis nearly singular
SHARE_TOLERANCE = 1e-7  # a share this far below zero counts as zero
PERTURBATION = 1e-8  # of the whole objective: breaks ties, and weakens a bound by no more
MAX_RELAXATION_WORK = 500_000_000  # the clock is not read during one relaxation


class Basis(NamedTuple):
    key: Array
    extras: Array
    rows: Array  # the tight rows, then the row that is about to become one
    counts: Array  # [SIZE, ENTRIES or PIVOTS]


class Simplex(NamedTuple):
    objective: Array  # the costs, slightly perturbed against stalling on ties
    priced: Array  # costs plus the multiples of the rows
    direction: Array
    matrix: Array
    swaps: Array  # of the LU factors
    multipliers: Array  # of the tight rows
    changes: Array  # of the multipliers, along the direction
    shares: Array  # of the extras
    is_whole: Array  # whether an item's key holds all of it
    first_item: Array  # with `next_item`, a list of the items that each agent is the key of
    next_item: Array


@allocator
def new_simplex(cost: Array, capacity: int) -> tuple[Basis, Simplex]:
    n, m = cost.shape
    objective, noise = np.empty((n, m)), 12345
    for agent in range(n):
        for item in range(m):
            noise = (noise * 1103515245 + 12345) & 0x7FFFFFFF
            objective[agent, item] = cost[agent, item] + noise * (PERTURBATION / m / 2**31)
    key, counts = np.empty(m, np.int64), np.zeros(3, np.int64)
    return Basis(key, np.empty(capacity, ENTRY), np.empty(capacity, ROW), counts), Simplex(
        objective,
        np.empty((n, m)),
        np.empty((n, m)),
        np.empty((capacity, capacity)),
        np.empty(capacity, np.int64),
        np.empty(capacity),
        np.empty(capacity),
        np.empty(capacity),
        np.empty(m, np.bool_),
        np.empty(n, np.int64),
        np.empty(m, np.int64),
    )


@kernel
def reset_basis(problem: FloatProblem, basis: Basis) -> None:
    n, m = problem.cost.shape
    for item in range(m):
        basis.key[item] = 0
    basis.counts[SIZE] = problem.form == EQUITY
    basis.extras[0].agent, basis.extras[0].item = THE_LEVEL, -1
    set_limit_row(basis.rows[0], LEVEL * n, -1.0, n, m)


@kernel
def relax(
    problem: FloatProblem,
    node: Node,
    basis: Basis,
    lp: Simplex,
    point: Point,
    cutoff: float,
    most: int,
) -> float:
    """Pivot at most ``most`` times, and return a true lower bound on the node.

    Leaves a fractional allocation in ``point`` and safe prices in ``lp.priced``.
    """
    table, multipliers = problem.measure, lp.multipliers
    used = 0
    for pivot in range(most + 1):
        while not _factorise(table, basis, lp):
            reset_basis(problem, basis)
            used = -1
        if pivot == 0 or used < 0:
            _price(table, node, basis, lp)
        used = basis.counts[SIZE]
        value = _locate(problem, node, basis, lp, point)
        leaving, violation = _choose_leaving(problem, node, basis, point)
        if violation == 0 or pivot == most or used + 2 > len(basis.rows):
            break
        basis.counts[PIVOTS] += 1
        _find_direction(table, basis, lp, point, leaving)
        step, agent, index = _ratio_test(node, basis, lp)
        # A step that passes the cutoff by half as much again survives the safe evaluation.
        enough = max(cutoff - value, 0.0) * 1.5 + 1e-7
        ends = index < 0 or not step * violation <= enough  # also where a number has overflowed
        _take_step(lp, used, enough / violation if ends else step)
        if ends:
            used += leaving < 0
            break
        if leaving >= 0:  # its push was no part of its price
            entry = point.entries[leaving]
            lp.priced[entry.agent, entry.item] -= step if entry.share > 0 else -step
        vacant = _leaving_extra(basis, point, leaving)
        if leaving >= 0 and vacant == used:  # a whole item, left with a forbidden key
            basis.key[index] = agent
        else:
            _exchange(basis, multipliers, vacant, agent, index)
    return safe_bound(problem, node, basis.rows, multipliers, max(used, 0), lp.priced)


@kernel
def pivot_work(n: int, m: int, size: int) -> int:
    return 500 + 4 * n * m + 8 * size * size + 2 * size * m


@kernel
def pivot_limit(n: int, m: int, capacity: int) -> int:
    """Enough to solve the relaxation, unless that would keep the clock waiting."""
    return min(10 * (n + m), 1 + MAX_RELAXATION_WORK // pivot_work(n, m, capacity))


@kernel
def _factorise(table: Array, basis: Basis, lp: Simplex) -> bool:
    size = basis.counts[SIZE]
    for e in range(size):
        agent, item = basis.extras[e].agent, basis.extras[e].item
        for r in range(size):
            row = basis.rows[r]
            if agent == THE_LEVEL:
                lp.matrix[r, e] = row.level
            else:
                of_key = coefficient(row, table, basis.key[item], item)
                lp.matrix[r, e] = coefficient(row, table, agent, item) - of_key
    return factorise(lp.matrix, lp.swaps, size)


@kernel
def _balance(table: Array, basis: Basis, lp: Simplex, prices: Array, multipliers: Array) -> None:
    """Add multiples of the tight rows to the prices, so that each extra ties with its key.

    ``multipliers[0]`` comes in as minus the level's coefficient.
    """
    size = basis.counts[SIZE]
    for e in range(size):
        agent, item = basis.extras[e].agent, basis.extras[e].item
        if agent != THE_LEVEL:
            multipliers[e] = prices[basis.key[item], item] - prices[agent, item]
    solve_transposed(lp.matrix, lp.swaps, size, multipliers)
    for r in range(size):
        if multipliers[r] != 0:
            add_multiple(basis.rows[r], table, multipliers[r], prices)


@kernel
def _price(table: Array, node: Node, basis: Basis, lp: Simplex) -> None:
    """Recompute the prices, and give each whole item to its cheapest allowed agent."""
    n, m = lp.priced.shape
    for agent in range(n):
        for item in range(m):
            lp.priced[agent, item] = lp.objective[agent, item]
    lp.multipliers[0] = 0.0
    _balance(table, basis, lp, lp.priced, lp.multipliers)
    _mark_whole_items(basis, lp.is_whole)
    for item in range(m):
        if lp.is_whole[item]:
            basis.key[item] = cheapest_allowed(lp.priced, node.allowed, node.owner, item)


@kernel
def _mark_whole_items(basis: Basis, is_whole: Array) -> None:
    for item in range(len(is_whole)):
        is_whole[item] = True
    for e in range(basis.counts[SIZE]):
        if basis.extras[e].agent != THE_LEVEL:
            is_whole[basis.extras[e].item] = False


@kernel
def _locate(problem: FloatProblem, node: Node, basis: Basis, lp: Simplex, point: Point) -> float:
    """Compute the basic solution into ``point``, and return its cost."""
    table, size, shares = problem.measure, basis.counts[SIZE], lp.shares
    n, m = lp.priced.shape
    is_whole, entries = lp.is_whole, point.entries
    _mark_whole_items(basis, is_whole)
    whole, split = 0, m
    for item in range(m):
        whole += int(is_whole[item])
        split -= int(not is_whole[item])
        at = whole - 1 if is_whole[item] else split
        entries[at].agent, entries[at].item, entries[at].share = basis.key[item], item, 1.0
    _slacks(table, node.limit, basis, lp, shares)
    solve(lp.matrix, lp.swaps, size, shares)
    count = m
    for e in range(size):
        extra = basis.extras[e]
        extra.share = shares[e]
        if extra.agent == THE_LEVEL:
            point.value[LEVEL * n] = shares[e]
            continue
        entries[count] = extra
        count += 1
        for k in range(whole, m):
            if entries[k].item == extra.item:
                entries[k].share -= shares[e]
    basis.counts[ENTRIES] = count
    measure(problem, node, point, count)
    value = problem.offset
    for agent in range(n):
        value += problem.sign * point.value[agent]
    return value


@kernel
def _slacks(table: Array, limit: Array, basis: Basis, lp: Simplex, slack: Array) -> None:
    """Each tight row's slack when the keys hold everything."""
    n, m = lp.priced.shape
    for agent in range(n):
        lp.first_item[agent] = -1
    for item in range(m):
        lp.next_item[item], lp.first_item[basis.key[item]] = lp.first_item[basis.key[item]], item
    for r in range(basis.counts[SIZE]):
        row = basis.rows[r]
        slack[r] = right_side(row, limit)
        for agent in (row.agent, row.other):
            item = lp.first_item[agent] if agent >= 0 else -1
            while item >= 0:
                slack[r] -= coefficient(row, table, agent, item)
                item = lp.next_item[item]


@kernel
def _choose_leaving(
    problem: FloatProblem, node: Node, basis: Basis, point: Point
) -> tuple[int, float]:
    """The entry that must go to zero, or -1 for the new row; and its violation."""
    size, count = basis.counts[SIZE], basis.counts[ENTRIES]
    m = problem.cost.shape[1]
    worst, chosen = SHARE_TOLERANCE, -1
    for k in range(max(0, m - size), count):
        entry = point.entries[k]
        violation = -entry.share if node.allowed[entry.agent, entry.item] else abs(entry.share)
        if violation > worst:
            worst, chosen = violation, k
    by_row = most_violated(problem, node, point, count, basis.rows, size)
    # A row is measured in cost, of which an item has about 1/m.
    return (-1, by_row) if chosen < 0 or by_row * m > worst * 2 else (chosen, worst)


@kernel
def _leaving_extra(basis: Basis, point: Point, leaving: int) -> int:
    """The place among the extras that falls vacant. A key that leaves hands over to an extra."""
    vacant = basis.counts[SIZE]
    if leaving >= 0:
        entry = point.entries[leaving]
        for e in range(basis.counts[SIZE]):
            if basis.extras[e].item == entry.item:
                vacant = e
                if basis.extras[e].agent == entry.agent:
                    return e
        if vacant < basis.counts[SIZE]:
            basis.key[entry.item] = basis.extras[vacant].agent
    return vacant


@kernel
def _find_direction(table: Array, basis: Basis, lp: Simplex, point: Point, leaving: int) -> None:
    """How prices and multipliers change as the violated constraint's multiplier grows."""
    n, m = lp.priced.shape
    size, changes = basis.counts[SIZE], lp.changes
    for agent in range(n):
        for item in range(m):
            lp.direction[agent, item] = 0.0
    changes[0] = 0.0
    if leaving < 0:
        add_multiple(basis.rows[size], table, 1.0, lp.direction)
        changes[0] = -basis.rows[size].level
    else:
        entry = point.entries[leaving]
        lp.direction[entry.agent, entry.item] = 1.0 if entry.share > 0 else -1.0
    _balance(table, basis, lp, lp.direction, changes)


@kernel
def _ratio_test(node: Node, basis: Basis, lp: Simplex) -> tuple[float, int, int]:
    """The longest step, and what ends it: a pair, or with agent -1 the row that is released."""
    n, m = node.allowed.shape
    step, entering, index = np.inf, -1, -1
    for r in range(basis.counts[SIZE]):
        fall = -lp.changes[r]
        if fall > PIVOT_TOLERANCE and max(lp.multipliers[r], 0.0) < step * fall:
            step, index = max(lp.multipliers[r], 0.0) / fall, r
    for item in range(m):
        key = basis.key[item]
        if node.owner[item] != key:
            moved, price = lp.direction[key, item], lp.priced[key, item]
            for agent in range(n):
                fall = (moved - lp.direction[agent, item]) * node.allowed[agent, item]
                room = max(lp.priced[agent, item] - price, 0.0) + 1e-15
                if (room < step * fall) & (fall > PIVOT_TOLERANCE):
                    step, entering, index = room / fall, agent, item
    return step, entering, index


@kernel
def _take_step(lp: Simplex, size: int, step: float) -> None:
    n, m = lp.priced.shape
    for agent in range(n):
        for item in range(m):
            lp.priced[agent, item] += step * lp.direction[agent, item]
    for r in range(size):
        lp.multipliers[r] += step * lp.changes[r]
    lp.multipliers[size] = step


@kernel
def _exchange(basis: Basis, multipliers: Array, leaving: int, agent: int, index: int) -> None:
    size = basis.counts[SIZE]
    if agent >= 0:
        basis.extras[leaving].agent, basis.extras[leaving].item = agent, index
        basis.counts[SIZE] += leaving == size
        return
    if leaving < size:
        size = basis.counts[SIZE] = size - 1
        basis.extras[leaving] = basis.extras[size]
    basis.rows[index], multipliers[index] = basis.rows[size], multipliers[size]
