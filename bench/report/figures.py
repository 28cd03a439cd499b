"""The report's figures. Each function returns None where it has nothing to show.

``gaps`` and ``optima`` are a campaign's tables of those names, as `results.py` prepares them. Their
``method`` is an algorithm with its settings. Their ``fairness`` names a panel, and may say more
than the criterion. Names arrive ready for matplotlib: see `Labels.for_figures`.
"""

import math
import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from chorebench.bench.campaign.columns import is_by_the_sum
from chorebench.bench.campaign.objectives import objective_called
from chorebench.bench.files.answers import PREFIX as ANSWERS_PREFIX
from chorebench.bench.report.drawing import (
    VERMILION,
    Panels,
    draw_ranges,
    height_of_rows,
    line_styles,
    name_rows,
    plain_logarithmic,
    scale_to_fit,
    width,
    with_legend,
)
from chorebench.bench.report.labels import as_text, fairness_title
from chorebench.bench.report.results import items_word
from chorebench.bench.report.statistics import per_instance, shared_instances, spread
from chorebench.solvers.contract.solver import Guarantee
from chorebench.solvers.contract.task import FAILED, Status

MAX_FAMILIES = 40
LEAST_SECONDS = 1e-6  # A time of zero has no place on a logarithmic axis.
CURVE_POINTS = 300
LETTERS_OF_A_LABEL = 36  # No more fit under the narrowest panel.


def gap_distribution(gaps: pd.DataFrame) -> Figure | None:
    """Each criterion and method has a row. Gaps share an axis only if they have one unit."""
    known = gaps.dropna(subset="gap")
    if known.empty:
        return None
    show_criteria = gaps["fairness"].nunique() > 1 or not is_by_the_sum(gaps).all()
    groups = known.groupby(["objective", "units"], sort=False)
    blocks = [_runs_by_label(rows, show_criteria) for _, rows in groups]
    heights = [height_of_rows(samples) for samples in blocks]
    margins = 1 + 0.3 * (len(blocks) - 1)
    figure = Figure((width(), margins + sum(heights)), layout="constrained")
    column = figure.subplots(len(blocks), squeeze=False, height_ratios=heights).ravel()
    for axes, samples in zip(column, blocks):
        _draw_gaps(axes, samples)
    figure.supxlabel("gap to the fair optimum (logarithmic above 0.001)", size="medium")
    handles, names = column[0].get_legend_handles_labels()
    figure.legend(
        handles, names, loc="outside upper right", ncols=4, columnspacing=0.8, handlelength=1
    )
    return figure


def _runs_by_label(known: pd.DataFrame, show_criteria: bool) -> dict[str, pd.DataFrame]:
    """Group the runs by criterion and method, under the name of their row in the figure."""
    samples = {}
    for (fairness, method), runs in known.groupby(["fairness", "method"], sort=False):
        name = str(method)
        if show_criteria:
            name = f"{as_text(fairness_title(str(fairness)))}: {name}"
        samples[name] = runs
    return samples


def _draw_gaps(axes: Axes, samples: dict[str, pd.DataFrame]) -> None:
    draw_ranges(axes, samples, "gap")
    bounds = [_guaranteed_gap(runs["guarantee"]) for runs in samples.values()]
    axes.plot(bounds, range(len(samples)), "|", color=VERMILION, mew=2, label="guaranteed bound")
    axes.set_xscale("symlog", linthresh=0.001, linscale=1)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.tick_params("x", labelrotation=0 if width() > 5 else 45)
    axes.set_xlim(left=-0.0001)


def _guaranteed_gap(guarantees: pd.Series) -> float:
    """A bound on the social cost bounds the gap too, as no optimum is negative."""
    bounds = []
    for text in guarantees.dropna().unique():
        guarantee = Guarantee.parse(text)
        if guarantee.quantity != "welfare" and guarantee.bound is not None:
            bounds.append(float(guarantee.bound))
    return max(bounds, default=math.nan)


def gap_against(gaps: pd.DataFrame, column: str, label: str) -> Figure | None:
    """Each method has a line through its mean gaps, with their intervals."""
    known = gaps.dropna(subset=["gap", column])
    if known[column].nunique() < 2:
        return None
    # A run's place on the x-axis is its value, or its category's number if some value is no number.
    places = pd.to_numeric(known[column], errors="coerce").astype(float)
    categories = None
    if not np.isfinite(places).all():
        codes, categories = pd.factorize(known[column])
        places = pd.Series(codes, known.index, dtype=float)
    styles = line_styles(known["method"].unique())
    panels = Panels(known.assign(place=places))
    for axes, runs in panels:
        means = spread(runs, ["method", "place"], "gap")
        for method, line in means.groupby("method", sort=False):
            style = styles[str(method)]
            points = line.sort_values("place")
            axes.plot(points["place"], points["mean"], **style)
            axes.vlines(points["place"], points["low"], points["high"], style["color"], lw=0.8)
        axes.set(xlabel=as_text(label), ylabel="mean gap")
        axes.set_ylim(bottom=-0.03 * axes.get_ylim()[1])
        if categories is None:
            _mark_numbers(axes, np.unique(places))
        else:
            axes.set_xticks(range(len(categories)), [as_text(str(each)) for each in categories])
    return with_legend(panels.figure, styles)


def _mark_numbers(axes: Axes, values: np.ndarray) -> None:
    """The ticks stand at the values themselves, if those lie far enough apart to be labelled."""
    are_whole = bool((values % 1 == 0).all())
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=are_whole))
    if np.diff(values).min() > np.ptp(values) / 6:
        axes.set_xticks(values)
    scale_to_fit(axes, values)


def _costliest_families(rows: pd.DataFrame, column: str) -> pd.Index:
    """Return the families with the highest means of the column, as many as a figure shows.

    Means by different objectives cannot be compared. So with several, a family counts by its
    highest rank under any of them.
    """
    means = rows.groupby(["family", "objective"])[column].mean()
    if rows["objective"].nunique() > 1:
        means = means.groupby("objective").rank(pct=True)
    return means.groupby("family").max().nlargest(MAX_FAMILIES).index


def gap_by_family(gaps: pd.DataFrame) -> Figure | None:
    """Show each method's mean gap on each family of instances."""
    known = gaps.dropna(subset="gap")
    if known["family"].nunique() < 2:
        return None
    families = _costliest_families(known, "gap")
    styles = line_styles(known["method"].unique(), ls="")
    panels = Panels(known, 0.8 + height_of_rows(families), sharey=True)
    for axes, runs in panels:
        means = spread(runs, ["method", "family"], "gap", intervals=False)
        for method, its_runs in means.groupby("method", sort=False):
            by_family = its_runs.set_index("family")["mean"].reindex(families)
            axes.plot(by_family, range(len(families)), **styles[str(method)])
        name_rows(axes, families)
        axes.grid(axis="y", linewidth=0.3)
        axes.set_xlabel("mean gap")
    return with_legend(panels.figure, styles)


def cost_of_fairness(optima: pd.DataFrame) -> Figure | None:
    """Show how the cost of fairness is spread within each family of instances."""
    known = optima.dropna(subset="cost_of_fairness")
    if known.empty:
        return None
    families = _costliest_families(known, "cost_of_fairness")
    panels = Panels(known, 0.9 + height_of_rows(families), sharey=True)
    for axes, rows in panels:
        samples = {family: rows[rows["family"] == family] for family in families}
        draw_ranges(axes, samples, "cost_of_fairness")
        axes.set_xlabel("cost of fairness")
        if not rows["cost_of_fairness"].any():  # The axis would otherwise show negative costs.
            axes.set_xticks([0])
    handles, names = panels.figure.axes[0].get_legend_handles_labels()
    panels.figure.legend(handles, names, loc="outside upper right", ncols=3)
    return panels.figure


def _without_imported_answers(gaps: pd.DataFrame) -> pd.DataFrame:
    """Answers that were made elsewhere have no time but that of reading their files."""
    return gaps[~gaps["algorithm"].astype(str).str.startswith(ANSWERS_PREFIX)]


def time_against_size(gaps: pd.DataFrame) -> Figure | None:
    """At each size the methods are timed on the same instances.

    A run that gave no answer counts as slower than any that did. So a method has no point where
    half of its runs gave none, however soon it crashed or gave up.
    """
    runs = _without_imported_answers(gaps.assign(size=gaps["agents"] * gaps["items"]))
    if runs["size"].nunique() < 2:
        return None
    runs = runs[shared_instances(runs, ["fairness", "size"])]
    has_no_answer = runs["status"].isin([*FAILED, Status.TIMEOUT])
    runs = runs.assign(seconds=runs["seconds"].mask(has_no_answer, math.inf))
    medians = runs.groupby(["fairness", "method", "size"], sort=False)["seconds"].median()
    points = medians.clip(lower=LEAST_SECONDS).replace(math.inf, math.nan).reset_index()
    points_in_panel = points.groupby("fairness")["seconds"].transform("count")
    points = points[points_in_panel > 0]
    if points.empty:
        return None
    styles = line_styles(runs["method"].unique())
    panels = Panels(points)
    for axes, rows in panels:
        for method, its_runs in rows.groupby("method", sort=False):
            line = its_runs.sort_values("size")
            axes.plot(line["size"], line["seconds"], **styles[method])
        items = items_word(runs[runs["fairness"] == rows["fairness"].iloc[0]])
        axes.set(xlabel=f"agents x {items}", ylabel="median seconds", yscale="log")
        plain_logarithmic(axes.yaxis)
    return with_legend(panels.figure, styles)


def gap_against_time(gaps: pd.DataFrame) -> Figure | None:
    """Both means are over the instances on which every method in the panel has a gap.

    Otherwise a method that timed out on the largest instances would seem to be fast.
    """
    runs = _without_imported_answers(gaps)
    known = runs.dropna(subset="gap")
    compared = known[shared_instances(known, ["fairness"])]
    if compared["method"].nunique() < 2:
        return None
    styles = line_styles(compared["method"].unique(), ls="", ms=5)
    panels = Panels(compared)
    for axes, rows in panels:
        all_runs = runs[runs["fairness"] == rows["fairness"].iloc[0]]
        # The mean time includes the repeats that timed out on these instances, but no failed ones.
        counted = all_runs[all_runs["instance"].isin(rows["instance"])]
        counted = counted[counted["gap"].notna() | ~counted["status"].isin(FAILED)]
        for method, its_runs in rows.groupby("method", sort=False):
            seconds = per_instance(counted[counted["method"] == method], "seconds").mean()
            gap = per_instance(its_runs, "gap").mean()
            axes.plot(max(seconds, LEAST_SECONDS), gap, **styles[method])
        axes.set(xlabel=_label_of_mean_time(rows, all_runs), ylabel="mean gap", xscale="log")
        plain_logarithmic(axes.xaxis)
    return with_legend(panels.figure, styles)


def _label_of_mean_time(compared: pd.DataFrame, all_runs: pd.DataFrame) -> str:
    shared = compared["instance"].nunique()
    total = all_runs["instance"].nunique()
    if shared == total:
        return "mean seconds"
    return f"mean seconds\non {shared:,} of {total:,} instances"


def performance_profile(gaps: pd.DataFrame) -> Figure | None:
    """Show on what share of its instances a method is within a factor of the best method.

    A user's objective may have negative values, which have no factors, and then it has no panel.
    """
    panels_with_negatives = gaps.loc[gaps["value"] < 0, "fairness"]
    gaps = gaps[~gaps["fairness"].isin(panels_with_negatives)]
    if gaps.dropna(subset="value")["method"].nunique() < 2:
        return None
    styles = line_styles(gaps["method"].unique(), marker="")
    panels = Panels(gaps, sharey=True)
    for axes, rows in panels:
        first = rows.iloc[0]
        more_is_better = first["sign"] < 0
        methods = dict(list(rows.groupby("method", sort=False)))
        ratios = _ratios_to_the_best(methods, more_is_better)
        factors = np.geomspace(1, _largest_factor_shown(ratios), CURVE_POINTS)
        for method, its_runs in methods.items():
            # The allowance is for rounding, which must not part two equal values.
            within = _counts_up_to(ratios[method].dropna(), factors * (1 + 1e-12))
            axes.step(
                factors, within / its_runs["instance"].nunique(), where="post", **styles[method]
            )
        quantity = objective_called(first["objective"]).title(first["kind"])
        if more_is_better:
            label = f"the best method's {quantity} / its own"
        else:
            label = f"{quantity} / the best method's"
        axes.set_xlabel(textwrap.fill(label, LETTERS_OF_A_LABEL))
        axes.set(ylabel="share of instances", xscale="log", ylim=(0, 1.03))
        plain_logarithmic(axes.xaxis)
    return with_legend(panels.figure, styles)


def _ratios_to_the_best(methods: dict[Any, pd.DataFrame], more_is_better: bool) -> pd.DataFrame:
    """Return a row for each instance and a column for each method. The best has the ratio 1."""
    values = pd.DataFrame(
        {method: per_instance(its_runs, "value") for method, its_runs in methods.items()}
    )
    if more_is_better:
        best = values.max(axis=1)
        ratios = values.rdiv(best, axis=0)
    else:
        best = values.min(axis=1)
        ratios = values.div(best, axis=0)
    return ratios.mask(values.eq(best, axis=0), 1.0)  # That holds where both are zero, too.


def _largest_factor_shown(ratios: pd.DataFrame) -> float:
    """One ratio in a hundred is left off the axis, so that a few outliers do not squash it."""
    values = ratios.to_numpy(float)
    finite = values[np.isfinite(values)]
    return max(float(np.quantile([1, *finite], 0.99)), 1.01)


def _counts_up_to(values: pd.Series, limits: np.ndarray) -> np.ndarray:
    return np.searchsorted(np.sort(values), limits, "right")


def solved_over_time(runs: pd.DataFrame) -> Figure | None:
    """Show what share of its runs each exact solver has closed within each time."""
    if not runs["closed"].any():
        return None
    times = np.geomspace(1e-5, max(2 * runs["seconds"].max(), 1e-3), CURVE_POINTS)
    styles = line_styles(runs["solver"].unique(), marker="")
    panels = Panels(runs, sharey=True)
    for axes, rows in panels:
        for solver, its_runs in rows.groupby("solver"):
            solved = _counts_up_to(its_runs.loc[its_runs["closed"], "seconds"], times)
            axes.step(times, solved / len(its_runs), where="post", **styles[solver])
        axes.set(xscale="log", xlabel="seconds", ylabel="share solved", ylim=(0, 1.03))
        plain_logarithmic(axes.xaxis)
    return with_legend(panels.figure, styles)
