"""Columns and rows that hold no costs: notes, facts about a person, and what the user names."""

import re
from typing import Any

from chorebench.bench.files.cells import is_name, is_number
from chorebench.bench.files.grid import Grid
from chorebench.bench.files.notices import leave_out
from chorebench.bench.files.options import ReadOptions
from chorebench.bench.files.rules import as_a_rule
from chorebench.bench.files.totals import may_name_totals
from chorebench.bench.files.vocabulary import (
    AGENT_HINTS,
    AGENT_WORDS,
    CANNOT_WORDS,
    FACT_WORDS,
    STAMP_WORDS,
)
from chorebench.bench.files.write import from_text_cell
from chorebench.models.errors import quoted

_BROKEN = re.compile(r"#[A-Z/0]+[!?]|#{3,}|Err:\d+|=.+")
# A number with a hedge, a range, a short unit or a legend, as in "5 - awful".
_AMOUNT = re.compile(
    r"(?:[~<>\u2248\u2264\u2265]|ca\.? |about |[A-Z]{3} )\s?\d.*|[\xbc-\xbe].{0,8}|"
    r"\d[\d.,]*(?:\s?(?:-|\u2013|to|:)\s?\d[\d.,]{0,4})?(?:[?+*\xbc-\xbe]|"
    r"\s?(?!st|nd|rd|th|[ap]m\b)[a-z]{1,8}\.?| [A-Z]{3}|\s?[-=(]\s?[^\d\s].*)?"
)
_STAMP = re.compile(r"the date or time .*|\d{1,4}[-/.]\d\d?[-/.]\d{1,4}\b.*|.*\d:\d\d.*")
_PHONE = re.compile(r"(tele)?phone|tel\.?|mobile", re.IGNORECASE)


def without_ignored(grid: Grid, name: str, options: ReadOptions) -> tuple[Grid, set[str]]:
    """Also says which of the names were found. A row is known by any of its cells of text."""
    wanted, found = set(options.ignore or ()), set[str]()
    for k, cell in reversed(list(enumerate(grid.rows[0] if wanted else ()))):
        if (label := from_text_cell(str(cell))) in wanted and len(grid.columns) > 1:
            grid, found = grid.without_column(k), found | {label}
            leave_out(name, f"column {quoted(label)}", "is named by --ignore")
    for k, row in reversed(list(enumerate(grid.rows if wanted else ()))):
        labels = wanted & {from_text_cell(str(c)) for c in (row[0], *filter(is_name, row))}
        if labels and k:
            grid, found = grid.without_row(k), found | labels
            leave_out(name, f"{grid.unit} {quoted(min(labels))}", "is named by --ignore")
    return grid, found


def without_notes(grid: Grid, name: str, options: ReadOptions) -> Grid:
    """Of a survey's columns that hold no costs, one holds the names and goes first."""
    header, *body = grid.rows
    if not body or not all(map(is_name, header[1:])):
        return grid
    columns = {
        k: [row[k] for row in body]
        for k in range(len(header))
        if header[k] not in (options.keep or ())
    }
    facts = [k for k, cells in columns.items() if _holds_facts(header[k], cells)]
    texts = [k for k, cells in columns.items() if _holds_text(header[k], cells)]
    if len(body) == 1:  # a lone word may be a slip
        texts = [k for k in texts if k == 0 or _is_about_the_agent(header[k], columns[k])]
    if len(texts) == len(header):
        return grid
    first = _names_column(header, columns, texts)
    index = [0] if texts and (AGENT_WORDS.fullmatch(str(header[0])) or header[0] == "") else []
    notes = sorted({*texts, *index, *facts} - {first})
    if 0 in facts and first == 0 and not AGENT_WORDS.fullmatch(str(header[0])) and 0 not in texts:
        notes.insert(0, 0)
    for k in notes:
        remedy = as_a_rule(header[k]) or "if it is a chore, give --keep" * (k in facts)
        if words := {cell.casefold() for cell in columns[k] if is_name(cell)} & CANNOT_WORDS:
            remedy = f"if it is a chore, see --words {quoted(min(words) + '=x')}"
        leave_out(name, f"column {quoted(header[k])}", "holds no costs", remedy)
    kept = [k for k in dict.fromkeys((first, *range(len(header)))) if k not in notes]
    return grid.with_columns(kept) if kept and kept != list(range(len(header))) else grid


def _is_about_the_agent(label: Any, cells: list[Any]) -> bool:
    return bool(AGENT_HINTS.search(str(label)) or _is_stamp(label, cells) or "@" in cells[0])


def _is_stamp(label: Any, cells: list[Any]) -> bool:
    return bool(STAMP_WORDS.fullmatch(str(label))) or all(_STAMP.fullmatch(str(c)) for c in cells)


def _holds_facts(label: Any, cells: list[Any]) -> bool:
    is_phone = _PHONE.fullmatch(str(label)) and all(len(str(c)) >= 7 for c in cells if c != "")
    return bool(FACT_WORDS.fullmatch(str(label)) or is_phone) and any(map(is_number, cells))


def _holds_text(label: Any, cells: list[Any]) -> bool:
    """Text that looks like amounts stays, and is refused later with its place."""
    if not all(is_name(cell) or cell == "" for cell in cells) or not (
        filled := [c for c in cells if c]
    ):
        return False
    label = str(label)
    if may_name_totals(label) or any(
        words.fullmatch(label) for words in (AGENT_WORDS, FACT_WORDS, STAMP_WORDS, _PHONE)
    ):
        return True
    return not any(map(_BROKEN.fullmatch, filled)) and 2 * sum(
        bool(_AMOUNT.fullmatch(c)) for c in filled
    ) < len(filled)


def _names_column(header: list[Any], columns: dict[int, list[Any]], texts: list[int]) -> int:
    named = [k for k in texts if AGENT_WORDS.fullmatch(str(header[k]))]
    is_stamped = 0 in texts or str(header[0]).lower() == "timestamp"
    if named or not (is_stamped and 0 in columns and _is_stamp(header[0], columns[0])):
        return named[0] if named else 0
    others = [
        k
        for k in texts
        if not _is_stamp(header[k], columns[k]) and len(set(columns[k]) - {""}) == len(columns[k])
    ]
    return next(
        (k for k in others if AGENT_HINTS.search(str(header[k]))), others[0] if others else 0
    )
