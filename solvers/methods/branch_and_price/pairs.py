"""The relaxation by pairs: a column says how many items of a class an agent holds.

Fairness comes as cuts, when a solution breaks them. They rest on one fact about a set of items. Let
R be the most that its removed item can weigh, and cut every weight w down to min(w, t). Then

    its rest  >=  the sum of min(w, t)  -  min(t, R),

because no cut weight is larger than before, and the removed one is at most min(t, R). Where the
largest item is removed, t at its weight makes the two sides equal. Where the smallest is, R is a
column, whose limit falls once an item is sure to be in the set, and no weight is cut.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple, cast

import numpy as np

from chorebench.models.conditions import Form, whole_sides
from chorebench.models.problem import Problem
from chorebench.models.symmetry import item_traits
from chorebench.models.violations import find_violations
from chorebench.solvers.contract.clock import Clock
from chorebench.solvers.methods.branch_and_price.duality import Limits, Row, Rows
from chorebench.solvers.methods.branch_and_price.master import SCALE, Domains, Master
from chorebench.solvers.methods.branch_and_price.program import Columns, Program
from chorebench.solvers.methods.branch_and_price.relaxation import Duals, Multiplier
from chorebench.solvers.methods.branch_and_price.splits import WHOLE, Candidate, Split
from chorebench.solvers.methods.kernels.problem import COUNT, LOAD, REST, Array

VIOLATION = 1e-9
OWN_REST = None  # as the form of a cut


class Cut(NamedTuple):
    form: Form | None
    viewer: int
    holder: int
    clip: int | None = None  # t


def twin_classes(problem: Problem) -> list[tuple[int, ...]]:
    classes = defaultdict(list)
    for item, traits in enumerate(item_traits(problem)):
        classes[traits].append(item)
    return list(map(tuple, classes.values()))


class Pairs(Master):
    name = "branch and cut"

    def __init__(self, problem: Problem, clock: Clock, level: Fraction | None = None) -> None:
        super().__init__(problem, twin_classes(problem), level)
        n, width = self.floats.shape
        self._any = self.removal.lightest
        self._views = n if self.form is Form.OTHERS_ENVY else 1  # of one viewer
        self._cuts: list[Cut] = []
        self._caps: Sequence[int] = ()
        if self.form is Form.OUTSIDE_CAP:
            self._caps = whole_sides(problem.instance, problem.conditions[0]).constant
        rows = Rows.of(self.shared_rows(defines_rests=False), object)
        self._removed = 3 * n + 1 + np.arange(n * self._views * self._any).reshape(-1, self._views)
        first = 3 * n + 1 + self._removed.size
        self.held_by = first + np.arange(n * width).reshape(n, width)
        units = np.append(self.quantity_units(), self.units[:, 0].repeat(self._views * self._any))
        agents, held = np.divmod(np.arange(n * width), width)
        _, entries = self.entries(agents, np.arange(n * width), held)
        row, column, value = map(np.concatenate, zip(*entries))
        rows = rows.with_entries(row, first + column, value)
        free, ones = np.zeros(first, object), np.ones(n * width, object)
        top, bottom = self.costs_of(agents, self.table.ravel())
        costs = np.append(free, top), np.append(free + 1, bottom)
        columns = Columns(*costs, np.append(units, ones), np.zeros(first + n * width, bool))
        self.program = Program(columns, rows, clock, SCALE)

    def enter(self, state: Domains) -> None:
        self.state, (lower, upper) = state, self.quantity_limits(state.limits)
        removed = self._most_removed().ravel() if self._any else lower[:0]
        lower = np.concatenate((lower, 0 * removed, state.least.ravel()))
        upper = np.concatenate((upper, removed, np.maximum(state.least, state.most).ravel()))
        self.program.limit(Limits(lower, upper))

    def _most_removed(self) -> Array:
        """[viewer, holder]: R, where the smallest item is removed."""
        state, weights = self.state, self.weights
        sure = self.demand > state.most if self.form is Form.OUTSIDE_CAP else state.least > 0
        sure = sure[None] if self._views > 1 else sure[:, None]
        if self.removal.skips_zeros:
            sure = sure & (weights > 0)[:, None]
        return np.asarray(
            np.where(sure, weights[:, None], weights.max(axis=1)[:, None, None]).min(axis=2)
        )

    def solve(self, cutoff: Fraction) -> tuple[Fraction, Array | None]:
        self._bound, solution = self.program.solve(self.n + 2, cutoff - self.offset)
        self._is_sharp, self._solution = False, cast(Array, solution)
        self._rows = self.program.rows  # idle ones may go before the duals are asked for
        return self._bound.fraction + self.offset, solution

    def sharp_bound(self, bits: int) -> Fraction:
        self._bound, self._is_sharp = self.program.sharp_bound(bits), True
        return self._bound.fraction + self.offset

    def fix(self, cutoff: Fraction) -> None:
        state, dear = self.state, ~self._bound.affordable(cutoff - self.offset)[self.held_by]
        if (dear & (state.least < state.most)).any():
            self.enter(state._replace(most=np.where(dear, state.least, state.most)))

    def reduced_cost_fixing(self, cutoff: Fraction) -> tuple[list[list[int]], Domains]:
        return self.without(~self._bound.affordable(cutoff - self.offset)[self.held_by])

    def narrow(self, count: int) -> None:
        """To about so many pairs: those whose reduced costs are least. Ties go by their costs."""
        state, reduced = self.state, self._bound.reduced[self.held_by] / (1 << self._bound.bits)
        keys = reduced.astype(float).clip(0) + 1e-6 * self.float_costs
        keys = np.where(self._solution[self.held_by] > WHOLE, -1, keys)
        last = np.sort(keys[state.most > 0])[:count][-1]
        self.enter(state._replace(most=np.where(keys <= last, state.most, state.least)))

    def is_whole(self, solution: Array) -> bool:
        return bool(abs((usage := solution[self.held_by]) - np.rint(usage)).max() <= WHOLE)

    def allocation(self, solution: Array) -> list[int] | None:
        return self.holdings().owner(
            np.rint(solution[self.held_by]).astype(int), self.problem.quotas
        )

    def candidates(self, solution: Array) -> list[Candidate]:
        self.program.tidy()
        return self.fractional(solution[self.held_by])

    def last_resort(self, solution: Array | None) -> Split | None:
        """An unfair allocation is cut off soonest by making sure of the item that is removed."""
        if solution is None:
            return self.any_open_pair(self.floats)
        usage, owner, problem = (
            np.rint(solution[self.held_by]),
            self.allocation(solution),
            self.problem,
        )
        preference = self.floats + 2 * (usage > self.state.least)
        unfair = find_violations(problem.instance, owner, problem.criterion) if owner else ()
        worst = max(unfair, key=lambda violation: violation.excess, default=None)
        if self._any and worst and worst.inequality:
            viewer, holder, outside = worst.inequality.rest
            seen = usage[holder] < self.demand if outside else usage[holder] > 0
            seen &= (self.floats[viewer] > 0) | (not self.removal.skips_zeros)
            k = int(np.where(seen, self.floats[viewer], np.inf).argmin())
            at = self.demand[k] - 1 if outside else 0
            if self.state.least[holder, k] <= at < self.state.most[holder, k]:
                return self.on_class(holder, k, at)
        return self.any_open_pair(preference)

    def add_cuts(self, solution: Array) -> bool:
        broken = self._broken(solution) if self.form else []
        present = {self._cuts[tag] for tag in self.program.rows.tag.tolist() if tag >= 0}
        if rows := [self._row(cut) for cut in broken if cut not in present]:
            self.program.tidy()
            self.program.add(Rows.of(rows, object))
        return bool(rows)

    def _broken(self, solution: Array) -> list[Cut]:
        n, usage, form, floats = self.n, solution[self.held_by], self.form, self.floats
        shares, agents = np.array(self.problem.shares, float), np.arange(n)
        units = np.array([float(t / g) for t, g in zip(self.problem.totals, self.grains)])
        quantities = solution[: 3 * n].reshape(n, 3) * units[:, None]
        removed = solution[self._removed] * units[:, None] if self._any else np.zeros((n, 1))
        found = list[Cut]()
        factor = self.on_load / self.on_rest
        slack = float(self.slack)

        def add(form: Form | None, pairs: Any, tops: Any) -> None:
            for i, j in pairs:
                top = tops[i, j if tops.shape[1] > 1 else 0] if self.removal.heaviest else -1
                found.append(Cut(form, int(i), int(j), self.weights[i, top] if top >= 0 else None))

        if form is Form.OTHERS_ENVY:
            held = np.argsort(-usage, axis=1)[:, : max((usage > WHOLE).sum(axis=1).max(), 1)]
            rests, top = self._rests(floats[:, held], np.take_along_axis(usage, held, 1)[None])
            excess = (
                (rests - removed) / shares
                - (factor * quantities[:, LOAD] / shares)[:, None]
                - slack
            )
            add(form, _worst(excess), held[agents, top])
        elif form is Form.OUTSIDE_CAP or self.rest == REST:
            outside = form is Form.OUTSIDE_CAP
            rests, top = self._rests(
                floats[:, None], (self.demand - usage if outside else usage)[:, None]
            )
            caps = zip(self._caps, self.grains)
            most = [float(cap / grain) for cap, grain in caps] if outside else quantities[:, REST]
            broken = np.flatnonzero((rests - removed)[:, 0] - most > VIOLATION)
            add(form if outside else OWN_REST, zip(broken, broken), top)
        if form is Form.OWN_ENVY:
            excess = (
                (quantities[:, self.rest] / shares)[:, None]
                - factor * (floats @ usage.T) / shares
                - slack
            )
            found += [Cut(form, i, j) for i, j in _worst(excess)]
        return found

    def _rests(self, weights: Array, present: Array) -> tuple[Array, Array]:
        """Over the last axis: the largest left side, but for R; and where its t is."""
        if not self.removal.heaviest:
            loads = (weights * present).sum(axis=-1)
            return loads, np.zeros(loads.shape, int)
        falling = np.argsort(-weights, axis=-1, kind="stable")
        amounts = np.take_along_axis(np.broadcast_to(present, weights.shape), falling, -1)
        place = (amounts.cumsum(axis=-1) >= 1 - VIOLATION).argmax(axis=-1, keepdims=True)
        top = np.take_along_axis(falling, place, -1)
        clip = np.take_along_axis(weights, top, -1)
        return (np.minimum(weights, clip) * present).sum(axis=-1) - clip[..., 0], top[..., 0]

    def _row(self, cut: Cut) -> Row:
        values: Any
        (form, i, j, clip), shares, tag = cut, self.problem.shares, len(self._cuts)
        self._cuts.append(cut)
        seen = self.weights[i] if clip is None else np.minimum(self.weights[i], clip)
        everything = seen @ self.demand
        # Where most items weigh the same, that weight goes on his count, and the row is sparse.
        usual, times = Counter(seen.tolist()).most_common(1)[0]
        usual *= 2 * times > len(seen)
        columns, seen = (
            [*self.held_by[j], self.quantity(j, COUNT)],
            np.append(seen - usual, np.array([usual], object)),
        )
        if form is Form.OWN_ENVY:  # her rest per share is at most his bundle per share
            columns, values = (
                [self.quantity(i, self.rest), *columns],
                [-shares[j] * self.on_rest, *seen * shares[i] * self.on_load],
            )
            return self.envy_row(i, j, columns, values, 0, tag)
        # Each row says that something is at least the rest: it has R, and the items with a minus.
        values, right = -seen, -(clip or 0)
        if form is Form.OUTSIDE_CAP:
            values, right = (
                seen,
                right + everything - self._caps[i],
            )
        if self._any:
            columns, values = [*columns, self._removed[i, j % self._views]], np.append(values, 1)
        if form is Form.OTHERS_ENVY:
            on_rest = shares[i] * self.on_rest
            columns, values = (
                [*columns, self.quantity(i, LOAD)],
                [*(values * on_rest), shares[j] * self.on_load],
            )
            return self.envy_row(i, j, columns, values, right * on_rest, tag)
        if form is OWN_REST:
            columns, values = [*columns, self.quantity(i, REST)], np.append(values, 1)
        return Row(columns, values, right, True, self.problem.totals[i], tag)

    def duals(self) -> Duals:
        bound, rows, limits, n = self._bound, self._rows, self.program.limits, self.n
        one = Fraction(1 << bound.bits) if self._is_sharp else 1 << bound.bits
        duals, gains = bound.duals * rows.unit / one, bound.duals * rows.right
        best = bound.reduced * np.where(bound.reduced < 0, limits.upper, limits.lower)
        least = best[: 3 * n].reshape(n, 3).sum(axis=1) + best[self.held_by].sum(axis=1)
        least += (self.on_groups(bound.duals) * np.append(rows.right, 0)[self._group_rows]).sum(
            axis=(1, 2)
        )
        multipliers = self.level_multipliers(duals)
        for k in np.flatnonzero((rows.tag >= 0) & (bound.duals > 0)):
            form, i, j, clip = self._cuts[rows.tag[k]]
            if form is OWN_REST:
                least[i] += gains[k]
            elif form is Form.OUTSIDE_CAP:
                multipliers.append(Multiplier(i, i, duals[k] * self.grains[i] / rows.unit[k], clip))
            else:
                multipliers.append(self.envy_multiplier(i, j, duals[k], clip))
        if self._any and self.form not in (Form.OTHERS_ENVY, Form.OUTSIDE_CAP):
            least += best[self._removed[:, 0]]
        per_unit = np.array([[grain, grain, 1] for grain in self.grains], object)
        tilts = -bound.reduced[: 3 * n].reshape(n, 3) * per_unit / one
        prices = [duals[self.class_of[item]] for item in range(len(self.class_of))]
        return Duals(prices, least / one, tilts, multipliers)


def _worst(excess: Array) -> list[tuple[int, int]]:
    """The most broken inequality of each viewer, and of each holder."""
    np.fill_diagonal(excess, 0)
    agents = range(len(excess))
    pairs = {
        *zip(agents, excess.argmax(axis=1).tolist()),
        *zip(excess.argmax(axis=0).tolist(), agents),
    }
    return sorted(pair for pair in pairs if excess[pair] > VIOLATION)
