"""An allocation as a workbook for the people in it: a sheet by person, and one by duty.

Either may be edited. A hidden sheet keeps what was written, which shows which of them was.
"""

import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from chorebench.bench.files.write import atomic_write
from chorebench.bench.files.xlsx import opened_book, sheet_rows
from chorebench.models.allocation import Owner, named_bundles
from chorebench.models.errors import InputError, import_extra, quoted
from chorebench.models.explanation import load_columns
from chorebench.models.instance import Instance

BY_PERSON, BY_DUTY, ABOUT, AS_WRITTEN = "By person", "By duty", "About", "As written"
MAX_WIDTH = 45  # characters of a column
_NOT_IN_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
Entry = tuple[str, str, str]  # the place, the item and the agent


def write_plan(path: Path, instance: Instance, owner: Owner, about: Sequence[str]) -> None:
    book = import_extra("openpyxl", "xlsx", "writing .xlsx").Workbook()
    book.remove(book.active)
    loads, bundles = load_columns(instance, owner), named_bundles(instance, owner)
    duty, raw = "duty" if instance.kind == "chores" else "good", instance.raw_costs
    places = [f"{duty} {k + 1}" for k in range(max(map(len, bundles.values())))]
    people = zip(bundles.items(), zip(*loads.values()))
    rows = [[name, *map(_number, own), *items] for (name, items), own in people]
    _add_sheet(book, BY_PERSON, ["person", *loads, *places], rows)
    duties = [
        [instance.items[o], instance.agents[i], _number(raw[i][o])] for o, i in enumerate(owner)
    ]
    _add_sheet(book, BY_DUTY, [duty, "person", instance.words.number], duties)
    edit = "You may edit the names on either sheet, and test the result with chorebench check."
    lines = [*about, edit, "The numbers are those of the plan as it was written."]
    _add_sheet(book, ABOUT, ["About this plan"], [[line] for line in lines], 110)
    _add_sheet(
        book, AS_WRITTEN, [duty, "person"], [row[:2] for row in duties]
    ).sheet_state = "hidden"
    book.save(content := io.BytesIO())
    with atomic_write(path) as file:
        file.buffer.write(content.getvalue())


def _number(value: Any) -> float | str:
    return round(float(value), 6) if value < 10**15 else "over 1e15"


def _add_sheet(
    book: Any, title: str, header: list[str], rows: list[list[Any]], width: int = MAX_WIDTH
) -> Any:
    styles = import_extra("openpyxl.styles", "xlsx", "writing .xlsx")
    sheet, widths = book.create_sheet(title), Counter[str]()
    for line, row in enumerate([header, *rows], 1):
        for column, value in enumerate(row, 1):
            if isinstance(value, str) and _NOT_IN_XML.search(value):
                raise InputError(f"a workbook cannot hold {quoted(value)}; save the plan as .csv")
            cell = sheet.cell(line, column, value)
            if isinstance(value, str):  # even if it looks like a formula, a number or a date
                cell.data_type, cell.number_format = "s", "@"
            cell.font, cell.alignment = (
                styles.Font(bold=line == 1),
                styles.Alignment(wrap_text=len(str(value)) > width),
            )
            widths[cell.column_letter] = max(widths[cell.column_letter], len(str(value)) + 2)
    for letter, widest in widths.items():
        sheet.column_dimensions[letter].width = min(widest, width)
    sheet.freeze_panes = "A2"
    return sheet


def read_plan(data: bytes, instance: Instance) -> list[Entry]:
    with opened_book(data) as load:
        sheets = {sheet.title: sheet_rows(sheet) for sheet in load(True).worksheets}
    names = {*instance.agents, *instance.items}
    texts = {
        title: [[_text(cell, names) for cell in row] for row in rows]
        for title, rows in sheets.items()
    }
    readers = {BY_PERSON: _by_person, BY_DUTY: _by_duty}
    found = [list(read(title, texts[title])) for title, read in readers.items() if title in texts]
    if not found:
        raise InputError(
            f"it has no sheet {BY_PERSON!r} or {BY_DUTY!r}, as solve -o plan.xlsx writes"
        )
    written = _pairs(_by_duty(AS_WRITTEN, texts.get(AS_WRITTEN, [])))
    edited = [entries for entries in found if _pairs(entries) != written] or found
    one, other = _pairs(edited[0]), _pairs(edited[-1])
    if one != other:
        item = min((one - other) + (other - one))[0]
        raise InputError(
            f"the sheets {BY_PERSON!r} and {BY_DUTY!r} were both edited, and disagree on "
            f"{quoted(item)}; make them agree, or delete one"
        )
    return edited[0]


def _text(cell: Any, names: set[str]) -> str:
    text = "" if cell is None else str(cell)
    return text if text in names else text.strip()


def _pairs(entries: Iterable[Entry]) -> Counter[tuple[str, ...]]:
    return Counter(entry[1:] for entry in entries)


def _by_duty(title: str, rows: list[list[str]]) -> Iterator[Entry]:
    for line, row in enumerate(rows[1:], 2):
        item, agent, *_ = [*row, "", ""]
        if item or agent:
            yield f"sheet {title!r}, row {line}", item, agent


def _by_person(title: str, rows: list[list[str]]) -> Iterator[Entry]:
    first = next(
        (k for k, label in enumerate(rows[0] if rows else ()) if label in ("duty 1", "good 1")),
        None,
    )
    if first is None:
        raise InputError(f"sheet {title!r}: the column 'duty 1' is missing")
    for line, row in enumerate(rows[1:], 2):
        yield from ((f"sheet {title!r}, row {line}", item, row[0]) for item in row[first:] if item)
