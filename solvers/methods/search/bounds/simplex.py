"""A dual simplex method for the linear relaxation.

Each item has a *key* agent who holds whatever the others do not, so the working basis has only
as many columns (the *extras*) as there are tight rows. The simplex method is not trusted: it only
suggests multipliers, and `safe_bound` is valid for any that are not negative.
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
from chorebench.solvers.methods.search.bounds.inverse import (
    add_times,
    border,
    drop_slack,
    invert,
    replace_column,
    solve,
    solve_transposed,
)
from chorebench.solvers.methods.search.bounds.rows import (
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
from chorebench.solvers.methods.search.bounds.safe import cheapest_allowed, safe_bound
from chorebench.solvers.methods.search.node import FREE, Node

PAIR = record(agent=np.uint32, item=np.uint32)
THE_LEVEL = -1  # as an extra's agent; under equitability it is always extra 0
SIZE, ENTRIES = range(2)
PIVOT_TOLERANCE = 1e-9  # a smaller pivot would make the basis nearly singular
SHARE_TOLERANCE = 1e-7  # a share this far below zero counts as zero
PERTURBATION = 1e-8  # of the whole objective: breaks ties, and weakens a bound by no more
MIN_SLOPE = 0.05  # of its first, to which a long step goes on
MAX_UPDATES = 60  # of the inverse, before it is computed afresh
MAX_PIVOTS = 10  # for each agent and item; enough unless it cycles
MAX_WORK = 1_000_000_000  # of one relaxation


class Basis(NamedTuple):
    key: Array
    extras: Array
    rows: Array  # the tight rows, then the row that is about to become one
    counts: Array  # [SIZE or ENTRIES]


class Simplex(NamedTuple):
    objective: Array  # the costs, slightly perturbed against stalling on ties
    priced: Array  # costs plus the multiples of the rows
    direction: Array
    inverse: Array  # [extra, row]
    swaps: Array
    right: Array  # a right side to solve for
    multipliers: Array  # of the tight rows
    changes: Array  # of the multipliers, along the direction
    shares: Array  # of the extras
    is_whole: Array  # whether an item's key holds all of it
    first_item: Array  # with `next_item`, a list of the items that each agent is the key of
    next_item: Array
    pairs: Array  # those that may enter
    control: Record


@allocator
def new_basis(m: int, capacity: int) -> Basis:
    key = np.empty(m, np.int64)
    return Basis(key, np.empty(capacity, ENTRY), np.empty(capacity, ROW), np.zeros(2, np.int64))


@allocator
def _perturbed(cost: Array) -> Array:
    n, m = cost.shape
    perturbed = np.empty((n, m))
    noise = 12345
    for agent in range(n):
        for item in range(m):
            noise = (noise * 1103515245 + 12345) & 0x7FFFFFFF
            perturbed[agent, item] = cost[agent, item] + noise * (PERTURBATION / m / 2**31)
    return perturbed


@inlined  # numba cannot return a tuple that holds a record
def new_simplex(cost: Array, capacity: int, control: Record) -> Simplex:
    n, m = cost.shape
    return Simplex(
        _perturbed(cost),
        np.empty((n, m)),
        np.empty((n, m)),
        np.empty((capacity, capacity)),
        np.empty(capacity, np.int64),
        np.empty(capacity),
        np.empty(capacity),
        np.empty(capacity),
        np.empty(capacity),
        np.empty(m, np.bool_),
        np.empty(n, np.int64),
        np.empty(m, np.int64),
        np.empty(n * m, PAIR),
        control,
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
def copy_basis(source: Basis, target: Basis) -> None:
    copy(source.key, target.key)
    target.counts[SIZE] = source.counts[SIZE]
    for k in range(source.counts[SIZE]):
        target.extras[k], target.rows[k] = source.extras[k], source.rows[k]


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
    multipliers, control = lp.multipliers, lp.control
    (n, m), until = lp.priced.shape, control.work + MAX_WORK
    used = pairs = updates_left = 0
    for pivot in range(most + 1):
        while updates_left == 0 and not _invert(problem, basis, lp):
            reset_basis(problem, basis)
            used = -1
        updates_left = updates_left or MAX_UPDATES
        if pivot == 0 or used < 0:
            _price(problem, node, basis, lp)
            pairs = _list_pairs(node, lp)
        used = basis.counts[SIZE]
        value = _locate(problem, node, basis, lp, point)
        leaving, violation = _choose_leaving(problem, node, basis, point)
        control.work += 600 + n * m + 30 * m + 2 * used * used + used * m
        is_spent = pivot == most or control.work > until or control.stop
        if violation == 0 or is_spent or used + 2 > len(basis.rows):
            break
        _find_direction(problem, basis, lp, point, leaving)
        # A step that passes the cutoff by half as much again survives the safe evaluation.
        enough = max(cutoff - value, 0.0) * 1.5 + 1e-7
        step, agent, index = _long_step(basis, lp, pairs, violation, enough)
        ends = index < 0
        _take_step(lp, used, step)
        if ends:
            used += leaving < 0
            break
        if leaving >= 0:  # its push was no part of its price
            entry = point.entries[leaving]
            lp.priced[entry.agent, entry.item] -= step if entry.share > 0 else -step
        vacant = _leaving_extra(basis, lp, point, leaving)
        if leaving >= 0 and vacant == used:  # a whole item, left with a forbidden key
            basis.key[index] = agent
        else:
            is_sound = _update_inverse(problem, basis, lp, vacant, agent, index)
            updates_left = (updates_left - 1) * is_sound
            _exchange(basis, multipliers, vacant, agent, index)
    return safe_bound(problem, node, basis.rows, multipliers, max(used, 0), lp.priced)


@kernel
def pivot_limit(n: int, m: int) -> int:
    return MAX_PIVOTS * (n + m)


@kernel
def _entry(problem: FloatProblem, basis: Basis, r: int, agent: int, item: int) -> float:
    """Of the working basis: what an extra adds to a row, in place of its key."""
    row = basis.rows[r]
    if agent == THE_LEVEL:
        return row.level
    return coefficient(row, problem, agent, item) - coefficient(row, problem, basis.key[item], item)


@kernel
def _invert(problem: FloatProblem, basis: Basis, lp: Simplex) -> bool:
    size = basis.counts[SIZE]
    for r in range(size):
        for e in range(size):
            lp.inverse[r, e] = _entry(
                problem, basis, r, basis.extras[e].agent, basis.extras[e].item
            )
    lp.control.work += size * size * (4 + size // 16)
    return invert(lp.inverse, lp.swaps, size)


@kernel
def _update_inverse(
    problem: FloatProblem, basis: Basis, lp: Simplex, leaving: int, agent: int, index: int
) -> bool:
    """For `_exchange`. A new row comes with its slack, which leaves; a released row's enters."""
    size = basis.counts[SIZE]
    if leaving == size:
        for e in range(size):
            lp.right[e] = _entry(problem, basis, size, basis.extras[e].agent, basis.extras[e].item)
        border(lp.inverse, lp.right[:size])
        size += 1
    for r in range(size):
        lp.right[r] = _entry(problem, basis, r, agent, index) if agent >= 0 else r == index
    solve(lp.inverse, lp.right[:size], lp.shares)
    is_sound = replace_column(lp.inverse, leaving, lp.shares[:size])
    if agent < 0:
        drop_slack(lp.inverse, size, leaving, index)
    return is_sound


@kernel
def _balance(
    problem: FloatProblem, basis: Basis, lp: Simplex, prices: Array, multipliers: Array
) -> None:
    """Add multiples of the tight rows to the prices, so that each extra ties with its key.

    ``lp.right[0]`` comes in as minus the level's coefficient.
    """
    size = basis.counts[SIZE]
    for e in range(size):
        agent, item = basis.extras[e].agent, basis.extras[e].item
        if agent != THE_LEVEL:
            lp.right[e] = prices[basis.key[item], item] - prices[agent, item]
    solve_transposed(lp.inverse, lp.right[:size], multipliers)
    for r in range(size):
        if abs(multipliers[r]) > 1e-13:
            add_multiple(basis.rows[r], problem, multipliers[r], prices)


@kernel
def _price(problem: FloatProblem, node: Node, basis: Basis, lp: Simplex) -> None:
    """Recompute the prices, and give each whole item to its cheapest allowed agent."""
    n, m = lp.priced.shape
    for agent in range(n):
        for item in range(m):
            lp.priced[agent, item] = lp.objective[agent, item]
    lp.right[0] = 0.0
    _balance(problem, basis, lp, lp.priced, lp.multipliers)
    _mark_whole_items(basis, lp.is_whole)
    for item in range(m):
        if lp.is_whole[item]:
            basis.key[item] = cheapest_allowed(lp.priced, node.allowed, node.owner, item)


@kernel
def _list_pairs(node: Node, lp: Simplex) -> int:
    """An item that its one allowed agent holds whole stays with her."""
    (n, m), count = node.allowed.shape, 0
    for item in range(m):
        for agent in range(n if node.owner[item] == FREE or not lp.is_whole[item] else 0):
            lp.pairs[count].agent, lp.pairs[count].item = agent, item
            count += node.allowed[agent, item]
    return count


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
    size, shares = basis.counts[SIZE], lp.shares
    n, m = lp.priced.shape
    is_whole, entries = lp.is_whole, point.entries
    _mark_whole_items(basis, is_whole)
    whole, split = 0, m
    for item in range(m):
        whole += int(is_whole[item])
        split -= int(not is_whole[item])
        at = whole - 1 if is_whole[item] else split
        entries[at].agent, entries[at].item, entries[at].share = basis.key[item], item, 1.0
    _slacks(problem, node.limit, basis, lp, lp.right)
    solve(lp.inverse, lp.right[:size], shares)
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
    value = 0.0
    if problem.follows_loads:  # that is quicker
        value = problem.offset
        for agent in range(n):
            value += problem.terms[agent].rate * point.value[agent]
    else:
        for entry in entries[:count]:
            value += entry.share * problem.cost[entry.agent, entry.item]
    return value


@kernel
def _slacks(problem: FloatProblem, limit: Array, basis: Basis, lp: Simplex, slack: Array) -> None:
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
                slack[r] -= coefficient(row, problem, agent, item)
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
def _leaving_extra(basis: Basis, lp: Simplex, point: Point, leaving: int) -> int:
    """The place among the extras that falls vacant. A key that leaves hands over to an extra."""
    vacant = basis.counts[SIZE]
    if leaving >= 0:
        entry = point.entries[leaving]
        for e in range(basis.counts[SIZE]):
            if basis.extras[e].item == entry.item:
                vacant = e
                if basis.extras[e].agent == entry.agent:
                    return e
        size = basis.counts[SIZE]
        if vacant < size:
            basis.key[entry.item] = basis.extras[vacant].agent
            for e in range(vacant):  # their columns lose that of the new key
                if basis.extras[e].item == entry.item:
                    add_times(1.0, lp.inverse[e, :size], lp.inverse[vacant])
    return vacant


@kernel
def _find_direction(
    problem: FloatProblem, basis: Basis, lp: Simplex, point: Point, leaving: int
) -> None:
    """How prices and multipliers change as the violated constraint's multiplier grows."""
    n, m = lp.priced.shape
    size, changes = basis.counts[SIZE], lp.changes
    for agent in range(n):
        for item in range(m):
            lp.direction[agent, item] = 0.0
    lp.right[0] = 0.0
    if leaving < 0:
        add_multiple(basis.rows[size], problem, 1.0, lp.direction)
        lp.right[0] = -basis.rows[size].level
    else:
        entry = point.entries[leaving]
        lp.direction[entry.agent, entry.item] = 1.0 if entry.share > 0 else -1.0
    _balance(problem, basis, lp, lp.direction, changes)


@kernel
def _long_step(
    basis: Basis, lp: Simplex, pairs: int, slope: float, enough: float
) -> tuple[float, int, int]:
    """Whole items change hands on the way, while the bound still rises. The index is -1 if the
    step ends because the bound has risen by enough.
    """
    passed, least_slope = 0.0, MIN_SLOPE * slope
    while True:
        step, agent, index = _ratio_test(basis, lp, pairs)
        lp.control.work += 2 * pairs
        rise = (step - passed) * slope
        if index < 0 or not rise <= enough:  # also where a number has overflowed
            return passed + enough / slope, -1, -1
        if agent < 0 or not lp.is_whole[index] or lp.control.stop:
            return step, agent, index
        slope -= lp.direction[basis.key[index], index] - lp.direction[agent, index]
        if not slope > least_slope:
            return step, agent, index
        basis.key[index], passed, enough = agent, step, enough - rise


@kernel
def _ratio_test(basis: Basis, lp: Simplex, pairs: int) -> tuple[float, int, int]:
    """The longest step, and what ends it: a pair, or with agent -1 the row that is released."""
    step, entering, index = np.inf, np.int64(-1), np.int64(-1)
    for r in range(basis.counts[SIZE]):
        fall = -lp.changes[r]
        if fall > PIVOT_TOLERANCE and max(lp.multipliers[r], 0.0) < step * fall:
            step, index = max(lp.multipliers[r], 0.0) / fall, np.int64(r)
    for pair in lp.pairs[:pairs]:
        agent, item, key = pair.agent, pair.item, np.uint32(basis.key[pair.item])
        fall = lp.direction[key, item] - lp.direction[agent, item]
        room = max(lp.priced[agent, item] - lp.priced[key, item], 0.0) + 1e-15
        if (room < step * fall) & (fall > PIVOT_TOLERANCE):
            step, entering, index = room / fall, np.int64(agent), np.int64(item)
    return step, int(entering), int(index)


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
