"""Further columns of ``gaps.csv``. Quick ones are derived; the others are jobs, and stored."""

import json
import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

from chorebench.bench.campaign.plan import Method, Plan
from chorebench.bench.campaign.store import Store, StoredCase
from chorebench.bench.workers.job import Outcome, instance_from
from chorebench.models.allocation import Owner, loads_of
from chorebench.models.criteria import CRITERIA, less_nothing
from chorebench.models.errors import look_up
from chorebench.models.instance import Instance
from chorebench.models.kinds import KINDS
from chorebench.models.violations import satisfies
from chorebench.solvers.loading import BuiltIn
from chorebench.solvers.solver import Solver, any_criterion

MEASURE_JOB = "measure "  # before its name, where a solver's would stand
COST_RATIO = "cost_ratio"  # it needs the optimum, so the row fills it in


def _bundle_costs(instance: Instance, owner: Owner, agent: int) -> list[Fraction]:
    sums = [0] * instance.n
    for holder, weight in zip(owner, instance.weights[agent]):
        sums[holder] += weight
    return [Fraction(each * instance.factors[agent], instance.denominator) for each in sums]


def max_load(instance: Instance, owner: Owner) -> float:
    return float(max(loads_of(instance, owner)))


def min_value(instance: Instance, owner: Owner) -> float | None:
    return float(min(loads_of(instance, owner))) if instance.kind == "goods" else None


def nash_welfare(instance: Instance, owner: Owner) -> float | None:
    """The geometric mean of all agents' values, which is 0 if any is."""
    if instance.kind != "goods":
        return None
    loads = loads_of(instance, owner)
    logarithms = (math.log(load.numerator) - math.log(load.denominator) for load in loads)
    return math.exp(math.fsum(logarithms) / instance.n) if all(loads) else 0.0


def max_envy(instance: Instance, owner: Owner) -> float:
    views, sign = (
        (_bundle_costs(instance, owner, i) for i in range(instance.n)),
        instance.words.sign,
    )
    return float(max(sign * (view[i] - other) for i, view in enumerate(views) for other in view))


def also_meets(instance: Instance, owner: Owner) -> str:
    quick = (c for c in CRITERIA.values() if not c.needs_maximin and c.removal is not less_nothing)
    return " ".join(each.name for each in quick if satisfies(instance, owner, each))


DERIVED_MEASURES: dict[str, Callable[[Instance, Owner], Any]] = {
    "max_load": max_load,
    "max_envy": max_envy,
    "min_value": min_value,
    "nash_welfare": nash_welfare,
    "also_meets": also_meets,
    COST_RATIO: lambda *_: None,
}
MEASURE_JOBS = {
    name: Solver(
        name,
        "a measure",
        BuiltIn(f"measures:{function}"),
        any_criterion,
        honours=None,
        kinds=tuple(KINDS),
        solves=False,
    )
    for name, function in (
        ("pareto", "pareto"),
        ("fractional_pareto", "fractional_pareto"),
        ("mms_ratio", "maximin_ratio"),
    )
}


def answers(plan: Plan, case: StoredCase, outcomes: Mapping[Method, Outcome]) -> dict[str, str]:
    """The algorithms' distinct fair allocations, each with a criterion that it meets."""
    return {
        str(outcomes[run.method].owner): run.method.fairness
        for _, *runs in plan.runs(case.shape)
        for run in runs
        if outcomes[run.method].social_cost is not None
    }


def measured(
    store: Store, plan: Plan, case: StoredCase, outcomes: Mapping[Method, Outcome]
) -> dict[str, dict[str, Any]]:
    """The value of each measure, by allocation."""
    if not plan.measures:
        return {}
    instance = instance_from(store.content(case.instance)[0], case.name)
    stored = store.measurements(case.instance)
    return {
        owner: {
            name: json.loads(stored.get((code, owner), "null"))
            if code
            else look_up("measure", name, DERIVED_MEASURES)(instance, json.loads(owner))
            for name, code in plan.measures.items()
        }
        for owner in answers(plan, case, outcomes)
    }
