"""Solve a MILP until its answer is exactly fair: HiGHS proposes, exact arithmetic disposes."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from chorebench.models.allocation import Owner
from chorebench.models.cuts import cut_off
from chorebench.models.formulations import break_symmetry, build_model
from chorebench.models.symmetry import first_of_its_kind
from chorebench.models.violations import find_violations
from chorebench.solvers.algorithms.fallback import any_fair_owner, cheapest_fair
from chorebench.solvers.clock import OutOfTime
from chorebench.solvers.mip.highs import HighsModel
from chorebench.solvers.task import OPTIMALITY_TOLERANCE, Answer, Status, Task, unfinished

# Fairness rows are loosened, so that an allocation that is fair with equality is not lost to
# rounding. What this lets in is cut off after the exact check.
SLACK = 1e-7

# Tried in turn when HiGHS reports something that an exactly checked allocation contradicts.
RECOVERY = (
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
    with task.clock.catching_interrupt():
        started = task.clock.elapsed()
        try:
            model = build_model(
                task.problem,
                formulation,
                allowed=allowed,
                slack=SLACK,
                on_row=task.clock.check,
            )
            if break_ties:
                break_symmetry(model)
            # Handing the model over cannot be stopped, and takes about as long as building it.
            task.clock.reserve(task.clock.elapsed() - started)
        except OutOfTime:
            return unfinished(start or any_fair_owner(task))
        return _solve_until_fair(task, HighsModel(model, task, options or {}), start)


def _solve_until_fair(task: Task, highs: HighsModel, start: Owner | None) -> Answer | None:
    instance, criterion, problem = task.instance, task.criterion, task.problem
    best, bound, remedies = start or any_fair_owner(task), Fraction(0), iter(RECOVERY)
    while not task.clock.expired():
        outcome = highs.run(start and first_of_its_kind(problem, start))
        unfair = list(find_violations(instance, outcome.owner, criterion)) if outcome.owner else []
        best = cheapest_fair(task, outcome.owner, best)
        cost = None if best is None else problem.cost(best)
        claimed = Fraction(outcome.bound) - OPTIMALITY_TOLERANCE / 2
        contradicted = cost is not None and claimed > cost
        bound = Fraction(0) if contradicted else max(bound, claimed)
        task.monitor.found(math.inf if cost is None else float(cost), "HiGHS")
        task.monitor.bounded(float(bound), "HiGHS")
        if outcome.stopped:
            task.clock.hit |= outcome.timed_out
            break
        elif outcome.closed and not contradicted and cost is not None and _meets(cost, bound):
            return Answer(best, Status.OPTIMAL, min(bound, cost))
        elif outcome.owner and unfair:
            for violation in unfair:
                highs.add_cut(cut_off(problem, outcome.owner, violation))
        elif remedy := next(remedies, None):
            highs.configure(remedy)
        elif best is None:
            return None
        else:
            why = "HiGHS gave no answer that survives the exact check; the solver search can decide"
            return Answer(best, message=why)
    return unfinished(best, bound)


def _meets(cost: Fraction, bound: Fraction) -> bool:
    return cost - bound <= OPTIMALITY_TOLERANCE
