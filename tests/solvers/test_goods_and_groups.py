"""Goods, raw units, groups and copies, against answers that were found by enumeration."""

import math
from fractions import Fraction
from itertools import combinations, product
from random import Random

import numpy as np
import pytest

import chorebench as cb
from chorebench.models.criteria import CRITERIA
from chorebench.solvers.contract.clock import Clock
from chorebench.solvers.contract.standing import Standing
from chorebench.solvers.contract.task import Task
from chorebench.solvers.methods.branch_and_price.methods import BranchAndCut
from chorebench.solvers.methods.kernels.exact import is_fair
from chorebench.solvers.methods.kernels.problem import LOW
from chorebench.solvers.methods.proof import check_proof
from chorebench.solvers.methods.search.propagation import _raise_loads_by_others_goods
from parts import Parts, at_most
from support import reference

pytestmark = pytest.mark.filterwarnings("ignore::chorebench.InputWarning")


def instances(step=1):
    for case in reference("goods", "groups")[::step]:
        yield case, cb.Instance(case["table"], **case["keywords"], name=case["name"])


def problems(step=1):
    """An instance, a criterion, and the best cost or welfare."""
    for case, instance in instances(step):
        for fairness, best in (case["best"] | {"none": case["unconstrained"]}).items():
            yield instance, fairness, best and Fraction(best)


def total(result):
    return result.social_cost if result.instance.kind == "chores" else result.welfare


def loads(instance, owner):
    return [
        sum(row[o] for o in range(instance.m) if owner[o] == i)
        for i, row in enumerate(instance.costs)
    ]


@pytest.mark.parametrize(
    ("solver", "step"), [("auto", 1), ("search", 7), ("by-cost", 41), ("brute-force", 83)]
)
def test_exact_solvers_give_every_optimum(solver, step):
    for instance, fairness, best in problems(step):
        result = cb.solve(instance, fairness, solver)
        status = "infeasible" if best is None else "proven"
        assert (result.status, total(result)) == (status, best), (instance.name, fairness)


def check_to_tolerance(solver, step):
    for instance, fairness, best in problems(step):
        result, where = cb.solve(instance, fairness, solver), (instance.name, fairness)
        if best is None:
            assert result.status == "infeasible", where
        else:
            assert result.status in ("optimal", "proven"), where
            assert abs(total(result) - best) <= max(map(sum, instance.costs)) / 10**6, where


@pytest.mark.parametrize("solver", ["milp", "milp-plain", "milp-bigm", "cpsat"])
@pytest.mark.slow
def test_back_ends_agree_to_their_tolerance(solver):
    pytest.importorskip("ortools" if solver == "cpsat" else "highspy")
    check_to_tolerance(solver, 47)


def test_the_heuristic_and_its_bound_enclose_the_optimum():
    for instance, fairness, best in problems(17):
        result = cb.solve(instance, fairness, "heuristic")
        if result.owner is not None:
            assert result.least_loss <= instance.words.sign * best <= result.loss


def test_branch_and_cut_alone_gives_every_optimum():
    for instance, fairness, best in problems(23):
        if fairness in CRITERIA:
            standing = Standing(task := Task(instance, CRITERIA[fairness], Clock(60)))
            BranchAndCut(standing).advance(math.inf)
            found = standing.owner and task.problem.objective.value_at(standing.cost)
            assert standing.proven and found == best, (instance.name, fairness)


@pytest.mark.parametrize("step", [29, pytest.param(3, marks=pytest.mark.slow)])
def test_every_optimum_is_certified(step, tmp_path):
    for instance, fairness, best in problems(step):
        if fairness in check_proof.CRITERIA:
            found = cb.certify(instance, fairness, tmp_path / "proof.json")
            assert found.certified and found.optimum == best, (instance.name, fairness)


def test_the_kernels_test_groups_and_goods():
    rng = Random(0)
    for case, instance in instances(9):
        for fairness in ("none", "ef1", "efx", "propx"):
            parts = Parts(case["table"], fairness, **case["keywords"])
            for owner in (rng.choices(range(instance.n), k=instance.m) for _ in range(6)):
                assert is_fair(parts.problem, parts.exact, np.array(owner)) == cb.is_fair(
                    instance, owner, fairness
                )


def test_limits_keep_every_fair_allocation_of_goods():
    """In floats, 0.1 + 0.2 is above 0.3, and 0.5 - 0.2 is no 0.3 either."""
    for fairness in ("ef1", "prop1"):
        for rows in ([[1, 2, 3, 4]] * 2, [[1, 2, 2, 2, 3]] * 2, [[2, 1, 2, 3, 2, 2]] * 2):
            instance = cb.Instance(rows, kind="goods")
            for owner in product(range(2), repeat=instance.m):
                parts = Parts(rows, fairness, kind="goods")
                if cb.is_fair(instance, owner, fairness):
                    parts.node.owner[:] = owner
                    _raise_loads_by_others_goods(parts.problem, parts.node)
                    assert all(map(at_most, parts.node.limit[LOW, :2], loads(instance, owner)))


@pytest.mark.slow
def test_leximin_nash_and_maximin_shares():
    for k, (case, instance) in enumerate(instances(2)):
        if case.get("leximin"):
            found = loads(instance, cb.solve(instance, "none", "leximin").owner)
            assert sorted(found, reverse=instance.kind == "chores") == list(
                map(Fraction, case["leximin"])
            )
        if case.get("nash") and k % 3 == 0:
            found = list(
                filter(None, loads(instance, cb.solve(instance, "none", "max-nash").owner))
            )
            assert [len(found), str(math.prod(found))] == case["nash"], instance.name
        if case.get("maximin_shares"):
            assert cb.maximin_shares(instance) == list(map(Fraction, case["maximin_shares"]))


def test_products_that_tie_in_floats_are_compared_exactly():
    """The two products differ by one part in 10^24."""
    k = 10**12
    for rows in ([[k, k + 1], [k + 1, k + 2]], [[k + 1, k], [k + 2, k + 1]]):
        owner = cb.solve(cb.Instance(rows, kind="goods"), "none", "max-nash").owner
        assert rows[owner[0]][0] * rows[owner[1]][1] == (k + 1) ** 2


@pytest.mark.parametrize("solver", ["max-nash", "leximin"])
def test_a_baseline_claims_nothing_at_its_limit_or_with_shares(solver):
    instance = cb.generate("uniform", 9, 40, kind="goods")
    late = cb.solve(instance, "none", solver, 0)
    assert (late.status, late.owner) == ("timeout", None) and "ran out of time" in late.message
    with pytest.raises(cb.InputError, match="not defined for unequal shares"):
        cb.solve(instance.with_rules(shares=range(1, 10)), "none", solver)


def by_holders(rows, copies, kind, most, required):
    """The best EF1 cost or welfare, over each item's set of holders, from the definition."""
    n, sign, best = len(rows), 1 if kind == "chores" else -1, None
    rows = [[Fraction(w, sum(a * b for a, b in zip(row, copies))) for w in row] for row in rows]
    for holders in product(*(combinations(range(n), count) for count in copies)):
        bundles = [[o for o, own in enumerate(holders) if i in own] for i in range(n)]
        seen = [[[row[o] for o in bundle] for bundle in bundles] for row in rows]
        pairs = ((own[i], own[j])[::sign] for i, own in enumerate(seen) for j in range(n))
        fair = all(sum(large) - max(large, default=0) <= sum(small) for large, small in pairs)
        if fair and max(map(len, bundles)) <= most and required[0] in holders[required[1]]:
            value = sign * sum(sum(own[i]) for i, own in enumerate(seen))
            best = value if best is None else min(best, value)
    return best and abs(best)


@pytest.mark.parametrize("seed", range(24))
def test_copies_against_their_definition(seed, tmp_path):
    rng, kind = Random(seed), ("chores", "goods")[seed % 2]
    rows = [[rng.randint(1, 9) for _ in range(4)] for _ in range(3)]
    copies, most, required = [rng.randint(1, 3) for _ in range(4)], rng.randint(3, 4), (seed % 3, 0)
    best = by_holders(rows, copies, kind, most, required)
    instance = cb.Instance(rows, kind=kind, copies=copies, max_items=most, required=[required])
    for solver in ("auto", "milp-plain", "milp-bigm", "milp"):
        assert total(cb.solve(instance, "ef1", solver)) == best, solver
    assert cb.certify(instance, "ef1", tmp_path / "proof.json").optimum == best


@pytest.mark.parametrize(
    ("algorithm", "fairness", "weighted"),
    [
        ("round-robin", "ef1", False),
        ("round-robin-single", "prop1", False),
        ("envy-cycle", "ef1", False),
        ("weighted-picking", "ef1", True),
        ("greedy-eq1", "eq1", True),
        ("constrained-picking", "ef1", True),
    ],
)
def test_algorithms_for_goods_are_fair(algorithm, fairness, weighted):
    rng = Random(algorithm)
    for _ in range(150):
        n, m, top = rng.randint(1, 5), rng.randint(1, 12), rng.choice([1, 3, 1000])
        rows = [[rng.randint(0, top) for _ in range(m)] for _ in range(n)]
        shares = [rng.randint(1, 4) for _ in rows] if weighted else None
        instance = cb.Instance(rows, kind="goods", shares=shares, normalise=rng.random() < 0.7)
        assert cb.solve(instance, fairness, algorithm).status == "feasible", rows


def test_picking_honours_every_rule_or_gives_no_answer():
    found = [
        cb.solve(instance, "none", "constrained-picking")
        for case, instance in instances()
        if case["unconstrained"]
    ]
    assert {result.status for result in found} <= {"feasible", "timeout"}
    assert sum(result.status == "feasible" for result in found) > 0.95 * len(found)


def test_algorithms_refuse_what_they_are_not_for():
    goods = cb.Instance([[1, 2, 3], [3, 2, 1]], kind="goods")
    for solver in ("algorithm1", lambda instance: [0, 0, 1]):
        with pytest.raises(cb.InputError, match="is for chores, not for goods"):
            cb.solve(goods, "eq1", solver)
    with pytest.raises(cb.InputError, match=r'declared by @chorebench.algorithm\(kind="goods"'):
        cb.solve(goods, "eq1", lambda instance: [0, 0, 1])
    for solver, fairness in (("algorithm1", "eq1"), ("round-robin", "ef1")):
        with pytest.raises(cb.InputError, match="cannot honour the instance's groups"):
            cb.solve(goods.with_rules(kind="chores", groups=[[0, 1]]), fairness, solver)
    assert (
        cb.solve(goods.with_rules(kind="chores", normalise=False), "eq1", "algorithm1").guarantee
        is None
    )
    declared = cb.algorithm("ef1", kind="goods", min_welfare=1)(lambda instance: [1, 0, 0])
    result = cb.solve(goods, "ef1", declared)
    assert (result.welfare, result.social_cost, str(result.guarantee)) == (
        Fraction(4, 3),
        None,
        "welfare >= 1",
    )


def test_pareto_optimality_of_goods_against_enumeration():
    rng = Random(0)
    for _, instance in instances(13):
        owners = [
            o
            for o in product(range(instance.n), repeat=instance.m)
            if instance.n**instance.m < 800 and cb.is_fair(instance, o, "none")
        ]
        gains = [[-instance.words.sign * load for load in loads(instance, o)] for o in owners]
        for k in rng.sample(range(len(owners)), min(len(owners), 4)):
            beaten = any(g != gains[k] and all(a >= b for a, b in zip(g, gains[k])) for g in gains)
            assert cb.is_pareto_optimal(instance, owners[k]) != beaten


def test_infeasible_names_a_smallest_conflict():
    def message(fairness="none", rows=((1, 1, 1, 1),) * 2, **rules):
        return cb.solve(cb.Instance(rows, "AB", "wxyz", **rules), fairness).message

    assert message(max_items=[2, 1]).endswith("4 chores, 3 places")
    triangle = [["w", "x"], ["x", "y"], ["w", "y"], ["y", "z"]]
    assert message(groups=triangle, forbidden=[("A", "z")]).count("at most 1 of") == 3
    both = message(groups=triangle, required=[("A", "y"), ("A", "z")], max_items=3)
    assert both.count(";") == 3  # three rules, of either conflict
    unfair = message("ef1", forbidden=[("B", "w"), ("B", "x"), ("B", "y")], max_items=3)
    assert unfair.endswith("stand in the way: B must not get w; B must not get x; B must not get y")
    assert message("eq", ((1, 1, 1, 4),) * 2, max_items=3).endswith("even without them")


@pytest.mark.slow
def test_bids_and_twins_are_certified(tmp_path):
    rng = Random(1)
    bids = cb.Instance([rng.choices((1, 2, 3, 4), (3, 4, 50, 3), k=52) for _ in range(30)])
    assert cb.certify(bids, "eqx", tmp_path / "bids.json", 100)
    assert cb.certify(
        [[5, 5, 1, 1, 1, 2, 2]] * 2 + [[5, 5, 2, 2, 2, 1, 1]] * 2, "efx", tmp_path / "twins.json"
    )


@pytest.mark.parametrize("fairness", ["ef", "prop", "efx", "propx"])
def test_a_near_tie_among_equal_goods_is_certified(fairness, tmp_path):
    row = [
        10**7 * k + extra for k, extra in zip((1, 1, 2, 1, 3, 1, 2, 1), (2, 3, 5, 1, 1, 1, 1, 3))
    ]
    instance = cb.Instance([row, row], kind="goods")
    found = cb.certify(instance, fairness, tmp_path / "proof.json")
    assert found and found.optimum == cb.solve(instance, fairness, "brute-force").welfare


@pytest.mark.parametrize("family", ["uniform", "skewed", "binary", "ratings", "identical"])
def test_nash_welfare_against_enumeration(family):
    for seed in range(4):
        instance = cb.generate(family, 3, 7, seed, kind="goods", max_items=3 + seed)
        owners = (o for o in product(range(3), repeat=7) if max(map(o.count, o)) <= 3 + seed)
        weights = (
            [sum(w for w, i in zip(row, o) if i == k) for k, row in enumerate(instance.weights)]
            for o in owners
        )
        found = loads(instance, cb.solve(instance, "none", "max-nash").owner)
        assert math.prod(found) * math.prod(instance.totals) == max(map(math.prod, weights))


def test_a_row_of_zeros_voids_a_promise_of_welfare():
    result = cb.solve(cb.Instance([[1, 1], [0, 0]], kind="goods"), "ef1", "round-robin")
    assert (result.welfare, result.guarantee) == (Fraction(1, 2), None)


@pytest.mark.parametrize(
    ("rules", "named"),
    [
        ({"required": [(0, 0), (1, 0)]}, "A must get x; B must get x"),
        ({"required": [(0, 0)], "forbidden": [(0, 0)]}, "A must not get x; A must get x"),
        (
            {"required": [(0, 0), (0, 1)], "max_items": [1, 2]},
            "1 chore; A must get x; A must get y",
        ),
    ],
)
def test_required_pairs_that_clash_are_named_and_certified(rules, named, tmp_path):
    instance = cb.Instance([[1, 2], [2, 1]], "AB", "xy", **rules)
    for fairness in ("none", "eq1", "ef1"):
        assert cb.solve(instance, fairness).message.endswith(named)
        assert cb.certify(instance, fairness, tmp_path / "proof.json").message.count(", no ") == 1
