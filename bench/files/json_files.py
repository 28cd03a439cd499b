"""JSON: a matrix, a dict of rows or of dicts, records, or an object that wraps one of them."""

import json
import re
from itertools import accumulate
from typing import Any

from chorebench.bench.files.amounts import amount_of, settle_units
from chorebench.bench.files.cells import is_plain
from chorebench.bench.files.costs import Costs
from chorebench.bench.files.grid import Grid
from chorebench.bench.files.options import ReadOptions
from chorebench.bench.files.rules import not_in_effect
from chorebench.bench.files.table import costs_in
from chorebench.models.errors import InputError, quoted, warn
from chorebench.models.limits import MAX_CELLS, MAX_NESTING, check_limit
from chorebench.models.numbers import MAX_DIGITS
from chorebench.models.rules import RULES

_TABLE_KEYS = ("costs", "valuations", "data")
_CONSTRAINTS = re.compile("capacit|conflict|weights|entitlement")
_RULE_KEYS = {rule: rule for rule in RULES} | {
    "agent_capacities": "max_items",
    "agent_conflicts": "forbidden",
    "agent_entitlements": "shares",
}
_NOT_BRACKETS = re.compile(r'"(?:[^"\\]++|\\.)*+"?|[^"\[\]{}]+')


def parsed_json(text: str) -> Any:
    """Decimals stay text, so that they are read exactly. A repeated key is an error."""
    check_limit("the number of values", text.count(","), MAX_CELLS)
    for depth in accumulate(1 if mark in "[{" else -1 for mark in _NOT_BRACKETS.sub("", text)):
        check_limit("the depth of nesting", depth, MAX_NESTING)
    try:
        return json.loads(
            text,
            parse_float=str,
            parse_int=lambda digits: int(digits) if len(digits) <= MAX_DIGITS else digits,
            parse_constant=str,
            object_pairs_hook=_without_repeats,
        )
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: {error.msg}") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise InputError(f"the key {quoted(key)} is repeated")
        found[key] = value
    return found


def read_json(text: str, name: str, options: ReadOptions) -> list[Costs]:
    data = parsed_json(text)
    if isinstance(data, list) and data and all(_is_wrapper(entry) for entry in data):
        return [_costs(entry, f"{name}#{k}", options) for k, entry in enumerate(data)]
    return [_costs(data, name, options)]


def read_json_lines(text: str, name: str, options: ReadOptions) -> list[Costs]:
    found: list[Costs] = []
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip():
            try:
                if not _is_wrapper(record := parsed_json(line)):
                    raise InputError("expected an object with 'costs', a row per agent")
                found.append(_costs(record, f"{name}#{len(found)}", options))
            except InputError as error:
                raise InputError(f"line {number}: {str(error).removeprefix('line 1, ')}") from None
    return found


def _is_wrapper(data: Any) -> bool:
    """An agent may be called "data" too; her entry then holds costs, not rows."""
    if not isinstance(data, dict):
        return False
    table = next((data[key] for key in _TABLE_KEYS if key in data), None)
    entries = list(table.values()) if isinstance(table, dict) else table
    return isinstance(entries, list) and all(isinstance(row, list | dict) for row in entries)


def _costs(data: Any, name: str, options: ReadOptions) -> Costs:
    if not _is_wrapper(data):
        return _table(data, name, options)
    rules = _rules(data, name, options)
    table = next(data[key] for key in _TABLE_KEYS if key in data)
    costs = _table(table, str(data.get("name", name)), options)
    costs.agents = costs.agents or _names(data, "agents", "index")
    costs.items = costs.items or _names(data, "items", "chores", "columns")
    costs.rules |= rules
    return costs


def _rules(data: dict[str, Any], name: str, options: ReadOptions) -> dict[str, Any]:
    """Our own, at the top or under ``rules``, and fairpyx's."""
    nested = data["rules"] if isinstance(data.get("rules"), dict) else {}
    given = {key: data[key] for key in _RULE_KEYS if data.get(key) not in (None, [], {})} | nested
    if others := [k for k in data if _CONSTRAINTS.search(k) and data[k] and k not in given]:
        warn(f"{name}: {', '.join(others)} are ignored; each chore is given out once")
    if options.rules or (options.rules is None and data.get("format") == "chorebench"):
        conflicts = given.get("agent_conflicts")
        if isinstance(conflicts, list):  # one list for each agent
            given["agent_conflicts"] = dict(enumerate(conflicts))
        return {_RULE_KEYS.get(key, key): value for key, value in given.items()}
    if given and options.rules is None:
        not_in_effect(name, f"{', '.join(given)} are ignored")
    return {}


def _names(data: dict[str, Any], *keys: str) -> list[str] | None:
    return next((list(map(str, data[k])) for k in keys if isinstance(data.get(k), list)), None)


def _table(data: Any, name: str, options: ReadOptions) -> Costs:
    rows = list(data.values()) if isinstance(data, dict) else data
    kinds = set(map(type, rows)) if isinstance(rows, list) else set()
    if kinds not in ({list}, {dict}):
        raise InputError("expected a list of rows, a dict of dicts, or an object with 'valuations'")
    agents, items = list(data) if isinstance(data, dict) else None, None
    if kinds == {dict}:
        items = list({item: None for row in rows for item in row})
        check_limit("the number of costs", len(rows) * len(items), MAX_CELLS)
        rows = [[row.get(item) for item in items] for row in rows]
    for k, row in enumerate(rows):
        if not {int, str, type(None)}.issuperset(map(type, row)):
            cell = next(cell for cell in row if isinstance(cell, bool | list | dict))
            raise InputError(
                f"row {quoted(agents[k]) if agents else k + 1}: {quoted(cell)} is not a number"
            )
    if items and not agents:  # records, as a table's rows are
        cells = [list(items), *(["" if cell is None else cell for cell in row] for row in rows)]
        grid = Grid(cells, list(range(len(cells))), list(range(1, len(items) + 1)), "record")
        return costs_in(grid, name, options, ".")
    if items and items == list(map(str, range(len(items)))) and options.transpose is None:
        warn(f"{name}: the outer keys are read as agents; for pandas' to_json give --transpose")
    for row in rows:
        if not is_plain(row):
            row[:] = (amount_of(cell, options) for cell in row)
    costs = Costs(rows, name, agents, items)
    settle_units(rows, lambda *_: None, False, costs.where)
    return costs
