"""A rectangle of cells that remembers where in the file each of them was."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self


class Line(NamedTuple):
    """A row of a file. Its cells are text, or a spreadsheet's own numbers."""

    number: int  # It counts from 1, as a spreadsheet does.
    cells: list[Any]

    @property
    def filled(self) -> list[Any]:
        return [cell for cell in self.cells if cell != ""]

    def cell(self, index: int) -> Any:
        """A line that ends early has empty cells from there on."""
        return self.cells[index] if index < len(self.cells) else ""


class Sheet(NamedTuple):
    """The lines of a file that are not empty."""

    lines: list[Line]
    unit: str  # Messages call a line by this word.
    separator: str = ""  # A workbook has none.


class Heading(str):
    """The name of a column under a header of several rows."""

    labels: tuple[str, ...]  # These are the column's own cells in those rows.

    def __new__(cls, name: str, labels: Iterable[str] = ()) -> Self:
        heading = super().__new__(cls, name)
        heading.labels = tuple(labels)
        return heading


def labels_in(cell: Any) -> tuple[str, ...]:
    """Return every text by which a cell of the header names its column."""
    if isinstance(cell, Heading):
        return (str(cell), *cell.labels)
    return (str(cell),)


def filled_down(cells: list[Any]) -> list[Any]:
    """Repeat each name in the empty cells below it, if the column names each group of rows once.

    Merged cells and pivot tables look like that. A few empty cells are more likely slips.
    """
    names = [cell for cell in cells if cell != ""]
    has_many_gaps = 4 * len(names) <= 3 * len(cells)
    if not names or cells[0] == "" or not has_many_gaps or len(set(names)) < len(names):
        return cells
    filled: list[Any] = []
    for cell in cells:
        filled.append(filled[-1] if cell == "" else cell)
    return filled


@dataclass
class Grid:
    rows: list[list[Any]]
    lines: list[int]  # Each row has this number in the file.
    columns: list[int]  # Each column has this number in the file.
    unit: str = "line"
    outside: list[Line] = field(default_factory=list)  # These lines may still hold rules.
    is_ours: bool = False  # It has the mark of `write_instance`.

    def place(self, row: int, column: int) -> str:
        return f"{self.unit} {self.lines[row]}, column {self.columns[column]}"

    def column(self, index: int) -> list[Any]:
        return [row[index] for row in self.rows]

    def with_rows(self, kept: Sequence[int]) -> "Grid":
        rows = [self.rows[index] for index in kept]
        lines = [self.lines[index] for index in kept]
        return replace(self, rows=rows, lines=lines)

    def with_cells(self, column: int, cells: list[Any]) -> "Grid":
        """Replace the cells of one column."""
        rows = [[*row[:column], cell, *row[column + 1 :]] for row, cell in zip(self.rows, cells)]
        return replace(self, rows=rows)

    def without_first_row(self) -> "Grid":
        return self.with_rows(range(1, len(self.rows)))

    def with_columns(self, kept: Sequence[int]) -> "Grid":
        def narrowed(cells: list[Any]) -> list[Any]:
            return [cells[index] for index in kept]

        outside = [Line(line.number, narrowed(line.cells)) for line in self.outside]
        rows = list(map(narrowed, self.rows))
        return replace(self, rows=rows, columns=narrowed(self.columns), outside=outside)
