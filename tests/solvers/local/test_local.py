"""The ways to a good allocation keep it fair, and get near the optimum on their own kinds."""

from fractions import Fraction

import numpy as np
import pytest

import chorebench as cb
from chorebench.models.criteria import CRITERIA
from chorebench.solvers.algorithms.fallback import any_fair_owner
from chorebench.solvers.clock import Clock
from chorebench.solvers.kernels.encoding import encode
from chorebench.solvers.kernels.running import run_kernel
from chorebench.solvers.local.crossing import cross_levels, even_weights
from chorebench.solvers.task import Task
from parts import cases
from support import fair_by_definition, normalised


def crossed(task, work):
    encoded, owner = encode(task.problem), np.array(any_fair_owner(task))
    falling = np.argsort(-encoded.floats.cost, axis=1)
    run_kernel(
        cross_levels, task, encoded, owner, work, falling, *even_weights(encoded.floats.cost), 1
    )
    return owner.tolist()


def test_the_level_of_even_weights_is_below_every_largest_load():
    for case in cases("plain"):
        cost = np.array(normalised(case.rows), float)
        largest = (np.bincount(o, cost[o, range(len(o))]).max() for o in case.prices)
        assert 0 < even_weights(cost)[1] <= min(largest) + 1e-12


def test_subset_sums_stay_fair_on_small_problems(uncompiled):
    for case in cases("ties") + cases("plain"):
        if case.fairness.startswith("eqx"):
            assert tuple(crossed(case.task, 20_000)) in case.fair


@pytest.mark.parametrize("family", ["uniform", "points", "euclidean"])
@pytest.mark.parametrize("fairness", ["eqx", "eqx-nonzero"])
def test_subset_sums_come_near_the_optimum_of_large_bundles(family, fairness):
    instance = cb.generate(family, 4, 70, seed=3)
    owner = crossed(Task(instance, CRITERIA[fairness], Clock()), 100_000_000)
    assert fair_by_definition(instance.costs, owner, fairness)
    assert cb.social_cost(instance, owner) <= cb.solve(instance, fairness).social_cost * Fraction(
        103, 100
    )


@pytest.mark.parametrize("family", ["binary", "two-valued", "points"])
def test_the_heuristic_on_eqx_with_zeros_and_ties(family):
    for seed, size in enumerate([(3, 12), (4, 24), (6, 18), (10, 20), (5, 40)]):
        instance = cb.generate(family, *size, seed)
        quick, best = (cb.solve(instance, "eqx", solver) for solver in ("heuristic", "auto"))
        assert best.social_cost <= quick.social_cost <= best.social_cost + Fraction(2, 100)
