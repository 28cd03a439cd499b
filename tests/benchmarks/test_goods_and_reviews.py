"""Goods against plain HiGHS, Nash welfare against the MILP of chords, and real assignments."""

import math
import resource
import time
from fractions import Fraction
from statistics import geometric_mean

import highspy
import numpy as np
import pytest

import chorebench as cb
from chorebench.models.allocation import loads_of
from chorebench.solvers.front.registry import SOLVERS
from support import SHARED, needs_shared, public_problems, reference


def goods_problems(name):
    if name != "speed":
        return [problem[:2] for problem in public_problems(name)]
    instances = (cb.Instance(case["costs"], kind="goods") for case in reference(name))
    return [(instance, f) for instance in instances for f in ("eq1", "ef1", "efx")]


@pytest.mark.benchmark(group="goods")
@pytest.mark.parametrize("name", ["speed", pytest.param("real-goods", marks=needs_shared)])
def test_goods_against_plain_highs(benchmark, capsys, name):
    """An open problem counts at the limit of 10 s."""
    SOLVERS["auto"].prepare()
    problems = goods_problems(name)
    own = benchmark.pedantic(lambda: [cb.solve(*each, "auto", 10) for each in problems])
    plain = [cb.solve(*each, "milp-plain", 10) for each in problems]
    assert all(
        (a.welfare or 0) <= b.upper_bound for pair in zip(own, plain) for a, b in (pair, pair[::-1])
    )
    means = [
        geometric_mean(10 if r.hit_limit else r.seconds for r in runs) for runs in (own, plain)
    ]
    closed = [sum(not result.hit_limit for result in runs) for runs in (own, plain)]
    proven = sum(result.status in ("proven", "infeasible") for result in own)
    with capsys.disabled():
        print(
            f" {proven} of {len(own)} proven; closed {closed}; {means}; x{means[1] / means[0]:.0f}"
        )


def by_chords(rows):
    """Seconds for the MILP of Caragiannis et al.: each logarithm is below its chords."""
    (highs := highspy.Highs()).silent()
    for option, value in {"threads": 1, "mip_rel_gap": 0, "time_limit": 60.0}.items():
        highs.setOptionValue(option, value)
    x = [[highs.addBinary() for _ in row] for row in rows]
    for column in zip(*x):
        highs.addConstr(sum(column) == 1)
    for row, own in zip(rows, x):
        load, logarithm = highs.addVariable(1), highs.addVariable(-highspy.kHighsInf, obj=-1)
        highs.addConstr(load == sum(value * each for value, each in zip(row, own)))
        for k in range(1, sum(row), 2):
            highs.addConstr(logarithm <= math.log(k) + math.log1p(1 / k) * (load - k))
    highspy.Highs.resetGlobalScheduler(True)
    started = time.perf_counter()
    highs.run()
    return time.perf_counter() - started


@pytest.mark.benchmark(group="Nash welfare")
def test_nash_welfare_against_chords(benchmark, capsys):
    SOLVERS["max-nash"].prepare()
    cases = reference("nash")
    instances = [cb.Instance(case["table"], kind="goods") for case in cases]
    results = benchmark.pedantic(lambda: [cb.solve(each, "ef1", "max-nash") for each in instances])
    for case, result in zip(cases, results):
        assert math.prod(loads_of(result.instance, result.owner)) >= Fraction(case["best_known"])
    times = [(result.seconds, by_chords(case["table"])) for case, result in zip(cases, results)]
    with capsys.disabled():
        print(
            [(round(a, 2), round(b, 2)) for a, b in times],
            f"x{geometric_mean(b / a for a, b in times):.1f}",
        )


@pytest.mark.benchmark(group="Nash welfare")
@pytest.mark.parametrize("seed", range(3))
def test_nash_welfare_of_many_points(benchmark, seed):
    SOLVERS["max-nash"].prepare()
    instance = cb.generate("points", 50, 150, seed, kind="goods")
    assert benchmark.pedantic(cb.solve, (instance, "ef1", "max-nash", None)).status == "feasible"


def shown(result):
    found, bound = (float(abs(each)) for each in (result.loss or 0, result.least_loss))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    ending = f"{result.fairness} {result.status} {result.seconds:.1f} s"
    return f" {ending} {found:.5f} {bound:.5f} {peak} MB"


@needs_shared
@pytest.mark.benchmark(group="real assignments")
def test_three_reviewers_a_paper(benchmark, capsys):
    SOLVERS["auto"].prepare()
    problems = list(public_problems("reviews"))
    results = benchmark.pedantic(lambda: [cb.solve(*problem[:2]) for problem in problems])
    with capsys.disabled():
        for (instance, _, best), result in zip(problems, results):
            print(
                instance.name, shown(result), "above the best known" * (result.loss > (best or 9))
            )


@needs_shared
@pytest.mark.benchmark(group="real assignments")
def test_midl(benchmark, capsys):
    scores = np.load(SHARED / "data" / "midl" / "scores.npy").T.clip(0)
    instance = cb.Instance(
        scores, kind="goods", normalise=False, copies=2, min_items=3, max_items=3
    )
    SOLVERS["auto"].prepare()
    result = benchmark.pedantic(cb.solve, (instance, "ef1"))
    assert cb.is_fair(instance, result.owner, "ef1")
    with capsys.disabled():
        print(shown(result))
