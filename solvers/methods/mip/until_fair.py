"""Solve a MILP until its answer is exactly fair: HiGHS proposes, and exact arithmetic decides."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from chorebench.models.allocation import Owner
from chorebench.models.cuts import cut_off
from chorebench.models.formulations import break_symmetry, build_model
from chorebench.models.symmetry import first_of_its_kind
from chorebench.models.violations import find_violations
from chorebench.solvers.contract.clock import OutOfTime
from chorebench.solvers.contract.task import OPTIMALITY_TOLERANCE, Answer, Status, Task, unfinished
from chorebench.solvers.methods.algorithms.fallback import any_fair_owner, cheapest_fair
from chorebench.solvers.methods.mip.highs import HighsModel

# Fairness rows are loosened, so that an allocation that is fair with equality is not lost to
# rounding. What this lets in is cut off after the exact check.
ROW_TOLERANCE = 1e-7

# These are tried in turn when HiGHS reports something that a checked allocation contradicts.
REMEDIES = (
    {"presolve": "off"},
    {"mip_feasibility_tolerance": 1e-5, "primal_feasibility_tolerance": 1e-6},
    {"presolve": "on", "random_seed": 1},
)


def solve_model(
    task: Task,
    formulation: str,
    start: Owner | None = None,
    allowed: Sequence[Sequence[bool]] | None = None,
    options: Mapping[str, Any] | None = None,
    break_ties: bool = False,
) -> Answer | None:
    """None if HiGHS says that no allocation is fair, which needs an exact proof."""
    clock = task.clock
    with clock.catching_interrupt():
        fair = start or any_fair_owner(task)
        started = clock.elapsed()
        try:
            model = build_model(
                task.problem,
                formulation,
                allowed=allowed,
                tolerance=ROW_TOLERANCE,
                tick=clock.check,
            )
            if break_ties:
                break_symmetry(model)
            # Handing the model over cannot be stopped, and takes about as long as building it.
            clock.reserve(clock.elapsed() - started)
        except OutOfTime:
            return unfinished(fair)
        warm_start = first_of_its_kind(task.problem, start) if start else None
        return _solve_until_fair(task, HighsModel(model, task, options or {}), warm_start, fair)


def _solve_until_fair(
    task: Task, highs: HighsModel, warm_start: Owner | None, best: Owner | None
) -> Answer | None:
    problem = task.problem
    bound = Fraction(0)
    remedies = iter(REMEDIES)
    while not task.clock.expired():
        outcome = highs.run(warm_start)
        best = cheapest_fair(task, outcome.owner, best)
        cost = None if best is None else problem.linear_objective.cost(best)
        claimed = Fraction(outcome.bound) - OPTIMALITY_TOLERANCE / 2
        is_contradicted = cost is not None and claimed > cost
        bound = Fraction(0) if is_contradicted else max(bound, claimed)
        task.monitor.found(math.inf if cost is None else float(cost), "HiGHS")
        task.monitor.bounded(float(bound), "HiGHS")
        if outcome.stopped:
            task.clock.hit |= outcome.timed_out
            break
        is_believed = outcome.closed and not is_contradicted
        if is_believed and cost is not None and cost - bound <= OPTIMALITY_TOLERANCE:
            return Answer(best, Status.OPTIMAL, min(bound, cost))
        if outcome.owner and _cut_off_if_unfair(task, highs, outcome.owner):
            continue
        remedy = next(remedies, None)
        if remedy is None and best is None:
            return None
        if remedy is None:
            why = "HiGHS gave no answer that survives the exact check; the solver search can decide"
            return Answer(best, message=why)
        highs.configure(remedy)
    return unfinished(best, bound)


def _cut_off_if_unfair(task: Task, highs: HighsModel, owner: Owner) -> bool:
    violations = list(find_violations(task.instance, owner, task.criterion))
    for violation in violations:
        highs.add_cut(cut_off(task.problem, owner, violation))
    return bool(violations)
