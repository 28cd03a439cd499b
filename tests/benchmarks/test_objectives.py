"""The egalitarian and Nash objectives, on the speed set's kinds and sizes and on public files."""

import json
from random import Random
from statistics import geometric_mean

import pytest

import chorebench as cb
from chorebench.bench.campaign.compare import disagreements, time_solvers
from chorebench.models.objectives.catalogue import OBJECTIVES
from chorebench.solvers.front.registry import SOLVERS
from support import SHARED, needs_shared, reference

LIMIT = 10
QUESTIONS = (
    ("chores", "none", "egalitarian"),
    ("goods", "ef1", "egalitarian"),
    ("goods", "none", "nash"),
    ("goods", "eq1", "nash"),
)


def timed(question, seed, solvers):
    kind, fairness, objective = question
    problems = []
    for case in reference("speed"):
        family, table = case["name"].split("-")[0], case["costs"]
        problems.append((cb.generate(family, len(table), len(table[0]), seed, kind=kind), fairness))
    timings = time_solvers(problems, solvers, LIMIT, 2, objective=OBJECTIVES[objective])
    assert not [fault for each in timings for fault in disagreements(each)]
    return {instance.name: each for (instance, _), each in zip(problems, timings)}


@pytest.mark.parametrize(
    ("seed", "solvers"),
    [(7001, ["auto", "milp-plain", "cpsat"]), (7002, ["auto"]), (7003, ["auto"])],
)
def test_the_speed_set(benchmark, capsys, seed, solvers):
    found = benchmark.pedantic(lambda: {each: timed(each, seed, solvers) for each in QUESTIONS})
    with capsys.disabled():
        for question, timings in found.items():
            print(f"\n{question}, seed {seed}")
            for solver in solvers:
                runs = [each[solver] for each in timings.values()]
                mean = geometric_mean(run.charged(LIMIT) for run in runs)
                print(f"  {solver}: {sum(run.closed for run in runs)} closed, {mean:.4f} s")
            for name, each in timings.items():
                if not each["auto"].closed:
                    outcome = each["auto"].outcome
                    print(
                        f"  open: {name}, {abs(float(outcome.loss / outcome.least_loss) - 1):.3%}"
                    )


@needs_shared
def test_the_makespan_files(benchmark, capsys):
    lines = (SHARED / "reference" / "makespan.jsonl").read_text().splitlines()
    optima = {case["file"]: case["optimum_makespan"] for case in map(json.loads, lines)}
    problems = [(cb.read_instance(SHARED / "data" / f, normalise=False), "none") for f in optima]
    arguments = problems, ["auto"], 30, 2
    timings = benchmark.pedantic(time_solvers, arguments, {"objective": OBJECTIVES["egalitarian"]})
    with capsys.disabled():
        for (file, optimum), each in zip(optima.items(), timings):
            run = each["auto"]
            print(f"{file}: {run.status}, {run.outcome.loss} for {optimum}, {run.seconds:.2f} s")
            assert run.outcome.least_loss <= optimum <= run.outcome.loss


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("shape", ["two equal rows of 100", "20 x 60"])
def test_nash_welfare_of_fine_values(benchmark, shape, seed):
    rng = Random(seed)
    rows = [[rng.randint(1, 10**6) for _ in range(60)] for _ in range(20)]
    if shape != "20 x 60":
        rows = [[rng.randint(1, 10**6) for _ in range(100)]] * 2
    SOLVERS["auto"].prepare()
    arguments = cb.Instance(rows, kind="goods"), "none", "auto", LIMIT
    assert benchmark.pedantic(cb.solve, arguments, {"objective": "nash"}).status == "proven"
