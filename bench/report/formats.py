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


def best_cells(table: pd.DataFrame, within: list[str] | None) -> list[tuple[int, int]]:
    """The row and column of the mean that ranks first, in each group that has rivals."""
    if not within or table.empty:
        return []
    column = list(table).index("shared_mean" if "shared_mean" in table else "mean")
    best = table["rank"].eq(1).fillna(False) & (
        table.groupby(within)["rank"].transform("count") > 1
    )
    return [(row, column) for row, is_best in enumerate(best) if is_best]
