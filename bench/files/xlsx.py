"""Excel workbooks. A formula counts as the value that was saved with it."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from typing import Any

from chorebench.bench.files.cells import is_number, tidied
from chorebench.bench.files.costs import Costs
from chorebench.bench.files.durations import duration
from chorebench.bench.files.grid import Lines, table_in
from chorebench.bench.files.options import ReadOptions
from chorebench.bench.files.table import costs_in
from chorebench.models.errors import InputError, import_extra, unknown
from chorebench.models.limits import MAX_CELLS, MAX_UNPACKED_BYTES, check_limit


@contextmanager
def opened_book(data: bytes) -> Iterator[Callable[[bool], Any]]:
    """A function that loads it, with saved values or with formulas. Any fault is an InputError."""
    openpyxl = import_extra("openpyxl", "xlsx", "reading .xlsx")
    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
        check_limit("the unpacked size in bytes", unpacked, MAX_UNPACKED_BYTES)
        with warnings.catch_warnings(action="ignore"):  # of styles that openpyxl does not know
            yield lambda saved: openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=saved
            )
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can raise anything
        raise InputError(f"this is not a readable .xlsx workbook ({error})") from None


def read_xlsx(data: bytes, name: str, options: ReadOptions) -> list[Costs]:
    with opened_book(data) as load:
        uncalculated = _is_uncalculated(zipfile.ZipFile(io.BytesIO(data)))
        title, lines = _chosen_sheet(load(True), load(False), options.sheet, uncalculated)
    name = f"{name}#{title}" if options.sheet is not None else name
    return [costs_in(table_in(lines, name, "row"), name, options, None)]


def _is_uncalculated(archive: zipfile.ZipFile) -> bool:
    """Whether it asks to be calculated on loading, as one does that has 0 for its formulas."""
    books = (name for name in archive.namelist() if re.fullmatch(r"xl/workbook\d*\.xml", name))
    return any(re.search(rb"fullCalcOnLoad=.(1|true)", archive.read(name)) for name in books)


def _chosen_sheet(
    values: Any, formulas: Any, sheet: str | int | None, uncalculated: bool
) -> tuple[str, Lines]:
    titles = [each.title for each in values.worksheets]
    if sheet is not None:
        choices = {str(k): title for k, title in enumerate(titles, 1)} | dict(zip(titles, titles))
        if str(sheet) not in choices:
            raise unknown("sheet", sheet, titles)
        titles = [choices[str(sheet)]]
    sheets = {title: _lines(values[title], formulas[title], uncalculated) for title in titles}
    with_numbers = [
        title
        for title, lines in sheets.items()
        if any(
            cell != "" and (is_number(cell) or duration(cell) is not None)
            for _, cells in lines
            for cell in cells
        )
    ]
    if len(with_numbers) > 1:
        listed = ", ".join(map(repr, with_numbers))
        raise InputError(f"the sheets {listed} all hold numbers; choose one with --sheet")
    title = (with_numbers or titles)[0]
    return title, sheets[title]


def _lines(values: Any, formulas: Any, uncalculated: bool) -> Lines:
    rows = sheet_rows(values)
    unsaved: set[int | None] = {None, 0} if uncalculated else {None}
    if any(not row or not unsaved.isdisjoint(row) for row in rows) or len(set(map(len, rows))) > 1:
        rows = [
            [_saved_or_written(cell, formula, unsaved) for cell, formula in zip(row, written)]
            for row, written in zip(values.iter_rows(), sheet_rows(formulas))
        ]
    lines = [(number, list(map(_cell, row))) for number, row in enumerate(rows, 1)]
    lines = [(number, cells) for number, cells in lines if cells.count("") < len(cells)]
    width = max((len(cells) for _, cells in lines), default=0)
    check_limit("the number of cells", width * len(lines), MAX_CELLS)
    return [(number, cells + [""] * (width - len(cells))) for number, cells in lines]


def _saved_or_written(cell: Any, written: Any, unsaved: set[int | None]) -> Any:
    """A formula with no saved value must not pass for 0, or for an empty cell."""
    is_empty_text = cell.value is None and cell.data_type in ("str", "s")
    if cell.value not in unsaved or is_empty_text:
        return cell.value
    return getattr(written, "text", written)  # an array formula is an object


def sheet_rows(sheet: Any) -> list[Any]:
    sheet.reset_dimensions()  # the stated size is often wrong
    rows, cells = [], 0
    for row in sheet.iter_rows(values_only=True):
        check_limit("the number of cells", cells := cells + max(len(row), 10), MAX_CELLS)
        rows.append(row)
    return rows


def _cell(value: Any) -> Any:
    if type(value) in (int, float):
        return value
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    elif isinstance(value, datetime) and value < datetime(1900, 3, 1):  # a day or more, as h:mm
        value -= datetime(1899, 12, 31)
    if isinstance(value, timedelta) and value >= timedelta():
        minutes, part = divmod(value // timedelta(microseconds=1), 60 * 10**6)
        seconds = f":{part // 10**6:02}.{part % 10**6:06}".removesuffix(".000000") if part else ""
        return f"{minutes // 60}:{minutes % 60:02}{seconds}"
    if hasattr(value, "isoformat"):
        return f"the date or time {value}"
    return "" if value is None else tidied(str(value))
