"""Each way in which a run gives no number says what happened, and in plain text."""

import json
import re
from itertools import combinations
from random import Random

import pandas as pd
import pytest

import chorebench as cb
from chorebench.bench.campaign import unconstrained
from chorebench.bench.workers.job import Outcome
from chorebench.solvers.contract.clock import OutOfTime
from support import QUICK, cli

FLAT = [[1, 1, 2, 6], [2, 3, 4, 1]]
CONTROL_CHARACTER = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def write_instances(path, *names):
    """Each has other costs, so that no two share their jobs."""
    records = [{"name": name, "costs": [FLAT[0], [2, 3, 4 + k, 1]]} for k, name in enumerate(names)]
    path.write_text("\n".join(map(json.dumps, records)))


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "quick.toml").write_text(
        'fairness = "eq1"\nreference = "brute-force"\n[[instances]]\nfiles = "tables.jsonl"'
    )
    return tmp_path


def test_an_unfair_answer_and_a_missing_file_are_told_apart(here):
    write_instances(here / "tables.jsonl", "fair", "unfair", "absent")
    (here / "mine").mkdir()
    (here / "mine" / "fair.txt").write_text("1 0 0 1")
    (here / "mine" / "unfair.txt").write_text("0 0 0 0")
    status, out, err = cli("run", "quick.toml", "--answers", "mine", "--out", ".", "--no-report")
    assert list(pd.read_csv("gaps.csv")["status"]) == ["feasible", "invalid", "missing"]
    assert list(pd.read_csv("summary.csv").iloc[0][["without_answer", "invalid"]]) == [2, 1]
    header, _, row = (re.split(r"\s\s+", line) for line in out.splitlines()[:3])
    shown = dict(zip(header, row))
    assert (shown["no answer"], shown["invalid"]) == ("1", "1")
    assert status == 1 and "has no file in 1 of 3" in err and "on unfair, eq1: not eq1" in err
    assert cb.verify(here).faults == []


def test_an_algorithm_that_applies_nowhere_fails_the_run(here):
    write_instances(here / "tables.jsonl", "flat")
    command = "run", "quick.toml", "--algorithm", "algorithm1", "--no-report"
    for flags, cause in [(["--goods"], "not for goods"), (["--max-items", 3], "max_items")]:
        status, _, err = cli(*command, *flags)
        assert status == 1 and re.search(f"error: algorithm1 ran on no instance: .*{cause}", err)
    mixed = cb.run("quick.toml", kind=["chores", "goods"], algorithms="algorithm1")
    assert (len(mixed.gaps), mixed.never_run) == (1, [])


SHOUTING = """
def allocate(instance, mark):
    if instance.name.startswith("crash"):
        raise ValueError("\\x1b[2J\\x07\\x9b31m")
    return [0, 1, 0, 1]
"""


@pytest.mark.slow
def test_control_characters_reach_no_file_and_no_terminal(here):
    write_instances(here / "tables.jsonl", "crash\x1b]0;title\x07", "red\x1b[31m")
    (here / "loud.py").write_text(SHOUTING)
    algorithm = 'algorithms = [{use = "loud.py:allocate", sweep = {mark = ["\\u001b[1m", "b"]}}]\n'
    (here / "quick.toml").write_text(algorithm + (here / "quick.toml").read_text())
    _, out, err = cli("run", "quick.toml", "--out", "out")
    files = [path for path in here.glob("out/**/*") if path.suffix in (".csv", ".html", ".tex")]
    texts = {path.name: path.read_text(encoding="utf-8") for path in files}
    assert not [name for name, text in texts.items() if CONTROL_CHARACTER.search(text)]
    assert not CONTROL_CHARACTER.search(out + err) and r"\x1b[2J\x07\x9b31m" in err
    assert r"ValueError: \x1b[2J" in texts["report.html"] and r"red\x1b[31m" in texts["gaps.csv"]
    assert "Download the instance" in texts["report.html"]
    assert cb.verify("out").faults == []


def test_control_characters_are_spelled_out_in_the_tables():
    tables = cb.run(cb.Instance(FLAT, name="a\x1b[31m", family="\x9b"), fairness="eq1", **QUICK)
    assert tables.as_csv("optima").splitlines()[1].startswith(r"a\x1b[31m,\x9b,")


@pytest.fixture
def searches(monkeypatch):
    """The search for the unconstrained optimum needs 5 seconds. This lists each limit it gets."""
    limits = []
    least_loss = unconstrained.least_loss

    def slow_search(instance, clock):
        limits.append(clock.limit)
        if clock.limit < 5:
            raise OutOfTime
        return least_loss(instance, clock)

    monkeypatch.setattr(unconstrained, "least_loss", slow_search)
    return limits


@pytest.mark.parametrize(("kind", "best"), [("chores", 0.5), ("goods", 1.5)])
def test_an_unconstrained_optimum_out_of_time_is_left_empty(searches, tmp_path, kind, best):
    def run(time_limit):
        settings = QUICK | {"fairness": "ef1", "algorithms": "round-robin", "out": tmp_path}
        return cb.run(cb.Instance(FLAT, kind=kind), time_limit=time_limit, **settings)

    with pytest.warns(cb.InputWarning, match="not found in time for 1 of 1 instances"):
        tables = run(2)
    empty = ["unconstrained", "cost_of_fairness", "cost_of_fairness_exact", "price_of_fairness"]
    assert tables.optima[empty].isna().all(axis=None) and tables.gaps["gap"].notna().all()
    assert tables.summary["mean_cost_of_fairness"].isna().all() and tables.failures == 0
    assert cb.verify(tmp_path).faults == [] and run(2).jobs_run == 0
    cb.dry_run(cb.Instance([[1, 2], [2, 1]]))
    assert searches == [2]  # Neither verifying, resuming nor counting has sought it again.

    assert list(run(9).optima["unconstrained"]) == [best]
    assert cb.verify(tmp_path).faults == []
    (fault,) = cb.verify(tmp_path, time_limit=2).faults
    assert "the unconstrained optimum could not be checked within 2 s" in fault


def test_with_no_bound_at_all_the_cells_of_goods_are_empty(searches, monkeypatch):
    from chorebench.bench.campaign.store import Store

    add_result = Store.add_result

    def killing_the_reference(store, key, solver, origin, outcome):
        if solver == "brute-force":
            outcome = Outcome("timeout", 3.0, hit_limit=True)
        add_result(store, key, solver, origin, outcome)

    monkeypatch.setattr(Store, "add_result", killing_the_reference)
    instance = cb.Instance(FLAT, kind="goods")
    row = cb.run(instance, fairness="ef1", algorithms="round-robin", time_limit=1, **QUICK).gaps
    assert row["status"][0] == "feasible"
    assert row[["upper_bound", "gap_max", "unconstrained"]].isna().all(axis=None)


def test_verify_says_which_maximin_shares_it_had_no_time_for(tmp_path, monkeypatch):
    def too_slow(instance, tick):
        tick()

    cb.run(cb.Instance(FLAT), fairness="mms", algorithms=[], out=tmp_path, **QUICK)
    monkeypatch.setitem(cb.verify.__globals__, "maximin_weights", too_slow)
    status, out, _ = cli("verify", tmp_path, "--time-limit", 0)
    assert status == 1 and "mms, brute-force: the allocation could not be checked within 0 s" in out


@pytest.mark.slow
def test_a_campaign_on_many_overlapping_groups_ends(tmp_path):
    """Sharing out these items is colouring a graph, and its optimum takes far longer than this."""
    rng = Random(0)
    costs = [[rng.randint(1, 1000) for _ in range(120)] for _ in range(8)]
    groups = rng.sample(list(combinations(range(120), 2)), 1350)
    instance = cb.Instance(costs, groups=groups)
    tables = cb.run(instance, fairness="ef1", algorithms=[], time_limit=1, out=tmp_path)
    assert tables.optima["unconstrained"].isna().all()
    assert cb.verify(tmp_path).faults == []
