"""Forbidden pairs in files: ``x``, or ``x:5`` with its cost, or a word that stands for either."""

import re
from typing import Any

from chorebench.models.errors import warn
from chorebench.models.numbers import exact_text

_CROSS = re.compile(r"[xX](?::(.+))?")
SHOWN = 3  # agents in a notice


def crossed_cost(cell: Any) -> str | None:
    """Empty for ``x``, the cost for ``x:5``, and None for any other cell."""
    found = _CROSS.fullmatch(cell) if type(cell) is str else None
    return found and (found[1] or "")


def cross_at(cost: Any) -> str:
    return f"x:{cost if isinstance(cost, str | float) else exact_text(cost)}"


def explain_crosses(name: str, largest: dict[str, Any]) -> None:
    """``largest`` has the cost that each agent's bare crosses were given."""
    costs = [f"{agent}: {_short(cost)}" for agent, cost in list(largest.items())[:SHOWN]]
    warn(
        f"{name}: each x counts in its agent's total as her largest cost "
        f"({', '.join(costs)}{', ...' * (len(largest) > SHOWN)}), so her other chores weigh less; "
        "write its true cost as in x:5, or x:0 to keep it out of her total"
    )


def _short(cost: Any) -> str:
    return f"{float(cost):g}" if cost < 10**300 else "over 1e300"
