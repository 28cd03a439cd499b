"""Numbers as spreadsheets show them: decimal commas, grouped digits, percentages, currencies."""

import re
from collections.abc import Callable
from functools import cache, partial
from typing import Any

from chorebench.models.errors import InputError, quoted
from chorebench.models.numbers import as_fraction

_NUMBER = re.compile(
    r"(?P<sign>[-+\u2212\u2013]?)[$€£¥]?\s?(?P<inner_sign>-?)(?P<digits>[.,]?\d[\d.,'\u2019\s]*)"
    r"(?P<rest>(?:[eE][-+]?\d+)?(?:/\s?\d+)?)\s?(?P<percent>%?)[$€£¥]?",
    re.ASCII,
)
MISSING = {None, "", "nan", "NaN", "NA", "N/A", "n/a", "#N/A", "null", "None", "-", "?"}
_NOT_A_NAME = re.compile(r"[-+]?inf(inity)?|nan|#?n/?a|null|none|[-?]", re.IGNORECASE)
_PLAIN_ROW = re.compile(r"[-+\d.eE/|]*", re.ASCII)
_SPACED = re.compile(r"[1-9]\d{0,2}(?:['\u2019 ]\d{3})+(?:[.,]\d*)?")
_READINGS = {
    mark: re.compile(rf"(?:\d*|[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+)(?:[{mark}]\d*)?")
    for mark, group in (".,", ",.")
}
_ODD_SPACES = str.maketrans({"\xa0": " ", "\u202f": " ", "\u2009": " ", "\u200b": "", "\ufeff": ""})


def tidied(cell: str) -> str:
    return (cell if cell.isascii() else cell.translate(_ODD_SPACES)).strip()


def is_number(cell: Any) -> bool:
    return not isinstance(cell, str) or bool(_NUMBER.fullmatch(cell))


def is_name(cell: Any) -> bool:
    return cell != "" and not is_number(cell) and not _NOT_A_NAME.fullmatch(cell)


def plain_numbers(
    rows: list[list[Any]], mark: str | None, usual: str | None, place: Callable[[int, int], str]
) -> None:
    """Rewrite the cells in the notation of `Instance`. The file has one decimal mark throughout.

    ``mark`` is the user's word; ``usual`` is the mark to assume if every cell allows both.
    """
    plain = [is_plain(row) for row in rows]
    if all(plain) and (mark or usual) == ".":
        return
    mark = mark or _decimal_mark(rows, usual, place)
    convert = cache(partial(_plain, mark=mark))
    for row, cells in enumerate(rows):
        for column, cell in enumerate(() if plain[row] and mark == "." else cells):
            try:
                cells[column] = convert(cell) if type(cell) is str else cell
            except InputError as error:
                raise InputError(f"{place(row, column)}: {error}") from None


def is_plain(cells: list[Any]) -> bool:
    text = "|".join(cell for cell in cells if type(cell) is str)
    return bool(_PLAIN_ROW.fullmatch(text))


def _digits(parts: re.Match[str]) -> str:
    digits = parts["digits"].strip()
    return re.sub("['\u2019 ]", "", digits) if _SPACED.fullmatch(digits) else digits


def _decimal_mark(
    rows: list[list[Any]], usual: str | None, place: Callable[[int, int], str]
) -> str:
    shown: dict[str, str] = {}  # the first cell that allows only this mark
    doubt, seen = None, set()
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            if cell not in seen and type(cell) is str and ("," in cell or "." in cell):
                seen.add(cell)
                digits = _digits(parts) if (parts := _NUMBER.fullmatch(cell)) else "?"
                marks = [mark for mark, reading in _READINGS.items() if reading.fullmatch(digits)]
                if len(marks) == 1 and marks[0] not in shown:
                    shown[marks[0]] = f"{place(row, column)}: {quoted(cell)}"
                elif len(marks) == 2 and not doubt and ("," in cell or not usual):
                    doubt = f"{place(row, column)}: {quoted(cell)}"
    if len(shown) == 2:
        raise InputError(f"{shown[',']} has a decimal comma, but {shown['.']} a decimal point")
    if doubt and not shown:
        raise InputError(
            f"{doubt} may be a decimal or thousands; give --decimal point or --decimal comma"
        )
    return next(iter(shown), ".")


def _plain(cell: str, mark: str) -> Any:
    if not (parts := _NUMBER.fullmatch(cell)):
        return cell
    digits = _digits(parts)
    if not _READINGS[mark].fullmatch(digits):
        raise InputError(f"{quoted(parts[0])} is not a number with the decimal mark {mark!r}")
    sign = "-" * (parts["sign"] not in "+" or bool(parts["inner_sign"]))
    text = sign + digits.replace("," if mark == "." else ".", "").replace(",", ".") + parts["rest"]
    return as_fraction(text, "the percentage") / 100 if parts["percent"] else text
