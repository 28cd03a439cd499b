"""The tables of a report. Rows without an optimum are counted, and left out of every mean."""

from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from functools import reduce
from operator import mul
from typing import Any

import pandas as pd

from chorebench.bench.campaign.plan import FROM_SUITE
from chorebench.bench.campaign.tables import broke_guarantee
from chorebench.bench.report.inference import interval, signed_rank_test
from chorebench.models.numbers import from_exact_text
from chorebench.solvers.task import CLOSED, FAILED, Status


def per_instance(rows: pd.DataFrame, column: str) -> pd.Series:
    """The mean of each instance's repeats, by its draw and its name."""
    values = rows[column].astype(float)
    return values.groupby([rows["draw"], rows["instance"]], sort=False).mean().dropna()


def _interval(by_instance: pd.Series) -> dict[str, float]:
    return interval(by_instance, by_instance.index.get_level_values(0).to_series())


def spread(
    rows: pd.DataFrame, keys: list[str], column: str, intervals: bool = True
) -> pd.DataFrame:
    records = []
    needed = rows.columns.intersection([*keys, column, "instance", "draw", "total"])
    is_signed = (rows[column].astype(float) < 0).any() or column not in ("gap", "cost_of_fairness")
    for key, group in rows[needed].groupby(keys, sort=False):
        values = per_instance(group, column)
        record: dict[str, Any] = dict(zip(keys, key)) | {"rows": len(group)}
        record["left_out"] = group[column].isna().sum()
        if "total" in group:
            record["no_answer"] = group["total"].isna().sum()
        record |= {"measured": len(values), "draws": len(values.index.unique(0))}
        record |= {"mean": values.mean(), **(_interval(values) if intervals else {})}
        if not is_signed and record.get("low", 0) < 0:
            record["low"] = 0.0
        records.append(record | {"median": values.median(), "max": float(group[column].max())})
    return pd.DataFrame(records, columns=None if records else [*keys, "mean", "left_out"])


def ranked(gaps: pd.DataFrame, keys: list[str], column: str = "gap") -> pd.DataFrame:
    """The methods of each group, ranked on the instances that all of them were measured on.

    Where those are not all of each one's, the table also has their number and the mean on them.
    """
    table, shared = spread(gaps, [*keys, "method"], column), dict[Any, Any]()
    for key, runs in gaps.dropna(subset=column).groupby(keys, sort=False):
        means = {name: per_instance(own, column) for name, own in runs.groupby("method")}
        common = reduce(pd.Index.intersection, (own.index for own in means.values()))
        shared |= {(*key, name): (len(common), own[common].mean()) for name, own in means.items()}
    rows = table[[*keys, "method"]].itertuples(index=False, name=None)
    found = [shared.get(row, (0, None)) for row in rows]
    table.insert(len(keys) + 1, "shared", [count for count, _ in found])
    table.insert(len(keys) + 2, "shared_mean", pd.Series([mean for _, mean in found], dtype=float))
    groups = table.groupby(keys, sort=False)
    places = table["shared_mean"].round(14).groupby(groups.ngroup()).rank(method="min")
    table.insert(len(keys), "rank", places.astype("Int64"))
    table = table.loc[table.assign(group=groups.ngroup()).sort_values(["group", "rank"]).index]
    differ = len(table) and (table["shared"] != table["measured"]).any()
    return table if differ else table.drop(columns=["shared", "shared_mean"])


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
        if runs["method"].nunique() < 2:
            continue
        costs = {name: _exact_costs(own) for name, own in runs.groupby("method", sort=False)}
        base = costs.pop(first)
        for method, own in costs.items():
            if delta := {key: cost - base[key] for key, cost in own.items() if key in base}:
                record: dict[str, Any] = {"fairness": fairness, "method": method, "baseline": first}
                record |= {"common": len(delta), "left_out": total - len(delta)}
                rows.append(record | _compared(delta))
    table = pd.DataFrame(rows)
    if rows:
        from scipy.stats import false_discovery_control

        table["p_adjusted"] = false_discovery_control(table["p"], method="by")
    return table


def _exact_means(pairs: Iterable[tuple[Any, Fraction]]) -> dict[Any, Fraction]:
    groups = defaultdict(list)
    for key, value in pairs:
        groups[key].append(value)
    return {
        key: sum(own[1:], own[0]) / len(own) if own[1:] else own[0] for key, own in groups.items()
    }


def _exact_costs(runs: pd.DataFrame) -> dict[tuple[int, str], Fraction]:
    """The mean of each instance's repeats, by its draw and its name."""
    known = runs.dropna(subset="total_exact")
    keys = zip(known["draw"].tolist(), known["instance"].tolist())
    totals = map(from_exact_text, known["total_exact"].tolist())
    return _exact_means(zip(keys, map(mul, totals, known["sign"].tolist())))


def _compared(delta: dict[tuple[int, str], Fraction]) -> dict[str, Any]:
    by_draw = list(_exact_means((draw, each) for (draw, _), each in delta.items()).values())
    values = pd.Series(map(float, delta.values()), [draw for draw, _ in delta])
    return {
        "draws": len(by_draw),
        "wins": sum(each.numerator < 0 for each in by_draw),
        "losses": sum(each.numerator > 0 for each in by_draw),
        "difference": values.mean(),
        **_interval(values),
        "p": signed_rank_test(by_draw),
    }


def is_from_suite(optima: pd.DataFrame) -> "pd.Series[bool]":
    return optima["solver"].astype(str).str.startswith(FROM_SUITE)


def against_best_known(gaps: pd.DataFrame) -> pd.DataFrame | None:
    """Only where a problem is open, as it would otherwise repeat the ranking."""
    if "gap_to_best_known" not in gaps or not (gaps["optimum_status"] == Status.FEASIBLE).any():
        return None
    keys = ["fairness", "method"]
    better = (gaps["gap_to_best_known"] < 0).groupby([gaps[key] for key in keys]).sum()
    return ranked(gaps, ["fairness"], "gap_to_best_known").join(better.rename("better"), on=keys)


def exact_runs(gaps: pd.DataFrame, optima: pd.DataFrame, exact: set[str]) -> pd.DataFrame:
    """Each run of an exact solver, once, and whether it settled its problem."""
    listed = gaps[gaps["algorithm"].isin(exact)].rename(columns={"algorithm": "solver"})
    keys, solved = ["instance", "fairness", "solver"], optima[~is_from_suite(optima)]
    runs = pd.concat([t[[*keys, "status", "seconds"]] for t in (solved, listed)])
    return runs.assign(closed=runs["status"].isin([*CLOSED, "infeasible"])).drop_duplicates(keys)


def worst(gaps: pd.DataFrame) -> pd.DataFrame:
    ranked = gaps[gaps["gap"] > 0].sort_values("gap", ascending=False, kind="stable")
    totals = [
        name for name, sign in (("social_cost", 1), ("welfare", -1)) if sign in set(gaps["sign"])
    ]
    columns = ["fairness", "method", "instance", *totals, "optimum", "gap"]
    distinct = ranked.drop_duplicates(columns[:3])
    return distinct.groupby(["fairness", "method"]).head(2)[columns]


def failures(gaps: pd.DataFrame, optima: pd.DataFrame) -> pd.DataFrame:
    gaps = gaps.assign(status=gaps["status"].mask(broke_guarantee(gaps), "guarantee broken"))
    columns = ["instance", "fairness", "method", "status", "message"]
    runs = pd.concat([t[columns] for t in (gaps, optima.rename(columns={"solver": "method"}))])
    return runs[runs["status"].isin(["guarantee broken", *FAILED, Status.TIMEOUT])]
