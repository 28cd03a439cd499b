"""Read durations as people type them, such as ``1:20``, ``1 h 20`` or ``1½ hours``.

The result is in exact minutes. Libraries for this work in floats.
"""

import re
import unicodedata
from fractions import Fraction
from functools import lru_cache

_MINUTE = Fraction(1)
_HOUR = 60 * _MINUTE
_SECOND = _MINUTE / 60
# Each key matches the spellings of one unit. A duration must name its units in this order.
_UNITS = {
    "d|days?": 24 * _HOUR,
    "h|hrs?|hours?|std|stunden?|heures?|horas?": _HOUR,
    "m|mn|mins?|minutes?|minuten|minutos?": _MINUTE,
    "s|secs?|seconds?|sek": _SECOND,
}
# A bare number after one of these units has the next smaller one, as in "1 h 20".
_NEXT_UNIT = {_HOUR: _MINUTE, _MINUTE: _SECOND}
_AMOUNT = (
    r"\d{1,18}(?:"  # A whole number may go on as
    r"\.\d{1,18}"  # 1.5,
    r"|,(?!\d{3}\b)\d{1,18}"  # as 1,5 (but not as 1,500, whose comma may group thousands),
    r"|/[1-9]\d{0,3}"  # or as 1/2.
    r")?|\.\d{1,18}"  # An amount may also start with its point, as .5 does.
)
_AFTER_A_UNIT = r"\.?,? ?(?:and )?"  # as in "1 hr., and 20 min"
# The pattern has one group for the amount of each unit, and a last one for a bare number.
_WITH_UNITS = re.compile(
    "(?:PT)?"  # ISO 8601 writes PT1H20M.
    + "".join(rf"(?:({_AMOUNT}) ?(?:{unit}){_AFTER_A_UNIT})?" for unit in _UNITS)
    + r"([0-5]?\d)?",
    re.IGNORECASE | re.ASCII,
)
# This matches 1:20, 1:20:30 and 1:20 min.
_CLOCK = re.compile(
    r"(?P<first>\d{1,9}):(?P<second>[0-5]\d)(?::(?P<third>[0-5]\d(?:\.\d{1,9})?))?"
    r"(?: ?(?P<unit>h|hrs?|min))?",
    re.ASCII,
)
_FRACTION_SIGN = re.compile(r"(?:(?<=\d) )?([¼½¾])")


class Minutes(Fraction):
    """A cost that was written with a unit of time. The type tells it from a plain number."""


def minutes_in(unit: str) -> Fraction | None:
    """Return the length of a unit such as ``(in hours)``, or None if it is no unit of time."""
    name = unit.strip("()[]. ").removeprefix("in ")
    for spellings, length in _UNITS.items():
        if re.fullmatch(spellings, name, re.IGNORECASE):
            return length
    return None


@lru_cache(1 << 16)  # A large table repeats its values.
def duration(text: str) -> Minutes | None:
    """Return the minutes that a text stands for, or None if it is no duration.

    ``1:20`` is hours and minutes, as in a spreadsheet, but ``1:20 min`` is minutes and seconds.
    """
    clock = _CLOCK.fullmatch(text)
    if clock:
        return _from_clock(clock)
    with_units = _WITH_UNITS.fullmatch(_FRACTION_SIGN.sub(_as_decimals, text))
    if with_units:
        return _from_units(with_units)
    return None


def _as_decimals(fraction_sign: re.Match[str]) -> str:
    """Write ½ as .5, which continues any whole number before it."""
    return str(unicodedata.numeric(fraction_sign[1])).removeprefix("0")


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
