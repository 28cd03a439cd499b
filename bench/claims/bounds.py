"""Theorems 1, 4 and 7: the cost of each criterion, from below and from above."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from chorebench.bench.claims.evidence import (
    AGENTS,
    LARGE,
    TWO_AGENTS,
    Check,
    Evidence,
    cost_of_fairness,
    random_instances,
)
from chorebench.bench.instances import constructions
from chorebench.bench.instances.families import generate
from chorebench.models.allocation import own_weights
from chorebench.models.instance import Instance
from chorebench.solvers.front.solve import solve

LARGE_FOR_SIX = [10**3, 10**5, 10**30]  # With six agents, each instance of Theorem 1 takes seconds.


class TightCase(NamedTuple):
    """An instance that shows a lower bound on the cost of a criterion.

    Attributes:
        instance: It is one of a series.
        fairness: This is the criterion.
        size: This parameter grows along the series.
        formula: This is the cost of fairness that the proof gives.
        limit: The cost tends to it as the size grows.
    """

    instance: Instance
    fairness: str
    size: int
    formula: Fraction
    limit: Fraction


Series = Callable[[], Iterator[TightCase]]


def theorem1_series() -> Iterator[TightCase]:
    for n in AGENTS:
        least = n * 2 ** (n - 1)
        sizes = LARGE if n < 6 else LARGE_FOR_SIX
        larger = [size for size in sizes if size > least]
        for K in (least, *larger):
            instance = generate("theorem1", n, params={"K": K})
            formula = Fraction(n * K - n, K + least - 1)
            yield TightCase(instance, "eqx", K, formula, limit=Fraction(n))


def theorem4_series() -> Iterator[TightCase]:
    for n in AGENTS:
        limit = Fraction(n - 1, n)
        for K in LARGE:
            epsilon = Fraction(1, K)
            instance = generate("theorem4", n, params={"epsilon": epsilon})
            yield TightCase(instance, "eq1", K, limit - (n - 1) * epsilon, limit)


def theorem7_series() -> Iterator[TightCase]:
    """The formula is the paper's bound, plus the first agent's own cost, which that leaves out."""
    epsilon = Fraction(1, LARGE[-1])
    for n in AGENTS[1:]:
        for K in (n, 2 * n, 4 * n, 8 * n, 12 * n):
            instance = generate("theorem7", n, params={"K": K, "epsilon": epsilon})
            formula = _theorem7_bound(n, K, epsilon) + (K // n + 1) * epsilon
            yield TightCase(instance, "ef1", K, formula, limit=Fraction(n - 1, n))


def _theorem7_bound(n: int, K: int, epsilon: Fraction) -> Fraction:
    return Fraction(n - 1, n) - Fraction(1, K) - K * epsilon


def _theorem7_pair_series() -> Iterator[TightCase]:
    for K in LARGE:
        instance = generate("theorem7-pair", params={"K": K})
        formula = Fraction(1, 2) - Fraction(K + 1, 3 * K + 2)
        yield TightCase(instance, "ef1", K, formula, limit=Fraction(1, 6))


SERIES = {"theorem1": theorem1_series, "theorem4": theorem4_series, "theorem7": theorem7_series}


def _instances_of(series: Series) -> list[Instance]:
    return [case.instance for case in series()]


def tight_instances() -> list[Instance]:
    instances = []
    for series in SERIES.values():
        instances += _instances_of(series)
    return instances


def _meets_its_formula(series: Series) -> Iterator[Evidence]:
    for case in series():
        cost = cost_of_fairness(case.instance, case.fairness)
        yield Evidence(case.instance, cost, "=", case.formula)


def _theorem7_with_two_agents() -> Iterator[Evidence]:
    epsilon = Fraction(1, 10**6)
    for K in (4, 8, 16, 32):
        instance = Instance(constructions.one_cheap_agent(2, K, epsilon), name=f"theorem7-2-K={K}")
        cost = cost_of_fairness(instance, "ef1")
        yield Evidence(instance, cost, ">=", _theorem7_bound(2, K, epsilon))


def _two_agents_at_most_a_quarter() -> Iterator[Evidence]:
    for instance in (*random_instances(TWO_AGENTS), *_instances_of(_theorem7_pair_series)):
        yield Evidence(instance, cost_of_fairness(instance, "ef1"), "<=", Fraction(1, 4))


def _keeps_the_upper_bound(fairness: str, series: Series) -> Iterator[Evidence]:
    for instance in (*random_instances(), *_instances_of(series)):
        bound = instance.n if fairness == "eqx" else 1
        yield Evidence(instance, cost_of_fairness(instance, fairness), "<=", bound)


def costs_at_most_one(fairness: str, solver: str) -> Iterator[Evidence]:
    for instance in (*random_instances(), *tight_instances()):
        result = solve(instance, fairness, solver)
        fault = "" if result.owner else f"{result.status}: {result.message}"
        yield Evidence(instance, result.social_cost or 0, "<=", 1, fault)


def _printed_bundles_add_up() -> Iterator[Evidence]:
    """As printed, M(i, k) takes the places i, n + i, ... whatever k is."""
    for instance in random_instances():
        cheapest_first = sorted(instance.costs[0])
        bundle = cheapest_first[:: instance.n]
        yield Evidence(instance, instance.n * sum(bundle), "=", 1)


def _picks_are_within_bundles() -> Iterator[Evidence]:
    for instance in random_instances():
        result = solve(instance, "ef1", "round-robin-single")
        loads = own_weights(instance, result.owner or [0] * instance.m)
        excesses = []
        for k, load in enumerate(loads):
            cheapest_first = sorted(instance.weights[k])
            bundle = cheapest_first[k :: instance.n]
            excesses.append(Fraction(load - sum(bundle), instance.totals[k]))
        yield Evidence(instance, max(excesses), "<=", 0, result.message)


CHECKS = [
    Check(
        "theorem1",
        "lower bound",
        "cost of EQX = (nK - n) / (K + n 2^(n-1) - 1)",
        partial(_meets_its_formula, theorem1_series),
    ),
    Check(
        "theorem1",
        "upper bound",
        "cost of EQX <= n",
        partial(_keeps_the_upper_bound, "eqx", theorem1_series),
    ),
    Check(
        "theorem4",
        "lower bound",
        "cost of EQ1 = (n - 1) / n - (n - 1) epsilon",
        partial(_meets_its_formula, theorem4_series),
    ),
    Check(
        "theorem4",
        "upper bound",
        "cost of EQ1 <= 1",
        partial(_keeps_the_upper_bound, "eq1", theorem4_series),
    ),
    Check(
        "theorem7",
        "lower bound, n >= 3",
        "cost of EF1 = the paper's (n - 1) / n - 1 / K - K epsilon, plus (K / n + 1) epsilon",
        partial(_meets_its_formula, theorem7_series),
    ),
    Check(
        "theorem7",
        "construction, n = 2, as printed",
        "cost of EF1 >= 1 / 2 - 1 / K - K epsilon",
        _theorem7_with_two_agents,
        known_error=True,
    ),
    Check(
        "theorem7",
        "construction, n = 2, repaired to 1/6",
        "cost of EF1 = 1 / 2 - (K + 1) / (3K + 2)",
        partial(_meets_its_formula, _theorem7_pair_series),
    ),
    Check(
        "theorem7",
        "n = 2, at most 1/4",
        "cost of EF1 <= 1/4, against the paper's 1/2",
        _two_agents_at_most_a_quarter,
    ),
    Check(
        "theorem7",
        "upper bound",
        "cost of EF1 <= 1",
        partial(_keeps_the_upper_bound, "ef1", theorem7_series),
    ),
    Check(
        "theorem7",
        "round-robin",
        "the best rotation is EF1, with social cost <= 1",
        partial(costs_at_most_one, "ef1", "round-robin"),
    ),
    Check(
        "theorem7",
        "proof's bundles M, as printed",
        "an agent's bundles M add up to 1",
        _printed_bundles_add_up,
        known_error=True,
    ),
    Check(
        "theorem7",
        "proof's bundles M, repaired",
        "the k-th to pick pays no more than her k-th, (n + k)-th, ... cheapest chores",
        _picks_are_within_bundles,
    ),
]
