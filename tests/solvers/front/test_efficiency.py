"""Verdicts on Pareto optimality, and the better allocations that come with a no."""

from fractions import Fraction
from itertools import product
from random import Random

import numpy as np
from scipy.optimize import linprog

import chorebench as cb
from support import allowed_by_definition, random_rules, reference


def loads(rows, parts):
    parts = [each if isinstance(each, dict) else {each: 1} for each in parts]
    assert all(sum(each.values()) == 1 and min(each.values()) > 0 for each in parts)
    return [
        sum(Fraction(c) * each.get(i, 0) for c, each in zip(row, parts))
        for i, row in enumerate(rows)
    ]


def dominates(rows, new, old):
    after, before = loads(rows, new), loads(rows, old)
    return after != before and all(a <= b for a, b in zip(after, before))


def test_the_reference():
    for case in reference("efficiency"):
        for fractional, key in ((False, "pareto"), (True, "fractional_pareto")):
            verdict = cb.pareto_verdict(cb.Instance(case["costs"]), case["owner"], fractional)
            assert verdict.optimal is case[key]
            assert verdict.optimal or dominates(case["costs"], verdict.better, case["owner"])


def saving_by_lp(rows, owner, forbidden=(), min_items=None, max_items=None, shares=None):
    (n, m), own = np.shape(rows), loads(rows, owner)
    counts = np.kron(np.eye(n), np.ones(m))
    upper = np.vstack((counts * np.ravel(rows), counts, -counts))
    limits = [*own, *(max_items or [m] * n), *(-k for k in min_items or [0] * n)]
    bounds = [(0, int((i, o) not in forbidden)) for i in range(n) for o in range(m)]
    return (
        sum(own)
        - linprog(np.ravel(rows), upper, limits, np.tile(np.eye(m), n), [1] * m, bounds).fun
    )


def test_under_rules_only_allowed_allocations_compete():
    rng, seen = Random(0), set()
    for _ in range(90):
        rows, rules = (
            [[rng.randint(0, 6) for _ in range(5)] for _ in range(3)],
            random_rules(rng, 3, 5),
        )
        owners = [o for o in product(range(3), repeat=5) if allowed_by_definition(3, o, **rules)]
        if owners:
            instance = cb.Instance(rows, **rules)
            owner = min(rng.choices(owners, k=9), key=lambda each: sum(loads(rows, each)))
            whole, parts = (cb.pareto_verdict(instance, owner, kind) for kind in (False, True))
            assert whole.optimal != any(dominates(rows, other, owner) for other in owners)
            assert parts.optimal == (saving_by_lp(rows, owner, **rules) < 1e-7)
            assert parts.optimal or dominates(rows, parts.better, owner)
            seen.add((whole.optimal, parts.optimal))
    assert len(seen) == 3


def test_a_verdict_that_is_not_reached_in_time_is_none():
    instance = cb.generate("uniform", 3, 9)
    assert cb.is_pareto_optimal(instance, [0] * 9, fractional=True, time_limit=0) is None
