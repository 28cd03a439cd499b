"""A dual simplex method for the linear relaxation, and the safe bound from its multipliers.

Each item has a *key* agent who holds whatever the others do not, so the working basis has only
as many columns (the *extras*) as there are tight rows. The simplex method is not trusted: it only
suggests multipliers, and `safe_bound` is valid for any that are not negative.
"""

from typing import NamedTuple

import numpy as np

from chorebench.solvers.kernels.compiling import allocator, kernel
from chorebench.solvers.kernels.problem import EQUITY, Array, Problem
from chorebench.solvers.search.bounds import lu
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
from chorebench.solvers.search.node import FREE, HIGH, LEVEL, LOW, Node, forbid

THE_LEVEL = -1  # as an extra's agent; under equitability it is always extra 0
SIZE, ENTRIES, PIVOTS = range(3)
PIVOT_TOLERANCE = 1e-9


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
    swaps: Array  # of the LU factors, then room to chain each agent's items
    vectors: Array


MULTIPLIERS, CHANGES, SHARES = range(3)


@allocator
def new_simplex(cost: Array, capacity: int) -> tuple[Basis, Simplex]:
    n, m = cost.shape
    objective, noise = np.empty((n, m)), 12345
    for agent in range(n):
        for item in range(m):
            noise = (noise * 1103515245 + 12345) & 0x7FFFFFFF
            objective[agent, item] = cost[agent, item] + noise * (1e-8 / m / 2**31)
    counts = np.empty(3, np.int64)
    counts[PIVOTS] = 0
    basis = Basis(np.empty(m, np.int64), np.empty(capacity, ENTRY), np.empty(capacity, ROW), counts)
    matrix, swaps = np.empty((capacity, capacity)), np.empty(capacity + m + n, np.int64)
    tables = np.empty((n, m)), np.empty((n, m))
    return basis, Simplex(objective, tables[0], tables[1], matrix, swaps, np.empty((3, capacity)))


@kernel
def reset_basis(problem: Problem, basis: Basis) -> None:
    n, m = problem.cost.shape
    for item in range(m):
        basis.key[item] = 0
    basis.counts[SIZE] = problem.yardstick == EQUITY
    basis.extras[0].agent, basis.extras[0].item = THE_LEVEL, -1
    set_limit_row(basis.rows[0], LEVEL * n, -1.0, n, m)


@kernel
def relax(
    problem: Problem, node: Node, basis: Basis, lp: Simplex, point: Point, cutoff: float, most: int
) -> float:
    """Pivot at most ``most`` times, and return a true lower bound on the node.

    Leaves a fractional allocation in ``point`` and safe prices in ``lp.priced``.
    """
    cost, multipliers = problem.cost, lp.vectors[MULTIPLIERS]
    used = 0
    for pivot in range(most + 1):
        while not _factorise(cost, basis, lp):
            reset_basis(problem, basis)
            used = -1
        if pivot == 0 or used < 0:
            _price(cost, node, basis, lp)
        used = basis.counts[SIZE]
        value = _locate(problem, node, basis, lp, point)
        leaving, violation = _choose_leaving(problem, node, basis, point)
        if violation == 0 or pivot == most or used + 2 > len(basis.rows):
            break
        basis.counts[PIVOTS] += 1
        _find_direction(cost, basis, lp, point, leaving)
        step, agent, index = _ratio_test(node, basis, lp)
        enough = max(cutoff - value, 0.0) * 1.5 + 1e-7
        ends = index < 0 or not step * violation <= enough  # also where a number has overflowed
        _take_step(lp, used, enough / violation if ends else step)
        if ends:
            used += leaving < 0
            break
        vacant = _leaving_extra(basis, point, leaving)
        if leaving >= 0 and vacant == used:  # a whole item, left with a forbidden key
            basis.key[index] = agent
        else:
            _exchange(basis, multipliers, vacant, agent, index)
    return safe_bound(problem, node, basis.rows, multipliers, max(used, 0), lp.priced)


@kernel
def safe_bound(
    problem: Problem, node: Node, rows: Array, multipliers: Array, size: int, priced: Array
) -> float:
    """The Lagrangian bound of these rows, less more than all rounding can amount to."""
    n, m = problem.cost.shape
    for agent in range(n):
        for item in range(m):
            priced[agent, item] = problem.cost[agent, item]
    bound, on_level, magnitude = 0.0, 0.0, float(n)
    for r in range(size):
        if multipliers[r] > 0:
            add_multiple(rows[r], problem.cost, multipliers[r], priced)
            bound -= multipliers[r] * right_side(rows[r], node.limit)
            on_level += multipliers[r] * rows[r].level
            magnitude += 8 * multipliers[r]
    bound += on_level * node.limit[LOW if on_level > 0 else HIGH, LEVEL * n]
    for item in range(m):
        bound += priced[cheapest_allowed(priced, node.allowed, node.owner, item), item]
    bound -= problem.margin * magnitude
    return bound if magnitude < 1e100 else -np.inf


@kernel
def fix_by_prices(node: Node, priced: Array, room: float) -> None:
    """Forbid each pair that alone would lift the safe bound by more than the room."""
    n, m = priced.shape
    for item in range(m):
        if node.owner[item] == FREE:
            most = priced[cheapest_allowed(priced, node.allowed, node.owner, item), item] + room
            for agent in range(n):
                if priced[agent, item] > most:
                    forbid(node.allowed, node.trail, agent, item)


@kernel
def pivot_work(n: int, m: int, size: int) -> int:
    return 500 + 4 * n * m + 8 * size * size + 2 * size * m


@kernel
def pivot_limit(n: int, m: int, capacity: int) -> int:
    """Enough to solve the relaxation, unless that would keep the clock waiting."""
    return min(10 * (n + m), 1 + 500_000_000 // pivot_work(n, m, capacity))


@kernel
def cheapest_allowed(priced: Array, allowed: Array, owner: Array, item: int) -> int:
    best = owner[item]
    if best == FREE:
        for agent in range(len(priced)):
            if allowed[agent, item] and (best == FREE or priced[agent, item] < priced[best, item]):
                best = agent
    return best


@kernel
def _factorise(cost: Array, basis: Basis, lp: Simplex) -> bool:
    size = basis.counts[SIZE]
    for e in range(size):
        agent, item = basis.extras[e].agent, basis.extras[e].item
        for r in range(size):
            row = basis.rows[r]
            if agent == THE_LEVEL:
                lp.matrix[r, e] = row.level
            else:
                of_key = coefficient(row, cost, basis.key[item], item)
                lp.matrix[r, e] = coefficient(row, cost, agent, item) - of_key
    return lu.factorise(lp.matrix, lp.swaps, size)


@kernel
def _balance(cost: Array, basis: Basis, lp: Simplex, table: Array, multipliers: Array) -> None:
    """Add multiples of the tight rows to a table, so that each extra ties with its key.

    ``multipliers[0]`` comes in as minus the level's coefficient.
    """
    size = basis.counts[SIZE]
    for e in range(size):
        agent, item = basis.extras[e].agent, basis.extras[e].item
        if agent != THE_LEVEL:
            multipliers[e] = table[basis.key[item], item] - table[agent, item]
    lu.solve_transposed(lp.matrix, lp.swaps, size, multipliers)
    for r in range(size):
        if multipliers[r] != 0:
            add_multiple(basis.rows[r], cost, multipliers[r], table)


@kernel
def _price(cost: Array, node: Node, basis: Basis, lp: Simplex) -> None:
    """Recompute the prices, and give each whole item to its cheapest allowed agent."""
    n, m = cost.shape
    for agent in range(n):
        for item in range(m):
            lp.priced[agent, item] = lp.objective[agent, item]
    lp.vectors[MULTIPLIERS, 0] = 0.0
    _balance(cost, basis, lp, lp.priced, lp.vectors[MULTIPLIERS])
    _mark_split_items(basis, lp.direction[0])
    for item in range(m):
        if lp.direction[0, item] == 1:
            basis.key[item] = cheapest_allowed(lp.priced, node.allowed, node.owner, item)


@kernel
def _mark_split_items(basis: Basis, marks: Array) -> None:
    for item in range(len(marks)):
        marks[item] = 1.0
    for e in range(basis.counts[SIZE]):
        if basis.extras[e].agent != THE_LEVEL:
            marks[basis.extras[e].item] = 0.0


@kernel
def _locate(problem: Problem, node: Node, basis: Basis, lp: Simplex, point: Point) -> float:
    """Compute the basic solution into ``point``, and return its cost."""
    cost, size, shares = problem.cost, basis.counts[SIZE], lp.vectors[SHARES]
    n, m = cost.shape
    whole_item, entries = lp.direction[0], point.entries
    _mark_split_items(basis, whole_item)
    whole, split = 0, m
    for item in range(m):
        whole += whole_item[item] == 1
        split -= whole_item[item] == 0
        at = whole - 1 if whole_item[item] == 1 else split
        entries[at].agent, entries[at].item, entries[at].share = basis.key[item], item, 1.0
    _slacks(cost, node.limit, basis, lp.swaps[len(basis.rows) :], shares)
    lu.solve(lp.matrix, lp.swaps, size, shares)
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
    measure(problem, node, point, whole, count)
    value = 0.0
    for agent in range(n):
        value += point.value[agent]
    return value


@kernel
def _slacks(cost: Array, limit: Array, basis: Basis, links: Array, slack: Array) -> None:
    """Each tight row's slack when the keys hold everything. ``links`` chains an agent's items."""
    n, m = cost.shape
    for agent in range(n):
        links[m + agent] = -1
    for item in range(m):
        links[item], links[m + basis.key[item]] = links[m + basis.key[item]], item
    for r in range(basis.counts[SIZE]):
        row = basis.rows[r]
        slack[r] = right_side(row, limit)
        for agent in (row.agent + 0, row.other + 0):  # widened to 64 bits
            item = links[m + agent] if agent >= 0 else -1
            while item >= 0:
                slack[r] -= coefficient(row, cost, agent, item)
                item = links[item]


@kernel
def _choose_leaving(problem: Problem, node: Node, basis: Basis, point: Point) -> tuple[int, float]:
    """The entry that must go to zero, or -1 for the new row; and its violation."""
    size, count = basis.counts[SIZE], basis.counts[ENTRIES]
    m = problem.cost.shape[1]
    worst, chosen = 1e-7, -1
    for k in range(max(0, m - size), count):
        entry = point.entries[k]
        violation = -entry.share if node.allowed[entry.agent, entry.item] else abs(entry.share)
        if violation > worst:
            worst, chosen = violation, k
    by_row = most_violated(problem, node.limit, point, count, basis.rows, size)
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
def _find_direction(cost: Array, basis: Basis, lp: Simplex, point: Point, leaving: int) -> None:
    """How prices and multipliers change as the violated constraint's multiplier grows."""
    n, m = cost.shape
    size, changes = basis.counts[SIZE], lp.vectors[CHANGES]
    for agent in range(n):
        for item in range(m):
            lp.direction[agent, item] = 0.0
    changes[0] = 0.0
    if leaving < 0:
        add_multiple(basis.rows[size], cost, 1.0, lp.direction)
        changes[0] = -basis.rows[size].level
    else:
        entry = point.entries[leaving]
        lp.direction[entry.agent, entry.item] = 1.0 if entry.share > 0 else -1.0
    _balance(cost, basis, lp, lp.direction, changes)


@kernel
def _ratio_test(node: Node, basis: Basis, lp: Simplex) -> tuple[float, int, int]:
    """The longest step, and what ends it: a pair, or with agent -1 the row that is released."""
    n, m = node.allowed.shape
    step, entering, index = np.inf, -1, -1
    for r in range(basis.counts[SIZE]):
        fall = -lp.vectors[CHANGES, r]
        if fall > PIVOT_TOLERANCE and max(lp.vectors[MULTIPLIERS, r], 0.0) < step * fall:
            step, index = max(lp.vectors[MULTIPLIERS, r], 0.0) / fall, r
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
        lp.vectors[MULTIPLIERS, r] += step * lp.vectors[CHANGES, r]
    lp.vectors[MULTIPLIERS, size] = step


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
