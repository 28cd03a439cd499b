"""Forbidden pairs in files: ``x``, or ``x:5`` with its cost, or a word that stands for either."""

import re
from typing import Any

from chorebench.models.numbers import exact_text

_CROSS = re.compile(r"[xX](?::(.+))?")


def crossed_cost(cell: Any) -> str | None:
    """Return the cost for ``x:5``, an empty text for ``x``, and None for any other cell."""
    if type(cell) is not str:
        return None
    match = _CROSS.fullmatch(cell)
    if match is None:
        return None
    return match[1] or ""


def is_cross(cell: Any) -> bool:
    return crossed_cost(cell) is not None


def cross_at(cost: Any) -> str:
    if isinstance(cost, str | float):
        return f"x:{cost}"
    return f"x:{exact_text(cost)}"


def take_crosses(rows: list[list[Any]]) -> dict[tuple[int, int], bool]:
    """Put in place of each cross the cost that it states, or zero.

    The result says for the row and column of each cross whether it stated a cost.
    """
    crosses = {}
    for row, cells in enumerate(rows):
        texts = "".join(cell for cell in cells if type(cell) is str)
        if "x" not in texts.lower():
            continue
        rows[row] = list(cells)  # PrefLib's equal voters share one list.
        for column, cell in enumerate(cells):
            cost = crossed_cost(cell)
            if cost is not None:
                crosses[row, column] = bool(cost)
                rows[row][column] = cost or 0
    return crosses


def crossed(cost: Any, is_stated: bool) -> str:
    """Undo `take_crosses` for one cell, whose cost may have been converted in between."""
    return cross_at(cost) if is_stated else "x"
