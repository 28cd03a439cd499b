"""Durations as people type them, in exact minutes. Libraries for this work in floats."""

import re
import unicodedata
from fractions import Fraction
from functools import lru_cache

_MINUTE = Fraction(1)
_HOUR = 60 * _MINUTE
_SECOND = _MINUTE / 60
# Each pattern has the spellings of one unit, from the longest unit to the shortest.
_UNITS = {
    "d|days?": 24 * _HOUR,
    "h|hrs?|hours?|std|stunden?|heures?|horas?": _HOUR,
    "m|mn|mins?|minutes?|minuten|minutos?": _MINUTE,
    "s|secs?|seconds?|sek": _SECOND,
}
# A bare number after one of these units has the next smaller one, as in "1 h 20".
_NEXT_UNIT = {_HOUR: _MINUTE, _MINUTE: _SECOND}
# A comma before three digits may group thousands, so that is no duration.
_AMOUNT = r"\d{1,18}(?:\.\d{1,18}|,(?!\d{3}\b)\d{1,18}|/[1-9]\d{0,3})?|\.\d{1,18}"
# It has a group for the amount of each unit, and one for a bare number. ISO 8601 starts with PT.
_WITH_UNITS = re.compile(
    "(?:PT)?"
    + "".join(rf"(?:({_AMOUNT}) ?(?:{unit})\.?,? ?(?:and )?)?" for unit in _UNITS)
    + r"([0-5]?\d)?",
    re.IGNORECASE | re.ASCII,
)
_CLOCK = re.compile(
    r"(?P<first>\d{1,9}):(?P<second>[0-5]\d)(?::(?P<third>[0-5]\d(?:\.\d{1,9})?))?"
    r"(?: ?(?P<unit>h|hrs?|min))?",
    re.ASCII,
)
_QUARTERS = re.compile(r"(?:(?<=\d) )?([¼½¾])")


class Minutes(Fraction):
    """A cost that had a unit of time."""


def minutes_in(unit: str) -> Fraction | None:
    """Return the length of a unit such as ``(in hours)``, or None if it is no unit of time."""
    name = unit.strip("()[]. ").removeprefix("in ")
    for spellings, length in _UNITS.items():
        if re.fullmatch(spellings, name, re.IGNORECASE):
            return length
    return None


@lru_cache(1 << 16)  # A large table repeats its values.
def duration(text: str) -> Minutes | None:
    """``1:20`` is hours and minutes, as in a spreadsheet; so is ``1 h 20``."""
    clock = _CLOCK.fullmatch(text)
    if clock:
        return _from_clock(clock)
    with_units = _WITH_UNITS.fullmatch(_QUARTERS.sub(_as_decimals, text))
    if with_units:
        return _from_units(with_units)
    return None


def _as_decimals(quarters: re.Match[str]) -> str:
    """Write ½ as .5, which continues any whole number before it."""
    return str(unicodedata.numeric(quarters[1])).removeprefix("0")


def _from_clock(clock: re.Match[str]) -> Minutes:
    first = int(clock["first"])
    second = int(clock["second"])
    if clock["unit"] == "min" and not clock["third"]:
        return Minutes(first * _MINUTE + second * _SECOND)
    third = Fraction(clock["third"] or 0)
    return Minutes(first * _HOUR + second * _MINUTE + third * _SECOND)


def _from_units(match: re.Match[str]) -> Minutes | None:
    *amounts, bare_number = match.groups()
    total = Fraction(0)
    last_unit = None
    for amount, unit in zip(amounts, _UNITS.values()):
        if amount:
            total += Fraction(amount.replace(",", ".")) * unit
            last_unit = unit
    if last_unit is None:
        return None
    if bare_number:
        if last_unit not in _NEXT_UNIT:
            return None
        total += int(bare_number) * _NEXT_UNIT[last_unit]
    return Minutes(total)
