"""What the figures share: style, panels, legends and files."""

import textwrap
from collections.abc import Collection, Iterable, Iterator
from itertools import cycle
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from chorebench.bench.report.labels import as_text
from chorebench.bench.report.statistics import per_instance
from chorebench.models.criteria import title_of

STYLE: Any = {
    "font.size": 8,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.fontsize": 7,
    "pdf.fonttype": 42,
    "text.parse_math": True,
    "figure.figsize": (7, 3),
    "text.usetex": False,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "figure.dpi": 170,
}
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
PANEL_WIDTH, LEGEND_ROW, TEXT_LINE, LETTER = 2.2, 0.15, 0.13, 0.056  # in inches
NAME_SHARE = 0.42  # of a figure's width, for the names of its rows


def width() -> float:
    return float(matplotlib.rcParams["figure.figsize"][0])


def save(figure: Figure, stem: Path) -> None:
    """It is laid out once. While it has an engine, each file would cost a further drawing."""
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine(None)
    figure.savefig(stem.with_suffix(".png"), dpi="figure")
    figure.savefig(stem.with_suffix(".pdf"), metadata={"CreationDate": None})


def panels(rows: pd.DataFrame, height: float, **shared: Any) -> Iterator[tuple[Any, Any]]:
    """A panel for each criterion, with its rows."""
    groups = list(rows.groupby("fairness", sort=False))
    across = min(max(int(width() / PANEL_WIDTH), 1), 3, len(groups))
    down = -(-len(groups) // across)
    figure = Figure((width(), height * down), layout="constrained")
    grid = figure.subplots(down, across, squeeze=False, **shared).ravel()
    for unused in grid[len(groups) :]:
        unused.remove()
    for axes, (fairness, group) in zip(grid, groups):
        axes.set_title(fairness_title(fairness))
        yield axes, group


def fairness_title(name: object) -> str:
    return as_text(title_of(str(name)))


def ranges(axes: Axes, samples: dict[str, pd.DataFrame], column: str) -> None:
    """A row for each sample: the range of its runs, and its instances' quartiles and mean."""
    rows, means = np.arange(len(samples)), [per_instance(v, column) for v in samples.values()]
    low, high = np.array([(v[column].min(), v[column].max()) for v in samples.values()], float).T
    first, third = np.array([v.quantile([0.25, 0.75]) for v in means]).T
    axes.hlines(rows, low, high, COLOURS[0], linewidth=0.8, label="range")
    axes.hlines(rows, first, third, COLOURS[5], linewidth=6, label="quartiles")
    axes.plot([v.mean() for v in means], rows, "ko", markersize=3, label="mean")
    name_rows(axes, samples)


def name_rows(axes: Axes, names: Collection[str]) -> None:
    axes.set_yticks(range(len(names)), [_wrapped(name, NAME_SHARE) for name in names])
    axes.set_ylim(len(names) - 0.5, -0.5)


def height_of_rows(names: Collection[str]) -> float:
    """In inches, so that the name with the most lines has room."""
    lines = max(_wrapped(name, NAME_SHARE).count("\n") + 1 for name in names)
    return len(names) * (0.07 + TEXT_LINE * lines)


def _wrapped(name: str, share: float) -> str:
    """In lines that take this share of the figure's width. Mathematics cannot be broken."""
    if name.count("$") > name.count(r"\$"):
        return name
    letters, text = int(share * width() / LETTER), name.replace(r"\$", "$")
    lines = textwrap.wrap(text, letters, break_on_hyphens=False, max_lines=6, placeholder="...")
    return "\n".join(lines).replace("$", r"\$")


def styles(names: Iterable[str], **overrides: Any) -> dict[str, dict[str, Any]]:
    """Seven colours, five markers and four dashes give 140 different lines."""
    kinds = zip(cycle(COLOURS), cycle("os^Dv"), cycle(("-", "--", "-.", ":")))
    return {
        name: {"color": colour, "marker": marker, "ls": dash, "ms": 3, "lw": 1} | overrides
        for name, (colour, marker, dash) in zip(names, kinds)
    }


def with_legend(figure: Any, lines: dict[str, dict[str, Any]]) -> Figure:
    """Below the panels, in a figure that grows by as much as the legend needs."""
    names = [_wrapped(name, 0.8) for name in lines]
    parts = [name.split("\n") for name in names]
    across = max(int(width() / (0.55 + LETTER * max(len(p) for own in parts for p in own))), 1)
    down = -(-len(names) // across) * max(map(len, parts))
    figure.set_figheight(figure.get_figheight() + 0.1 + LEGEND_ROW * down)
    handles = [Line2D([], [], **style) for style in lines.values()]
    figure.legend(handles, names, loc="outside lower center", ncols=across)
    return figure


def plain_logarithmic(axis: Any) -> None:
    axis.set_major_formatter("{x:g}")
    axis.get_major_locator().set_params(numticks=4)
    low, high = axis.get_view_interval()
    if high < 10 * low:  # there may be no power of ten to label
        axis.set_major_locator(MaxNLocator(4))
    elif high < 100 * low:
        axis.set_major_locator(LogLocator(subs=(1, 3)))
    axis.set_minor_locator(NullLocator())


def scale_to_fit(axes: Axes, places: np.ndarray) -> None:
    """Make the x axis logarithmic if that spreads these values much more evenly."""
    values = np.unique(places)
    positive = values[values > 0]
    if values[0] < 0 or len(values) < 3 or positive[-1] < 30 * positive[0]:
        return
    logs = np.log10(np.where(values > 0, values, positive[0] / 10))
    if np.median(np.diff(logs)) / np.ptp(logs) <= np.median(np.diff(values)) / np.ptp(values):
        return
    if values[0] > 0:
        axes.set_xscale("log")
        plain_logarithmic(axes.xaxis)
    else:
        axes.set_xscale("symlog", linthresh=10 ** np.floor(logs[1]), linscale=1)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.get_major_locator().set_params(numticks=5)  # type: ignore[call-arg]
        axes.set_xlim(-positive[0] / 5, 1.5 * positive[-1])
