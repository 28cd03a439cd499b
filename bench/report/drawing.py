"""What the figures share: style, panels, legends and files."""

import math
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

from chorebench.bench.report.labels import as_text, fairness_title
from chorebench.bench.report.statistics import per_instance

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

BLUE = "#0072b2"
VERMILION = "#d55e00"
SKY_BLUE = "#56b4e9"
COLOURS = (BLUE, VERMILION, "#009e73", "#cc79a7", "#e69f00", SKY_BLUE, "#555555")
MARKERS = ("o", "s", "^", "D", "v")
DASHES = ("-", "--", "-.", ":")

# These lengths are in inches.
PANEL_WIDTH = 2.2
PANEL_HEIGHT = 2.2
LEGEND_ROW_HEIGHT = 0.15
LEGEND_HANDLE_WIDTH = 0.55
TEXT_LINE_HEIGHT = 0.13
LETTER_WIDTH = 0.056

# The name of a row, and a name in a legend, may take these shares of a figure's width.
ROW_NAME_SHARE = 0.42
LEGEND_NAME_SHARE = 0.8
TITLE_SHARE = 0.65  # The titles of a row of panels, whose letters are larger, may take this much.
MAX_PANELS_ACROSS = 3

LineStyle = dict[str, Any]


def width() -> float:
    return float(matplotlib.rcParams["figure.figsize"][0])


def save(figure: Figure, stem: Path) -> None:
    """Save the figure as PNG and PDF.

    It is laid out only once. While it has a layout engine, each file costs a further drawing.
    """
    engine = figure.get_layout_engine()
    if engine:
        engine.execute(figure)
        figure.set_layout_engine(None)
    figure.savefig(stem.with_suffix(".png"), dpi="figure")
    figure.savefig(stem.with_suffix(".pdf"), metadata={"CreationDate": None})


class Panels:
    """A figure with a panel for each criterion. It yields each panel's axes with its rows."""

    def __init__(
        self, rows: pd.DataFrame, height: float = PANEL_HEIGHT, sharey: bool = False
    ) -> None:
        groups = list(rows.groupby("fairness", sort=False))
        room_for = max(int(width() / PANEL_WIDTH), 1)
        across = min(room_for, MAX_PANELS_ACROSS, len(groups))
        down = math.ceil(len(groups) / across)
        self.figure = Figure((width(), height * down), layout="constrained")
        grid = self.figure.subplots(down, across, squeeze=False, sharey=sharey).ravel()
        for unused in grid[len(groups) :]:
            unused.remove()
        self._panels = []
        for axes, (fairness, own_rows) in zip(grid, groups):
            title = as_text(fairness_title(str(fairness)))
            axes.set_title(_wrapped(title, TITLE_SHARE / across))
            self._panels.append((axes, own_rows))

    def __iter__(self) -> Iterator[tuple[Any, Any]]:
        return iter(self._panels)


def draw_ranges(axes: Axes, samples: dict[str, pd.DataFrame], column: str) -> None:
    """Draw a row for each sample: the range of its runs, and its instances' quartiles and mean."""
    places = np.arange(len(samples))
    lowest = np.array([sample[column].min() for sample in samples.values()], float)
    highest = np.array([sample[column].max() for sample in samples.values()], float)
    by_instance = [per_instance(sample, column) for sample in samples.values()]
    with np.errstate(invalid="ignore"):  # A quartile beside an infinite value is not drawn.
        first_quartiles = [values.quantile(0.25) for values in by_instance]
        third_quartiles = [values.quantile(0.75) for values in by_instance]
    means = [values.mean() for values in by_instance]
    axes.hlines(places, lowest, highest, BLUE, linewidth=0.8, label="range")
    axes.hlines(places, first_quartiles, third_quartiles, SKY_BLUE, linewidth=6, label="quartiles")
    axes.plot(means, places, "ko", markersize=3, label="mean")
    for place in places[np.isinf(highest)]:
        axes.text(1, place, "up to infinity", transform=axes.get_yaxis_transform(), ha="right")
    name_rows(axes, samples)


def name_rows(axes: Axes, names: Collection[str]) -> None:
    axes.set_yticks(range(len(names)), [_wrapped(name, ROW_NAME_SHARE) for name in names])
    axes.set_ylim(len(names) - 0.5, -0.5)  # The first row is at the top.


def height_of_rows(names: Collection[str]) -> float:
    """Return the inches that these rows need, so that the name with the most lines has room."""
    lines = max(_wrapped(name, ROW_NAME_SHARE).count("\n") + 1 for name in names)
    return len(names) * (0.07 + TEXT_LINE_HEIGHT * lines)


def _wrapped(name: str, share: float) -> str:
    """Break a name into lines that take this share of the figure's width."""
    has_mathematics = name.count("$") > name.count(r"\$")
    if has_mathematics:  # A formula cannot be broken.
        return name
    letters = int(share * width() / LETTER_WIDTH)
    text = name.replace(r"\$", "$")
    lines = textwrap.wrap(text, letters, break_on_hyphens=False, max_lines=6, placeholder="...")
    return "\n".join(lines).replace("$", r"\$")


def line_styles(names: Iterable[str], **overrides: Any) -> dict[str, LineStyle]:
    """Seven colours, five markers and four dashes give 140 different lines."""
    styles = {}
    for name, colour, marker, dash in zip(names, cycle(COLOURS), cycle(MARKERS), cycle(DASHES)):
        styles[name] = {"color": colour, "marker": marker, "ls": dash, "ms": 3, "lw": 1} | overrides
    return styles


def with_legend(figure: Figure, styles: dict[str, LineStyle]) -> Figure:
    """Put a legend below the panels, and let the figure grow by as much as the legend needs."""
    names = [_wrapped(name, LEGEND_NAME_SHARE) for name in styles]
    most_letters = max(len(line) for name in names for line in name.split("\n"))
    most_lines = max(name.count("\n") + 1 for name in names)
    across = max(int(width() / (LEGEND_HANDLE_WIDTH + LETTER_WIDTH * most_letters)), 1)
    rows = math.ceil(len(names) / across) * most_lines
    figure.set_figheight(figure.get_figheight() + 0.1 + LEGEND_ROW_HEIGHT * rows)
    handles = [Line2D([], [], **style) for style in styles.values()]
    figure.legend(handles, names, loc="outside lower center", ncols=across)
    return figure


def plain_logarithmic(axis: Any) -> None:
    """Give a logarithmic axis a few ticks, in plain decimals."""
    axis.set_major_formatter("{x:g}")
    axis.get_major_locator().set_params(numticks=4)
    low, high = axis.get_view_interval()
    if high < 5 * low:  # There may be no round number to label.
        axis.set_major_locator(MaxNLocator(4))
    elif high < 10 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    elif high < 100 * low:
        axis.set_major_locator(LogLocator(subs=(1, 3)))
    axis.set_minor_locator(NullLocator())


def scale_to_fit(axes: Axes, places: np.ndarray) -> None:
    """Make the x axis logarithmic if that spreads these values much more evenly."""
    values = np.unique(places)
    positive = values[values > 0]
    if values[0] < 0 or len(values) < 3 or positive[-1] < 30 * positive[0]:
        return
    # A zero is put a decade below the least positive value.
    logarithms = np.log10(np.where(values > 0, values, positive[0] / 10))
    if _evenness(logarithms) <= _evenness(values):
        return
    if values[0] > 0:
        axes.set_xscale("log")
        plain_logarithmic(axes.xaxis)
    else:
        axes.set_xscale("symlog", linthresh=10 ** np.floor(logarithms[1]), linscale=1)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.get_major_locator().set_params(numticks=5)  # type: ignore[call-arg]
        axes.set_xlim(-positive[0] / 5, 1.5 * positive[-1])


def _evenness(places: np.ndarray) -> float:
    """The median step between these sorted places, as a share of their whole range."""
    return float(np.median(np.diff(places)) / np.ptp(places))
