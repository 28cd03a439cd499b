"""A dual simplex method for the linear relaxation, with generalised upper bounds.

Each item has a *key* agent who holds whatever the others do not, so the working basis has only
as many columns (the *extras*) as there are tight rows. The simplex method is not trusted: it only
suggests multipliers, and `safe_bound` is valid for any that are not negative.

What leaves the basis in a pivot is an entry of the solution whose share is negative or forbidden,
or the slack of the most violated row, which so becomes tight.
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
    NEGLIGIBLE,
    add_times,
    border,
    drop_slack,
    invert,
    replace_column,
    solve,
    solve_transposed,
)
from chorebench.solvers.methods.search.bounds.rows import (
    END_OF_LIST,
    ENTRY,
    NO_OTHER,
    ROW,
    FractionalPoint,
    add_multiple,
    coefficient,
    measure,
    most_violated,
    right_side,
    set_limit_row,
)
from chorebench.solvers.methods.search.bounds.safe import cheapest_allowed, safe_bound
from chorebench.solvers.methods.search.node import UNDECIDED, Node

PAIR = record(agent=np.uint32, item=np.uint32)  # an unsigned index needs no test of its sign
THE_LEVEL = -1  # as an extra's agent; under equitability it is always extra 0
NEW_ROW = -1  # in place of the entry that leaves
NONE = -1  # in place of an agent, an item or a row

PIVOT_TOLERANCE = 1e-9  # a smaller pivot would make the basis nearly singular
SHARE_TOLERANCE = 1e-7  # a share this far below zero counts as zero
PERTURBATION = 1e-8  # of the whole objective: breaks ties, and weakens a bound by no more
MIN_SLOPE = 0.05  # a long step goes on until its slope has fallen to this share of the first
PAST_THE_CUTOFF = 1.5  # a step that rises so many times the gap survives the safe evaluation
MAX_UPDATES = 60  # of the inverse, before it is computed afresh
MAX_PIVOTS = 10  # for each agent and item; enough unless it cycles
MAX_WORK = 1_000_000_000  # of one relaxation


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
    swaps: Array  # working space for `invert`
    right: Array  # a right side to solve for
    multipliers: Array  # of the tight rows
    changes: Array  # of the multipliers, along the direction
    shares: Array  # of the extras
    is_whole: Array  # whether an item's key holds all of it
    first_item: Array  # with `next_item`, a linked list of the items that each agent is the key of
    next_item: Array
    pairs: Array  # those that may enter
    control: Record


class DualStep(NamedTuple):
    """At its end there enters either a pair, or the slack of a tight row, or nothing."""

    length: float
    agent: int
    item: int
    row: int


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
def new_simplex(cost: Array, capacity: int, control: Record) -> Simplex:
    n, m = cost.shape
    return Simplex(
        objective=_perturbed(cost),
        priced=np.empty((n, m)),
        direction=np.empty((n, m)),
        inverse=np.empty((capacity, capacity)),
        swaps=np.empty(capacity, np.int64),
        right=np.empty(capacity),
        multipliers=np.empty(capacity),
        changes=np.empty(capacity),
        shares=np.empty(capacity),
        is_whole=np.empty(m, np.bool_),
        first_item=np.empty(n, np.int64),
        next_item=np.empty(m, np.int64),
        pairs=np.empty(n * m, PAIR),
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
        set_limit_row(basis.rows[0], LEVEL * n, -1.0, n, m)


@kernel
def copy_basis(source: Basis, target: Basis) -> None:
    copy(source.key, target.key)
    target.size[0] = source.size[0]
    for k in range(source.size[0]):
        target.extras[k] = source.extras[k]
        target.rows[k] = source.rows[k]


@kernel
def pivot_limit(n: int, m: int) -> int:
    return MAX_PIVOTS * (n + m)


@kernel
def relax(
    problem: FloatProblem,
    node: Node,
    basis: Basis,
    lp: Simplex,
    point: FractionalPoint,
    cutoff: float,
    most_pivots: int,
) -> float:
    """Run the dual simplex method from the basis, and return a true lower bound on the node.

    It leaves a fractional allocation in ``point`` and safe prices in ``lp.priced``.
    """
    n, m = lp.priced.shape
    control = lp.control
    work_limit = control.work + MAX_WORK
    rows = 0  # that have a multiplier
    pairs = 0
    updates_left = 0
    for pivot in range(most_pivots + 1):
        needs_prices = pivot == 0
        if updates_left == 0:
            while not _invert(problem, basis, lp):
                reset_basis(problem, basis)
                needs_prices = True
            updates_left = MAX_UPDATES
        if needs_prices:
            _price(problem, node, basis, lp)
            pairs = _list_pairs(node, lp)

        rows = basis.size[0]
        _find_basic_solution(problem, node.limit, basis, lp, point)
        measure(problem, node, point)
        leaving, violation = _choose_leaving(problem, node, basis, point)
        control.work += 600 + n * m + 30 * m + 2 * rows * rows + rows * m
        is_spent = pivot == most_pivots or control.work > work_limit or control.stop
        if violation == 0 or is_spent or rows + 2 > len(basis.rows):
            break

        _find_direction(problem, basis, lp, point, leaving)
        gap = max(cutoff - _cost_of(problem, point), 0.0)
        step = _long_step(basis, lp, pairs, violation, gap * PAST_THE_CUTOFF + 1e-7)
        _take_step(lp, rows, step.length)
        if step.item == NONE and step.row == NONE:  # the bound has passed the cutoff
            if leaving == NEW_ROW:
                rows += 1
            break

        if leaving != NEW_ROW:
            # The step has pushed the entry's price, which no multiplier of a row accounts for.
            entry = point.entries[leaving]
            lp.priced[entry.agent, entry.item] -= step.length if entry.share > 0 else -step.length
        vacant = _vacate(basis, lp, point, leaving)
        if leaving != NEW_ROW and vacant == rows:  # a whole item leaves its forbidden key
            basis.key[step.item] = step.agent
        else:
            is_sound = _update_inverse(problem, basis, lp, vacant, step)
            updates_left = updates_left - 1 if is_sound else 0
            _exchange(basis, lp.multipliers, vacant, step)
    return safe_bound(problem, node, basis.rows, lp.multipliers, rows, lp.priced)


@kernel
def _matrix_entry(problem: FloatProblem, basis: Basis, r: int, agent: int, item: int) -> float:
    """What a pair adds to tight row r in place of its key, which is the working basis's entry."""
    row = basis.rows[r]
    if agent == THE_LEVEL:
        return row.level
    return coefficient(row, problem, agent, item) - coefficient(row, problem, basis.key[item], item)


@kernel
def _invert(problem: FloatProblem, basis: Basis, lp: Simplex) -> bool:
    """Compute the inverse afresh. False if the working basis is singular."""
    size = basis.size[0]
    for r in range(size):
        for e in range(size):
            extra = basis.extras[e]
            lp.inverse[r, e] = _matrix_entry(problem, basis, r, extra.agent, extra.item)
    lp.control.work += size * size * (4 + size // 16)
    return invert(lp.inverse, lp.swaps, size)


@kernel
def _update_inverse(
    problem: FloatProblem, basis: Basis, lp: Simplex, vacant: int, step: DualStep
) -> bool:
    """Make the inverse that of the basis after `_exchange`. False if it has lost precision."""
    size = basis.size[0]
    if vacant == size:  # the new row comes with its slack, which then leaves
        for e in range(size):
            extra = basis.extras[e]
            lp.right[e] = _matrix_entry(problem, basis, size, extra.agent, extra.item)
        border(lp.inverse, lp.right[:size])
        size += 1
    for r in range(size):
        if step.row == NONE:
            lp.right[r] = _matrix_entry(problem, basis, r, step.agent, step.item)
        else:
            lp.right[r] = 1.0 if r == step.row else 0.0
    solve(lp.inverse, lp.right[:size], lp.shares)
    is_sound = replace_column(lp.inverse, vacant, lp.shares[:size])
    if step.row != NONE:  # a row whose slack has entered is no longer tight
        drop_slack(lp.inverse, size, vacant, step.row)
    return is_sound


@kernel
def _balance(
    problem: FloatProblem,
    basis: Basis,
    lp: Simplex,
    prices: Array,
    price_of_level: float,
    multipliers: Array,
) -> None:
    """Add multiples of the tight rows to the prices, so that no extra has a reduced cost."""
    size = basis.size[0]
    for e in range(size):
        extra = basis.extras[e]
        if extra.agent == THE_LEVEL:
            lp.right[e] = -price_of_level
        else:
            key = basis.key[extra.item]
            lp.right[e] = prices[key, extra.item] - prices[extra.agent, extra.item]
    solve_transposed(lp.inverse, lp.right[:size], multipliers)
    for r in range(size):
        if abs(multipliers[r]) > NEGLIGIBLE:
            add_multiple(basis.rows[r], problem, multipliers[r], prices)


@kernel
def _price(problem: FloatProblem, node: Node, basis: Basis, lp: Simplex) -> None:
    """Recompute the prices, and give each whole item to its cheapest allowed agent."""
    n, m = lp.priced.shape
    for agent in range(n):
        for item in range(m):
            lp.priced[agent, item] = lp.objective[agent, item]
    _balance(problem, basis, lp, lp.priced, 0.0, lp.multipliers)
    _mark_whole_items(basis, lp.is_whole)
    for item in range(m):
        if lp.is_whole[item]:
            basis.key[item] = cheapest_allowed(lp.priced, node.allowed, node.owner, item)


@kernel
def _list_pairs(node: Node, lp: Simplex) -> int:
    """List the pairs that may enter the basis, and return how many there are."""
    n, m = node.allowed.shape
    count = 0
    for item in range(m):
        if node.owner[item] != UNDECIDED and lp.is_whole[item]:
            continue  # its one allowed agent holds it already
        for agent in range(n):
            # Every pair is written, and a forbidden one is then overwritten. That is quicker.
            lp.pairs[count].agent = agent
            lp.pairs[count].item = item
            if node.allowed[agent, item]:
                count += 1
    return count


@kernel
def _mark_whole_items(basis: Basis, is_whole: Array) -> None:
    for item in range(len(is_whole)):
        is_whole[item] = True
    for e in range(basis.size[0]):
        if basis.extras[e].agent != THE_LEVEL:
            is_whole[basis.extras[e].item] = False


@kernel
def _find_basic_solution(
    problem: FloatProblem, limit: Array, basis: Basis, lp: Simplex, point: FractionalPoint
) -> None:
    """The point's entries become the keys of whole items, those of split items, and the extras."""
    n, m = lp.priced.shape
    entries = point.entries
    _mark_whole_items(basis, lp.is_whole)
    whole_items = 0
    first_split = m
    for item in range(m):
        if lp.is_whole[item]:
            at = whole_items
            whole_items += 1
        else:
            first_split -= 1
            at = first_split
        entries[at].agent = basis.key[item]
        entries[at].item = item
        entries[at].share = 1.0

    size = basis.size[0]
    _find_slacks(problem, limit, basis, lp)
    solve(lp.inverse, lp.right[:size], lp.shares)
    count = m
    for e in range(size):
        extra = basis.extras[e]
        extra.share = lp.shares[e]
        if extra.agent == THE_LEVEL:
            point.value[LEVEL * n] = extra.share
            continue
        entries[count] = extra
        count += 1
        for k in range(first_split, m):
            if entries[k].item == extra.item:
                entries[k].share -= extra.share
    point.size[0] = count


@inlined
def _find_slacks(problem: FloatProblem, limit: Array, basis: Basis, lp: Simplex) -> None:
    """Write into ``lp.right`` the slack that each tight row has if the keys hold everything."""
    n, m = lp.priced.shape
    for agent in range(n):
        lp.first_item[agent] = END_OF_LIST
    for item in range(m):
        key = basis.key[item]
        lp.next_item[item] = lp.first_item[key]
        lp.first_item[key] = item
    for r in range(basis.size[0]):
        row = basis.rows[r]
        slack = right_side(row, limit)
        for agent in (row.agent, row.other):
            if agent == NO_OTHER:
                continue
            item = lp.first_item[agent]
            while item != END_OF_LIST:
                slack -= coefficient(row, problem, agent, item)
                item = lp.next_item[item]
        lp.right[r] = slack


@kernel
def _cost_of(problem: FloatProblem, point: FractionalPoint) -> float:
    if problem.follows_loads:  # there are fewer loads than entries
        cost = problem.offset
        for agent in range(len(problem.terms)):
            cost += problem.terms[agent].rate * point.value[agent]
        return cost
    cost = 0.0
    for entry in point.entries[: point.size[0]]:
        cost += entry.share * problem.cost[entry.agent, entry.item]
    return cost


@inlined
def _choose_leaving(
    problem: FloatProblem, node: Node, basis: Basis, point: FractionalPoint
) -> tuple[int, float]:
    """The entry that must go to zero, or NEW_ROW; and its violation, which is 0 at the optimum."""
    m = len(basis.key)
    size = basis.size[0]
    chosen = NEW_ROW
    worst = SHARE_TOLERANCE
    # At most as many items are split as there are extras, and their entries come last.
    for k in range(max(0, m - size), point.size[0]):
        entry = point.entries[k]
        violation = -entry.share if node.allowed[entry.agent, entry.item] else abs(entry.share)
        if violation > worst:
            chosen = k
            worst = violation
    of_row = most_violated(problem, node, point, basis.rows[size:])
    # A row is measured in cost, of which an item has about 1/m.
    if chosen == NEW_ROW or of_row * m > worst * 2:
        return NEW_ROW, of_row
    return chosen, worst


@kernel
def _vacate(basis: Basis, lp: Simplex, point: FractionalPoint, leaving: int) -> int:
    """The place among the extras that falls vacant, or their number if none does.

    A key that leaves hands over to the last extra of its item, whose place is then the vacant one.
    """
    size = basis.size[0]
    if leaving == NEW_ROW:
        return size
    entry = point.entries[leaving]
    vacant = size
    for e in range(size):
        if basis.extras[e].item == entry.item:
            if basis.extras[e].agent == entry.agent:
                return e
            vacant = e
    if vacant < size:
        basis.key[entry.item] = basis.extras[vacant].agent
        for e in range(vacant):
            if basis.extras[e].item == entry.item:  # its column loses that of the new key
                add_times(1.0, lp.inverse[e, :size], lp.inverse[vacant])
    return vacant


@kernel
def _find_direction(
    problem: FloatProblem, basis: Basis, lp: Simplex, point: FractionalPoint, leaving: int
) -> None:
    """How prices and multipliers change as the violated constraint's multiplier grows."""
    n, m = lp.priced.shape
    for agent in range(n):
        for item in range(m):
            lp.direction[agent, item] = 0.0
    on_level = 0.0
    if leaving == NEW_ROW:
        row = basis.rows[basis.size[0]]
        add_multiple(row, problem, 1.0, lp.direction)
        on_level = row.level
    else:
        entry = point.entries[leaving]
        lp.direction[entry.agent, entry.item] = 1.0 if entry.share > 0 else -1.0
    _balance(problem, basis, lp, lp.direction, on_level, lp.changes)


@kernel
def _long_step(basis: Basis, lp: Simplex, pairs: int, slope: float, enough: float) -> DualStep:
    """The bound-flipping ratio test: whole items change hands on the way, while the bound rises.

    Nothing enters if the step ends because the bound has risen by ``enough``.
    """
    least_slope = MIN_SLOPE * slope
    passed = 0.0
    while True:
        step = _ratio_test(basis, lp, pairs)
        lp.control.work += 2 * pairs
        item = step.item
        rise = (step.length - passed) * slope
        is_unbounded = item == NONE and step.row == NONE
        if is_unbounded or not rise <= enough:  # also where a number has overflowed
            return DualStep(passed + enough / slope, NONE, NONE, NONE)
        if item == NONE or not lp.is_whole[item] or lp.control.stop:
            return step
        slope -= lp.direction[basis.key[item], item] - lp.direction[step.agent, item]
        if not slope > least_slope:
            return step
        basis.key[item] = step.agent
        passed = step.length
        enough -= rise


@kernel
def _ratio_test(basis: Basis, lp: Simplex, pairs: int) -> DualStep:
    """The longest step at which no multiplier and no reduced cost is negative."""
    length = np.inf
    released = NONE
    for r in range(basis.size[0]):
        fall = -lp.changes[r]
        multiplier = max(lp.multipliers[r], 0.0)
        if fall > PIVOT_TOLERANCE and multiplier < length * fall:
            length = multiplier / fall
            released = r
    entering = NONE
    for k, pair in enumerate(lp.pairs[:pairs]):
        agent = pair.agent
        item = pair.item
        key = np.uint32(basis.key[item])
        fall = lp.direction[key, item] - lp.direction[agent, item]
        reduced_cost = max(lp.priced[agent, item] - lp.priced[key, item], 0.0) + 1e-15
        # With & in place of `and` there is one jump, which is rare and so easy to predict.
        if (reduced_cost < length * fall) & (fall > PIVOT_TOLERANCE):
            length = reduced_cost / fall
            entering = k
    if entering == NONE:
        return DualStep(length, NONE, NONE, released)
    pair = lp.pairs[entering]
    return DualStep(length, int(np.int64(pair.agent)), int(np.int64(pair.item)), NONE)


@kernel
def _take_step(lp: Simplex, size: int, length: float) -> None:
    n, m = lp.priced.shape
    for agent in range(n):
        for item in range(m):
            lp.priced[agent, item] += length * lp.direction[agent, item]
    for r in range(size):
        lp.multipliers[r] += length * lp.changes[r]
    lp.multipliers[size] = length  # that of the new row, if there is one


@kernel
def _exchange(basis: Basis, multipliers: Array, vacant: int, step: DualStep) -> None:
    """Let what ends the step enter the basis. A vacant place past the extras means a new row."""
    size = basis.size[0]
    if step.row == NONE:
        basis.extras[vacant].agent = step.agent
        basis.extras[vacant].item = step.item
        if vacant == size:
            basis.size[0] = size + 1
        return
    # The released row gives its place to the new row, or else to the last tight one.
    if vacant < size:
        size -= 1
        basis.size[0] = size
        basis.extras[vacant] = basis.extras[size]
    basis.rows[step.row] = basis.rows[size]
    multipliers[step.row] = multipliers[size]
