"""Find the row that a fractional allocation breaks most.

Each function ``_worst_...`` looks at one family of rows. If one is violated by more than the worst
so far, it writes that row into ``into[0]``, and returns its violation.
"""

from typing import NamedTuple

import numpy as np

from chorebench.solvers.methods.kernels.compiling import allocator, inlined, kernel
from chorebench.solvers.methods.kernels.groups import (
    GroupCounts,
    count_in,
    new_group_counts,
)
from chorebench.solvers.methods.kernels.problem import (
    COUNT,
    EQUITY,
    HEAVIEST,
    HIGH,
    LEVEL,
    LOAD,
    LOW,
    NO_ENVY,
    OTHERS_ENVY,
    OWN_ENVY,
    REST,
    Array,
    FloatProblem,
    Record,
    add_times,
    clear,
    padded,
)
from chorebench.solvers.methods.search.bounds.lattice import new_lattices, round_row
from chorebench.solvers.methods.search.bounds.point import (
    FEASIBILITY,
    FractionalPoint,
    SeenBundle,
    best_cut,
)
from chorebench.solvers.methods.search.bounds.rows import (
    ROW,
    set_limit_row,
)
from chorebench.solvers.methods.search.node import Node


class Separator(NamedTuple):
    trial: Array  # one row
    seen: Array  # [holder, viewer]: the weight of a bundle
    heaviest: Array  # [holder, viewer]: that of the heaviest of its whole items
    in_groups: GroupCounts
    lattices: Array  # [viewer]


@allocator
def new_separator(problem: FloatProblem) -> Separator:
    n = len(problem.cost)
    return Separator(
        trial=np.empty(1, ROW),
        seen=np.empty((n, padded(n))),
        heaviest=np.empty((n, padded(n))),
        in_groups=new_group_counts(problem),
        lattices=new_lattices(problem),
    )


@kernel
def most_violated(
    problem: FloatProblem, node: Node, point: FractionalPoint, separator: Separator, into: Array
) -> float:
    """Write the most violated row into ``into[0]``, and return by how much it is violated."""
    worst = _worst_limit(problem, node.limit, point, into, FEASIBILITY)
    if problem.form == EQUITY:
        worst = _worst_inequity(problem, point, into, worst)
    if problem.envy != NO_ENVY:
        _weigh_bundles(node.weight_by_item, point, separator.seen)
    if problem.envy == OWN_ENVY:
        worst = _worst_envy_of_chores(problem, node, point, separator, into, worst)
    elif problem.envy == OTHERS_ENVY:
        _find_heaviest_items(node.weight_by_item, point, separator.heaviest)
        worst = _worst_envy_of_goods(problem, node, point, separator, into, worst)
    if len(problem.group_limits) > 0:
        worst = _worst_group(problem, point, separator.in_groups, into, worst)
    return worst if worst > FEASIBILITY else 0.0


@inlined
def _worst_limit(
    problem: FloatProblem, limit: Array, point: FractionalPoint, into: Array, worst: float
) -> float:
    """Each quantity stays within the node's limits."""
    n, m = problem.cost.shape
    for kind in range(LEVEL + 1):
        quantities = n
        if kind == LEVEL:
            quantities = 1 if problem.form == EQUITY else 0
        scale = 1 / m if kind == COUNT else 1.0
        for agent in range(quantities):
            quantity = kind * n + agent
            over = point.value[quantity] - limit[HIGH, quantity]
            under = limit[LOW, quantity] - point.value[quantity]
            if kind == REST:
                if over > worst:
                    worst = over
                    into[0] = point.cuts[agent]
                continue
            excess = max(over, under) * scale
            if excess > worst:
                worst = excess
                side = 1.0 if over > under else -1.0
                set_limit_row(into[0], kind, agent, side, n, m)
    return worst


@inlined
def _worst_inequity(
    problem: FloatProblem, point: FractionalPoint, into: Array, worst: float
) -> float:
    """Each agent's share of the level lies between her rest and her load."""
    n, m = problem.cost.shape
    row = into[0]
    for agent in range(problem.agents):
        share = problem.terms[agent].share
        level = share * point.value[LEVEL * n]
        slack = share * problem.slack
        excess = point.value[REST * n + agent] - problem.factor * level - slack
        if excess > worst:
            worst = excess
            into[0] = point.cuts[agent]
            row.level = -share * problem.factor
            row.side = 0.0
            row.constant += slack
        lack = level - point.value[agent]
        if lack > worst:
            worst = lack
            set_limit_row(row, LOAD, agent, -1.0, n, m)
            row.level = share
            row.side = 0.0
    return worst


@inlined
def _worst_envy_of_chores(
    problem: FloatProblem,
    node: Node,
    point: FractionalPoint,
    separator: Separator,
    into: Array,
    worst: float,
) -> float:
    """An agent's rest is at most what another's bundle would cost her."""
    n = len(problem.cost)
    trial = separator.trial[0]
    for agent in range(n):
        share = problem.terms[agent].share
        slack = share * problem.envy_slack
        lattice = separator.lattices[agent]
        rest = point.value[REST * n + agent] - slack
        enough_per_share = (rest + lattice.most_rounding - worst) / (share * problem.envy_factor)
        for holder in range(problem.agents):
            seen = separator.seen[holder, agent]
            if seen >= enough_per_share * problem.terms[holder].share or holder == agent:
                continue
            ratio = share / problem.terms[holder].share * problem.envy_factor
            separator.trial[0] = point.cuts[agent]
            _compare_with_bundle(trial, holder, ratio, slack)
            excess = rest - ratio * seen + round_row(problem, node, point.value, lattice, trial)
            if excess > worst:
                worst = excess
                into[0] = trial
    return worst


@inlined
def _worst_envy_of_goods(
    problem: FloatProblem,
    node: Node,
    point: FractionalPoint,
    separator: Separator,
    into: Array,
    worst: float,
) -> float:
    """The rest of another's bundle, as an agent sees it, is at most her own load."""
    trial = separator.trial[0]
    for viewer in range(len(problem.cost)):
        per_share = problem.envy_factor / problem.terms[viewer].share
        most_per_share = per_share * point.value[viewer] + problem.envy_slack
        lattice = separator.lattices[viewer]
        for holder in range(problem.agents):
            share = problem.terms[holder].share
            load = separator.seen[holder, viewer]
            heaviest = separator.heaviest[holder, viewer]
            most_rest = load - heaviest if problem.removal == HEAVIEST else load
            most = share * most_per_share
            if most_rest + lattice.most_rounding - most <= worst or holder == viewer:
                continue
            seen = SeenBundle(holder, viewer, load, heaviest)
            excess = best_cut(problem, node, point, seen, trial) - most
            _compare_with_bundle(trial, viewer, share * per_share, share * problem.envy_slack)
            excess += round_row(problem, node, point.value, lattice, trial)
            if excess > worst:
                worst = excess
                into[0] = trial
    return worst


@kernel
def _compare_with_bundle(cut: Record, other: int, ratio: float, slack: float) -> None:
    """Let the other's bundle limit the rest of this cut, in place of the node's limit."""
    cut.other = other
    cut.ratio = ratio
    cut.side = 0.0
    cut.constant += slack


@inlined
def _worst_group(
    problem: FloatProblem, point: FractionalPoint, counts: GroupCounts, into: Array, worst: float
) -> float:
    """Each agent keeps her quota of each group."""
    n, m = problem.cost.shape
    row = into[0]
    clear(counts.held)
    for entry in point.entries[: point.size[0]]:
        count_in(counts, entry.agent, entry.item, entry.share)
    for group in range(len(counts.held)):
        for agent in range(n):
            for end, side in ((LOW, -1.0), (HIGH, 1.0)):
                limit = counts.limits[group, end, agent]
                excess = side * (counts.held[group, agent] - limit) / m
                if excess > worst:
                    worst = excess
                    set_limit_row(row, COUNT, agent, side, n, m)
                    row.group = group
                    row.side = 0.0
                    row.constant = side * limit / m
    return worst


@kernel
def _weigh_bundles(weight_by_item: Array, point: FractionalPoint, seen: Array) -> None:
    clear(seen)
    for entry in point.entries[: point.size[0]]:
        add_times(entry.share, weight_by_item[entry.item], seen[entry.agent])


@kernel
def _find_heaviest_items(weight_by_item: Array, point: FractionalPoint, heaviest: Array) -> None:
    clear(heaviest)
    for entry in point.entries[: point.whole_items[0]]:
        weights = weight_by_item[entry.item]
        in_her_bundle = heaviest[entry.agent]
        for viewer in range(len(weights)):
            in_her_bundle[viewer] = max(in_her_bundle[viewer], weights[viewer])
