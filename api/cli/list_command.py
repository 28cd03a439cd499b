"""``chorebench list``."""

from chorebench.bench.instances.families import FAMILIES
from chorebench.cli.display import print_table
from chorebench.models.criteria import CRITERIA
from chorebench.solvers.registry import POLISH, SOLVERS
from chorebench.solvers.solver import Solver


def command() -> None:
    """Name the criteria, solvers and instance families.

    \b
    Example:
      chorebench list
    """
    criteria = [(criterion.name, criterion.description) for criterion in CRITERIA.values()]
    print_table(("criterion", "meaning"), criteria, range(0))
    print("Join several with +, or name your own as file.py:function.\n")
    print_table(
        ("solver", "kinds", "for", "rules", "promise", "method"),
        map(_row, SOLVERS.values()),
        range(0),
    )
    print(f"Add {POLISH} to an algorithm's name to improve its answer by fair moves.\n")
    families = [
        (name, ", ".join(f"{k}={v}" for k, v in family.parameters.items()), family.description)
        for name, family in FAMILIES.items()
    ]
    print_table(("family", "parameters", "costs"), families, range(0))


def _row(solver: Solver) -> tuple[object, ...]:
    criteria = "all" if len(solver.criteria) == len(CRITERIA) else ", ".join(solver.criteria)
    promises = filter(None, (solver.guarantee, solver.for_goods))
    promise = "; ".join(map(str, promises)) or ("the optimum" if solver.exact else "-")
    every_rule = "all but shares" if solver.refuses_shares else "all"
    rules = every_rule if solver.honours is None else ", ".join(solver.honours) or "-"
    kinds = "both" if len(solver.kinds) > 1 else solver.kinds[0]
    return solver.name, kinds, criteria, rules, promise, solver.description
