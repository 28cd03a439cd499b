"""Numbers as spreadsheets show them: decimal commas, grouped digits, percentages, currencies."""

import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from chorebench.bench.files.escapes import printable
from chorebench.models.errors import InputError, quoted
from chorebench.models.numbers import as_fraction

Place = Callable[[int, int], str]  # It says where the cell of a row and a column is in the file.

_NUMBER = re.compile(
    r"(?P<sign>[-+\u2212\u2013]?)[$€£¥]?\s?(?P<inner_sign>-?)(?P<digits>[.,]?\d[\d.,'\u2019\s]*)"
    r"(?P<rest>(?:[eE][-+]?\d+)?(?:/\s?\d+)?)\s?(?P<percent>%?)[$€£¥]?",
    re.ASCII,
)
MISSING = {None, "", "nan", "NaN", "NA", "N/A", "n/a", "#N/A", "null", "None", "-", "?"}
_NOT_A_NAME = re.compile(r"[-+]?inf(inity)?|nan|#?n/?a|null|none|[-?]", re.IGNORECASE)
_PLAIN_ROW = re.compile(r"[-+\d.eE/|]*", re.ASCII)
_SPACED = re.compile(r"[1-9]\d{0,2}(?:['\u2019 ]\d{3})+(?:[.,]\d*)?")
# A date such as 01.03.2027 has dots that neither group digits nor start decimals.
_DOTTED = re.compile(r"(?![1-9]\d{0,2}(?:\.\d{3})+$)\d+\.\d+\.[\d.]*")
# For each decimal mark, these are the digits that can be read with it.
_READINGS = {
    mark: re.compile(rf"(?:\d*|[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+)(?:[{mark}]\d*)?")
    for mark, group in (".,", ",.")
}
# East Asian keyboards type these signs in a wide form.
_FULL_WIDTH = {0xFEE0 + ord(sign): sign for sign in "0123456789.,%/-"}
_ODD_SPACES = str.maketrans({"\xa0": " ", "\u202f": " ", "\u2009": " ", "\u200b": "", "\ufeff": ""})


def tidied(cell: str) -> str:
    if not cell.isascii():
        cell = cell.translate(_ODD_SPACES)
    return cell.strip()


def loosely(name: str) -> str:
    """Return a form that is the same for names that differ only in spaces or letter case."""
    words = printable(tidied(name)).split()
    return unicodedata.normalize("NFC", " ".join(words)).casefold()


def is_filled(cell: Any) -> bool:
    return cell != ""


def is_number(cell: Any) -> bool:
    if not isinstance(cell, str):
        return True
    return _parts(cell) is not None


def _parts(cell: str) -> re.Match[str] | None:
    if not cell.isascii():
        cell = cell.translate(_FULL_WIDTH)
    return None if _DOTTED.fullmatch(cell) else _NUMBER.fullmatch(cell)


def is_text(cell: Any) -> bool:
    return cell != "" and not is_number(cell)


def is_name(cell: Any) -> bool:
    """Whether the cell is text, and none of the usual words for a missing number."""
    return is_text(cell) and not _NOT_A_NAME.fullmatch(cell)


def is_plain(cells: list[Any]) -> bool:
    """Whether a row is already in the notation of `Instance`. This is a quick test of all cells."""
    text = "|".join(cell for cell in cells if type(cell) is str)
    return bool(_PLAIN_ROW.fullmatch(text))


def plain_numbers(rows: list[list[Any]], mark: str | None, usual: str | None, place: Place) -> None:
    """Rewrite the cells in the notation of `Instance`. The file has one decimal mark throughout.

    ``mark`` is the user's choice, and ``usual`` is the mark to assume if every cell allows both.
    """
    plain = [is_plain(row) for row in rows]
    if all(plain) and (mark or usual) == ".":
        return
    mark = mark or _decimal_mark(rows, usual, place)
    for row, cells in enumerate(rows):
        if plain[row] and mark == ".":
            continue
        for column, cell in enumerate(cells):
            if type(cell) is not str:
                continue
            try:
                cells[column] = _plain(cell, mark)
            except InputError as error:
                raise InputError(f"{place(row, column)}: {error}") from None


def _digits(parts: re.Match[str]) -> str:
    """Return the digits of a number, without the spaces or apostrophes that group them."""
    digits = parts["digits"].strip()
    if _SPACED.fullmatch(digits):
        return re.sub("['\u2019 ]", "", digits)
    return digits


def _possible_marks(cell: str) -> list[str]:
    parts = _parts(cell)
    if parts is None:
        return []
    digits = _digits(parts)
    return [mark for mark, reading in _READINGS.items() if reading.fullmatch(digits)]


def _decimal_mark(rows: list[list[Any]], usual: str | None, place: Place) -> str:
    witnesses: dict[str, str] = {}  # Each mark has the first cell that allows no other.
    doubt = None
    seen = set()
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            if cell in seen or type(cell) is not str or not ("," in cell or "." in cell):
                continue
            seen.add(cell)
            marks = _possible_marks(cell)
            if len(marks) == 1 and marks[0] not in witnesses:
                witnesses[marks[0]] = f"{place(row, column)}: {quoted(cell)}"
            elif len(marks) == 2 and not doubt and ("," in cell or not usual):
                doubt = f"{place(row, column)}: {quoted(cell)}"
    if len(witnesses) == 2:
        raise InputError(
            f"{witnesses[',']} has a decimal comma, but {witnesses['.']} a decimal point; "
            "write all numbers in one way, or see --ignore and --data-columns"
        )
    if doubt and not witnesses:
        raise InputError(
            f"{doubt} may be a decimal or thousands; give --decimal point or --decimal comma"
        )
    return next(iter(witnesses), ".")


@lru_cache(1 << 16)  # A large table repeats its values.
def _plain(cell: str, mark: str) -> Any:
    parts = _parts(cell)
    if parts is None:
        return cell
    digits = _digits(parts)
    if not _READINGS[mark].fullmatch(digits):
        raise InputError(f"{quoted(cell)} is not a number with the decimal mark {mark!r}")
    grouping = "," if mark == "." else "."
    text = digits.replace(grouping, "").replace(",", ".") + parts["rest"]
    if parts["sign"] not in ("", "+") or parts["inner_sign"]:
        text = "-" + text
    if parts["percent"]:
        return as_fraction(text, "the percentage") / 100
    return text
