"""JSON: a matrix, a dict of rows or of dicts, records, or an object that wraps one of them."""

import re
from typing import Any

from chorebench.bench.files.amounts import amount_of, settle_units
from chorebench.bench.files.cells import is_plain
from chorebench.bench.files.costs import Costs
from chorebench.bench.files.grid import Grid
from chorebench.bench.files.json_text import parsed_json
from chorebench.bench.files.options import ReadOptions
from chorebench.bench.files.rules import not_in_effect
from chorebench.bench.files.table import costs_in
from chorebench.models.errors import InputError, look_up, quoted, warn
from chorebench.models.kinds import KINDS
from chorebench.models.limits import MAX_CELLS, check_limit
from chorebench.models.rules import RULES

_TABLE_KEYS = ("costs", "valuations", "data", "values", "table")
_CONSTRAINTS = re.compile("capacit|conflict|weights|entitlement")
_RULE_KEYS = {rule: rule for rule in RULES} | {
    "agent_capacities": "max_items",
    "agent_conflicts": "forbidden",
    "agent_entitlements": "shares",
}
_GROUP_KEYS = "item_conflicts", "item_categories", "category_capacities"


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
    costs.items = costs.items or _names(data, "items", "chores", "goods", "columns")
    costs.rules |= rules | _fairpyx_groups(data, options)
    costs.rules |= {key: data[key] for key in ("kind", "normalise") if _is_ours(key, data.get(key))}
    if "costs" not in data and ("valuations" in data or "values" in data):
        costs.more_is_better = "it holds valuations"
    return costs


def _is_ours(key: str, value: Any) -> bool:
    """Another program's file may have a "kind" of its own."""
    return value in tuple(KINDS) if key == "kind" else isinstance(value, bool)


def _fairpyx_groups(data: dict[str, Any], options: ReadOptions) -> dict[str, Any]:
    """Two items in conflict are a group; so is a category, with its capacity."""
    if not options.rules or not any(map(data.get, _GROUP_KEYS)):
        return {}
    groups, categories = list(data.get("groups") or ()), data.get("item_categories") or {}
    capacities, conflicts = data.get("category_capacities") or {}, data.get("item_conflicts") or {}
    if isinstance(conflicts, list):  # one list for each item
        conflicts = dict(enumerate(conflicts))
    for key, value in zip(_GROUP_KEYS, (conflicts, categories, capacities)):
        if not isinstance(value, dict):
            raise InputError(f"{key} must be an object, not {quoted(value)}")
    for item, others in conflicts.items():
        groups += [[item, other] for other in (others if isinstance(others, list) else [others])]
    members: dict[Any, list[Any]] = {}
    for key, value in categories.items():  # the items of each category, or the category of each
        for category, item in (
            [(key, o) for o in value] if isinstance(value, list) else [(str(value), key)]
        ):
            members.setdefault(category, []).append(item)
    for category, most in capacities.items():
        groups.append({"items": look_up("category", category, members), "most": most})
    return {"groups": groups}


def _rules(data: dict[str, Any], name: str, options: ReadOptions) -> dict[str, Any]:
    """Our own, at the top or under ``rules``, and fairpyx's."""
    nested = data["rules"] if isinstance(data.get("rules"), dict) else {}
    given = {key: data[key] for key in _RULE_KEYS if data.get(key) not in (None, [], {})} | nested
    grouping = [key for key in _GROUP_KEYS if data.get(key)]
    if others := [
        k for k in data if _CONSTRAINTS.search(k) and data[k] and k not in (*given, *grouping)
    ]:
        warn(
            f"{name}: {', '.join(others)} are ignored; "
            "each chore is given out once, unless --copies says otherwise"
        )
    if options.rules or (options.rules is None and data.get("format") == "chorebench"):
        conflicts = given.get("agent_conflicts")
        if isinstance(conflicts, list):  # one list for each agent
            given["agent_conflicts"] = dict(enumerate(conflicts))
        return {_RULE_KEYS.get(key, key): value for key, value in given.items()}
    if (given or grouping) and options.rules is None:
        not_in_effect(name, f"{', '.join([*given, *grouping])} are ignored")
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
