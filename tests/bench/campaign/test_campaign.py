"""Campaign tables hold the right numbers, and say so when something is broken or unknown."""

from fractions import Fraction as F

import pandas as pd
import pytest

import chorebench as cb
from chorebench.bench.campaign.compare import Timing, disagreements
from chorebench.bench.instances.random_families import RANDOM_FAMILIES
from chorebench.bench.workers.job import Outcome
from chorebench.models.objectives.catalogue import objective_named
from chorebench.solvers.contract.solver import Guarantee
from support import QUICK, cli, optimum_by_enumeration


@pytest.mark.parametrize("family", RANDOM_FAMILIES)
def test_an_instance_depends_on_its_parameters_alone(family):
    first, other, again = (cb.generate(family, 3, 20, seed) for seed in (1, 2, 1))
    assert first == again != other
    assert (first.n, first.m) == (3, 20)


def test_families_have_their_stated_shape():
    assert {sum(row) for row in cb.generate("points", 4, 9).raw_costs} == {1000}
    assert set(cb.generate("ratings", 1, 200).raw_costs[0]) == {1, 2, 3, 4, 5}
    assert set(cb.generate("two-valued", 1, 50, params={"high": 3}).raw_costs[0]) == {1, 3}


def test_gaps_are_measured_from_the_true_optimum(campaign, tmp_path):
    assert cli("run", campaign, "--out", tmp_path, "--no-report", "--jobs", 1).status == 0
    gaps = pd.read_csv(tmp_path / "gaps.csv", dtype={"gap_exact": str, "social_cost_exact": str})
    assert len(gaps) == 3 * 7 + 3 * 3
    for row in gaps.itertuples():
        rows = cb.generate(row.family, row.agents, row.items, row.seed).raw_costs
        assert F(row.social_cost_exact) - F(row.gap_exact) == optimum_by_enumeration(
            rows, row.fairness
        )
    assert pd.read_csv(tmp_path / "summary.csv")["rows"].sum() == len(gaps)
    assert len(pd.read_csv(tmp_path / "optima.csv")) == 18


def test_an_open_optimum_is_left_empty_and_counted(campaign):
    tables = cb.run(campaign, reference="brute-force", time_limit=0, algorithms=["greedy-eqx"])
    assert tables.gaps[["optimum", "gap"]].isna().all(axis=None)
    assert tables.gaps["gap_max"].notna().all()
    assert tables.summary["without_optimum"].sum() == 6


def test_faulty_algorithms_become_rows(campaign):
    @cb.algorithm("eq1", max_gap="epsilon")
    def boastful(instance, epsilon):
        return cb.solve(instance, "eq1", "algorithm1-costliest").owner

    def unfair(instance):
        return [0] * instance.m

    def incomplete(instance):
        return [0]

    def crashing(instance):
        return 1 / 0

    algorithms = [boastful, unfair, incomplete, crashing]
    tables = cb.run(campaign, fairness="eq1", algorithms=algorithms, epsilon=1e-9, **QUICK)
    rows = dict(list(tables.gaps.groupby("algorithm")))
    assert list(rows["boastful"]["guarantee_holds"]) == list(rows["boastful"]["gap"] == 0)
    assert tables.failures == 18 + (rows["boastful"]["gap"] > 0).sum() > 18
    for name, status, why in [
        ("unfair", "invalid", "not eq1: agent1 is treated unfairly"),
        ("incomplete", "invalid", "1 owners for 5 chores"),
        ("crashing", "error", "ZeroDivisionError"),
    ]:
        assert set(rows[name]["status"]) == {status}
        assert all(why in message for message in rows[name]["message"])


def test_instances_can_be_given_from_python():
    instances = [cb.Instance([[1, 2, 3], [3, 2, 10**5000]]) for _ in range(2)]
    tables = cb.run(instances, fairness="eq1", algorithms=[], **QUICK)
    assert list(tables.optima["instance"]) == ["instance", "instance (2)"]
    assert (tables.jobs_run, instances[1].name) == (1, "instance")
    assert tables.optima["optimum"][0] == float(
        optimum_by_enumeration(instances[0].raw_costs, "eq1")
    )


def test_a_gap_guarantee_is_undecided_between_the_bounds():
    within = Guarantee("gap", F(1, 10))
    verdicts = [within.holds(F(cost, 10), F(2, 10), F(4, 10)) for cost in (3, 5, 6)]
    assert verdicts == [True, None, False]


def test_a_file_name_is_not_a_formula(tmp_path):
    (tmp_path / "=1+1.csv").write_text("1,2\n2,1")
    cb.run(tmp_path / "=1+1.csv", out=tmp_path, **QUICK)
    assert set(pd.read_csv(tmp_path / "gaps.csv")["instance"]) == {"'=1+1.csv"}


@pytest.mark.parametrize(
    ("objective", "worse", "fault"),
    [
        ("utilitarian", "9", "b found 7.0, which beats a's optimum 9.0"),
        ("leximin", "5", "b found 5.0, which beats a's optimum 5.0"),
    ],
)
def test_an_allocation_that_beats_an_optimum_is_a_disagreement(objective, worse, fault):
    instance = cb.Instance([[5, 9, 9], [9, 1, 2], [9, 2, 1]], normalise=False)
    wrong = Outcome("proven", 1.0, "[0,2,1]", value=worse, bound=worse)
    right = Outcome("feasible", 1.0, "[0,1,2]", value="7" if objective == "utilitarian" else "5")
    named = objective_named(objective)
    timings = {"a": Timing.of(wrong, instance, named), "b": Timing.of(right, instance, named)}
    assert list(disagreements(timings)) == [fault]
