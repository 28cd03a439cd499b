"""A dual simplex method for the linear relaxation, with generalised upper bounds.

It is not trusted: it only suggests multipliers, and `safe_bound` is valid for any that are not
negative.

What leaves the basis in a pivot is an entry of the solution whose share is negative or forbidden,
or the slack of the most violated row, which so becomes tight.
"""

from chorebench.solvers.methods.kernels.compiling import inlined, kernel
from chorebench.solvers.methods.kernels.problem import (
    LEVEL,
    Array,
    FloatProblem,
    add_times,
    clear,
)
from chorebench.solvers.methods.search.bounds.basis import (
    NONE,
    THE_LEVEL,
    Basis,
    Simplex,
    add_up_keys,
    change_key,
    matrix_entry,
    reset_basis,
)
from chorebench.solvers.methods.search.bounds.inverse import (
    NEGLIGIBLE,
    border,
    drop_slack,
    invert,
    replace_column,
    solve,
    solve_transposed,
    squared_length,
)
from chorebench.solvers.methods.search.bounds.point import FractionalPoint, measure
from chorebench.solvers.methods.search.bounds.ratio_test import DualStep, long_step
from chorebench.solvers.methods.search.bounds.rows import add_multiple, right_side
from chorebench.solvers.methods.search.bounds.safe import cheapest_allowed, safe_bound
from chorebench.solvers.methods.search.bounds.separation import most_violated
from chorebench.solvers.methods.search.node import UNDECIDED, Node

NEW_ROW = -1  # in place of the entry that leaves

SHARE_TOLERANCE = 1e-7  # a share this far below zero counts as zero
ROW_LENGTH = 4  # roughly the sum of a row's squared coefficients on the keys, in mean weights
PAST_THE_CUTOFF = 1.5  # a step that rises so many times the gap survives the safe evaluation
MAX_UPDATES = 60  # of the inverse, before it is computed afresh
MAX_PIVOTS = 10  # for each agent and item; enough unless it cycles
MAX_WORK = 1_000_000_000  # of one relaxation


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
    # A node's inverse must last for its probes too.
    if lp.updates_left[0] < min(most_pivots, MAX_UPDATES // 2):
        lp.updates_left[0] = 0
    for pivot in range(most_pivots + 1):
        needs_prices = pivot == 0
        if lp.updates_left[0] == 0:
            while not _invert(problem, basis, lp):
                reset_basis(problem, basis)
                needs_prices = True
            lp.updates_left[0] = MAX_UPDATES
        if needs_prices:
            _price(problem, node, basis, lp)
            pairs = _list_pairs(node, lp)

        rows = basis.size[0]
        _find_basic_solution(problem, node.limit, basis, lp, point)
        measure(problem, node, point)
        leaving, violation = _choose_leaving(problem, node, basis, lp, point)
        control.work += 600 + n * m + 30 * m + 2 * rows * rows + rows * m
        is_spent = pivot == most_pivots or control.work > work_limit or control.stop
        if violation == 0 or is_spent or rows + 2 > len(basis.rows):
            break

        _find_direction(problem, basis, lp, point, leaving)
        gap = max(cutoff - _cost_of(problem, point), 0.0)
        step = long_step(problem, basis, lp, pairs, violation, gap * PAST_THE_CUTOFF + 1e-7)
        _take_step(lp, rows, step.length)
        if step.item == NONE and step.row == NONE:  # the bound has passed the cutoff
            if leaving == NEW_ROW:
                rows += 1
            break

        if leaving != NEW_ROW:
            # The step has pushed the entry's price, which no multiplier of a row accounts for.
            entry = point.entries[leaving]
            lp.priced[entry.agent, entry.item] -= step.length if entry.share > 0 else -step.length
        vacant = _vacate(problem, basis, lp, point, leaving)
        if leaving != NEW_ROW and vacant == rows:  # a whole item leaves its forbidden key
            change_key(problem, basis, step.item, step.agent)
        else:
            is_sound = _update_inverse(problem, basis, lp, vacant, step)
            lp.updates_left[0] = lp.updates_left[0] - 1 if is_sound else 0
            if leaving == NEW_ROW:
                add_up_keys(problem, basis, basis.rows[rows])
            _exchange(basis, lp.multipliers, vacant, step)
    return safe_bound(problem, node, basis.rows, lp.multipliers, rows, lp.priced)


@kernel
def _invert(problem: FloatProblem, basis: Basis, lp: Simplex) -> bool:
    """Compute the inverse afresh. False if the working basis is singular."""
    size = basis.size[0]
    for r in range(size):
        add_up_keys(problem, basis, basis.rows[r])
        for e in range(size):
            extra = basis.extras[e]
            lp.inverse[r, e] = matrix_entry(problem, basis, r, extra.agent, extra.item)
    lp.control.work += size * size * (4 + size // 16)
    return invert(lp.inverse, lp.swaps, size)


@kernel
def _write_new_row(problem: FloatProblem, basis: Basis, into: Array) -> None:
    """Write what the row that is about to become tight has in the columns of the extras."""
    size = basis.size[0]
    for e in range(size):
        extra = basis.extras[e]
        into[e] = matrix_entry(problem, basis, size, extra.agent, extra.item)


@kernel
def _update_inverse(
    problem: FloatProblem, basis: Basis, lp: Simplex, vacant: int, step: DualStep
) -> bool:
    """Make the inverse that of the basis after `_exchange`. False if it has lost precision."""
    size = basis.size[0]
    if vacant == size:  # the new row comes with its slack, which then leaves
        _write_new_row(problem, basis, lp.right)
        border(lp.inverse, lp.right[:size])
        size += 1
    for r in range(size):
        if step.row == NONE:
            lp.right[r] = matrix_entry(problem, basis, r, step.agent, step.item)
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
            cheapest = cheapest_allowed(lp.priced, node.allowed, node.owner, item)
            if cheapest != basis.key[item]:
                change_key(problem, basis, item, cheapest)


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
        lp.place[item] = at
        entries[at].agent = basis.key[item]
        entries[at].item = item
        entries[at].share = 1.0

    size = basis.size[0]
    for r in range(size):
        lp.right[r] = right_side(basis.rows[r], limit) - basis.rows[r].by_keys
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
        entries[lp.place[extra.item]].share -= extra.share
    point.size[0] = count
    point.whole_items[0] = whole_items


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
    problem: FloatProblem, node: Node, basis: Basis, lp: Simplex, point: FractionalPoint
) -> tuple[int, float]:
    """The entry that must go to zero, or NEW_ROW; and its violation, which is 0 at the optimum.

    It takes the steepest edge: the most violation for the length of the multipliers' change.
    Where many costs tie, the largest violation alone would lead nowhere.
    """
    m = len(basis.key)
    size = basis.size[0]
    chosen = NEW_ROW
    worst = most_violated(problem, node, point, lp.separator, basis.rows[size:])
    steepest = 0.0
    if worst > 0:
        _write_new_row(problem, basis, lp.right)
        # A row is measured in cost, of which an item has about 1/m.
        steepest = (worst * m) ** 2 / (ROW_LENGTH * (1 + _squared_change(lp, size)))
    for k in range(point.whole_items[0], point.size[0]):
        entry = point.entries[k]
        violation = -entry.share if node.allowed[entry.agent, entry.item] else abs(entry.share)
        if violation <= SHARE_TOLERANCE or violation**2 <= steepest:
            continue
        is_key = k < m  # A key's share falls with that of each extra of its item.
        for e in range(size):
            extra = basis.extras[e]
            lp.right[e] = extra.item == entry.item and (is_key or extra.agent == entry.agent)
        steepness = violation**2 / (1 + ROW_LENGTH * _squared_change(lp, size) / m**2)
        if steepness > steepest:
            chosen = k
            worst = violation
            steepest = steepness
    return chosen, worst


@kernel
def _squared_change(lp: Simplex, size: int) -> float:
    """Of the multipliers, for a constraint that has ``lp.right`` in the columns of the extras."""
    solve_transposed(lp.inverse, lp.right[:size], lp.changes)
    return squared_length(lp.changes[:size])


@kernel
def _vacate(
    problem: FloatProblem, basis: Basis, lp: Simplex, point: FractionalPoint, leaving: int
) -> int:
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
        change_key(problem, basis, entry.item, basis.extras[vacant].agent)
        for e in range(vacant):
            if basis.extras[e].item == entry.item:  # its column loses that of the new key
                add_times(1.0, lp.inverse[e, :size], lp.inverse[vacant])
    return vacant


@kernel
def _find_direction(
    problem: FloatProblem, basis: Basis, lp: Simplex, point: FractionalPoint, leaving: int
) -> None:
    """How prices and multipliers change as the violated constraint's multiplier grows."""
    clear(lp.direction)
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
