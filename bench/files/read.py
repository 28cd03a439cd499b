"""Instance files of every format, chosen by the file's ending."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any

from chorebench.bench.files.costs import Costs
from chorebench.bench.files.json_files import read_json, read_json_lines
from chorebench.bench.files.notices import TIMED, recording
from chorebench.bench.files.options import ReadOptions
from chorebench.bench.files.orlib import read_orlib
from chorebench.bench.files.preflib import read_preflib
from chorebench.bench.files.spliddit import content_lines, read_spliddit
from chorebench.bench.files.table import read_table
from chorebench.bench.files.text import decoded, read_bytes
from chorebench.bench.files.xlsx import read_xlsx
from chorebench.models.errors import InputError, located, warn
from chorebench.models.instance import Instance
from chorebench.models.rules import BY_AGENT, RULES

Reader = Callable[[bytes, str, ReadOptions], list[Costs]]


def _of_text(reader: Callable[[str, str, ReadOptions], list[Costs]]) -> Reader:
    return lambda data, name, options: reader(decoded(data, name, options.encoding), name, options)


def _read_plain_text(text: str, name: str, options: ReadOptions) -> list[Costs]:
    """A file that starts with one or two sizes is OR-Library's or Spliddit's; others are tables."""
    start = [words for _, words in content_lines(text[:100_000])]
    if text.lstrip().startswith(("[", "{")):
        return read_json(text, name, options)
    if (
        not start
        or len(start[0]) > 2
        or not "".join(start[0]).isdecimal()
        or options.header is not None
    ):
        return read_table(text, name, options)
    if len(start[0]) == 1:
        return read_orlib(text, name, several=True)
    try:
        return read_orlib(text, name, several=False)
    except InputError as as_orlib:
        try:
            return read_spliddit(text, name, options)
        except InputError as error:
            raise InputError(
                f"as a Spliddit file, {error}; as an OR-Library file, {as_orlib}; "
                "for a plain table, give --no-header"
            ) from None


READERS: dict[str, Reader] = {
    **dict.fromkeys((".csv", ".tsv", ".tab"), _of_text(read_table)),
    **dict.fromkeys((".xlsx", ".xlsm"), read_xlsx),
    ".json": _of_text(read_json),
    ".jsonl": _of_text(read_json_lines),
    **dict.fromkeys((".cat", ".soc", ".soi", ".toc", ".toi"), _of_text(read_preflib)),
    **dict.fromkeys((".alt", ".instance"), _of_text(read_spliddit)),
    **dict.fromkeys((".txt", ".dat", ""), _of_text(_read_plain_text)),
}


def with_further_rules(instance: Instance, rules: dict[str, Any]) -> Instance:
    """From flags or a campaign. One that replaces the instance's own is announced."""
    ruled = instance.with_rules(**rules)
    for rule, words in (BY_AGENT | {"copies": "copies"}).items():
        words += f" {instance.kind}" * rule.endswith("items")
        if rule in instance.ruled_by and getattr(ruled, rule) != getattr(instance, rule):
            warn(f"{instance.name}: the given {rule} replace its own {words}")
    return ruled


def read_instances(path: str | PathLike[str], **options: Any) -> list[Instance]:
    """Read every instance in a file. Each doubt about it is an `InputWarning`.

    Args:
        path: The file, whose ending says its format.
        **options: The command line's flags for reading, such as `transpose=True` or `fill=0`,
            and rules as `Instance` takes them.

    Returns:
        The instances, in the file's order.

    Raises:
        InputError: If the file cannot be read, or could be read in several ways.

    Examples:
        >>> cb.write_instance(cb.Instance([[1, 2, 3], [3, 2, 1]]), "pair.csv")
        >>> cb.read_instances("pair.csv", transpose=True)
        [<Instance 'pair.csv': 3 agents, 2 chores>]
    """
    rules = {name: options.pop(name, None) for name in RULES}
    path, chosen = Path(path), ReadOptions.of(options)
    with located(path), recording() as left_out:
        data, reader = read_bytes(path), READERS.get(path.suffix.lower())
        if reader is None:
            raise InputError(f"unknown kind of file; the endings are {' '.join(READERS).strip()}")
        found, instances = reader(data, path.name, chosen), []
        if not found or not data.strip():
            raise InputError("the file is empty")
        for costs in found:
            with located(costs.name if len(found) > 1 else ""):
                instances.append(costs.instance(chosen))
                if any(rule is not None for rule in rules.values()):
                    instances[-1] = with_further_rules(instances[-1], rules)
    for instance in instances:
        instance.is_timed = TIMED in left_out
        instance.left_out = tuple(what for name, what in left_out if name == instance.name)
    return instances


def read_instance(path: str | PathLike[str], index: int | None = None, **options: Any) -> Instance:
    """Read one instance from a file. Each doubt about it is an `InputWarning`.

    Args:
        path: The file, whose ending says its format.
        index: Which instance of a file with several, counting from 0.
        **options: The command line's flags for reading, such as `transpose=True` or `fill=0`,
            and rules as `Instance` takes them.

    Returns:
        The instance.

    Raises:
        InputError: If the file cannot be read, could be read in several ways, or holds several
            instances and no index is given.

    Examples:
        >>> cb.write_instance(cb.Instance([[1, 2, 3], [3, 2, 1]]), "pair.csv")
        >>> cb.read_instance("pair.csv").raw_costs
        [[1, 2, 3], [3, 2, 1]]
    """
    instances = read_instances(path, **options)
    if index is None and len(instances) == 1:
        return instances[0]
    if index is None or not 0 <= index < len(instances):
        last = len(instances) - 1
        raise InputError(
            f"{path} holds {last + 1} instances; choose with --index, from 0 to {last}"
        )
    return instances[index]
