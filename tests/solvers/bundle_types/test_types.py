"""The search by types, and each of its parts, against enumeration."""

import math
from collections import Counter
from fractions import Fraction
from functools import cache
from itertools import combinations
from random import Random

import numpy as np
import pytest

import chorebench as cb
from chorebench.models.criteria import CRITERIA
from chorebench.solvers.bundle_types import catalogue, pricing, tree
from chorebench.solvers.bundle_types.catalogue import catalogue_of, has_few_types
from chorebench.solvers.bundle_types.model import POOL, TypeModel
from chorebench.solvers.bundle_types.pricing import Rows, safe_bound, whole_costs, whole_prices
from chorebench.solvers.bundle_types.program import Program
from chorebench.solvers.bundle_types.separation import violated_rows
from chorebench.solvers.bundle_types.splitting import (
    on_arcs,
    on_level,
    on_lone_chores,
    on_total_load,
    on_types,
)
from chorebench.solvers.bundle_types.turns import Turns
from chorebench.solvers.clock import Clock
from chorebench.solvers.standing import Standing
from chorebench.solvers.task import Task
from parts import cases, enumerated
from support import NINE, reference


def bids(rng, n, m):
    return [rng.choices((1, 2, 3, 5), (3, 2, 7, 1), k=m) for _ in range(n)]


@cache
def small_bids():
    rng, criteria = Random(0), (*NINE, "ef1", "ef1", "efx")
    return [enumerated(bids(rng, *rng.choice([(3, 6), (4, 5), (2, 7)])), f) for f in criteria * 2]


@pytest.fixture(params=[False, True], ids=["arcs", "pool"])
def pool(request, monkeypatch):
    monkeypatch.setattr(catalogue, "MIN_LARGE", 1 if request.param else 99)


def by_types(rows, fairness):
    standing = Standing(Task(cb.Instance(rows), CRITERIA[fairness], Clock(60)))
    Turns(standing).advance(math.inf)
    assert standing.proven
    return standing.owner and standing.cost


def test_the_catalogue_lists_every_bundle_up_to_the_rest():
    for case in cases("ties") + small_bids()[::4]:
        instance, rest = cb.Instance(case.rows), CRITERIA[case.fairness].rest
        found = catalogue_of(instance, CRITERIA[case.fairness], Fraction(1, 2))
        for agent, row in enumerate(instance.weights):
            bundles = (b for size in range(1, len(row) + 1) for b in combinations(row, size))
            expected = {(sum(b), rest(b)) for b in bundles if 2 * rest(b) <= instance.totals[agent]}
            listed = set(zip(found.load[found.agent == agent], found.rest[found.agent == agent]))
            assert listed - {(0, 0)} == expected - {(0, 0)}


def as_solution(model, owner):
    """The columns that an allocation of positive costs sets to 1."""
    found, solution = model.catalogue, np.zeros(model.columns)
    for agent in range(model.n):
        items = np.flatnonzero(np.equal(owner, agent))
        counts = np.bincount(found.class_of[agent, items], minlength=found.counts.shape[1])
        (kind,) = np.flatnonzero((found.agent == agent) & (found.counts == counts).all(axis=1))
        solution[kind] = 1
        for item in items:
            holder = POOL if model.pooled[agent, found.class_of[agent, item]] else agent
            arc = (
                (model.arc_agent == holder)
                & (model.arc_item == item)
                & (model.arc_layer == model.layer[kind])
            )
            solution[model.types + np.flatnonzero(arc)] = 1
    for tally in (model.lone, model.total_load):
        solution[tally.columns] = tally.values == tally.of_type @ solution[: model.types]
    return solution


def test_rows_and_splits_keep_every_fair_allocation(pool):
    """They are found at random mixtures of allocations, fair or not."""
    rng, counts = Random(0), Counter()
    for case in small_bids():
        task = case.task
        listed = catalogue_of(task.instance, task.criterion, Fraction(1))
        model = TypeModel(listed, task.criterion, listed.is_large)
        fair, rows = (
            np.array([as_solution(model, o) for o in case.fair]),
            model.program(task.clock).rows,
        )
        assert all(
            (np.bincount(rows.row, rows.value * x[rows.column]) == rows.right).all()
            for x in fair[:20]
        )
        full = [o for o in case.prices if len(set(o)) == model.n]
        for _ in range(12):
            mixed = np.mean(
                [as_solution(model, o) for o in rng.sample(full, rng.randint(1, 3))], axis=0
            )
            for columns, values, least in violated_rows(model, mixed):
                assert (fair[:, columns] @ values >= least).all() and mixed[
                    columns
                ] @ values < least
                counts["rows"] += 1
            level = on_level(model, mixed) if case.fairness.startswith("eq") else None
            for split in filter(
                None,
                (
                    level,
                    on_lone_chores(model, mixed),
                    on_total_load(model, mixed),
                    *on_types(model, mixed),
                    *on_arcs(model, mixed),
                ),
            ):
                used = [fair[:, side].any(axis=1) for side in split.sides]
                assert not (used[0] & used[1]).any() and all(
                    mixed[side].any() for side in split.sides
                )
                counts["splits"] += 1
    assert min(counts["rows"], counts["splits"]) > 200


def test_any_prices_give_a_true_bound():
    """Of x0 / 3 + x1 / 10, with x0 + x1 = 1 and 2 x0 >= 0: the least is a tenth."""
    rows = Rows(*map(np.array, ([0, 0, 1], [0, 1, 0], [1, 1, 2], [1, -1], [False, True])))
    rng, allowed = np.random.default_rng(0), np.ones(2, bool)
    for prices in [
        np.array([0.2, 0.0]),
        *(rng.normal(size=2) * 10.0**k for k in range(-2, 30) for _ in range(9)),
    ]:
        whole, bits = whole_prices(rows, prices)
        bound = safe_bound(whole_costs(np.array([1 / 3, 0.1]), bits), rows, allowed, whole, bits)
        assert bound.fraction <= Fraction(1, 10) and bound.affordable(Fraction(1, 10))[1]


def test_sums_stay_inside_machine_integers():
    rows = Rows(
        np.arange(99), np.zeros(99, int), np.full(99, 10**6), np.full(99, 10**6), np.zeros(99, bool)
    )
    whole, bits = whole_prices(rows, np.full(99, pricing.MAX_PRICE))
    in_machine, in_python = (
        safe_bound(np.zeros(1, kind), rows, np.ones(1, bool), whole.astype(kind), bits)
        for kind in (np.int64, object)
    )
    assert in_machine.reduced[0] == in_python.reduced[0]


def test_costs_are_rounded_down():
    bottoms = np.arange(3, 3000)
    assert (
        whole_costs(np.ones(2997) * (bottoms - 1) / bottoms, 50).astype(object) * bottoms
        <= (bottoms.astype(object) - 1) * 2**50
    ).all()


def test_infeasibility_is_not_taken_on_trust(monkeypatch):
    rows = Rows(*map(np.array, ([0], [0], [1], [1], [False])))
    program = Program(np.array([1]), np.array([3]), rows, Clock())
    program.allow(np.array([True]))
    assert (
        Fraction(1, 3) - Fraction(1, 2**290)
        < (program.solve(), program.sharp_bound(300))[1].fraction
        <= Fraction(1, 3)
    )
    with monkeypatch.context() as lying:
        lying.setattr(program, "estimate", lambda: math.inf)
        assert program.solve()[0] is not None
    program.allow(np.array([False]))
    assert program.solve() == (None, None)


def test_a_near_tie_is_no_tie():
    """The two fair allocations differ by 5e-13."""
    k = 499_990
    rows = [[k, k + 1], [k + 1, k + 2]]
    standing = Standing(Task(cb.Instance(rows), CRITERIA["eq1"], Clock(60)))
    standing.offer([1, 0], "")
    Turns(standing).advance(math.inf)
    assert (standing.proven, standing.owner) == (True, [0, 1])


@pytest.mark.lowest
def test_against_enumeration(pool):
    for case in cases("ties", 54) + cases("plain") + small_bids():
        assert by_types(case.rows, case.fairness) == case.optimum


def test_the_reference():
    checked = 0
    for case in reference("small", "numerics")[::2]:
        if has_few_types(cb.Instance(case["costs"]), CRITERIA["eq1"]):
            for fairness, optimum in list(case["optimum"].items())[checked % 3 :: 3]:
                assert by_types(case["costs"], fairness) == Fraction(optimum), case["name"]
            checked += 1
    assert checked > 90


@pytest.mark.parametrize("fairness", NINE)
def test_against_the_search_by_pairs(pool, fairness):
    rng = Random(fairness)
    for rows in (
        bids(rng, 6, 14),
        bids(rng, 7, 10),
        cb.generate("binary", 5, 12, params={"p": 0.8}).raw_costs,
    ):
        assert by_types(rows, fairness) == cb.solve(rows, fairness, "search").social_cost


@pytest.mark.slow
def test_no_efx_allocation():
    assert (
        by_types([[20] * 3 + [1] * 5 + [7] * 5] * 2 + [[20] * 3 + [7] * 5 + [1] * 5] * 2, "efx")
        is None
    )


@pytest.mark.slow
def test_the_word_of_highs_is_optimal_and_not_proven(monkeypatch):
    asked, usual = [], tree.SearchOnTrust._resolve
    monkeypatch.setattr(tree.SearchOnTrust, "_resolve", lambda *each: asked.append(usual(*each)))
    for seed in range(8):
        instance = cb.generate("ratings", 6, 20, seed)
        standing, optimum = (
            Standing(Task(instance, CRITERIA["eqx"], Clock(60))),
            cb.solve(instance, "eqx").social_cost,
        )
        Turns(standing).ask_highs()
        answer = standing.answer()
        assert (
            answer.status == "optimal"
            and answer.lower_bound <= optimum <= standing.cost <= optimum + 1e-6
        )
    assert asked


@pytest.mark.parametrize("fairness", ["eqx", "eq1", "ef1", "efx"])
def test_auto_and_the_heuristic_recognise_bids(fairness):
    rng = Random(1)
    rows = [rng.choices((1, 2, 3, 4), (3, 4, 50, 3), k=52) for _ in range(30)]
    best, quick = cb.solve(rows, fairness), cb.solve(rows, fairness, "heuristic")
    assert best.status == "proven" and quick.social_cost <= best.social_cost * Fraction(102, 100)
