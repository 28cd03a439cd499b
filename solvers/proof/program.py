"""The rows that both relaxations share, on HiGHS. It only proposes prices and multipliers."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

import highspy
import numpy as np

from chorebench.solvers.clock import Clock
from chorebench.solvers.kernels.problem import Array
from chorebench.solvers.mip.options import HIGHS_LP
from chorebench.solvers.mip.threads import run_alone
from chorebench.solvers.proof.estimates import COUNT, LOAD, REST, Duals, Floats, View

SCALE = 2.0**13  # of the objective, so that HiGHS's tolerances are far below any cost
PENALTY = 200  # for breaking a row, so that there is always a solution, and prices stay moderate
RUN_WORK = 30  # pivots, that one solve and all around it are worth
REFINED_BITS = 25  # that one more solve of the basis can be relied on to add

Entries = list[tuple[int, Any]]  # rows, with exact coefficients


class Program:
    """The rows: one for each item; three that define each agent's load, rest and count; fairness.

    The columns: those quantities, the level, slacks, and from `first` on, bundles or pairs.
    """

    def __init__(self, floats: Floats, clock: Clock) -> None:
        self.clock = clock
        self.floats, self.problem, n, m = floats, floats.problem, floats.n, floats.m
        self.highs, self.equity = highspy.Highs(), self.problem.yardstick == "equity"
        for name, value in HIGHS_LP.items():
            self.highs.setOptionValue(name, value)
        self.highs.setOptionValue("dual_feasibility_tolerance", 1e-8)
        self.envy, self.fair = self.problem.yardstick == "envy", m + 3 * n
        self.rows = self.fair + (2 * n if self.equity else n * n * self.envy)
        right = np.append(np.ones(m), np.zeros(self.rows - m))
        if self.envy:
            right[self.fair :: n + 1] = np.inf  # nobody envies herself
        self.add_empty_rows(np.where(np.arange(self.rows) < self.fair, right, -np.inf), right)
        self.exact: list[tuple[Any, Entries]] = []  # the cost and the entries of the first columns
        self.add_exact(
            (0, self._quantity(i, kind)) for i in range(n) for kind in (LOAD, REST, COUNT)
        )
        self.add_exact(
            [(0, [(self.fair + k, -1 if k < n else 1) for k in range(2 * n * self.equity)])]
        )
        self.highs.changeColBounds(3 * n, -np.inf, np.inf)
        self.add_exact((PENALTY, [(row, sign)]) for sign in (1, -1) for row in range(m))
        self.add_exact((PENALTY, [(row, 1)]) for row in range(m, self.fair))
        self.add_exact((PENALTY, [(row, -1)]) for row in range(m, self.fair))
        self.add_exact((PENALTY, [(row, -1)]) for row in range(self.fair, self.rows))
        self.first, self.work = len(self.exact), 0

    def _quantity(self, i: int, kind: int) -> Entries:
        n, per_share = self.floats.n, 1 / self.problem.shares[i]
        entries: Entries = [(self.floats.m + 3 * i + kind, -1)]
        if self.equity and kind != COUNT:
            entries += [
                (self.fair + i, per_share) if kind == REST else (self.fair + n + i, -per_share)
            ]
        elif self.envy and kind == REST:
            entries += [(self.fair + i * n + j, per_share) for j in range(n) if j != i]
        return entries

    def add_empty_rows(self, lower: Array, upper: Array) -> None:
        self.highs.addRows(len(lower), lower, upper, 0, np.zeros(len(lower), np.int32), [], [])

    def add_exact(self, columns: Iterable[tuple[Any, Entries]]) -> None:
        for cost, entries in columns:
            self.clock.check()
            self.exact.append((cost, entries))
            rows, values = [row for row, _ in entries], [float(value) for _, value in entries]
            self.highs.addCol(float(cost) * SCALE, 0, np.inf, len(rows), rows, values)

    def add_holdings(self, agents: Array, held: Array, rests: Array, more: Array) -> None:
        """Columns in which each agent holds those items. ``more`` has their further rows."""
        floats, n, m, each = self.floats, self.floats.n, self.floats.m, np.arange(len(agents))
        seen, table = held @ floats.cost.T, np.zeros((len(agents), self.rows))
        loads, table[:, :m] = seen[each, agents], held
        for kind, values in enumerate((loads, rests, held.sum(axis=1))):
            table[each, m + 3 * agents + kind] = values
        if self.envy:
            seen[each, agents] = 0
            rows = self.fair + n * np.arange(n) + agents[:, None]
            table[each[:, None], rows] = -seen / floats.shares[agents, None]
        column, row = np.nonzero(table := np.hstack((table, more)))
        limits, starts = (
            (np.zeros(len(each)), np.full(len(each), np.inf)),
            np.searchsorted(column, each),
        )
        self.highs.addCols(
            len(each), loads * SCALE, *limits, len(row), starts, row, table[column, row]
        )

    def exact_holding(self, j: int, items: list[int], rest: Fraction) -> tuple[Fraction, Entries]:
        problem, n, m = self.problem, self.floats.n, self.floats.m
        load = problem.cost(j, items)
        entries: Entries = [(item, 1) for item in items]
        entries += [
            (m + 3 * j + kind, value) for kind, value in enumerate((load, rest, len(items)))
        ]
        viewers = [i for i in range(n * self.envy) if i != j]
        return load, entries + [
            (self.fair + i * n + j, -problem.cost(i, items) / problem.shares[j]) for i in viewers
        ]

    def exact_column(self, column: int) -> tuple[Any, Entries]:
        return self.exact[column]

    def confine(self, view: View) -> None:
        least, most = view.limits.reshape(-1, 2).T
        self.highs.changeColsBounds(
            len(least), np.arange(len(least)), least, np.maximum(least, most)
        )

    def run(self) -> tuple[float, Array, Array]:
        """The least cost, the value of each column, and the dual value of each row."""
        self.highs.setOptionValue("time_limit", self.highs.getRunTime() + self.clock.remaining())
        run_alone(self.highs)
        self.clock.check()
        self.work += RUN_WORK + self.highs.getInfo().simplex_iteration_count
        solution = self.highs.getSolution()
        duals = np.nan_to_num(solution.row_dual) / SCALE
        return self.highs.getObjectiveValue() / SCALE, np.nan_to_num(solution.col_value), duals

    def duals(self, of_rows: Array) -> Duals:
        n, m = self.floats.n, self.floats.m
        multipliers = np.zeros((n, n))
        for i, j, times in self.multipliers(of_rows.tolist()):
            multipliers[i, j] = times
        duals = Duals(of_rows[:m], multipliers, -of_rows[m : self.fair].reshape(n, 3))
        duals.tilts[:, REST] -= multipliers.sum(axis=1) / self.floats.shares
        duals.tilts[:, LOAD] += self.equity * multipliers.sum(axis=0) / self.floats.shares
        return duals

    def multipliers(self, of_rows: Sequence[Any]) -> list[list[Any]]:
        """For pairs of agents. Under equitability, rests and loads meet at the level."""
        n, own = self.floats.n, [-dual for dual in of_rows[self.fair : self.rows]]
        if not self.equity:
            return [[k // n, k % n, times] for k, times in enumerate(own) if times > 0]
        found = []
        for i in range(n):
            for j in range(n if own[i] > 0 else 0):
                if (times := min(own[i], own[n + j])) > 0:
                    own[i], own[n + j] = own[i] - times, own[n + j] - times
                    found.append([i, j, times])
        return found

    def exact_duals(self, scale: int) -> list[int]:
        """Those of the last basis in multiples of 1 / scale, by iterative refinement."""
        basic = self.highs.getBasicVariables()[1]
        columns = [self.exact_column(k) if k >= 0 else (0, []) for k in basic]
        costs = [int(Fraction(cost) * scale) for cost, _ in columns]
        terms = [[(row, *Fraction(v).as_integer_ratio()) for row, v in each] for _, each in columns]
        duals = [0] * len(basic)
        for _ in range(scale.bit_length() // REFINED_BITS + 2):
            errors = [
                cost - sum(duals[row] * top // bottom for row, top, bottom in own)
                for cost, own in zip(costs, terms)
            ]
            shift = max(max(map(abs, errors)).bit_length() - 40, 0)
            change = self.highs.getBasisTransposeSolve(np.ldexp([e >> shift for e in errors], -20))[
                1
            ]
            duals = [d + (round(c * 2**20) << shift) for d, c in zip(duals, np.nan_to_num(change))]
            if shift == 0:
                break
        return duals
