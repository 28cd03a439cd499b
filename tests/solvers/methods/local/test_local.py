"""The ways to a good allocation keep it fair, and get near the optimum on their own kinds."""

from fractions import Fraction
from random import Random

import numpy as np
import pytest

import chorebench as cb
from chorebench.models.criteria import CRITERIA
from chorebench.models.problem import Problem
from chorebench.solvers.contract.clock import Clock
from chorebench.solvers.contract.task import Task
from chorebench.solvers.methods.algorithms.catalogue import ALGORITHMS
from chorebench.solvers.methods.algorithms.fallback import any_fair_owner
from chorebench.solvers.methods.kernels.encoding import encode
from chorebench.solvers.methods.kernels.rates import even_rates
from chorebench.solvers.methods.kernels.running import run_kernel
from chorebench.solvers.methods.local.crossing import cross_levels
from chorebench.solvers.methods.local.moves import (
    LocalMove,
    change_by,
    make_move,
    new_state,
    reset,
    wrongs,
)
from parts import cases
from support import fair_by_definition


def crossed(task, work):
    encoded, owner = encode(task.problem), np.array(any_fair_owner(task))
    cost = encoded.floats.cost
    rates = even_rates.ready()(cost.T.copy(), np.ones(len(cost)), 1.0, 0, 60)
    level = (rates[:, None] * cost).min(axis=0).sum() / len(cost)
    run_kernel(cross_levels, task, owner, work, np.argsort(-cost, axis=1), rates, level, 1)
    return owner.tolist()


@pytest.mark.parametrize("sign", [1.0, -1.0])
def test_even_rates_even_out_the_loads_per_share(sign):
    weight, shares = (
        np.array(cb.generate("skewed", 4, 400).costs, float),
        np.array([2, 1, 0.5, 0.5]),
    )
    owner = (even_rates.ready()(weight.T.copy(), shares, sign, 0, 60)[:, None] * weight).argmin(
        axis=0
    )
    loads = np.bincount(owner, weight[owner, range(400)]) / shares
    assert loads.max() < 1.15 * loads.min()


def unfairness(instance, owner, fairness):
    return sum(
        v.excess / instance.shares[v.agent] for v in cb.violations(instance, owner, fairness)
    )


@pytest.mark.parametrize("kind", ["chores", "goods"])
@pytest.mark.parametrize("fairness", ["eq1", "eqx", "ef1", "efx", "efx-nonzero", "prop1", "propx"])
def test_a_move_is_judged_as_the_exact_test_would(kind, fairness):
    rng, instance = Random(0), cb.generate("points", 4, 9).with_rules(kind=kind)
    instance = cb.Instance([[w // 60 for w in row] for row in instance.raw_costs], kind=kind)
    owner = np.array([rng.randrange(4) for _ in range(9)])
    state = new_state(encode(Problem(instance, CRITERIA[fairness])).floats, owner)
    reset(state, owner.copy())
    for _ in range(40):
        item, before = rng.randrange(9), unfairness(instance, owner.tolist(), fairness)
        taker = rng.choice([i for i in range(4) if i != owner[item]])
        second = rng.choice([-1, *np.flatnonzero(owner == taker)])
        third = owner[item] if second < 0 else rng.choice([i for i in range(4) if i != taker])
        move = LocalMove(item, taker, second, third)
        change = change_by(state, move, np.inf)
        make_move(state, move)
        after = unfairness(instance, owner.tolist(), fairness)
        assert (sum(wrongs(state, i, state.own[i]) for i in range(4)) < 1e-9) == (after == 0)
        # A share is rounded to whole weights.
        assert change == pytest.approx(after - before) or fairness.startswith("prop")


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["chores", "goods"])
@pytest.mark.parametrize("fairness", ["ef1", "eq1", "eqx"])
@pytest.mark.parametrize("size", [(2, 30), (16, 100)])
def test_the_heuristic_is_no_worse_than_any_polished_algorithm(kind, fairness, size):
    instance = cb.generate("skewed", *size, seed=5).with_rules(kind=kind)
    rivals = [s for s in ALGORITHMS if not s.refusal(size[0], CRITERIA[fairness], instance.traits)]
    losses = [cb.solve(instance, fairness, f"{s.name}+polish", None).loss for s in rivals]
    assert cb.solve(instance, fairness, "heuristic", None).loss <= min(filter(None, losses))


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
