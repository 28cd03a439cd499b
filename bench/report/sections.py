"""Which figures and tables a report has."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from chorebench.bench.campaign.parameters import parameter_columns
from chorebench.bench.campaign.tables import measure_columns
from chorebench.bench.report import figures, statistics
from chorebench.bench.report.labels import Labels
from chorebench.bench.report.results import items_word, with_methods, with_settings
from chorebench.bench.report.statistics import spread
from chorebench.solvers.registry import SOLVERS


class Section(NamedTuple):
    name: str
    title: str
    figure: Figure | None = None
    table: pd.DataFrame | None = None
    best_within: list[str] | None = None  # the first rank of each such group is bold

    @property
    def has_table(self) -> bool:
        return self.table is not None and not self.table.empty


def sections(
    gaps: pd.DataFrame, optima: pd.DataFrame, labels: Labels, baseline: str | None
) -> Iterator[Section]:
    gaps, optima = with_settings(gaps), with_settings(optima)
    drawn = labels.for_figures(gaps)
    ranking = statistics.ranked(gaps, ["fairness"])
    yield Section(
        "gaps", "Ranking by mean gap", figures.gap_distribution(drawn), ranking, ["fairness"]
    )
    on_all = statistics.against_best_known(gaps)
    yield Section("best-known", "Against the best known", None, on_all, ["fairness"])
    yield Section(
        "paired", "Against the baseline", table=statistics.against_baseline(gaps, baseline)
    )
    if gaps["family"].nunique() > 1:
        keys = ["fairness", "family"]
        table = statistics.ranked(gaps, keys)
        yield Section("gap-families", "Gaps by family", figures.gap_by_family(drawn), table, keys)
    yield from _curves(gaps, labels)
    yield Section("time-size", "Running time against size", figures.time_against_size(drawn))
    yield Section("gap-time", "Gap against time", figures.gap_against_time(drawn))
    yield Section("profile", "Performance profile", figures.performance_profile(drawn))
    yield Section("measures", "Measures", table=_measures(gaps))
    yield Section("guarantees", "Guarantees", table=statistics.guarantees(gaps))
    figure = figures.cost_of_fairness(labels.for_figures(optima))
    yield Section("cost-of-fairness", "Cost and price of fairness", figure, _prices(optima))
    runs = statistics.exact_runs(gaps, optima, {n for n, s in SOLVERS.items() if s.exact})
    yield Section("solved", "Exact solvers", figures.solved_over_time(runs))
    yield Section("worst", "Worst instances", table=statistics.worst(gaps))
    yield Section("failures", "Failures and time-outs", table=statistics.failures(gaps, optima))


def _curves(gaps: pd.DataFrame, labels: Labels) -> Iterator[Section]:
    axes = {"agents": "agents", "items": items_word(gaps), "epsilon": "epsilon"}
    axes |= {name: name for name in parameter_columns(gaps) if name != "algorithm.epsilon"}
    for column, name in axes.items():
        if gaps[column].nunique() > 1:
            drawn = labels.for_figures(with_methods(gaps, without=column))
            figure = figures.gap_against(drawn, column, name.partition(".")[2] or name)
            yield Section("gap-" + re.sub(r"\W", "-", name), f"Gap against {name}", figure)


def _measures(gaps: pd.DataFrame) -> pd.DataFrame | None:
    tables = [
        spread(
            gaps.assign(measure=name, value=gaps[name]), ["fairness", "measure", "method"], "value"
        )
        for name in measure_columns(gaps.drop(columns=["method", "sign", "total", "total_exact"]))
    ]
    return pd.concat(tables) if tables else None


def _prices(optima: pd.DataFrame) -> pd.DataFrame:
    """The additive cost, and beside it the ratio to the unconstrained optimum."""
    keys = ["fairness", "family"]
    table = spread(optima, keys, "cost_of_fairness")
    if "price_of_fairness" not in optima:  # a folder of the first release
        ratios = (optima["optimum"] / optima["unconstrained"]).mask(optima["optimum"] == 0, 1.0)
        optima = optima.assign(price_of_fairness=ratios)
    prices = optima.groupby(keys)["price_of_fairness"]
    with np.errstate(invalid="ignore"):
        return table.join(prices.agg(mean_ratio="mean", max_ratio="max"), on=keys)
