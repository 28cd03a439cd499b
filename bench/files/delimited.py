"""Text with separated cells, such as CSV, split into lines of cells."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice

from chorebench.bench.files.cells import is_number, tidied
from chorebench.bench.files.durations import duration
from chorebench.bench.files.grid import Line, Sheet
from chorebench.bench.files.options import SEPARATORS
from chorebench.models.errors import InputError
from chorebench.models.limits import MAX_CELLS, check_limit

_DECLARED = re.compile(r'"?sep=(.)"?(?=\n)')
_OUR_CORNER = re.compile(r'(?:agent|"agent"|chore|agent \(with rules\))([\t;|,])')
_SAMPLE_LINES = 60
_SAMPLE_CELLS = 40
_UNFIT = -1


@contextmanager
def long_cells() -> Iterator[None]:
    """Lift the limit of `csv` for a while, since an exact fraction can be long."""
    usual = csv.field_size_limit(1 << 30)
    try:
        yield
    finally:
        csv.field_size_limit(usual)


@long_cells()
def split_text(text: str, separator: str | None = None, keep_spaces: bool = False) -> Sheet:
    """Guess the separator, unless the caller or the file's first line gives it."""
    declared = _DECLARED.match(text)
    if declared:
        text = text[declared.end() :]
        separator = separator or declared[1]
    separator = separator or _likely_separator(text)
    check_limit("the number of cells", text.count(separator) + text.count("\n"), MAX_CELLS)
    return Sheet(list(_lines(text, separator, keep_spaces)), "line", separator)


def separator_in_words(separator: str) -> str:
    for word, character in SEPARATORS.items():
        if character == separator:
            return f"the {word}"
    return repr(separator)


def _lines(text: str, separator: str, keep_spaces: bool = False) -> Iterator[Line]:
    if separator in '"\r\n':
        raise InputError(f"{separator!r} cannot separate cells")
    if separator == " ":
        text = re.sub(r"(?m)^ +| +$", "", text)
    tidy = str.strip if text.isascii() else tidied
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for number, row in enumerate(reader, 1):
            cells = list(map(tidy, row))
            if any(cells):
                yield Line(number, row if keep_spaces else cells)
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}") from None


def _likely_separator(text: str) -> str:
    corner = _OUR_CORNER.match(text)
    if corner:
        return corner[1]
    first_lines = islice(io.StringIO(text[: 1 << 22]), _SAMPLE_LINES)
    sample = "".join(line[:2000] + "\n" for line in first_lines)
    merits = {separator: _merit(sample, separator) for separator in SEPARATORS.values()}
    best = max(merits, key=merits.__getitem__)
    return "," if merits[best] == _UNFIT else best


def _merit(sample: str, separator: str) -> int:
    """Count the characters that the separator leaves inside numbers, if it splits many lines."""
    rows = [line.cells[:_SAMPLE_CELLS] for line in _lines(sample, separator)]
    split_rows = sum(len(row) > 1 for row in rows)
    if not rows or 3 * split_rows < len(rows):
        return _UNFIT
    cells = [cell for row in rows for cell in row]
    if separator == " " and re.search(r"[\t;|,]", "".join(cells[-9:])):
        return _UNFIT
    amounts = [cell for cell in cells if is_number(cell) or duration(cell) is not None]
    return sum(len(amount) for amount in amounts if not amount.endswith(","))
