"""The compact model on OR-Tools' CP-SAT, one worker: a peer to measure the search against."""

import math
from concurrent.futures import ThreadPoolExecutor, wait
from fractions import Fraction
from functools import cache
from itertools import pairwise
from operator import mul
from typing import Any

from chorebench.models.criteria import less_cheapest_nonzero, less_costliest, less_nothing
from chorebench.models.cuts import cut_off
from chorebench.models.errors import import_extra
from chorebench.models.problem import Condition, Form, View
from chorebench.models.violations import find_violations
from chorebench.solvers.algorithms.fallback import any_fair_owner, cheapest_fair
from chorebench.solvers.clock import OutOfTime
from chorebench.solvers.mip.options import CPSAT
from chorebench.solvers.mip.undecided import left_to_the_search
from chorebench.solvers.task import OPTIMALITY_TOLERANCE, Answer, Status, Task, unfinished

cp_model = import_extra("ortools.sat.python.cp_model", "cpsat", "the solver cpsat")

# With coefficients past 32 bits, the presolve of OR-Tools 9.15 can lose the optimum.
RESOLUTION = 10**9


class IntegerModel:
    """Small integer rows are exact. Larger ones are rounded outward, and cuts do the rest."""

    def __init__(self, task: Task) -> None:
        task.criterion.require_linear("the CP-SAT model")
        self.problem, self.clock, self.model = task.problem, task.clock, cp_model.CpModel()
        problem, quotas = task.problem, task.problem.quotas
        self.firsts, self.items = [own[0] for own in quotas.copies_of], range(len(quotas.supply))
        self.unit = min(problem.denominator, RESOLUTION)
        self.x = []
        for i in range(problem.n):
            self.clock.check()
            self.x.append([self.model.new_bool_var(f"x_{i}_{o}") for o in self.items])
        for o, supply in enumerate(quotas.supply):
            self.clock.check()
            self.model.add(sum(row[o] for row in self.x) == supply)
        table = (
            [row[k] * self.unit // problem.denominator for k in self.firsts]
            for row in problem.objective
        )
        self.model.minimize(sum(map(cp_model.LinearExpr.weighted_sum, self.x, table)))
        for agent, item in quotas.forbidden:
            self.model.add(self.x[agent][item] == 0)
        for items, least, most in quotas.counts_and_groups:
            self.clock.check()
            for row, low, high in zip(self.x, least, most):
                if low or high < len(items):
                    self.model.add_linear_constraint(sum(row[o] for o in items), low, high)
        for condition in problem.conditions:
            self._add_fairness(condition)

    def _scaled(self, view: View, unit: Fraction, up: bool = False) -> list[int]:
        """The viewer's weights times the unit, rounded."""
        row, (top, bottom) = self.problem.weights[view.viewer], unit.as_integer_ratio()
        return [(row[k] * top + (bottom - 1) * up) // bottom for k in self.firsts]

    def _load(self, view: View, weights: list[int]) -> Any:
        held = cp_model.LinearExpr.weighted_sum(self.x[view.holder], weights)
        return sum(map(mul, weights, self.problem.quotas.supply)) - held if view.outside else held

    def _per_share(self, denominator: int) -> int:
        shares = self.problem.shares
        return min(denominator * math.lcm(*shares), RESOLUTION * min(shares))

    def _add_fairness(self, condition: Condition) -> None:
        problem, shares = self.problem, self.problem.shares

        @cache
        def rest(view: View, unit: Fraction) -> Any:
            weights, whole = self._scaled(view, unit), condition.removal is less_nothing
            return self._load(view, weights) - (
                0 if whole else self._removed(view, weights, condition)
            )

        def load(view: View, unit: Fraction) -> Any:
            return self._load(view, self._scaled(view, unit, up=True))

        if condition.form is Form.EQUITY:  # one level between all rests and all loads
            whole = self._per_share(problem.denominator)
            level = self.model.new_int_var(0, whole // max(shares) + 1, "level")
            for i, grain in enumerate(problem.grains):
                self.clock.check()
                unit = Fraction(whole) / (grain * shares[i])
                self.model.add(rest(View(i, i), unit) <= level)
                self.model.add(level <= load(View(i, i), unit))
            return
        for view, other, _, cap in problem.inequalities(condition):
            self.clock.check()
            total = problem.totals[view.viewer]
            if other is None:
                unit = Fraction(min(total, RESOLUTION), total)
                self.model.add(rest(view, unit) <= cap * unit // 1)
            else:
                unit = Fraction(self._per_share(total), total)
                most = load(other, unit / shares[other.holder])
                self.model.add(rest(view, unit / shares[view.holder]) <= most)

    def _removed(self, view: View, costs: list[int], condition: Condition) -> Any:
        """The removed item's weight, by one Boolean for each distinct weight."""
        nonzero, holders = condition.removal is less_cheapest_nonzero, dict[int, list[Any]]()
        for o, x in enumerate(self.x[view.holder]):
            if self.problem.weights[view.viewer][self.firsts[o]] or not nonzero:
                outside = ~x if self.problem.quotas.supply[o] == 1 else True
                holders.setdefault(costs[o], []).append(outside if view.outside else x)
        flags = {cost: self.model.new_bool_var("") for cost in sorted(holders)}
        if condition.removal is less_costliest:
            self.model.add_at_most_one(flags.values())
            for cost, flag in flags.items():
                self.model.add_bool_or([~flag, *holders[cost]])
            return sum(cost * flag for cost, flag in flags.items())
        removed = max(flags, default=0)
        for cost, following in pairwise(flags):
            self.model.add_implication(flags[cost], flags[following])
            for x in holders[cost]:
                self.model.add_implication(x, flags[cost])
            removed -= (following - cost) * flags[cost]
        return removed


def _watched(solver: Any, model: Any, task: Task) -> Any:
    """On a thread, so that Python sees Ctrl-C. CP-SAT's own handler would never be put back."""
    solver.parameters.catch_sigint_signal = False
    with ThreadPoolExecutor(1) as thread, task.clock.catching_interrupt():
        solving = thread.submit(solver.solve, model)
        try:
            while not wait([solving], 0.02).done and not task.clock.interrupted:
                task.monitor.tell()
        finally:
            while not solving.done():
                solver.stop_search()
                wait([solving], 0.02)
    return solving.result()


def cpsat(task: Task) -> Answer:
    instance, criterion, problem = task.instance, task.criterion, task.problem
    best, bound = any_fair_owner(task), Fraction(0)
    try:
        with task.clock.catching_interrupt():
            built = IntegerModel(task)
    except OutOfTime:
        return unfinished(best)
    solver = cp_model.CpSolver()
    for name, value in CPSAT.items():
        setattr(solver.parameters, name, value)
    solver.parameters.absolute_gap_limit = 1e-7 * built.unit
    while not task.clock.expired():
        solver.parameters.max_time_in_seconds = task.clock.remaining()
        status = _watched(solver, built.model, task)
        if status == cp_model.INFEASIBLE and best is None:
            return left_to_the_search(task, "CP-SAT")
        if status in (cp_model.INFEASIBLE, cp_model.MODEL_INVALID):
            why = f"CP-SAT reports {solver.status_name(status)}; the solver search can decide"
            return unfinished(best, why=why)
        task.monitor.statistics.nodes += solver.num_branches
        task.clock.hit = status != cp_model.OPTIMAL
        if status == cp_model.UNKNOWN:
            break
        owner = [i for o in built.items for i, row in enumerate(built.x) if solver.value(row[o])]
        best = cheapest_fair(task, owner, best)
        bound = max(bound, Fraction(round(solver.best_objective_bound), built.unit))
        task.monitor.found(math.inf if best is None else float(problem.cost(best)), "CP-SAT")
        task.monitor.bounded(float(bound), "CP-SAT")
        unfair = list(find_violations(instance, owner, criterion))
        if best is not None and status == cp_model.OPTIMAL:
            closed = problem.cost(best) - bound <= OPTIMALITY_TOLERANCE
            if closed or not unfair:
                return Answer(best, Status.OPTIMAL if closed else Status.FEASIBLE, bound)
        for violation in unfair:
            held, lacked = cut_off(problem, owner, violation)
            literals = [~built.x[i][o] for i, o in held] + [built.x[i][o] for i, o in lacked]
            built.model.add_bool_or(literals)
    return unfinished(best, bound)
