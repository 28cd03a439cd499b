"""Writing files: whole or not at all, and with users' text kept as text."""

import csv
import json
import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import TextIO

from chorebench.bench.files.protection import as_label, as_text_cell, from_text_cell
from chorebench.bench.files.vocabulary import (
    DEFAULT_NAME,
    QUOTED_CORNER,
    RULE_COLUMNS,
    RULES_CORNER,
)
from chorebench.models.errors import InputError
from chorebench.models.instance import Instance
from chorebench.models.numbers import exact_text

__all__ = [
    "as_text_cell",
    "atomic_write",
    "check_instance_path",
    "check_writable",
    "from_text_cell",
    "write_csv",
    "write_instance",
]
_RULE_LABELS = {"max_items": "max", "min_items": "min", "shares": "share"}


def check_writable(folder: Path) -> None:
    """Fail before a long run, not after it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be used as the output folder: {error.strerror}"
        ) from None


@contextmanager
def atomic_write(path: Path) -> Iterator[TextIO]:
    """Give a file that replaces ``path`` once it is whole. Bytes go to its ``buffer``."""
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("w", encoding="utf-8", newline="") as file:
                yield file
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def write_csv(
    path: Path, header: Iterable[str], rows: Iterable[Iterable[object]], quote_all: bool = False
) -> None:
    """Users' text must have been through `as_text_cell`."""
    with atomic_write(path) as file:
        writer = csv.writer(
            file, lineterminator="\n", quoting=csv.QUOTE_ALL if quote_all else csv.QUOTE_MINIMAL
        )
        writer.writerow(header)
        writer.writerows(rows)


def check_instance_path(path: Path) -> None:
    if path.suffix.lower() != ".csv":
        raise InputError(f"{path}: an instance is saved as CSV, so the name must end in .csv")
    check_writable(path.parent)


def write_instance(instance: Instance, path: str | PathLike[str]) -> None:
    """Save an instance's numbers, names, kind and rules exactly. It reads back with no option.

    Args:
        instance: The agents, the items and their costs or values.
        path: The file, ending in `.csv`.

    Raises:
        InputError: If the ending is another, or the file cannot be written.

    Examples:
        >>> cb.write_instance(cb.Instance([[1, 2, 3], [3, 2, 1]]), "pair.csv")
    """
    check_instance_path(Path(path))
    rows = [list(map(exact_text, row)) for row in instance.table]
    keywords = instance.keywords
    has_rules = bool(keywords)
    header = [_chore_label(chore, has_rules) for chore in instance.names.items]

    for agent, item in keywords.pop("forbidden", ()):
        rows[agent][item] = f"x:{rows[agent][item]}"
    for rule, label in _RULE_LABELS.items():
        if rule in keywords:
            header.append(label)
            for row, value in zip(rows, keywords.pop(rule)):
                row.append(exact_text(value))

    with atomic_write(Path(path)) as file:
        writer = csv.writer(file, lineterminator="\n")
        if keywords:  # Whatever has no cell of its own stands in the corner.
            writer.writerow([f"{RULES_CORNER} {json.dumps(keywords)}", *header])
        elif has_rules:
            writer.writerow([RULES_CORNER, *header])
        elif _has_default_names(instance):
            writer.writerow(["agent", *header])
        else:  # The quotes tell the reader that it need not doubt these names.
            file.write(QUOTED_CORNER)
            writer.writerow(header)
        writer.writerows([as_label(agent), *row] for agent, row in zip(instance.agents, rows))


def _has_default_names(instance: Instance) -> bool:
    return all(map(DEFAULT_NAME.fullmatch, (*instance.agents, *instance.names.items)))


def _chore_label(chore: str, has_rules: bool) -> str:
    if has_rules and chore.lstrip("'").lower() in RULE_COLUMNS:
        return "'" + chore
    return as_label(chore)
