"""Shares and rules in a table: crosses among the costs, and columns with a value for each agent.

A column called ``share`` or ``max`` may well be a chore, and stored files must keep their meaning.
So such columns take effect only if the user says so, or if the table has a cross.
"""

from dataclasses import dataclass, field
from typing import Any

from chorebench.bench.files.cells import is_number
from chorebench.bench.files.crosses import cross_at, crossed_cost
from chorebench.bench.files.durations import duration
from chorebench.bench.files.grid import Grid
from chorebench.bench.files.notices import leave_out
from chorebench.bench.files.options import ReadOptions
from chorebench.bench.files.rule_values import rule_values
from chorebench.bench.files.vocabulary import (
    AGENT_WORDS,
    COPIES,
    FACT_WORDS,
    RULE_COLUMNS,
    RULE_FLAGS,
    RULES_CORNER,
    rule_hinted_by,
    rule_named_by,
)
from chorebench.models.errors import InputError, quoted, unknown, warn
from chorebench.models.rules import Typed


def not_in_effect(name: str, what: str) -> None:
    warn(f"{name}: {what}; with --rules they take effect")


def as_a_rule(label: Any) -> str:
    """How to make a rule of the column, if its name hints at one."""
    rule = rule_hinted_by(label)
    return f"if it is a rule, give {RULE_FLAGS[rule]} {quoted(label)}" if rule else ""


@dataclass
class TableRules:
    """What was taken out of a table, by its place: a line and a column."""

    active: bool = False
    is_ours: bool = False  # `write_instance` wrote it, so no label is in doubt
    crosses: dict[tuple[int, int], bool] = field(default_factory=dict)  # whether it has a cost
    by_agent: dict[str, dict[int, Typed]] = field(default_factory=dict)  # by her line, or column
    copies: dict[int, Typed] = field(default_factory=dict)  # by the item's column, or line

    def put_back(self, body: Grid) -> None:
        for line, row in zip(body.lines, body.rows) if self.crosses else ():
            for k, column in enumerate(body.columns):
                if (line, column) in self.crosses:
                    row[k] = cross_at(row[k]) if self.crosses[line, column] else "x"

    def for_agents(self, places: list[int]) -> dict[str, list[Any]]:
        return {rule: list(map(values.get, places)) for rule, values in self.by_agent.items()}


def rule_columns(labels: list[Any], options: ReadOptions, exactly: bool = False) -> dict[int, str]:
    """The rule of each column that has one. What the user names goes before what a label says."""
    texts, chosen = list(map(str, labels)), options.rule_columns
    for label in set(chosen.values()).difference(texts):
        raise unknown("row" if options.transpose else "column", label, texts)
    found = {texts.index(label): rule for rule, label in chosen.items()}
    for k, label in enumerate(texts):
        rule = RULE_COLUMNS.get(label.lower()) if exactly else rule_named_by(label)
        if rule and rule not in chosen and k not in found and label not in options.keep:
            found[k] = rule
    return dict(sorted(found.items()))


def refuse_repeats(labels: list[Any], columns: dict[int, str]) -> None:
    first: dict[str, int] = {}
    for k, rule in columns.items():
        if first.setdefault(rule, k) != k:
            raise InputError(
                f"the rule of {quoted(labels[first[rule]])} is repeated by {quoted(labels[k])}; "
                f"choose one with {RULE_FLAGS[rule]}"
            )


def without_rules(
    grid: Grid, name: str, options: ReadOptions, mark: str | None
) -> tuple[Grid, TableRules]:
    """A cross leaves its cost, or zero, so that the rest of the table is read as usual."""
    if options.transpose:
        grid = _without_facts(grid, name, options)
    labels = [row[0] for row in grid.rows] if options.transpose else grid.rows[0]
    is_ours = grid.rows[0][0] == RULES_CORNER
    named, asked = rule_columns(labels, options, is_ours), options.asks_for_rules or is_ours
    grid, copies = (grid, {}) if is_ours else _without_copies(grid, name, options, named, mark)
    crosses = _crosses(grid, options, asked)
    if not asked and (options.rules is False or not crosses):
        if named and options.rules is None:
            not_in_effect(name, f"{quoted([labels[k] for k in named])} count as chores, not rules")
        return grid, TableRules()
    refuse_repeats(labels, named)
    found = TableRules(True, is_ours, copies=copies)
    for (row, column), cost in crosses.items():
        if (row if options.transpose else column) not in named:
            found.crosses[grid.lines[row], grid.columns[column]] = bool(cost)
            grid.rows[row][column] = cost or "0"
    for k, rule in reversed(named.items()):
        places = (grid.columns if options.transpose else grid.lines)[1:]
        cells = [(k, at) if options.transpose else (at, k) for at in range(1, len(places) + 1)]
        values = rule_values(grid, cells, rule, name, options.decimal, mark, trusted=is_ours)
        found.by_agent[rule] = dict(zip(places, values))
        grid = grid.without_row(k) if options.transpose else grid.without_column(k)
    if is_ours:
        grid.rows[0][0] = "agent"
    return grid, found


def _without_copies(
    grid: Grid, name: str, options: ReadOptions, named: dict[int, str], mark: str | None
) -> tuple[Grid, dict[int, Typed]]:
    """Only if rules are asked for, since it may be an agent's name."""
    labels = grid.rows[0] if options.transpose else [row[0] for row in grid.rows]
    at = next((k for k, label in enumerate(labels) if k and str(label).lower() == COPIES), None)
    if at is not None and not options.asks_for_rules and options.rules is None:
        not_in_effect(name, f"{quoted(labels[at])} counts as an agent, not as the items' copies")
    if at is None or not options.asks_for_rules:
        return grid, {}
    places = grid.lines if options.transpose else grid.columns
    items = [k for k in range(1, len(places)) if k not in named]
    cells = [(k, at) if options.transpose else (at, k) for k in items]
    values = rule_values(grid, cells, COPIES, name, options.decimal, mark)
    rest = grid.without_column(at) if options.transpose else grid.without_row(at)
    return rest, {places[k]: value for k, value in zip(items, values)}


def _without_facts(grid: Grid, name: str, options: ReadOptions) -> Grid:
    """With a row for each chore, a row such as FTE is no more a chore than that column is."""
    for k, (label, *_) in reversed(list(enumerate(grid.rows))):
        is_claimed = label in options.keep or label in options.rule_columns.values()
        if (
            k
            and FACT_WORDS.fullmatch(str(label))
            and not is_claimed
            and (remedy := as_a_rule(label))
        ):
            leave_out(name, f"{grid.unit} {quoted(label)}", "holds no costs", remedy)
            grid = grid.without_row(k)
    return grid


def _crosses(grid: Grid, options: ReadOptions, asked: bool) -> dict[tuple[int, int], str]:
    """Each with the cost that it states. Unless rules are asked for, ticks and notes do not count:
    some cross must stand among numbers, or fill a column.
    """
    words = options.words or {}
    has_words = any(crossed_cost(meaning) is not None for meaning in words.values())
    found = {
        (row, column): cost
        for row, cells in enumerate(grid.rows)
        if row and (has_words or "x" in "".join(map(str, cells[1:])).lower())
        for column, cell in enumerate(cells)
        if column and (cost := crossed_cost(words.get(str(cell).casefold(), cell))) is not None
    }

    def holds_costs(k: int) -> bool:
        label, *cells = (row[k] for row in grid.rows)
        if FACT_WORDS.fullmatch(str(label)) or (k and AGENT_WORDS.fullmatch(str(label))):
            return False
        return all((row, k) in found for row in range(1, len(grid.rows))) or any(
            is_number(cell) or duration(cell) is not None or cell.casefold() in words
            for cell in cells
        )

    return found if asked or any(map(holds_costs, {column for _, column in found})) else {}
