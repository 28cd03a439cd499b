"""The compact model in whole numbers, for OR-Tools' CP-SAT."""

import math
from fractions import Fraction
from itertools import pairwise
from operator import mul
from typing import Any

from chorebench.models.conditions import Condition, Form, Inequality, View
from chorebench.models.errors import import_extra
from chorebench.models.limits import Tick
from chorebench.models.problem import Problem
from chorebench.models.removal import Removal
from chorebench.models.stages.stage import Terms

cp_model = import_extra("ortools.sat.python.cp_model", "cpsat", "the solver cpsat")

# With coefficients past 32 bits, the presolve of OR-Tools 9.15 can lose the optimum.
RESOLUTION = 10**9


def sum_rounded_down(terms: Terms) -> Any:
    variables = [variable for variable, _ in terms]
    # Safeguard: CP-SAT's coefficients are rounded down, so that its bound is a true one.
    coefficients = [math.floor(coefficient) for _, coefficient in terms]
    return cp_model.LinearExpr.weighted_sum(variables, coefficients)


class IntegerModel:
    """Rows of small numbers are exact. Larger ones are rounded outward, and cuts do the rest."""

    is_integral = True
    magnification = RESOLUTION

    def __init__(self, problem: Problem, tick: Tick) -> None:
        problem.criterion.require_linear("the CP-SAT model")
        self.problem = problem
        self.tick = tick
        self.model = cp_model.CpModel()
        self.items = range(len(problem.quotas.supply))
        self._rests: dict[tuple[View, Removal, Fraction], Any] = {}
        self.x: list[dict[int, Any]] = []
        for agent in range(problem.n):
            tick()
            self.x.append({o: self.model.new_bool_var(f"x_{agent}_{o}") for o in self.items})
        self._give_out_every_item()
        self._keep_the_quotas()
        for condition in problem.conditions:
            if condition.form is Form.EQUITY and condition.factor >= 1:
                self._add_level(condition)
            else:
                for inequality in problem.inequalities(condition):
                    self._add_inequality(condition, inequality)

    def add_variable(self, name: str, most: int, is_whole: bool) -> Any:
        """One that need not be whole stands for its true value, rounded to a whole number."""
        return self.model.new_int_var(0, most, name)

    def add_row(self, terms: Terms, most: float) -> None:
        """No variable is negative. The limit is rounded up, so one variable may be rounded too."""
        self.model.add(sum_rounded_down(terms) <= math.ceil(most))

    def _give_out_every_item(self) -> None:
        for item, supply in enumerate(self.problem.quotas.supply):
            self.tick()
            self.model.add(sum(row[item] for row in self.x) == supply)

    def _keep_the_quotas(self) -> None:
        quotas = self.problem.quotas
        for agent, item in quotas.forbidden:
            self.model.add(self.x[agent][item] == 0)
        for items, least, most in quotas.counts_and_groups:
            self.tick()
            for row, low, high in zip(self.x, least, most):
                if low or high < len(items):
                    self.model.add_linear_constraint(sum(row[item] for item in items), low, high)

    def _add_level(self, condition: Condition) -> None:
        """One level between all rests and all loads stands for the rows of all pairs of agents."""
        problem = self.problem
        shares = problem.shares
        one = self._unit_per_share(problem.denominator, condition)
        level = self.model.new_int_var(0, one // max(shares) + 1, "level")
        slack = math.ceil(problem.slack_per_share(condition) * one / condition.factor)
        for agent, grain in enumerate(problem.grains):
            self.tick()
            own = View(agent, agent)
            unit = Fraction(one) / (grain * shares[agent])
            rest = self._rest(own, condition.removal, unit / condition.factor)
            self.model.add(rest <= level + slack)
            self.model.add(level <= self._load_rounded_up(own, unit))

    def _add_inequality(self, condition: Condition, inequality: Inequality) -> None:
        self.tick()
        problem = self.problem
        view, other, ratio, constant = inequality
        total = problem.totals[view.viewer]
        constant = min(constant, total)  # no rest is above her total
        if other is None:
            unit = Fraction(min(total, RESOLUTION), total)
            self.model.add(self._rest(view, condition.removal, unit) <= constant * unit // 1)
            return
        # Of the two sides, the one with the larger unit is given the full resolution.
        if condition.form is Form.EQUITY:
            one = self._unit_per_share(problem.denominator, condition)
            grain = problem.grains[view.viewer]
            others_grain = problem.grains[other.viewer]
        else:
            one = self._unit_per_share(total, condition)
            grain = others_grain = total
        per_share = Fraction(one, problem.shares[view.holder]) / max(condition.factor, 1)
        rest = self._rest(view, condition.removal, per_share / grain)
        load = self._load_rounded_up(other, per_share * ratio / others_grain)
        self.model.add(rest <= load + math.ceil(constant * per_share / grain))

    def _unit_per_share(self, denominator: int, condition: Condition) -> int:
        """What stands for 1: enough to make all coefficients whole, if that fits."""
        shares = self.problem.shares
        exact = denominator * math.lcm(*shares) * math.prod(condition.factor.as_integer_ratio())
        return min(exact, RESOLUTION * min(shares))

    def _sum(self, view: View, weights: list[int]) -> Any:
        held = cp_model.LinearExpr.weighted_sum(list(self.x[view.holder].values()), weights)
        if view.outside:
            return sum(map(mul, weights, self.problem.quotas.supply)) - held
        return held

    def _load_rounded_up(self, view: View, unit: Fraction) -> Any:
        numerator, denominator = unit.as_integer_ratio()
        row = self.problem.instance.item_weights[view.viewer]
        return self._sum(view, [-(-weight * numerator // denominator) for weight in row])

    def _rest(self, view: View, removal: Removal, unit: Fraction) -> Any:
        """The rest, rounded down. Its variables are made once, however many rows it is in."""
        if (view, removal, unit) not in self._rests:
            numerator, denominator = unit.as_integer_ratio()
            row = self.problem.instance.item_weights[view.viewer]
            weights = [weight * numerator // denominator for weight in row]
            rest = self._sum(view, weights)
            if removal.items:
                rest -= self._removed(view, removal, weights)
            self._rests[view, removal, unit] = rest
        return self._rests[view, removal, unit]

    def _removed(self, view: View, removal: Removal, weights: list[int]) -> Any:
        """The removed item's weight, by one Boolean for each distinct weight."""
        in_view = self._in_view_by_weight(view, removal, weights)
        flags = {weight: self.model.new_bool_var("") for weight in sorted(in_view)}
        if removal.heaviest:  # a flag says that an item of its weight is the removed one
            self.model.add_at_most_one(flags.values())
            for weight, flag in flags.items():
                self.model.add_bool_or([~flag, *in_view[weight]])
            return sum(weight * flag for weight, flag in flags.items())
        removed = max(flags, default=0)
        for weight, following in pairwise(flags):  # a flag says that one so light is in view
            self.model.add_implication(flags[weight], flags[following])
            for is_there in in_view[weight]:
                self.model.add_implication(is_there, flags[weight])
            removed -= (following - weight) * flags[weight]
        return removed

    def _in_view_by_weight(
        self, view: View, removal: Removal, weights: list[int]
    ) -> dict[int, list[Any]]:
        """For each item that could be removed, a literal that says whether it is in view."""
        exact_weights = self.problem.instance.item_weights[view.viewer]
        found: dict[int, list[Any]] = {}
        for item, x in self.x[view.holder].items():
            if removal.skips_zeros and exact_weights[item] == 0:
                continue
            is_there = x
            if view.outside:
                is_there = ~x if self.problem.quotas.supply[item] == 1 else True
            found.setdefault(weights[item], []).append(is_there)
        return found
