"""What figures and LaTeX tables call things. Only a label may hold LaTeX; names are text."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd
from matplotlib.mathtext import MathTextParser

from chorebench.bench.files.escapes import printable
from chorebench.bench.report.results import criterion_in
from chorebench.models.criteria import title_of
from chorebench.models.errors import warn


def fairness_title(fairness: str) -> str:
    """Turn ``ef1, goods`` into ``EF1, goods``."""
    criterion = criterion_in(fairness)
    return title_of(criterion) + fairness.removeprefix(criterion)


def as_text(name: str) -> str:
    """Prepare a name for matplotlib, which reads mathematics between dollar signs."""
    return printable(name).replace("$", r"\$")


def _drawable(label: str) -> str:
    label = printable(label)
    try:
        MathTextParser("path").parse(label)
    except ValueError:
        warn(f"figures show the label {label} as it is typed; matplotlib cannot set it")
        return as_text(label)
    return label


@dataclass(frozen=True)
class Labels:
    given: dict[str, str]  # A key is the name of an algorithm, or of one of its methods.

    def of(
        self, method: str, set_text: Callable[[str], str], set_label: Callable[[str], str]
    ) -> str:
        """Give the method's label, or its algorithm's with the method's values, or else its name.

        The two functions prepare plain text and a label for the place where they will be shown.
        """
        fitting = [name for name in self.given if method == name or method.startswith(name + " (")]
        if not fitting:
            return set_text(method)
        name = max(fitting, key=len)
        values = method.removeprefix(name).removeprefix(" ")
        return f"{set_label(self.given[name])} {set_text(values)}".rstrip()

    def for_figures(self, rows: pd.DataFrame) -> pd.DataFrame:
        rows = rows.assign(family=rows["family"].map(as_text))
        if "method" not in rows:
            return rows
        shown: dict[str, str] = {}
        for method in rows["method"].unique():
            name = self.of(method, as_text, _drawable)
            if name in shown.values():  # Two methods with one label would be pooled.
                name = as_text(method)
            shown[method] = name
        return rows.assign(method=rows["method"].map(shown))
