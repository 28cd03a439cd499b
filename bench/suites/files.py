"""A suite as files, for other tools."""

from collections.abc import Iterator
from os import PathLike
from pathlib import Path

from chorebench.bench.files.answers import answer_name, file_stem
from chorebench.bench.files.write import atomic_write, check_writable, write_csv, write_instance
from chorebench.bench.suites.suite import Suite, loaded
from chorebench.models.allocation import Owner
from chorebench.models.numbers import exact_text, float_below
from chorebench.solvers.plugins.plain_text import owner_text, table_text

COLUMNS = (
    *("instance", "family", "kind", "agents", "items", "fairness", "status"),
    *("best_known", "best_known_exact", "bound", "certified", "seconds"),
)


def write_suite(name: str, folder: str | PathLike[str]) -> None:
    """Write a standard suite as files, for other tools.

    Each instance goes into `txt/`, as a program reads it, and into `csv/`. The best known
    allocations go into `best/`, and their values, bounds and statuses into `best.csv`.

    Args:
        name: As for `suite`.
        folder: Where the files go.

    Raises:
        InputError: If the name is unknown, or the folder cannot be written to.

    Examples:
        >>> cb.write_suite("tight", "tight")
    """
    chosen, folder = loaded(name), Path(folder)
    check_writable(folder)
    for instance, known in chosen.members.values():
        stem = file_stem(instance.name)
        with atomic_write(folder / "txt" / f"{stem}.txt") as file:
            file.write(table_text(instance))
        write_instance(instance, folder / "csv" / f"{stem}.csv")
        for fairness, best in known.items():
            if best.owner is not None:
                write_answer(folder / "best", instance.name, fairness, best.owner)
    write_csv(folder / "best.csv", COLUMNS, _rows(chosen))


def write_answer(folder: Path, instance: str, fairness: str, owner: Owner) -> None:
    """In the form that ``--answers`` reads."""
    with atomic_write(folder / answer_name(instance, fairness)) as file:
        file.write(owner_text(owner))


def _rows(chosen: Suite) -> Iterator[tuple[object, ...]]:
    for instance, known in chosen.members.values():
        which = instance.name, instance.family, instance.kind, instance.n, instance.m
        for fairness, best in known.items():
            numbers: tuple[object, ...] = None, None, None
            if best.loss is not None and best.bound is not None:
                value = abs(best.loss)
                numbers = float(value), exact_text(value), abs(float_below(best.bound))
            yield *which, fairness, best.status, *numbers, best.certified, best.seconds
