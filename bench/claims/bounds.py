"""Theorems 1, 4 and 7: the cost of each criterion, from below and from above."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from chorebench.bench.claims.evidence import (
    AGENTS,
    LARGE,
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


class Point(NamedTuple):
    """A lower-bound instance, with the cost of fairness that its formula gives."""

    instance: Instance
    fairness: str
    size: int  # the parameter that grows
    formula: Fraction
    limit: Fraction


def theorem1_points() -> Iterator[Point]:
    for n in AGENTS:
        least = n * 2 ** (n - 1)
        sizes = LARGE if n < 6 else (10**3, 10**5, 10**30)  # six agents take seconds each
        for K in (least, *(K for K in sizes if least < K)):
            formula = Fraction(n * K - n, K + least - 1)
            yield Point(generate("theorem1", n, params={"K": K}), "eqx", K, formula, Fraction(n))


def theorem4_points() -> Iterator[Point]:
    for n in AGENTS:
        for K in LARGE:
            epsilon, limit = Fraction(1, K), Fraction(n - 1, n)
            instance = generate("theorem4", n, params={"epsilon": epsilon})
            yield Point(instance, "eq1", K, limit - (n - 1) * epsilon, limit)


def theorem7_points() -> Iterator[Point]:
    """The paper's bound, plus the first agent's own cost, which it leaves out."""
    for n in AGENTS[1:]:
        for K in (n, 2 * n, 4 * n, 8 * n, 12 * n):
            epsilon, limit = Fraction(1, LARGE[-1]), Fraction(n - 1, n)
            instance = generate("theorem7", n, params={"K": K, "epsilon": epsilon})
            formula = _theorem7_bound(n, K, epsilon) + (K // n + 1) * epsilon
            yield Point(instance, "ef1", K, formula, limit)


def _theorem7_bound(n: int, K: int, epsilon: Fraction) -> Fraction:
    return Fraction(n - 1, n) - Fraction(1, K) - K * epsilon


def _theorem7_pair_points() -> Iterator[Point]:
    for K in LARGE:
        formula = Fraction(1, 2) - Fraction(K + 1, 3 * K + 2)
        yield Point(generate("theorem7-pair", params={"K": K}), "ef1", K, formula, Fraction(1, 6))


SERIES = {"theorem1": theorem1_points, "theorem4": theorem4_points, "theorem7": theorem7_points}


def tight_instances() -> list[Instance]:
    return [point.instance for points in SERIES.values() for point in points()]


def _matches(points: Iterator[Point]) -> Iterator[Evidence]:
    for point in points:
        value = cost_of_fairness(point.instance, point.fairness)
        yield Evidence(point.instance, value, "=", point.formula)


def _theorem7_with_two_agents() -> Iterator[Evidence]:
    for K in (4, 8, 16, 32):
        epsilon = Fraction(1, 10**6)
        instance = Instance(constructions.one_cheap_agent(2, K, epsilon), name=f"theorem7-2-K={K}")
        yield Evidence(
            instance, cost_of_fairness(instance, "ef1"), ">=", _theorem7_bound(2, K, epsilon)
        )


def _two_agents_at_most_a_quarter() -> Iterator[Evidence]:
    for instance in (
        *random_instances(range(2, 3)),
        *(p.instance for p in _theorem7_pair_points()),
    ):
        yield Evidence(instance, cost_of_fairness(instance, "ef1"), "<=", Fraction(1, 4))


def _at_most(fairness: str) -> Iterator[Evidence]:
    tight = [p.instance for points in SERIES.values() for p in points() if p.fairness == fairness]
    for instance in (*random_instances(), *tight):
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
        first = sum(sorted(instance.costs[0])[:: instance.n])
        yield Evidence(instance, instance.n * first, "=", 1)


def _picks_are_within_bundles() -> Iterator[Evidence]:
    for instance in random_instances():
        result = solve(instance, "ef1", "round-robin-single")
        loads = own_weights(instance, result.owner or [0] * instance.m)
        excess = max(
            Fraction(load - sum(sorted(instance.weights[k])[k :: instance.n]), instance.totals[k])
            for k, load in enumerate(loads)
        )
        yield Evidence(instance, excess, "<=", 0, result.message)


CHECKS = [
    Check(
        "theorem1",
        "lower bound",
        "cost of EQX = (nK - n) / (K + n 2^(n-1) - 1)",
        lambda: _matches(theorem1_points()),
    ),
    Check("theorem1", "upper bound", "cost of EQX <= n", partial(_at_most, "eqx")),
    Check(
        "theorem4",
        "lower bound",
        "cost of EQ1 = (n - 1) / n - (n - 1) epsilon",
        lambda: _matches(theorem4_points()),
    ),
    Check("theorem4", "upper bound", "cost of EQ1 <= 1", partial(_at_most, "eq1")),
    Check(
        "theorem7",
        "lower bound, n >= 3",
        "cost of EF1 = the paper's (n - 1) / n - 1 / K - K epsilon, plus (K / n + 1) epsilon",
        lambda: _matches(theorem7_points()),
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
        lambda: _matches(_theorem7_pair_points()),
    ),
    Check(
        "theorem7",
        "n = 2, at most 1/4",
        "cost of EF1 <= 1/4, against the paper's 1/2",
        _two_agents_at_most_a_quarter,
    ),
    Check("theorem7", "upper bound", "cost of EF1 <= 1", partial(_at_most, "ef1")),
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
