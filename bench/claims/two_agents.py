"""Theorems 6 and 11, the two-agent schemes, and Lemma 3, which links chores to goods."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from itertools import product

from chorebench.bench.claims.evidence import Check, Evidence, optimum, random_instances
from chorebench.models.allocation import social_cost, welfare
from chorebench.solvers.front.fairness import is_fair
from chorebench.solvers.front.solve import solve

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


def _swapped_goods_are_cheapest() -> Iterator[Evidence]:
    for instance in random_instances(PAIRS, 9):
        best = solve(instance.with_rules(kind="goods"), "ef1", "brute-force", None).owner or []
        swapped = [1 - agent for agent in best]
        fault = "" if is_fair(instance, swapped, "ef1") else "the swapped allocation is not EF1"
        yield Evidence(
            instance, social_cost(instance, swapped), "=", optimum(instance, "ef1"), fault
        )


def _swapping_keeps_ef1() -> Iterator[Evidence]:
    """The value counts the allocations for which it does not."""
    for instance in random_instances(PAIRS, 8):
        goods, misses = instance.with_rules(kind="goods"), 0
        for owner in product((0, 1), repeat=instance.m):
            swapped = [1 - agent for agent in owner]
            misses += is_fair(goods, owner, "ef1") != is_fair(instance, swapped, "ef1")
            misses += welfare(goods, owner) + social_cost(instance, swapped) != 2
        yield Evidence(instance, misses, "=", 0)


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
    Check(
        "lemma3",
        "every allocation",
        "it is EF1 for goods exactly if its swap is for chores, and welfare + cost = 2",
        _swapping_keeps_ef1,
    ),
]
