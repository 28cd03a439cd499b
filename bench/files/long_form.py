"""The long form of a table: a row for each agent, chore and cost."""

import unicodedata
from collections import Counter
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from chorebench.bench.files.advice import LayoutError, as_ranges, first_and_rest, flag
from chorebench.bench.files.amounts import read_numbers, settle_units
from chorebench.bench.files.cells import MISSING, is_filled, is_name, is_number
from chorebench.bench.files.costs import Costs, how_to_price
from chorebench.bench.files.crosses import crossed, is_cross
from chorebench.bench.files.durations import minutes_in
from chorebench.bench.files.grid import Grid, filled_down
from chorebench.bench.files.names import doubt_spellings
from chorebench.bench.files.pairs import are_keys, paired_columns
from chorebench.bench.files.protection import label_of
from chorebench.bench.files.reading import Reading
from chorebench.bench.files.rule_values import RuleCell, rule_values
from chorebench.bench.files.rules import as_a_rule, one_strip_each, rules_among
from chorebench.bench.files.strips import Strip, columns_of, strip_called
from chorebench.bench.files.vocabulary import (
    ADDRESS_WORDS,
    AGENT_HINTS,
    AGENT_WORDS,
    BURDEN_HINTS,
    CHORE_HINTS,
    CHORE_WORDS,
    CONFLICT_WORDS,
    COST_HINTS,
    COST_WORDS,
    FACT_WORDS,
    NO_WORDS,
    RULES_CORNER,
    TOTAL_HINTS,
    TOTAL_WORDS,
    UNIT_WORDS,
    VALUE_HINTS,
)
from chorebench.models.errors import InputError, quoted
from chorebench.models.limits import MAX_CELLS, check_limit
from chorebench.models.numbers import as_fraction
from chorebench.models.rules import Typed


class Roles(NamedTuple):
    """The indices of the three columns that every long form has."""

    agent: int
    chore: int
    cost: int


@dataclass
class LongForm:
    body: Grid
    roles: Roles
    label: str = ""  # The column of costs has this label.
    unit: int | None = None  # This column gives the unit of each cost.
    rules: dict[str, Strip] = field(default_factory=dict)
    conflicts: list[int] = field(default_factory=list)  # These columns mark forbidden pairs.


def long_form(grid: Grid, reading: Reading) -> LongForm | None:
    """Return None for a table that is not in the long form."""
    options = reading.options
    columns = columns_of(grid, has_header=True)
    body = grid.without_first_row()
    if options.columns:
        roles = Roles(*(strip_called(label, columns, "column").index for label in options.columns))
        if options.header is False:
            return LongForm(grid, roles)
        return _labelled_form(body, columns, roles, reading)
    if len(columns) < 3 or options.names is not None or options.is_wide or not body.rows:
        return None
    found = _by_exact_labels(columns) or _by_hints(columns, body)
    if found is None:
        return _by_shape(grid, reading) or _by_pairs(body, columns, reading)
    return _labelled_form(body, columns, found, reading)


def agent_and_chore_columns(header: list[str]) -> tuple[list[int], list[int]]:
    """Return the indices of the labels that surely name agents, and of those that name chores."""
    chores = [k for k, label in enumerate(header) if CHORE_WORDS.fullmatch(label)]
    agents = [k for k, label in enumerate(header) if AGENT_WORDS.fullmatch(label)]
    return [k for k in agents if k not in chores], chores


def _by_exact_labels(columns: list[Strip]) -> Roles | None:
    agents, chores = agent_and_chore_columns([column.label for column in columns])
    costs = [column.index for column in columns if column.is_called(COST_WORDS)]
    if agents and len(chores) == len(costs) == 1:
        return Roles(agents[-1], chores[0], costs[0])
    return None


def _by_hints(columns: list[Strip], body: Grid) -> Roles | None:
    """Hints could also label the chores of a wide table, so the cells must agree."""
    chosen: list[Strip] = []
    for alternatives in ([CHORE_HINTS], [AGENT_HINTS, ADDRESS_WORDS], [COST_HINTS]):
        free = [column for column in columns if column not in chosen]
        hinted = [column for hints in alternatives for column in free if column.mentions(hints)]
        if not hinted:
            return None
        chosen.append(hinted[0])
    chore, agent, cost = chosen

    rows_per_agent = Counter(filled_down(body.column(agent.index)))
    if len(rows_per_agent) == len(body.rows) or not are_keys(body, agent.index, chore.index):
        return None
    # A wide table repeats a name too, if somebody answered twice. Its "chores" are then numbers
    # under one question among several, and most names come once.
    if all(map(is_number, body.column(chore.index))):
        siblings = [column for column in columns if column.mentions(COST_HINTS)]
        most_come_once = 2 * list(rows_per_agent.values()).count(1) > len(rows_per_agent)
        if chore in siblings or (most_come_once and cost.mentions(CHORE_HINTS)):
            return None
    return Roles(agent.index, chore.index, cost.index)


def _labelled_form(body: Grid, columns: list[Strip], roles: Roles, reading: Reading) -> LongForm:
    if body.rows and _holds_units(body.rows[0], roles):
        reading.leave_out(f"{body.unit} {body.lines[0]}", "holds units")
        body = body.without_first_row()
    if not body.rows:
        raise LayoutError("it holds no costs")

    form = LongForm(body, roles, columns[roles.cost].label)
    others = [column for column in columns if column.index not in roles]
    for column in others:
        column.keep_if_named(reading.options.keep)
    if reading.options.asks_for_rules:
        form.rules = one_strip_each(rules_among(others, "column", reading.options))
    for column in others:
        if form.unit is None and column.is_called(UNIT_WORDS):
            form.unit = column.index
        elif column.is_called(CONFLICT_WORDS):
            form.conflicts.append(column.index)
        elif column.label and column not in form.rules.values():
            what = f"column {quoted(column.label)}"
            reading.leave_out(what, "has no part in the long form", as_a_rule(column))
    return form


def _holds_units(row: list[Any], roles: Roles) -> bool:
    has_no_pair = row[roles.agent] in ("", "-") and row[roles.chore] in ("", "-")
    return has_no_pair and not is_number(row[roles.cost])


def _by_shape(grid: Grid, reading: Reading) -> LongForm | None:
    """Recognise three columns with unknown labels, or with none."""
    top = grid.rows[0]
    body = grid.without_first_row()
    if len(top) != 3 or top[0] == RULES_CORNER or not _starts_with_pairs(body, reading):
        return None
    roles = _roles_under(str(top[0]), (0, 1), cost=2)
    has_header = is_name(reading.amount(top[2]))
    if not has_header:
        body = grid
    if not has_header or not AGENT_HINTS.search(str(top[roles.agent])):
        _announce_roles(body, roles, reading)
    return LongForm(body, roles, str(top[2]) if has_header else "")


def _roles_under(first_label: str, pair: tuple[int, int], cost: int) -> Roles:
    """The first of the pair of columns has the agents, unless its label speaks of chores."""
    first, second = pair
    if CHORE_HINTS.search(first_label) and not AGENT_HINTS.search(first_label):
        return Roles(agent=second, chore=first, cost=cost)
    return Roles(agent=first, chore=second, cost=cost)


def _announce_roles(body: Grid, roles: Roles, reading: Reading) -> None:
    if reading.options.transpose is not None:
        return
    agents, chores = (
        f"column {body.columns[index]} ({quoted(body.rows[0][index])})"
        for index in (roles.agent, roles.chore)
    )
    reading.notice(
        f"{agents} is read as the agents, and {chores} as the chores",
        "for the other way round, give --transpose",
    )


def _by_pairs(body: Grid, columns: list[Strip], reading: Reading) -> LongForm | None:
    """Recognise two columns of names beside one of costs. With more, the user has to choose."""
    if any(is_number(column.label) for column in columns):
        return None
    pair = paired_columns(body, reading)
    if pair is None:
        return None
    first, second = (columns[index] for index in pair)
    others = [column for column in columns if column.index not in pair]
    amounts = [column for column in others if _holds_amounts(column, body, reading)]
    cost = amounts[0] if amounts else others[0]
    roles = _roles_under(first.label, pair, cost.index)
    if len(amounts) == 1:
        _announce_roles(body, roles, reading)
        return _labelled_form(body, columns, roles, reading)
    numbers = ",".join(str(columns[index].number) for index in roles)
    reading.notice(
        f"the table is read as wide, but {quoted(first.label)} and {quoted(second.label)} "
        "pair up as in the long form",
        f"if {quoted(cost.label)} holds the cost of each pair, give --columns {numbers}",
        f"if together they name the rows, give --name-column {first.number},{second.number}",
    )
    return None


def _holds_amounts(column: Strip, body: Grid, reading: Reading) -> bool:
    filled = set(filter(is_filled, body.column(column.index)))
    words = set(filter(reading.is_word, filled))
    return 2 * len(words) < len(filled) and not column.is_called(FACT_WORDS)


def _starts_with_pairs(body: Grid, reading: Reading) -> bool:
    """Whether the first column holds names, and the second names too or numbers that all recur."""
    first = body.column(0)
    second = body.column(1)
    are_costs = all(is_cross(cell) or reading.is_priced(cell) for cell in second)
    if are_costs or not all(map(is_name, first)):
        return False
    if not all(is_name(reading.amount(cell)) for cell in second):
        all_recur = all(min(Counter(cells).values()) > 1 for cells in (first, second))
        return all_recur and are_keys(body, 0, 1)
    has_two_names_each = len(set(second)) == len(second) > 2
    has_words_for_costs = len(set(first)) == len(first) > 1 and is_name(body.rows[0][2])
    return not has_two_names_each and not has_words_for_costs


def from_long_form(form: LongForm, reading: Reading) -> Costs:
    form.body = _with_names_filled_in(form, reading)
    form.body = _without_totals(form, reading)
    body = form.body
    cells = _cost_of_each_row(form, reading)
    row_of = _row_of_each_pair(form)
    agents = list(dict.fromkeys(agent for agent, _ in row_of))
    items = list(dict.fromkeys(item for _, item in row_of))
    check_limit("the number of costs", len(agents) * len(items), MAX_CELLS)
    _doubt_names(agents, reading)
    _doubt_names(items, reading)

    def place(agent: int, item: int) -> str:
        pair = (agents[agent], items[item])
        if pair in row_of:
            return body.place(row_of[pair], form.roles.cost)
        return f"the pair {quoted(pair)}"

    cost_of = {pair: cells[row] for pair, row in row_of.items()}
    rows = [[cost_of.get((agent, item)) for item in items] for agent in agents]
    costs = Costs(rows, reading, agents, items, place)
    for rule, column in form.rules.items():
        costs.rules[rule] = _for_each_agent(form, rule, column.index, reading)
    if _may_hold_values(form.label, reading):
        costs.more_is_better = f"the column {quoted(form.label)} may hold values"
    return costs


def _with_names_filled_in(form: LongForm, reading: Reading) -> Grid:
    body = form.body
    for column in (form.roles.agent, form.roles.chore):
        typed = body.column(column)
        filled = filled_down(typed)
        if filled != typed:
            reading.notice(f"each empty cell of column {body.columns[column]} takes the name above")
            body = body.with_cells(column, filled)
    return body


def _without_totals(form: LongForm, reading: Reading) -> Grid:
    """A row of totals has its label in place of one name, and nothing in place of the other."""
    body = form.body
    kept = []
    for row, cells in enumerate(body.rows):
        names = (cells[form.roles.agent], cells[form.roles.chore])
        if "" in names and any(map(_speaks_of_totals, names)):
            reading.leave_out(f"{body.unit} {body.lines[row]}", "holds totals")
        else:
            kept.append(row)
    return body.with_rows(kept)


def _speaks_of_totals(name: Any) -> bool:
    return bool(TOTAL_WORDS.fullmatch(str(name)) or TOTAL_HINTS.search(str(name)))


def _doubt_names(names: list[str], reading: Reading) -> None:
    doubt_spellings(names, reading)
    for name in filter(TOTAL_WORDS.fullmatch, names):
        if name not in reading.options.keep and reading.options.totals != "keep":
            reading.notice(
                f"{quoted(name)} is read as a name, but is named like totals",
                f"to leave its rows out, give {flag('--ignore', name)}",
            )


def _may_hold_values(label: str, reading: Reading) -> bool:
    """Bids and points can run either way, so only a word for a burden or a unit leaves no doubt."""
    if VALUE_HINTS.search(label):
        return True
    return bool(label) and not BURDEN_HINTS.search(label) and not reading.is_timed


def _cost_of_each_row(form: LongForm, reading: Reading) -> list[Any]:
    body = form.body

    def place(row: int, _: int) -> str:
        return body.place(row, form.roles.cost)

    typed = body.column(form.roles.cost)
    words = [cell for cell in typed if reading.is_word(cell) and not cell.startswith(("=", "#"))]
    if words:
        raise InputError(
            f"{place(typed.index(words[0]), 0)}: in the long form, "
            f"{quoted(words[0])} is not a number; {how_to_price(words, reading)}"
        )

    cells = [[cell] for cell in typed]
    crosses = {row: stated for (row, _), stated in read_numbers(cells, place, reading).items()}
    for row in _in_conflict(form, reading):
        crosses.setdefault(row, cells[row][0] not in MISSING)
    units = [""] * len(cells) if form.unit is None else list(map(str, body.column(form.unit)))
    size_of = {unit: minutes_in(unit) for unit in set(units)}
    units_differ = len({size or unit.casefold() for unit, size in size_of.items()}) > 1
    settle_units(cells, lambda row, _: size_of[units[row]], units_differ, place, reading)

    costs = [cost for (cost,) in cells]
    for row, states_a_cost in crosses.items():
        costs[row] = crossed(costs[row], states_a_cost)
    return costs


def _name_in(cell: Any) -> str:
    """A name is typed in many rows, and what cannot be seen must not make two names of it."""
    return unicodedata.normalize("NFC", label_of(cell)).strip()


def _row_of_each_pair(form: LongForm) -> dict[tuple[str, str], int]:
    body = form.body
    agents = map(_name_in, body.column(form.roles.agent))
    chores = map(_name_in, body.column(form.roles.chore))
    pairs = list(zip(agents, chores))
    row_of: dict[tuple[str, str], int] = {}
    for row, pair in enumerate(pairs):
        if "" in pair:
            column = form.roles.agent if pair[0] == "" else form.roles.chore
            named = [line for line, own in zip(body.lines, pairs) if "" not in own]
            remedy = f"to leave each such row out, give --data-rows {as_ranges(named)}"
            raise LayoutError(
                f"{body.place(row, column)}: the name is empty", remedy if named else ""
            )
        if pair in row_of:
            earlier = f"{body.unit} {body.lines[row_of[pair]]}"
            last_lines = dict(zip(pairs, body.lines)).values()
            raise LayoutError(
                f"{body.place(row, form.roles.chore)}: {quoted(pair)} is repeated from {earlier}",
                f"to keep only the last of each pair, give --data-rows {as_ranges(last_lines)}",
            )
        row_of[pair] = row
    return row_of


def _in_conflict(form: LongForm, reading: Reading) -> list[int]:
    """Return the rows whose pairs are to be forbidden."""
    rows = form.body.rows
    marked = [
        row
        for row, cells in enumerate(rows)
        if not all(NO_WORDS.fullmatch(str(cells[column])) for column in form.conflicts)
    ]
    if reading.options.asks_for_rules or not marked:
        return marked
    first = rows[marked[0]]
    pair = quoted((first[form.roles.agent], first[form.roles.chore]))
    reading.rules_are_idle(f"the conflicts, {first_and_rest(pair, len(marked))}, are ignored")
    return []


def _for_each_agent(form: LongForm, rule: str, column: int, reading: Reading) -> dict[str, Typed]:
    """An agent's rule stands in any of her rows, and is the same wherever it does."""
    body = form.body
    names = form.roles.chore if reading.options.transpose else form.roles.agent
    stated: dict[str, RuleCell] = {}
    for row, cells in enumerate(body.rows):
        agent = _name_in(cells[names])
        here = RuleCell(cells[column], body.place(row, column))
        earlier = stated.get(agent)
        if earlier is None or earlier.typed == "":
            stated[agent] = here
        elif here.typed != "" and not _say_the_same(rule, earlier, here, reading):
            raise InputError(
                f"{here.place}: {quoted(agent)} has {quoted(here.typed)} here, "
                f"but {quoted(earlier.typed)} at {earlier.place}"
            )
    return dict(zip(stated, rule_values(rule, list(stated.values()), reading)))


def _say_the_same(rule: str, one: RuleCell, other: RuleCell, reading: Reading) -> bool:
    """Whether two cells have one value, as 0.5 and 50% do."""
    if one.typed == other.typed:
        return True
    values = [typed.value for typed in rule_values(rule, [one, other], reading, trusted=True)]
    if None in values:
        return values == [None, None]
    return as_fraction(values[0], one.place) == as_fraction(values[1], other.place)
