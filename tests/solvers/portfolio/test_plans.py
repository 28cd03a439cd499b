"""Which plan a problem gets, and how its stages take turns."""

import math
from fractions import Fraction

import pytest

import chorebench as cb
from chorebench.models.objectives.catalogue import OBJECTIVES
from chorebench.models.problem import Problem
from chorebench.solvers.contract.clock import Clock
from chorebench.solvers.contract.method import Method
from chorebench.solvers.contract.standing import Standing
from chorebench.solvers.contract.task import Task
from chorebench.solvers.front.fairness import find_criterion
from chorebench.solvers.methods.branch_and_price.methods import SearchByTypes
from chorebench.solvers.portfolio import plans
from chorebench.solvers.portfolio.solvers import plan_in_words
from chorebench.solvers.portfolio.stage import FIRST_TURN, TURN_GROWTH, Stage
from chorebench.solvers.portfolio.turns import carry_out

FEW_GOODS = "bundles and a matching"


def anything_goes(instance, owner):
    return True


def problem_of(family, n, m, fairness, objective="utilitarian", **rules):
    instance = cb.generate(family, n, m).with_rules(**rules)
    return Problem(instance, find_criterion(fairness), OBJECTIVES[objective].on(instance))


def methods_of(problem, time_limit=math.inf):
    return [line.partition(":")[0] for line in plan_in_words("auto", problem, time_limit)[1:]]


@pytest.mark.parametrize(
    ("problem", "plan", "method"),
    [
        (problem_of("uniform", 3, 6, anything_goes), plans.InOrderOfCost, "by-cost"),
        (problem_of("uniform", 5, 4, "ef1", copies=9, leftover=30), plans.BySeats, "pairs"),
        (problem_of("uniform", 5, 20, "eq1"), plans.Compiled, "bare search"),
        (problem_of("uniform", 3, 200, "ef1"), plans.Compiled, "HiGHS"),
        (problem_of("ratings", 8, 80, "eqx"), plans.Compiled, "HiGHS on types"),
        (problem_of("uniform", 20, 100, "eq1+ef1"), plans.Compiled, "tree search"),
        (problem_of("ratings", 20, 200, "ef1"), plans.Compiled, "tree search"),
        (problem_of("points", 20, 100, "eqx"), plans.Compiled, "types at low levels"),
        (problem_of("ratings", 20, 60, "ef1"), plans.ByTypes, "likely types"),
        (problem_of("ratings", 20, 200, "eq1"), plans.ByTypes, "HiGHS on types"),
        (problem_of("uniform", 20, 60, "ef1", kind="goods"), plans.Compiled, "tree search"),
        (problem_of("uniform", 20, 60, "ef1", copies=3), plans.ByPairs, "pairs"),
        (problem_of("uniform", 20, 60, "eq1", copies=3), plans.ByPairs, "likely pairs"),
        (problem_of("uniform", 20, 60, "efx", copies=3), plans.Compiled, "tree search"),
        (problem_of("uniform", 20, 60, "ef1", "egalitarian"), plans.ByQuestions, "tree search"),
        (problem_of("identical", 2, 9, "none", "leximin"), plans.ByQuestions, "even split"),
        (problem_of("uniform", 5, 20, "none", "subsidy"), plans.ByQuestions, "first guesses"),
        (problem_of("uniform", 9, 12, "none", "envy", kind="goods"), plans.ByMatchings, FEW_GOODS),
    ],
)
def test_each_kind_of_problem_gets_its_plan(problem, plan, method):
    assert type(plans.pick_plan(problem)) is plan
    assert method in methods_of(problem)


def test_with_little_time_local_search_goes_first():
    problem = problem_of("uniform", 14, 1000, "eq1")
    for time_limit, first in ((1, "local search"), (math.inf, "tree search")):
        assert methods_of(problem, time_limit)[:2] == ["cheapest allocation", first]


def test_a_method_refuses_a_problem_that_it_does_not_take():
    standing = Standing(Task.on(problem_of("uniform", 3, 40, "eq1"), Clock()))
    with pytest.raises(cb.InputError, match="does not implement"):
        SearchByTypes(standing)


def test_stages_take_growing_turns_until_one_ends_the_search():
    turns = []

    class Idle(Method):
        name = "idle"

        def advance(self, work):
            turns.append((self.name, work / FIRST_TURN))

    class Choosy(Idle):
        @classmethod
        def takes(cls, problem):
            return False

    class Late(Idle):
        name = "late"

        def advance(self, work):
            super().advance(work)
            self.standing.offer([0, 1], self.name)
            self.standing.prove(Fraction(1), self.name)

    stages = [
        Stage(Choosy, share=1),
        Stage(Idle, share=0.5, adapts=True),
        Stage(Late, share=1, start=TURN_GROWTH * FIRST_TURN),
    ]
    task = Task(cb.Instance([[1, 1], [1, 1]]), find_criterion("eq1"), Clock())
    assert carry_out(stages, Standing(task)).status == "proven"
    assert turns == [("idle", 0.5), ("idle", 0.25 * TURN_GROWTH), ("late", TURN_GROWTH)]


def test_a_problem_that_an_opening_ends_asks_for_no_other_kernel(monkeypatch):
    asked = []

    def recording(solve, kernels, task):
        asked.extend(entry.function.__name__ for entry in kernels)
        return solve(task)

    monkeypatch.setattr("chorebench.solvers.portfolio.solvers.uncompiled_first", recording)
    assert cb.solve(cb.generate("uniform", 3, 8), "eqx").status == "proven"
    assert asked == ["bare_search"]
