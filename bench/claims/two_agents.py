"""Theorems 6 and 11, the two-agent schemes, and Lemma 3, which links chores to goods."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from itertools import product

from chorebench.bench.claims.evidence import TWO_AGENTS, Check, Evidence, optimum, random_instances
from chorebench.models.allocation import Owner, social_cost, welfare
from chorebench.solvers.front.fairness import is_fair
from chorebench.solvers.front.solve import solve


def _within_epsilon(fairness: str) -> Iterator[Evidence]:
    for instance in random_instances(TWO_AGENTS, most_items=14):
        best = optimum(instance, fairness)
        for epsilon in (Fraction(1, 2), Fraction(1, 10), Fraction(1, 50)):
            result = solve(instance, fairness, f"{fairness}-scheme", epsilon=epsilon)
            fault = "" if result.guarantee else f"{result.status}: {result.message}"
            gap = (result.social_cost or best) - best
            yield Evidence(instance, gap / epsilon, "<=", 1, fault)


def _swapped(owner: Owner) -> list[int]:
    return [1 - agent for agent in owner]


def _swapped_goods_are_cheapest() -> Iterator[Evidence]:
    for instance in random_instances(TWO_AGENTS, most_items=9):
        goods = instance.with_rules(kind="goods")
        swapped = _swapped(solve(goods, "ef1", "brute-force", None).owner or [])
        fault = "" if is_fair(instance, swapped, "ef1") else "the swapped allocation is not EF1"
        cost = social_cost(instance, swapped)
        yield Evidence(instance, cost, "=", optimum(instance, "ef1"), fault)


def _swapping_keeps_ef1() -> Iterator[Evidence]:
    """The value counts how often either half of the statement fails, over all allocations."""
    for instance in random_instances(TWO_AGENTS, most_items=8):
        goods = instance.with_rules(kind="goods")
        failures = 0
        for owner in product((0, 1), repeat=instance.m):
            swapped = _swapped(owner)
            if is_fair(goods, owner, "ef1") != is_fair(instance, swapped, "ef1"):
                failures += 1
            if welfare(goods, owner) + social_cost(instance, swapped) != 2:
                failures += 1
        yield Evidence(instance, failures, "=", 0)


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
