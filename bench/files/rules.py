"""Shares and rules in files: ``x`` for a forbidden pair, and the columns share, min and max.

The first release read such columns as chores, and ignored other files' rules. So they take effect
only with ``--rules``, or in a file that it could not have read.
"""

import re
from dataclasses import dataclass, field
from typing import Any

from chorebench.bench.files.cells import MISSING, is_number, plain_numbers
from chorebench.bench.files.durations import duration
from chorebench.bench.files.grid import Grid
from chorebench.bench.files.options import ReadOptions
from chorebench.bench.files.vocabulary import FACT_WORDS, RULE_COLUMNS, RULES_CORNER
from chorebench.models.errors import InputError, located, quoted, warn
from chorebench.models.rules import changed_rules, no_rules

_CROSS = re.compile(r"[xX](?::(.+))?")


def crossed_cost(cell: Any) -> str | None:
    """Empty for ``x``, the cost for ``x:5``, and None for any other cell."""
    found = _CROSS.fullmatch(cell) if type(cell) is str else None
    return found and (found[1] or "")


def not_in_effect(name: str, what: str) -> None:
    warn(f"{name}: {what}; with --rules they take effect")


@dataclass
class TableRules:
    """What was taken out of a table, by its place: a line and a column."""

    active: bool = False
    crosses: dict[tuple[int, int], str] = field(default_factory=dict)
    by_agent: dict[str, dict[int, Any]] = field(default_factory=dict)  # by her line, or column

    def put_back(self, body: Grid) -> None:
        for line, row in zip(body.lines, body.rows) if self.crosses else ():
            row[:] = (self.crosses.get((line, k), cell) for k, cell in zip(body.columns, row))

    def for_agents(self, places: list[int]) -> dict[str, list[Any]]:
        return {rule: list(map(values.get, places)) for rule, values in self.by_agent.items()}


def without_rules(
    grid: Grid, name: str, options: ReadOptions, mark: str | None
) -> tuple[Grid, TableRules]:
    """A cross leaves its cost, or zero, so that the rest of the table is read as usual."""
    labels = [row[0] for row in grid.rows] if options.transpose else grid.rows[0]
    named = {
        k: RULE_COLUMNS[word]
        for k, label in enumerate(labels)
        if (word := str(label).lower()) in RULE_COLUMNS and label not in (options.keep or ())
    }
    asked = bool(options.rules) or grid.rows[0][0] == RULES_CORNER
    crosses = _crosses(grid, options, asked)
    if not asked and (options.rules is False or not crosses):
        if named and options.rules is None:
            not_in_effect(name, f"{quoted([labels[k] for k in named])} count as chores, not rules")
        return grid, TableRules()
    found = TableRules(True)
    for row, column in crosses:
        if (row if options.transpose else column) in named:
            continue
        cell = found.crosses[grid.lines[row], grid.columns[column]] = grid.rows[row][column]
        grid.rows[row][column] = crossed_cost(cell) or "0"
    for k, rule in reversed(named.items()):
        if rule in found.by_agent:
            raise InputError(f"{quoted(labels[k])} is repeated")
        found.by_agent[rule] = _values(grid, k, rule, options, mark)
        grid = grid.without_row(k) if options.transpose else grid.without_column(k)
    if grid.rows[0][0] == RULES_CORNER:
        grid.rows[0][0] = "agent"
    return grid, found


def _crosses(grid: Grid, options: ReadOptions, asked: bool) -> list[tuple[int, int]]:
    """Unless rules are asked for, only those among numbers count."""
    if "x" in (options.words or ()):
        return []
    found = [
        (row, column)
        for row, cells in enumerate(grid.rows)
        if row and "x" in "".join(map(str, cells[1:])).lower()
        for column, cell in enumerate(cells)
        if column and crossed_cost(cell) is not None
    ]
    columns = {
        k
        for k in {column for _, column in found}
        if any(is_number(row[k]) or duration(str(row[k])) is not None for row in grid.rows[1:])
        and not FACT_WORDS.fullmatch(str(grid.rows[0][k]))
    }
    return found if asked or columns else []


def _values(
    grid: Grid, k: int, rule: str, options: ReadOptions, mark: str | None
) -> dict[int, Any]:
    values = {}
    for at, place in enumerate((grid.columns if options.transpose else grid.lines)[1:], 1):
        row, column = (k, at) if options.transpose else (at, k)
        cells, where = [[grid.rows[row][column]]], grid.place(row, column)
        if cells[0][0] not in MISSING:
            plain_numbers(cells, options.decimal, mark, lambda *_, where=where: where)
            with located(where):
                changed_rules(no_rules(1, 1), [""], [""], {rule: cells[0]})
            values[place] = cells[0][0]
    return values
