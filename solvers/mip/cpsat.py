"""The compact model on OR-Tools' CP-SAT, one worker: a peer to measure the search against."""

import math
from concurrent.futures import ThreadPoolExecutor, wait
from fractions import Fraction
from itertools import pairwise
from typing import Any

from chorebench.models.allocation import social_cost
from chorebench.models.criteria import (
    LINEAR_CRITERIA,
    Yardstick,
    less_cheapest_nonzero,
    less_costliest,
    less_nothing,
)
from chorebench.models.cuts import cut_off
from chorebench.models.errors import import_extra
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
        LINEAR_CRITERIA.require(task.criterion, "the CP-SAT model")
        instance = task.instance
        self.instance, self.criterion = instance, task.criterion
        self.model = cp_model.CpModel()
        self.agents, self.items = range(instance.n), range(instance.m)
        self.unit = min(instance.denominator, RESOLUTION)
        self.x = [[self.model.new_bool_var(f"x_{i}_{o}") for o in self.items] for i in self.agents]
        for o in self.items:
            self.model.add_exactly_one(row[o] for row in self.x)
        self.model.minimize(sum(self._held(i, self._scaled(i, self.unit)) for i in self.agents))
        for agent, item in instance.forbidden:
            self.model.add(self.x[agent][item] == 0)
        for row, fewest, most in zip(self.x, instance.min_items, instance.max_items):
            if fewest or most < instance.m:
                self.model.add_linear_constraint(sum(row), fewest, most)
        highest = self._per_share(instance.denominator) // max(instance.shares) + 1
        for part in task.criterion.parts:
            self.criterion, level = part, self.model.new_int_var(0, highest, "level")
            for agent in self.agents:
                task.clock.check()
                self._add_fairness(agent, level)

    def _scaled(self, agent: int, unit: int, up: bool = False, share: int = 1) -> list[int]:
        total = self.instance.totals[agent] * share
        return [(w * unit + (total - 1) * up) // total for w in self.instance.weights[agent]]

    def _held(self, holder: int, costs: list[int]) -> Any:
        return cp_model.LinearExpr.weighted_sum(self.x[holder], costs)

    def _add_fairness(self, agent: int, level: Any) -> None:
        instance, yardstick = self.instance, self.criterion.yardstick
        shares, total = instance.shares, instance.totals[agent]
        if yardstick in (Yardstick.SHARE, Yardstick.CAP):
            unit = min(total, RESOLUTION)
            most = self.criterion.limits(instance)[agent] * unit // total
            self.model.add(self._rest(agent, self._scaled(agent, unit)) <= most)
            return
        equity = yardstick is Yardstick.EQUITY
        unit = self._per_share(instance.denominator if equity else total)
        rest = self._rest(agent, self._scaled(agent, unit, share=shares[agent]))
        if equity:
            self.model.add(rest <= level)
        for other in [agent] if equity else set(self.agents) - {agent}:
            seen = self._held(other, self._scaled(agent, unit, True, shares[other]))
            self.model.add((level if equity else rest) <= seen)

    def _per_share(self, denominator: int) -> int:
        shares = self.instance.shares
        return min(denominator * math.lcm(*shares), RESOLUTION * min(shares))

    def _rest(self, agent: int, costs: list[int]) -> Any:
        whole = self.criterion.removal is less_nothing
        return self._held(agent, costs) - (0 if whole else self._removed(agent, costs))

    def _removed(self, agent: int, costs: list[int]) -> Any:
        """The removed item's cost, by one Boolean for each distinct cost."""
        nonzero = self.criterion.removal is less_cheapest_nonzero
        holders: dict[int, list[Any]] = {}
        for o in self.items:
            if self.instance.weights[agent][o] or not nonzero:
                holders.setdefault(costs[o], []).append(self.x[agent][o])
        flags = {cost: self.model.new_bool_var("") for cost in sorted(holders)}
        if self.criterion.removal is less_costliest:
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
    instance, criterion = task.instance, task.criterion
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
        owner = [[solver.value(row[o]) for row in built.x].index(1) for o in built.items]
        best = cheapest_fair(task, owner, best)
        bound = max(bound, Fraction(round(solver.best_objective_bound), built.unit))
        task.monitor.found(
            math.inf if best is None else float(social_cost(instance, best)), "CP-SAT"
        )
        task.monitor.bounded(float(bound), "CP-SAT")
        unfair = list(find_violations(instance, owner, criterion))
        if best is not None and status == cp_model.OPTIMAL:
            closed = social_cost(instance, best) - bound <= OPTIMALITY_TOLERANCE
            if closed or not unfair:
                return Answer(best, Status.OPTIMAL if closed else Status.FEASIBLE, bound)
        for violation in unfair:
            held, lacked = cut_off(instance, owner, violation)
            literals = [~built.x[i][o] for i, o in held] + [built.x[i][o] for i, o in lacked]
            built.model.add_bool_or(literals)
    return unfinished(best, bound)
