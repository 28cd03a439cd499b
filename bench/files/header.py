"""Whether the first row of a table names its columns."""

import re
from collections.abc import Iterable
from typing import Any

from chorebench.bench.files.advice import LayoutError
from chorebench.bench.files.cells import is_name, is_number
from chorebench.bench.files.crosses import is_cross
from chorebench.bench.files.durations import duration
from chorebench.bench.files.grid import Grid
from chorebench.bench.files.reading import Reading
from chorebench.bench.files.vocabulary import (
    AGENT_HINTS,
    AGENT_WORDS,
    CHORE_HINTS,
    FACT_WORDS,
    HEADING_WORDS,
    STAMP_WORDS,
    labels_rows,
    rule_named_by,
)
from chorebench.models.errors import quoted

OUT_OF_SCALE = 10  # Whole numbers this many times above all other cells are more likely labels.
_SAMPLE_ROWS = 60
_EITHER_FLAG = "give --header or --no-header"


def has_header(grid: Grid, reading: Reading) -> bool:
    options = reading.options
    if options.data_rows is not None and grid.lines[0] in options.data_rows:
        return options.header_rows is not None
    if options.header is not None:
        return options.header
    if len(grid.rows) == 1:
        return False
    top = _first_row(grid, reading)
    corner, *rest = top
    if _is_all_text(top):
        if any(map(reading.is_priced, rest)) and not (corner == "" or labels_rows(corner)):
            where = f"{grid.unit} {grid.lines[0]}"
            reading.notice(f"{where} is read as the header, but has priced words", _EITHER_FLAG)
        return True
    if corner == "":
        below = grid.column(0)[1:]
        is_indexed = all(map(is_name, below)) or count_from(below, 0, 1) or count_from(rest, 0)
        return bool(options.names) or options.name_column is not None or is_indexed
    if rest and (labels_rows(corner) or any(map(_is_surely_a_label, top, grid.rows[1]))):
        return True
    if (
        not is_name(corner)
        and len(top) > 1
        and count_from(top, 0)
        and _is_from_pandas(grid, reading)
    ):
        return True
    if options.names is None:
        _refuse_text_over_numbers(top, grid, reading)
    if _may_number_the_chores(top, grid):
        where = f"{grid.unit} {grid.lines[0]}"
        reading.notice(f"{where} is read as costs, but may number the chores", _EITHER_FLAG)
    return False


def count_from(cells: list[Any], *starts: int) -> bool:
    """Whether the cells count up by ones, from one of these starts."""
    texts = list(map(str, cells))
    return any(texts == list(map(str, range(start, start + len(texts)))) for start in starts)


def are_serial_numbers(cells: list[Any]) -> bool:
    """Whether they are 1, 2, 3 or 1., 2., 3. and so on. A row of totals has no number."""
    numbers = [str(cell).rstrip(".)") for cell in cells if cell != ""]
    return len(numbers) > 2 and count_from(numbers, 1)


def look_like_labels(cells: list[Any], others: Iterable[Any]) -> bool:
    """Whether they are distinct whole numbers that count on, are years, or dwarf the others."""
    if len(cells) < 2 or not all(re.fullmatch(r"\d{1,18}", str(cell)) for cell in cells):
        return False
    values = [int(cell) for cell in cells]
    if len(set(values)) < len(values):
        return False
    if count_from(values, values[0]) and (len(values) > 3 or values[0] > 99):
        return True
    if all(1900 < value < 2100 for value in values):
        return True
    least = min(values)
    whole_parts = (re.match(r"\d{1,18}", str(cell)) for cell in others)
    return least > 99 and all(OUT_OF_SCALE * int(part[0]) < least for part in whole_parts if part)


def has_durations(grid: Grid) -> bool:
    """Whether costs are durations. If not, ``6:00`` in the first row or column names a shift."""
    header, *body = grid.rows[:_SAMPLE_ROWS]
    for index in range(1, len(header)):
        if STAMP_WORDS.fullmatch(str(header[index])):
            continue
        if any(is_name(row[index]) and duration(row[index]) is not None for row in body):
            return True
    return False


def _first_row(grid: Grid, reading: Reading) -> list[Any]:
    """Return the first row, with numbers for its durations and priced words if they are costs."""
    top = grid.rows[0]
    corner, *rest = top
    if corner == "" or labels_rows(corner) or any(map(reading.is_word, rest)):
        return top
    is_timed = has_durations(grid)
    if is_timed and is_name(corner) and all(":" in str(cell) for cell in rest):
        reading.notice(
            f"{grid.unit} {grid.lines[0]} is read as costs", "if it names the chores, give --header"
        )

    def as_number(cell: Any) -> Any:
        is_duration = is_timed and is_name(cell) and duration(cell) is not None
        return 0.0 if is_duration or reading.is_priced(cell) else cell

    return list(map(as_number, top))


def _is_all_text(top: list[Any]) -> bool:
    """A header may name somebody Nan, but ``Ada,n/a,x`` is a row of costs."""
    if any(map(is_number, top)):
        return False
    names = [cell for cell in top[1:] or top if is_name(cell)]
    if all(is_name(cell) or cell == "" for cell in top):
        return bool(names)
    return not all(map(is_cross, names))


def _is_surely_a_label(cell: Any, below: Any) -> bool:
    """One such cell shows a header, even if the chores are numbered. Max may be a person."""
    if not is_name(cell):
        return False
    if rule_named_by(cell):
        return not is_name(below)
    return bool(AGENT_WORDS.fullmatch(cell)) and not FACT_WORDS.fullmatch(cell)


def _is_from_pandas(grid: Grid, reading: Reading) -> bool:
    """Decide about a first row of 0, 1, 2, which pandas writes over columns with no names."""
    where = f"{grid.unit} {grid.lines[0]}"
    if all("." in str(cell) for row in grid.rows[1:] for cell in row):
        reading.notice(f"{where} is read as pandas' header", "if it holds costs, give --no-header")
        return True
    if len(grid.columns) > 2:
        raise LayoutError(f"{where} counts 0, 1, 2, so it may be a header or costs", _EITHER_FLAG)
    return False


def _refuse_text_over_numbers(top: list[Any], grid: Grid, reading: Reading) -> None:
    if any(str(cell).startswith(("=", "#")) for cell in top):
        return  # A broken formula gets a message of its own.
    texts = []
    for index, (cell, below) in enumerate(zip(top, grid.rows[1])):
        is_over_text = reading.is_word(below) if index else is_name(below)
        if is_name(cell) and not is_over_text:
            texts.append(index)
    if not texts:
        return
    remedies = ["if the row is a header, give --header"]
    if texts == [0]:
        remedies.append("if the column holds names, give --names")
    if all(is_cross(top[index]) for index in texts):
        remedies.append("if the row holds costs, give --no-header")
    cause = f"{grid.place(0, texts[0])}: {quoted(top[texts[0]])} is not a number"
    raise LayoutError(cause, *remedies)


def _may_number_the_chores(top: list[Any], grid: Grid) -> bool:
    corner = top[0]
    numbers = top[1:] if is_name(corner) else top
    if len(numbers) > 1 and count_from(numbers, 0):
        return True
    if len(numbers) > 2 and count_from(numbers, 1):
        return True
    if is_name(corner) and not re.search(r"\d", corner):
        is_hinted = CHORE_HINTS.search(corner) or AGENT_HINTS.search(corner)
        if is_hinted or HEADING_WORDS.fullmatch(corner):
            return True
    return look_like_labels(numbers, (cell for row in grid.rows[1:] for cell in row))
