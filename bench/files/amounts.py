"""Costs that are not plain numbers: durations, priced words, and units beside the costs."""

import re
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from chorebench.bench.files.advice import LayoutError
from chorebench.bench.files.cells import MISSING, Place, is_name, is_plain, plain_numbers
from chorebench.bench.files.crosses import take_crosses
from chorebench.bench.files.durations import Minutes, minutes_in
from chorebench.bench.files.reading import Reading
from chorebench.models.errors import InputError, quoted
from chorebench.models.numbers import as_fraction

UnitAt = Callable[[int, int], Fraction | None]  # It gives the minutes in the unit of a cell.
_BRACKETED_UNIT = re.compile(r".*\S\s*[(\[]([^()\[\]]+)[)\]]")
# One letter at the end is no unit, except for h, since "room_s" may be a name.
_TRAILING_UNIT = re.compile(r".*\S(?: in |[_/] ?|, )(\w\w+|h)")


def read_amounts(rows: list[list[Any]], reading: Reading) -> None:
    """Put numbers in place of durations and priced words."""
    for row in rows:
        if reading.options.words or not is_plain(row):
            row[:] = map(reading.amount, row)


def read_numbers(
    rows: list[list[Any]], place: Place, reading: Reading
) -> dict[tuple[int, int], bool]:
    """Rewrite typed cells as numbers wherever they are any. Return what `take_crosses` does."""
    read_amounts(rows, reading)
    crosses = take_crosses(rows)
    for (row, column), states_a_cost in crosses.items():
        if states_a_cost and is_name(rows[row][column]):
            rows[row][column] = reading.amount(rows[row][column])
    plain_numbers(rows, reading.options.decimal, reading.usual_mark, place)
    return crosses


def sizes_of_units(chores: list[str], units: list[str], reading: Reading) -> list[Fraction | None]:
    """Return the minutes in each chore's unit, which stands beside it or in its name."""
    units = [unit or _unit_in(chore) for chore, unit in zip(chores, units)]
    sizes = [minutes_in(unit) for unit in units]
    kinds = {size or unit.casefold().strip("()[]") for size, unit in zip(sizes, units) if unit}
    if len(kinds) > 1 and None in sizes:
        listed = quoted(sorted(set(units) - {""}))
        odd = quoted(chores[sizes.index(None)])
        raise LayoutError(f"the units {listed} differ, and that of {odd} is no unit of time")
    if len(kinds) > 1:
        reading.notice("the units differ, so all costs are converted to minutes")
    return sizes


def _unit_in(chore: str) -> str:
    match = _BRACKETED_UNIT.fullmatch(chore) or _TRAILING_UNIT.fullmatch(chore)
    if match and minutes_in(match[1]) and match[1] not in ("S", "M", "D", "d"):
        return match[1]
    return ""


def settle_units(
    rows: list[list[Any]], unit_at: UnitAt, units_differ: bool, place: Place, reading: Reading
) -> None:
    """Convert all costs to minutes if any has a unit of its own, or if the units differ."""
    if not rows or not rows[0]:
        return
    first_duration = _first_duration(rows)
    all_have_units = unit_at(0, 0) and unit_at(len(rows) - 1, len(rows[-1]) - 1)
    reading.is_timed = bool(first_duration or all_have_units)
    if not first_duration and not units_differ:
        return
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            if type(cell) is Minutes or cell in MISSING or is_name(cell):
                continue
            value = as_fraction(cell, place(row, column))
            size = unit_at(row, column)
            if value and size is None:
                why = " of time"
                if first_duration:
                    why = f", but {place(*first_duration)} is a duration"
                raise InputError(
                    f"{place(row, column)}: {quoted(str(cell))} has no unit{why}; "
                    "give every cost one, or see --ignore and --data-columns"
                )
            cells[column] = value * (size or 0)


def _first_duration(rows: list[list[Any]]) -> tuple[int, int] | None:
    for row, cells in enumerate(rows):
        types = list(map(type, cells))
        if Minutes in types:
            return row, types.index(Minutes)
    return None
