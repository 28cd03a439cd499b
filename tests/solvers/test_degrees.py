"""Factors, least envy, subsidies, ratios and efficiency, against answers found by enumeration."""

import csv
import math
from fractions import Fraction
from itertools import pairwise, product
from random import Random

import pytest

import chorebench as cb
from chorebench.models.criteria import NO_CRITERION
from chorebench.models.numbers import largest_fraction_below
from chorebench.models.objectives.catalogue import OBJECTIVES
from chorebench.models.problem import Problem
from chorebench.solvers.contract.clock import Clock
from chorebench.solvers.contract.standing import Standing
from chorebench.solvers.contract.task import Task
from chorebench.solvers.methods.few_goods import FewGoods
from support import cli, normalised, reference

pytestmark = pytest.mark.filterwarnings("ignore::chorebench.InputWarning")


def assert_proves(solver, cases):
    for case in cases:
        instance = cb.Instance(case["table"], **case["keywords"])
        for objective, answers in case["best"].items():
            for fairness, best in answers.items():
                result = cb.solve(instance, fairness, solver, objective=objective)
                where = case["name"], objective, fairness
                assert result.status == ("infeasible" if best is None else "proven"), where
                expected = math.inf if best == "inf" else best and Fraction(best)
                assert result.value == expected, where


@pytest.mark.parametrize("name", ["degrees", "pareto"])
@pytest.mark.parametrize(("solver", "step"), [("auto", 8), ("by-cost", 40)])
def test_some_reference_answers(solver, step, name):
    assert_proves(solver, reference(name)[::step])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["degrees", "pareto"])
def test_all_reference_answers(name):
    assert_proves("auto", reference(name))


def test_the_published_limits_on_maximin_shares():
    """They are those of Feige, Sapir and Tauber."""
    by_name = {instance.name: instance for instance in cb.suite("tight")}
    for name, best in ("no-mms-goods", Fraction(39, 40)), ("no-mms", Fraction(44, 43)):
        result = cb.solve(by_name[name], "none", objective="mms-ratio")
        assert (result.status, result.value) == ("proven", best)


def test_chores_with_no_efficient_eqx_allocation():
    assert cb.solve([[2, 1, 2], [1, 1, 1]], "eqx+po").status == "infeasible"


def test_a_ratio_with_many_digits_is_a_factor():
    twins = cb.Instance([[10**30 + 1, 10**30]] * 2)
    ratio = cb.solve(twins, "none", objective="ef-ratio").value
    assert ratio == Fraction(10**30 + 1, 10**30)
    assert cb.solve(twins, f"{ratio}-ef").status == "proven"


def test_the_largest_fraction_below_another():
    for p, q, most in product(range(1, 12), range(1, 12), (1, 2, 7)):
        below = (Fraction(math.ceil(Fraction(p * d, q)) - 1, d) for d in range(1, most + 1))
        assert largest_fraction_below(Fraction(p, q), most) == max(below)


def test_no_better_ratio_is_past_the_cost_to_beat():
    for seed, kind, name in product(range(3), ("chores", "goods"), ("efx", "eq", "prop1", "mms")):
        instance = cb.generate("uniform", 2, 5, seed, kind=kind)
        objective = OBJECTIVES[f"{name}-ratio"].on(instance)
        owners = sorted(product(range(2), repeat=5), key=objective.rank)
        for better, worse in pairwise(owners):
            if objective.rank(better) < objective.rank(worse):
                assert objective.cost(better) <= objective.cost_to_beat(worse)
            assert objective.cost_to_beat(worse) < objective.cost(worse)


def test_few_goods_alone_against_enumeration():
    rng = Random(0)
    for n, m in [(3, 2), (4, 3), (3, 3), (3, 4), (4, 5), (3, 6), (2, 6)] * 3:
        most = rng.choice((3, 1000))
        rows = [[rng.randint(0, most) for _ in range(m)] for _ in range(n)]
        values = normalised(rows)

        def envy(owner, values=values, agents=range(n)):
            seen = [
                [sum(v for v, h in zip(row, owner) if h == j) for j in agents] for row in values
            ]
            return max(max(row) - row[agent] for agent, row in enumerate(seen))

        instance = cb.Instance(rows, kind="goods")
        problem = Problem(instance, NO_CRITERION, OBJECTIVES["envy"].on(instance))
        standing = Standing(Task.on(problem, Clock(60)))
        FewGoods(standing).advance(math.inf)
        assert standing.proven
        assert envy(standing.owner) == min(map(envy, product(range(n), repeat=m))), rows


def test_payments_end_all_envy(tmp_path):
    rooms = cb.Instance({"Ada": [9, 2], "Ben": [7, 3]}, kind="goods", normalise=False)
    result = cb.solve(rooms, "none", objective="subsidy")
    assert (result.value, result.payments) == (4, {"Ada": 0, "Ben": 4})
    assert cb.measure(rooms, [1, 0], "subsidy") == math.inf
    cb.write_instance(rooms, file := tmp_path / "rooms.csv")
    assert (
        "Ben is paid 4." in cli("solve", file, "--fairness", "none", "--objective", "subsidy").out
    )


@pytest.mark.parametrize(
    ("fairness", "objective", "solver", "cause"),
    [
        ("2/3-none", "utilitarian", "auto", "criterion to take a factor"),
        ("0-efx", "utilitarian", "auto", "the factor must be positive"),
        ("ef1", "envy", "auto", "not defined for unequal shares"),
        ("ef1", "mms-ratio", "auto", "not defined for unequal shares"),
        ("ef1+po", "utilitarian", "heuristic", "not for ef1\\+po"),
        ("ef1", "efx-ratio", "heuristic", "does not follow"),
    ],
)
def test_what_is_not_defined_is_refused(fairness, objective, solver, cause):
    with pytest.raises(cb.InputError, match=cause):
        cb.solve(
            cb.Instance([[1, 2], [2, 1]], shares=[1, 2]), fairness, solver, objective=objective
        )


def test_a_campaign_is_run_and_verified(tmp_path):
    """The maximin shares are 5 and 4. Round-robin's loads are 6 and 1, and leximin's 1 and 2."""
    (tmp_path / "costs.csv").write_text("agent,a,b,c\nAda,1,4,5\nBen,4,1,1\n")
    objectives = "--objective", "mms-ratio", "--objective", "subsidy"
    for fairness, algorithm in ("ef1", "round-robin-single"), ("ef1+po", "leximin"):
        out = tmp_path / algorithm
        arguments = "--fairness", fairness, "--algorithm", algorithm, *objectives
        cli("run", tmp_path / "costs.csv", *arguments, "--out", out, "--no-report")
        assert cli("verify", out).out.startswith("verified: 4 rows")
        with (out / "gaps.csv").open(encoding="utf-8-sig") as file:
            values = {row["objective"]: float(row["value"]) for row in csv.DictReader(file)}
        assert values["mms-ratio"] == pytest.approx(0.5 if algorithm == "leximin" else 1.2)
