"""Tables as people save them: a row per agent, or the long form ``agent,chore,cost``."""

import re
from typing import Any

from chorebench.bench.files.cells import is_name, plain_numbers
from chorebench.bench.files.costs import Costs
from chorebench.bench.files.grid import Grid, split_text, table_in
from chorebench.bench.files.labels import (
    agent_and_chore_columns,
    find_labels,
    without_text_columns,
)
from chorebench.bench.files.options import ReadOptions
from chorebench.bench.files.totals import totals_among
from chorebench.bench.files.write import from_text_cell
from chorebench.models.errors import InputError, quoted, warn
from chorebench.models.limits import MAX_CELLS, check_limit

_COST_WORDS = re.compile(r"(cost|value|valuation|disutility|utility|score|rating)s?", re.IGNORECASE)


def read_table(text: str, name: str, options: ReadOptions) -> list[Costs]:
    lines, separator = split_text(text)
    # Where semicolons separate cells, 1.234 is as likely to be thousands.
    return [
        costs_in(table_in(lines, name, "line"), name, options, None if separator == ";" else ".")
    ]


def costs_in(grid: Grid, name: str, options: ReadOptions, usual_mark: str | None) -> Costs:
    if long_form := _long_form(grid, name, options):
        return _from_long_form(*long_form, name, options, usual_mark)
    if all(is_name(cell) or cell == "" for row in grid.rows for cell in row):
        raise InputError(f"it holds no numbers; it starts with {quoted(grid.rows[0])}")
    grid = without_text_columns(grid, name)
    header, names = find_labels(grid, name, options)
    body = grid.without_row(0) if header else grid
    body = body.without_column(0) if names else body
    plain_numbers(body.rows, options.decimal, usual_mark, body.place)
    labels = [
        [_label(row[0]) for row in grid.rows[header:]],
        list(map(_label, grid.rows[0][names:])),
    ]
    agents, items = labels[0] if names else None, labels[1] if header else None
    if body.rows and body.columns:
        for k in reversed(totals_among(body.rows, agents, options.totals, f"{name}: row")):
            body = body.without_row(k)
            del labels[0][k]
        columns = list(zip(*body.rows))
        for k in reversed(totals_among(columns, items, options.totals, f"{name}: column")):
            body = body.without_column(k)
            del labels[1][k]
    top, left = f"{grid.unit} {grid.lines[0]}", f"column {grid.columns[0]}"
    _check_names(agents or [], [f"{grid.unit} {line}, {left}" for line in body.lines])
    _check_names(items or [], [f"{top}, column {column}" for column in body.columns])
    return Costs(body.rows, name, agents, items, body.place)


def _label(cell: Any) -> str:
    return from_text_cell(str(cell))


def _check_names(names: list[str], places: list[str]) -> None:
    seen: dict[str, str] = {}
    for name, place in zip(names, places):
        if not name:
            raise InputError(f"{place}: the name is empty")
        if seen.setdefault(name, place) != place:
            raise InputError(f"{place}: the name {quoted(name)} is repeated from {seen[name]}")


def _long_form(grid: Grid, name: str, options: ReadOptions) -> tuple[Grid, list[int]] | None:
    """The rows of data, and the columns of the agent, the chore and the cost."""
    first, body = list(map(str, grid.rows[0])), grid.without_row(0)
    if len(first) < 3 or options.names is not None:
        return None
    agents, chores = agent_and_chore_columns(first)
    costs = [k for k, cell in enumerate(first) if _COST_WORDS.fullmatch(cell)]
    if agents and len(chores) == len(costs) == 1 and body.rows:
        roles = [agents[-1], *chores, *costs]
        if unused := [cell for k, cell in enumerate(first) if cell and k not in roles]:
            warn(f"{name}: it is read in the long form, without the columns {quoted(unused)}")
        return body, roles
    if len(first) == 3 and body.rows and all(is_name(a) and is_name(b) for a, b, _ in body.rows):
        if len({row[1] for row in body.rows}) == len(body.rows) > 2:
            return None  # two columns of names beside one of costs
        order = [1, 0, 2] if chores == [0] else [0, 1, 2]
        return body if is_name(grid.rows[0][2]) else grid, order
    return None


def _from_long_form(
    grid: Grid, roles: list[int], name: str, options: ReadOptions, usual_mark: str | None
) -> Costs:
    *keys, value = roles
    cells = [[row[value]] for row in grid.rows]
    plain_numbers(cells, options.decimal, usual_mark, lambda row, _: grid.place(row, value))
    found: dict[tuple[str, ...], int] = {}
    for row, entry in enumerate(grid.rows):
        pair = tuple(_label(entry[k]) for k in keys)
        if "" in pair:
            raise InputError(f"{grid.place(row, keys[pair.index('')])}: the name is empty")
        if found.setdefault(pair, row) != row:
            again = f"{grid.unit} {grid.lines[found[pair]]}"
            raise InputError(f"{grid.place(row, keys[1])}: {quoted(pair)} is repeated from {again}")
    agents, items = (list(dict.fromkeys(names)) for names in zip(*found))
    check_limit("the number of costs", len(agents) * len(items), MAX_CELLS)

    def place(agent: int, item: int) -> str:
        row = found.get(pair := (agents[agent], items[item]))
        return f"the pair {quoted(pair)}" if row is None else grid.place(row, value)

    rows = [[cells[found[a, o]][0] if (a, o) in found else None for o in items] for a in agents]
    return Costs(rows, name, agents, items, place)
