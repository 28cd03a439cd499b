"""The search for objectives that are not linear: its bounds, its passes and its levels."""

import math
from decimal import Context, Decimal
from fractions import Fraction
from itertools import combinations, product
from random import Random

import numpy as np
import pytest

import chorebench as cb
from chorebench.models.criteria import criterion_named
from chorebench.models.objectives.catalogue import OBJECTIVES
from chorebench.models.problem import Problem
from chorebench.models.question import LinearQuestion
from chorebench.solvers.contract.clock import Clock
from chorebench.solvers.contract.standing import Standing
from chorebench.solvers.contract.task import Task
from chorebench.solvers.methods.even_split import EvenSplit
from chorebench.solvers.methods.kernels import curves, worst_load
from chorebench.solvers.methods.kernels.encoding import encode
from chorebench.solvers.methods.kernels.problem import CURVE, NO_REMOVAL, NOTHING
from chorebench.solvers.methods.questions import Questions
from chorebench.solvers.methods.search.asking import PassesOfQuestions
from chorebench.solvers.methods.search.bounds.knapsack import (
    _fractional_bound,
    best_bundle,
    new_knapsack,
)
from chorebench.solvers.methods.search.tree import ASCENT, COLUMNS, LINEAR
from chorebench.solvers.portfolio.leximin import LevelByLevel
from objectives import assert_proves, drawn_problems, fair_owners, key_by_definition
from parts import at_least, at_most

pytestmark = pytest.mark.filterwarnings("ignore::chorebench.InputWarning")

PRECISE = Context(prec=60)
MARGIN = 2.0**-46


def task_of(rows, keywords, fairness, objective):
    instance = cb.Instance(rows, **keywords)
    problem = Problem(instance, criterion_named(fairness), OBJECTIVES[objective].on(instance))
    return Task.on(problem, Clock(60))


def by_one_bound(task, bound, work=math.inf):
    """With no local search to hide a fault."""
    standing = Standing(task)
    passes = PassesOfQuestions(standing)
    passes.bound_root()
    while not standing.proven:
        passes.run(bound, work)
        assert not task.clock.expired()
    return standing.owner


@pytest.mark.parametrize("objective", ["egalitarian", "nash"])
@pytest.mark.parametrize("bound", [LINEAR, ASCENT, COLUMNS])
def test_each_bound_alone(bound, objective):
    for problem in drawn_problems(objective, 40):
        rows, keywords, fairness, best = problem
        task = task_of(rows, keywords, fairness, objective)
        if cb.solve(task.instance, "none", "by-cost").owner is None:
            continue  # `solve` ends these before any method starts
        owner = by_one_bound(task, bound, work=1)
        assert (owner and key_by_definition(objective, rows, keywords, owner)) == best, problem


def best_by_arrays(rows, kind, objective):
    """The best key over all allocations, with normalised rows and no criterion."""
    table = np.array(rows)
    loads = np.zeros((1, len(rows)), int)
    for column in table.T:
        loads = np.unique((loads[:, None] + np.diag(column)).reshape(-1, len(rows)), axis=0)
    if objective == "nash":
        return loads.prod(axis=1).max()
    losses = loads / table.sum(axis=1) * (1 if kind == "chores" else -1)
    return losses.max(axis=1).min()


@pytest.mark.parametrize("family", ["uniform", "correlated", "skewed", "ratings"])
def test_sizes_at_which_lists_and_tables_are_used(family):
    questions = ("chores", "egalitarian"), ("goods", "egalitarian"), ("goods", "nash")
    for seed, (kind, objective) in enumerate(questions):
        rows = cb.generate(family, 3, 9, seed).raw_costs
        best = best_by_arrays(rows, kind, objective)
        for bound in ASCENT, COLUMNS:
            owner = by_one_bound(task_of(rows, {"kind": kind}, "none", objective), bound)
            loads = [sum(w for w, j in zip(row, owner) if j == i) for i, row in enumerate(rows)]
            if objective == "nash":
                assert math.prod(loads) == best
            else:
                worst = key_by_definition(objective, rows, {"kind": kind}, owner)
                assert float(worst) == pytest.approx(best, rel=1e-12)


def test_near_ties_beside_a_good_that_nobody_values():
    rows = [
        [400000, 400001, 700001, 100000, 0],
        [399999, 399999, 700002, 100001, 0],
        [400000, 400001, 700001, 100000, 0],
    ]
    best = best_by_arrays(rows, "goods", "nash")
    instance = cb.Instance(rows, kind="goods", normalise=False)
    owner = cb.solve(instance, "none", "search", objective="nash").owner
    loads = [sum(w for w, j in zip(row, owner) if j == i) for i, row in enumerate(rows)]
    assert math.prod(loads) == best


def new_curve(centre, bend, least_load, at_zero=1000.0):
    curve = np.zeros(1, CURVE)
    curve[0] = centre, bend, at_zero, least_load, MARGIN, 0
    return curve


def true_height(curve, load):
    if load == 0:
        return Fraction(float(curve.at_zero))
    z = Fraction(load) / Fraction(float(curve.centre))
    logarithm = PRECISE.ln(PRECISE.divide(Decimal(z.numerator), Decimal(z.denominator)))
    return Fraction(float(curve.bend)) * (z - 1 - Fraction(logarithm))


def test_a_curve_and_its_limits_are_rounded_outward():
    rng = Random(0)
    floats = encode(task_of([[1]], {}, "none", "utilitarian").problem).floats
    for _ in range(300):
        curve = new_curve(rng.uniform(0.1, 0.5), rng.uniform(0.1, 1), 1e-12)
        near = curve[0].centre * (1 + rng.uniform(-1, 1) * 10 ** -rng.uniform(0, 12))
        load = rng.choice((0.0, float(near), float(near)))
        height = true_height(curve[0], load)
        assert at_most(curves.curve_at(curve[0], load), height)
        limit = np.array([[0.0], [1.0]])
        curves.narrow_by_curves(floats._replace(curves=curve), limit, math.nextafter(height, 1e9))
        assert limit[0, 0] <= load <= limit[1, 0]


def test_a_knapsack_with_a_curve():
    """A huge item stands first, so that the running sums lose the digits of the tiny ones."""
    rng = Random(0)
    for _ in range(100):
        tiny = rng.choice((1e-15, 1e-14, 0.05))
        curve = new_curve(3 * tiny, 0.5, tiny / 4)
        pairs = [(0.7, -0.1)] + [(tiny * rng.uniform(0.5, 2), rng.random() / 3) for _ in range(5)]
        pairs.sort(key=lambda pair: pair[1] / pair[0])
        knapsack = new_knapsack(6, 0)
        knapsack.recurrence.curve[:] = curve
        for k, (weight, value) in enumerate(pairs):
            knapsack.items[k] = k, weight, value, 0, 0, 0
        knapsack.stack[0].removed = NOTHING
        knapsack.limits[0] = 0.0, 1.0, 1.0, 6, 4 * MARGIN
        bundles = (bundle for size in range(7) for bundle in combinations(pairs, size))
        least = min(
            sum(value for _, value in bundle) + curves.curve_at(curve[0], sum(w for w, _ in bundle))
            for bundle in bundles
        )
        assert best_bundle(knapsack, 6, NO_REMOVAL, np.inf, 600)[0] == pytest.approx(least, 1e-9)
        without_the_huge = min(
            value + curves.curve_at(curve[0], load)
            for size in range(1, 6)
            for load, value in (map(sum, zip(*bundle)) for bundle in combinations(pairs[1:], size))
        )
        start, limits = knapsack.stack[0], knapsack.limits[0]
        bound = _fractional_bound(knapsack.items, 6, 1, 1, start, limits, NO_REMOVAL, curve[0])
        assert bound <= without_the_huge + 1e-9


def test_only_a_product_that_is_no_better_than_the_rivals_is_ruled_out():
    rows = [[10**7, 3, 5], [10**7 - 1, 1, 2], [1, 1, 1]]
    task = task_of(rows, {"kind": "goods"}, "none", "nash")
    estimate = Questions(task.problem).estimate
    vectors = list(product((0, 3, 10**7, 10**7 + 3), (0, 2, 10**7 - 1, 10**7 + 2), (0, 1)))
    for rival, loads in product(vectors, repeat=2):
        floats = encode(LinearQuestion(task.criterion, estimate, rival)).floats
        scratch = np.empty(len(floats.rival_product), np.int64)
        is_out = curves.cannot_beat_the_rival(floats, np.array(loads) / floats.grain, scratch)
        if [*map(bool, loads)] == [*map(bool, rival)]:
            assert is_out == (math.prod(filter(None, loads)) <= math.prod(filter(None, rival)))
        elif loads.count(0) < rival.count(0):
            assert not is_out


def test_a_cutoff_allows_every_load_of_an_allocation_within_it():
    for rows, keywords, _, _ in drawn_problems("egalitarian", 40):
        problem = task_of(rows, keywords, "none", "egalitarian").problem
        questions = Questions(problem)
        floats = encode(questions.without_demands).floats
        if not floats.by_worst_load:
            continue
        for owner in list(fair_owners(rows, keywords, "none"))[::17]:
            cost = problem.objective.cost(owner)
            cutoff = questions.cutoff(cost)
            assert at_least(cutoff, questions.estimate.linear_cutoff(cost))
            unit = Fraction(problem.denominator, problem.instance.denominator)
            level = problem.objective.value(owner) / unit
            is_safe = at_most if floats.are_goods else at_least
            assert is_safe(worst_load.worst_level(floats, cutoff), level)


def near_ties(objective, count):
    """Floats can tell none of the best allocations apart."""
    rng = Random(0)
    for _ in range(count):
        rows = [[10**18 + rng.randrange(50) for _ in range(4)] for _ in range(2)]
        keywords = {"kind": "goods", "normalise": False}
        owners = fair_owners(rows, keywords, "none")
        yield (
            rows,
            keywords,
            "none",
            min(key_by_definition(objective, rows, keywords, o) for o in owners),
        )


def test_near_ties_are_all_collected():
    assert_proves("search", "nash", near_ties("nash", 6))


def test_a_pass_proves_no_more_than_its_cutoff():
    for seed in range(5):
        rows = cb.generate("uniform", 3, 6, seed).raw_costs
        keywords = {"kind": "chores"}
        owner = by_one_bound(task_of(rows, keywords, "none", "egalitarian"), LINEAR)
        keys = [
            key_by_definition("egalitarian", rows, keywords, o)
            for o in (owner, *product(range(3), repeat=6))
        ]
        assert keys[0] == min(keys)


def tied_problems(count):
    """Small whole numbers, so that several agents can be at each level."""
    rng = Random(1)
    for _ in range(count):
        rows = [[rng.randint(0, 3) for _ in range(4)] for _ in range(3)]
        keywords = {"kind": rng.choice(["chores", "goods"]), "normalise": rng.random() < 0.4}
        if rng.random() < 0.3:
            rows = rows[:1] * 3
            keywords["shares"] = [1, 1, 2]
        owners = fair_owners(rows, keywords, "none")
        yield (
            rows,
            keywords,
            "none",
            min(key_by_definition("leximin", rows, keywords, o) for o in owners),
        )


def test_leximin_where_many_agents_tie(count=60):
    assert_proves("search", "leximin", tied_problems(count))


def test_a_level_that_is_not_proven_ends_the_search():
    task = task_of([[1, 2], [2, 1]], {"kind": "chores"}, "none", "leximin")
    search = LevelByLevel(task, task.problem.objective, lambda standing: standing.offer([1, 0], ""))
    assert search.answer().status == "feasible"


def test_the_same_hours_for_all_are_spread_without_trying_every_set_of_agents():
    hours = [2, 3, 4, 5, 6] * 9
    forbidden = [(agent, agent) for agent in range(14)]
    instance = cb.Instance([hours] * 14, normalise=False, forbidden=forbidden)
    result = cb.solve(instance, "none", objective="leximin")
    loads = [sum(h for h, j in zip(hours, result.owner) if j == i) for i in range(14)]
    assert result.status == "proven" and sorted(loads) == [12] * 2 + [13] * 12


@pytest.mark.parametrize("largest", [100, 10**6, 10**9])
def test_two_equal_rows_are_split_evenly(largest):
    rng = Random(0)
    row = [rng.randint(1, largest) for _ in range(100)]
    result = cb.solve(cb.Instance([row, row], kind="goods"), "none", objective="nash")
    hers = sum(value for value, agent in zip(row, result.owner) if agent)
    assert result.status == "proven" and abs(2 * hers - sum(row)) <= 1


def test_an_even_split_claims_no_more_than_it_has_shown():
    for rows in [[4, 4, 4, 4], [1, 1, 1, 1]], [[5, 5, 4, 4, 4, 2]] * 3, [[3, 3, 2, 2, 2]] * 2:
        keywords = {"kind": "chores", "normalise": False}
        standing = Standing(task_of(rows, keywords, "none", "egalitarian"))
        if EvenSplit.takes(standing.task.problem):
            method = EvenSplit(standing)
            for work in 0, 1e5:
                method.advance(work)
                owners = standing.owner, *fair_owners(rows, keywords, "none")
                keys = [key_by_definition("egalitarian", rows, keywords, o) for o in owners]
                assert not standing.proven or keys[0] == min(keys)


def test_allocations_that_time_left_unjudged_leave_the_problem_open():
    rows = [[10**18 + k for k in row] for row in ([1, 5, 2, 7], [4, 0, 6, 3])]
    task = task_of(rows, {"kind": "goods"}, "none", "nash")
    standing = Standing(task)
    passes = PassesOfQuestions(standing)
    offer = standing.offer

    def offer_and_run_out_of_time(owner, method):
        offer(owner, method)
        task.clock.interrupt()

    standing.offer = offer_and_run_out_of_time
    passes.target = math.inf
    passes.run(LINEAR, math.inf)
    assert standing.owner and not standing.proven
