"""What `solve` adds to any solver: the exact check, statistics, and criteria that fail closed."""

import re
from fractions import Fraction
from itertools import product

import pytest

import chorebench as cb
from chorebench.models import criteria
from chorebench.solvers.clock import Clock
from chorebench.solvers.registry import SOLVERS
from chorebench.solvers.solver import Solver, any_criterion
from chorebench.solvers.standing import Standing
from chorebench.solvers.task import Answer, Status, Task
from support import ROOT, cli, normalised


def test_every_answer_is_checked_again():
    liar = Solver("liar", "", lambda: lambda task: Answer([0, 0], Status.PROVEN), any_criterion)
    assert cb.solve([[1, 1], [1, 1]], "eq1", liar).status == "invalid"


def test_an_offer_is_checked_exactly():
    standing = Standing(Task(cb.Instance([[1, 1], [1, 1]]), criteria.CRITERIA["eq1"], Clock()))
    standing.offer([0, 0], "")
    assert standing.owner is None


def test_statistics_name_the_methods():
    free = cb.solve([[1, 9], [9, 1]], "eq1").statistics
    assert (free.nodes, free.allocation_by, free.bound_by) == (0, *["cheapest allocation"] * 2)
    found = cb.solve(cb.generate("skewed", 5, 20), "ef1", "search").statistics
    assert (
        found.nodes > 0
        and found.allocation_by.endswith("search")
        and found.bound_by == "linear bound"
    )
    assert cb.solve([[1, 2]] * 3, "eq1", "brute-force").statistics.nodes == 9


def test_progress_closes_in_on_the_optimum():
    seen = []
    result = cb.solve(cb.generate("uniform", 8, 40), "eqx", progress=seen.append)
    bests, bounds = [step.best for step in seen], [step.bound for step in seen]
    assert (
        bests == sorted(bests, reverse=True) and bounds == sorted(bounds) and bounds[0] < bounds[-1]
    )
    assert bests[-1] == pytest.approx(result.social_cost) and seen[-1].gap < 1e-6


def test_verbose_logs_beside_the_json(tmp_path):
    cb.write_instance(cb.generate("skewed", 5, 20), tmp_path / "a.csv")
    _, out, err = cli("solve", tmp_path / "a.csv", "--fairness", "ef1", "--verbose", "--json")
    assert '"statistics": {"nodes": ' in out
    assert re.search(r"s  nodes \d+ +best 0\.\d+ +bound 0\.\d+  gap +0\.00%", err)


@pytest.fixture
def ef2(monkeypatch):
    """Follow the recipe of the manual, word for word."""
    manual = (ROOT / "docs" / "extending.md").read_text(encoding="utf-8")
    recipe = re.findall(r"```py\n(.*?)```", manual, re.DOTALL)[0]
    exec(recipe, vars(criteria) | {"CRITERIA": (added := {})})
    monkeypatch.setitem(criteria.CRITERIA, "ef2", added["ef2"])


def ef2_optimum(rows):
    costs, agents, prices = normalised(rows), range(len(rows)), []
    for owner in product(agents, repeat=len(rows[0])):
        seen = [[sorted(c for c, k in zip(row, owner) if k == j) for j in agents] for row in costs]
        if all(sum(seen[i][i][:-2]) <= sum(seen[i][j]) for i in agents for j in agents):
            prices.append(sum((sum(seen[i][i]) for i in agents), Fraction()))
    return min(prices)


def test_a_new_criterion_is_solved_or_refused(ef2, tmp_path):
    assert [name for name, solver in SOLVERS.items() if "ef2" in solver.criteria] == [
        "auto",
        "brute-force",
        "by-cost",
    ]
    differs = 0
    for seed in range(12):
        instance = cb.generate("skewed", 3, 6, seed)
        result = cb.solve(instance, "ef2")
        assert (result.status, result.social_cost) == ("proven", ef2_optimum(instance.raw_costs))
        differs += result.social_cost != cb.solve(instance, "ef1").social_cost
    assert differs
    for solver in (*SOLVERS.keys() - {"auto", "brute-force", "by-cost"}, "auto+polish"):
        with pytest.raises(cb.InputError, match="not for ef2"):
            cb.solve(instance, "ef2", solver)
    with pytest.raises(cb.InputError, match="does not implement"):
        cb.export(instance, "ef2", tmp_path / "model.lp")


def test_the_kernels_refuse_a_criterion_themselves(ef2):
    claims_all = Solver("search", "", SOLVERS["search"].load, any_criterion)
    with pytest.raises(cb.InputError, match="does not implement"):
        cb.solve([[1, 1, 1, 1, 9], [5, 5, 5, 5, 0], [5, 5, 5, 5, 0]], "ef2", claims_all)
