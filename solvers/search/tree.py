"""Branch and bound, in passes with a rising cutoff.

A pass that ends proves that no fair allocation cheaper than the incumbent costs at most its
cutoff. The low cutoffs of early passes stand in for a good incumbent: they forbid most pairs.
"""

import math

import numpy as np

from chorebench.solvers.kernels.compiling import inlined, kernel, typed
from chorebench.solvers.kernels.encoding import ENCODED
from chorebench.solvers.kernels.exact import new_exact
from chorebench.solvers.kernels.incumbent import CUTOFF, TO_BEAT, new_incumbent, offer
from chorebench.solvers.kernels.problem import BUDGET, STOP, WORK, Array, max_rows, new_problem
from chorebench.solvers.search.bounds.knapsack import new_knapsack
from chorebench.solvers.search.bounds.lagrange import BEST, new_market
from chorebench.solvers.search.bounds.rows import new_point
from chorebench.solvers.search.bounds.simplex import (
    PIVOTS,
    SIZE,
    new_simplex,
    pivot_work,
    reset_basis,
)
from chorebench.solvers.search.branching import BRANCH, descend, learn
from chorebench.solvers.search.examine import (
    Workspace,
    choose_branch,
    knapsack_bound,
    linear_bound,
    stays_open,
)
from chorebench.solvers.search.frames import new_frames, restore, save
from chorebench.solvers.search.node import LEVEL, new_node

# The `progress` array carries over between calls: the proven lower bound, the cutoff of the pass
# that was cut short, and the factor by which a cutoff's distance from the root bound grows.
KNOWN, TARGET, GROWTH = range(3)
WORK_RATIO = 4.0  # wanted between one pass and the next
MAX_GROWTH = 3.0
ROOT = typed(0)  # the frame that holds the root

SIGNATURE = f"({ENCODED}, i8[::1], i8[::1], i8[::1], f8[::1], f8[:, :, ::1], b1, i8)"


def branch_and_bound(
    cost: Array,
    grain: Array,
    weight: Array,
    factor: Array,
    yardstick: int,
    removal: int,
    step: float,
    owner: Array,
    control: Array,
    twins: Array,
    progress: Array,
    pseudo_costs: Array,
    knapsacks: bool,
    texture: int,
) -> bool:
    """Improve ``owner``, which starts with -1 if there is none. True if the search has ended."""
    n, m = cost.shape
    capacity, problem = max_rows(n), new_problem(cost, grain, yardstick, removal)
    basis, lp = new_simplex(cost, capacity)
    workspace = Workspace(
        problem,
        new_exact(weight, factor),
        new_incumbent(owner, n, step),
        new_node(problem, twins),
        basis,
        lp,
        new_point(n, m + capacity),
        new_market(n, m),
        new_knapsack(m),
        new_frames(n, m, capacity),
        pseudo_costs,
        np.empty(2 * (capacity + n + 1), BRANCH),
        control,
    )
    return _run_passes(workspace, progress, knapsacks, texture)


@kernel
def _run_passes(w: Workspace, progress: Array, knapsacks: bool, texture: int) -> bool:
    node, value, prices = w.node, w.best.value, w.market.prices[BEST]
    if w.best.owner[0] >= 0:
        offer(w.problem, w.exact, w.best)
    reset_basis(w.problem, w.basis)
    root = _bound_root(w)
    if root > value[CUTOFF]:
        return True
    save(w.frames, ROOT, node.trail, node.limit, w.basis, prices)
    progress[KNOWN] = max(progress[KNOWN], root)
    first = root + 0.006 * max(root, 1e-3) / len(prices)
    progress[TARGET] = max(progress[TARGET], first, progress[KNOWN])
    previous = 0
    while True:
        value[CUTOFF], before = min(progress[TARGET], value[TO_BEAT]), w.control[WORK]
        if not _explore(w, root, knapsacks, texture):
            return False
        if value[CUTOFF] >= value[TO_BEAT]:
            return True
        work, growth = w.control[WORK] - before, progress[GROWTH]
        if previous:
            steepness = max(math.log(work / previous) / math.log(growth), 0.1)
            growth = min(max(WORK_RATIO ** (1 / steepness), 1.05), growth * growth, MAX_GROWTH)
        previous, progress[KNOWN], progress[GROWTH] = work, value[CUTOFF], growth
        progress[TARGET] = root + (value[CUTOFF] - root) * growth
        restore(w.frames, ROOT, node.allowed, node.trail, node.limit, w.basis, prices)


@inlined
def _bound_root(w: Workspace) -> float:
    return max(linear_bound(w), 0.0) if stays_open(w) else np.inf


@inlined
def _explore(w: Workspace, root: float, knapsacks: bool, texture: int) -> bool:
    """One depth-first pass; False if it was cut short. A second child reuses its parent's frame."""
    node, frames, control, prices = w.node, w.frames, w.control, w.market.prices[BEST]
    n, m = node.allowed.shape
    depth, parent, up, at_root = 1, root, False, True
    while not control[STOP] and control[WORK] <= control[BUDGET] and depth + 1 < len(frames.branch):
        pivots, steps, last = w.basis.counts[PIVOTS], w.market.steps[0], frames.branch[depth]
        new_level = at_root or last.quantity == LEVEL * n
        bound = _bound(w, parent, root, knapsacks, new_level)
        is_open, at_root = bound <= w.best.value[CUTOFF], False
        if not knapsacks and not new_level:
            learn(w.pseudo_costs, last, up, min(bound, w.best.value[CUTOFF]) - parent)
        if is_open:
            save(frames, depth, node.trail, node.limit, w.basis, prices)
            branch = w.candidates[choose_branch(w, depth, bound, knapsacks, texture)]
            frames.branch[depth], frames.branch[depth + 1] = branch, branch
            frames.numbers[depth, -1] = bound
            depth, parent, up = depth + 1, bound, branch.up_first != 0
        control[WORK] += 1000 + 12 * n * m + 25 * (w.market.steps[0] - steps)
        control[WORK] += (w.basis.counts[PIVOTS] - pivots + 1) * pivot_work(
            n, m, w.basis.counts[SIZE]
        )
        if not is_open:
            depth -= 1
            if depth == ROOT:
                return True
            restore(frames, depth, node.allowed, node.trail, node.limit, w.basis, prices)
            parent, up = frames.numbers[depth, -1], frames.branch[depth].up_first == 0
        descend(node.allowed, node.trail, node.limit, frames.branch[depth], up)
    return False


@inlined
def _bound(w: Workspace, parent: float, root: float, knapsacks: bool, new_level: bool) -> float:
    """A lower bound on the node, or infinity if it is finished. Each fixing is propagated."""
    bound, linear_next, knapsacks_next = parent, new_level or not knapsacks, knapsacks
    while bound <= w.best.value[CUTOFF] and stays_open(w):
        if linear_next:
            bound, linear_next = max(bound, linear_bound(w)), False
        elif knapsacks_next:
            raised = knapsack_bound(w, root, 30 if new_level else 20)
            bound, knapsacks_next = max(bound, raised), False
        else:
            return bound
    return np.inf
