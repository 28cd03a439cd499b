"""The kinds and sizes of the speed and frontier sets, from seeds that nothing was tuned on."""

from concurrent.futures import ProcessPoolExecutor
from statistics import geometric_mean

import pytest

import chorebench as cb
from chorebench.bench.campaign.compare import BEST_PEER, PEERS, disagreements, time_solvers
from chorebench.solvers.methods.mip.options import HIGHS_ON_MODELS
from support import needs_shared, public_problems, reference

SEEDS = 7001, 7002, 7003


def drawn_anew(name, seeds):
    kinds = [
        (case["name"].split("-")[0], len(case["costs"]), len(case["costs"][0]))
        for case in reference(name)
    ]
    instances = [cb.generate(*kind, seed) for seed in seeds for kind in kinds]
    return [(instance, f) for instance in instances for f in ("eqx", "eq1", "ef1")]


def timed(benchmark, problems, solvers, limit):
    timings = benchmark.pedantic(time_solvers, (problems, solvers, limit, 2))
    assert not [fault for each in timings for fault in disagreements(each)]
    return {f"{i.name} {fairness}": each for (i, fairness), each in zip(problems, timings)}


def report(capsys, name, timings, limit):
    runs = {problem: each["auto"] for problem, each in timings.items()}
    proven = sum(run.status == "proven" for run in runs.values())
    mean = geometric_mean(run.charged(limit) for run in runs.values())
    with capsys.disabled():
        print(f"\n{name}: {proven} of {len(runs)} proven, {mean:.4f} s")
        for problem, run in runs.items():
            if run.status != "proven":
                gap = run.outcome.loss / run.outcome.least_loss - 1
                print(f"  {problem}: {run.status}, {float(gap):.3%}")


def seconds_of_highs_with_restarts(problem):
    """They are HiGHS's default. `milp-plain` turns them off, since one has lost an optimum."""
    HIGHS_ON_MODELS["mip_allow_restart"] = True
    result = cb.solve(*problem, "milp-plain", time_limit=10)
    return result.seconds if result.status == "optimal" else 10


def test_the_lead_on_the_speed_set(benchmark, capsys):
    problems = drawn_anew("speed", SEEDS)
    timings = timed(benchmark, problems, ["auto", *PEERS], 10)
    with ProcessPoolExecutor(2) as pool:
        with_restarts = list(pool.map(seconds_of_highs_with_restarts, problems))
    report(capsys, "speed", timings, 10)
    leads = {p: t[BEST_PEER].charged(10) / t["auto"].charged(10) for p, t in timings.items()}
    with capsys.disabled():
        for solver in (*PEERS, BEST_PEER):
            runs = [each[solver] for each in timings.values()]
            mean = geometric_mean(run.charged(10) for run in runs)
            print(f"{solver}: {sum(run.closed for run in runs)} closed, {mean:.4f} s")
        for ending in ("", "eqx", "eq1", "ef1"):
            mean = geometric_mean(lead for p, lead in leads.items() if p.endswith(ending))
            print(f"lead {ending}: {mean:.1f}")
        lead = geometric_mean(
            min(seconds, each["cpsat"].charged(10)) / each["auto"].charged(10)
            for seconds, each in zip(with_restarts, timings.values())
        )
        print(
            f"HiGHS with restarts: {geometric_mean(with_restarts):.4f} s, and a lead of {lead:.1f}"
        )
        for problem in sorted(leads, key=leads.get)[:8]:
            print(f"  {problem}: {leads[problem]:.1f}, {timings[problem]['auto'].seconds:.4f} s")


@pytest.mark.parametrize("seed", SEEDS)
def test_the_frontier(benchmark, capsys, seed):
    report(capsys, "frontier", timed(benchmark, drawn_anew("frontier", [seed]), ["auto"], 20), 20)


@needs_shared
def test_the_bids(benchmark, capsys):
    timings = timed(benchmark, [p[:2] for p in public_problems("bids")], ["auto"], 60)
    report(capsys, "bids", timings, 60)
    with capsys.disabled():
        print(*(f"  {p}: {each['auto'].seconds:.1f} s" for p, each in timings.items()), sep="\n")
