"""The compact model on OR-Tools' CP-SAT, with one worker: a peer to measure the search against."""

import math
from concurrent.futures import ThreadPoolExecutor, wait
from fractions import Fraction
from typing import Any

from chorebench.models.cuts import cut_off
from chorebench.models.violations import Violation, find_violations
from chorebench.solvers.contract.clock import OutOfTime
from chorebench.solvers.contract.task import OPTIMALITY_TOLERANCE, Answer, Status, Task, unfinished
from chorebench.solvers.methods.algorithms.fallback import any_fair_owner, cheapest_fair
from chorebench.solvers.methods.mip.cpsat_model import IntegerModel, cp_model
from chorebench.solvers.methods.mip.options import CPSAT

WATCH_EVERY = 0.02  # seconds
GAP = 1e-7  # CP-SAT may stop once its bound is this near its cost


def solve_on_cpsat(task: Task) -> Answer | None:
    """None if CP-SAT says that no allocation is fair, which needs an exact proof."""
    problem = task.problem
    best = any_fair_owner(task)
    try:
        with task.clock.catching_interrupt():
            built = IntegerModel(problem, task.clock.check)
    except OutOfTime:
        return unfinished(best)
    solver = _new_solver(built)
    bound = Fraction(0)
    while not task.clock.expired():
        status = _watched(solver, built.model, task)
        if status == cp_model.INFEASIBLE and best is None:
            return None
        if status in (cp_model.INFEASIBLE, cp_model.MODEL_INVALID):
            why = f"CP-SAT reports {solver.status_name(status)}; the solver search can decide"
            return unfinished(best, why=why)
        task.monitor.statistics.nodes += solver.num_branches
        task.clock.hit = status != cp_model.OPTIMAL
        if status == cp_model.UNKNOWN:
            break

        owner = _owner_in(solver, built)
        violations = list(find_violations(task.instance, owner, task.criterion))
        best = cheapest_fair(task, owner, best)
        cost = math.inf if best is None else problem.linear_objective.cost(best)
        bound = max(bound, Fraction(round(solver.best_objective_bound), built.cost_unit))
        task.monitor.found(float(cost), "CP-SAT")
        task.monitor.bounded(float(bound), "CP-SAT")
        if status == cp_model.OPTIMAL and cost - bound <= OPTIMALITY_TOLERANCE:
            return Answer(best, Status.OPTIMAL, bound)
        if status == cp_model.OPTIMAL and not violations:
            return Answer(best, Status.FEASIBLE, bound)
        for violation in violations:
            _add_cut(built, owner, violation)
    return unfinished(best, bound)


def _owner_in(solver: Any, built: IntegerModel) -> list[int]:
    owner = []
    for item in built.items:
        owner += [agent for agent, row in enumerate(built.x) if solver.value(row[item])]
    return owner


def _add_cut(built: IntegerModel, owner: list[int], violation: Violation) -> None:
    """Demand that some held pair is given up, or that some lacked pair is taken."""
    cut = cut_off(built.problem, owner, violation)
    given_up = [~built.x[agent][item] for agent, item in cut.held]
    taken = [built.x[agent][item] for agent, item in cut.lacked]
    built.model.add_bool_or(given_up + taken)


def _new_solver(built: IntegerModel) -> Any:
    solver = cp_model.CpSolver()
    for name, value in CPSAT.items():
        setattr(solver.parameters, name, value)
    solver.parameters.absolute_gap_limit = GAP * built.cost_unit
    solver.parameters.catch_sigint_signal = False  # Python's handler would never be put back
    return solver


def _watched(solver: Any, model: Any, task: Task) -> Any:
    """Solve on a thread, so that Python sees Ctrl-C."""
    solver.parameters.max_time_in_seconds = task.clock.remaining()
    with ThreadPoolExecutor(1) as thread, task.clock.catching_interrupt():
        solving = thread.submit(solver.solve, model)
        try:
            while not wait([solving], WATCH_EVERY).done and not task.clock.interrupted:
                task.monitor.tell()
        finally:
            while not solving.done():
                solver.stop_search()
                wait([solving], WATCH_EVERY)
    return solving.result()
