"""``chorebench show``."""

from fractions import Fraction
from typing import Any

from chorebench.bench.files.read import read_instance, read_instances
from chorebench.cli.display import print_rules, print_table
from chorebench.cli.options import File, Index, with_reading_options
from chorebench.models.instance import Instance
from chorebench.models.numbers import exact_text

# The table shows this many agents and items. The others are listed by name.
MOST_AGENTS_SHOWN = 40
MOST_ITEMS_SHOWN = 12
_MOST_DECIMALS = 6
_LARGEST_DECIMAL = 10**9  # Below this, a float holds that many decimals exactly enough.


@with_reading_options
def command(file: File, index: Index = None, **reading: Any) -> None:
    """Print a file as it is understood: agents, chores, costs, and what is left out.

    \b
    Example:
      chorebench show chores.xlsx --ignore Age
    """
    if index is None:
        instances = read_instances(file, **reading)
    else:
        instances = [read_instance(file, index, **reading)]
    if len(instances) == 1:
        _show(instances[0])
        return
    for position, instance in enumerate(instances):
        print(f"--index {position}: {instance.summary}")


def _show(instance: Instance) -> None:
    units = "" if instance.normalise else " in raw units"
    print(f"{instance.name}: {instance.n} agents, {instance.m} {instance.kind}{units}\n")
    _print_costs(instance)
    print()
    print_rules(instance, None)
    if instance.left_out:
        print("left out:", *instance.left_out, sep="\n  ")
    else:
        print("left out: nothing")


def _print_costs(instance: Instance) -> None:
    agents = instance.agents
    items = instance.names.items
    forbidden = set(map(tuple, instance.rules.get("forbidden", ())))
    rows = []
    for agent, name in enumerate(agents[:MOST_AGENTS_SHOWN]):
        cells = [name]
        for item, cost in enumerate(instance.table[agent][:MOST_ITEMS_SHOWN]):
            cross = "x:" if (agent, item) in forbidden else ""
            cells.append(cross + _exactly(cost))
        rows.append(cells)
    header = ["agent", *items[:MOST_ITEMS_SHOWN]]
    print_table(header, rows, range(1, len(header)))
    if len(agents) > MOST_AGENTS_SHOWN:
        print("\nfurther agents:", ", ".join(agents[MOST_AGENTS_SHOWN:]))
    if len(items) > MOST_ITEMS_SHOWN:
        print(f"\nfurther {instance.kind}:", ", ".join(items[MOST_ITEMS_SHOWN:]))


def _exactly(cost: Fraction | int) -> str:
    """Write a cost as a decimal if a short one is exact, and otherwise as it is."""
    has_few_decimals = cost.denominator > 1 and 10**_MOST_DECIMALS % cost.denominator == 0
    if has_few_decimals and cost < _LARGEST_DECIMAL:
        return f"{float(cost):.{_MOST_DECIMALS}f}".rstrip("0")
    return exact_text(cost)
