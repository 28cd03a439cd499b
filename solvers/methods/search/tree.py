"""One pass of branch and bound: depth first, through all that may cost at most a cutoff.

The path from the root is all the state of a pass. A call that is given one follows it down, and
goes on from there. So a pass can be paused, and a path that is full can be given more room.
"""

from typing import Any, NamedTuple

import numpy as np

from chorebench.solvers.methods.kernels.compiling import array, entry_point, inlined, kernel, record
from chorebench.solvers.methods.kernels.incumbent import NO_OWNER, offer
from chorebench.solvers.methods.kernels.problem import LEVEL, Array, Record, max_rows
from chorebench.solvers.methods.kernels.running import CALL, unpack
from chorebench.solvers.methods.search.bounds.basis import (
    Basis,
    copy_basis,
    new_basis,
    new_simplex,
    reset_basis,
)
from chorebench.solvers.methods.search.bounds.knapsack import new_knapsack
from chorebench.solvers.methods.search.bounds.lagrange import new_pricing
from chorebench.solvers.methods.search.bounds.master import new_master
from chorebench.solvers.methods.search.bounds.point import ENTRY, new_point
from chorebench.solvers.methods.search.bounds.rows import ROW
from chorebench.solvers.methods.search.bounds.subgradient import new_ascent
from chorebench.solvers.methods.search.bounds.tabled import LARGE_CELLS
from chorebench.solvers.methods.search.branching import BRANCH, PSEUDO_COST, descend, learn
from chorebench.solvers.methods.search.examine import (
    KNAPSACK_STEP,
    SMALL_TOTALS,
    Workspace,
    choose_branch,
    is_closed_as_a_tie,
    knapsack_bound,
    linear_bound,
    stays_open,
)
from chorebench.solvers.methods.search.frames import (
    new_frames,
    restore,
    restore_master,
    save,
    save_master,
)
from chorebench.solvers.methods.search.lists.listing import new_listing
from chorebench.solvers.methods.search.lists.sets import new_lists
from chorebench.solvers.methods.search.node import new_node

# The bound: the linear one, or knapsacks with prices from the ascent or from column generation.
LINEAR, ASCENT, COLUMNS = range(3)
FINISHED = -1  # in place of a depth

# Rounds of ascent at a node. After a split of the level, the parent's prices are further off.
ROUNDS = 20
ROUNDS_AT_NEW_LEVEL = 30


class SharedByPasses(NamedTuple):
    """What all passes over one problem have in common."""

    twin_agent: Array  # the previous equal agent, or -1
    twin_item: Array
    order: Array  # each agent's items, with those that the criterion would remove last
    pseudo_costs: Array
    resolution: int  # of the loads; see `examine.SMALL_TOTALS`
    counts_first: bool  # whether all counts are decided before any pair
    root_basis: Any  # the fields of a `Basis`; its size is -1 until the root has been bounded


# A pass between two calls.
PASS = record(
    bound_kind=np.int64,
    depth=np.int64,
    cutoff=float,
    root_bound=float,
    top=np.int64,  # Nodes above this depth have no side to come, and need no bound.
    seen=np.int64,  # Nodes above this depth have been examined before.
    descents=float,  # The budget is at least so many times the work of following the path down.
)

_INTEGERS = array(np.int64)
_BASIS = _INTEGERS, array(ENTRY), array(ROW), _INTEGERS
_SHARED = SharedByPasses(
    _INTEGERS, _INTEGERS, array(np.int64, 2), array(PSEUDO_COST, 2), 0, False, _BASIS
)


@entry_point(CALL, tuple(_SHARED), array(BRANCH), array(PASS))
def explore(call: Any, shared_fields: Any, path: Array, state: Array) -> None:
    """Go on with a pass. With any budget it gets past one node; with none it only bounds that."""
    problem, best, control = unpack(call)
    shared = SharedByPasses(*shared_fields)
    n, m = problem.cost.shape
    capacity = max_rows(n)
    by_knapsacks = state[0].bound_kind != LINEAR
    table_cells = LARGE_CELLS if by_knapsacks else 0
    master_rows = n + m if state[0].bound_kind == COLUMNS else 0
    space = Workspace(
        problem=problem,
        best=best,
        control=control,
        node=new_node(problem, problem.allowed.copy(), shared.twin_agent, shared.twin_item),
        frames=new_frames(len(path), n, m, capacity, master_rows),
        basis=new_basis(m, capacity),
        simplex=new_simplex(problem, capacity, control),
        point=new_point(n, m + capacity),
        pricing=new_pricing(shared.order),
        knapsack=new_knapsack(m, table_cells),
        ascent=new_ascent(m),
        master=new_master(master_rows, m // n),
        listing=new_listing(n, m),
        lists=new_lists(n, m, by_knapsacks),
        pseudo_costs=shared.pseudo_costs,
        candidates=np.empty(2 * (capacity + n + 1), BRANCH),
        loads=np.empty(n),
        by_knapsacks=by_knapsacks,
        resolution=shared.resolution,
        counts_first=shared.counts_first,
    )
    state[0].depth = _depth_first(space, Basis(*shared.root_basis), path, state[0])


@kernel
def _depth_first(space: Workspace, root_basis: Basis, path: Array, state: Record) -> int:
    """Returns the depth at which to go on."""
    problem = space.problem
    node = space.node
    control = space.control
    costs = space.best.costs
    prices = space.pricing.prices
    n, m = node.allowed.shape
    if space.best.owner[0] != NO_OWNER:
        offer(problem, space.best)
    costs.cutoff = min(costs.cutoff, state.cutoff)
    reset_basis(problem, space.basis)
    if root_basis.size[0] >= 0:
        copy_basis(root_basis, space.basis)
    resumed_at = state.depth  # down to here, the path was chosen by an earlier call
    has_moved_on = False  # A pause before that would lose all of this call's work.
    for depth in range(state.top):
        descend(node, path[depth], path[depth].goes_up)
    depth = state.top
    while not control.stop:
        steps_before = space.pricing.steps[0]
        parent = path[depth - 1]
        is_new_level = depth == state.top or parent.quantity == LEVEL * n
        is_first_visit = depth >= state.seen or resumed_at == 0
        may_list = is_first_visit and space.resolution != SMALL_TOTALS  # ties make lists long
        inherited = parent.bound if depth else state.root_bound
        bound = _bound(space, inherited, state.root_bound, is_new_level, may_list)
        is_open = bound <= costs.cutoff
        if root_basis.size[0] < 0:
            copy_basis(space.basis, root_basis)
        if depth == 0 and is_open:
            state.root_bound = bound
        if not space.by_knapsacks and not is_new_level and depth > resumed_at:
            gain = min(bound, costs.cutoff) - parent.bound
            learn(space.pseudo_costs, parent, parent.goes_up, gain)

        is_spent = control.work >= control.budget and (has_moved_on or control.budget == 0)
        if is_open and depth >= resumed_at and (is_spent or depth == len(path)):
            break
        if is_open:
            save(space.frames, depth, node, space.basis, space.simplex, prices)
            save_master(space.frames, depth, space.master)
            if depth >= resumed_at:
                path[depth] = space.candidates[choose_branch(space, depth, bound)]
                path[depth].pending = True
                path[depth].bound = bound
        if depth >= resumed_at:
            control.nodes += 1
            has_moved_on = True
        control.work += 1000 + 12 * n * m + KNAPSACK_STEP * (space.pricing.steps[0] - steps_before)
        control.work += space.master.tally[0].work
        space.master.tally[0].work = 0
        if depth < resumed_at:
            control.budget = max(control.budget, int(state.descents * control.work))

        if not is_open:
            resumed_at = 0
            depth = _next_side(path, depth)
            if depth == FINISHED:
                return FINISHED
            restore(space.frames, depth, node, space.basis, space.simplex, prices)
            restore_master(space.frames, depth, space.master)
        descend(node, path[depth], path[depth].goes_up)
        depth += 1
    return max(depth, resumed_at)


@kernel
def _next_side(path: Array, depth: int) -> int:
    """Turn the deepest branch that has a side to come, and say at which depth it is."""
    for at in range(depth - 1, -1, -1):
        # Safeguard: both sides of every branch are searched.
        if path[at].pending:
            path[at].pending = False
            path[at].goes_up = not path[at].goes_up
            return at
    return FINISHED


@inlined
def _bound(
    space: Workspace, inherited: float, root_bound: float, is_new_level: bool, may_list: bool
) -> float:
    """A lower bound on the node, or infinity if it is finished. Each fixing is propagated."""
    has_columns = space.master.tally[0].columns > 0
    rounds = ROUNDS_AT_NEW_LEVEL if is_new_level else ROUNDS
    if has_columns:  # the master's prices are better than the ascent's
        rounds = 0
    # The knapsacks start from the linear bound's prices when they have no good ones.
    linear_to_come = not space.by_knapsacks or (is_new_level and not has_columns)
    knapsacks_to_come = space.by_knapsacks
    bound = inherited
    while bound <= space.best.costs.cutoff and stays_open(space):
        if linear_to_come:
            bound = max(bound, linear_bound(space))
            linear_to_come = False
        elif knapsacks_to_come:
            bound = max(bound, knapsack_bound(space, root_bound, rounds, may_list))
            knapsacks_to_come = False
        else:
            return np.inf if is_closed_as_a_tie(space, bound) else bound
    return np.inf
