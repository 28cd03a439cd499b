"""Two linear relaxations of a part: by pairs, which is quick, and by bundles, which is strong."""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from chorebench.solvers.clock import Clock
from chorebench.solvers.kernels.problem import Array
from chorebench.solvers.proof.check_proof import Part
from chorebench.solvers.proof.estimates import REST, Duals, Floats, View
from chorebench.solvers.proof.pricing import BUNDLES, Pricer
from chorebench.solvers.proof.program import PENALTY, SCALE, Entries, Program

TINY = 1e-9
FIRST_BOX = 0.02  # of an item's cost; prices that roam further bring useless bundles
TAIL = 0.3  # stop once the bound can gain less than this share of what it lacks
CELLS_PER_PIVOT = 20_000  # of the pricer's tables are filled in that time
MAX_ROUNDS, KEPT_BUNDLES = 150, 4  # at one part; for its sides, per row of the program


class Relaxed(NamedTuple):
    duals: Duals
    least: Array  # each agent's value at the duals
    usage: Array  # [agent, item]
    held: tuple[Array, Array, Array, Array] | None = None  # bundles: agent, share, load and rest
    start: Any = None  # for the sides of a split

    @property
    def bound(self) -> float:
        return float(self.duals.prices.sum() + self.least.sum())


class ByPairs(Program):
    """Rows that are added as needed say, for any t: rest >= the sum of min(cost, t), less t."""

    def __init__(self, floats: Floats, clock: Clock) -> None:
        super().__init__(floats, clock)
        n, m = floats.n, floats.m
        self.columns, self.cuts = self.first + np.arange(n * m), list[tuple[int, int]]()
        for i in range(n):
            clock.check()
            self.add_holdings(np.full(m, i), np.eye(m), np.zeros(m), np.zeros((m, 0)))
        self.rests = self.first + n * m + np.arange(n)
        for i in range(n):
            self.highs.addCol(0, 0, np.inf, 1, [m + 3 * i + REST], [1.0])
        self.falling = np.arange(n)[:, None], np.argsort(-floats.cost, axis=1)

    def estimate(self, view: View) -> tuple[float, Array, Array]:
        self.confine(view)
        upper = np.where(view.may | view.must, np.inf, 0).ravel()
        self.highs.changeColsBounds(len(upper), self.columns, view.must.ravel() * 1.0, upper)
        return self.run()

    def relax(self, part: Part, view: View, start: Any, goal: float) -> Relaxed:
        if start is not None and len(start.row_status) == self.rows + len(self.cuts):
            self.highs.setBasis(start)
        value, columns, of_rows = self.estimate(view)
        while value < goal + 1e-6 and self._add_cuts(columns):
            value, columns, of_rows = self.run()
        duals, usage = self.duals(of_rows), columns[self.columns].reshape(view.may.shape)
        least = self.floats.tilted(view, duals, duals.tilts)
        return Relaxed(duals, least, usage, None, self.highs.getBasis())

    def _add_cuts(self, columns: Array) -> bool:
        cost, usage = self.floats.cost, columns[self.columns].reshape(self.floats.cost.shape)
        places = (usage[self.falling].cumsum(axis=1) >= 1 - TINY).argmax(axis=1)
        items, before = self.falling[1][np.arange(len(cost)), places], len(self.cuts)
        top = cost[np.arange(len(cost)), items]
        clipped = np.minimum(cost, top[:, None])
        for i in np.flatnonzero((clipped * usage).sum(axis=1) - top > columns[self.rests] + TINY):
            if (i, items[i]) not in self.cuts:
                self.cuts.append((int(i), int(items[i])))
                own = np.append(self.columns.reshape(cost.shape)[i], self.rests[i])
                self.highs.addRow(-np.inf, top[i], len(own), own, np.append(clipped[i], -1))
        return len(self.cuts) > before

    def exact_column(self, column: int) -> tuple[Any, Entries]:
        if column < self.first:
            return self.exact[column]
        agent, item = divmod(column - self.first, self.floats.m)
        cuts = [(self.rows + k, i, top) for k, (i, top) in enumerate(self.cuts)]
        if column >= self.rests[0]:
            agent = column - int(self.rests[0])
            own = [(row, -1) for row, i, _ in cuts if i == agent]
            return 0, [(self.floats.m + 3 * agent + REST, 1), *own]
        cost, entries = self.exact_holding(agent, [item], Fraction(0))
        return cost, entries + [
            (row, min(cost, self.problem.cost(i, [top]))) for row, i, top in cuts if i == agent
        ]


class ByBundles(Program):
    """Column generation, with the prices held in a box around the best so far."""

    def __init__(self, floats: Floats, pricer: Pricer, clock: Clock) -> None:
        super().__init__(floats, clock)
        self.pricer, n = pricer, floats.n
        self.highs.setOptionValue("simplex_strategy", 4)  # primal, as columns are added
        self.add_empty_rows(np.ones(n), np.ones(n))
        self.add_exact((PENALTY, [(self.rows + i, 1)]) for i in range(n))
        self.first, self.box = len(self.exact), 3 * n + 1 + np.arange(2 * floats.m)
        self.agents, self.held = np.zeros(0, np.int64), np.zeros((0, floats.m), bool)

    def relax(self, part: Part, view: View, start: Any, goal: float) -> Relaxed:
        """``start`` holds duals, and bundles with their agents."""
        floats, windows, (best, agents, held) = self.floats, self.pricer.windows(part), start
        least, found = self.pricer.best(view, windows, best)
        if (bound := best.prices.sum() + least.sum()) > goal:
            return Relaxed(best, least, view.may)
        # The bundles keep the limits on loads and rests themselves.
        self.highs.deleteCols(len(self.agents), self.first + np.arange(len(self.agents)))
        self.agents, self.held, everyone = agents[:0], held[:0], np.arange(floats.n).repeat(BUNDLES)
        self.confine(
            view._replace(
                limits=np.where([[True], [True], [False]], [-np.inf, np.inf], view.limits)
            )
        )
        agents = np.concatenate((agents, everyone, np.arange(floats.n)))
        held = np.vstack((held, found.reshape(-1, floats.m), view.may & False))
        fits = self._fit(view, windows, agents, held)
        self._add(agents[fits], held[fits])
        width = FIRST_BOX * max(abs(bound), 1e-3) / floats.m
        self._centre(best.prices, width)
        for rounds in range(MAX_ROUNDS, -1, -1):
            value, columns, of_rows = self.run()
            self.work += int(view.may.sum(axis=1) @ windows[:, 1::2].min(axis=1)) // CELLS_PER_PIVOT
            duals, boxed = self.duals(of_rows), columns[self.box].max() > 1e-7
            values, found = self.pricer.best(view, windows, duals)
            if rose := (reached := duals.prices.sum() + values.sum()) >= bound - 1e-13:
                best, least, bound = duals, values, reached
            hopeless = value - bound <= max(TAIL * (goal - value), TINY / 1000)
            if bound > goal or not rounds or (hopeless and not boxed):
                break
            found = found.reshape(-1, floats.m)
            gainful = (self._reduced(of_rows, duals, everyone, found) < -2e-12) & found.any(axis=1)
            if not gainful.any() and not boxed:
                break
            self._add(everyone[gainful], found[gainful])
            if boxed and (rose or not gainful.any()):
                width *= 1.3 if gainful.any() and not hopeless else 3
                self._centre(best.prices, min(width, PENALTY))
        shares, reduced = (
            columns[self.first :],
            self._reduced(of_rows, duals, self.agents, self.held),
        )
        usage = (np.eye(floats.n)[self.agents].T * shares) @ self.held
        kept = np.argsort(reduced - shares, kind="stable")[: KEPT_BUNDLES * (floats.n + floats.m)]
        chosen = self.agents, shares, *self._sums(floats.cost, self.agents, self.held)
        return Relaxed(best, least, usage, chosen, (best, self.agents[kept], self.held[kept]))

    def _centre(self, prices: Array, width: float) -> None:
        costs = np.append(prices + width, width - prices)
        self.highs.changeColsCost(len(costs), self.box, costs * SCALE)
        for column, cost in zip(self.box.tolist(), costs.tolist()):
            self.exact[column] = cost, self.exact[column][1]

    def _sums(self, table: Array, agents: Array, held: Array) -> tuple[Array, Array]:
        """Each bundle's load and rest."""
        own, each, backward = (
            table[agents] * held,
            np.arange(len(agents)),
            self.floats.order[agents, ::-1],
        )
        last = backward[each, held[each[:, None], backward].argmax(axis=1)]
        return (loads := own.sum(axis=1)), loads - own[each, last]

    def _fit(self, view: View, windows: Array, agents: Array, held: Array) -> Array:
        sums, limits = (
            np.column_stack(self._sums(self.pricer.weights, agents, held)),
            windows[agents],
        )
        inside = ((limits[:, ::2] <= sums) & (sums <= limits[:, 1::2])).all(axis=1)
        allowed = (view.must[agents] <= held) & (held <= view.may[agents])
        return np.asarray(inside & allowed.all(axis=1))

    def _reduced(self, of_rows: Array, duals: Duals, agents: Array, held: Array) -> Array:
        (values, surcharge), tilts = self.floats.values(duals), duals.tilts[agents]
        loads, rests = self._sums(self.floats.cost, agents, held)
        tilted = (tilts * np.column_stack((loads, rests, held.sum(axis=1)))).sum(axis=1)
        own = (values[agents] * held).sum(axis=1) + surcharge[agents] * rests
        return own + tilted - of_rows[self.rows + agents]

    def _add(self, agents: Array, held: Array) -> None:
        rests = self._sums(self.floats.cost, agents, held)[1]
        self.add_holdings(agents, held, rests, np.eye(self.floats.n)[agents])
        self.agents, self.held = np.append(self.agents, agents), np.vstack((self.held, held))

    def exact_column(self, column: int) -> tuple[Any, Entries]:
        if column < self.first:
            return self.exact[column]
        agent, held = int(self.agents[column - self.first]), self.held[column - self.first]
        items = [item for item in self.problem.order[agent] if held[item]]
        cost, entries = self.exact_holding(agent, items, self.problem.cost(agent, items[:-1]))
        return cost, [*entries, (self.rows + agent, 1)]
