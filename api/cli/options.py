"""Arguments and options that several commands share."""

import csv
import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from chorebench.models.errors import InputError

File = Annotated[Path, typer.Argument(metavar="FILE", help="An instance file.")]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The output folder of a run.")]
Index = Annotated[int | None, typer.Option(help="Which instance of a file with several, from 0.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Fairness = Annotated[
    str, typer.Option(help="The criterion: eq1, mms, eq1+ef1, file.py:function, ...")
]
Epsilon = Annotated[
    str | None, typer.Option(help="The gap that a two-agent scheme may leave. [default: 0.1]")
]
Criteria = Annotated[
    list[str] | None,
    typer.Option("--fairness", help="A criterion; repeat for more. [default: eqx, eq1, ef1]"),
]
Goods = Annotated[bool, typer.Option("--goods", help="The numbers are values: more is better.")]
TimeLimit = Annotated[float, typer.Option(help="Seconds for one solve.")]

READING_FLAGS: dict[str, tuple[Any, str]] = {
    "goods": (bool | None, "Whether the numbers are values of goods, so that more is better."),
    "raw": (bool | None, "Whether to keep the file's own units, and divide no row by its total."),
    "transpose": (bool | None, "The file has a row per chore."),
    "header": (bool | None, "Whether the first row holds names."),
    "names": (bool | None, "Whether the first column holds names."),
    "decimal": (str | None, "The decimal mark: point or comma."),
    "totals": (str | None, "What to do with a row or column of sums: drop or keep."),
    "encoding": (str | None, "For text that is not Unicode, such as cp1251."),
    "sheet": (str | None, "A workbook's sheet: its name, or its number from 1."),
    "fill": (str | None, "The cost of a missing entry; x forbids the pair."),
    "group_costs": (str | None, "The costs of PrefLib's groups, such as 0,1,5,100."),
    "words": (str | None, "The costs of words, such as yes=1,maybe=2,no=x."),
    "columns": (str | None, "The long form's columns for agent, chore and cost: A,B,C."),
    "ignore": (list[str] | None, "Leave out the row or column of this name; repeat for more."),
    "keep": (list[str] | None, "A column that is a chore, whatever it is called."),
    "rules": (bool | None, "Whether the file's shares, conflicts and capacities take effect."),
    "share_column": (str | None, "The column that holds each agent's share."),
    "min_column": (str | None, "The column that holds each agent's fewest chores."),
    "max_column": (str | None, "The column that holds each agent's most chores."),
    "shares": (str | None, "How much of the work each agent owes, such as 1,2,2."),
    "forbid": (list[str] | None, "A pair that is not allowed: AGENT:CHORE; repeat for more."),
    "min_items": (str | None, "The fewest chores: one number, or one for each agent."),
    "max_items": (str | None, "The most chores: one number, or one for each agent."),
    "require": (list[str] | None, "A pair that must be: AGENT:CHORE; repeat for more."),
    "apart": (list[str] | None, "Chores of which nobody gets two, as A,B,C; repeat for more."),
    "copies": (list[str] | None, "How many agents a chore goes to: 3, one for each, or A=2,B=3."),
}


def _as_rules(options: dict[str, Any]) -> dict[str, Any]:
    """The flags for rules, as the keywords of `Instance`."""
    copies = options["copies"] = ",".join(options["copies"]) if options["copies"] else None
    if copies and "=" in copies:
        named = [each.rpartition("=")[::2] for each in copies.split(",")]
        if not all(map(all, named)) or len(dict(named)) < len(named):
            raise InputError(f"--copies must name each chore once, as in A=2,B=3, not {copies!r}")
        options["copies"] = dict(named)
    for name in ("shares", "min_items", "max_items", "copies"):
        if isinstance(options[name], str) and "," in options[name]:
            options[name] = [each.strip() or None for each in options[name].split(",")]
    for flag, rule in (("forbid", "forbidden"), ("require", "required")):
        options[rule] = [pair.split(":", 1) for pair in options.pop(flag) or ()] or None
    groups = csv.reader(options.pop("apart") or (), skipinitialspace=True)
    options["groups"] = list(groups) or None
    if any(len(set(group)) < 2 for group in options["groups"] or ()):
        raise InputError(
            "--apart needs two or more different names, with commas between, as in mon,tue"
        )
    goods, raw = options.pop("goods"), options.pop("raw")
    options["kind"] = None if goods is None else "goods" if goods else "chores"
    return options | {"normalise": None if raw is None else not raw}


def with_reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show the flags of `ReadOptions` to Typer in place of the command's ``**reading``."""
    signature = inspect.signature(command)
    flags = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[kind, typer.Option(help=text)],
        )
        for name, (kind, text) in READING_FLAGS.items()
    ]
    own = list(signature.parameters.values())[:-1]

    @wraps(command)
    def with_flags(**options: Any) -> None:
        command(**_as_rules(options))

    with_flags.__signature__ = signature.replace(parameters=own + flags)  # type: ignore[attr-defined]
    with_flags.__annotations__ = command.__annotations__ | {f.name: f.annotation for f in flags}
    return with_flags
