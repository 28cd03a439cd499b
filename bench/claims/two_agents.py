"""Theorems 6 and 11, the two-agent schemes, and Lemma 3, which links chores to goods."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial
from itertools import product

from chorebench.bench.claims.evidence import Check, Evidence, optimum, random_instances
from chorebench.models.allocation import social_cost
from chorebench.models.instance import Instance
from chorebench.solvers.fairness import is_fair
from chorebench.solvers.solve import solve

PAIRS = range(2, 3)


def _within_epsilon(fairness: str) -> Iterator[Evidence]:
    for instance in random_instances(PAIRS, 14):
        best = optimum(instance, fairness)
        for epsilon in (Fraction(1, 2), Fraction(1, 10), Fraction(1, 50)):
            result = solve(instance, fairness, f"{fairness}-scheme", epsilon=epsilon)
            fault = "" if result.guarantee else f"{result.status}: {result.message}"
            yield Evidence(
                instance, ((result.social_cost or best) - best) / epsilon, "<=", 1, fault
            )


def _goods_are_ef1(instance: Instance, holder: Sequence[int]) -> bool:
    for agent, values in enumerate(instance.weights):
        others = [value for value, who in zip(values, holder) if who != agent]
        if sum(values) - sum(others) < sum(others) - max(others, default=0):
            return False
    return True


def _swapped_goods_are_cheapest() -> Iterator[Evidence]:
    for instance in random_instances(PAIRS, 9):
        holders = [h for h in product((0, 1), repeat=instance.m) if _goods_are_ef1(instance, h)]
        best = max(holders, key=partial(social_cost, instance))  # read as values, it is the welfare
        swapped = [1 - agent for agent in best]
        fault = "" if is_fair(instance, swapped, "ef1") else "the swapped allocation is not EF1"
        yield Evidence(
            instance, social_cost(instance, swapped), "=", optimum(instance, "ef1"), fault
        )


CHECKS = [
    Check(
        "theorem6", "eq1-scheme", "EQ1, with gap / epsilon <= 1", partial(_within_epsilon, "eq1")
    ),
    Check(
        "theorem11", "ef1-scheme", "EF1, with gap / epsilon <= 1", partial(_within_epsilon, "ef1")
    ),
    Check(
        "lemma3",
        "goods by enumeration",
        "the best EF1 allocation of goods, swapped, costs the EF1 optimum",
        _swapped_goods_are_cheapest,
    ),
]
