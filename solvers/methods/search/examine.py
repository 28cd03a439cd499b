"""The work at one node: bound it, narrow it, and choose how to split it."""

from typing import NamedTuple

import numpy as np

from chorebench.solvers.methods.kernels.compiling import inlined, kernel
from chorebench.solvers.methods.kernels.curves import narrow_by_curves
from chorebench.solvers.methods.kernels.incumbent import Incumbent, offer
from chorebench.solvers.methods.kernels.problem import HEAVIEST, Array, FloatProblem, Record
from chorebench.solvers.methods.kernels.rounding import above
from chorebench.solvers.methods.search.bounds.basis import PERTURBATION, Basis, Simplex
from chorebench.solvers.methods.search.bounds.generation import generate_columns, read_solution
from chorebench.solvers.methods.search.bounds.knapsack import Knapsack
from chorebench.solvers.methods.search.bounds.lagrange import (
    Pricing,
    choose_bundles,
    fix_by_penalties,
)
from chorebench.solvers.methods.search.bounds.master import Master
from chorebench.solvers.methods.search.bounds.point import FractionalPoint
from chorebench.solvers.methods.search.bounds.safe import cheapest_allowed, fix_by_reduced_costs
from chorebench.solvers.methods.search.bounds.simplex import pivot_limit, relax
from chorebench.solvers.methods.search.bounds.subgradient import Ascent, raise_bound
from chorebench.solvers.methods.search.branching import (
    LEVEL_OVERLAP,
    LEVEL_OVERLAP_UP_TO_ONE,
    descend,
    estimate,
    learn,
    list_counts,
    list_fractions,
    on_any_pair,
    on_evenest_load,
    on_level,
    on_usage,
)
from chorebench.solvers.methods.search.frames import Frames, restore
from chorebench.solvers.methods.search.lists.finishing import finish_by_lists
from chorebench.solvers.methods.search.lists.listing import Listing
from chorebench.solvers.methods.search.lists.sets import Lists
from chorebench.solvers.methods.search.node import UNDECIDED, Node
from chorebench.solvers.methods.search.propagation import propagate
from chorebench.solvers.methods.search.ties import least_saving, settles

KNAPSACK_STEP = 25  # in work
# A bound this near the incumbent's cost suggests a tie, which splits of the loads resolve.
LINEAR_TIE = 2 * PERTURBATION
KNAPSACK_TIE = 1e-6
LEAST_GAIN = 0.01  # of the gap; it is added to each side's gain, or a zero would hide the other's
PROBES = 8  # at one node; more would cost what the better branch saves
PROBE_PIVOTS = 20
RELIABLE_AFTER = 2  # probes of one branch, after which its pseudo-costs are believed
OVERSHOOT = 0.3  # the ascent aims past the cutoff, by this share of the root's gap, to get there

# How large the agents' integer totals are: too large to branch on loads, small enough to resolve
# ties that way, or so small that loads are always worth branching on.
LARGE_TOTALS, MEDIUM_TOTALS, SMALL_TOTALS = range(3)


class Workspace(NamedTuple):
    """All that a pass works with. It is allocated once, so that no node allocates anything."""

    problem: FloatProblem
    best: Incumbent
    control: Record
    node: Node
    frames: Frames
    # The linear bound.
    basis: Basis
    simplex: Simplex
    point: FractionalPoint
    # The knapsack bound, and the two ways to find its prices.
    pricing: Pricing
    knapsack: Knapsack
    ascent: Ascent
    master: Master
    # Lists of bundles.
    listing: Listing
    lists: Lists
    # Branching.
    pseudo_costs: Array
    candidates: Array
    loads: Array  # working space, by agent
    by_knapsacks: bool
    resolution: int
    counts_first: bool


@inlined
def stays_open(space: Workspace) -> bool:
    if not propagate(space.problem, space.node, space.best.costs.cutoff):
        return False
    return not settles(space.problem, space.node, space.best)


@kernel
def _seems_tied(space: Workspace, bound: float) -> bool:
    costs = space.best.costs
    if len(space.problem.rival_product):  # Only whole loads tell whether a product ties with it.
        return bound + KNAPSACK_TIE > costs.cutoff
    tie = KNAPSACK_TIE if space.by_knapsacks else LINEAR_TIE
    return space.resolution != LARGE_TOTALS and bound + tie > costs.incumbent


@inlined
def is_closed_as_a_tie(space: Workspace, bound: float) -> bool:
    """Whether the node's loads allow no cost between this bound and the incumbent's."""
    problem = space.problem
    if not (problem.adds_up_loads and _seems_tied(space, bound)):
        return False
    saving = least_saving(problem, space.node, space.best, space.loads)
    # Safeguard: a tie is closed only within the least saving.
    return bound > above(space.best.costs.incumbent, problem.margin) - saving


@inlined
def linear_bound(space: Workspace) -> float:
    """Bound by the linear relaxation, try its rounding, and pass its prices to the knapsacks."""
    problem = space.problem
    node = space.node
    costs = space.best.costs
    priced = space.simplex.priced
    n, m = priced.shape
    pivots = pivot_limit(n, m)
    bound = relax(problem, node, space.basis, space.simplex, space.point, costs.cutoff, pivots)
    if bound <= costs.cutoff:
        for k in range(space.point.size[0]):
            entry = space.point.entries[k]
            if k < m or entry.share > 0.5:  # the first m entries have every item once
                space.best.trial[entry.item] = entry.agent
        offer(problem, space.best)
        for item in range(m):
            cheapest = cheapest_allowed(priced, node.allowed, node.owner, item)
            space.pricing.prices[item] = priced[cheapest, item]
        room = costs.cutoff - bound
        fix_by_reduced_costs(node, priced, room + problem.margin)
        narrow_by_curves(problem, node.limit, room + problem.margin * costs.cutoff)
    return bound


@inlined
def knapsack_bound(space: Workspace, root_bound: float, rounds: int, may_list: bool) -> float:
    """Bound by the knapsacks, try their bundles, and finish the node by lists if that is quick."""
    problem = space.problem
    node = space.node
    pricing = space.pricing
    knapsack = space.knapsack
    master = space.master
    costs = space.best.costs
    n, m = node.allowed.shape
    steps_before = pricing.steps[0]
    bound = 0.0
    bundles_fit = False  # whether the last ones give out every item once
    if rounds:
        target = costs.cutoff + OVERSHOOT * (costs.cutoff - root_bound) + 1e-9
        bound, bundles_fit = raise_bound(
            problem, node, pricing, knapsack, space.ascent, costs.cutoff, target, rounds
        )
    generates_columns = len(master.basic) > 0
    if generates_columns and bound <= costs.cutoff:
        bundles_fit = False
        best_prices = space.ascent.best_prices
        bound = generate_columns(
            problem, node, pricing, knapsack, master, best_prices, costs.cutoff, space.control
        )
    if bound > costs.cutoff:
        return bound
    if generates_columns:
        read_solution(pricing, master)

    for item in range(m):
        space.best.trial[item] = max(node.owner[item], 0)
        if node.owner[item] == UNDECIDED:
            for agent in range(n):
                is_mostly_hers = pricing.usage[agent, item] > 0.5
                is_hers = pricing.taken[agent, item] if bundles_fit else is_mostly_hers
                if is_hers and node.allowed[agent, item]:
                    space.best.trial[item] = agent
    offer(problem, space.best)

    room = costs.cutoff - choose_bundles(problem, node, pricing, knapsack, problem.margin)
    fix_by_penalties(problem, node, pricing, knapsack, room, space.control)
    spent = KNAPSACK_STEP * (pricing.steps[0] - steps_before) + master.tally[0].work
    if may_list and finish_by_lists(
        problem,
        space.best,
        node,
        pricing,
        knapsack,
        space.listing,
        space.lists,
        room,
        spent,
        space.control,
    ):
        return np.inf
    return bound


@inlined
def choose_branch(space: Workspace, depth: int, bound: float) -> int:
    """Write some branches into the candidates, and return the position of the chosen one."""
    problem = space.problem
    node = space.node
    first = space.candidates[0]
    choices = space.pricing.choice
    by_knapsacks = space.by_knapsacks
    overlap = LEVEL_OVERLAP_UP_TO_ONE if problem.removal == HEAVIEST else LEVEL_OVERLAP
    if by_knapsacks and on_level(first, problem, node, choices, space.master, overlap):
        return 0

    for agent in range(len(space.loads)):
        space.loads[agent] = choices[agent].load if by_knapsacks else space.point.value[agent]
    is_coarse = space.resolution == SMALL_TOTALS
    is_tied = _seems_tied(space, bound)
    prefers_loads = is_tied or (by_knapsacks and is_coarse)
    if prefers_loads and on_evenest_load(first, problem, node.limit, space.loads, is_tied):
        return 0

    if by_knapsacks:
        found = int(
            on_usage(first, problem, node, space.pricing.usage)
            or on_level(first, problem, node, choices, space.master, 0.0)
        )
    else:
        found = list_counts(node, space.point, space.candidates) if space.counts_first else 0
        if found == 0:
            found = list_fractions(problem, node, space.point, is_coarse, space.candidates)
    if found == 0:
        on_any_pair(first, problem, node)
    if found <= 1:
        return 0
    return _reliability_branching(space, depth, found, bound)


@inlined
def _reliability_branching(space: Workspace, depth: int, found: int, bound: float) -> int:
    """Choose by pseudo-costs, and probe the promising candidates of which little is known."""
    node = space.node
    candidates = space.candidates
    pseudo_costs = space.pseudo_costs
    cutoff = space.best.costs.cutoff
    n, m = node.allowed.shape
    least_gain = LEAST_GAIN * (cutoff - bound) + 1e-15
    pivots = min(PROBE_PIVOTS, pivot_limit(n, m) // 16)
    for k in range(found):
        candidates[k].score = estimate(pseudo_costs, candidates[k], least_gain)
    chosen = 0
    best_score = -1.0
    probes = 0
    for _ in range(found):
        top = 0
        for rival in range(found):
            if candidates[rival].score > candidates[top].score:
                top = rival
        branch = candidates[top]
        score = branch.score
        branch.score = -1.0  # so that it is not the top one again
        seen = min(pseudo_costs[branch.index, 0].seen, pseudo_costs[branch.index, 1].seen)
        if seen < RELIABLE_AFTER and probes < PROBES:
            probes += 1
            score = 1.0
            for goes_up in (False, True):
                descend(node, branch, goes_up)
                raised = relax(
                    space.problem, node, space.basis, space.simplex, space.point, cutoff, pivots
                )
                restore(space.frames, depth, node, space.basis, space.simplex, space.pricing.prices)
                gain = max(min(raised, cutoff) - bound, 0.0)
                learn(pseudo_costs, branch, goes_up, gain)
                score *= gain + least_gain
                if raised > cutoff:
                    branch.goes_up = goes_up
                    return top
        if score > best_score:
            chosen = top
            best_score = score
    return chosen
