"""Shares and counts as people type them: ``0.5 FTE``, ``50%``, ``2 shifts``, ``no limit``."""

import re
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from chorebench.bench.files.cells import MISSING, is_number, plain_numbers
from chorebench.bench.files.durations import duration
from chorebench.bench.files.grid import Grid
from chorebench.bench.files.vocabulary import CHORE_HINTS, NO_LIMIT_WORDS
from chorebench.models.errors import InputError, located, quoted, warn
from chorebench.models.numbers import as_fraction
from chorebench.models.rules import Names, Typed, changed_rules

_WITH_UNIT = re.compile(r"(.*[\d%])\s*([^\W\d]+)")
_SHARE_WORDS = {"fulltime": "1", "full": "1", "halftime": "1/2", "half": "1/2"}
LIKE_PERCENT = 10  # a share from here on is on another scale than one of 1
FAR_APART = 20  # times; shares that differ more are more likely on two scales


def rule_values(
    grid: Grid,
    cells: Sequence[tuple[int, int]],
    rule: str,
    name: str,
    decimal: str | None,
    usual_mark: str | None,
    trusted: bool = False,
) -> list[Typed]:
    """One for each of the cells, which are given by row and column."""
    places, typed = [grid.place(*at) for at in cells], [grid.rows[r][k] for r, k in cells]
    bare = [[_bare(cell, rule)] for cell in typed]
    plain_numbers(bare, decimal, usual_mark, lambda k, _: places[k])
    values = [Typed(value, _shown(cell, value, rule)) for (value,), cell in zip(bare, typed)]
    for place, value in zip(places, values):
        with located(place):
            changed_rules({}, Names([""], [""]), {rule: [value]})
    if rule == "shares" and not trusted:
        _doubt_scales(values, places, name)
    return values


def _bare(cell: Any, rule: str) -> Any:
    """The number in a cell, or None for the usual value."""
    if cell in MISSING or (rule != "shares" and NO_LIMIT_WORDS.fullmatch(str(cell))):
        return None
    if is_number(cell):
        return cell
    parts = _WITH_UNIT.fullmatch(cell)
    if rule != "shares":
        return parts[1] if parts and CHORE_HINTS.fullmatch(parts[2]) else cell
    if parts and parts[2].upper() == "FTE":
        return parts[1]
    return duration(cell) or _SHARE_WORDS.get(re.sub("[ -]", "", cell.lower()), cell)


def _shown(cell: Any, value: Any, rule: str) -> str:
    """As it was typed, and what a word for nothing was taken for."""
    if value is None and str(cell).lower() not in ("", "no limit"):
        return f"{cell} ({'1' if rule == 'shares' else 'no limit'})"
    return str(cell)


def _doubt_scales(shares: list[Typed], places: list[str], name: str) -> None:
    """An empty cell is 1 and 50% is a half, which is wrong beside 50 or 100."""
    sizes = [Fraction(1) if v is None else as_fraction(v, "a share") for v, _ in shares]
    timed = [duration(share.text) is not None for share in shares]
    if any(timed) and not all(timed):
        odd = timed.index(False)
        raise InputError(
            f"{places[odd]}: the share {quoted(shares[odd].text)} is no time, but "
            f"{quoted(shares[timed.index(True)].text)} is; write all shares in one way"
        )
    of_one = [k for k, (value, text) in enumerate(shares) if value is None or _is_of_one(text)]
    top = max(set(range(len(shares))).difference(of_one), key=sizes.__getitem__, default=None)
    if of_one and top is not None and sizes[top] > 1:
        odd = of_one[0]
        read_as = f"{quoted(shares[odd].text)} is" if shares[odd].text else "an empty share is"
        doubt = (
            f"{places[odd]}: {read_as} read as {float(sizes[odd]):g}, "
            f"beside {quoted(shares[top].text)} at {places[top]}; write all shares in one way"
        )
        if sizes[top] >= LIKE_PERCENT:
            raise InputError(doubt)
        warn(f"{name}: {doubt}")
    elif sizes and max(sizes) > FAR_APART * min(sizes):
        low, high = (quoted(shares[sizes.index(end(sizes))].text) for end in (min, max))
        warn(f"{name}: the shares {low} and {high} are far apart; are they on one scale?")


def _is_of_one(text: str) -> bool:
    """Whether it says that a full share is 1."""
    return "%" in text or (text[-1:].isalpha() and duration(text) is None)
