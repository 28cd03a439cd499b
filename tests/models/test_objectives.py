"""Each objective's order, values and underestimates, against the definitions."""

import math
from fractions import Fraction
from itertools import pairwise
from random import Random

import pytest

import chorebench as cb
from chorebench.models.allocation import own_weights
from chorebench.models.objectives.catalogue import OBJECTIVES
from chorebench.models.powers import PowerProduct
from chorebench.models.violations import satisfies
from objectives import drawn_problems, fair_owners, key_by_definition

pytestmark = pytest.mark.filterwarnings("ignore::chorebench.InputWarning")


def judged(name, count=40):
    """An objective on each instance, with some allocations and their keys, the best first."""
    for rows, keywords, _, _ in drawn_problems(name, count):
        owners = list(fair_owners(rows, keywords, "none"))
        keyed = [
            (key_by_definition(name, rows, keywords, o), o)
            for o in owners[:: 1 + len(owners) // 30]
        ]
        yield OBJECTIVES[name].on(cb.Instance(rows, **keywords)), sorted(keyed)


@pytest.mark.parametrize("name", ["egalitarian", "leximin", "nash"])
def test_the_order_is_that_of_the_definition(name):
    for objective, keyed in judged(name):
        for (key, owner), (worse_key, worse) in pairwise(keyed):
            assert (objective.rank(owner) < objective.rank(worse)) == (key < worse_key)
            assert not objective.rank(worse) < objective.rank(owner)
            assert objective.sign * (objective.value(owner) - objective.value(worse)) <= 0
            assert 0 <= objective.cost(owner) <= objective.instance.n
            if key < worse_key:
                assert objective.cost(owner) <= objective.cost_to_beat(worse)


@pytest.mark.parametrize("name", ["egalitarian", "nash"])
def test_any_rates_give_a_true_bound_on_the_value(name):
    rng = Random(0)
    for objective, keyed in judged(name):
        rates = [10 ** rng.uniform(-2, 2) for _ in range(objective.instance.n)]
        estimate = objective.underestimate(rng.choice((None, rates)))
        for _, owner in keyed:
            least = estimate.true_cost(estimate.linear.cost(owner))
            assert objective.sign * (objective.value_at(least) - objective.value(owner)) <= 0
            if not estimate.curves:
                continue
            curved = float(estimate.linear.cost(owner))
            for curve, load in zip(estimate.curves, own_weights(objective.instance, owner)):
                z = load / curve.centre
                curved += curve.bend * (z - 1 - math.log(z)) if load else curve.at_zero
            whole = float(estimate.true_cost(Fraction(curved)))
            assert whole == pytest.approx(float(objective.cost(owner)), rel=1e-9, abs=1e-9)


def test_a_threshold_demands_just_what_its_cost_allows():
    for objective, keyed in judged("egalitarian"):
        costs = sorted({objective.cost(owner) for _, owner in keyed})
        for cost, following in pairwise(costs[:6]):
            assert cost < objective.next_cost(cost) <= following
            for _, owner in keyed:
                meets = satisfies(objective.instance, owner, objective.demands(cost))
                assert meets == (objective.cost(owner) <= cost)


def test_products_that_tie_in_floats_are_compared_exactly():
    k = 10**30
    assert PowerProduct([(k, 1), (k + 2, 1)]) < PowerProduct([(k + 1, 2)])
    assert PowerProduct([(k + 1, 2)]) > PowerProduct([(k, 1), (k + 2, 1)])
    assert PowerProduct([(4, 3 * k), (27, 2 * k)]) == PowerProduct([(6, 6 * k)])
    assert PowerProduct([(4, 3 * k), (27, 2 * k)]) < PowerProduct([(6, 6 * k + 1)])
    rng = Random(0)
    for _ in range(300):
        sides = [[(k + rng.randrange(9), rng.randint(1, 2)) for _ in range(3)] for _ in "ab"]
        one, other = (math.prod(base**exponent for base, exponent in side) for side in sides)
        assert (PowerProduct(sides[0]) < PowerProduct(sides[1])) == (one < other)


def test_the_nash_value_is_the_geometric_mean():
    instance = cb.Instance([[8, 1], [1, 1]], kind="goods", normalise=False, shares=[1, 2])
    assert OBJECTIVES["nash"].on(instance).value([0, 1]) == 2.0
    assert OBJECTIVES["nash"].on(instance).value([0, 0]) == 0.0


def test_the_bound_on_a_product_is_below_its_exact_cost():
    """With all goods at their best agents the cost is 0, and the tangents touch it."""
    for k in range(2, 40):
        instance = cb.Instance([[k, k + 1, 0, 0], [0, 0, 7, k]], kind="goods", shares=[k, 5])
        estimate = OBJECTIVES["nash"].on(instance).underestimate([1e-9, 1e-9])
        assert estimate.true_cost(estimate.linear.cost([0, 0, 1, 1])) < -1e-17


def test_a_product_that_is_barely_better_is_within_the_cost_to_beat():
    for k in range(10**20, 10**21, 10**19 + 7):
        rows = [[2 * k, 3 * k - 1], [14 * k + 1, 21 * k + 2]]
        nash = OBJECTIVES["nash"].on(cb.Instance(rows, kind="goods"))
        assert rows[0][0] * rows[1][1] > rows[0][1] * rows[1][0]
        assert nash.cost([0, 1]) <= nash.cost_to_beat([1, 0])
