"""The parts on other people's data, which is not ours to pass on. Only figures are saved."""

from pathlib import Path
from random import Random
from typing import Any

import pandas as pd

import chorebench as cb
from chorebench.bench.campaign.tables import Tables
from chorebench.bench.instances.draws import shuffled
from study_parts.running import by_problem, run, save, settings_of

# The people of the household survey are put into groups of these sizes.
GROUP_SIZES = (2, 5, 10, 20)
GROUPS_PER_SIZE = 20


def _run_on_files(name: str, data: Path) -> Tables:
    """Run a campaign whose files are named relative to the folder of the data."""
    source = settings_of(name)["instances"][0]
    files = [str(data / pattern) for pattern in source["files"]]
    return run(name, instances=[source | {"files": files}])


def public(data: Path) -> None:
    save("public", by_problem(_run_on_files("public", data), "gap_max"))


def bids(data: Path) -> None:
    save("bids", by_problem(_run_on_files("bids", data), "gap_to_best_known"))


def reviews(data: Path) -> None:
    save("reviews", by_problem(_run_on_files("reviews", data), "gap_to_best_known"))


def valuations(data: Path) -> None:
    """Measure the cost of fairness and the gaps on real people's values of goods."""
    sources = [{"files": [str(data / "spliddit" / "*.instance")]}, _groups_from_the_survey(data)]
    tables = run("valuations", instances=sources)
    optima = _with_source(tables.optima)
    gaps = _with_source(tables.gaps)
    if gaps["welfare"].isna().any():
        raise cb.InputError("an algorithm gave no answer in time, so its mean would mislead")
    keys = ["source", "fairness"]
    costs = optima.groupby(keys, sort=False).agg(
        instances=("status", "size"),
        closed=("optimum", "count"),
        welfare=("best_known", "mean"),
        cost_of_fairness=("cost_of_fairness", "mean"),
    )
    mean_gaps = gaps.pivot_table("gap_to_best_known", keys, "algorithm", sort=False)
    save("valuations", costs.join(mean_gaps).reset_index())


def _groups_from_the_survey(data: Path) -> dict[str, Any]:
    """Give an ``[[instances]]`` table whose family deals out the people, so that none is in two."""
    survey = cb.read_instance(data / "household" / "household_items_understood.csv", names=False)
    people = [row for row in survey.raw_costs if any(row)]
    order = iter(shuffled(Random(0), range(len(people))))

    def household(_: Any, agents: int, items: int) -> list[Any]:
        return [people[next(order)] for _ in range(agents)]

    return {"family": household, "agents": GROUP_SIZES, "items": survey.m, "count": GROUPS_PER_SIZE}


def _with_source(rows: pd.DataFrame) -> pd.DataFrame:
    survey = "household, " + rows["agents"].astype(str) + " people"
    return rows.assign(source=survey.where(rows["family"] == "household", "Spliddit"))
