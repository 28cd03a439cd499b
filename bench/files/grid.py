"""A rectangle of cells that remembers where each was, cut out of what surrounds it."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any

from chorebench.bench.files.cells import is_name, is_number, tidied
from chorebench.bench.files.durations import duration, minutes_in
from chorebench.bench.files.notices import leave_out
from chorebench.models.errors import InputError, quoted
from chorebench.models.limits import MAX_CELLS, check_limit

Lines = list[tuple[int, list[Any]]]  # cells are text, or a spreadsheet's own numbers
_SEPARATORS = "\t;|, "
_SAMPLE_LINES, _SAMPLE_CELLS = 60, 40


@dataclass
class Grid:
    rows: list[list[Any]]
    lines: list[int]
    columns: list[int]
    unit: str = "line"

    def place(self, row: int, column: int) -> str:
        return f"{self.unit} {self.lines[row]}, column {self.columns[column]}"

    def without_row(self, row: int) -> "Grid":
        rows, lines = list(self.rows), list(self.lines)
        del rows[row], lines[row]
        return Grid(rows, lines, self.columns, self.unit)

    def with_columns(self, kept: Sequence[int]) -> "Grid":
        rows = [[row[k] for k in kept] for row in self.rows]
        return Grid(rows, self.lines, [self.columns[k] for k in kept], self.unit)

    def without_column(self, column: int) -> "Grid":
        return self.with_columns([k for k in range(len(self.columns)) if k != column])


@contextmanager
def long_cells() -> Iterator[None]:
    """An exact fraction can be long, and the limit of `csv` is the whole process's."""
    usual = csv.field_size_limit(1 << 30)
    try:
        yield
    finally:
        csv.field_size_limit(usual)


@long_cells()
def split_text(text: str) -> tuple[Lines, str]:
    """The lines that are not empty, and the separator."""
    declared = re.match(r'"?sep=(.)"?\n', text)
    if declared:
        text = text[declared.end() - 1 :]
    separator = declared[1] if declared else _separator(text)
    check_limit("the number of cells", text.count(separator) + text.count("\n"), MAX_CELLS)
    return list(_split(text, separator)), separator


def _split(text: str, separator: str) -> Iterable[tuple[int, list[str]]]:
    if separator in '"\n':
        raise InputError(f"{separator!r} cannot separate cells")
    if separator == " ":
        text = re.sub(r"(?m)^ +| +$", "", text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            if any(cells := list(map(str.strip if text.isascii() else tidied, row))):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}") from None


def _separator(text: str) -> str:
    """The one that splits many lines, and leaves the most characters inside numbers."""
    if corner := re.match(r"(?:agent|chore|agent \(with rules\))([\t;|,])", text):
        return corner[1]
    sample = "".join(
        line[:2000] + "\n" for line in islice(io.StringIO(text[: 1 << 22]), _SAMPLE_LINES)
    )

    def merit(separator: str) -> tuple[bool, int]:
        rows = [cells[:_SAMPLE_CELLS] for _, cells in _split(sample, separator)]
        if not rows or 3 * sum(len(cells) > 1 for cells in rows) < len(rows):
            return False, 0
        cells = [cell for row in rows for cell in row]
        if separator == " " and any(other in cell for cell in cells[-9:] for other in "\t;|,"):
            return False, 0
        return True, sum(
            len(cell)
            for cell in cells
            if (is_number(cell) or duration(cell) is not None) and cell[-1] != ","
        )

    merits = {separator: merit(separator) for separator in _SEPARATORS}
    best = max(merits, key=merits.__getitem__)
    return best if merits[best][0] else ","


def table_in(lines: Lines, name: str, unit: str) -> Grid:
    """Leave out titles above the table, notes below it, and empty columns."""
    if not lines:
        raise InputError("the file is empty")
    start, end = _first_row(lines), _last_row(lines) + 1
    for line, cells in lines[:start] + lines[end:]:
        first = quoted(next(cell for cell in cells if cell != ""))
        leave_out(name, f"{unit} {line} ({first})", "is read as a title or a note")
    numbers, rows = [line for line, _ in lines[start:end]], [cells for _, cells in lines[start:end]]
    width = max(map(len, rows))
    used = [k for k in range(width) if any(k < len(row) and row[k] != "" for row in rows)]
    if len(rows) == 1:  # with no second row, a gap is a missing cost
        used = list(range(used[0], used[-1] + 1))
    if len(rows) > 1 and len(rows[0]) == width - 1 and _is_short_header(rows[0], rows[1]):
        rows[0] = ["", *rows[0]]
    for line, row in zip(numbers, rows):
        if len(row) <= used[-1]:
            longest = numbers[[len(each) for each in rows].index(width)]
            raise InputError(
                f"{unit} {line} has {len(row)} cells, but {unit} {longest} has {width}"
            )
    if len(used) < width:
        rows = [[row[k] for k in used] for row in rows]
    return Grid(rows, numbers, [k + 1 for k in used], unit)


def _is_short_header(first: list[Any], second: list[Any]) -> bool:
    """R writes no cell above the names."""
    return all(map(is_name, first)) and is_name(second[0]) and second[-1] != ""


def _filled(cells: list[Any]) -> list[Any]:
    return [cell for cell in cells if cell != ""]


def _first_row(lines: Lines) -> int:
    """A header may have any short lines above it; a table with none, only lone text."""
    width = max(len(_filled(cells)) for _, cells in lines[:_SAMPLE_LINES])
    no_numbers = all(is_name(c) for _, cells in lines[:_SAMPLE_LINES] for c in _filled(cells))
    for start, (_, cells) in enumerate(lines[:-1][:_SAMPLE_LINES]):
        filled, below = _filled(cells), _filled(lines[start + 1][1])
        last_text = (
            not all(is_name(c) and (len(filled) == 1 or duration(c) is None) for c in below)
            or len(filled) == width > 1
        )
        # Above durations, words or units, no number shows where the names end.
        last_text |= cells[0] == "" and (no_numbers or all(map(minutes_in, map(str, below))))
        is_header = len(filled) >= max(width - 1, 1) and all(map(is_name, filled))
        if is_header and last_text and (len(filled) > 1 or len(cells) >= width):
            return start
        if not is_name(filled[0]) or (len(filled) == width and not all(map(is_name, filled))):
            break
    start = 0
    while start + 1 < len(lines) and _is_title(lines[start], lines[start + 1], width):
        start += 1
    return start


def _is_title(line: tuple[int, list[Any]], following: tuple[int, list[Any]], width: int) -> bool:
    """A name beside empty cells, right above other named rows, is an agent with no costs."""
    filled, below = _filled(line[1]), _filled(following[1])
    like_an_agent = len(line[1]) >= width and following[0] == line[0] + 1 and is_name(below[0])
    is_text = len(filled) < width and all(map(is_name, filled))
    return (
        is_text
        and (len(below) == 1 or not like_an_agent)
        and (len(filled) == 1 or len(line[1]) < width - 1)
    )


def _last_row(lines: Lines) -> int:
    """Notes are lone text, after an empty line or behind a #."""
    last = end = len(lines) - 1
    while last > 0 and len(filled := _filled(lines[last][1])) == 1 and is_name(filled[0]):
        if lines[last][0] > lines[last - 1][0] + 1 or filled[0].startswith("#"):
            end = last - 1
        last -= 1
    return end
