"""What `solve` adds to any solver: the exact check, statistics, and criteria that fail closed."""

import re
from fractions import Fraction
from itertools import product

import pytest

import chorebench as cb
from chorebench.bench.workers.job import instance_from, instance_text
from chorebench.models import criteria, rules
from chorebench.solvers.contract.clock import Clock
from chorebench.solvers.contract.solver import Solver, any_criterion
from chorebench.solvers.contract.standing import Standing
from chorebench.solvers.contract.task import Answer, Status, Task
from chorebench.solvers.front.registry import SOLVERS
from support import ROOT, cli, fair_by_definition, normalised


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
    found = cb.solve(cb.generate("skewed", 6, 44), "ef1", "search").statistics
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
    cb.write_instance(cb.generate("skewed", 6, 44), tmp_path / "a.csv")
    _, out, err = cli("solve", tmp_path / "a.csv", "--fairness", "ef1", "--verbose", "--json")
    assert '"statistics": {"nodes": ' in out
    assert re.search(r"s  nodes \d+ +best 0\.\d+ +bound 0\.\d+  gap +0\.00%", err)


def follow_recipe(monkeypatch, start, module, registry, name):
    """Run the manual's recipe that starts with these words, word for word."""
    manual = (ROOT / "docs" / "extending.md").read_text(encoding="utf-8")
    (recipe,) = re.findall(rf"```py\n({start}.*?)```", manual, re.DOTALL)
    exec(recipe, vars(module) | {registry: (added := {})})
    monkeypatch.setitem(getattr(module, registry), name, added[name])


@pytest.fixture
def ef2(monkeypatch):
    follow_recipe(monkeypatch, "UP_TO_TWO", criteria, "CRITERIA", "ef2")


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
        "leximin",
    ]
    differs = 0
    for seed in range(12):
        instance = cb.generate("skewed", 3, 6, seed)
        result = cb.solve(instance, "ef2")
        assert (result.status, result.social_cost) == ("proven", ef2_optimum(instance.raw_costs))
        differs += result.social_cost != cb.solve(instance, "ef1").social_cost
    assert differs
    for solver in (*SOLVERS.keys() - {"auto", "brute-force", "by-cost", "leximin"}, "auto+polish"):
        with pytest.raises(cb.InputError, match="not for (ef2|chores)"):
            cb.solve(instance, "ef2", solver)
    with pytest.raises(cb.InputError, match="does not implement"):
        cb.export(instance, "ef2", tmp_path / "model.lp")


def test_the_kernels_refuse_a_criterion_themselves(ef2):
    claims_all = Solver("search", "", SOLVERS["search"].load, any_criterion)
    with pytest.raises(cb.InputError, match="does not implement"):
        cb.solve([[1, 1, 1, 1, 9], [5, 5, 5, 5, 0], [5, 5, 5, 5, 0]], "ef2", claims_all)


@pytest.fixture
def one_of(monkeypatch):
    follow_recipe(monkeypatch, "def _one_of", rules, "RULES", "one_of")


def test_a_new_rule_reaches_every_solver_files_and_certificates(one_of, tmp_path):
    differs = 0
    for seed in range(6):
        free = cb.generate("skewed", 3, 6, seed)
        instance, costs = free.with_rules(one_of=["chore1", "chore2", "chore3", 3]), free.costs
        owners = (o for o in product(range(3), repeat=6) if len(set(o[:4])) == 3)
        fair = (o for o in owners if fair_by_definition(costs, o, "ef1"))
        best = min(sum(costs[i][item] for item, i in enumerate(owner)) for owner in fair)
        for solver in ("auto", "search", "milp", "milp-bigm", "by-cost"):
            assert cb.solve(instance, "ef1", solver).social_cost == best, solver
        assert cb.certify(instance, "ef1", tmp_path / "proof.json").optimum == best
        differs += best != cb.solve(free, "ef1").social_cost
    assert differs
    cb.write_instance(instance, tmp_path / "ruled.csv")
    assert cb.read_instance(tmp_path / "ruled.csv") == instance
    assert instance_from(instance_text(instance), "stored") == instance
    assert "agent1 gets at least 1 of {chore1," in instance.rules_in_words()[0]
    with pytest.raises(cb.InputError, match="cannot honour the instance's one_of"):
        cb.solve(instance, "ef1", "round-robin")
