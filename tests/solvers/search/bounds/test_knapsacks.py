"""The knapsack and its bound against enumeration."""

import math
from itertools import combinations
from random import Random

import numpy as np
import pytest

from chorebench.models.criteria import CRITERIA
from chorebench.solvers.search.bounds import knapsack
from chorebench.solvers.search.bounds.knapsack import new_knapsack
from chorebench.solvers.search.bounds.lagrange import (
    choose_bundles,
    fix_by_penalties,
    list_offers,
    new_market,
)
from chorebench.solvers.search.bounds.subgradient import new_ascent, raise_bound
from chorebench.solvers.search.node import FREE, HIGH, LOW, REST
from parts import Parts, all_cases, at_most
from support import normalised


def market_at(parts, prices):
    market = new_market(parts.n, parts.m)
    market.prices[:] = prices
    list_offers(parts.node, market)
    return market, new_knapsack(parts.m)


def one_agent_problems(tight):
    """Her value, and the least by enumeration, in a window that some bundle fits exactly."""
    rng = Random(0)
    for k in range(240):
        row, fairness = (
            [rng.choice((0, 1, 1, 1)) * rng.randint(1, 30) for _ in range(7)],
            ("eq1", "eqx", "eqx-nonzero")[k % 3],
        )
        parts, costs, rest = Parts([row], fairness), normalised([row])[0], CRITERIA[fairness].rest
        bundles = [bundle for size in range(8) for bundle in combinations(range(7), size)]
        fitting = [costs[o] for o in rng.choice(bundles)]
        floor, cap = sum(fitting), rest(fitting)
        ceiling = floor if tight else 1
        parts.node.owner[:], parts.node.held[0] = FREE, (0, 0, -1, 0, 1, 7)
        limit = parts.node.limit
        limit[LOW, 0], limit[HIGH, 0], limit[HIGH, REST] = floor, ceiling, cap
        prices = [rng.uniform(-0.1, 0.4) for _ in row]
        least = min(
            sum(costs[o] - prices[o] for o in bundle)
            for bundle in bundles
            if floor <= sum(costs[o] for o in bundle) <= ceiling
            and rest(costs[o] for o in bundle) <= cap
        )
        market, sack = market_at(parts, prices)
        choose_bundles(parts.problem, parts.node, market, sack, 1.0)
        yield market.choice[0].value, least


@pytest.mark.parametrize("tight", [False, True])
def test_the_best_bundle(tight):
    for value, least in one_agent_problems(tight):
        assert value == pytest.approx(least, abs=1e-12)


def test_a_knapsack_that_is_cut_short_gives_a_lower_bound(monkeypatch):
    monkeypatch.setattr(knapsack, "MAX_STEPS", 2)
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
            market, sack = market_at(parts, [scale * rng.uniform(-1, 1) for _ in range(parts.m)])
            with np.errstate(all="ignore"):
                bound = choose_bundles(parts.problem, parts.node, market, sack, 1.0)
            assert at_most(bound, case.optimum)


def test_the_ascent_rises_and_its_fixing_keeps_the_optimum():
    raised = dropped = 0
    for case in all_cases():
        parts, cutoff = Parts(case.rows, case.fairness), math.nextafter(float(case.optimum), 9)
        assert parts.narrow()
        cheapest = parts.problem.cost.min(axis=0)
        market, sack = market_at(parts, cheapest)
        where = parts.problem, parts.node, market, sack
        bound, _ = raise_bound(*where, new_ascent(parts.m), cutoff, cutoff, 15)
        fix_by_penalties(*where, cutoff, np.zeros(4, int))
        assert at_most(bound, case.optimum) and parts.allows(case.fair[0])
        raised, dropped = (
            raised + (bound > cheapest.sum() + 1e-6),
            dropped + parts.node.forbidden[0],
        )
    assert raised > 5 and dropped > 100
