"""Algorithm 1 round by round, for ``solve --trace``."""

from fractions import Fraction
from typing import Any

from chorebench.cli.display import decimal, print_table
from chorebench.models.errors import InputError
from chorebench.models.instance import Instance
from chorebench.solvers.methods.algorithms.algorithm1 import PICKS, Algorithm1


def rounds_of(instance: Instance, solver: str) -> list[dict[str, Any]]:
    """Loads and classes are those at the beginning of the round. The last entry moves nothing."""
    run, names, records = Algorithm1(instance, pick_of(solver)), instance.agents, []

    def state(loads: Any, n1: list[int], n2: list[int]) -> dict[str, Any]:
        shares = [float(Fraction(load, instance.denominator)) for load in loads]
        return {"loads": shares, "n1": [names[i] for i in n1], "n2": [names[i] for i in n2]}

    for made in run.rounds():
        move = {"chore": instance.items[made.item], "from": names[made.giver]}
        records.append(state(made.loads, made.n1, made.n2) | move | {"to": names[made.receiver]})
    return [*records, state(run.loads, [], [])]


def pick_of(solver: str) -> str:
    pick = "first" if solver == "algorithm1" else solver.removeprefix("algorithm1-")
    if pick not in PICKS:
        raise InputError(f"--trace shows Algorithm 1, not {solver}; use --solver algorithm1")
    return pick


def show_rounds(records: list[dict[str, Any]]) -> None:
    rows = [
        (
            number if "chore" in record else "end",
            " ".join(map(decimal, record["loads"])),
            ", ".join(record["n1"]) or "-",
            ", ".join(record["n2"]) or "-",
            "{chore}: {from} to {to}".format_map(record) if "chore" in record else "-",
        )
        for number, record in enumerate(records, 1)
    ]
    print_table(("round", "loads before it", "N1", "N2", "move"), rows, range(1))
    print()
