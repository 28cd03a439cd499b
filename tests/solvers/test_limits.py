"""One deadline covers a whole call. No test here reads a time: each makes its clock run out."""

import math
import tracemalloc
from fractions import Fraction
from itertools import combinations, product
from random import Random

import pytest

import chorebench as cb
from chorebench.models import limits
from chorebench.models.criteria import CRITERIA
from chorebench.models.objectives.linear import SumOfLoads
from chorebench.models.problem import Problem
from chorebench.models.transport import cheapest_transport
from chorebench.solvers.contract import clock
from chorebench.solvers.contract.clock import Clock, OutOfTime
from chorebench.solvers.contract.task import Task
from chorebench.solvers.front import conflicts
from chorebench.solvers.front.unconstrained import least_loss
from chorebench.solvers.methods.algorithms.fallback import any_fair_owner
from chorebench.solvers.methods.branch_and_price.pairs import Pairs
from chorebench.solvers.methods.kernels.encoding import encode
from support import ROOT, cli


@pytest.fixture
def time(monkeypatch):
    """The time that every clock reads, which a test moves by hand."""
    moment = [1.0]
    monkeypatch.setattr(clock, "perf_counter", lambda: moment[0])
    monkeypatch.setattr(clock, "_uncharged", 0.0)
    return moment


def table(n, m, seed=0):
    rng = Random(seed)
    return [[rng.randint(1, 1000) for _ in range(m)] for _ in range(n)]


def pairs_apart(m, count):
    rng = Random(1)
    return [rng.sample(range(m), 2) for _ in range(count)]


def test_a_part_ends_with_the_whole_and_overtime_a_little_later(time):
    whole = Clock(10)
    short, long, overtime = whole.part(3), whole.part(30), whole.overtime()
    time[0] += 4
    assert (short.expired(), long.remaining()) == (True, 6)
    time[0] += 6
    assert (long.expired(), overtime.remaining()) == (True, clock.OVERTIME)
    time[0] += clock.OVERTIME
    assert overtime.expired() and whole.overtime().expired()


def test_ctrl_c_in_a_part_ends_the_whole(time):
    whole = Clock(None)
    part, overtime = whole.part(5), whole.overtime()
    assert overtime.remaining() == math.inf
    with part.ending_on_interrupt():
        raise KeyboardInterrupt
    assert whole.interrupted and whole.expired() and part.expired()
    assert overtime.remaining() == clock.OVERTIME


def test_the_fallback_and_the_unconstrained_optimum_answer_to_the_clock(time):
    for rules in ({"groups": pairs_apart(12, 20)}, {"copies": 2, "max_items": 6}):
        instance, late = cb.Instance(table(4, 12), **rules), Clock(1)
        time[0] += 1 + clock.OVERTIME
        assert any_fair_owner(Task(instance, CRITERIA["none"], late)) is None
        with pytest.raises(OutOfTime):
            least_loss(instance, late)
        assert any_fair_owner(Task(instance, CRITERIA["none"], Clock(1)))


def test_the_reason_for_infeasible_counts_in_the_seconds(time, monkeypatch):
    def slowly(task):
        time[0] += 7
        return "because"

    monkeypatch.setattr(conflicts, "why_infeasible", slowly)
    result = cb.solve(cb.Instance([[1, 1], [1, 1]], forbidden=[(0, 0), (0, 1)]), "eq1", "by-cost")
    assert (result.status, result.message, result.seconds) == ("infeasible", "because", 7)


def test_ctrl_c_during_the_reason_keeps_the_verdict(monkeypatch):
    def interrupted(task):
        raise KeyboardInterrupt

    monkeypatch.setattr(conflicts, "why_infeasible", interrupted)
    result = cb.solve(cb.Instance([[1, 1], [1, 1]], forbidden=[(0, 0), (0, 1)]), "eq1", "by-cost")
    assert (result.status, result.interrupted) == ("infeasible", True)


def peak_bytes(function):
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_too_many_copies_are_counted_and_never_listed():
    def solved():
        flat = cb.Instance([[1, 1, 2, 6], [2, 3, 4, 1]], copies=2_000_000)
        result = cb.solve(flat, "eq1")
        assert result.status == "infeasible" and "needs 2000000 agents" in result.message
        assert least_loss(flat) is None

    cb.solve([[1]], "eq1")  # loading the solver takes memory too
    assert peak_bytes(solved) < 10**6
    _, out, _ = cli("solve", ROOT / "examples" / "flat.csv", "--copies", 2_000_000)
    assert "infeasible" in out


def test_memory_grows_with_the_entries_of_the_groups():
    """A table of groups by items would take 32 MB in floats, and one by pairs 64 MB."""
    Pairs(Problem(cb.Instance(table(2, 3), groups=[[0, 1]]), CRITERIA["ef1"]), Clock())
    problem = Problem(cb.Instance(table(2, 2000), groups=pairs_apart(2000, 2000)), CRITERIA["ef1"])
    assert peak_bytes(lambda: encode(problem)) < 3e6
    assert peak_bytes(lambda: Pairs(problem, Clock())) < 10e6


@pytest.mark.parametrize(
    ("n", "rules", "cause"),
    [
        (2, {"groups": [[0, 1]] * (limits.MAX_GROUPS + 1)}, "groups is 100,001"),
        (2, {"groups": [[0, 1]], "copies": 600_000}, "items in all groups, with copies, is 1,2"),
        (2, {"copies": 10**9}, "costs, with all copies, is"),
    ],
)
def test_groups_and_copies_have_limits(n, rules, cause):
    with pytest.raises(cb.InputError, match=f"{cause}.*past the limit"):
        cb.Instance(table(n, 3), **rules)


def test_the_transport_of_copies_is_the_cheapest():
    rng, bound = Random(5), 0
    for seed in range(150):
        n, m = rng.choice([(3, 3), (3, 4), (4, 3)])
        rules = {
            "kind": rng.choice(["chores", "goods"]),
            "copies": [rng.randint(1, n - 1) for _ in range(m)],
            "min_items": [rng.randint(0, 2) for _ in range(n)],
            "max_items": [rng.randint(1, m) for _ in range(n)],
            "forbidden": [(i, o) for i in range(n) for o in range(m) if rng.random() < 0.1],
        }
        instance = cb.Instance(table(n, m, seed), **rules)
        sign = 1 if rules["kind"] == "chores" else -1

        def loss(owner, instance=instance, sign=sign):
            return sign * sum(instance.costs[i][o] for o, i in enumerate(owner))

        losses = []
        for holders in product(*(combinations(range(n), k) for k in rules["copies"])):
            owner = [i for own in holders for i in own]
            limits_of = zip(rules["min_items"], map(owner.count, range(n)), rules["max_items"])
            barred = any(i in holders[o] for i, o in rules["forbidden"])
            if not barred and all(low <= count <= high for low, count, high in limits_of):
                losses.append(loss(owner))
        found = cheapest_transport(SumOfLoads(instance))
        assert (found.owner and loss(found.owner)) == min(losses, default=None)
        bound += any(found.dual) and bool(losses)
    assert bound > 20


@pytest.mark.parametrize("solver", ["auto", "milp", "milp-plain", "milp-bigm", "cpsat"])
def test_a_row_of_zeros_does_not_set_the_unit(solver, tmp_path):
    pytest.importorskip("ortools" if solver == "cpsat" else "highspy")
    rows = [[Fraction(k, 10**9) for k in row] for row in ([3, 2, 5, 2], [8, 8, 8, 7], [0] * 4)]
    instance = cb.Instance(rows, kind="goods", normalise=False)
    assert cb.solve(instance, "ef1", solver).welfare == Fraction(28, 10**9)


@pytest.mark.parametrize("kind", ["chores", "goods"])
@pytest.mark.parametrize("scale", [Fraction(1, 10**9), 1000])
def test_a_row_of_zeros_is_certified_in_any_unit(kind, scale, tmp_path):
    rows = [[k * scale for k in row] for row in ([3, 2, 5, 2], [8, 8, 8, 7], [0] * 4)]
    instance = cb.Instance(rows, kind=kind, normalise=False, max_items=2)
    for fairness in ("ef1", "eq1", "eqx", "propx"):
        best = cb.solve(instance, fairness, "brute-force").loss
        found = cb.certify(instance, fairness, tmp_path / "proof.json")
        assert found.certified and found.optimum == (best and abs(best)), fairness


@pytest.mark.parametrize(("solver", "kind"), [("leximin", "chores"), ("max-nash", "goods")])
def test_no_claim_outlives_a_change_to_its_answer(solver, kind):
    changed = 0
    for rows in ([[1, 1, 2, 6], [2, 3, 4, 1]], *(table(2, 4, seed) for seed in range(5))):
        instance = cb.Instance(rows, kind=kind)
        plain, polished = (cb.solve(instance, "none", solver + end) for end in ("", "+polish"))
        assert "exactly" in plain.message
        assert polished.message == (plain.message if polished.owner == plain.owner else "")
        changed += polished.owner != plain.owner
    assert changed


def test_a_cap_below_zero_is_infeasible_under_rules_too():
    instance = cb.Instance([[1, 1], [1, 1]], kind="goods", forbidden=[(0, 0)])
    result = cb.solve(instance, "3-mms")
    assert result.status == "infeasible" and "even without them" in result.message
