"""``chorebench generate``."""

from pathlib import Path
from typing import Annotated

import typer

from chorebench.bench.files.write import write_instance
from chorebench.bench.instances.families import generate
from chorebench.cli.options import Goods


def command(
    family: Annotated[str, typer.Argument(help="A family from 'chorebench list'.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The CSV file to write.")],
    agents: Annotated[int | None, typer.Option(help="How many agents. [default: 3]")] = None,
    items: Annotated[
        int | None, typer.Option(help="How many chores. [default: 10, or the construction's]")
    ] = None,
    seed: Annotated[int, typer.Option(help="The same seed gives the same instance.")] = 0,
    param: Annotated[list[str] | None, typer.Option(help="A family's own, as KEY=VALUE.")] = None,
    goods: Goods = False,
) -> None:
    """Write a random instance, or one of the paper's constructions.

    \b
    Example:
      chorebench generate correlated --agents 4 --items 12 --param noise=0.1 -o chores.csv
      chorebench generate theorem5 --agents 3 --param numbers=1,2,3 --param K=1e30 -o hard.csv
    """
    params = {}
    for setting in param or ():
        key, _, value = setting.partition("=")
        params[key] = value
    kind = "goods" if goods else "chores"
    instance = generate(family, agents, items, seed, params, kind=kind)
    write_instance(instance, output)
    print(f"{output}: {instance.name}")
