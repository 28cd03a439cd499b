"""Few small weights, against enumeration: rounded rows, counts before pairs, and ties."""

import math
from fractions import Fraction
from functools import cache
from itertools import product
from random import Random

import numpy as np
import pytest

import chorebench as cb
from chorebench.models.criteria import CRITERIA
from chorebench.solvers.contract.clock import Clock
from chorebench.solvers.contract.task import Task
from chorebench.solvers.methods.kernels.problem import COUNT, HIGH, LOW
from chorebench.solvers.methods.search.bounds.lattice import new_lattices, round_row
from chorebench.solvers.methods.search.bounds.rows import ROW, coefficient, set_limit_row
from chorebench.solvers.methods.search.examine import Workspace, is_closed_as_a_tie
from chorebench.solvers.methods.search.ties import least_saving
from chorebench.solvers.methods.search.tree import LINEAR
from parts import Parts, by_passes
from support import normalised

pytestmark = pytest.mark.filterwarnings("ignore::chorebench.InputWarning")

SCALES = (1, 7), (1, 4), (2, 5), (0, 1), (0, 2, 3), (1, 3, 5), (1, 2, 3, 4, 5), (3, 5, 7)


def ef1_allocations(rows, kind):
    """By the definition: their owners, and by agent their loads."""
    weights = np.array(rows)
    n, m = weights.shape
    owners = np.array(list(product(range(n), repeat=m)))
    holds = owners[:, None] == np.arange(n)[:, None]
    seen = holds[:, None] * weights[:, None]  # by allocation, viewer, holder and item
    loads = seen.sum(axis=3)
    rests = loads - seen.max(axis=3)
    own_loads = loads.diagonal(axis1=1, axis2=2)
    if kind == "goods":
        is_fair = (rests <= own_loads[..., None]).all(axis=(1, 2))
    else:
        is_fair = (rests.diagonal(axis1=1, axis2=2)[..., None] <= loads).all(axis=(1, 2))
    return owners[is_fair], own_loads[is_fair]


@cache
def case(seed):
    """Ties, zeros, twins and equal totals all occur."""
    rng = Random(seed)
    n, m = rng.choice(((2, 9), (3, 5), (3, 7), (4, 6), (4, 3)))
    scale = rng.choice(SCALES)
    rows = []
    for _ in range(n):
        scale = rng.choice((scale, scale, rng.choice(SCALES)))
        rows.append([rng.choice(scale) for _ in range(m)])
    if rng.random() < 0.5:
        rows[1] = rng.choice((rows[0], rng.sample(rows[0], m)))
    kind = ("chores", "goods")[seed % 2]
    return rows, kind, *ef1_allocations(rows, kind)


def sums_of_loads(rows, loads, normalise):
    totals = [sum(row) or 1 if normalise else 1 for row in rows]
    return [sum(map(Fraction, each, totals)) for each in np.unique(loads, axis=0).tolist()]


@pytest.mark.parametrize("normalise", [True, False])
def test_the_tree_alone_finds_the_optimum(normalise):
    for seed in range(300):
        rows, kind, _, loads = case(seed)
        task = Task(cb.Instance(rows, kind=kind, normalise=normalise), CRITERIA["ef1"], Clock(60))
        value = task.problem.objective.value_at(by_passes(task, LINEAR))
        assert value == (max if kind == "goods" else min)(sums_of_loads(rows, loads, normalise)), (
            seed
        )


def row_of_envy(parts, viewer, seen, clip):
    """The clipped cut of the bundle whose rest counts, against the other bundle."""
    holder, other = (seen, viewer) if parts.problem.are_goods else (viewer, seen)
    row = np.zeros(1, ROW)[0]
    set_limit_row(row, 0, holder, 1.0, parts.n, parts.m)
    row.viewer, row.other, row.side, row.clip, row.constant = viewer, other, 0, clip, clip
    return row


def test_a_rounded_row_keeps_every_fair_allocation_within_the_limits():
    """The limits on the counts are drawn around the allocation, and so is the point."""
    rng = np.random.default_rng(0)
    rounded = tight = 0
    for seed in range(60):
        rows, kind, owners, _ = case(seed)
        parts = Parts(rows, "ef1", kind=kind)
        n, problem = parts.n, parts.problem
        lattices = new_lattices(problem)
        counts = slice(COUNT * n, COUNT * n + n)
        for owner in rng.choice(owners, 40):
            quantities = np.zeros(COUNT * n + n)
            quantities[counts] = np.bincount(owner, minlength=n)
            parts.node.limit[LOW, counts] = quantities[counts] - rng.choice((0, 0, 1, 3), n)
            parts.node.limit[HIGH, counts] = quantities[counts] + rng.choice((0, 0, 1, 3), n)
            quantities[counts] = rng.uniform(*parts.node.limit[:, counts])
            viewer, seen = rng.choice(n, 2, replace=False)
            row = row_of_envy(parts, viewer, seen, rng.choice([0, 0, 0, *problem.weight[viewer]]))
            if round_row(problem, parts.node, quantities, lattices[viewer], row) > 0:
                left = sum(coefficient(row, problem, i, o) for o, i in enumerate(owner))
                assert left <= row.constant + 1e-12, seed
                rounded += 1
                tight += left > row.constant - 1e-12
    assert rounded > 300 and tight > 30


def test_only_plain_ef1_is_rounded():
    def steps(fairness, **rules):
        return new_lattices(Parts([[1, 7, 7], [2, 5, 11]], fairness, **rules).problem)["step"]

    assert list(steps("ef1")) == list(steps("ef1", kind="goods")) == [6, 3]
    for other in steps("efx"), steps("eq1"), steps("1.1-ef1"), steps("ef1", shares=[1, 2]):
        assert list(other) == [1, 1]


def nodes_with_a_saving():
    """Each has a cheaper allocation than its incumbent; with it comes how much that saves."""
    rng = np.random.default_rng(0)
    for seed in range(0, 80, 2):
        rows, _, owners, _ = case(seed)
        costs = np.array(normalised(rows))
        for pair in rng.choice(owners, (12, 2)):
            held = [[sum(row[owner == i]) for i, row in enumerate(costs)] for owner in pair]
            saving = sum(held[0]) - sum(held[1])
            parts = Parts(rows, "ef1")
            if saving > 0 and parts.offer(pair[0]):
                is_fixed = rng.random(parts.n) < 0.7
                around = np.array(held, float)
                parts.node.limit[LOW, : parts.n] = np.where(is_fixed, around[1], around.min(0))
                parts.node.limit[HIGH, : parts.n] = np.where(is_fixed, around[1], around.max(0))
                yield parts, saving


def test_no_allocation_saves_less_than_the_least_saving():
    found = 0
    for parts, saving in nodes_with_a_saving():
        least = least_saving(parts.problem, parts.node, parts.best, np.zeros(parts.n))
        assert 0 < least <= saving
        found += least > saving / 2
    assert found > 10


def test_a_tie_is_closed_only_if_nothing_is_cheaper():
    """With totals of 10,000 and 9,999, passing on one weight saves a little over 1e-8."""
    parts = Parts([[4999, 1, 5000], [5000, 1, 4998]], "eq1")
    assert parts.offer((0, 1, 1))
    fields = dict.fromkeys(Workspace._fields) | {"loads": np.zeros(2), "resolution": 1}
    space = Workspace(**fields | {"problem": parts.problem, "best": parts.best, "node": parts.node})
    assert not is_closed_as_a_tie(space, math.nextafter(5000 / 10000 + 4998 / 9999, 0))
    assert is_closed_as_a_tie(space, 4999 / 10000 + 4999 / 9999 - 5e-9)


def test_only_the_plain_sum_of_normalised_loads_has_a_least_saving():
    rows = [[1, 2], [3, 5]]
    assert Parts(rows, "ef1").problem.adds_up_loads
    assert not Parts(rows, "ef1", normalise=False).problem.adds_up_loads
