"""The tables of a report. Rows without an optimum are counted, and left out of every mean."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from chorebench.bench.campaign.tables import broke_guarantee
from chorebench.solvers.task import CLOSED, FAILED, Status

MIN_SAMPLE = 10  # of instances; from fewer, a bootstrap says little
MIN_RESAMPLES, MAX_RESAMPLES, DRAWS = 399, 1999, 2_000_000  # a large sample is resampled less
SAME_COST = 1e-14  # relative; a mean of repeats is rounded


def interval(values: pd.Series) -> dict[str, float]:
    """The 95% percentile bootstrap interval of the mean. Equal values say nothing of the spread."""
    sample = values.dropna().to_numpy(float)
    if len(sample) < MIN_SAMPLE or not np.isfinite(sample).all() or np.ptp(sample) == 0:
        return {"low": math.nan, "high": math.nan}
    from scipy import stats  # which takes seconds, and a small report does without

    low, high = stats.bootstrap(
        (sample,),
        np.mean,
        n_resamples=min(max(DRAWS // len(sample), MIN_RESAMPLES), MAX_RESAMPLES),
        batch=1 + DRAWS // 4 // len(sample),
        method="percentile",
        random_state=np.random.default_rng(0),
    ).confidence_interval
    return {"low": low, "high": high}


def per_instance(rows: pd.DataFrame, column: str) -> pd.Series:
    """Repeats on one instance are not independent draws, so they count once, by their mean."""
    values = rows[column].astype(float)
    return values.groupby(rows["instance"], sort=False).mean().dropna()


def spread(
    rows: pd.DataFrame,
    keys: list[str],
    column: str,
    uncertainty: Callable[[pd.Series], dict[str, float]] = interval,
) -> pd.DataFrame:
    records = []
    needed = rows.columns.intersection([*keys, column, "instance", "social_cost"])
    for key, group in rows[needed].groupby(keys, sort=False):
        values = per_instance(group, column)
        record: dict[str, Any] = dict(zip(keys, key)) | {"rows": len(group)}
        record["left_out"] = group[column].isna().sum()
        if "social_cost" in group:
            record["no_answer"] = group["social_cost"].isna().sum()
        record |= {"measured": len(values), "mean": values.mean(), **uncertainty(values)}
        records.append(record | {"median": values.median(), "max": float(group[column].max())})
    return pd.DataFrame(records, columns=None if records else [*keys, "mean", "left_out"])


def ranked(gaps: pd.DataFrame) -> pd.DataFrame:
    table = spread(gaps, ["fairness", "method"], "gap")
    groups = table.groupby("fairness", sort=False)
    table.insert(1, "rank", groups["mean"].rank(method="min").astype("Int64"))
    order = table.assign(criterion=groups.ngroup()).sort_values(["criterion", "rank"]).index
    return table.loc[order]


def guarantees(gaps: pd.DataFrame) -> pd.DataFrame:
    claimed = gaps[gaps["guarantee"].notna()]
    verdicts = claimed.groupby(["fairness", "method", "guarantee"], sort=False)["guarantee_holds"]
    return verdicts.agg(
        held="sum", broken=lambda v: (~v).sum(), undecided=lambda v: v.isna().sum()
    ).reset_index()


def against_baseline(gaps: pd.DataFrame, baseline: str | None) -> pd.DataFrame:
    """Differences in social cost on the instances that both answered, with Wilcoxon's test.

    Under a criterion for which the baseline does not run, the first method stands in.
    """
    rows = []
    for fairness, runs in gaps.groupby("fairness", sort=False):
        named = runs["method"][(runs["method"] == baseline) | (runs["algorithm"] == baseline)]
        first, total = [*named[:1], *runs["method"][:1]][0], runs["instance"].nunique()
        costs = {
            m: per_instance(own, "social_cost") for m, own in runs.groupby("method", sort=False)
        }
        base = costs.pop(first)
        for method, own in costs.items():
            if (delta := (own - base).dropna()).empty:
                continue
            delta = delta.mask(delta.abs() <= SAME_COST * base[delta.index], 0.0)
            record: dict[str, Any] = {"fairness": fairness, "method": method, "baseline": first}
            record |= {"common": len(delta), "left_out": total - len(delta)}
            record |= {"wins": (delta < 0).sum(), "losses": (delta > 0).sum()}
            record |= {"difference": delta.mean(), **interval(delta)}
            rows.append(record | {"p": _wilcoxon(delta[delta != 0])})
    table = pd.DataFrame(rows)
    if rows:
        from scipy.stats import false_discovery_control

        table["p_adjusted"] = false_discovery_control(table["p"], method="by")
    return table


def _wilcoxon(differences: pd.Series) -> float:
    from scipy.stats import wilcoxon

    return float(wilcoxon(differences).pvalue) if len(differences) else 1.0


def exact_runs(gaps: pd.DataFrame, optima: pd.DataFrame, exact: set[str]) -> pd.DataFrame:
    """Each run of an exact solver, once, and whether it settled its problem."""
    listed = gaps[gaps["algorithm"].isin(exact)].rename(columns={"algorithm": "solver"})
    keys = ["instance", "fairness", "solver"]
    runs = pd.concat([t[[*keys, "status", "seconds"]] for t in (optima, listed)])
    return runs.assign(closed=runs["status"].isin([*CLOSED, "infeasible"])).drop_duplicates(keys)


def worst(gaps: pd.DataFrame) -> pd.DataFrame:
    ranked = gaps[gaps["gap"] > 0].sort_values("gap", ascending=False, kind="stable")
    columns = ["fairness", "method", "instance", "social_cost", "optimum", "gap"]
    distinct = ranked.drop_duplicates(columns[:3])
    return distinct.groupby(["fairness", "method"]).head(2)[columns]


def failures(gaps: pd.DataFrame, optima: pd.DataFrame) -> pd.DataFrame:
    gaps = gaps.assign(status=gaps["status"].mask(broke_guarantee(gaps), "guarantee broken"))
    columns = ["instance", "fairness", "method", "status", "message"]
    runs = pd.concat([t[columns] for t in (gaps, optima.rename(columns={"solver": "method"}))])
    return runs[runs["status"].isin(["guarantee broken", *FAILED, Status.TIMEOUT])]
