"""Rows and columns as a user names them: ``3``, ``2-4,7``, ``B-E``, or ``5-`` for all from 5 on."""

import re
from dataclasses import dataclass
from typing import Any

from chorebench.models.errors import InputError, quoted

_POSITION = r"[1-9]\d{0,8}|[A-Za-z]{1,3}"
_RANGE = re.compile(rf"(?P<first>{_POSITION}) *(?:(?P<dash>[-:]) *(?P<last>{_POSITION})?)?")


@dataclass(frozen=True)
class Positions:
    """Numbers of rows or of columns, counted from 1."""

    ranges: tuple[range, ...] = ()
    open_from: int | None = None  # This number and all later ones belong to it too.

    def __contains__(self, number: int) -> bool:
        if self.open_from is not None and number >= self.open_from:
            return True
        return self.names(number)

    def names(self, number: int) -> bool:
        """Whether the number is in a range that has an end, so that the user has seen its cells."""
        return any(number in numbers for numbers in self.ranges)

    @property
    def highest(self) -> int:
        """The highest number that was written."""
        ends = [numbers[-1] for numbers in self.ranges]
        return max([*ends, self.open_from or 0])


def parsed_positions(given: Any, option: str, letters: bool = False) -> Positions:
    """Read a number, a text or a list of either. Only columns may be given by ``letters``."""
    if isinstance(given, list | tuple | range):
        given = ",".join(map(str, given))
    positions = positions_in(str(given), letters)
    if positions is None:
        example = "2, 2-5,7, B-E or 2-" if letters else "2, 2-5,7 or 2-"
        raise InputError(f"{option} counts from 1, and looks like {example}, not {quoted(given)}")
    return positions


def positions_in(text: str, letters: bool) -> Positions | None:
    """Return None for a text that is no list of positions."""
    if not letters and re.search("[A-Za-z]", text):
        return None
    ranges = []
    open_starts = []
    for entry in text.split(","):
        match = _RANGE.fullmatch(entry.strip())
        if match is None:
            return None
        first = _number(match["first"])
        if match["dash"] and not match["last"]:
            open_starts.append(first)
            continue
        last = _number(match["last"] or match["first"])
        if last < first:
            return None
        ranges.append(range(first, last + 1))
    return Positions(tuple(ranges), min(open_starts, default=None))


def _number(position: str) -> int:
    if position.isdecimal():
        return int(position)
    number = 0
    for letter in position.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number
