"""Tables as text."""

from typing import Any

import pandas as pd


def cell(value: Any) -> str:
    if pd.isna(value):
        return ""
    if not isinstance(value, float):
        return str(value)
    return f"{value:.1e}" if 0 < abs(value) < 0.00005 else f"{value:.4f}"


def cells(table: pd.DataFrame) -> list[list[str]]:
    """The header, then the rows."""
    header = [str(name).replace("_", " ") for name in table.columns]
    return [header, *([cell(value) for value in row] for row in table.itertuples(index=False))]


def alignment(table: pd.DataFrame) -> str:
    return "".join("r" if pd.api.types.is_numeric_dtype(kind) else "l" for kind in table.dtypes)


def best_rows(table: pd.DataFrame, within: list[str] | None) -> list[int]:
    """The positions of the least mean in each group that has rivals."""
    if not within:
        return []
    means = table.groupby(within)["mean"]
    best = (table["mean"] == means.transform("min")) & (means.transform("size") > 1)
    return [position for position, is_best in enumerate(best) if is_best]
