"""Further columns of ``gaps.csv``. Quick ones are derived; the others are jobs, and are stored."""

import json
import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

from chorebench.bench.campaign.plan import CampaignPlan, MethodKey
from chorebench.bench.campaign.store import Store, StoredCase
from chorebench.bench.workers.job import Outcome
from chorebench.models.allocation import Owner, loads_of
from chorebench.models.criteria import CRITERIA
from chorebench.models.errors import look_up
from chorebench.models.instance import Instance
from chorebench.models.kinds import KINDS
from chorebench.models.violations import satisfies
from chorebench.solvers.contract.loading import BuiltIn
from chorebench.solvers.contract.solver import Solver, any_criterion

# A job names its measure where it would name a solver, after this prefix.
MEASURE_JOB = "measure "
COST_RATIO = "cost_ratio"


def max_load(instance: Instance, owner: Owner) -> float:
    return float(max(loads_of(instance, owner)))


def min_value(instance: Instance, owner: Owner) -> float | None:
    if instance.kind != "goods":
        return None
    return float(min(loads_of(instance, owner)))


def nash_welfare(instance: Instance, owner: Owner) -> float | None:
    """The geometric mean of all agents' values, which is 0 if any of them is."""
    if instance.kind != "goods":
        return None
    loads = loads_of(instance, owner)
    if not all(loads):
        return 0.0
    logarithms = [math.log(load.numerator) - math.log(load.denominator) for load in loads]
    return math.exp(math.fsum(logarithms) / instance.n)


def max_envy(instance: Instance, owner: Owner) -> float:
    """The most that any agent would gain by having another's bundle in place of her own."""
    most = Fraction(0)
    for agent in range(instance.n):
        losses = _losses_of_bundles(instance, owner, agent)
        most = max(most, losses[agent] - min(losses))
    return float(most)


def _losses_of_bundles(instance: Instance, owner: Owner, viewer: int) -> list[Fraction]:
    """What each agent's bundle would cost the viewer; for goods, minus its value to her."""
    weights = [0] * instance.n
    for holder, weight in zip(owner, instance.weights[viewer]):
        weights[holder] += weight
    unit = Fraction(instance.words.sign * instance.factors[viewer], instance.denominator)
    return [weight * unit for weight in weights]


def also_meets(instance: Instance, owner: Owner) -> str:
    """The names of the criteria up to one item, or up to any, that the allocation meets."""
    names = []
    for criterion in CRITERIA.values():
        removes_an_item = criterion.removal.items > 0
        if removes_an_item and satisfies(instance, owner, criterion):
            names.append(criterion.name)
    return " ".join(names)


def _left_to_the_row(instance: Instance, owner: Owner) -> None:
    """The ratio of costs needs the optimum, so it is filled in when the row is made."""


DERIVED_MEASURES: dict[str, Callable[[Instance, Owner], Any]] = {
    "max_load": max_load,
    "max_envy": max_envy,
    "min_value": min_value,
    "nash_welfare": nash_welfare,
    "also_meets": also_meets,
    COST_RATIO: _left_to_the_row,
}


def _as_solver(name: str, function: str) -> Solver:
    """A measure that may take long has the form of a solver, so that it runs on the workers."""
    return Solver(
        name,
        "a measure",
        BuiltIn(f"chorebench.solvers.front.measures:{function}"),
        any_criterion,
        honours=None,
        kinds=tuple(KINDS),
        solves=False,
    )


MEASURE_JOBS = {
    "pareto": _as_solver("pareto", "pareto"),
    "fractional_pareto": _as_solver("fractional_pareto", "fractional_pareto"),
    "mms_ratio": _as_solver("mms_ratio", "maximin_ratio"),
}


# This job gets an allocation its value by the job's objective.
JUDGE = _as_solver("judge of an objective", "as_given")


def fair_answers(
    plan: CampaignPlan, case: StoredCase, outcomes: Mapping[MethodKey, Outcome]
) -> dict[str, str]:
    """The algorithms' distinct fair allocations, as JSON, each with a criterion that it meets."""
    answers = {}
    for contest in plan.contests[case.shape]:
        for run in contest.algorithms:
            outcome = outcomes[run.method]
            if outcome.value is not None:
                answers[str(outcome.owner)] = contest.fairness
    return answers


def measure_values(
    store: Store, plan: CampaignPlan, case: StoredCase, outcomes: Mapping[MethodKey, Outcome]
) -> dict[str, dict[str, Any]]:
    """For each fair allocation, give the value of each measure."""
    if not plan.measures:
        return {}
    instance = store.instance(case)
    stored = store.measurements(case.instance_id)

    def value_of(name: str, owner: str) -> Any:
        code = plan.measures[name]
        if code:
            return json.loads(stored.get((code, owner), "null"))
        derive = look_up("measure", name, DERIVED_MEASURES)
        return derive(instance, json.loads(owner))

    values = {}
    for owner in fair_answers(plan, case, outcomes):
        values[owner] = {name: value_of(name, owner) for name in plan.measures}
    return values
