"""A row or a column of totals is no agent and no chore."""

import math
import re
from collections.abc import Sequence
from typing import Any

from chorebench.bench.files.notices import leave_out
from chorebench.models.errors import InputError, warn
from chorebench.models.numbers import as_ratio

_TOTAL = r"totals?|sums?|summe|gesamt|somme|totale|totaal|suma|mean|average|avg"
_MEASURE = (
    r"(grand|row|column|col|sub|weekly|daily|monthly|overall|of|in|per|week|month|day|person|agent|"
    r"chores?|all|costs?|time|minutes|mins?|hours|hrs?|h|points|score|effort|load|zeit|minuten)"
)
_LABEL = re.compile(
    rf"(({_MEASURE}[ _-]?){{0,2}}({_TOTAL})([ _]?{_MEASURE}){{0,3}}|"
    r"(all|Σ)([ _]costs?)?)( ?\(.*\))?:?",
    re.IGNORECASE,
)
_HINT = re.compile(rf"(\b|_)({_TOTAL}|overall)(\b|_)", re.IGNORECASE)
ROUNDED, NEARLY = 0.01, 0.1  # how far a total may be off: to be dropped, and to be suspected


def may_name_totals(label: str) -> bool:
    return bool(_LABEL.fullmatch(label) or _HINT.search(label))


def totals_among(
    lines: Sequence[Sequence[Any]],
    labels: Sequence[str] | None,
    choice: str | None,
    name: str,
    what: str,
) -> list[int]:
    """The positions of the lines to drop. ``what`` says whether they are rows or columns."""
    if choice == "keep" or len(lines) < 2:
        return []
    hinted = [k for k, label in enumerate(labels or ()) if may_name_totals(label)]
    plain = [line for k, line in enumerate(lines) if k not in hinted]
    # "Total for Ada" is a total and "total clean-out" a chore: only the numbers can tell.
    found = [
        k
        for k in hinted
        if labels and (_LABEL.fullmatch(labels[k]) or _nearly_adds_up(plain, lines[k], labels[k]))
    ]
    others = [line for k, line in enumerate(lines) if k not in found]
    for k in found if labels and choice is None else ():
        assert labels is not None
        if not any(_adds_up(others, lines[k], divisor) for divisor in (1, len(others))):
            raise InputError(
                f"{what} {labels[k]!r} is named like totals, but the numbers do not add up to it; "
                "give --totals drop or --totals keep"
            )
    for k in found if labels else ():
        assert labels is not None
        leave_out(name, f"{what} {labels[k]!r}", "holds totals")
    if found or len(lines) < 3:
        return found
    for k in (len(lines) - 1, 0):
        if _adds_up([*lines[:k], *lines[k + 1 :]], lines[k], 1, rounded=False):
            if choice == "drop" or (labels and not labels[k]):
                leave_out(name, f"{what} {k + 1} of the costs", "holds totals")
                return [k]
            warn(
                f"{name}: {what} {k + 1} of the costs is the sum of the others, and is kept; "
                "give --totals drop or --totals keep"
            )
            break
    return []


def _nearly_adds_up(parts: Sequence[Sequence[Any]], total: Sequence[Any], label: str) -> bool:
    """As a total does that was not brought up to date."""
    divisor = len(parts) if re.search("mean|average|avg", label, re.IGNORECASE) else 1
    try:
        sums = [
            math.fsum(_float(part[k]) for part in parts if part[k] != "") for k in range(len(total))
        ]
        near = [
            math.isclose(exact / divisor, _float(cell), rel_tol=NEARLY)
            for exact, cell in zip(sums, total)
            if cell != ""
        ]
    except (InputError, ArithmeticError):
        return False
    return len(parts) > 1 and len(near) > 1 and all(near)


def _adds_up(
    parts: Sequence[Sequence[Any]], total: Sequence[Any], divisor: int, rounded: bool = True
) -> bool:
    """Shown values may be rounded, so a labelled total gets one percent of room."""
    try:
        for k, cell in enumerate(total):
            if cell == "" and rounded:
                continue
            exact = math.fsum(_float(part[k]) for part in parts if part[k] != "") / divisor
            if not math.isclose(exact, _float(cell), rel_tol=ROUNDED if rounded else 1e-9):
                return False
    except (InputError, ArithmeticError):
        return False
    return rounded or (len(total) > 1 and any(map(_float, total)))


def _float(cell: Any) -> float:
    top, bottom = as_ratio(cell)
    return top / bottom
