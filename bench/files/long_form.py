"""The long form of a table: a row for each agent, chore and cost."""

from collections import Counter
from typing import Any, NamedTuple

from chorebench.bench.files.amounts import amount_of, settle_units
from chorebench.bench.files.cells import MISSING, is_name, is_number, plain_numbers
from chorebench.bench.files.costs import Costs
from chorebench.bench.files.crosses import cross_at, crossed_cost
from chorebench.bench.files.durations import minutes_in
from chorebench.bench.files.grid import Grid
from chorebench.bench.files.labels import agent_and_chore_columns
from chorebench.bench.files.notices import leave_out
from chorebench.bench.files.options import ReadOptions
from chorebench.bench.files.rule_values import rule_values
from chorebench.bench.files.rules import as_a_rule, not_in_effect, refuse_repeats, rule_columns
from chorebench.bench.files.vocabulary import (
    ADDRESS_WORDS,
    AGENT_HINTS,
    CHORE_HINTS,
    CONFLICT_WORDS,
    COST_HINTS,
    COST_WORDS,
    NO_WORDS,
    RULES_CORNER,
    UNIT_WORDS,
    VALUE_HINTS,
)
from chorebench.bench.files.write import label_of
from chorebench.models.errors import InputError, look_up, quoted, warn
from chorebench.models.limits import MAX_CELLS, check_limit
from chorebench.models.rules import Typed


class LongForm(NamedTuple):
    body: Grid
    roles: list[int]  # the columns of the agent, the chore, the cost and any unit
    rules: dict[int, str]  # the columns that hold a rule for the agent
    conflicts: list[int]  # the columns that mark the pair as forbidden
    label: str = ""  # of the costs


def long_form(grid: Grid, name: str, options: ReadOptions) -> LongForm | None:
    first, body = list(map(str, grid.rows[0])), grid.without_row(0)
    if options.columns:
        places = {label: k for k, label in enumerate(first)}
        roles = [look_up("column", label, places) for label in options.columns]
    elif len(first) < 3 or options.names is not None or not body.rows:
        return None
    elif not (roles := _by_header(first, body.rows)):
        return _by_shape(grid, name, options)
    if (
        body.rows
        and all(body.rows[0][k] in ("", "-") for k in roles[:2])
        and not is_number(body.rows[0][roles[2]])
    ):
        leave_out(name, f"{grid.unit} {body.lines[0]}", "holds units")
        body = body.without_row(0)
    roles += [k for k, label in enumerate(first) if UNIT_WORDS.fullmatch(label) and k not in roles][
        :1
    ]
    if not body.rows:
        raise InputError("it holds no costs")
    others = ["" if k in roles else label for k, label in enumerate(first)]
    rules = rule_columns(others, options) if options.asks_for_rules else {}
    refuse_repeats(others, rules)
    conflicts = [k for k, label in enumerate(others) if CONFLICT_WORDS.fullmatch(label)]
    for k, label in enumerate(others):
        if label and k not in rules and k not in conflicts:
            leave_out(
                name, f"column {quoted(label)}", "has no part in the long form", as_a_rule(label)
            )
    return LongForm(body, roles, rules, conflicts, first[roles[2]])


def _by_header(header: list[str], rows: list[list[Any]]) -> list[int]:
    agents, chores = agent_and_chore_columns(header)
    costs = [k for k, cell in enumerate(header) if COST_WORDS.fullmatch(cell)]
    if agents and len(chores) == len(costs) == 1:
        return [agents[-1], *chores, *costs]
    roles: list[int] = []
    for kinds in ([CHORE_HINTS], [AGENT_HINTS, ADDRESS_WORDS], [COST_HINTS]):
        hinted = (k for hints in kinds for k, cell in enumerate(header) if hints.search(cell))
        roles += [k for k in hinted if k not in roles][:1]
    # In a wide table no agent would come twice.
    if (
        len(roles) == 3
        and len({row[roles[1]] for row in rows}) < len(rows)
        and _are_keys(rows, *roles[:2])
    ):
        return [roles[1], roles[0], roles[2]]
    return []


def _are_keys(rows: list[list[Any]], one: int, other: int) -> bool:
    return 10 * len({(row[one], row[other]) for row in rows}) > 9 * len(rows)


def _by_shape(grid: Grid, name: str, options: ReadOptions) -> LongForm | None:
    """Three columns, of which the first two hold names; or the second numbers that all recur."""
    first, body = grid.rows[0], grid.without_row(0)
    if len(first) != 3 or not all(is_name(row[0]) for row in body.rows):
        return None
    if first[0] == RULES_CORNER or all(crossed_cost(row[1]) is not None for row in body.rows):
        return None
    order = (
        [1, 0, 2]
        if CHORE_HINTS.search(str(first[0])) and not AGENT_HINTS.search(str(first[0]))
        else [0, 1, 2]
    )
    counts = [Counter(row[k] for row in body.rows) for k in range(2)]
    if all(is_name(amount_of(row[1], options)) for row in body.rows):
        if len(counts[1]) == len(body.rows) > 2 or (
            len(counts[0]) == len(body.rows) > 1 and is_name(body.rows[0][2])
        ):
            return None  # two columns of names beside one of costs, or words for all costs
    elif not (all(min(each.values()) > 1 for each in counts) and _are_keys(body.rows, 0, 1)):
        return None
    body = body if is_name(amount_of(first[2], options)) else grid
    if options.transpose is None and not (
        body is not grid and AGENT_HINTS.search(str(first[order[0]]))
    ):
        agent, chore = (f"column {grid.columns[k]} ({quoted(body.rows[0][k])})" for k in order[:2])
        warn(
            f"{name}: {agent} is read as the agents, and {chore} as the chores; "
            "for the other way round, give --transpose"
        )
    return LongForm(body, order, {}, [], str(first[2]))


def from_long_form(
    form: LongForm, name: str, options: ReadOptions, usual_mark: str | None
) -> Costs:
    grid, roles = form.body, form.roles
    keys, value = roles[:2], roles[2]
    units = [str(row[k]) for k in roles[3:] for row in grid.rows]
    cells = [[amount_of(row[value], options)] for row in grid.rows]
    crosses = {
        k: cost for k, (cell,) in enumerate(cells) if (cost := crossed_cost(cell)) is not None
    }
    for k in _in_conflict(form, name, options):
        crosses.setdefault(k, "" if cells[k][0] in MISSING else cells[k][0])
    for k, cost in crosses.items():
        cells[k] = ["0" if cost == "" else amount_of(cost, options)]

    def place_of_cell(row: int, _: int) -> str:
        return grid.place(row, value)

    if words := list(
        dict.fromkeys(cell for (cell,) in cells if is_name(cell) and cell[0].isalpha())
    ):
        example = ",".join(f"{word}={k}" for k, word in enumerate(words[:4], 1))
        raise InputError(
            f"{place_of_cell(cells.index(words[:1]), 0)}: in the long form, "
            f"{quoted(words[0])} is not a number; "
            f"price each word, as in --words {quoted(example)}; a price of x forbids the pair"
        )
    plain_numbers(cells, options.decimal, usual_mark, place_of_cell)
    sizes = [minutes_in(unit) for unit in units] or [None] * len(cells)
    differ = len({size or unit.casefold() for size, unit in zip(sizes, units)}) > 1
    settle_units(cells, lambda row, _: sizes[row], differ, place_of_cell)
    for k, cost in crosses.items():
        cells[k] = ["x" if cost == "" else cross_at(cells[k][0])]
    found: dict[tuple[str, ...], int] = {}
    for row, entry in enumerate(grid.rows):
        pair = tuple(label_of(entry[k]) for k in keys)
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
    rules = {
        rule: _for_each_agent(form, k, name, options, usual_mark) for k, rule in form.rules.items()
    }
    why = f"the column {quoted(form.label)} seems to hold values" * bool(
        VALUE_HINTS.search(form.label)
    )
    return Costs(rows, name, agents, items, place, rules=rules, more_is_better=why)


def _in_conflict(form: LongForm, name: str, options: ReadOptions) -> list[int]:
    """The rows whose pairs are to be forbidden."""
    rows = form.body.rows
    marked = [
        at
        for at, row in enumerate(rows)
        if any(not NO_WORDS.fullmatch(str(row[k])) for k in form.conflicts)
    ]
    if marked and not options.asks_for_rules and options.rules is None:
        pairs = [tuple(rows[at][k] for k in form.roles[:2]) for at in marked]
        more = f" and {len(pairs) - 1:,} more" * (len(pairs) > 1)
        not_in_effect(name, f"the conflicts, {quoted(pairs[0])}{more}, are ignored")
    return marked if options.asks_for_rules else []


def _for_each_agent(
    form: LongForm, column: int, name: str, options: ReadOptions, usual_mark: str | None
) -> dict[str, Typed]:
    """Her rule stands in any of her rows, and is the same wherever it does."""
    grid, stated = form.body, dict[str, int]()
    for at, row in enumerate(grid.rows):
        first = stated.setdefault(agent := label_of(row[form.roles[bool(options.transpose)]]), at)
        if grid.rows[first][column] == "":
            stated[agent] = at
        elif row[column] not in ("", grid.rows[first][column]):
            raise InputError(
                f"{grid.place(at, column)}: {quoted(agent)} has {quoted(row[column])} here, "
                f"but {quoted(grid.rows[first][column])} at {grid.place(first, column)}"
            )
    cells = [(at, column) for at in stated.values()]
    return dict(
        zip(stated, rule_values(grid, cells, form.rules[column], name, options.decimal, usual_mark))
    )
