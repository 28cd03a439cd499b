"""``chorebench show``."""

from fractions import Fraction
from typing import Any

from chorebench.bench.files.read import read_instance, read_instances
from chorebench.cli.display import print_rules, print_table
from chorebench.cli.options import File, Index, with_reading_options
from chorebench.models.instance import Instance
from chorebench.models.numbers import exact_text

MAX_AGENTS, MAX_CHORES = 40, 12  # of the table; the lists of names are whole


@with_reading_options
def command(file: File, index: Index = None, **reading: Any) -> None:
    """Print a file as it is understood: agents, chores, costs, and what is left out.

    \b
    Example:
      chorebench show chores.xlsx --ignore Age
    """
    found = (
        read_instances(file, **reading)
        if index is None
        else [read_instance(file, index, **reading)]
    )
    if len(found) == 1:
        return _show(found[0])
    for k, instance in enumerate(found):
        print(f"--index {k}: {instance.summary}")


def _show(instance: Instance) -> None:
    items, units = instance.names.items, "" if instance.normalise else " in raw units"
    print(f"{instance.name}: {instance.n} agents, {instance.m} {instance.kind}{units}\n")
    rows = zip(instance.agents[:MAX_AGENTS], instance.table)
    cells = [[agent, *map(_exactly, row[:MAX_CHORES])] for agent, row in rows]
    for agent, item in instance.rules.get("forbidden", ()):
        if agent < MAX_AGENTS and item < MAX_CHORES:
            cells[agent][item + 1] = f"x:{cells[agent][item + 1]}"
    header = ["agent", *items[:MAX_CHORES]]
    print_table(header, cells, range(1, len(header)))
    if instance.n > MAX_AGENTS:
        print("\nfurther agents:", ", ".join(instance.agents[MAX_AGENTS:]))
    if len(items) > MAX_CHORES:
        print(f"\nfurther {instance.kind}:", ", ".join(items[MAX_CHORES:]))
    print()
    print_rules(instance, None)
    print("left out:", *instance.left_out or ["nothing"], sep="\n  " if instance.left_out else " ")


def _exactly(cost: Fraction | int) -> str:
    """As a decimal where a short one is exact."""
    short = cost < 10**9 and cost.denominator > 1 and 10**6 % cost.denominator == 0
    return f"{float(cost):.6f}".rstrip("0") if short else exact_text(cost)
