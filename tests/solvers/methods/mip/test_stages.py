"""HiGHS and CP-SAT follow each objective to 1e-6, and claim no more than they have shown."""

import math
from fractions import Fraction
from itertools import product
from random import Random

import highspy
import pytest

import chorebench as cb
from chorebench.models.stages import levels, nash
from chorebench.solvers.methods.mip import highs
from chorebench.solvers.methods.mip.until_fair import MipOutcome
from objectives import (
    drawn_problems,
    fair_owners,
    key_by_definition,
    numbers_of,
    reference_problems,
)
from support import cli

pytestmark = pytest.mark.filterwarnings("ignore::chorebench.InputWarning")

SOLVERS = "milp", "milp-plain", "milp-bigm", "cpsat"
BUILT_IN = "egalitarian", "leximin", "nash"
TOLERANCE = Fraction(1, 10**6)
RAW_CHORES = {"kind": "chores", "normalise": False}
RAW_GOODS = {"kind": "goods", "normalise": False}


def solved(solver, objective, rows, keywords, fairness="none", **options):
    if solver == "cpsat":
        pytest.importorskip("ortools")
    instance = cb.Instance(rows, **keywords)
    return cb.solve(instance, fairness, solver, objective=objective, **options)


def enumerated(objective, rows, keywords, fairness="none"):
    owners = fair_owners(rows, keywords, fairness)
    best = min(key_by_definition(objective, rows, keywords, owner) for owner in owners)
    return rows, keywords, fairness, best


def assert_levels_are_close(objective, problem, result):
    rows, keywords, _, best = problem
    shares = keywords.get("shares") or [1] * len(rows)
    totals = map(sum, numbers_of(rows, keywords))
    per_share = [total * sum(shares) / (len(rows) * w) for total, w in zip(totals, shares)]
    tolerance = TOLERANCE * max(per_share)
    found = key_by_definition(objective, rows, keywords, result.owner)
    if objective == "egalitarian":
        found, best = [found], [best]
    assert found[:-1] == best[:-1], problem
    assert found[-1] - best[-1] <= tolerance, problem
    assert best[0] - tolerance <= result.sign * result.bound <= best[0], problem


def assert_product_is_close(problem, result):
    rows, keywords, _, (fewest_zeros, best) = problem
    whole = sum(keywords.get("shares") or [1] * len(rows))
    zeros, found = key_by_definition("nash", rows, keywords, result.owner)
    assert zeros == fewest_zeros, problem
    assert Fraction(found) / best >= (1 - TOLERANCE) ** whole, problem
    if zeros == 0:
        assert Fraction(result.bound * (1 + 1e-12)) ** whole >= -best, problem
        assert result.bound <= result.value * (1 + 1.01e-6), problem


def assert_optimal(solver, objective, problems):
    for problem in problems:
        rows, keywords, fairness, best = problem
        result = solved(solver, objective, rows, keywords, fairness)
        assert result.status == ("infeasible" if best is None else "optimal"), problem
        if best is None:
            continue
        if objective == "nash":
            assert_product_is_close(problem, result)
        else:
            assert_levels_are_close(objective, problem, result)


PAIRINGS = [pair for pair in product(SOLVERS, BUILT_IN) if pair != ("cpsat", "leximin")]


@pytest.mark.parametrize(("solver", "objective"), PAIRINGS)
def test_a_few_against_enumeration(solver, objective):
    first = 4 * SOLVERS.index(solver)
    assert_optimal(solver, objective, drawn_problems(objective, 16)[first : first + 4])


@pytest.mark.slow
@pytest.mark.parametrize(("solver", "objective"), PAIRINGS)
def test_more_against_enumeration_and_the_reference(solver, objective):
    first = SOLVERS.index(solver)
    assert_optimal(solver, objective, drawn_problems(objective, 120)[first::4])
    assert_optimal(solver, objective, list(reference_problems(objective))[first::47])


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_table_of_either_sign(solver):
    rows, rng = [[3, 1, 4, 1], [5, 9, 2, 6], [5, 3, 5, 8]], Random(0)
    table = [[Fraction(rng.randint(-9, 9), 4) for _ in row] for row in rows]
    for kind, pick in ("chores", min), ("goods", max):
        owners = fair_owners(rows, {"kind": kind}, "ef1")
        best = pick(sum(table[i][o] for o, i in enumerate(owner)) for owner in owners)
        result = solved(solver, table, rows, {"kind": kind}, "ef1")
        assert (result.status, result.value) == ("optimal", best)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_function_is_refused(solver):
    with pytest.raises(cb.InputError, match="does not follow the objective"):
        cb.solve([[1, 2], [2, 1]], "eq1", solver, objective=lambda instance, owner: 0)


def test_cpsat_refuses_leximin():
    with pytest.raises(cb.InputError, match="cpsat does not follow the objective leximin"):
        cb.solve([[1, 2], [2, 1]], "eq1", "cpsat", objective="leximin")


@pytest.mark.parametrize("objective", BUILT_IN)
@pytest.mark.parametrize(
    ("rows", "keywords"),
    [
        ([[0, 0, 0, 0], [3, 2, 2, 1], [1, 5, 2, 2]], {"kind": "goods"}),
        ([[0, 0], [0, 0]], RAW_GOODS),
        ([[1, 2, 10**100, 0], [2, 1, 10**100, 3], [1, 1, 10**100, 1]], {"kind": "goods"}),
        ([[Fraction(k, 10**40) for k in (3, 1, 2, 2)], [5, 4, 1, 7], [2, 2, 3, 9]], RAW_GOODS),
    ],
)
def test_zeros_and_extreme_numbers(rows, keywords, objective):
    assert_optimal("milp-plain", objective, [enumerated(objective, rows, keywords)])


@pytest.mark.parametrize("solver", ["milp-plain", "cpsat"])
def test_extreme_shares(solver):
    rows = [[3, 1, 4, 1, 5], [9, 2, 6, 5, 3], [5, 8, 9, 7, 9]]
    keywords = {"kind": "goods", "shares": [1, 1000, 10**6]}
    assert_optimal(solver, "egalitarian", [enumerated("egalitarian", rows, keywords)])

    def mean_logarithm(owner):
        numbers = numbers_of(rows, keywords)
        loads = [sum(w for w, j in zip(row, owner) if j == i) for i, row in enumerate(numbers)]
        if not all(loads):
            return -math.inf
        return sum(w * math.log(u) for w, u in zip(keywords["shares"], loads)) / 1_001_001

    best = max(map(mean_logarithm, fair_owners(rows, keywords, "none")))
    result = solved(solver, "nash", rows, keywords)
    assert result.status == "optimal"
    assert mean_logarithm(result.owner) == pytest.approx(best, abs=1e-6)


def near_ties():
    """The worst load is H or H + 1, and the second worst is far better with H + 1."""
    huge = 10**30
    for rows in (
        [[4 * huge, huge, 9 * huge], [4 * huge + 1, 2 * huge, 9 * huge], [9 * huge, 9 * huge, 1]],
        [[4 * huge + 1, 2 * huge, 9 * huge], [4 * huge, huge, 9 * huge], [9 * huge, 9 * huge, 1]],
    ):
        yield enumerated("leximin", rows, RAW_CHORES)


def test_leximin_tells_levels_apart_that_tie_in_floats(monkeypatch):
    monkeypatch.setattr(highs, "any_fair_owner", lambda task: None)
    assert_optimal("milp-plain", "leximin", near_ties())


def test_too_many_near_ties_give_feasible(monkeypatch):
    monkeypatch.setattr(levels, "MAX_NEAR_TIES", 0)
    rows, keywords, _, best = next(near_ties())
    result = solved("milp-plain", "leximin", rows, keywords)
    assert (result.status, result.hit_limit) == ("feasible", False)
    assert "could not settle" in result.message
    assert best[0] * (1 - Fraction(1, 10**4)) < result.bound <= best[0]


def test_nash_leaves_out_the_agent_who_adds_least():
    rows = [[1, 1], [100, 100], [1000, 1000]]
    assert_optimal("milp-plain", "nash", [enumerated("nash", rows, RAW_GOODS)])


def test_nash_at_a_load_between_two_steps_of_the_grid():
    rows = [[3, 2 * nash.MAX_LOAD_STEPS - 3], [0, 1]]
    assert_optimal("milp-plain", "nash", [enumerated("nash", rows, RAW_GOODS)])


def test_nash_in_whole_coefficients():
    rows = [[31, 41, 59, 26], [53, 58, 97, 93], [23, 84, 62, 64]]
    assert_optimal("cpsat", "nash", [enumerated("nash", rows, RAW_GOODS)])


def with_a_first_claim(monkeypatch, owner, loss):
    """HiGHS starts with no allocation, and first calls this one optimal with this bound."""
    real, claims = highs.HighsModel.run, [owner]

    def run(solver, stage, start):
        if claims:
            return MipOutcome(claims.pop(), True, False, False, float(loss * stage.scale))
        return real(solver, stage, start)

    monkeypatch.setattr(highs, "any_fair_owner", lambda task: None)
    monkeypatch.setattr(highs.HighsModel, "run", run)


def test_a_contradicted_bound_is_dropped(monkeypatch):
    with_a_first_claim(monkeypatch, [1, 0], loss=1)
    result = solved("milp-plain", "egalitarian", [[1, 3], [3, 1]], RAW_CHORES)
    assert (result.status, result.value, result.bound) == ("optimal", 1, 1)


def test_a_later_stage_can_refute_an_earlier_one(monkeypatch):
    with_a_first_claim(monkeypatch, [1, 0], loss=Fraction(3, 4))
    result = solved("milp-plain", "leximin", [[1, 3], [3, 1]], RAW_CHORES)
    assert (result.status, result.value) == ("feasible", 1)


@pytest.mark.parametrize(
    ("solver", "objective"),
    [("milp", "egalitarian"), ("milp-bigm", "leximin"), ("milp-plain", "nash"), ("cpsat", "nash")],
)
@pytest.mark.parametrize("limit", [0, 0.2])
def test_a_time_limit_gives_the_best_so_far(solver, objective, limit):
    rows = cb.generate("uniform", 15, 90).raw_costs
    result = solved(solver, objective, rows, {"kind": "goods"}, "eqx", time_limit=limit)
    assert (result.status, result.hit_limit) == ("feasible", True)
    assert 0 < result.value < result.bound


@pytest.mark.parametrize("ending", ["mps", "lp"])
@pytest.mark.parametrize(
    "keywords",
    [
        {"kind": "chores"},
        {"kind": "goods", "shares": [1, 2, 4]},
        RAW_CHORES | {"forbidden": [(0, 1)]},
        RAW_GOODS | {"copies": [2, 1, 1, 1]},
    ],
)
def test_an_exported_model_has_the_best_value(tmp_path, keywords, ending):
    rows, path = [[3, 1, 4, 1], [5, 9, 2, 6], [5, 3, 5, 8]], tmp_path / f"model.{ending}"
    instance = cb.Instance(rows, **keywords)
    cb.export(instance, "ef1", path, objective="egalitarian")
    *_, best = enumerated("egalitarian", rows, keywords, "ef1")
    assert optimum_of_file(path) == pytest.approx(best, abs=1e-5)

    table = [[-2, 7, 1, 8], [2, -8, 1, 8], [2, 8, 4.5, 5]]
    cb.export(instance, "ef1", path, objective=table)
    sign = 1 if instance.kind == "chores" else -1
    owners = fair_owners(rows, keywords, "ef1")
    sums = (sum(instance.for_each_copy(table[i])[o] for o, i in enumerate(own)) for own in owners)
    assert optimum_of_file(path) == pytest.approx(min(sign * each for each in sums))


def optimum_of_file(path):
    reader = highspy.Highs()
    reader.silent()
    reader.readModel(str(path))
    reader.run()
    return reader.getObjectiveValue()


@pytest.mark.parametrize("objective", ["leximin", "nash", lambda instance, owner: 0])
def test_export_refuses_what_is_no_single_milp(tmp_path, objective):
    instance = cb.Instance([[1, 2], [2, 1]], kind="goods")
    with pytest.raises(cb.InputError, match="is not a single exact MILP"):
        cb.export(instance, "ef1", tmp_path / "model.lp", objective=objective)
    assert not list(tmp_path.iterdir())


def test_the_command_exports_by_an_objective(tmp_path):
    (costs := tmp_path / "costs.csv").write_text("name,a,b\nAda,1,3\nBen,4,1\n")
    (hours := tmp_path / "hours.csv").write_text("name,a,b\nBen,2,7\nAda,5,4\n")
    path = tmp_path / "model.lp"
    for objective, best in ("egalitarian", 1 / 4), (hours, 6):
        assert cli("export", costs, "--objective", objective, "-o", path).status == 0
        assert optimum_of_file(path) == pytest.approx(best)
    assert "not a single exact" in cli("export", costs, "--objective", "leximin", "-o", path).err
