"""Further columns of ``gaps.csv``. Quick ones are derived; the others are jobs, and stored."""

import json
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

from chorebench.bench.campaign.plan import Method, Plan
from chorebench.bench.campaign.store import Store, StoredCase
from chorebench.bench.workers.job import Outcome, instance_from
from chorebench.models.allocation import Owner
from chorebench.models.criteria import CRITERIA
from chorebench.models.errors import look_up
from chorebench.models.instance import Instance
from chorebench.models.rules import RULES
from chorebench.models.violations import satisfies
from chorebench.solvers.loading import BuiltIn
from chorebench.solvers.solver import Solver, any_criterion

MEASURE_JOB = "measure "  # before its name, where a solver's would stand
COST_RATIO = "cost_ratio"  # it needs the optimum, so the row fills it in


def _bundle_costs(instance: Instance, owner: Owner, agent: int) -> list[Fraction]:
    sums = [0] * instance.n
    for holder, weight in zip(owner, instance.weights[agent]):
        sums[holder] += weight
    return [Fraction(each, instance.totals[agent]) for each in sums]


def max_load(instance: Instance, owner: Owner) -> float:
    return float(max(_bundle_costs(instance, owner, i)[i] for i in range(instance.n)))


def max_envy(instance: Instance, owner: Owner) -> float:
    views = (_bundle_costs(instance, owner, i) for i in range(instance.n))
    return float(max(view[i] - min(view) for i, view in enumerate(views)))


def also_meets(instance: Instance, owner: Owner) -> str:
    quick = (each for each in CRITERIA.values() if not each.needs_maximin)
    return " ".join(each.name for each in quick if satisfies(instance, owner, each))


DERIVED_MEASURES: dict[str, Callable[[Instance, Owner], Any]] = {
    "max_load": max_load,
    "max_envy": max_envy,
    "also_meets": also_meets,
    COST_RATIO: lambda *_: None,
}
MEASURE_JOBS = {
    name: Solver(
        name,
        "a measure",
        BuiltIn(f"measures:{function}"),
        any_criterion,
        honours=RULES,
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
