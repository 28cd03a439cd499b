"""Which of a table's first row and first column hold names."""

import re
from collections.abc import Iterable
from itertools import filterfalse
from typing import Any

from chorebench.bench.files.cells import is_name
from chorebench.bench.files.grid import Grid
from chorebench.bench.files.options import ReadOptions
from chorebench.bench.files.vocabulary import (
    AGENT_HINTS,
    AGENT_WORDS,
    CHORE_HINTS,
    CHORE_WORDS,
    DOUBTFUL_WORDS,
    HEADING_WORDS,
    labels_rows,
    rule_hinted_by,
)
from chorebench.models.errors import InputError, quoted, warn

OUT_OF_SCALE = 10  # times the largest other cell; such whole numbers are more likely labels
_HEADER_FLAGS, _NAME_FLAGS = "--header or --no-header", "--names or --no-names"


def find_labels(grid: Grid, name: str, options: ReadOptions) -> tuple[bool, bool]:
    header = _has_header(grid, name, options) if options.header is None else options.header
    names = _has_names(grid, header, name) if options.names is None else options.names
    corner = str(grid.rows[0][0])
    if (
        header
        and names
        and options.transpose is None
        and CHORE_HINTS.search(corner)
        and not _labels_agents(corner)
    ):
        warn(f"{name}: rows are read as agents, under {corner!r}; for chores give --transpose")
    return header, names


def _labels_agents(corner: str) -> bool:
    return bool(re.search(r"[/\\]", corner) and AGENT_HINTS.match(corner))


def agent_and_chore_columns(header: list[str]) -> tuple[list[int], list[int]]:
    chores = [k for k, cell in enumerate(header) if CHORE_WORDS.fullmatch(cell)]
    agents = [k for k, cell in enumerate(header) if AGENT_WORDS.fullmatch(cell) and k not in chores]
    return agents, chores


def _look_like_labels(cells: list[Any], others: Iterable[Any]) -> bool:
    """Distinct whole numbers that count on, are years, or dwarf everything else."""
    if len(cells) < 2 or not all(re.fullmatch(r"\d{1,18}", str(cell)) for cell in cells):
        return False
    values = [int(cell) for cell in cells]
    if len(set(values)) < len(values):
        return False
    if (_counts(values, values[0]) and (len(values) > 3 or values[0] > 99)) or all(
        1900 < value < 2100 for value in values
    ):
        return True
    sizes = (int(whole[0]) for cell in others if (whole := re.match(r"\d{1,18}", str(cell))))
    return min(values) > 99 and all(OUT_OF_SCALE * size < min(values) for size in sizes)


def _counts(cells: list[Any], *starts: int) -> bool:
    texts = list(map(str, cells))
    return any(texts == [str(k + start) for k in range(len(texts))] for start in starts)


def _has_header(grid: Grid, name: str, options: ReadOptions) -> bool:
    (corner, *rest), below = grid.rows[0], [row[0] for row in grid.rows[1:]]
    if not below:
        return False
    if all(is_name(cell) or cell == "" for cell in (corner, *rest)) and any(
        map(is_name, rest or [corner])
    ):
        return True
    if corner == "":
        indexed = all(map(is_name, below)) or _counts(below, 0, 1) or _counts(rest, 0)
        return bool(options.names) or indexed
    if rest and labels_rows(corner):
        return True
    where, named = f"{grid.unit} {grid.lines[0]}", is_name(corner)
    numbers = rest if named else [corner, *rest]
    if not named and _counts(numbers, 0) and len(numbers) > 1:
        if all("." in str(cell) for row in grid.rows[1:] for cell in row):
            warn(f"{name}: {where} is read as pandas' header; if it holds costs, give --no-header")
            return True
        if len(numbers) > 2:
            raise InputError(
                f"{where} counts 0, 1, 2, so it may be a header or costs; give {_HEADER_FLAGS}"
            )
    texts = [
        k for k, cell in enumerate(grid.rows[0]) if is_name(cell) and not is_name(grid.rows[1][k])
    ]
    if (
        texts
        and not any(str(cell).startswith(("=", "#")) for cell in grid.rows[0])
        and options.names is None
    ):
        text = quoted(grid.rows[0][texts[0]])
        hint = "give --header" if texts[-1] else "give --header; if the column holds names, --names"
        raise InputError(
            f"{grid.place(0, texts[0])}: {text} is not a number; if the row is a header, {hint}"
        )
    is_counted = (len(numbers) > 1 and _counts(numbers, 0)) or (
        len(numbers) > 2 and _counts(numbers, 1)
    )
    is_headed = named and (
        CHORE_HINTS.search(corner) or AGENT_HINTS.search(corner) or HEADING_WORDS.fullmatch(corner)
    )
    if (
        is_counted
        or (is_headed and not re.search(r"\d", corner))
        or _look_like_labels(numbers, (c for row in grid.rows[1:] for c in row))
    ):
        warn(f"{name}: {where} is read as costs, but may number the chores; give {_HEADER_FLAGS}")
    return False


def _has_names(grid: Grid, header: bool, name: str) -> bool:
    corner, first = grid.rows[0][0], [row[0] for row in grid.rows[header:]]
    if len(grid.columns) == 1:
        return False
    numbered = CHORE_WORDS.fullmatch(str(corner)) and _counts(first, 0, 1)  # "paper" may be a chore
    if header and (corner == "" or AGENT_WORDS.fullmatch(str(corner)) or numbered):
        return True
    texts = [cell for cell in first if is_name(cell)]
    if texts and len(texts) + first.count("") == len(first):
        return True
    if texts:
        row = header + first.index(texts[0])
        raise InputError(
            f"{grid.place(row, 0)}: {quoted(texts[0])} is not a number; "
            "if the column holds names, give --names"
        )
    others = (cell for row in grid.rows[header:] for cell in row[1:])
    if (header and len(first) > 2 and _counts(first, 0, 1)) or _look_like_labels(first, others):
        warn(
            f"{name}: {repr(corner) if header else 'the first column'} is read as a chore, "
            f"but may number the rows; give {_NAME_FLAGS}"
        )
    return False


def doubt_labels(body: Grid, agents: list[str], chores: list[str], name: str) -> None:
    """Announce what is named like a fact, or looks like a number for each agent."""
    labels = *agents, *filterfalse(rule_hinted_by, chores)  # those have a notice of their own
    for label in filter(DOUBTFUL_WORDS.fullmatch, labels if len(chores) > 1 else ()):
        warn(f"{name}: {quoted(label)} is read as holding costs; if it does not, give --ignore")
    top = [
        cell if type(cell) is int else int(cell) if str(cell).isdecimal() else 0
        for cell in body.rows[0]
    ]
    k = top.index(max(top))
    others = (cell for row in body.rows for cell in (*row[:k], *row[k + 1 :]))
    if len(top) > 1 and top[k] > 999 and _look_like_labels([row[k] for row in body.rows], others):
        warn(
            f"{name}: {quoted(chores[k])} is read as a chore, but may number the rows; see --ignore"
        )
