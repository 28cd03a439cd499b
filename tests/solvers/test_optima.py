"""`proven` is the true optimum, by every route that the search can take."""

import json
import os
import signal
import threading
from fractions import Fraction
from itertools import combinations_with_replacement, product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import chorebench as cb
from chorebench.bench.instances.random_families import RANDOM_FAMILIES
from chorebench.models.criteria import CRITERIA
from chorebench.solvers.contract.clock import Clock
from chorebench.solvers.contract.standing import Standing
from chorebench.solvers.contract.task import Task
from chorebench.solvers.methods.search.tree import ASCENT, COLUMNS, LINEAR
from parts import by_passes
from support import (
    NINE,
    SHARED,
    cost_tables,
    fair_by_definition,
    needs_shared,
    optimum_by_enumeration,
    reference,
)

METHODS = LINEAR, ASCENT, COLUMNS


def by_tree(instance, fairness, method):
    return by_passes(Task(instance, CRITERIA[fairness], Clock(60)), method)


def by_each_tree(instance, fairness):
    return {by_tree(instance, fairness, method) for method in METHODS}


@pytest.mark.parametrize(("solver", "stride"), [("auto", 1), ("search", 1), ("brute-force", 5)])
def test_reference_optima(solver, stride):
    for case in reference("small", "numerics")[::stride]:
        for fairness, optimum in case["optimum"].items():
            result = cb.solve(cb.Instance(case["costs"]), fairness, solver)
            assert (result.status, result.social_cost) == ("proven", Fraction(optimum)), case[
                "name"
            ]


@pytest.mark.parametrize("method", METHODS)
def test_each_bound_on_the_reference(method):
    for case in reference("small", "numerics")[method::6]:
        for fairness, optimum in case["optimum"].items():
            assert by_tree(cb.Instance(case["costs"]), fairness, method) == Fraction(optimum)


@settings(max_examples=200)
@given(cost_tables(), st.sampled_from(NINE))
def test_against_brute_force(rows, fairness):
    instance = cb.Instance(rows)
    optimum = cb.solve(instance, fairness, "brute-force").social_cost
    for solver in ("auto", "search"):
        result = cb.solve(instance, fairness, solver)
        assert (result.status, result.social_cost) == ("proven", optimum)
    assert by_each_tree(instance, fairness) == {optimum}


@given(cost_tables((1, 3), (1, 5)), st.sampled_from(NINE))
def test_brute_force_against_the_definitions(rows, fairness):
    found = cb.solve(cb.Instance(rows), fairness, "brute-force").social_cost
    assert found == optimum_by_enumeration(rows, fairness)


def test_costs_below_the_range_of_floats():
    rows = [[10**400, 1, 2, 0], [1, 10**400, 2, 1], [3, 1, 10**400, 1]]
    for fairness in NINE:
        assert cb.solve(cb.Instance(rows), fairness).social_cost == optimum_by_enumeration(
            rows, fairness
        )


@pytest.mark.parametrize("family", RANDOM_FAMILIES)
@pytest.mark.slow
def test_the_bounds_agree_with_highs_beyond_enumeration(family):
    instance = cb.generate(family, 4, 13, seed=1)
    for fairness in ("eqx", "eq1", "ef1", "efx", "propx"):
        optimum = cb.solve(instance, fairness, "search").social_cost
        assert by_each_tree(instance, fairness) == {optimum}
        assert 0 <= cb.solve(instance, fairness, "milp").social_cost - optimum <= 1e-6


def assert_matches(instance, case, fairness):
    result, known = cb.solve(instance, fairness), Fraction(case["best_known"][fairness])
    assert result.status in ("proven", "optimal")
    assert abs(known - result.social_cost) <= 1e-6
    assert result.lower_bound <= known


def test_closed_speed_problems():
    for case in reference("speed"):
        for fairness, closed in case["closed"].items():
            if closed and len(case["costs"][0]) <= 40:
                assert_matches(cb.Instance(case["costs"]), case, fairness)


@needs_shared
def test_closed_public_problems():
    for line in (SHARED / "reference" / "public.jsonl").read_text().splitlines():
        case = json.loads(line)
        instance = cb.read_instance(SHARED / "data" / case["file"], case["index"])
        for fairness, closed in case["closed"].items():
            if closed and instance.n <= 8:
                assert_matches(instance, case, fairness)


@pytest.mark.parametrize("family", RANDOM_FAMILIES)
def test_the_bare_search_agrees_with_the_tree(family):
    for seed in range(5):
        instance = cb.generate(family, 4, 16, seed)
        for fairness in ("eqx", "eq1", "eqx-nonzero"):
            assert cb.solve(instance, fairness).social_cost == by_tree(instance, fairness, LINEAR)


def test_results_repeat():
    instance = cb.generate("ratings", 8, 40)
    assert cb.solve(instance, "eq1").owner == cb.solve(instance, "eq1").owner


@pytest.mark.parametrize("limit", [0, 0.01, 0.05])
def test_a_time_limit_leaves_a_true_bound(limit):
    result = cb.solve(cb.generate("uniform", 30, 300), "eqx", "search", limit)
    assert (result.status, result.hit_limit) == ("feasible", True)
    assert result.lower_bound < cb.solve(result.instance, "eqx", "heuristic", 0.5).social_cost


@pytest.mark.parametrize("solver", ["auto", "milp-plain", "brute-force"])
def test_ctrl_c_returns_the_best_so_far(solver):
    cb.solve(cb.Instance([[1]]), "eqx", solver)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT)).start()
    result = cb.solve(cb.generate("uniform", 30, 300), "eqx", solver)
    assert (result.status, result.interrupted) == ("feasible", True)
    assert signal.signal(signal.SIGINT, usual) is signal.default_int_handler


@pytest.mark.slow
def test_an_instance_with_no_efx_allocation():
    """After He and Tao (arXiv:2606.08872). Equal chores are enumerated by how many each gets."""
    rows = [[20] * 3 + [1] * 5 + [7] * 5] * 2 + [[20] * 3 + [7] * 5 + [1] * 5] * 2
    blocks = (combinations_with_replacement(range(4), size) for size in (3, 5, 5))
    assert not any(fair_by_definition(rows, sum(parts, ()), "efx") for parts in product(*blocks))
    for solver in ("auto", "search", "milp"):
        result = cb.solve(cb.Instance(rows), "efx", solver)
        assert (result.status, result.owner) == ("infeasible", None)
    assert cb.solve(cb.Instance(rows), "efx", "heuristic").status == "timeout"


def test_a_bound_past_the_incumbent_is_no_lower_bound():
    rows = [[1, 1, 8], [4, 4, 1]]
    standing = Standing(Task(cb.Instance(rows), CRITERIA["eqx"], Clock()))
    standing.offer(cb.solve(rows, "eqx", "brute-force").owner, "")
    standing.prove(optimum_by_enumeration(rows, "eqx") + Fraction(1, 10**20), "")
    assert (standing.answer().status, standing.answer().bound) == ("proven", None)
