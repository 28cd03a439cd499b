"""Allocation files: a table of ``chore,agent``, a workbook, JSON, or what a program prints."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import dropwhile
from pathlib import Path
from typing import Any

from chorebench.bench.files.grid import Lines, split_text
from chorebench.bench.files.json_text import parsed_json
from chorebench.bench.files.labels import agent_and_chore_columns
from chorebench.bench.files.plan_book import read_plan
from chorebench.bench.files.text import decoded, read_bytes
from chorebench.bench.files.write import as_text_cell, from_text_cell, write_csv
from chorebench.models.allocation import Owner, checked_owner
from chorebench.models.errors import InputError, located, look_up
from chorebench.models.instance import Instance
from chorebench.solvers.plugins.plain_text import owner_in

Entry = tuple[str, str, str]  # the place, the chore and the agent


def write_allocation(path: Path, instance: Instance, owner: Owner) -> None:
    pairs = zip(instance.items, (instance.agents[agent] for agent in owner))
    write_csv(path, (instance.words.item, "agent"), (map(as_text_cell, pair) for pair in pairs))


def read_allocation(path: Path, instance: Instance, encoding: str | None = None) -> tuple[int, ...]:
    with located(path):
        return allocation_in(read_bytes(path), path, instance, encoding)


def allocation_in(
    data: bytes, path: Path, instance: Instance, encoding: str | None = None
) -> tuple[int, ...]:
    if path.suffix.lower() == ".xlsx":
        return _owner(instance, read_plan(data, instance))
    text = decoded(data, path.name, None if _is_utf8(data) else encoding)
    if not text.lstrip().startswith(("{", "[")):
        if _is_owner_list(text, instance):
            return owner_in(text, instance)
        return _owner(instance, _table_entries(text, instance))
    found: Any = parsed_json(text)
    if isinstance(found, dict) and not found.keys() <= set(instance.agents):
        found = next((found[key] for key in ("bundles", "owner") if key in found), found)
    if not isinstance(found, dict):
        return checked_owner(instance, found)
    if not all(isinstance(bundle, list) for bundle in found.values()):
        raise InputError("each agent's bundle must be a list of chore names")
    return _owner(instance, [("", str(item), who) for who in found for item in found[who]])


def _is_owner_list(text: str, instance: Instance) -> bool:
    """Numbers alone, on one line or one a line. In several columns they may be a table's names."""
    rows = [words for line in text.splitlines() if (words := re.findall(r'[^\s,;"]+', line))]
    is_list = (len(rows) == 1 and (instance.m > 1 or len(rows[0]) == 1)) or all(
        len(row) == 1 for row in rows
    )
    return is_list and all(word.lstrip("-")[:1].isdecimal() for row in rows for word in row)


def _is_utf8(data: bytes) -> bool:
    """What chorebench wrote is UTF-8, whatever the instance's encoding."""
    return data.decode(errors="ignore").encode() == data


def _table_entries(text: str, instance: Instance) -> list[Entry]:
    lines, _ = split_text(text)
    for start, (_, header) in enumerate(lines):
        agent, chore = agent_and_chore_columns(header)
        if chore and agent:
            return _entries(lines[start + 1 :], chore[0], agent[-1])
    return _by_content(lines, instance)


def _entries(lines: Lines, chore: int, agent: int) -> list[Entry]:
    rows = [(line, cells + [""] * max(chore, agent)) for line, cells in lines]
    return [
        (f"line {line}", from_text_cell(cells[chore]), from_text_cell(cells[agent]))
        for line, cells in rows
    ]


def _by_content(lines: Lines, instance: Instance) -> list[Entry]:
    """Under any other header, or none, the instance's names show which column is which."""

    def column_of(names: Sequence[str]) -> int | None:
        known = set(names)
        found = Counter(
            k for _, cells in lines for k, cell in enumerate(cells) if from_text_cell(cell) in known
        ).most_common(2)
        is_clear = found and (len(found) == 1 or found[0][1] > found[1][1])
        return found[0][0] if is_clear else None

    chore, agent = column_of(instance.items), column_of(instance.agents)
    if chore is None or agent is None or chore == agent:
        raise InputError(
            "it needs the header chore,agent, or a column of each with their names, "
            "or nothing but the index of each chore's agent"
        )
    entries = _entries(lines, chore, agent)
    return list(
        dropwhile(lambda e: e[1] not in instance.items and e[2] not in instance.agents, entries)
    )


def _owner(instance: Instance, entries: list[Entry]) -> tuple[int, ...]:
    agents = {name: index for index, name in enumerate(instance.agents)}
    word, names = instance.words.item, instance.names.items
    holders: dict[str, list[int]] = {name: [] for name in names}
    copies = dict(zip(names, instance.copies))
    for place, item, agent in entries:
        with located(place):
            if len(own := look_up(word, item, holders)) == copies[item]:
                how = "twice" if len(own) == 1 else f"more than {len(own)} times"
                raise InputError(f"{word} {item!r} is given out {how}")
            own.append(look_up("agent", agent, agents))
    for item, own in holders.items():
        if len(own) < copies[item]:
            whom = f"{len(own)} of its {copies[item]} agents" if own else "nobody"
            raise InputError(f"{word} {item!r} is given to {whom}")
    return tuple(agent for own in holders.values() for agent in own)
