"""The knapsack and its bound against enumeration."""

import math
from itertools import combinations
from random import Random

import numpy as np
import pytest

from chorebench.models.criteria import CRITERIA
from chorebench.solvers.methods.kernels.problem import HIGH, LOW, REST
from chorebench.solvers.methods.search.bounds import lagrange
from chorebench.solvers.methods.search.bounds.lagrange import (
    choose_bundles,
    fix_by_penalties,
)
from chorebench.solvers.methods.search.bounds.subgradient import new_ascent, raise_bound
from chorebench.solvers.methods.search.node import UNDECIDED
from parts import Parts, all_cases, at_most, cases, new_control
from support import normalised


def one_agent_problems(tight, by_table=False):
    """Her value, and the least by enumeration, in a window that some bundle fits exactly."""
    rng = Random(0)
    for k in range(240):
        row, fairness = (
            [rng.choice((0, 1, 1, 1)) * rng.randint(1, 30) for _ in range(7)],
            ("eq1", "eqx", "eqx-nonzero")[k % 3],
        )
        parts, costs, rest = (
            Parts([row], fairness),
            normalised([row])[0],
            CRITERIA[fairness].removal.rest,
        )
        bundles = [bundle for size in range(8) for bundle in combinations(range(7), size)]
        fitting = [costs[o] for o in rng.choice(bundles)]
        floor, cap = sum(fitting), rest(fitting)
        ceiling = floor if tight else 1
        parts.node.owner[:], parts.node.held[0] = UNDECIDED, (0, 0, 0, -1, 0, 1, 7)
        limit = parts.node.limit
        limit[LOW, 0], limit[HIGH, 0], limit[HIGH, REST] = floor, ceiling, cap
        prices = [rng.uniform(-0.1, 0.4) for _ in row]
        least = min(
            sum(costs[o] - prices[o] for o in bundle)
            for bundle in bundles
            if floor <= sum(costs[o] for o in bundle) <= ceiling
            and rest([costs[o] for o in bundle]) <= cap
        )
        pricing, sack = parts.pricing(prices, by_table)
        choose_bundles(parts.problem, parts.node, pricing, sack, 1.0)
        yield pricing.choice[0].value, least


@pytest.mark.parametrize("tight", [False, True])
def test_the_best_bundle(tight):
    for value, least in one_agent_problems(tight):
        assert value == pytest.approx(least, abs=1e-12)


@pytest.mark.parametrize("tight", [False, True])
def test_the_best_bundle_by_table(tight):
    for value, least in one_agent_problems(tight, by_table=True):
        assert least - 1e-6 < value <= least + 1e-12


def test_the_table_prices_each_change_of_mind():
    rng, finite = Random(0), 0
    for case in cases("ties", 54) + cases("plain", 54):
        parts, costs = Parts(case.rows, case.fairness), normalised(case.rows)[0]
        assert parts.narrow(case.fair[0][: rng.randrange(3)], float(case.optimum) + 0.2)
        node, prices = parts.node, [rng.uniform(-0.1, 0.5) for _ in costs]
        pricing, sack = parts.pricing(prices, by_table=True)
        choose_bundles(parts.problem, node, pricing, sack, 1.0)
        lagrange._find_penalties(parts.problem, node, pricing, sack, 0, 9.0)
        held, free = (
            [o for o in range(parts.m) if node.owner[o] == 0],
            pricing.offers[0, : pricing.offer_count[0]],
        )
        values = {
            more: sum(costs[o] - prices[o] for o in more)
            for size in range(len(free) + 1)
            for more in combinations(free, size)
            if node.limit[LOW, 0]
            <= sum(bundle := [costs[o] for o in (*held, *more)])
            <= node.limit[HIGH, 0]
            and CRITERIA[case.fairness].removal.rest(bundle) <= node.limit[HIGH, REST * parts.n]
        }
        assert values[tuple(o for o in free if pricing.taken[0, o])] == pytest.approx(
            min(values.values()), abs=1e-6
        )
        for item in (o for o in free if costs[o] or "nonzero" not in case.fairness):
            others = [
                value for more, value in values.items() if (item in more) != pricing.taken[0, item]
            ]
            found = pricing.choice[0].value + pricing.penalty[0, item]
            assert found == pytest.approx(min(others, default=np.inf), abs=1e-6)
            finite += bool(others)
    assert finite > 100


def test_a_knapsack_that_is_cut_short_gives_a_lower_bound(monkeypatch):
    monkeypatch.setattr(lagrange, "MAX_STEPS", 2)
    found = list(one_agent_problems(False))
    assert all(value <= least + 1e-12 for value, least in found)
    assert any(value < least - 1e-6 for value, least in found)


@pytest.mark.parametrize("scale", [0, 0.5, 1e308])
def test_any_prices_give_a_true_bound(scale):
    rng = Random(0)
    for case in all_cases():
        for fixed in (0, 2, 9):
            parts = Parts(case.rows, case.fairness)
            assert parts.narrow(case.fair[0][:fixed])
            pricing, sack = parts.pricing([scale * rng.uniform(-1, 1) for _ in range(parts.m)])
            with np.errstate(all="ignore"):
                bound = choose_bundles(parts.problem, parts.node, pricing, sack, 1.0)
            assert at_most(bound, case.optimum)


def test_the_ascent_rises_and_its_fixing_keeps_the_optimum():
    raised = dropped = 0
    for case in all_cases():
        parts, cutoff = Parts(case.rows, case.fairness), math.nextafter(float(case.optimum), 9)
        assert parts.narrow()
        cheapest = parts.problem.cost.min(axis=0)
        pricing, sack = parts.pricing(cheapest)
        where = parts.problem, parts.node, pricing, sack
        bound, _ = raise_bound(*where, new_ascent(parts.m), cutoff, cutoff, 15)
        fix_by_penalties(*where, cutoff - choose_bundles(*where, 0.0), new_control())
        assert at_most(bound, case.optimum) and parts.allows(case.fair[0])
        raised, dropped = (
            raised + (bound > cheapest.sum() + 1e-6),
            dropped + parts.node.trail_length[0],
        )
    assert raised > 5 and dropped > 100
