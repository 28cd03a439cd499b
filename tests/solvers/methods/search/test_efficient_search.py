"""The search under `po` and `fpo`, and for thresholds, with no local search to hide a fault."""

import math
from dataclasses import replace
from fractions import Fraction
from itertools import product
from random import Random

import numpy as np

import chorebench as cb
from chorebench.models.objectives.catalogue import OBJECTIVES
from chorebench.models.problem import Problem
from chorebench.solvers.contract.clock import Clock, OutOfTime
from chorebench.solvers.contract.standing import Standing
from chorebench.solvers.contract.task import Task
from chorebench.solvers.front.fairness import built_in_criterion
from chorebench.solvers.methods.kernels import efficiency
from chorebench.solvers.methods.kernels.encoding import encode
from chorebench.solvers.methods.questions import Questions
from chorebench.solvers.methods.search.asking import PassesOfQuestions
from chorebench.solvers.methods.search.tree import LINEAR
from parts import at_least
from support import normalised, reference


def problem_of(instance, fairness, objective="utilitarian"):
    return Problem(instance, built_in_criterion(fairness), OBJECTIVES[objective].on(instance))


def floats_of(rows, fairness):
    problem = problem_of(cb.Instance(rows), fairness)
    return encode(Questions.about(problem).without_demands).floats


def searched(problem, work=1):
    standing = Standing(Task.on(problem, Clock(60)))
    passes = PassesOfQuestions(standing)
    passes.bound_root()
    while not standing.proven:
        passes.run(LINEAR, work)
        assert not standing.task.clock.expired()
    return standing.owner and problem.objective.value(standing.owner)


def test_a_limit_on_two_rates_is_rounded_up():
    rng = Random(0)
    for _ in range(30):
        rows = [[rng.randint(1, 10**6) for _ in range(3)] for _ in range(2)]
        hers, others = (Fraction(row[0], sum(row)) for row in rows)
        assert at_least(efficiency._limit_by_item(floats_of(rows, "fpo"), 0, 1, 0), others / hers)


def test_a_tie_in_floats_invites_no_swap():
    """The swap would help the first agent, and harm the second by too little for floats."""
    floats = floats_of([[2, 1], [10**20 + 1, 10**20]], "po")
    assert not efficiency.invites_a_swap(floats, np.array([0, 1]), 0, 0)


def efficient_optimum(instance, fairness, objective):
    """By the verdicts on every allocation. Those have tests of their own."""
    fairness, _, efficient = fairness.partition("+")
    values = [
        OBJECTIVES[objective].on(instance).value(owner)
        for owner in product(range(instance.n), repeat=instance.m)
        if cb.is_fair(instance, owner, fairness)
        and cb.is_pareto_optimal(instance, owner, fractional=efficient == "fpo")
    ]
    return min(values, default=None)


def assert_finds_the_optima(fairness, objective, items, **rules):
    for seed in range(20):
        instance = cb.Instance(cb.generate("uniform", 2, items, seed).raw_costs, **rules)
        best = efficient_optimum(instance, fairness, objective)
        assert searched(problem_of(instance, fairness, objective), math.inf) == best, seed


def test_a_swap_may_break_a_rule():
    assert_finds_the_optima("none+po", "utilitarian", 4, groups=[[0, 1], [2, 3]])


def test_efficiency_where_counts_are_limited():
    assert_finds_the_optima("none+fpo", "utilitarian", 6, max_items=[2, 4])


def test_the_best_fair_allocation_may_be_inefficient():
    assert_finds_the_optima("none+fpo", "egalitarian", 5, groups=[[0, 1]])


def test_an_allocation_that_went_untested_leaves_the_problem_open():
    def too_slow(*_):
        raise OutOfTime

    problem = problem_of(cb.Instance([[1, 2], [2, 1]]), "po")
    slow = Problem(problem.instance, replace(problem.criterion, test=too_slow), problem.objective)
    standing = Standing(Task.on(slow, Clock(60)))
    standing.offer([0, 1], "a test")
    standing.exhaust("a test")
    assert standing.answer().status == "timeout"


def test_thresholds_without_cutoffs():
    for case in reference("degrees")[::12]:
        instance = cb.Instance(case["table"], **case["keywords"])
        for objective, answers in case["best"].items():
            for fairness, best in answers.items():
                if objective != "utilitarian" and best is not None:
                    expected = math.inf if best == "inf" else Fraction(best)
                    found = searched(problem_of(instance, fairness, objective))
                    assert found == expected, (case["name"], objective, fairness)


def test_a_looser_question_follows_a_stricter_one():
    for seed in range(6):
        instance = cb.generate("uniform", 2, 4, seed)
        table = normalised(instance.raw_costs)
        all_loads = (
            [sum(cost for cost, j in zip(row, owner) if j == i) for i, row in enumerate(table)]
            for owner in product(range(2), repeat=4)
        )
        best = min(max(loads) / min(loads) for loads in all_loads if min(loads))
        assert searched(problem_of(instance, "none", "eq-ratio")) == best
