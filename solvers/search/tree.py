"""One pass of branch and bound: depth first, through all that may cost at most a cutoff.

The path from the root is all the state of a pass. A call that is given one follows it down, and
goes on from there, so a pass can be paused, and a path that is full can be given more room.
"""

from typing import Any, NamedTuple

import numpy as np

from chorebench.solvers.kernels.compiling import array, entry_point, inlined, kernel, record
from chorebench.solvers.kernels.encoding import ENCODED, INTEGERS
from chorebench.solvers.kernels.exact import new_exact
from chorebench.solvers.kernels.incumbent import CUTOFF, TO_BEAT, new_incumbent, offer
from chorebench.solvers.kernels.problem import (
    BUDGET,
    NODES,
    STOP,
    WORK,
    Array,
    FloatProblem,
    max_rows,
)
from chorebench.solvers.search.bounds.knapsack import new_knapsack
from chorebench.solvers.search.bounds.lagrange import new_pricing
from chorebench.solvers.search.bounds.master import new_master
from chorebench.solvers.search.bounds.rows import ENTRY, ROW, new_point
from chorebench.solvers.search.bounds.simplex import (
    SIZE,
    Basis,
    copy_basis,
    new_simplex,
    reset_basis,
)
from chorebench.solvers.search.bounds.subgradient import new_ascent
from chorebench.solvers.search.bounds.tabled import LARGE_CELLS
from chorebench.solvers.search.branching import BRANCH, descend, learn
from chorebench.solvers.search.examine import (
    COARSE,
    KNAPSACK_STEP,
    Workspace,
    choose_branch,
    knapsack_bound,
    linear_bound,
    stays_open,
)
from chorebench.solvers.search.frames import new_frames, restore, restore_master, save, save_master
from chorebench.solvers.search.lists.listing import new_listing
from chorebench.solvers.search.lists.sets import new_lists
from chorebench.solvers.search.node import LEVEL, new_node

# The bound: the linear one, or knapsacks with prices from the ascent or from column generation.
LINEAR, ASCENT, COLUMNS = range(3)
FINISHED = -1  # in place of a depth

# Rounds of ascent at a node. After a split of the level, the parent's prices are further off.
ROUNDS, ROUNDS_AT_NEW_LEVEL = 20, 30


class Region(NamedTuple):
    """Where a pass looks, and what all passes there share."""

    allowed: Array  # [agent, item]
    twin_agent: Array  # the previous equal agent, or -1
    twin_item: Array
    order: Array  # each agent's items, with those that the criterion would remove last
    pseudo_costs: Array
    resolution: int
    root_basis: Any  # the fields of a `Basis`; its size is -1 until the root has been bounded


# A pass between two calls. ``root`` is a bound on the root, and ``to_beat`` the most that a cheaper
# allocation can cost.
PASS = record(method=np.int64, depth=np.int64, cutoff=float, root=float, to_beat=float)
_BASIS = INTEGERS, array(ENTRY), array(ROW), INTEGERS
_REGION = tuple(
    Region(array(bool, 2), INTEGERS, INTEGERS, array(np.int64, 2), array(float, 3), 0, _BASIS)
)


@entry_point(ENCODED, INTEGERS, INTEGERS, _REGION, array(BRANCH), array(PASS))
def explore(
    encoded: Any, owner: Array, control: Array, fields: Any, path: Array, state: Array
) -> None:
    """Improve ``owner``. With any budget it gets past one node; with none it only bounds that."""
    region, problem, own = Region(*fields), FloatProblem(*encoded[0]), state[0]
    n, m = problem.cost.shape
    capacity = max_rows(n)
    basis, lp = new_simplex(problem.cost, capacity, control)
    knapsacks, size = own.method != LINEAR, (n + m) * (own.method == COLUMNS)
    w = Workspace(
        problem,
        new_exact(problem, encoded[1]),
        new_incumbent(problem, owner),
        new_node(problem, region.allowed.copy(), region.twin_agent, region.twin_item),
        basis,
        lp,
        new_point(problem, m + capacity),
        new_pricing(region.order),
        new_knapsack(m, LARGE_CELLS * knapsacks),
        new_ascent(m),
        new_listing(n, m),
        new_lists(n, m, knapsacks),
        new_master(size, m // n),
        new_frames(len(path), n, m, capacity, size),
        region.pseudo_costs,
        np.empty(2 * (capacity + n + 1), BRANCH),
        np.empty(n),
        control,
    )
    own.depth, own.root = _depth_first(w, region.resolution, Basis(*region.root_basis), path, own)
    own.to_beat = w.best.value[TO_BEAT]


@kernel
def _depth_first(
    w: Workspace, resolution: int, first: Basis, path: Array, state: Any
) -> tuple[int, float]:
    """Returns the depth at which to go on, and a bound on the root."""
    knapsacks, given, root = state.method != LINEAR, state.depth, state.root
    node, control, prices, value = w.node, w.control, w.pricing.prices, w.best.value
    n, m = node.allowed.shape
    if w.best.owner[0] >= 0:
        offer(w.problem, w.exact, w.best)
    value[CUTOFF] = min(value[CUTOFF], state.cutoff)
    reset_basis(w.problem, w.basis)
    if first.counts[SIZE] >= 0:
        copy_basis(first, w.basis)
    depth = 0
    while not control[STOP]:
        steps, last = w.pricing.steps[0], path[depth - 1]
        new_level = depth == 0 or last.quantity == LEVEL * n
        # Ties make lists long; and a node that is entered again has been tried.
        may_list = resolution != COARSE and (depth > given or given == 0)
        bound = _bound(w, last.bound if depth else root, root, knapsacks, new_level, may_list)
        is_open = bound <= value[CUTOFF]
        if first.counts[SIZE] < 0:
            copy_basis(w.basis, first)
        if depth == 0 and is_open:
            root = bound
        if not knapsacks and not new_level and depth > given:
            learn(w.pseudo_costs, last, last.goes_up, min(bound, value[CUTOFF]) - last.bound)
        spent = control[WORK] >= control[BUDGET] and (control[NODES] > 0 or control[BUDGET] == 0)
        if is_open and depth >= given and (spent or depth == len(path)):
            break
        if is_open:
            save(w.frames, depth, node, w.basis, prices)
            save_master(w.frames, depth, w.master)
            if depth >= given:
                path[depth] = w.candidates[choose_branch(w, depth, bound, knapsacks, resolution)]
                path[depth].pending, path[depth].bound = True, bound
        control[NODES] += depth >= given
        control[WORK] += 1000 + 12 * n * m + KNAPSACK_STEP * (w.pricing.steps[0] - steps)
        control[WORK], w.master.tally[0].work = control[WORK] + w.master.tally[0].work, 0
        if not is_open:
            given, depth = 0, _next_side(path, depth)
            if depth == FINISHED:
                return FINISHED, root
            restore(w.frames, depth, node, w.basis, prices)
            restore_master(w.frames, depth, w.master)
        descend(node, path[depth], path[depth].goes_up)
        depth += 1
    return max(depth, given), root


@kernel
def _next_side(path: Array, depth: int) -> int:
    """Turn the deepest branch that has a side to come, and say where it is."""
    for at in range(depth - 1, -1, -1):
        if path[at].pending:
            path[at].pending, path[at].goes_up = False, not path[at].goes_up
            return at
    return FINISHED


@inlined
def _bound(
    w: Workspace, parent: float, root: float, knapsacks: bool, new_level: bool, may_list: bool
) -> float:
    """A lower bound on the node, or infinity if it is finished. Each fixing is propagated."""
    started = w.master.tally[0].columns > 0
    bound, linear_next, knapsacks_next = (
        parent,
        (new_level and not started) or not knapsacks,
        knapsacks,
    )
    while bound <= w.best.value[CUTOFF] and stays_open(w):
        if linear_next:
            bound, linear_next = max(bound, linear_bound(w)), False
        elif knapsacks_next:
            raised = knapsack_bound(
                w,
                root,
                0 if started else ROUNDS_AT_NEW_LEVEL if new_level else ROUNDS,
                may_list,
            )
            bound, knapsacks_next = max(bound, raised), False
        else:
            return bound
    return np.inf
