"""An allocation as a workbook for the people in it: a sheet by person, and one by duty.

Either may be edited. A hidden sheet keeps what was written, which shows which of them was.
"""

import io
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from chorebench.bench.files.cells import loosely, tidied
from chorebench.bench.files.entries import Entry, Spellings, entries_in
from chorebench.bench.files.escapes import printable
from chorebench.bench.files.grid import Line
from chorebench.bench.files.write import atomic_write
from chorebench.bench.files.xlsx import opened_book, sheet_rows
from chorebench.models.allocation import Owner, named_bundles
from chorebench.models.errors import InputError, import_extra, located, quoted
from chorebench.models.explanation import load_columns
from chorebench.models.instance import Instance

BY_PERSON = "By person"
BY_DUTY = "By duty"
ABOUT = "About"
AS_WRITTEN = "As written"
_COLUMN_WIDTH = 45  # A column is at most this many characters wide, and longer text wraps.
_ABOUT_WIDTH = 110
_DUTY_LABEL = re.compile(r"(duty|good)[ _-]?\d+", re.IGNORECASE)
_HOW_TO_EDIT = (
    "You may edit the names on either sheet, and test the result with chorebench check.",
    "The numbers are those of the plan as it was written.",
)


def write_plan(path: Path, instance: Instance, owner: Owner, about: Sequence[str]) -> None:
    book = import_extra("openpyxl", "xlsx", "writing .xlsx").Workbook()
    book.remove(book.active)
    duty = "duty" if instance.kind == "chores" else "good"
    by_duty = _rows_by_duty(instance, owner, duty)
    _add_sheet(book, BY_PERSON, _rows_by_person(instance, owner, duty))
    _add_sheet(book, BY_DUTY, by_duty)
    sentences = ["About this plan", *about, *_HOW_TO_EDIT]
    _add_sheet(book, ABOUT, [[sentence] for sentence in sentences], _ABOUT_WIDTH)
    as_written = _add_sheet(book, AS_WRITTEN, [row[:2] for row in by_duty])
    as_written.sheet_state = "hidden"

    content = io.BytesIO()
    book.save(content)
    with atomic_write(path) as file:
        file.buffer.write(content.getvalue())


def _rows_by_person(instance: Instance, owner: Owner, duty: str) -> list[list[Any]]:
    loads = load_columns(instance, owner)
    bundles = named_bundles(instance, owner)
    longest = max(map(len, bundles.values()))
    rows: list[list[Any]] = [["person", *loads, *(f"{duty} {k + 1}" for k in range(longest))]]
    for agent, (name, items) in enumerate(bundles.items()):
        numbers = [_number(column[agent]) for column in loads.values()]
        rows.append([name, *numbers, *items])
    return rows


def _rows_by_duty(instance: Instance, owner: Owner, duty: str) -> list[list[Any]]:
    table = instance.table
    items = [item for item, count in enumerate(instance.copies) for _ in range(count)]
    rows: list[list[Any]] = [[duty, "person", instance.words.number]]
    for item, agent in zip(items, owner):
        rows.append(
            [instance.names.items[item], instance.agents[agent], _number(table[agent][item])]
        )
    return rows


def _number(value: Any) -> float | str:
    return round(float(value), 6) if value < 10**15 else "over 1e15"


def _add_sheet(book: Any, title: str, rows: list[list[Any]], width: int = _COLUMN_WIDTH) -> Any:
    """The first row is the header."""
    styles = import_extra("openpyxl.styles", "xlsx", "writing .xlsx")
    sheet = book.create_sheet(title)
    widths = Counter[str]()
    for line, row in enumerate(rows, 1):
        for column, value in enumerate(row, 1):
            cell = sheet.cell(line, column)
            if isinstance(value, str):
                _set_text(cell, value)
            else:
                cell.value = value
            length = len(str(value))
            if line == 1:
                cell.font = styles.Font(bold=True)
            if length > width:
                cell.alignment = styles.Alignment(wrap_text=True)
            widths[cell.column_letter] = max(widths[cell.column_letter], length + 2)
    for letter, widest in widths.items():
        sheet.column_dimensions[letter].width = min(widest, width)
    sheet.freeze_panes = "A2"
    return sheet


def _set_text(cell: Any, text: str) -> None:
    """Keep it text, even if it looks like a formula or a number. XML has no control characters."""
    cell.value = printable(text)
    cell.data_type = "s"
    cell.number_format = "@"


def read_plan(data: bytes, instance: Instance) -> list[Entry]:
    with opened_book(data) as book:
        sheets = {title: _text_lines(book.values[title]) for title in book.titles}
    titles = {loosely(title): title for title in sheets}

    def entries_of(usual_title: str) -> list[Entry] | None:
        title = titles.get(loosely(usual_title))
        return None if title is None else _entries(title, sheets[title], instance)

    found = [entries for entries in map(entries_of, (BY_PERSON, BY_DUTY)) if entries is not None]
    if not found:
        return _from_another_workbook(sheets, instance)
    written = _pairs(entries_of(AS_WRITTEN) or [])
    edited = [entries for entries in found if _pairs(entries) != written] or found
    one = _pairs(edited[0])
    other = _pairs(edited[-1])
    if one != other:
        item, _ = min((one - other) + (other - one))
        raise InputError(
            f"the sheets {BY_PERSON!r} and {BY_DUTY!r} were both edited, and disagree on "
            f"{quoted(item)}; make them agree, or delete one"
        )
    return edited[0]


def _from_another_workbook(sheets: dict[str, list[Line]], instance: Instance) -> list[Entry]:
    ours = (ABOUT, AS_WRITTEN)
    titles = [title for title, lines in sheets.items() if lines and title not in ours]
    if len(titles) != 1:
        raise InputError(
            f"it has no sheet {BY_PERSON!r} or {BY_DUTY!r}, as solve -o plan.xlsx writes"
        )
    return _entries(titles[0], sheets[titles[0]], instance)


def _text_lines(sheet: Any) -> list[Line]:
    lines = []
    for number, row in enumerate(sheet_rows(sheet), 1):
        cells = ["" if cell is None else str(cell) for cell in row]
        if any(map(tidied, cells)):
            lines.append(Line(number, cells))
    return lines


def _pairs(entries: Iterable[Entry]) -> Counter[tuple[str, str]]:
    return Counter((entry.item, entry.agent) for entry in entries)


def _entries(title: str, lines: list[Line], instance: Instance) -> list[Entry]:
    unit = f"sheet {title!r}, row"
    if loosely(title) not in (loosely(BY_DUTY), loosely(AS_WRITTEN)):
        for start, line in enumerate(lines):
            if any(_DUTY_LABEL.fullmatch(tidied(cell)) for cell in line.cells):
                return _by_person(line, lines[start + 1 :], instance, unit)
    if loosely(title) == loosely(BY_PERSON):
        raise InputError(f"sheet {title!r}: the column 'duty 1' is missing")
    with located(f"sheet {title!r}"):
        return entries_in(lines, instance, unit)


def _by_person(header: Line, body: list[Line], instance: Instance, unit: str) -> list[Entry]:
    items = Spellings(instance.names.items)
    agents = Spellings(instance.agents)
    labels = [loosely(cell) for cell in header.cells]
    person = labels.index("person") if "person" in labels else agents.column_in(body) or 0
    duties = [index for index in _duty_columns(header, body, items) if index != person]
    entries = []
    for line in body:
        agent = line.cell(person)
        own = [line.cell(index) for index in duties if tidied(line.cell(index))]
        is_a_note = agent not in agents and not any(item in items for item in own)
        if not is_a_note:
            place = f"{unit} {line.number}"
            entries += [Entry(place, items.name_in(item), agents.name_in(agent)) for item in own]
    return entries


def _duty_columns(header: Line, body: list[Line], items: Spellings) -> list[int]:
    """Somebody may have added a column for one more duty, or one for notes."""
    width = max(len(line.cells) for line in (header, *body))
    columns = [k for k in range(width) if _DUTY_LABEL.fullmatch(tidied(header.cell(k)))]
    for index in range(columns[0], width):
        cells = [line.cell(index) for line in body if tidied(line.cell(index))]
        duties = sum(cell in items for cell in cells)
        is_unlabelled = not tidied(header.cell(index))
        if index not in columns and duties and (is_unlabelled or duties == len(cells)):
            columns.append(index)
    return columns
