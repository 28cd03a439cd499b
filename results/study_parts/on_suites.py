"""Every built-in algorithm on the standard suites."""

from collections.abc import Iterator

import pandas as pd

import chorebench as cb
from chorebench.bench.campaign.tables import Tables
from chorebench.bench.suites.suite import SUITES
from chorebench.models.criteria import PAPER_CRITERIA
from chorebench.solvers.fairness import find_criterion
from chorebench.solvers.registry import SOLVERS
from study_parts.running import by_problem, run, save

POLISHED = "greedy-eqx", "greedy-eq1", "algorithm1", "round-robin"
# No suite has the criteria of these, so their optima are solved here.
OTHERS = {"bid-and-take": "propx", "hffd": "13/11-mms"}
TOO_SLOW_FOR_HARD = "leximin", "hffd"  # the one needs optima, and the other maximin shares


def suites() -> None:
    rows = []
    for name in SUITES:
        for tables in _runs(name):
            runs = tables.gaps[tables.gaps["optimum_status"] != "infeasible"]
            summary = runs.groupby(["kind", "fairness", "algorithm"], sort=False).agg(
                runs=("status", "size"),
                fair=("gap_to_best_known", "count"),
                mean_gap=("gap_to_best_known", "mean"),
                max_gap=("gap_to_best_known", "max"),
                mean_seconds=("seconds", "mean"),
            )
            rows.append(summary.reset_index().assign(suite=name))
            if tables.records:
                print(f"{name}: {len(tables.records)} answers beat the best known")
    save("suites", pd.concat(rows).set_index("suite").reset_index())
    textbook = ["algorithm1", "round-robin", "greedy-eqx"]
    save("tight", by_problem(run("suites", "textbook", suite="tight", algorithms=textbook), "gap"))


def _runs(name: str) -> Iterator[Tables]:
    is_hard, shapes = name.startswith("hard"), {(each.n, each.traits) for each in cb.suite(name)}
    names = [each for each, solver in SOLVERS.items() if not solver.exact]
    names = [each for each in names if not (is_hard and each in TOO_SLOW_FOR_HARD)]

    def applying(criteria: tuple[str, ...]) -> list[str]:
        asked = [(n, find_criterion(c), traits) for n, traits in shapes for c in criteria]
        return [each for each in names if not all(SOLVERS[each].refusal(*a) for a in asked)]

    criteria = PAPER_CRITERIA if is_hard else (*PAPER_CRITERIA, "efx")
    chosen = applying(criteria)
    chosen += [f"{each}+polish" for each in chosen if each in POLISHED]
    yield run("suites", name, suite=name, fairness=criteria, algorithms=chosen)
    for algorithm, fairness in OTHERS.items():
        if algorithm in applying((fairness,)):
            own = {"suite": name, "fairness": fairness, "algorithms": algorithm}
            yield run("suites", f"{name}-{algorithm}", **own)
