"""Own families, sweeps, repeats and measures."""

import shutil
from fractions import Fraction

import pandas as pd
import pytest

import chorebench as cb
from support import (
    FAULTS,
    NINE,
    QUICK,
    ROOT,
    cli,
    fair_by_definition,
    normalised,
    optimum_by_enumeration,
    without_times,
)


def dice(rng, agents, items, sides):
    return rng.integers(1, sides + 1, (agents, items))


def shuffled(instance, rng, tries=1):
    found = []
    for _ in range(tries):
        owner, loads = [0] * instance.m, [0] * instance.n
        for item in rng.permutation(instance.m):
            owner[item] = agent = loads.index(min(loads))
            loads[agent] += instance.costs[agent][item]
        found.append(owner)
    return min(found, key=lambda owner: cb.social_cost(instance, owner))


def experiment(tries=(1, 4), repeats=3, **settings):
    return cb.run(
        instances=[
            {"family": dice, "agents": 2, "items": 6, "count": 3, "sweep": {"sides": [4, 9]}}
        ],
        algorithms=[{"use": shuffled, "sweep": {"tries": list(tries)}, "repeats": repeats}],
        **QUICK | {"fairness": "eq1"} | settings,
    )


def test_only_a_new_value_or_repeat_runs(tmp_path):
    runs = [experiment(*given, out=tmp_path) for given in (([1], 2), ([1, 4], 2), ([1, 4], 3))]
    assert [tables.jobs_run for tables in runs] == [6 + 12, 12, 12]
    assert cb.verify(tmp_path).faults == []
    summary = runs[-1].summary[["family.sides", "algorithm.tries", "rows"]]
    assert summary.to_numpy().tolist() == [[4, 1, 9], [4, 4, 9], [9, 1, 9], [9, 4, 9]]
    assert runs[-1].gaps.groupby(["instance", "algorithm.tries"])["gap"].nunique().max() > 1


@pytest.mark.slow
def test_results_follow_the_seed_and_not_the_workers(tmp_path):
    for name, settings in {"a": {"jobs": 1}, "b": {"jobs": 3}, "c": {"seed": 1}}.items():
        experiment(out=tmp_path / name, **settings)
    a, b, c = (without_times(tmp_path / name) for name in "abc")
    assert a == b != c


@pytest.mark.slow
def test_an_experiment_runs_on_dask_as_here():
    distributed = pytest.importorskip("distributed")
    measures = [lambda instance, owner: owner.count(0)]
    with distributed.Client(processes=False, n_workers=1, dashboard_address=None) as client:
        there = experiment(scheduler=client, measures=measures).gaps.drop(columns="seconds")
    assert there.equals(experiment(measures=measures).gaps.drop(columns="seconds"))


def test_parameters_are_never_pooled():
    summary = cb.run(FAULTS / "pooled.toml", **QUICK).summary
    assert list(summary["family.noise"]) == [0.05, 0.9]
    assert list(summary["mean_gap"].round(3)) == [0.002, 0.053]


def test_an_instance_keeps_its_labels_in_tables_and_workers():
    def seen(instance, owner):
        return len(instance.family) + instance.seed + sum(instance.params.values())

    own = cb.Instance([[1, 2], [2, 1]], family="lab", seed=7, params={"k": 2})
    drawn = cb.generate("correlated", 2, 4, 5, {"noise": 0.5})
    gaps = cb.run(own, drawn, fairness="eq1", algorithms="algorithm1", measures=seen, **QUICK).gaps
    rows = gaps[["family", "seed", "seen"]].to_numpy().tolist()
    assert rows == [["lab", 7, 12], ["correlated", 5, 15.5]]


def test_built_in_measures_meet_their_definitions():
    instances = [cb.generate("skewed", 3, 6, seed) for seed in range(5)]
    names = ["max_load", "max_envy", "cost_ratio", "also_meets"]
    gaps = cb.run(instances, fairness="eq1", algorithms="algorithm1", measures=names, **QUICK).gaps
    for instance, row in zip(instances, gaps.itertuples(), strict=True):
        costs, owner = normalised(instance.raw_costs), cb.solve(instance, "eq1", "algorithm1").owner
        seen = [[sum(c for c, j in zip(r, owner) if j == k) for k in range(3)] for r in costs]
        assert row.max_load == float(max(seen[i][i] for i in range(3)))
        assert row.max_envy == float(max(seen[i][i] - min(seen[i]) for i in range(3)))
        best = optimum_by_enumeration(instance.raw_costs, "eq1")
        assert row.cost_ratio == float(Fraction(row.social_cost_exact) / best)
        met = {name for name in NINE if fair_by_definition(costs, owner, name)}
        assert set(row.also_meets.split()) == met


def test_a_failing_measure_leaves_its_cells_empty_and_says_so():
    with pytest.warns(cb.InputWarning, match="ZeroDivisionError"):
        gaps = experiment([1], 1, measures=lambda instance, owner: 1 / 0).gaps
    assert gaps["<lambda>"].isna().all()


@pytest.mark.parametrize(
    ("algorithm", "cause"),
    [
        ({"use": shuffled, "params": {"trise": 1}}, "trise"),
        ({"use": shuffled, "params": {"tries": 1}, "sweep": {"tries": [2]}}, "in both"),
        ({"use": "algorithm1", "params": {"x": 1}}, "no parameter x"),
        ({"use": shuffled, "repeat": 2}, "did you mean 'repeats'"),
    ],
)
def test_a_bad_algorithm_table_is_refused(campaign, algorithm, cause):
    with pytest.raises(cb.InputError, match=cause):
        cb.run(campaign, algorithms=[algorithm])


def test_init_gives_a_campaign_that_a_dry_run_counts(tmp_path):
    assert cli("init", tmp_path).status == 0 and cli("init", tmp_path).status == 2
    command = "run", tmp_path / "campaign.toml", "--out", tmp_path / "out"
    assert cli(*command, "--dry-run").out == "80 instances; 640 jobs: 0 stored, 640 to run\n"
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_the_campaign_that_init_gives_runs(tmp_path):
    cli("init", tmp_path)
    command = "run", tmp_path / "campaign.toml", "--out", tmp_path / "out"
    assert cli(*command, "--no-report").status == 0
    assert "640 stored, 0 to run" in cli(*command, "--dry-run").out


@pytest.mark.slow
def test_the_example_study(tmp_path):
    folder = shutil.copytree(ROOT / "examples" / "study", tmp_path / "study")
    assert sum(len(p.read_text().splitlines()) for p in folder.glob("*.*")) <= 40
    assert cli("run", folder / "campaign.toml", "--out", tmp_path).status == 0
    assert len(pd.read_csv(tmp_path / "gaps.csv")) == 300 * (1 + 3 * 5)
    assert (tmp_path / "figures" / "gap-family-noise.pdf").exists()


def test_notebooks_get_tables_in_which_names_stay_text():
    instance = cb.Instance([[1, 2], [2, 1]], ["<b>", "c"])
    assert "&lt;b&gt;" in cb.solve(instance, "eq1")._repr_html_()
    assert "<table" in cb.run(instance, algorithms="algorithm1", **QUICK)._repr_html_()


@pytest.mark.parametrize(
    "keys",
    [
        {"algorithms": [{"use": "algorithm1", "repeats": 10_000}], "count": 100_000},
        {"algorithms": [{"use": lambda i, **k: 0, "sweep": dict.fromkeys("abcde", range(30))}]},
        {"sweep": {"max_items": range(3000), "min_items": range(3000)}},
    ],
)
def test_too_many_jobs_are_refused_before_any_is_listed(keys):
    algorithms = keys.pop("algorithms", None)
    with pytest.raises(cb.InputError, match="past the limit of"):
        cb.dry_run(instances=[{"family": "uniform", **keys}], algorithms=algorithms)


def test_the_instances_of_a_sweep_over_a_rule_are_named_by_its_value():
    source = {"family": "uniform", "agents": 2, "items": 4, "sweep": {"max_items": [2, 3]}}
    tables = cb.run(instances=[source], fairness="eq1", algorithms=[], reference="brute-force")
    assert list(tables.optima["instance"]) == [f"uniform-2x4-max_items={k}-s0" for k in (2, 3)]
