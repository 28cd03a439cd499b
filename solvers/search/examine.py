"""The work at one node: bound it, narrow it, and choose how to split it."""

from typing import NamedTuple

import numpy as np

from chorebench.solvers.kernels.compiling import inlined
from chorebench.solvers.kernels.exact import Exact
from chorebench.solvers.kernels.incumbent import COST, CUTOFF, Incumbent, offer
from chorebench.solvers.kernels.problem import Array, FloatProblem
from chorebench.solvers.search.bounds.generation import generate_columns, read_solution
from chorebench.solvers.search.bounds.knapsack import Knapsack
from chorebench.solvers.search.bounds.lagrange import Pricing, choose_bundles, fix_by_penalties
from chorebench.solvers.search.bounds.master import Master
from chorebench.solvers.search.bounds.rows import Point
from chorebench.solvers.search.bounds.safe import cheapest_allowed, fix_by_prices
from chorebench.solvers.search.bounds.simplex import (
    ENTRIES,
    Basis,
    Simplex,
    pivot_limit,
    relax,
)
from chorebench.solvers.search.bounds.subgradient import Ascent, raise_bound
from chorebench.solvers.search.branching import (
    LEVEL_OVERLAP,
    SEEN,
    descend,
    estimate,
    learn,
    list_fractions,
    on_any_pair,
    on_evenest_load,
    on_level,
    on_usage,
)
from chorebench.solvers.search.frames import Frames, restore
from chorebench.solvers.search.lists.finishing import finish_by_lists
from chorebench.solvers.search.lists.listing import Listing
from chorebench.solvers.search.lists.sets import Lists
from chorebench.solvers.search.node import FREE, Node, propagate
from chorebench.solvers.search.ties import settles

KNAPSACK_STEP = 25  # in work
TIE = 1e-6  # a bound this near the incumbent's cost suggests a tie, which a load branch resolves
PROBES, PROBE_PIVOTS = 8, 20  # at one node; more would cost what the better branch saves
RELIABLE_AFTER = 2  # probes of one branch, after which its pseudo-costs are believed
OVERSHOOT = 0.3  # the ascent aims past the cutoff, by this share of the root's gap, to get there

# How large the agents' integer totals are: too large to branch on loads, small enough to resolve
# ties that way, or so small that loads are always worth branching on.
FINE, COUNTABLE, COARSE = range(3)


class Workspace(NamedTuple):
    problem: FloatProblem
    exact: Exact
    best: Incumbent
    node: Node
    basis: Basis
    lp: Simplex
    point: Point
    pricing: Pricing
    sack: Knapsack
    ascent: Ascent
    listing: Listing
    lists: Lists
    master: Master
    frames: Frames
    pseudo_costs: Array
    candidates: Array
    loads: Array  # of the relaxation, for branching on them
    control: Array


@inlined
def stays_open(w: Workspace) -> bool:
    feasible = propagate(w.problem, w.node, w.best.value[CUTOFF])
    return feasible and not settles(w.problem, w.exact, w.node, w.best)


@inlined
def linear_bound(w: Workspace) -> float:
    """Bound by the linear relaxation, try its rounding, and pass its prices to the knapsacks."""
    node, priced, value = w.node, w.lp.priced, w.best.value
    n, m = priced.shape
    bound = relax(w.problem, node, w.basis, w.lp, w.point, value[CUTOFF], pivot_limit(n, m))
    if bound <= value[CUTOFF]:
        for k in range(w.basis.counts[ENTRIES]):
            if k < m or w.point.entries[k].share > 0.5:
                w.best.trial[w.point.entries[k].item] = w.point.entries[k].agent
        offer(w.problem, w.exact, w.best)
        for item in range(m):
            cheapest = cheapest_allowed(priced, node.allowed, node.owner, item)
            w.pricing.prices[item] = priced[cheapest, item]
        fix_by_prices(node, priced, value[CUTOFF] - bound + w.problem.margin)
    return bound


@inlined
def knapsack_bound(w: Workspace, root: float, rounds: int, may_list: bool) -> float:
    node, pricing, value, steps = w.node, w.pricing, w.best.value, w.pricing.steps[0]
    n, m = node.allowed.shape
    bound, clears = 0.0, False
    if rounds:
        target = value[CUTOFF] + OVERSHOOT * (value[CUTOFF] - root) + 1e-9
        bound, clears = raise_bound(
            w.problem, node, pricing, w.sack, w.ascent, value[CUTOFF], target, rounds
        )
    if len(w.master.basic) and bound <= value[CUTOFF]:
        clears = False
        bound = generate_columns(
            w.problem,
            node,
            pricing,
            w.sack,
            w.master,
            w.ascent.best_prices,
            value[CUTOFF],
            w.control,
        )
    if bound > value[CUTOFF]:
        return bound
    if len(w.master.basic):
        read_solution(pricing, w.master)
    for item in range(m):
        w.best.trial[item] = max(node.owner[item], 0)
        for agent in range(n if node.owner[item] == FREE else 0):
            used = pricing.taken[agent, item] if clears else pricing.usage[agent, item] > 0.5
            if node.allowed[agent, item] and used:
                w.best.trial[item] = agent
    offer(w.problem, w.exact, w.best)
    room = value[CUTOFF] - choose_bundles(w.problem, node, pricing, w.sack, w.problem.margin)
    fix_by_penalties(w.problem, node, pricing, w.sack, room, w.control)
    spent = KNAPSACK_STEP * (pricing.steps[0] - steps) + w.master.tally[0].work
    if may_list and finish_by_lists(
        w.problem,
        w.exact,
        w.best,
        node,
        pricing,
        w.sack,
        w.listing,
        w.lists,
        room,
        spent,
        w.control,
    ):
        return np.inf
    return bound


@inlined
def choose_branch(w: Workspace, depth: int, bound: float, knapsacks: bool, resolution: int) -> int:
    """The position of the chosen branch among the candidates."""
    problem, node, first, loads = w.problem, w.node, w.candidates[0], w.loads
    if knapsacks and on_level(first, problem, node, w.pricing.choice, w.master, LEVEL_OVERLAP):
        return 0
    for agent in range(len(loads)):
        loads[agent] = w.pricing.choice[agent].load if knapsacks else w.point.value[agent]
    tied = resolution != FINE and bound + TIE > w.best.value[COST]
    by_load = tied or (knapsacks and resolution == COARSE)
    if by_load and on_evenest_load(first, problem, node.limit, loads):
        return 0
    if knapsacks:
        found = int(on_usage(first, problem, node, w.pricing.usage))
    else:
        entries, coarse = w.basis.counts[ENTRIES], resolution == COARSE
        found = list_fractions(problem, node, w.point, entries, coarse, w.candidates)
    if found == 0 and not (
        knapsacks and on_level(first, problem, node, w.pricing.choice, w.master, 0.0)
    ):
        on_any_pair(first, problem, node)
    return _probe(w, depth, found, bound) if found > 1 else 0


@inlined
def _probe(w: Workspace, depth: int, found: int, bound: float) -> int:
    """Reliability branching: try out the promising candidates of which little is known."""
    node, candidates, sums, cutoff = w.node, w.candidates, w.pseudo_costs, w.best.value[CUTOFF]
    floor, prices = 1e-4 * (cutoff - bound) + 1e-15, w.pricing.prices
    most = min(PROBE_PIVOTS, pivot_limit(len(node.held), len(prices)) // 16)
    for k in range(found):
        candidates[k].score = estimate(sums, candidates[k], floor)
    chosen, best, probes = 0, -1.0, 0
    for _ in range(found):
        top = 0
        for rival in range(found):
            top = rival if candidates[rival].score > candidates[top].score else top
        branch = candidates[top]
        score, branch.score = branch.score, -1.0
        seen = min(sums[branch.index, 0, SEEN], sums[branch.index, 1, SEEN])
        if seen < RELIABLE_AFTER and probes < PROBES:
            probes, score = probes + 1, 1.0
            for side in range(2):
                descend(node, branch, side == 1)
                raised = relax(w.problem, node, w.basis, w.lp, w.point, cutoff, most)
                restore(w.frames, depth, node, w.basis, prices)
                gain = max(min(raised, cutoff) - bound, 0.0)
                learn(sums, branch, side == 1, gain)
                score *= gain + floor
                if raised > cutoff:
                    branch.goes_up = side
                    return top
        if score > best:
            chosen, best = top, score
    return chosen
