"""``chorebench check``."""

import json
from collections import Counter, defaultdict
from pathlib import Path
from typing import Annotated, Any, cast

import typer

from chorebench.bench.files.allocation import read_allocation
from chorebench.bench.files.read import read_instance
from chorebench.cli.display import decimal, print_plan, print_rules, print_table, total_record
from chorebench.cli.options import Criteria, File, Index, Json, with_reading_options
from chorebench.models.allocation import Owner, loss, named_bundles
from chorebench.models.criteria import PAPER_CRITERIA, title_of
from chorebench.models.fractional import Division
from chorebench.models.instance import Instance
from chorebench.models.numbers import exact_text
from chorebench.models.violations import Violation, broken_rules
from chorebench.solvers.contract.clock import Clock
from chorebench.solvers.front.fairness import violations


@with_reading_options
def command(
    file: File,
    allocation: Annotated[Path, typer.Argument(help="A CSV of chore,agent; JSON; or a plan.xlsx.")],
    fairness: Criteria = None,
    index: Index = None,
    as_json: Json = False,
    time_limit: Annotated[float, typer.Option(help="Seconds for the verdicts on efficiency.")] = 30,
    **reading: Any,
) -> None:
    """Test an allocation exactly, for fairness and for efficiency.

    Exits 1 if a criterion named with --fairness fails or, with none named, if all fail.

    \b
    Example:
      chorebench check chores.csv plan.json --fairness ef1
    """
    instance = read_instance(file, index, **reading)
    owner = read_allocation(allocation, instance, reading["encoding"])
    found = {name: violations(instance, owner, name) for name in fairness or PAPER_CRITERIA}
    cost, efficiency = abs(loss(instance, owner)), _efficiency(instance, owner, time_limit)
    if as_json:
        record = {
            **total_record(instance, cost),
            "rules": instance.rules_in_words(),
            "fair": {name: not unfair for name, unfair in found.items()},
            "violations": {name: [_record(instance, v) for v in found[name]] for name in found},
        }
        print(json.dumps(record | efficiency))
    else:
        rows = [
            (title_of(name), "no", len(unfair), unfair[0].describe(instance))
            if unfair
            else (title_of(name), "yes", 0, "")
            for name, unfair in found.items()
        ]
        print_rules(instance)
        print()
        print_table(("criterion", "fair", "violations", "the worst"), rows, range(2, 3))
        print()
        print_plan(instance, owner)
        print(f"\n{instance.words.total} {decimal(cost)}")
        _show_efficiency(efficiency, "largest load" if instance.kind == "chores" else "least value")
    if (any if fairness else all)(found.values()):
        raise typer.Exit(1)


def _record(instance: Instance, violation: Violation) -> dict[str, Any]:
    return {
        "agent": instance.agents[violation.agent],
        "against": None if violation.other is None else instance.agents[violation.other],
        "excess": float(violation.excess),
        "excess_exact": exact_text(violation.excess),
    } | ({"cause": violation.cause} if violation.cause else {})


def _efficiency(instance: Instance, owner: Owner, limit: float) -> dict[str, Any]:
    """A verdict is None if it was not reached in time, or the rules do not allow the allocation."""
    from chorebench.solvers.front.efficiency import Verdict, mms_ratio, pareto_verdict

    # Each verdict gets an equal part of what is left.
    clock = Clock(limit)
    parts = whole = Verdict(None)
    if not any(broken_rules(instance, owner)):
        parts = whole = pareto_verdict(instance, owner, True, limit / 3)
        if not parts.optimal:
            whole = pareto_verdict(instance, owner, False, clock.remaining() / 2)
    ratio = mms_ratio(instance, owner, clock.remaining())
    division: dict[str, Counter[str]] = defaultdict(Counter)  # an item's copies are added up
    for item, shares in zip(instance.items, cast(Division, parts.better or ())):
        division[item].update({instance.agents[i]: part for i, part in shares.items()})
    written = {o: {i: exact_text(part) for i, part in own.items()} for o, own in division.items()}
    return {
        "pareto": whole.optimal,
        "better": whole.better and named_bundles(instance, cast(Owner, whole.better)),
        "fractional_pareto": parts.optimal,
        "better_division": written or None,
        "mms_ratio": None if ratio is None else float(ratio),
        "mms_ratio_exact": None if ratio is None else exact_text(ratio),
    }


def _show_efficiency(found: dict[str, Any], worst: str) -> None:
    words = {True: "yes", False: "no; this is better, though perhaps not fair:", None: "-"}
    print(f"{worst} per maximin share {decimal(found['mms_ratio'])}")
    print(f"Pareto optimal: {words[found['pareto']]}")
    for agent, chores in (found["better"] or {}).items():
        print(f"  {agent}: {', '.join(chores) or '-'}")
    if found["better"]:
        return
    print(f"fractionally Pareto optimal: {words[found['fractional_pareto']]}")
    for chore, shares in (found["better_division"] or {}).items():
        print(f"  {chore}: {', '.join(f'{part} to {agent}' for agent, part in shares.items())}")
