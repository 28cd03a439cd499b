"""The relaxation by bundles: column generation, with the prices held in a box around the best.

Its bound is the Lagrangian one in floats. So it is for a tree whose log checks every step, or for a
subclass that allows for rounding. The criterion's rests must be of one's own bundle.
"""

from fractions import Fraction
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from chorebench.models.conditions import Form
from chorebench.models.errors import InputError
from chorebench.models.problem import Problem
from chorebench.solvers.contract.clock import Clock
from chorebench.solvers.methods.branch_and_price.duality import Limits, Row, Rows
from chorebench.solvers.methods.branch_and_price.master import SCALE, Domains, Master
from chorebench.solvers.methods.branch_and_price.pricing import BUNDLES, Knapsacks, solve_knapsacks
from chorebench.solvers.methods.branch_and_price.program import Columns, Program
from chorebench.solvers.methods.branch_and_price.relaxation import Duals
from chorebench.solvers.methods.branch_and_price.splits import WHOLE, Candidate, Split
from chorebench.solvers.methods.branch_and_price.tilts import Tilted
from chorebench.solvers.methods.kernels.problem import COUNT, LOAD, REST, Array

FORMS = None, Form.EQUITY, Form.OWN_ENVY, Form.OWN_CAP
# Past the first total, weights are rounded to the second, and the limits widened to match.
MAX_EXACT, ROUNDED = 2**18, 2**15
FINE = 2**50  # a float's cost is a multiple of its inverse
FLOAT_ERROR = 1e-10  # of an agent's least value; to ask that much more of her only takes longer
NEAR_TIE = 1e-7
FIRST_BOX = 0.02  # of an item's stake; prices that roam further bring useless bundles
MAX_ROUNDS, KEPT_BUNDLES = 150, 4  # at one node; for its sides, per agent and item
# The level is split while rests pass loads by this share of a removed item.
OVERLAP = 0.04
MAIN_SHARE = 0.05  # a bundle with less is not worth a split of the level


class Priced(NamedTuple):
    """The agents' knapsacks at some duals of the master."""

    duals: Array
    bound: float
    least: Array  # each agent's value
    values: Array  # [agent, item]
    surcharges: Array  # on each agent's rest
    on_counts: Array
    bundles: Array  # the best: [agent and rank, item]


class Start(NamedTuple):
    duals: Array
    agents: Array
    held: Array  # [bundle, item]


class Bundles(Master):
    name, can_probe = "branch and price", False
    _exact: Array | None  # the duals of `sharp_bound`
    _last_tilted: Tilted | None = None
    penalty = 200  # for breaking a row, so that there is always a solution
    tail = 0.3  # it stops once the bound can gain less than this share of what it lacks

    def __init__(self, problem: Problem, clock: Clock, level: Fraction | None = None) -> None:
        if not problem.is_plain:
            raise InputError("the relaxation by bundles knows no factor, slack or other objective")
        super().__init__(problem, [(o,) for o in range(len(problem.quotas.supply))], level)
        (n, m), self.clock = self.floats.shape, clock
        rows = self.shared_rows(defines_rests=True)
        self._envy_rows, self._first_envy = (
            list(permutations(range(n * (self.form is Form.OWN_ENVY)), 2)),
            len(rows),
        )
        for i, j in self._envy_rows:
            rows.append(self.envy_row(i, j, [self.quantity(i, self.rest)], [-problem.shares[j]]))
        self._one_each, self._shares = len(rows) + np.arange(n), np.array(problem.shares, float)
        rows += [Row((), (), 1, False)] * n
        units, free = self.quantity_units(), np.zeros(3 * n + 1, object)
        columns = Columns(free, free + 1, units, free != 0)
        self.program = Program(columns, Rows.of(rows, object), clock, SCALE)
        self.program.configure(simplex_strategy=4, dual_feasibility_tolerance=1e-8)  # primal
        broken = [(k, 1) for k in range(len(rows))] + [(k, -1) for k in range(m + 3 * n)]
        row, sign = np.array(broken).T
        self._box = len(units) + np.append(np.arange(m), len(rows) + np.arange(m))
        value = sign * self.program.rows.unit[row]
        self._extend(
            (np.full(len(row), self.penalty * FINE, object), FINE),
            [(row, np.arange(len(row)), value)],
        )
        self._first = len(self.program.costs)
        self.agents, self.held = np.zeros(0, np.int64), np.zeros((0, m), bool)
        self._coarse = np.array(
            [1 if t <= MAX_EXACT else t // ROUNDED for t in problem.totals], object
        )
        self.rounded = (self.weights // self._coarse[:, None]).astype(np.int64)
        self.at_load, self.is_linear = np.zeros((n, 0)), True
        # The last of a bundle is the one that is removed; where zeros are passed over, not those.
        sizes = self.weights * (-1 if problem.removal.lightest else 1)
        skips = problem.removal.skips_zeros & (self.weights == 0)
        self.order = np.argsort(
            np.where(skips, -max(problem.totals) - 1, sizes), axis=1, kind="stable"
        )

    def started_at(self, prices: Any) -> "Bundles":
        duals = np.append(prices, np.zeros(len(self.program.rows.right) - len(prices)))
        self.root = self.root._replace(start=Start(duals, self.agents, self.held))
        return self

    def _extend(self, costs: tuple[Array, Any], entries: list[tuple[Any, ...]]) -> None:
        ones = np.ones(len(costs[0]), object)
        row, column, value = map(np.concatenate, zip(*entries))
        columns = Columns(costs[0], ones * costs[1], ones, ones > 0)
        self.program.extend(columns, row[value != 0], column[value != 0], value[value != 0], 1)

    def _add(self, agents: Array, held: Array) -> None:
        each, shares = np.arange(len(agents)), np.array(self.problem.shares, object)
        loads, entries = self.entries(agents, *np.nonzero(held))
        rests = loads - self._last(self.weights, agents, held)
        entries.append((held.shape[1] + self.quantity(agents, REST), each, rests))
        entries.append((self._one_each[agents], each, np.ones(len(each), np.int64)))
        if self._envy_rows:
            column, item = np.nonzero(held)
            seen = np.zeros((len(each), self.n), object)
            np.add.at(seen, column, self.weights.T[item])
            column, i = np.nonzero(agents[:, None] != np.arange(self.n))
            row = self._first_envy + i * (self.n - 1) + agents[column] - (agents[column] > i)
            entries.append((row, column, seen[column, i] * shares[i]))
        self._extend(self.costs_of(agents, loads), entries)
        self.agents, self.held = np.append(self.agents, agents), np.vstack((self.held, held))

    def _last(self, table: Array, agents: Array, held: Array) -> Array:
        """The entry of each bundle's last item, or 0."""
        each, backward = np.arange(len(agents)), self.order[agents, ::-1]
        last = backward[each, held[each[:, None], backward].argmax(axis=1)]
        return np.asarray(table[agents, last] * held[each, last])

    def _sums(self, table: Array, agents: Array, held: Array) -> tuple[Array, Array]:
        """Each bundle's load and rest."""
        loads = (table[agents] * held).sum(axis=1)
        return loads, loads - self._last(table, agents, held)

    def enter(self, state: Domains) -> None:
        self.state, limits = state, state.limits[:, :COUNT].reshape(self.n, 4).copy()
        limits[:, ::2] -= ((self._coarse - 1) * (state.most > 0).sum(axis=1))[:, None]
        self.windows = (limits // self._coarse[:, None]).astype(np.int64)

    def price(self, duals: Array) -> Priced:
        (n, m), state, rows = self.floats.shape, self.state, self.program.rows
        surcharges, seen, shares = np.zeros(n), np.zeros((n, n)), self._shares / self._shares.sum()
        for i, j, times, _ in self._multipliers(duals):
            surcharges[i] += times / shares[i]
            seen[j, j if self.form is Form.EQUITY else i] += times / shares[j]
        values = self.is_linear * self.float_costs - seen @ self.floats - duals[:m]
        if self.rest == LOAD:
            values, surcharges = values + surcharges[:, None] * self.floats, 0 * surcharges
        on_groups, on_counts = self.on_groups(duals), -duals[m + COUNT : m + 3 * n : 3]
        as_last = values + on_counts[:, None] - self.group_prices(duals)
        in_rest, bundles = (
            as_last + surcharges[:, None] * self.floats,
            np.zeros((n, BUNDLES, m), bool),
        )
        windows = self.windows_at(as_last)
        tables = self.rounded, state.most > 0, state.least > 0, windows, as_last, in_rest
        least = solve_knapsacks(Knapsacks(self.order, *tables, self.at_load), bundles, self.clock)
        self.program.work += 2 * m * int(windows[:, 1::2].min(axis=1).clip(0).sum()) + 400_000
        least -= (on_counts[:, None] * state.limits[:, COUNT].astype(float)).max(axis=1)
        least += (on_groups * np.append(rows.right, 0)[self._group_rows].astype(float)).sum(
            axis=(1, 2)
        )
        least[(state.limits[..., 0] > state.limits[..., 1]).any(axis=1)] = np.inf
        least = least.clip(max=1e6)
        bound = float(duals[:m] @ self.demand + least.sum())
        return Priced(duals, bound, least, values, surcharges, on_counts, bundles.reshape(-1, m))

    def windows_at(self, values: Array) -> Array:
        """Limits on loads and rests that lose no best bundle at these values of the items."""
        return self.windows

    def _multipliers(self, duals: Array) -> list[Any]:
        own = duals[self._first_envy :][: len(self._envy_rows)]
        envy = [self.envy_multiplier(*self._envy_rows[k], own[k]) for k in np.flatnonzero(own > 0)]
        return envy + self.level_multipliers(duals)

    def solve(self, cutoff: Fraction) -> tuple[Fraction, Array | None]:
        (n, m), program, (duals, agents, held) = self.floats.shape, self.program, self.state.start
        goal, everyone = float(cutoff - self.offset) + 1e-8, np.arange(n).repeat(BUNDLES)
        self._exact, self.best = None, self.price(duals)
        if self.best.bound > goal:
            return Fraction(self.best.bound) + self.offset, None
        agents = np.concatenate((agents, everyone, np.arange(n)))
        self._restart(agents, np.vstack((held, self.best.bundles, np.zeros((n, m), bool))))
        width = FIRST_BOX * self.stake() / m
        self._centre(width)
        for rounds in range(MAX_ROUNDS, -1, -1):
            value, (duals, solution) = program.estimate(), program.proposal()
            if solution is None:
                return Fraction(self.best.bound) + self.offset, None
            priced, boxed = self.price(duals), solution[self._box].max() > 1e-7
            if rose := priced.bound >= self.best.bound - 1e-13:
                self.best = priced
            hopeless = value - self.best.bound <= max(self.tail * (goal - value), 1e-12)
            hopeless &= goal - self.best.bound > NEAR_TIE  # there, the last duals must be the best
            if self.best.bound > goal or not rounds or (hopeless and not boxed):
                break
            gainful = self._reduced(priced, everyone, priced.bundles) < -2e-12 * max(1, abs(value))
            gainful &= priced.bundles.any(axis=1)
            if not gainful.any() and not boxed:
                break
            self._add(everyone[gainful], priced.bundles[gainful])
            if boxed and (rose or not gainful.any()):
                width *= 1.3 if gainful.any() and not hopeless else 3
                self._centre(min(width, self.penalty))
        assert solution is not None
        shares = solution[self._first :]
        kept = np.argsort(self._reduced(priced, self.agents, self.held) - shares, kind="stable")
        kept = kept[: KEPT_BUNDLES * (n + m)]
        self.state = self.state._replace(
            start=Start(self.best.duals, self.agents[kept], self.held[kept])
        )
        return Fraction(self.best.bound) + self.offset, shares

    def stake(self) -> float:
        """Of all items together."""
        return max(abs(self.best.bound), 1e-3)

    def _restart(self, agents: Array, held: Array) -> None:
        """The bundles keep the limits on loads and rests themselves."""
        state, program, limits = self.state, self.program, self.state.limits.copy()
        program.truncate(self._first)
        limits[:, :COUNT, 0], limits[:, :COUNT, 1] = 0, 2 * self.units[:, :COUNT]
        ends = zip(self.quantity_limits(limits), program.limits)
        program.limit(Limits(*(np.append(own, side[len(own) :]) for own, side in ends)))
        sums, windows = (
            np.column_stack(self._sums(self.rounded, agents, held)),
            self.windows[agents],
        )
        fits = ((windows[:, ::2] <= sums) & (sums <= windows[:, 1::2])).all(axis=1)
        fits &= ((state.least[agents] <= held) & (held <= state.most[agents])).all(axis=1)
        self.agents, self.held = agents[:0], held[:0]
        self._add(agents[fits], held[fits])

    def _centre(self, width: float) -> None:
        prices = self.best.duals[: len(self.classes)]
        costs = np.append(prices + width, width - prices) * FINE
        self.program.reprice(self._box, np.array(list(map(int, costs)), object))

    def _reduced(self, priced: Priced, agents: Array, held: Array) -> Array:
        rests = self._sums(self.floats, agents, held)[1]
        on_groups = self.group_prices(priced.duals)
        own = ((priced.values + priced.on_counts[:, None] - on_groups)[agents] * held).sum(axis=1)
        own += priced.surcharges[agents] * rests + self.further(agents, held)
        return np.asarray(own - priced.duals[self._one_each[agents]])

    def further(self, agents: Array, held: Array) -> Array:
        """What a subclass adds to the values of bundles."""
        return np.zeros(len(agents))

    def sharp_bound(self, bits: int) -> Fraction:
        """Only the log can tell: this is the master's value, which bundles may yet lower."""
        bound = self.program.sharp_bound(bits)
        rows, counts = self.program.rows, self.state.limits[:, COUNT]
        self._exact = exact = bound.duals * rows.unit / Fraction(1 << bound.bits)
        self.best = self.price(exact.astype(float))
        on_counts = (exact[len(self.classes) + COUNT :: 3][: self.n, None] * counts).min(axis=1)
        return Fraction((exact * rows.right / rows.unit).sum() + on_counts.sum()) + self.offset

    def _tilted(self) -> Tilted:
        if self._last_tilted is None or self._last_tilted.priced is not self.best:
            units = np.array([[grain, grain, 1] for grain in self.grains], object)
            limits = (self.state.limits / units[..., None]).astype(float)
            self._last_tilted = Tilted(self.floats, self.order, self.state, limits, self.best)
        return self._last_tilted

    def reduced_cost_fixing(self, cutoff: Fraction) -> tuple[list[list[int]], Domains]:
        room = float(cutoff - self.offset) - self.best.bound
        return self.without(self._tilted().with_each_item() > self.best.least[:, None] + room)

    def duals(self) -> Duals:
        duals, tilts = self.best.duals if self._exact is None else self._exact, self._tilted().best
        least = self.best.least + FLOAT_ERROR * (self._exact is not None)
        return Duals(duals[: len(self.classes)].tolist(), least, tilts, self._multipliers(duals))

    def usage(self, shares: Array) -> Array:
        used = shares > WHOLE / 100
        return np.asarray((np.eye(self.n)[self.agents[used]].T * shares[used]) @ self.held[used])

    def is_whole(self, solution: Array) -> bool:
        return bool(abs((usage := self.usage(solution)) - np.rint(usage)).max() <= 10 * WHOLE)

    def allocation(self, solution: Array) -> list[int] | None:
        return self.holdings().owner(np.rint(self.usage(solution)).astype(int), self.problem.quotas)

    def first_split(self, solution: Array, whole: bool) -> Candidate | None:
        """The level, if the chosen bundles fit no one level."""
        if self.form is not Form.EQUITY or not (main := solution > MAIN_SHARE).any():
            return None
        loads, rests = self._sums(self.floats, self.agents, self.held)
        rests, shares = loads if self.rest == LOAD else rests, self._shares[self.agents]
        least, most = (loads / shares)[main].min(), (rests / shares)[main].max()
        rounding = max((self._coarse - 1) * len(self.classes) / np.array(self.grains))
        slack = OVERLAP * (not whole) * solution @ (loads - rests) / self._shares.sum()
        if most - least <= slack + 3 * rounding / self._shares.min() + 1e-9:
            return None
        return Candidate(Split("level", Fraction(round((least + most) * 2**39), 2**40)))

    def candidates(self, solution: Array) -> list[Candidate]:
        """A load if one is split, as those are coarse; else pairs, weighed by what is at stake."""
        found = self.fractional(self.usage(solution))
        loads = [each for each in found if each.split.kind == "load"]
        pairs = [
            each._replace(stake=self.at_stake(each.split)) for each in found if each.split.items
        ]
        return loads or pairs or found

    def at_stake(self, split: Split) -> float:
        return float(self.floats[split.agent, split.items[0]] + 1e-3 / self.problem.m)

    def last_resort(self, solution: Array | None) -> Split | None:
        return self.any_open_pair(self.floats + (0 if solution is None else self.usage(solution)))
