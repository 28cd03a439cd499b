"""Every solver, on instances whose cheapest allocation is not already fair. Run: make bench."""

import tracemalloc
from itertools import count

import pytest

import chorebench as cb
from chorebench.models.allocation import cheapest_owner
from chorebench.solvers.front.registry import SOLVERS
from support import heuristic_on_closed_problems

LARGE = ("algorithm1", "round-robin", "greedy-eqx")


def unfair_instance(family, agents, items, fairness):
    instances = (cb.generate(family, agents, items, seed) for seed in count())
    return next(i for i in instances if not cb.is_fair(i, cheapest_owner(i), fairness))


def timed(benchmark, instance, fairness, solver, epsilon=None):
    costs = instance.raw_costs
    SOLVERS[solver].prepare()
    result = benchmark.pedantic(
        lambda: cb.solve(cb.Instance(costs, kind=instance.kind), fairness, solver, epsilon=epsilon)
    )
    assert result.owner is not None
    assert not result.hit_limit
    return result


@pytest.mark.parametrize("solver", SOLVERS)
def test_side_by_side(benchmark, solver):
    fairness = "eq1" if "eq1" in SOLVERS[solver].criteria else SOLVERS[solver].criteria[0]
    benchmark.group = "10 chores"
    fairness = "none" if solver in ("leximin", "constrained-picking") else fairness
    instance = unfair_instance(
        "skewed", SOLVERS[solver].agents or 3, 10, fairness.replace("none", "eq1")
    )
    timed(benchmark, instance.with_rules(kind=SOLVERS[solver].kinds[0]), fairness, solver)


@pytest.mark.parametrize("family", ["uniform", "skewed", "identical"])
@pytest.mark.parametrize("solver", LARGE)
def test_large(benchmark, capsys, solver, family):
    fairness = SOLVERS[solver].criteria[0]
    benchmark.group = "100 agents, 2,000 chores"
    # Independent costs leave nobody envious at this size.
    family = "ratings" if (family, fairness) == ("uniform", "ef1") else family
    instance = unfair_instance(family, 100, 2000, fairness)
    timed(benchmark, instance, fairness, solver)
    tracemalloc.start()
    cb.solve(cb.Instance(instance.raw_costs), fairness, solver, None)
    with capsys.disabled():
        print(f" {solver} on {family}: peak {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB")
    tracemalloc.stop()


def lopsided(items, scale):
    """Two agents, one of whom has a single huge chore and so minds all the others less."""
    rows = [
        [cost * scale + 1 for cost in row] for row in cb.generate("correlated", 2, items).raw_costs
    ]
    rows[0][0], rows[1][0] = sum(rows[0]) // 3, 0
    return cb.Instance(rows)


@pytest.mark.parametrize("scale", [1, 10**18])
@pytest.mark.parametrize(
    ("fairness", "solver", "items", "epsilon"),
    [
        ("ef1", "ef1-scheme", 1000, 0.01),
        ("eq1", "eq1-scheme", 200, 0.05),
        ("ef1", "auto", 1000, None),
        ("eq1", "auto", 1000, None),
    ],
)
def test_two_agents(benchmark, fairness, solver, items, epsilon, scale):
    benchmark.group = "two agents"
    instance = lopsided(items, scale)
    assert not cb.is_fair(instance, cheapest_owner(instance), fairness)
    timed(benchmark, instance, fairness, solver, epsilon)


@pytest.mark.parametrize("seed", range(4))
def test_two_agents_with_steep_costs(benchmark, seed):
    benchmark.group = "two agents, steep costs"
    rows = [[cost**7 for cost in row] for row in cb.generate("correlated", 2, 1000, seed).raw_costs]
    rows[0][0], rows[1][0] = sum(rows[0]) // 3, 0
    timed(benchmark, cb.Instance(rows), "eq1", "auto")


def test_ten_thousand_small_instances(benchmark):
    tables = [cb.generate("uniform", 4, 12, seed).raw_costs for seed in range(10_000)]
    SOLVERS["auto"].prepare()
    statuses = benchmark.pedantic(
        lambda: {cb.solve(cb.Instance(t), f).status for t in tables for f in ("eqx", "eq1", "ef1")}
    )
    assert statuses == {"proven"}


@pytest.mark.parametrize("fairness", ["eqx", "eq1", "ef1"])
def test_heuristic_on_closed_problems(benchmark, capsys, fairness):
    benchmark.group = "heuristic"
    SOLVERS["heuristic"].prepare()
    mean_gap, slowest = benchmark.pedantic(heuristic_on_closed_problems, (fairness,))
    with capsys.disabled():
        print(f" heuristic, {fairness}: mean gap {float(mean_gap):.5f}, at most {slowest:.3f} s")
