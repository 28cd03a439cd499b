"""Costs that are not plain numbers: durations, priced words, and units beside the costs."""

import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import Any

from chorebench.bench.files.cells import MISSING, is_name, is_plain
from chorebench.bench.files.durations import Minutes, duration, minutes_in
from chorebench.bench.files.grid import Grid
from chorebench.bench.files.notices import leave_out, note_durations
from chorebench.bench.files.options import ReadOptions
from chorebench.bench.files.vocabulary import STAMP_WORDS, UNIT_WORDS, labels_rows
from chorebench.models.errors import InputError, quoted, warn
from chorebench.models.numbers import as_fraction

Place = Callable[[int, int], str]
_UNIT_IN_NAME = re.compile(r".*\S\s*[(\[]([^()\[\]]+)[)\]]|.*\S(?: in |[_/] ?|, )(\w+)")


def amount_of(cell: Any, options: ReadOptions) -> Any:
    """The cell itself, unless it is a duration or a priced word."""
    if type(cell) is not str:
        return cell
    if options.words and cell.casefold() in options.words:
        return options.words[cell.casefold()]
    minutes = duration(cell)
    return cell if minutes is None else minutes


def read_amounts(grid: Grid, name: str, options: ReadOptions) -> None:
    """Rewrite such cells. In the first row and column they may be names, as of shifts."""
    amount, (top, *rows) = partial(amount_of, options=options), grid.rows
    like_times_of_day = all(":" in str(cell) for cell in top[1:])
    columns = [k for k in range(1, len(top)) if not STAMP_WORDS.fullmatch(str(top[k]))]
    found = not rows
    for row in rows:
        for k in () if is_plain(row[1:]) else columns:
            before, row[k] = row[k], amount(row[k])
            found |= row[k] is not before
    if not found:
        return
    is_labelled = top[0] == "" or labels_rows(top[0])
    if options.header is False or not (
        options.header or is_labelled or any(is_name(amount(c)) for c in top[1:])
    ):
        top[1:] = map(amount, top[1:])
        if options.header is None and is_name(top[0]) and like_times_of_day and rows:
            warn(
                f"{name}: {grid.unit} {grid.lines[0]} is read as costs; "
                "if it names the chores, give --header"
            )
    first = [amount(row[0]) for row in grid.rows]
    if options.names is False or not (
        options.names or is_labelled or any(map(is_name, first[1:] or first))
    ):
        for row, cell in zip(grid.rows, first):
            row[0] = row[0] if row is top and options.header else cell


def without_units(grid: Grid, name: str) -> tuple[Grid, dict[str, str]]:
    """Take out a row of units under the header, or a column of them; give each label's unit."""
    header, *body = grid.rows
    if (
        len(body) > 1
        and all(map(is_name, header[1:]))
        and (body[0][0] == "" or UNIT_WORDS.fullmatch(str(body[0][0])))
    ):
        units = ["" if cell == "-" else cell for cell in body[0][1:]]
        if all(unit == "" or (is_name(unit) and not re.search(r"\d", unit)) for unit in units):
            leave_out(name, f"{grid.unit} {grid.lines[1]}", "holds units")
            return grid.without_row(1), dict(zip(header[1:], units))
    for k, label in enumerate(header):
        if k and body and UNIT_WORDS.fullmatch(str(label)) and all(is_name(row[k]) for row in body):
            leave_out(name, f"column {quoted(label)}", "holds units")
            return grid.without_column(k), {str(row[0]): row[k] for row in body}
    return grid, {}


def sizes_of_units(
    chores: Sequence[str], units: dict[str, str], name: str
) -> list[Fraction | None]:
    """The minutes in each chore's unit, from those that stand beside it or from its name."""
    stated = [units.get(chore) or _unit_in(chore) for chore in chores]
    sizes = [minutes_in(unit) for unit in stated]
    kinds = {size or unit.casefold().strip("()[]") for size, unit in zip(sizes, stated) if unit}
    if len(kinds) > 1 and None in sizes:
        odd, listed = chores[sizes.index(None)], quoted(sorted(set(stated) - {""}))
        raise InputError(f"the units {listed} differ, and that of {quoted(odd)} is no unit of time")
    if len(kinds) > 1:
        warn(f"{name}: the units differ, so all costs are converted to minutes")
    return sizes


def _unit_in(chore: str) -> str:
    """Only a whole word or a bracket counts, since "room_s" may be a name."""
    match = _UNIT_IN_NAME.fullmatch(chore)
    unit = match and (match[1] or (match[2] if len(match[2]) > 1 or match[2] == "h" else ""))
    return unit if unit and minutes_in(unit) and unit not in ("S", "M", "D", "d") else ""


def settle_units(
    rows: list[list[Any]],
    size_at: Callable[[int, int], Fraction | None],
    differ: bool,
    place: Place,
) -> None:
    """Where any cost has a unit of its own, or the units differ, all must become minutes."""
    timed = next(
        (
            (r, list(map(type, row)).index(Minutes))
            for r, row in enumerate(rows)
            if Minutes in map(type, row)
        ),
        None,
    )
    if timed or (rows and rows[0] and size_at(0, 0) and size_at(len(rows) - 1, len(rows[-1]) - 1)):
        note_durations()
    for r, row in enumerate(rows if timed or differ else ()):
        for k, cell in enumerate(row):
            if type(cell) is Minutes or cell in MISSING or is_name(cell):
                continue
            value, size = as_fraction(cell, place(r, k)), size_at(r, k)
            if value and size is None:
                other = f", but {place(*timed)} is a duration" if timed else ""
                raise InputError(
                    f"{place(r, k)}: {quoted(cell)} has no unit{other or ' of time'}; "
                    "give every cost one, or use --ignore"
                )
            row[k] = value * (size or 0)
