"""Which figures and tables a report has."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from chorebench.bench.campaign.parameters import parameter_columns
from chorebench.bench.report import figures, statistics
from chorebench.bench.report.labels import Labels
from chorebench.bench.report.results import items_word, with_methods, with_settings
from chorebench.solvers.front.registry import SOLVERS


class Section(NamedTuple):
    name: str
    title: str
    figure: Figure | None = None
    table: pd.DataFrame | None = None
    best_within: list[str] | None = None  # In each group by these columns, the best mean is bold.

    @property
    def has_table(self) -> bool:
        return self.table is not None and not self.table.empty


def sections(
    gaps: pd.DataFrame, optima: pd.DataFrame, labels: Labels, baseline: str | None
) -> Iterator[Section]:
    gaps = with_settings(gaps)
    optima = with_settings(optima)
    drawn = labels.for_figures(gaps)
    yield Section(
        "gaps",
        "Ranking by mean gap",
        figure=figures.gap_distribution(drawn),
        table=statistics.ranked(gaps, ["fairness"]),
        best_within=["fairness"],
    )
    yield Section(
        "best-known",
        "Against the best known",
        table=statistics.against_best_known(gaps),
        best_within=["fairness"],
    )
    yield Section(
        "paired", "Against the baseline", table=statistics.against_baseline(gaps, baseline)
    )
    if gaps["family"].nunique() > 1:
        yield Section(
            "gap-families",
            "Gaps by family",
            figure=figures.gap_by_family(drawn),
            table=statistics.ranked(gaps, ["fairness", "family"]),
            best_within=["fairness", "family"],
        )
    yield from _curves(gaps, labels)
    yield Section("time-size", "Running time against size", figures.time_against_size(drawn))
    yield Section("gap-time", "Gap against time", figures.gap_against_time(drawn))
    yield Section("profile", "Performance profile", figures.performance_profile(drawn))
    yield Section("measures", "Measures", table=statistics.measures(gaps))
    yield Section("guarantees", "Guarantees", table=statistics.guarantees(gaps))
    yield Section(
        "cost-of-fairness",
        "Cost and price of fairness",
        figure=figures.cost_of_fairness(labels.for_figures(optima)),
        table=statistics.prices_of_fairness(optima),
    )
    exact_solvers = {name for name, solver in SOLVERS.items() if solver.exact}
    exact_runs = statistics.exact_runs(gaps, optima, exact_solvers)
    yield Section("solved", "Exact solvers", figures.solved_over_time(exact_runs))
    yield Section("worst", "Worst instances", table=statistics.worst(gaps))
    yield Section("failures", "Failures and time-outs", table=statistics.failures(gaps, optima))


def _curves(gaps: pd.DataFrame, labels: Labels) -> Iterator[Section]:
    """Yield a figure of the gap against each size or parameter that varies."""
    titles = {"agents": "agents", "items": items_word(gaps), "epsilon": "epsilon"}
    for column in parameter_columns(gaps):
        if column != "algorithm.epsilon":
            titles[column] = column
    for column, title in titles.items():
        if gaps[column].nunique() < 2:
            continue
        drawn = labels.for_figures(with_methods(gaps, without=column))
        axis_label = title.partition(".")[2] or title
        name = "gap-" + re.sub(r"\W", "-", title)
        yield Section(name, f"Gap against {title}", figures.gap_against(drawn, column, axis_label))
