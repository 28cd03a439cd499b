"""What the relaxations by pairs and by bundles share: nodes, splits, and the master's rows.

The columns are each agent's load, rest and count, the level, and then *holdings*, each of which
gives some items to an agent. The rows give out each class, define those quantities, keep the
groups' quotas, and under equitability put the level between all rests and all loads.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from chorebench.models.conditions import Form, whole_sides
from chorebench.models.problem import Problem
from chorebench.models.quotas import Group
from chorebench.models.symmetry import twin_agents
from chorebench.solvers.contract.clock import paused
from chorebench.solvers.methods.branch_and_price.duality import Row
from chorebench.solvers.methods.branch_and_price.holdings import Holdings
from chorebench.solvers.methods.branch_and_price.relaxation import Multiplier, Relaxation
from chorebench.solvers.methods.branch_and_price.splits import QUANTITIES, WHOLE, Candidate, Split
from chorebench.solvers.methods.kernels.problem import COUNT, LOAD, REST, Array

SCALE = 2.0**13  # of the objective
COARSE = 8  # units of an agent's total per item, up to which her load is worth splitting


class Domains(NamedTuple):
    """A node. No array is changed once it is made."""

    least: Array  # [agent, class]
    most: Array
    limits: Array  # [agent, quantity, least or most], in Python's integers
    start: Any = None  # what the parent's solve has found


def _sparse(rows: Any, columns: Any, shape: tuple[int, int]) -> Any:
    """A matrix with a 1 at each of these places."""
    with paused():  # importing is no part of solving
        from scipy.sparse import csr_array
    return csr_array((np.ones(len(rows), np.int64), (rows, columns)), shape)


def _membership(class_of: dict[int, int], classes: int, groups: Sequence[Group]) -> Any:
    """A sparse matrix by class and group; None if there are no groups."""
    if not groups:
        return None
    places = {(class_of[item], g) for g, group in enumerate(groups) for item in group.items}
    rows, columns = zip(*places)
    return _sparse(rows, columns, (classes, len(groups)))


class Master(Relaxation):
    state: Domains

    def __init__(
        self, problem: Problem, classes: list[tuple[int, ...]], level: Fraction | None
    ) -> None:
        self.problem, self.classes, self.n, quotas = problem, classes, problem.n, problem.quotas
        self.form, self.grains = problem.form, [Fraction(grain) for grain in problem.grains]
        self.removal = problem.removal
        self.rest = REST if self.removal.items else LOAD  # what the criterion limits
        # The rows are of the leading condition. Its factor is a ratio of these two.
        self.condition = problem.conditions[0].relaxed() if problem.conditions else None
        factor = self.condition.factor if self.condition else 1
        self.on_load, self.on_rest = factor.as_integer_ratio()
        self.slack = problem.slack_per_share(self.condition) if self.condition else Fraction(0)
        self.class_of = {item: k for k, items in enumerate(classes) for item in items}
        firsts = [items[0] for items in classes]
        self.weights = np.array(problem.instance.item_weights, object).take(firsts, axis=1)
        self.floats = np.array(problem.float_weights()).take(firsts, axis=1)
        objective = problem.linear_objective
        self.table = np.array(objective.table, object).take(firsts, axis=1)
        self.float_costs = objective.sign * np.array(objective.float_table()).take(firsts, axis=1)
        self.offset = Fraction(
            problem.linear_objective.offset, problem.linear_objective.denominator
        )
        sizes = np.array(list(map(len, classes)), np.min_scalar_type(-2 * problem.m))
        self.demand = sizes * np.array([quotas.supply[items[0]] for items in classes])
        self.members = _membership(self.class_of, len(classes), quotas.groups)
        self._first_twin = twins = twin_agents(problem)
        for agent, twin in enumerate(twins):
            twins[agent] = twins[twin] if twin >= 0 else agent
        most = np.array(quotas.allowed()).take([items[0] for items in classes], axis=1) * sizes
        self.root = self.state = Domains(0 * most, most, self._root_limits())
        if level is not None:
            self.root = self.sides(Split("level", level))[0]
        self.units = np.array([[total, total, 1] for total in problem.totals], object)
        self.level_unit = problem.denominator * math.lcm(*problem.shares)

    def _root_limits(self) -> Array:
        problem, sums = self.problem, self.problem.instance.sums
        ends = zip(sums, problem.quotas.fewest, problem.quotas.most)
        limits = np.array([[(0, s), (0, s), (low, high)] for s, low, high in ends], object)
        if self.form is Form.OWN_CAP:
            limits[:, self.rest, 1] = whole_sides(problem.instance, problem.conditions[0]).constant
        elif self.form is Form.OWN_ENVY:
            limits[:, self.rest, 1] = problem.proportional_caps(problem.conditions[0])
        return limits

    def quantity(self, agent: Any, kind: int) -> Any:
        """Its column. The row that defines it comes that many after the classes' rows."""
        return 3 * agent + kind

    def shared_rows(self, defines_rests: bool) -> list[Row]:
        """With their entries in the quantities and the level. `entries` gives the others."""
        n, problem = self.n, self.problem
        rows = [Row((), (), demand, False) for demand in self.demand.tolist()]
        for k, unit in enumerate(self.units.ravel()):
            rows.append(Row((k,), (-1 * (defines_rests or k % 3 != REST),), 0, False, unit))
        self._group_rows = np.full((n, len(problem.quotas.groups), 2), -1)
        for g, (items, least, most) in enumerate(problem.quotas.groups):
            for i in range(n):
                for side, (binds, right) in enumerate(
                    [(least[i], least[i]), (most[i] < len(items), -most[i])]
                ):
                    if binds:
                        self._group_rows[i, g, side] = len(rows)
                        rows.append(Row((), (), right))
        self._first_level_row = len(rows)
        if self.form is Form.EQUITY:
            rows += self._level_rows()
        return rows

    def _level_rows(self) -> list[Row]:
        """First every rest is at most what the level allows; then every load is at least it."""
        problem = self.problem
        level = 3 * self.n
        unit = self.level_unit // max(problem.shares)
        slack = self.slack * self.level_unit
        of_rests = []
        of_loads = []
        for agent, (factor, share) in enumerate(zip(problem.factors, problem.shares)):
            per_share = factor * self.level_unit // (problem.denominator * share)
            columns = self.quantity(agent, self.rest), level
            values = -per_share * self.on_rest, self.on_load
            right = -math.ceil(slack * self.on_rest)
            of_rests.append(Row(columns, values, right, True, unit * self.on_load))
            columns = self.quantity(agent, LOAD), level
            of_loads.append(Row(columns, (per_share, -1), 0, True, unit))
        return of_rests + of_loads

    def quantity_units(self) -> Array:
        return np.append(
            self.units.ravel(), np.array([self.level_unit // max(self.problem.shares)], object)
        )

    def quantity_limits(self, limits: Array) -> tuple[Array, Array]:
        """The level is never above 1, so its limit never binds."""
        lower, upper = limits.reshape(-1, 2).T
        top = np.array([2 * self.level_unit * (self.form is Form.EQUITY)], object)
        return np.append(lower, 0 * top), np.append(np.maximum(lower, upper), top)

    def entries(
        self, agents: Array, column: Array, held: Array
    ) -> tuple[Array, list[tuple[Any, ...]]]:
        """Of new holdings, each of which has the classes that ``held`` lists for its ``column``.

        Returns their loads, and their rows, columns and values.
        """
        each, first = np.arange(len(agents)), len(self.classes)
        loads = np.zeros(len(agents), object)
        np.add.at(loads, column, self.weights[agents[column], held])
        found = [
            (held, column, np.ones(len(held), np.int64)),
            (first + self.quantity(agents, LOAD), each, loads),
            (first + self.quantity(agents, COUNT), each, np.bincount(column, minlength=len(each))),
        ]
        if self.members is not None:
            holdings = _sparse(column, held, (len(agents), len(self.classes)))
            counts = (holdings @ self.members).tocsr().sorted_indices().tocoo()
            for side, sign in enumerate((1, -1)):
                row = self._group_rows[agents[counts.row], counts.col, side]
                found.append((row[row >= 0], counts.row[row >= 0], sign * counts.data[row >= 0]))
        return loads, found

    def costs_of(self, agents: Array, amounts: Array) -> tuple[Array, Array]:
        """Numerators and denominators, from the agents' sums over the objective's table."""
        objective = self.problem.linear_objective
        units = (Fraction(factor, objective.denominator) for factor in objective.factors)
        numerators, denominators = np.array([unit.as_integer_ratio() for unit in units], object).T
        return objective.sign * amounts * numerators[agents], denominators[agents]

    def on_groups(self, duals: Array) -> Array:
        """[agent, group, its least or its most]: those rows' duals."""
        return np.append(np.maximum(duals, 0), 0)[self._group_rows]

    def group_prices(self, duals: Array) -> Array | float:
        """[agent, class]: what the groups' rows pay her for holding one."""
        if self.members is None:
            return 0.0
        return np.asarray(self.on_groups(duals) @ (1, -1) @ self.members.T)

    def level_multipliers(self, duals: Array) -> list[Multiplier]:
        """Rests and loads meet at the level. ``duals`` are of the rows as HiGHS has them."""
        n, shares, found = self.n, self.problem.shares, list[Multiplier]()
        own = duals[self._first_level_row :][: 2 * n * (self.form is Form.EQUITY)].tolist()
        for i in range(len(own) // 2):
            for j in range(n if own[i] > 0 else 0):
                if (times := min(own[i], own[n + j])) > 0:
                    own[i], own[n + j] = own[i] - times, own[n + j] - times
                    found.append(Multiplier(i, j, times * max(shares) / sum(shares)))
        return found

    def envy_row(
        self, i: int, j: int, columns: Any, values: Any, right: int = 0, tag: int = -1
    ) -> Row:
        """One whose terms are in i's weights, each times the share of the other of the two.

        The caller has put the condition's factor into them, and its slack is added here.
        """
        shares = self.problem.shares
        total = self.problem.totals[i]
        slack = self.slack * self.grains[i] * shares[i] * shares[j] * self.on_rest // 1
        return Row(columns, values, right - slack, True, total * shares[j] * self.on_load, tag)

    def envy_multiplier(self, i: int, j: int, dual: Any, clip: int | None = None) -> Multiplier:
        problem = self.problem
        times = self.grains[i] * problem.shares[i] / (problem.totals[i] * sum(problem.shares))
        return Multiplier(i, j, dual * times, clip)

    def holdings(self) -> Holdings:
        return Holdings(self.classes, self.demand, self.state.least, self.state.most)

    def sides(self, split: Split) -> tuple[Domains, Domains]:
        state, (kind, at, agent, items, twins) = self.state, split
        if items:
            k, (least, most, taken) = (
                self.class_of[items[0]],
                (each.copy() for each in (state.least, state.most, state.most)),
            )
            most[[agent, *twins], k], least[agent, k] = at, at + 1
            if self.demand[k] == 1:
                taken[:, k] = least[:, k]
            return state._replace(most=most), state._replace(least=least, most=taken)
        below, above = state.limits.copy(), state.limits.copy()
        if kind == "level":
            whole = [
                at * share * grain // 1 for share, grain in zip(self.problem.shares, self.grains)
            ]
            below[:, self.rest, 1] = np.minimum(below[:, self.rest, 1], np.array(whole, object))
            above[:, LOAD, 0] = np.maximum(above[:, LOAD, 0], np.array(whole, object) + 1)
        else:
            quantity = QUANTITIES.index(kind)
            below[[agent, *twins], quantity, 1], above[agent, quantity, 0] = at, at + 1
        return state._replace(limits=below), state._replace(limits=above)

    def without(self, dear: Array) -> tuple[list[list[int]], Domains]:
        """Of these agents and classes, those of which she may still hold none or some."""
        dear = dear & (self.state.least == 0) & (self.state.most > 0)
        items = [[o for k in np.flatnonzero(row) for o in self.classes[k]] for row in dear]
        return items, self.state._replace(most=self.state.most * ~dear)

    def _twins(self) -> list[tuple[int, ...]]:
        """For each agent, the others who are her equals at this node too."""
        if len(set(self._first_twin)) == self.n:
            return [()] * self.n
        state, alike = self.state, defaultdict(list)
        keys = [
            (twin, least.tobytes(), most.tobytes(), *limits.flat)
            for twin, least, most, limits in zip(self._first_twin, *state[:3])
        ]
        for agent, key in enumerate(keys):
            alike[key].append(agent)
        return [tuple(j for j in alike[key] if j != i) for i, key in enumerate(keys)]

    def on_class(self, agent: int, k: int, at: int, twins: tuple[int, ...] | None = None) -> Split:
        twins = self._twins()[agent] if twins is None else twins
        return Split("items", int(at), int(agent), self.classes[k], twins)

    def fractional(self, usage: Array) -> list[Candidate]:
        """``usage`` says how much of each class each agent has."""
        state, twins, found = self.state, self._twins(), list[Candidate]()
        at = np.floor(usage + WHOLE)
        is_split = (usage - at > WHOLE) & (state.least <= at) & (at < state.most)
        for i, k in zip(*np.nonzero(is_split)):
            away = usage[i, k] - at[i, k]
            found.append(Candidate(self.on_class(i, k, at[i, k], twins[i]), (away, 1 - away)))
        for i, total in enumerate(self.problem.totals):
            values = {COUNT: usage[i].sum()}
            if total <= COARSE * self.problem.m:
                values[LOAD] = usage[i] @ self.weights[i].astype(float)
            for quantity, value in values.items():
                (least, most), (whole, away) = state.limits[i, quantity], divmod(value, 1)
                if least <= whole < most and 100 * WHOLE < away < 1 - 100 * WHOLE:
                    split = Split(QUANTITIES[quantity], int(whole), i, (), twins[i])
                    found.append(Candidate(split, (away, 1 - away)))
        return found

    def any_open_pair(self, preference: Array | float) -> Split | None:
        if pair := self.holdings().open_pair(preference):
            return self.on_class(*pair, self.state.least[pair])
        return None
