"""The figures. Each function returns None where it has nothing to show.

Names arrive ready for matplotlib: see `Labels.for_figures`.
"""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from chorebench.bench.report.drawing import (
    COLOURS,
    fairness_title,
    height_of_rows,
    name_rows,
    panels,
    plain_logarithmic,
    ranges,
    scale_to_fit,
    styles,
    width,
    with_legend,
)
from chorebench.bench.report.labels import as_text
from chorebench.bench.report.results import items_word
from chorebench.bench.report.statistics import per_instance, spread

MAX_FAMILIES = 40
RESOLUTION = 1e-6  # of a time


def gap_distribution(gaps: pd.DataFrame) -> Figure | None:
    groups = list(gaps.dropna(subset="gap").groupby(["fairness", "method"], sort=False))
    if not groups:
        return None
    several = gaps["fairness"].nunique() > 1
    samples = {
        f"{fairness_title(fairness)}: " * several + str(name): runs
        for (fairness, name), runs in groups
    }
    figure = Figure((width(), 1 + height_of_rows(samples)), layout="constrained")
    ranges(axes := figure.subplots(), samples, "gap")
    bounds = [_bound(runs["guarantee"]) for _, runs in groups]
    axes.plot(bounds, range(len(groups)), "|", color=COLOURS[1], mew=2, label="guaranteed bound")
    axes.set_xscale("symlog", linthresh=0.001, linscale=1)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.tick_params("x", labelrotation=0 if width() > 5 else 45)
    axes.set_xlim(left=-0.0001)
    figure.supxlabel("gap to the fair optimum (logarithmic above 0.001)", size="medium")
    figure.legend(loc="outside upper right", ncols=4, columnspacing=0.8, handlelength=1)
    return figure


def _bound(guarantees: pd.Series) -> float:
    """A bound on the social cost bounds the gap too, as no optimum is negative."""
    ratios = (
        text.split()[-1].partition("/") for text in guarantees.dropna().unique() if "<=" in text
    )
    return max((int(p) / int(q or 1) for p, _, q in ratios), default=np.nan)


def gap_against(gaps: pd.DataFrame, column: str, label: str) -> Figure | None:
    """The mean for each method, with its interval."""
    known = gaps.dropna(subset=["gap", column])
    if known[column].nunique() < 2:
        return None
    places, names = pd.to_numeric(known[column], errors="coerce"), None
    if not np.isfinite(places.astype(float)).all():
        codes, names = pd.factorize(known[column])
        places = pd.Series(codes, known.index)
    known, lines = known.assign(place=places.astype(float)), styles(known["method"].unique())
    for axes, runs in panels(known, 2.2):
        for name, line in spread(runs, ["method", "place"], "gap").groupby("method", sort=False):
            points = line.sort_values("place")
            axes.plot(points["place"], points["mean"], **lines[str(name)])
            colour = lines[str(name)]["color"]
            axes.vlines(points["place"], points["low"], points["high"], colour, linewidth=0.8)
        axes.set(xlabel=as_text(label), ylabel="mean gap")
        axes.set_ylim(bottom=-0.03 * axes.get_ylim()[1])
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=bool((known["place"] % 1 == 0).all())))
        if np.diff(values := np.unique(known["place"])).min() > np.ptp(values) / 6:  # they fit
            axes.set_xticks(values)
        if names is not None:
            axes.set_xticks(range(len(names)), [as_text(str(name)) for name in names])
        else:
            scale_to_fit(axes, known["place"].to_numpy())
    return with_legend(axes.figure, lines)


def _costliest(rows: pd.DataFrame, column: str) -> pd.Index:
    return rows.groupby("family")[column].mean().nlargest(MAX_FAMILIES).index


def gap_by_family(gaps: pd.DataFrame) -> Figure | None:
    known = gaps.dropna(subset="gap")
    if known["family"].nunique() < 2:
        return None
    families, lines = _costliest(known, "gap"), styles(known["method"].unique())
    for axes, runs in panels(known, 0.8 + height_of_rows(families), sharey=True):
        means = spread(runs, ["method", "family"], "gap", intervals=False)
        for name, own in means.groupby("method", sort=False):
            row = own.set_index("family")["mean"].reindex(families)
            axes.plot(row, range(len(families)), **lines[str(name)] | {"ls": ""})
        name_rows(axes, families)
        axes.grid(axis="y", linewidth=0.3)
        axes.set_xlabel("mean gap")
    return with_legend(axes.figure, {name: style | {"ls": ""} for name, style in lines.items()})


def cost_of_fairness(optima: pd.DataFrame) -> Figure | None:
    known = optima.dropna(subset="cost_of_fairness")
    if known.empty:
        return None
    ranked = _costliest(known, "cost_of_fairness")
    for axes, rows in panels(known, 0.9 + height_of_rows(ranked), sharey=True):
        ranges(axes, {f: rows[rows["family"] == f] for f in ranked}, "cost_of_fairness")
        axes.set_xlabel("cost of fairness")
    axes.figure.legend(*axes.get_legend_handles_labels(), loc="outside upper right", ncols=3)
    return axes.figure


def time_against_size(gaps: pd.DataFrame) -> Figure | None:
    """Every run counts, one that ran out of time too."""
    runs = gaps.assign(size=gaps["agents"] * gaps["items"])
    if runs["size"].nunique() < 2:
        return None
    lines = styles(runs["method"].unique())
    for axes, rows in panels(runs, 2.2):
        for name, own in rows.groupby("method", sort=False):
            medians = own.groupby("size")["seconds"].median().clip(lower=RESOLUTION)
            axes.plot(medians.index, medians, **lines[name])
        axes.set(xlabel=f"agents x {items_word(rows)}", ylabel="median seconds", yscale="log")
        plain_logarithmic(axes.yaxis)
    return with_legend(axes.figure, lines)


def gap_against_time(gaps: pd.DataFrame) -> Figure | None:
    known = gaps.dropna(subset="gap")
    if known["method"].nunique() < 2:
        return None
    lines = styles(known["method"].unique(), ls="", ms=5)
    for axes, rows in panels(known, 2.2):
        for name, own in rows.groupby("method", sort=False):
            seconds, gap = (per_instance(own, column).mean() for column in ("seconds", "gap"))
            axes.plot(max(seconds, RESOLUTION), gap, **lines[name])
        axes.set(xlabel="mean seconds", ylabel="mean gap", xscale="log")
        plain_logarithmic(axes.xaxis)
    return with_legend(axes.figure, lines)


def performance_profile(gaps: pd.DataFrame) -> Figure | None:
    """Of its instances, the share on which a method is within a factor of the best method."""
    known = gaps.dropna(subset="total")
    if known["method"].nunique() < 2:
        return None
    lines = styles(gaps["method"].unique(), marker="")
    for axes, rows in panels(gaps, 2.2, sharey=True):
        methods = rows.groupby("method", sort=False)
        costs = pd.DataFrame({name: per_instance(own, "total") for name, own in methods})
        goods = rows["sign"].iloc[0] < 0
        best = costs.max(axis=1) if goods else costs.min(axis=1)
        ratios = costs.rdiv(best, axis=0) if goods else costs.div(best, axis=0)
        ratios = ratios.mask(costs.eq(best, axis=0), 1.0)
        finite = ratios.to_numpy(float)[np.isfinite(ratios.to_numpy(float))]
        factors = np.geomspace(1, max(np.quantile([1, *finite], 0.99), 1.01), 300)
        for name, own in methods:
            within = np.searchsorted(np.sort(ratios[name].dropna()), factors * (1 + 1e-12), "right")
            axes.step(factors, within / own["instance"].nunique(), where="post", **lines[name])
        ratio = (
            "the best method's welfare / its own" if goods else "social cost / the best method's"
        )
        axes.set(xlabel=ratio, ylabel="share of instances")
        axes.set(xscale="log", ylim=(0, 1.03))
        plain_logarithmic(axes.xaxis)
    return with_legend(axes.figure, lines)


def solved_over_time(runs: pd.DataFrame) -> Figure | None:
    if not runs["closed"].any():
        return None
    times = np.geomspace(1e-5, max(2 * runs["seconds"].max(), 1e-3), 300)
    lines = styles(runs["solver"].unique(), marker="")
    for axes, rows in panels(runs, 2.2, sharey=True):
        for solver, own in rows.groupby("solver"):
            solved = np.searchsorted(np.sort(own.loc[own["closed"], "seconds"]), times, "right")
            axes.step(times, solved / len(own), where="post", **lines[solver])
        axes.set(xscale="log", xlabel="seconds", ylabel="share solved", ylim=(0, 1.03))
        plain_logarithmic(axes.xaxis)
    return with_legend(axes.figure, lines)
