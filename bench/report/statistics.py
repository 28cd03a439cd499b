"""The tables of a report. Rows without an optimum are counted, and left out of every mean."""

import math
from itertools import combinations
from typing import Any

import pandas as pd

from chorebench.bench.campaign.tables import broke_guarantee
from chorebench.solvers.task import CLOSED, FAILED, Status

MIN_SAMPLE = 30  # gaps are skewed, so a normal interval on fewer would mislead
Z_95 = 1.959964


def with_methods(gaps: pd.DataFrame) -> pd.DataFrame:
    """Add ``method``: the algorithm, with its epsilon if it takes one."""
    suffix = gaps["epsilon"].map(lambda e: "" if pd.isna(e) else f" (eps {e})").astype(str)
    return gaps.assign(method=gaps["algorithm"].astype(str) + suffix)


def margin(values: pd.Series) -> float:
    """Half the width of the normal 95% interval of the mean; NaN for a small sample."""
    count = values.count()
    return Z_95 * values.std() / math.sqrt(count) if count >= MIN_SAMPLE else math.nan


def spread(rows: pd.DataFrame, keys: list[str], column: str) -> pd.DataFrame:
    statistics: dict[str, Any] = {"rows": "size", "measured": "count", "mean": "mean"}
    statistics |= {"margin": margin, "median": "median", "max": "max"}
    table = rows.groupby(keys, sort=False)[column].agg(**statistics)
    if "social_cost" in rows:
        unanswered = (
            rows["social_cost"].isna().groupby([rows[key] for key in keys], sort=False).sum()
        )
        table.insert(1, "no_answer", unanswered)
    return table.reset_index()


def guarantees(gaps: pd.DataFrame) -> pd.DataFrame:
    claimed = gaps[gaps["guarantee"].notna()]
    verdicts = claimed.groupby(["fairness", "method", "guarantee"], sort=False)["guarantee_holds"]
    return verdicts.agg(
        held="sum", broken=lambda v: (~v).sum(), undecided=lambda v: v.isna().sum()
    ).reset_index()


def paired(gaps: pd.DataFrame) -> pd.DataFrame:
    """Differences in social cost on the instances that both methods answered."""
    rows = []
    for fairness, runs in gaps.groupby("fairness", sort=False):
        costs = runs.pivot_table("social_cost", "instance", "method", sort=False)
        for first, second in combinations(costs.columns, 2):
            delta = (costs[first] - costs[second]).dropna()
            if len(delta):
                counts = len(delta), (delta < 0).sum(), (delta > 0).sum()
                rows.append((fairness, first, second, *counts, delta.mean(), margin(delta)))
    columns = ["fairness", "A", "B", "common", "A wins", "B wins", "mean A - B", "margin"]
    return pd.DataFrame(rows, columns=columns)


def exact_runs(gaps: pd.DataFrame, optima: pd.DataFrame, exact: set[str]) -> pd.DataFrame:
    """Each run of an exact solver, once, and whether it settled its problem."""
    listed = gaps[gaps["algorithm"].isin(exact)].rename(columns={"algorithm": "solver"})
    keys = ["instance", "fairness", "solver"]
    runs = pd.concat([t[[*keys, "status", "seconds"]] for t in (optima, listed)])
    return runs.assign(closed=runs["status"].isin([*CLOSED, "infeasible"])).drop_duplicates(keys)


def worst(gaps: pd.DataFrame) -> pd.DataFrame:
    ranked = gaps[gaps["gap"] > 0].sort_values("gap", ascending=False, kind="stable")
    columns = ["fairness", "method", "instance", "social_cost", "optimum", "gap"]
    return ranked.groupby(["fairness", "method"]).head(2)[columns]


def failures(gaps: pd.DataFrame, optima: pd.DataFrame) -> pd.DataFrame:
    gaps = gaps.assign(status=gaps["status"].mask(broke_guarantee(gaps), "guarantee broken"))
    columns = ["instance", "fairness", "method", "status", "message"]
    runs = pd.concat([t[columns] for t in (gaps, optima.rename(columns={"solver": "method"}))])
    return runs[runs["status"].isin(["guarantee broken", *FAILED, Status.TIMEOUT])]
