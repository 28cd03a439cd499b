"""A table as two lists of strips, so that a row can be judged as a column is."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from chorebench.bench.files.advice import as_ranges, flag
from chorebench.bench.files.cells import is_name
from chorebench.bench.files.grid import Grid, filled_down, labels_in
from chorebench.bench.files.options import ReadOptions
from chorebench.bench.files.positions import positions_in
from chorebench.bench.files.protection import label_of
from chorebench.models.errors import quoted, unknown

_MOST_NAMES_IN_ADVICE = 3


@dataclass(eq=False)
class Strip:
    """A row or a column."""

    is_row: bool
    index: int  # It is the position in `Table.cells`.
    number: int  # It is the position in the file, from 1.
    name: str = ""
    labels: tuple[str, ...] = ()  # These texts, as they were typed, show what it holds.
    is_stated: bool = False  # The user says that it holds costs, so it is never left out.
    is_kept: bool = False  # She has named it with --keep, so it is no rule and brings no notice.

    def keep_if_named(self, names: Collection[str]) -> None:
        if any(label in names for label in self.labels):
            self.is_stated = True
            self.is_kept = True

    def is_called(self, words: re.Pattern[str]) -> bool:
        return any(map(words.fullmatch, self.labels))

    def mentions(self, hints: re.Pattern[str]) -> bool:
        return any(map(hints.search, self.labels))

    @property
    def label(self) -> str:
        return self.labels[0] if self.labels else ""


@dataclass
class Axis:
    """All rows of a table, or all its columns."""

    word: str  # It is "row" or "column".
    strips: list[Strip]  # These hold costs, for all that is known so far.
    is_labelled: bool
    aside: list[Strip] = field(default_factory=list)  # These hold names, rules or notes.
    outside: list[Strip] = field(default_factory=list)  # The user says that these hold no costs.

    @property
    def judged(self) -> list[Strip]:
        """The strips about which the reader has to make up its own mind."""
        return [strip for strip in self.strips if not strip.is_stated]

    def others(self, strip: Strip) -> list[Strip]:
        return [other for other in self.strips if other is not strip]

    def set_aside(self, strip: Strip) -> None:
        source = self.strips if strip in self.strips else self.outside
        source.remove(strip)
        self.aside.append(strip)

    def without(self, unwanted: list[Strip]) -> str:
        """Write the flag that reads all strips but these."""
        left_out = set(unwanted)
        numbers = (strip.number for strip in self.strips if strip not in left_out)
        return f"--data-{self.word}s {as_ranges(numbers)}"


@dataclass
class Table:
    cells: list[list[Any]]
    rows: Axis
    columns: Axis
    unit: str
    is_transposed: bool
    header_line: int = 0
    name_columns: list[Strip] = field(default_factory=list)
    is_ours: bool = False  # `write_instance` wrote it, so nothing in it is in doubt.
    has_our_rules: bool = False  # It also wrote rules, under their exact labels.
    kept: Collection[str] = ()  # The user says that the strips with these labels hold costs.
    cells_as_typed: list[list[Any]] = field(default_factory=list)  # `cells` may be converted.
    uncounted: dict[Strip, Strip] = field(default_factory=dict)  # Each is missing from that total.

    @property
    def agents(self) -> Axis:
        return self.columns if self.is_transposed else self.rows

    @property
    def items(self) -> Axis:
        return self.rows if self.is_transposed else self.columns

    def along(self, strip: Strip) -> Axis:
        """Return the axis that the strip belongs to."""
        return self.rows if strip.is_row else self.columns

    def across(self, strip: Strip) -> Axis:
        return self.columns if strip.is_row else self.rows

    def cell(self, strip: Strip, crossing: Strip) -> Any:
        if strip.is_row:
            return self.cells[strip.index][crossing.index]
        return self.cells[crossing.index][strip.index]

    def typed(self, strip: Strip, crossing: Strip) -> Any:
        if strip.is_row:
            return self.cells_as_typed[strip.index][crossing.index]
        return self.typed(crossing, strip)

    def set_costs(self, costs: list[list[Any]]) -> None:
        """Replace the cells where the rows and the columns of costs cross."""
        self.cells = list(map(list, self.cells))
        for row, own in zip(self.rows.strips, costs):
            cells = self.cells[row.index]
            for column, cost in zip(self.columns.strips, own):
                cells[column.index] = cost

    def take_names_from(self, columns: list[Strip]) -> None:
        self.name_columns = columns
        self.rows.is_labelled = True
        for column in columns:
            self.columns.set_aside(column)
        groups = self._groups_of_rows(columns)
        for row in self.rows.strips + self.rows.outside:
            parts = [str(self.cell(row, column)) for column in columns]
            if row in groups and any(parts):
                parts[0] = str(groups[row])
            typed = " ".join(filter(None, parts))
            row.name = label_of(typed)
            # A row of totals often has its label in the first column, wherever the names are.
            first_cell = self.cells[row.index][0]
            if not typed and is_name(first_cell):
                typed = first_cell
            row.labels = (typed,)
            row.keep_if_named(self.kept)

    def _groups_of_rows(self, name_columns: list[Strip]) -> dict[Strip, Any]:
        """A day may stand only beside the first of its shifts, whose names then recur."""
        if len(name_columns) < 2:
            return {}
        inner_names = self.cells_of(name_columns[1])
        if len(set(inner_names)) == len(inner_names):
            return {}
        return dict(zip(self.rows.strips, filled_down(self.cells_of(name_columns[0]))))

    def cells_of(self, strip: Strip) -> list[Any]:
        """Return the strip's cells where it crosses strips of costs."""
        if strip.is_row:
            cells = self.cells[strip.index]
            return [cells[column.index] for column in self.columns.strips]
        return [self.cells[row.index][strip.index] for row in self.rows.strips]

    def place(self, strip: Strip, crossing: Strip) -> str:
        if strip.is_row:
            return f"{self.unit} {strip.number}, column {crossing.number}"
        return self.place(crossing, strip)

    def place_of_cost(self, row: int, column: int) -> str:
        """Return the place of a cell, which is counted among the rows and columns of costs."""
        return self.place(self.rows.strips[row], self.columns.strips[column])

    def position(self, strip: Strip) -> str:
        return f"{self.unit if strip.is_row else 'column'} {strip.number}"

    def title(self, strip: Strip) -> str:
        """Return what a message calls the strip."""
        if strip.label:
            return f"{self.along(strip).word} {quoted(strip.label)}"
        return self.position(strip)

    def how_to_name(self, option: str, strip: Strip) -> str:
        """Write a flag that names the strip, by its label if it has one."""
        return flag(option, strip.label) if strip.label else f"{option} {strip.number}"

    def how_to_ignore(self, strips: list[Strip]) -> str:
        """Write the flags that leave out these strips, which belong to one axis."""
        if len(strips) <= _MOST_NAMES_IN_ADVICE and all(strip.name for strip in strips):
            return " ".join(flag("--ignore", strip.name) for strip in strips)
        return self.along(strips[0]).without(strips)


def columns_of(grid: Grid, has_header: bool) -> list[Strip]:
    columns = [Strip(False, index, number) for index, number in enumerate(grid.columns)]
    if has_header:
        for column, cell in zip(columns, grid.rows[0]):
            column.name = label_of(cell)
            column.labels = labels_in(cell)
    return columns


def table_of(grid: Grid, has_header: bool, options: ReadOptions) -> Table:
    """The rows get their names later, once it is known which column has them."""
    columns = Axis("column", columns_of(grid, has_header), has_header)
    rows = Axis("row", [], is_labelled=False)
    cells = grid.rows + [line.cells for line in grid.outside]
    numbers = grid.lines + [line.number for line in grid.outside]
    first = 1 if has_header else 0
    rows.strips = [Strip(True, index, numbers[index]) for index in range(first, len(cells))]
    for axis, positions in ((rows, options.data_rows), (columns, options.data_columns)):
        if positions is not None:
            axis.outside = [strip for strip in axis.strips if strip.number not in positions]
            axis.strips = [strip for strip in axis.strips if strip.number in positions]
            for strip in axis.strips:
                strip.is_stated = positions.names(strip.number)
    for column in columns.strips:
        column.keep_if_named(options.keep)
    table = Table(cells, rows, columns, grid.unit, bool(options.transpose), grid.lines[0])
    table.kept = options.keep
    table.cells_as_typed = cells
    return table


def strip_called(wanted: str, strips: list[Strip], word: str) -> Strip:
    """Find a strip by its label or, if none has that label, by its position."""
    for strip in strips:
        if wanted in strip.labels:
            return strip
    positions = positions_in(wanted, letters=word == "column" and wanted.isupper())
    found = [strip for strip in strips if positions and strip.number in positions]
    if len(found) != 1:
        raise unknown(word, wanted, [strip.label for strip in strips if strip.label])
    return found[0]
