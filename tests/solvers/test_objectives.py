"""Solving by each objective, against enumeration and the reference answers."""

import json
import math
from fractions import Fraction
from random import Random

import pandas as pd
import pytest

import chorebench as cb
from objectives import assert_proves, drawn_problems, fair_owners, reference_problems
from support import cli

pytestmark = pytest.mark.filterwarnings("ignore::chorebench.InputWarning")

BUILT_IN = "egalitarian", "leximin", "nash"
FLAT = cb.Instance({"Ada": [1, 1, 2, 6], "Ben": [2, 3, 4, 1]}, items=["a", "b", "c", "d"])


@pytest.mark.parametrize("objective", BUILT_IN)
@pytest.mark.parametrize(("solver", "count"), [("auto", 40), ("by-cost", 25), ("brute-force", 10)])
def test_exact_solvers_against_enumeration(solver, count, objective):
    assert_proves(solver, objective, drawn_problems(objective, 40)[:count])


@pytest.mark.slow
@pytest.mark.parametrize("objective", BUILT_IN)
def test_the_reference_answers_and_more_drawn_ones(objective):
    assert_proves("auto", objective, reference_problems(objective))
    assert_proves("auto", objective, drawn_problems(objective, 120, seed=1))


def test_a_table_or_a_function_against_enumeration():
    rng = Random(0)
    for rows, keywords, fairness, _ in drawn_problems("egalitarian", 40)[:25]:
        instance = cb.Instance(rows, **keywords)
        table = [[Fraction(rng.randint(-9, 9), 4) for _ in row] for row in rows]

        def summed(instance, owner, table=table):
            return sum(instance.for_each_copy(table[i])[o] for o, i in enumerate(owner))

        def rugged(instance, owner):
            return summed(instance, owner) ** 2 % 7 - 3

        pick = min if instance.kind == "chores" else max
        owners = list(fair_owners(rows, keywords, fairness))
        for given, function in (table, summed), (rugged, rugged):
            result = cb.solve(instance, fairness, objective=given)
            assert result.status == ("proven" if owners else "infeasible")
            assert result.value == pick((function(instance, o) for o in owners), default=None)


def test_a_table_is_matched_by_its_names():
    table = pd.DataFrame([[0, 0, 5, 5], [1, 1, 1, 1]], ["Ben", "Ada"], ["d", "c", "b", "a"])
    assert cb.solve(FLAT, "none", objective=table).owner == [0, 0, 1, 1]
    assert cb.solve(FLAT, "none", objective=pd.DataFrame(table.values)).owner == [0, 0, 1, 1]


@pytest.mark.parametrize(
    ("objective", "cause"),
    [
        ("nash", "the objective nash is for goods, not for chores"),
        ("egalitarain", "egalitarian"),
        ([[1, 2], [3, 4]], "a column for each of its 4 chores"),
        ([[1, 2, 3, "x"], [1, 2, 3, 4]], "the objective, row 1, column 4: 'x' is not a number"),
        ({"Ada": [1] * 4, "Bea": [1] * 4}, "no numbers for the agent 'Ben'"),
        (7, "the objective: "),
        (lambda instance, owner: "1", "must return a number"),
        (lambda instance, owner: math.nan, "the objective <lambda>, on"),
        (lambda instance, owner: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_a_bad_objective_is_refused(objective, cause):
    with pytest.raises(cb.InputError, match=cause):
        cb.solve(FLAT, "eq1", objective=objective)


def test_the_released_fields_still_speak_of_the_sum():
    result = cb.solve(FLAT, "eq1", objective="egalitarian")
    assert (result.objective, result.value) == ("egalitarian", Fraction(3, 10))
    assert (result.social_cost, result.lower_bound) == (cb.social_cost(FLAT, result.owner), None)


def test_a_guarantee_is_claimed_only_for_its_own_objective():
    @cb.algorithm("none", max_gap=1, objective="egalitarian")
    def mine(instance, objective="mine"):
        return [0, 0, 0, 0] if objective == "mine" else [0, 0, 0, 1]

    assert cb.solve(FLAT, "eq1", "algorithm1").guarantee
    assert not cb.solve(FLAT, "eq1", "algorithm1", objective="egalitarian").guarantee
    plain = cb.solve(FLAT, "none", mine)
    told = cb.solve(FLAT, "none", mine, objective="egalitarian")
    assert (plain.guarantee, plain.owner) == (None, [0, 0, 0, 0])
    assert (str(told.guarantee), told.value) == ("gap <= 1", Fraction(2, 5))
    assert told.status == "feasible" and told.bound <= Fraction(3, 10)


def test_the_command_line(tmp_path):
    cb.write_instance(FLAT, flat := tmp_path / "flat.csv")
    _, out, _ = cli("solve", flat, "--objective", "leximin")
    assert "proven (fair and best by the objective leximin" in out
    assert "largest load      0.3000" in out
    (table := tmp_path / "hours.csv").write_text("name,a,b,c,d\nBen,1,1,7,7\nAda,5,5,2,3\n")
    record = json.loads(
        cli("solve", flat, "--fairness", "none", "--objective", table, "--json").out
    )
    assert (record["value_exact"], record["bound"], record["owner"]) == ("7", 7, [1, 1, 0, 0])
    (tmp_path / "mine.py").write_text("def count(instance, owner):\n    return owner.count(0)")
    function = f"{tmp_path}/mine.py:count"
    record = json.loads(
        cli("solve", flat, "--objective", function, "--solver", "algorithm1", "--json").out
    )
    assert (record["status"], record["bound"]) == ("feasible", None)
    assert "no such file" in cli("solve", flat, "--objective", "absent.csv").err
