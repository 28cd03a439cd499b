"""What figures and LaTeX tables call an algorithm. Only a label may hold LaTeX; names are text."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd
from matplotlib.mathtext import MathTextParser

from chorebench.models.errors import warn


def as_text(name: str) -> str:
    """For matplotlib, which reads mathematics between dollar signs."""
    return name.replace("$", r"\$")


def _drawable(label: str) -> str:
    try:
        MathTextParser("path").parse(label)
    except ValueError:
        warn(f"figures show the label {label} as it is typed; matplotlib cannot set it")
        return as_text(label)
    return label


@dataclass(frozen=True)
class Labels:
    given: dict[str, str]  # by algorithm, or by method

    def of(self, method: str, text: Callable[[str], str], label: Callable[[str], str] = str) -> str:
        """An algorithm's label is followed by the method's values in brackets."""
        fitting = (name for name in self.given if method == name or method.startswith(name + " ("))
        if (name := max(fitting, key=len, default=None)) is None:
            return text(method)
        values = text(method[len(name) + 1 :])
        return f"{label(self.given[name])} {values}".rstrip()

    def for_figures(self, rows: pd.DataFrame) -> pd.DataFrame:
        rows = rows.assign(family=rows["family"].map(as_text))
        if "method" not in rows:
            return rows
        shown: dict[str, str] = {}
        for method in rows["method"].unique():
            name = self.of(method, as_text, _drawable)
            shown[method] = as_text(method) if name in shown.values() else name  # never pool two
        return rows.assign(method=rows["method"].map(shown))
