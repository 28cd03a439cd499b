"""Tables as people save them: a row per agent, amid labels, notes and totals."""

from dataclasses import replace
from fractions import Fraction

from chorebench.bench.files.amounts import read_amounts, settle_units, sizes_of_units, without_units
from chorebench.bench.files.cells import is_name, plain_numbers
from chorebench.bench.files.columns import without_ignored, without_notes
from chorebench.bench.files.costs import Costs
from chorebench.bench.files.grid import Grid, split_text, table_in
from chorebench.bench.files.json_text import parsed_json
from chorebench.bench.files.labels import (
    doubt_labels,
    find_labels,
)
from chorebench.bench.files.long_form import from_long_form, long_form
from chorebench.bench.files.options import ReadOptions
from chorebench.bench.files.rules import as_a_rule, without_rules
from chorebench.bench.files.totals import totals_among
from chorebench.bench.files.vocabulary import RULE_COLUMNS, RULES_CORNER, rule_named_by
from chorebench.bench.files.write import label_of
from chorebench.models.errors import InputError, located, quoted, warn


def read_table(text: str, name: str, options: ReadOptions) -> list[Costs]:
    lines, separator = split_text(text)
    stated = {}
    if lines and (corner := str(lines[0][1][0])).startswith(RULES_CORNER + " {"):
        with located("line 1, column 1"):
            stated, lines[0][1][0] = parsed_json(corner.removeprefix(RULES_CORNER)), RULES_CORNER
    # Where semicolons separate cells, 1.234 is as likely to be thousands.
    costs = costs_in(
        table_in(lines, name, "line"), name, options, None if separator == ";" else "."
    )
    costs.rules |= stated
    return [costs]


def costs_in(grid: Grid, name: str, options: ReadOptions, usual_mark: str | None) -> Costs:
    grid, ignored = without_ignored(grid, name, options)
    if found := long_form(grid, name, options):
        return replace(from_long_form(found, name, options, usual_mark), ignored=ignored)
    grid, rules = without_rules(grid, name, options, usual_mark)
    grid, units = without_units(grid, name)
    read_amounts(grid, name, options)
    if all(is_name(cell) or cell == "" for row in grid.rows for cell in row) and not _has_formulas(
        grid
    ):
        raise InputError(
            f"it holds no numbers; it starts with {quoted(grid.rows[0])}; "
            "to price words, give --words"
        )
    grid = without_notes(grid, name, options)
    header, names = find_labels(grid, name, options)
    body = grid.without_row(0) if header else grid
    body = body.without_column(0) if names else body
    plain_numbers(body.rows, options.decimal, usual_mark, body.place)
    agents = [label_of(row[0]) for row in grid.rows[header:]] if names else None
    items = list(map(label_of, grid.rows[0][names:])) if header else None
    if body.rows and body.columns:
        _convert_units(body, agents if options.transpose else items, units, name, options)
        body = _without_totals(body, agents, items, name, options)
    if body.rows and body.columns and names and items and not options.keep:
        doubt_labels(body, agents or [], items, name)
    if not rules.is_ours and options.rules is not False:
        _doubt_chores((agents if options.transpose else items) or [], name, options)
    top, left = f"{grid.unit} {grid.lines[0]}", f"column {grid.columns[0]}"
    _check_names(agents or [], [f"{grid.unit} {line}, {left}" for line in body.lines])
    _check_names(items or [], [f"{top}, column {column}" for column in body.columns])
    rules.put_back(body)
    if rules.active and items:  # `write_instance` protects a chore that is named like a rule
        items = [
            c[1:] if c[:1] == "'" and c.lstrip("'").lower() in RULE_COLUMNS else c for c in items
        ]
    by_agent = rules.for_agents(body.columns if options.transpose else body.lines)
    if rules.copies:
        by_agent["copies"] = list(
            map(rules.copies.get, body.lines if options.transpose else body.columns)
        )
    return Costs(body.rows, name, agents, items, body.place, ignored, by_agent)


def _doubt_chores(chores: list[str], name: str, options: ReadOptions) -> None:
    """Those that are named as a rule may be. One that is surely so has had its notice."""
    for label in chores:
        is_told = rule_named_by(label) and not options.rule_columns
        if label not in options.keep and not is_told and (remedy := as_a_rule(label)):
            warn(f"{name}: {quoted(label)} is read as a chore; {remedy}")


def _has_formulas(grid: Grid) -> bool:
    return any(cell.startswith("=") for row in grid.rows for cell in row)


def _convert_units(
    body: Grid, chores: list[str] | None, units: dict[str, str], name: str, options: ReadOptions
) -> None:
    sizes = sizes_of_units(chores or (), units, name)

    def size_at(row: int, column: int) -> Fraction | None:
        return sizes[row if options.transpose else column] if sizes else None

    settle_units(body.rows, size_at, len(set(sizes) - {None}) > 1, body.place)


def _without_totals(
    body: Grid, agents: list[str] | None, items: list[str] | None, name: str, options: ReadOptions
) -> Grid:
    """Their labels are taken out of the lists."""
    for k in reversed(totals_among(body.rows, agents, options.totals, name, "row")):
        body = body.without_row(k)
        del (agents or [])[k : k + 1]
    for k in reversed(totals_among(list(zip(*body.rows)), items, options.totals, name, "column")):
        body = body.without_column(k)
        del (items or [])[k : k + 1]
    return body


def _check_names(names: list[str], places: list[str]) -> None:
    seen: dict[str, str] = {}
    for name, place in zip(names, places):
        if not name:
            raise InputError(f"{place}: the name is empty")
        if seen.setdefault(name, place) != place:
            raise InputError(f"{place}: the name {quoted(name)} is repeated from {seen[name]}")
