"""The parts on other people's data, which is not ours to pass on. Only figures are saved."""

from pathlib import Path
from random import Random
from typing import Any

import pandas as pd

import chorebench as cb
from chorebench.bench.campaign.tables import Tables
from chorebench.bench.instances.draws import shuffled
from study_parts.running import by_problem, run, save, settings_of

GROUP_SIZES, GROUPS = (2, 5, 10, 20), 20  # of people from the survey; no two groups overlap


def _run_on_files(name: str, data: Path) -> Tables:
    source = settings_of(name)["instances"][0]
    return run(name, instances=[source | {"files": [str(data / each) for each in source["files"]]}])


def public(data: Path) -> None:
    save("public", by_problem(_run_on_files("public", data), "gap_max"))


def bids(data: Path) -> None:
    save("bids", by_problem(_run_on_files("bids", data), "gap_to_best_known"))


def reviews(data: Path) -> None:
    save("reviews", by_problem(_run_on_files("reviews", data), "gap_to_best_known"))


def valuations(data: Path) -> None:
    people = cb.read_instance(data / "household" / "household_items_understood.csv", names=False)
    rows = [row for row in people.raw_costs if any(row)]
    order = iter(shuffled(Random(0), range(len(rows))))

    def household(_: Any, agents: int, items: int) -> list[Any]:
        return [rows[next(order)] for _ in range(agents)]

    sources = [
        {"files": [str(data / "spliddit" / "*.instance")]},
        {"family": household, "agents": GROUP_SIZES, "items": people.m, "count": GROUPS},
    ]
    tables = run("valuations", instances=sources)
    optima, gaps = (t.assign(source=_source(t)) for t in (tables.optima, tables.gaps))
    keys = ["source", "fairness"]
    costs = optima.groupby(keys, sort=False).agg(
        instances=("status", "size"),
        closed=("optimum", "count"),
        welfare=("best_known", "mean"),
        cost_of_fairness=("cost_of_fairness", "mean"),
    )
    means = gaps.pivot_table("gap_to_best_known", keys, "algorithm", sort=False)
    if gaps["welfare"].isna().any():
        raise cb.InputError("an algorithm gave no answer in time, so its mean would mislead")
    save("valuations", costs.join(means).reset_index())


def _source(rows: pd.DataFrame) -> pd.Series:
    survey = "household, " + rows["agents"].astype(str) + " people"
    return survey.where(rows["family"] == "household", "Spliddit")
