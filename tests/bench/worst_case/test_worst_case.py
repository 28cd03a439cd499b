"""`worst-case` nears the known bounds, reports true values, and shrinks counterexamples."""

import json
import re
from contextlib import closing
from dataclasses import replace
from fractions import Fraction as F
from types import SimpleNamespace

import pytest

import chorebench as cb
from chorebench.bench.workers.lane import Lane, setup_for
from chorebench.bench.worst_case import scoring
from chorebench.bench.worst_case.question import Question
from chorebench.solvers.contract import clock
from chorebench.solvers.front.fairness import find_criterion
from chorebench.solvers.front.registry import find_solver
from support import cli, fair_by_definition, normalised, optimum_by_enumeration


@pytest.mark.parametrize(
    ("fairness", "items", "target"),
    [
        ("ef1", 4, 0.165),
        pytest.param("eq1", 4, 0.49, marks=pytest.mark.slow),
        pytest.param("eqx", 3, 1.9, marks=pytest.mark.slow),
    ],
)
def test_it_nears_the_bound(fairness, items, target):
    found = cb.worst_case(fairness, 2, items, steps=4000)
    rows = found.instance.raw_costs
    cheapest = sum(map(min, zip(*normalised(rows))))
    assert found.gap == optimum_by_enumeration(rows, fairness) - cheapest >= target
    assert max(map(max, rows)) <= 5000


def test_the_saved_instance_has_the_gap_and_the_seed_repeats_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command = "worst-case --fairness ef1 --agents 2 --items 4 --algorithm round-robin --steps 60"
    first, again = (json.loads(cli(*command.split(), "--json").out) for _ in range(2))
    assert first["costs"] == again["costs"] and first["file"] != again["file"]
    cost = cb.solve(cb.read_instance(first["file"]), "ef1", "round-robin").social_cost
    assert F(first["gap_exact"]) == cost - optimum_by_enumeration(first["costs"], "ef1") > 0


def test_an_unfair_answer_is_shrunk(tmp_path):
    (tmp_path / "mine.py").write_text("def f(instance):\n print('hi')\n return [0] * instance.m")
    status, out, _ = cli(
        *["worst-case", "--agents", "3", "--items", "6", "--json", "-o"],
        *(tmp_path / "a.csv", "--algorithm", f"{tmp_path}/mine.py:f"),
    )
    found = json.loads(out)
    assert (status, len(found["costs"]), found["costs"][0]) == (1, 2, [1, 1])
    assert not fair_by_definition(normalised(found["costs"]), found["owner"], "eq1")


def test_a_false_guarantee_is_refuted():
    @cb.algorithm("ef1", max_social_cost=1)
    def one_order(instance):
        return cb.solve(instance, "ef1", "round-robin-single").owner

    found = cb.worst_case("ef1", 3, 4, one_order, steps=3000)
    assert "guarantee" in found.counterexample
    assert cb.social_cost(found.instance, found.owner) > 1


ROUND_ROBIN = "--fairness", "ef1", "--agents", 2, "--items", 4, "--algorithm", "round-robin"


@pytest.fixture
def seconds(monkeypatch):
    """A clock that stands still, but for a hundredth of a second at each solve."""
    state = SimpleNamespace(now=1.0, solves=0, interrupt_at=None)

    def counted(*arguments, **keywords):
        state.now += 0.01
        state.solves += 1
        if state.solves == state.interrupt_at:
            raise KeyboardInterrupt
        return cb.solve(*arguments, **keywords)

    monkeypatch.setattr(clock, "perf_counter", lambda: state.now)
    monkeypatch.setattr(scoring, "solve", counted)
    return state


def test_the_verdict_comes_first_and_claims_nothing(tmp_path):
    status, out, _ = cli("worst-case", *ROUND_ROBIN, "--steps", 20, "-o", tmp_path / "a.csv")
    verdict = "open: no counterexample was found in 20 instances. That proves nothing"
    assert status == 0 and out.startswith(verdict)


@pytest.mark.parametrize("limit", [1, 3, 7])
def test_the_printed_flags_repeat_a_search_whose_shrinking_was_cut_short(limit, seconds, tmp_path):
    out = cli("worst-case", *ROUND_ROBIN, "--time-limit", limit, "-o", tmp_path / "a.csv").out
    assert seconds.solves <= 100 * limit + 1
    flags = re.search("; (--seed .* --shrink-steps .*) repeats the search", out)[1]
    again = cli("worst-case", *ROUND_ROBIN, *flags.split(), "-o", tmp_path / "b.csv").out
    assert again.replace("b.csv", "a.csv") == out
    assert (tmp_path / "a.csv").read_text() == (tmp_path / "b.csv").read_text()


def test_no_repetition_is_promised_after_a_solve_ran_out_of_time(monkeypatch):
    def cut_short(*arguments, **keywords):
        return replace(cb.solve(*arguments, **keywords), hit_limit=True)

    monkeypatch.setattr(scoring, "solve", cut_short)
    assert not cb.worst_case("ef1", 2, 3, "round-robin", steps=3, shrink_steps=0).repeatable


@pytest.mark.parametrize("solves", [30, 110], ids=["walking", "shrinking"])
def test_ctrl_c_ends_the_whole_search_and_keeps_the_worst_table(solves, seconds):
    seconds.interrupt_at = solves
    found = cb.worst_case("ef1", 2, 4, "round-robin", steps=50)
    assert found.interrupted and not found.repeatable and seconds.solves == solves
    rows = found.instance.raw_costs
    cost = cb.social_cost(found.instance, found.owner)
    assert found.gap == cost - optimum_by_enumeration(rows, "ef1")


def test_an_exact_search_leaves_time_for_its_instance(seconds):
    pytest.importorskip("z3")
    found = cb.worst_case("ef1", 2, 4, "round-robin", time_limit=0.3, exact=True)
    assert (found.status, found.message) == ("open", "the time limit was reached")
    assert found.gap is not None and seconds.solves <= 130


@pytest.mark.slow
def test_the_deadline_ends_a_call_in_another_process(tmp_path):
    """The function would take the whole limit of one solve, and then count as hanging."""
    (tmp_path / "mine.py").write_text("import time\ndef f(instance):\n time.sleep(500)")
    solver, criterion = find_solver(f"{tmp_path}/mine.py:f"), find_criterion("none")
    question = Question(criterion, 1, 1, "chores", solver, None)
    with closing(Lane(setup_for([solver], 400))) as lane, pytest.raises(clock.OutOfTime):
        scoring.Scorer(question, "search", 400, lane, clock.Clock(3)).examine([[1]])
