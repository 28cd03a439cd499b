"""Which column names the rows of a table, and whether all names can be told apart."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from typing import Any

from chorebench.bench.files.advice import LayoutError, as_ranges
from chorebench.bench.files.cells import is_filled, is_name, is_number, is_text, loosely
from chorebench.bench.files.crosses import is_cross
from chorebench.bench.files.durations import duration
from chorebench.bench.files.grid import Grid
from chorebench.bench.files.header import (
    are_serial_numbers,
    count_from,
    has_durations,
    look_like_labels,
)
from chorebench.bench.files.no_costs import holds_stamps
from chorebench.bench.files.positions import positions_in
from chorebench.bench.files.reading import Reading
from chorebench.bench.files.strips import Axis, Strip, Table, strip_called
from chorebench.bench.files.vocabulary import (
    ADDRESS_WORDS,
    AGENT_HINTS,
    AGENT_WORDS,
    ANSWER_ID_WORDS,
    CHORE_HINTS,
    CHORE_WORDS,
    COPIES,
    FACT_WORDS,
    PART_OF_A_NAME_HINTS,
    labels_rows,
    rule_named_by,
)
from chorebench.models.errors import InputError, quoted

_SECOND_TRY = re.compile(r" ?\((2|again|new|updated|corrected)\)$", re.IGNORECASE)


def name_the_rows(table: Table, grid: Grid, reading: Reading) -> None:
    columns = _name_columns(table, grid, reading)
    if columns:
        table.take_names_from(columns)
        _doubt_the_direction(columns[0].label, reading)


def _doubt_the_direction(corner: str, reading: Reading) -> None:
    if reading.options.transpose is not None or not CHORE_HINTS.search(corner):
        return
    labels_both = ("/" in corner or "\\" in corner) and AGENT_HINTS.match(corner)
    if not labels_both:
        reading.notice(f"rows are read as agents, under {corner!r}", "for chores give --transpose")


def _name_columns(table: Table, grid: Grid, reading: Reading) -> list[Strip]:
    options = reading.options
    columns = sorted(table.columns.strips + table.columns.outside, key=lambda strip: strip.index)
    if options.name_column is not None:
        return _stated_columns(options.name_column, columns)
    candidates = [column for column in columns if not column.is_stated]
    if options.names is False or not candidates:
        return []
    texts = [column for column in candidates if _holds_names(table.cells_of(column), reading)]
    labelled = _by_label(columns[0], texts, table) if table.columns.is_labelled else None
    if labelled is not None:
        return [labelled]
    if options.data_columns is not None:
        return texts[:1] or [column for column in candidates[:1] if column.is_called(AGENT_WORDS)]
    starts_with_a_fact = columns[0].is_called(FACT_WORDS) and not columns[0].is_called(AGENT_WORDS)
    if starts_with_a_fact and any(column.is_called(AGENT_WORDS) for column in columns[1:2]):
        return columns[1:2]
    if not options.names and _starts_with_serial_numbers(columns, texts, table):
        return columns[1:2]
    if options.names or _first_column_has_names(table, grid, reading):
        return columns[:1]
    return []


def _starts_with_serial_numbers(columns: list[Strip], texts: list[Strip], table: Table) -> bool:
    """Whether a column with an unknown label numbers the rows, and the next one names them."""
    first = columns[0]
    if not first.label or labels_rows(first.label) or not texts or texts[0] is first:
        return False
    has_names_next = texts[0] is columns[1] and _variety(texts[0], table) == 1
    return has_names_next and are_serial_numbers(table.cells_of(first))


def _stated_columns(wanted: str, columns: list[Strip]) -> list[Strip]:
    """A position goes before a label, but ``ID`` is no position in a table of five columns."""
    positions = positions_in(wanted, letters=True)
    if positions is None or (positions.highest > columns[-1].number and not wanted.isdecimal()):
        return [strip_called(wanted, columns, "column")]
    found = [column for column in columns if column.number in positions]
    if not found:
        raise InputError(f"--name-column {wanted} names no column that holds anything")
    return found


def _holds_names(cells: list[Any], reading: Reading) -> bool:
    """Most cells must be words, but not all: somebody may be called Nan, X or 007."""
    if not cells or (is_number(cells[0]) and is_number(cells[-1])):
        return False
    words = sum(map(reading.is_word, cells))
    return words > 0 and words >= sum(map(is_number, cells))


def _by_label(first: Strip, texts: list[Strip], table: Table) -> Strip | None:
    """Choose among the columns of text. None leaves the names to the first column."""
    for column in texts:
        if column.is_called(AGENT_WORDS) and not column.is_called(ANSWER_ID_WORDS):
            return column

    # A time stamp or a serial number differs in every row, and would hide a second answer.
    columns = table.columns.strips + table.columns.outside
    stamps = [column for column in columns if holds_stamps(column, table)]
    others = [column for column in texts if column not in stamps and _variety(column, table) > 0.5]
    hints = CHORE_HINTS if table.is_transposed else AGENT_HINTS
    hinted = [column for column in others if column.mentions(hints)]
    addresses = [column for column in others if column.is_called(ADDRESS_WORDS)]
    starts_with_stamps = first in stamps and not table.is_transposed
    if starts_with_stamps:
        candidates = hinted + addresses if hinted else others
    elif any(_is_blank_for_names(column, table) for column in columns):
        candidates = hinted + addresses
    elif first in texts and _variety(first, table) < 1 and not first.mentions(hints):
        candidates = hinted  # The first column groups the rows, as by team.
    else:
        candidates = []
    if candidates:
        return max(candidates, key=lambda column: _variety(column, table) == 1)
    return next((column for column in texts if column.is_called(AGENT_WORDS)), None)


def _is_blank_for_names(column: Strip, table: Table) -> bool:
    """An anonymous form leaves its own column of names empty, and may ask for them instead."""
    return column.is_called(AGENT_WORDS) and _variety(column, table) == 0


def _variety(column: Strip, table: Table) -> float:
    """Return 1 if every row has a text of its own, and less for each repeat or gap."""
    cells = table.cells_of(column)
    return len(set(cells) - {""}) / len(cells)


def _first_column_has_names(table: Table, grid: Grid, reading: Reading) -> bool:
    if len(table.columns.strips) == 1:
        return False
    first = table.columns.strips[0]
    cells = table.cells_of(first)
    if table.columns.is_labelled and any(map(is_filled, cells)):
        if first.label == "" or first.is_called(AGENT_WORDS):
            return True
        if first.is_called(CHORE_WORDS) and count_from(cells, 0, 1):  # "paper" may be a chore.
            return True

    has_numbers = any(map(is_number, cells))
    durations_are_costs = len(grid.rows) == 1 or has_durations(grid)
    if first.is_called(CHORE_WORDS) or any(map(reading.is_word, cells)):
        durations_are_costs = False

    def names_a_row(cell: Any) -> bool:
        if not is_name(cell) or reading.is_priced(cell) or (is_cross(cell) and has_numbers):
            return False
        return not durations_are_costs or duration(cell) is None

    named_rows = [row for row, cell in zip(table.rows.strips, cells) if names_a_row(cell)]
    if named_rows and not has_numbers:
        return True
    if first.is_called(FACT_WORDS):
        return False
    labels = [table.cell(first, row) for row in named_rows]
    if labels and all(label.lower() == COPIES or rule_named_by(label) for label in labels):
        return True  # The other rows are known by their numbers.
    if named_rows:
        text = quoted(table.cell(first, named_rows[0]))
        raise LayoutError(
            f"{table.place(first, named_rows[0])}: {text} is not a number",
            "if the column holds names, give --names",
        )
    others = (cell for row in table.rows.strips for cell in table.cells_of(row)[1:])
    is_counted = table.columns.is_labelled and len(cells) > 2 and count_from(cells, 0, 1)
    if is_counted or look_like_labels(cells, others):
        reading.notice(
            f"{table.title(first)} is read as a chore, but may number the rows",
            "give --names or --no-names",
        )
    return False


def checked_names(axis: Axis, table: Table, reading: Reading) -> list[str] | None:
    """Return the names along an axis, if it has any. Each must be there, and be there once."""
    if not axis.is_labelled:
        return None
    counts = Counter(strip.name for strip in axis.strips)
    for strip in axis.strips:
        is_unclear = not strip.name or (counts[strip.name] > 1 and axis is table.items)
        if is_unclear and strip.is_stated:
            strip.name = f"{strip.name} ({table.position(strip)})".strip()
            reading.notice(
                f"{table.position(strip)} is called {quoted(strip.name)}, to tell it apart"
            )

    seen: dict[str, Strip] = {}
    for strip in axis.strips:
        place = _place_of_name(strip, table)
        if not strip.name:
            remedy = f"to leave the {axis.word} out, give {axis.without([strip])}"
            raise LayoutError(f"{place}: the name is empty", remedy)
        if strip.name in seen:
            earlier = _place_of_name(seen[strip.name], table)
            cause = f"{place}: the name {quoted(strip.name)} is repeated from {earlier}"
            raise LayoutError(cause, *_remedies_for_repeats(axis, table))
        seen[strip.name] = strip
    if not table.is_ours:
        _doubt_near_repeats(axis, table, reading)
    return list(seen)


def _place_of_name(strip: Strip, table: Table) -> str:
    if strip.is_row:
        return table.place(strip, table.name_columns[0])
    return f"{table.unit} {table.header_line}, column {strip.number}"


def _remedies_for_repeats(axis: Axis, table: Table) -> list[str]:
    if axis is table.items:
        remedies = [f"to keep them all, give {axis.without([])}"]
    else:
        last = {strip.name: strip for strip in axis.strips}
        earlier = [strip for strip in axis.strips if last[strip.name] is not strip]
        remedies = [f"to keep only the last of each name, give {axis.without(earlier)}"]
    if axis is table.rows:
        for column in _other_names(table):
            pairs = {(row.name, table.cell(row, column)) for row in axis.strips}
            if len(pairs) == len(axis.strips):
                numbers = as_ranges(strip.number for strip in [*table.name_columns, column])
                remedies.append(
                    f"if {table.title(column)} tells them apart, give --name-column {numbers}"
                )
                break
    return remedies


def _other_names(table: Table) -> list[Strip]:
    """Return the columns of text that were set aside, and whose labels speak of names."""
    found = []
    for column in table.columns.aside + table.columns.outside:
        is_hinted = column.mentions(AGENT_HINTS) or column.is_called(ADDRESS_WORDS)
        if is_hinted and column not in table.name_columns:
            found.append(column)
    return [column for column in found if all(map(is_text, table.cells_of(column)))]


def _doubt_near_repeats(axis: Axis, table: Table, reading: Reading) -> None:
    """Somebody who answers twice may spell her name in two ways, or get two serial numbers."""
    spellings = [[strip.name for strip in axis.strips]]
    if axis is table.rows and axis is table.agents:
        for column in _other_names(table):
            if _variety(column, table) > 0.5 and not column.mentions(PART_OF_A_NAME_HINTS):
                spellings.append(table.cells_of(column))
    for names in spellings:
        seen: dict[str, Strip] = {}
        for strip, name in zip(axis.strips, names):
            earlier = seen.setdefault(loosely(_SECOND_TRY.sub("", name)), strip)
            if earlier is not strip and not strip.is_kept:
                reading.notice(
                    f"{table.position(earlier)} and {table.position(strip)} are both read, "
                    f"but both seem to be {quoted(name)}",
                    f"to keep only the later one, give {axis.without([earlier])}",
                )
                return


def doubt_spellings(names: Iterable[str], reading: Reading) -> None:
    """Where each cost has its own labels, a slip in one makes a further agent or chore."""
    seen: dict[str, str] = {}
    for name in names:
        loose_form = loosely(unicodedata.normalize("NFKC", name)).rstrip(".")
        earlier = seen.setdefault(loose_form, name)
        if earlier != name and name not in reading.options.keep:
            reading.notice(
                f"{quoted(earlier)} and {quoted(name)} are read as two names",
                "if they are one, spell them alike in the file",
            )
            return
