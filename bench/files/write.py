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

from chorebench.bench.files.vocabulary import FACT_WORDS, RULE_COLUMNS, RULES_CORNER
from chorebench.models.errors import InputError
from chorebench.models.instance import Instance
from chorebench.models.numbers import exact_text

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\n")


def as_text_cell(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")  # csv would leave a lone one unquoted
    return "'" + text if text.lstrip("'").startswith(_FORMULA_STARTS) else text


def from_text_cell(cell: str) -> str:
    return cell.removeprefix("'") if cell.lstrip("'").startswith(_FORMULA_STARTS) else cell


def label_of(cell: object) -> str:
    """A name in a table, as it was before `write_instance` protected it."""
    text = str(cell)
    return (
        text[1:] if text[:1] == "'" and _seems_no_chore(text.lstrip("'")) else from_text_cell(text)
    )


def _seems_no_chore(name: str) -> bool:
    return bool(FACT_WORDS.fullmatch(name))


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
    """For bytes, write to the file's ``buffer``."""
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


def write_csv(path: Path, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    """Users' text must have been through `as_text_cell`."""
    with atomic_write(path) as file:
        writer = csv.writer(file, lineterminator="\n")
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
    rows, further = [list(map(exact_text, row)) for row in instance.table], instance.keywords
    ruled = bool(further)
    for agent, item in further.pop("forbidden", ()):
        rows[agent][item] = f"x:{rows[agent][item]}"
    columns = {rule: word for word, rule in reversed(RULE_COLUMNS.items()) if rule in further}
    for rule in columns:
        for row, value in zip(rows, further.pop(rule)):
            row.append(exact_text(value))
    # Whatever has no cell of its own stands in the corner.
    corner = f"{RULES_CORNER} {json.dumps(further)}" if further else RULES_CORNER

    def protected(chore: str) -> str:
        bare = chore.lstrip("'")
        misleads = _seems_no_chore(bare) or (ruled and bare.lower() in RULE_COLUMNS)
        return "'" + chore if misleads else as_text_cell(chore)

    header = [
        corner if ruled else "agent",
        *map(protected, instance.names.items),
        *columns.values(),
    ]
    write_csv(
        Path(path), header, ([as_text_cell(a), *row] for a, row in zip(instance.agents, rows))
    )
