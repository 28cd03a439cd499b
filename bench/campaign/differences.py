"""Where a folder's CSV files differ from tables that were worked out again."""

import csv
import io
import math
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path

from chorebench.bench.campaign.columns import LATER_COLUMNS, MISSING
from chorebench.bench.campaign.tables import TABLE_NAMES, Tables
from chorebench.bench.files.delimited import long_cells
from chorebench.bench.files.escapes import printable
from chorebench.models.errors import quoted
from chorebench.solvers.contract.task import Status

_SUMMARY_TOLERANCE = 1e-12  # The order in which a sum is taken depends on the version of pandas.


def differences_from_files(tables: Tables, folder: Path, layout: int) -> list[str]:
    """The files were first written in this ``layout``, but `certify` may have renewed them."""
    if "units" in _absent_columns(folder / "optima.csv", layout):
        tables = _as_before_units(tables)
    differences: list[str] = []
    for name in TABLE_NAMES:
        path = folder / f"{name}.csv"
        expected = tables.as_csv(name, without=_absent_columns(path, layout))
        differences += _differences(path, expected)
    return differences


def _absent_columns(path: Path, layout: int) -> list[str]:
    """The columns that the file lacks, and may lack, because they came after its layout."""
    header = []
    if path.is_file():
        with path.open("rb") as file:
            header = file.readline().strip().split(b",")
    later = [column for column, since in LATER_COLUMNS.items() if since > layout]
    return [column for column in later if column.encode() not in header]


def _as_before_units(tables: Tables) -> Tables:
    """Those releases did not summarise by units, and called a missing answer file a time-out."""
    statuses = tables.gaps["status"]
    gaps = tables.gaps.assign(status=statuses.mask(statuses == MISSING, Status.TIMEOUT.value))
    if tables.left_out is None:
        return Tables(gaps.drop(columns="units"), tables.optima)
    return Tables(gaps, tables.optima, left_out=tables.left_out.drop(columns="units"))


def _differences(path: Path, expected: str) -> Iterator[str]:
    try:
        with path.open(encoding="utf-8-sig", newline="") as file, long_cells():
            found_rows = list(csv.reader(file))
            right_rows = list(csv.reader(io.StringIO(expected, newline="")))
    except (OSError, ValueError, csv.Error) as error:
        yield f"{path.name}: cannot be read: {getattr(error, 'strerror', error)}"
        return
    if len(found_rows) != len(right_rows):
        counted = f"{path.name} has {len(found_rows) - 1} rows"
        yield f"{counted}, but the store gives {len(right_rows) - 1}"
        return
    header = right_rows[0]
    tolerance = _SUMMARY_TOLERANCE if path.stem == "summary" else 0
    for line, (found_row, right_row) in enumerate(zip(found_rows, right_rows), 1):
        if found_row == right_row:
            continue
        for column, cell, right_cell in zip_longest(header, found_row, right_row):
            if not _agree(cell, right_cell, tolerance):
                place = f"{path.name}, row {line}, {column or 'past the last column'}"
                yield f"{place}: {quoted(cell)}, but the store gives {quoted(right_cell)}"


def _agree(cell: str | None, right_cell: str | None, tolerance: float) -> bool:
    if cell is None or right_cell is None:
        return cell is right_cell
    if printable(cell) == right_cell:  # Earlier releases wrote control characters as they were.
        return True
    if "." not in right_cell:  # A count or an exact value must match to the letter.
        return False
    try:
        return math.isclose(float(cell), float(right_cell), rel_tol=tolerance)
    except ValueError:
        return False
