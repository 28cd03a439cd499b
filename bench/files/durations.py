"""Durations as people type them, in exact minutes. Libraries for this work in floats."""

import re
import unicodedata
from fractions import Fraction
from functools import lru_cache

_UNITS = {
    "d|days?": Fraction(1440),
    "h|hrs?|hours?|std|stunden?|heures?|horas?": Fraction(60),
    "m|mn|mins?|minutes?|minuten|minutos?": Fraction(1),
    "s|secs?|seconds?|sek": Fraction(1, 60),
}
# A comma before three digits may group thousands, so that is no duration.
_AMOUNT = r"\d{1,18}(?:\.\d{1,18}|,(?!\d{3}\b)\d{1,18}|/[1-9]\d{0,3})?|\.\d{1,18}"
_PARTS = re.compile(
    "(?:PT)?"
    + "".join(rf"(?:({_AMOUNT}) ?(?:{unit})\.?,? ?(?:and )?)?" for unit in _UNITS)
    + r"([0-5]?\d)?",
    re.IGNORECASE | re.ASCII,
)
_CLOCK = re.compile(
    r"(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:\.\d{1,9})?))?(?: ?(h|hrs?|min))?", re.ASCII
)


_QUARTERS = re.compile("(?:(?<=\\d) )?([\xbc\xbd\xbe])")


class Minutes(Fraction):
    """A cost that had a unit of time."""


def _as_decimal(quarters: re.Match[str]) -> str:
    return str(unicodedata.numeric(quarters[1]))[1:]


def minutes_in(unit: str) -> Fraction | None:
    name = unit.strip("()[]. ").removeprefix("in ")
    return next((size for names, size in _UNITS.items() if re.fullmatch(names, name, re.I)), None)


@lru_cache(1 << 16)
def duration(text: str) -> Minutes | None:
    """``1:20`` is hours and minutes, as in a spreadsheet; so is ``1 h 20``."""
    if clock := _CLOCK.fullmatch(text):
        total = 60 * int(clock[1]) + int(clock[2]) + Fraction(clock[3] or 0) / 60
        return Minutes(total / 60 if clock[4] == "min" and not clock[3] else total)
    if not (parts := _PARTS.fullmatch(_QUARTERS.sub(_as_decimal, text))):
        return None
    *amounts, bare = parts.groups()
    given = [
        (Fraction(amount.replace(",", ".")), size)
        for amount, size in zip(amounts, _UNITS.values())
        if amount
    ]
    if not given or (bare and given[-1][1] not in (60, 1)):
        return None
    return Minutes(
        sum(amount * size for amount, size in given) + int(bare or 0) * given[-1][1] / 60
    )
