"""`worst-case` measures by the objective that it is given, and claims nothing of another."""

import json
import math
from fractions import Fraction as F
from importlib.util import find_spec
from itertools import product

import pytest

import chorebench as cb
from chorebench.models.objectives.catalogue import NamedObjective
from chorebench.models.objectives.objective import Objective
from objectives import fair_owners, key_by_definition, numbers_of
from support import cli

needs_z3 = pytest.mark.skipif(not find_spec("z3"), reason="needs the extra prove")
TABLE = [[50, -20, 7], [-3, 400, 0]]


def most_items(instance, owner):
    return max(map(owner.count, range(instance.n)))


def loss_by_definition(objective, rows, kind, owner):
    sign = 1 if kind == "chores" else -1
    if objective is TABLE:
        return sign * sum(TABLE[agent][item] for item, agent in enumerate(owner))
    if objective is most_items:
        return sign * max(map(owner.count, owner))
    if objective == "nash":
        numbers = numbers_of(rows, {})
        loads = [sum(w for w, j in zip(row, owner) if j == i) for i, row in enumerate(numbers)]
        return -(math.prod(loads) ** (1 / len(rows)))
    return key_by_definition("egalitarian", rows, {"kind": kind}, owner)


def gap_by_definition(objective, rows, kind, fairness, owner=None):
    """The owner's gap or, with none, the cost of fairness."""

    def least_loss(criterion):
        owners = fair_owners(rows, {"kind": kind}, criterion)
        return min(loss_by_definition(objective, rows, kind, each) for each in owners)

    if owner is None:
        return least_loss(fairness) - least_loss("none")
    return loss_by_definition(objective, rows, kind, owner) - least_loss(fairness)


@pytest.mark.parametrize("algorithm", [None, "round-robin"])
@pytest.mark.parametrize(
    ("objective", "kind"),
    [
        ("egalitarian", "chores"),
        ("leximin", "chores"),
        ("nash", "goods"),
        (TABLE, "chores"),
        (TABLE, "goods"),
        (most_items, "goods"),
    ],
)
def test_the_gap_is_that_by_the_objective(objective, kind, algorithm):
    fairness = "ef1" if algorithm else "eqx"
    found = cb.worst_case(
        fairness, 2, 3, algorithm, steps=40, shrink_steps=20, kind=kind, objective=objective
    )
    rows = found.instance.raw_costs
    expected = gap_by_definition(objective, rows, kind, fairness, found.owner)
    assert found.gap == (pytest.approx(expected) if objective == "nash" else expected)
    assert found.gap > 0 and found.status == "open" and found.proven_by == "brute-force"
    assert found.optimum == cb.solve(found.instance, fairness, objective=objective).value


class Spread(Objective):
    """The most items of an agent over the fewest: less is better for goods too."""

    sign = 1

    def __init__(self, instance):
        self.instance = instance

    def value(self, owner):
        counts = [list(owner).count(agent) for agent in range(self.instance.n)]
        return F(max(counts), min(counts)) if min(counts) else math.inf

    rank = value

    def cost(self, owner):
        return F(1 - 1 / self.value(owner))

    def value_at(self, cost):
        return 1 / (1 - cost) if cost < 1 else math.inf


@pytest.mark.parametrize(("owner", "gap"), [([0, 0, 0, 1], 2), ([0] * 4, math.inf)])
def test_the_direction_is_the_objectives_and_a_gap_may_be_infinite(owner, gap):
    spread = NamedObjective("spread", "", Spread)
    fixed = cb.algorithm(kind="goods")(lambda instance: owner)
    found = cb.worst_case("none", 2, 4, fixed, steps=3, kind="goods", objective=spread)
    assert (found.gap, found.optimum, found.objective) == (gap, 1, "spread")


def test_what_does_not_apply_is_refused():
    with pytest.raises(cb.InputError, match="a row for each of the 2 agents.* its 4 chores"):
        cb.worst_case("ef1", 2, 4, objective=TABLE)
    with pytest.raises(cb.InputError, match="nash is for goods"):
        cb.worst_case("ef1", 2, 3, objective="nash")


def test_a_counterexample_keeps_the_size_of_a_users_objective():
    found = cb.worst_case("ef1", 2, 3, lambda instance: [0] * instance.m, objective=TABLE)
    assert found.counterexample and (found.instance.n, found.instance.m) == (2, 3)


@pytest.mark.parametrize("exact", [False, pytest.param(True, marks=needs_z3)])
@pytest.mark.parametrize("promised", ["utilitarian", "egalitarian"])
@pytest.mark.parametrize("asked", ["utilitarian", "egalitarian"])
def test_a_guarantee_is_tested_only_by_its_own_objective(promised, asked, exact):
    boasting = cb.algorithm(max_gap=0, objective=promised)(lambda instance: [0, 1])
    steps = {} if exact else {"steps": 30, "shrink_steps": 0}
    found = cb.worst_case("ef1", 2, 2, boasting, exact=exact, objective=asked, **steps)
    assert bool(found.counterexample) == (promised == asked)
    assert found.gap > 0 and "keeps" not in found.message


def test_rounding_breaks_no_guarantee_by_nash():
    """Allocations with equal products are equally good, but their floats need not agree."""

    @cb.algorithm(max_gap=0, objective="nash", kind="goods")
    def last_of_the_best(instance):
        owners = list(product(range(instance.n), repeat=instance.m))[::-1]
        rows = instance.raw_costs
        return min(owners, key=lambda owner: key_by_definition("nash", rows, {}, owner))

    found = cb.worst_case("none", 2, 3, last_of_the_best, steps=80, kind="goods", objective="nash")
    assert (found.counterexample, found.gap) == ("", 0)


def test_the_command_names_the_objective(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command = "worst-case --fairness ef1 --agents 2 --items 3 --algorithm round-robin --steps 9"
    command = [*command.split(), "--shrink-steps", 0, "--goods", "--objective"]
    out = cli(*command, "egalitarian").out
    assert "\nobjective: egalitarian\n" in out and "wrote worst-ef1-egalitarian-2x3.csv" in out
    found = json.loads(cli(*command, "nash", "--json").out)
    assert (found["objective"], found["gap_exact"]) == ("nash", None)
    expected = gap_by_definition("nash", found["costs"], "goods", "ef1", found["owner"])
    assert found["gap"] == pytest.approx(expected)


@pytest.mark.slow
def test_a_function_in_another_process_is_judged_by_the_objective(tmp_path):
    (tmp_path / "mine.py").write_text("def f(instance):\n return [0, 0, 1]")
    found = cb.worst_case("none", 2, 3, f"{tmp_path}/mine.py:f", steps=2, objective=TABLE)
    assert (found.gap, found.optimum) == (53, -23)


def tables_of_a_grid(n, m, total):
    rows = [row for row in product(range(total + 1), repeat=m) if sum(row) == total]
    return product(rows, repeat=n)


@needs_z3
@pytest.mark.parametrize("kind", ["chores", "goods"])
@pytest.mark.parametrize(
    ("fairness", "algorithm"), [("ef1", None), ("eqx", None), ("ef1", "round-robin")]
)
def test_an_exact_supremum_is_neared_by_its_instance_and_passed_by_none(fairness, algorithm, kind):
    found = cb.worst_case(fairness, 2, 3, algorithm, exact=True, kind=kind, objective="egalitarian")
    assert found.status == "proven" and "keeps" not in found.message
    gap = gap_by_definition("egalitarian", found.instance.raw_costs, kind, fairness, found.owner)
    assert 0 <= found.supremum - gap <= (0 if found.attained else F(1, 10**6))
    for rows in tables_of_a_grid(2, 3, 3):
        owner = algorithm and cb.solve(cb.Instance(rows, kind=kind), fairness, algorithm).owner
        assert gap_by_definition("egalitarian", rows, kind, fairness, owner) <= found.supremum


@needs_z3
@pytest.mark.parametrize("objective", ["egalitarian", "leximin"])
@pytest.mark.parametrize(("gap", "status"), [(1, "proven"), (1 - F(1, 10**12), "counterexample")])
def test_a_guarantee_for_the_worst_off_is_decided_at_its_edge(objective, gap, status):
    """Each agent may get the only chore that she minds, where a swap would cost nothing."""
    one_each = cb.algorithm(max_gap=gap, objective=objective)(lambda instance: [0, 1])
    assert cb.worst_case("ef1", 2, 2, one_each, exact=True, objective=objective).status == status


@needs_z3
def test_a_function_that_reads_the_objective_is_followed_under_it():
    def careless(instance, objective="utilitarian"):
        first, second = instance.costs[0]
        return [0, 0] if objective == "egalitarian" and 37 * first == 101 * second else [0, 1]

    assert cb.worst_case("ef1", 2, 2, careless, exact=True).status == "proven"
    assert cb.worst_case("ef1", 2, 2, careless, exact=True, objective="egalitarian").counterexample


@needs_z3
@pytest.mark.parametrize("solver", ["brute-force", "by-cost"])
def test_a_solver_is_never_followed_by_the_wrong_objective(solver):
    found = cb.worst_case("ef1", 2, 2, solver, exact=True, objective="egalitarian")
    assert (found.status, found.interval) == ("open", (0, 1))
    assert "an objective other than the sum" in found.message


@needs_z3
@pytest.mark.parametrize("objective", ["nash", TABLE, most_items])
def test_an_exact_search_refuses_the_other_objectives(objective):
    with pytest.raises(cb.InputError, match="cannot be found for the objective .* only for util"):
        cb.worst_case("ef1", 2, 3, exact=True, kind="goods", objective=objective)
