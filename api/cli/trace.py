"""Algorithm 1 round by round, for ``solve --trace``."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from chorebench.cli.display import decimal, print_table
from chorebench.models.errors import InputError
from chorebench.models.instance import Instance
from chorebench.solvers.methods.algorithms.algorithm1 import PICKS, Algorithm1


def rounds_of(instance: Instance, solver: str) -> list[dict[str, Any]]:
    """A record for each round: the state at its beginning, and its move. The last has no move."""
    run = Algorithm1(instance, pick_of(solver))
    records = []
    for made in run.rounds():
        record = _state(instance, made.loads, made.n1, made.n2)
        record["chore"] = instance.items[made.item]
        record["from"] = instance.agents[made.giver]
        record["to"] = instance.agents[made.receiver]
        records.append(record)
    records.append(_state(instance, run.loads, n1=[], n2=[]))
    return records


def _state(
    instance: Instance, loads: Sequence[int], n1: list[int], n2: list[int]
) -> dict[str, Any]:
    return {
        "loads": [float(Fraction(load, instance.denominator)) for load in loads],
        "n1": [instance.agents[agent] for agent in n1],
        "n2": [instance.agents[agent] for agent in n2],
    }


def pick_of(solver: str) -> str:
    """The rule by which this variant of Algorithm 1 picks a chore. Other solvers are refused."""
    pick = "first" if solver == "algorithm1" else solver.removeprefix("algorithm1-")
    if pick not in PICKS:
        raise InputError(f"--trace shows Algorithm 1, not {solver}; use --solver algorithm1")
    return pick


def show_rounds(records: list[dict[str, Any]]) -> None:
    rows = [_row(number, record) for number, record in enumerate(records, start=1)]
    print_table(("round", "loads before it", "N1", "N2", "move"), rows, range(1))
    print()


def _row(number: int, record: dict[str, Any]) -> tuple[Any, ...]:
    loads = " ".join(map(decimal, record["loads"]))
    n1 = ", ".join(record["n1"]) or "-"
    n2 = ", ".join(record["n2"]) or "-"
    if "chore" not in record:
        return "end", loads, n1, n2, "-"
    return number, loads, n1, n2, f"{record['chore']}: {record['from']} to {record['to']}"
