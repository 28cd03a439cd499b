"""A linear program with whole coefficients on HiGHS, which only ever proposes prices."""

import math
from typing import Any

import highspy
import numpy as np

from chorebench.solvers.bundle_types.pricing import (
    Bound,
    Rows,
    safe_bound,
    whole_costs,
    whole_prices,
)
from chorebench.solvers.clock import Clock
from chorebench.solvers.kernels.problem import Array
from chorebench.solvers.mip.options import HIGHS, HIGHS_LP
from chorebench.solvers.mip.threads import run_alone

SCALE = 2.0**17  # of the objective, so that HiGHS's tolerances are far below any cost

MIP_GAP = 1e-7
SLACK = 1e-6
ROW_PATIENCE = 20  # solves in which a row is slack before it goes; it can be found again
REFINED_BITS = 30  # that one more solve of the basis can be relied on to add
_STATUS = highspy.HighsModelStatus


class Program:
    """Minimise the sum of ``numerator / denominator * column``. No cost is above 1.

    HiGHS holds only the *loaded* columns, which include all that are allowed.
    """

    def __init__(self, numerator: Array, denominator: Array, rows: Rows, clock: Clock) -> None:
        self.numerator, self.denominator, self.clock = numerator, denominator, clock
        self.costs, self.work = numerator / denominator, 0
        self.allowed, self.loaded = np.zeros(len(numerator), bool), np.zeros(0, np.int64)
        self.rows, self._idle = Rows(*(part[:0] for part in rows)), np.zeros(0, np.int64)
        self._lasting = len(rows.right)
        self.highs = highspy.Highs()
        for name, value in HIGHS_LP.items():
            self.highs.setOptionValue(name, value)
        self.highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(clock.interrupted))
        self.add(rows)

    def use_steepest_edges(self) -> None:
        """Exact ones. On dense rows they save far more pivots than they cost."""
        self.highs.setOptionValue("simplex_dual_edge_weight_strategy", 2)

    def _places(self, columns: Array) -> Array:
        place = np.full(len(self.costs), -1)
        place[columns] = np.arange(len(columns))
        return place

    def add(self, rows: Rows) -> None:
        column = self._places(self.loaded)[rows.column]
        entries = _compressed(rows.row, column, rows.value, len(rows.right))
        upper = np.where(rows.loose, np.inf, rows.right)
        self.highs.addRows(len(upper), rows.right, upper, *entries)
        self.rows = self.rows.followed_by(rows)
        self._idle = np.concatenate((self._idle, np.zeros(len(upper), np.int64)))

    def allow(self, allowed: Array) -> None:
        changed = np.flatnonzero(allowed[self.loaded] != self.allowed[self.loaded])
        upper = np.where(allowed[self.loaded[changed]], np.inf, 0.0)
        self.highs.changeColsBounds(len(changed), changed, np.zeros(len(changed)), upper)
        self.allowed, missing = allowed, allowed.copy()
        missing[self.loaded] = False
        if count := len(new := np.flatnonzero(missing)):
            rows, limits = self.rows, (np.zeros(count), np.full(count, np.inf))
            entries = _compressed(self._places(new)[rows.column], rows.row, rows.value, count)
            self.highs.addCols(count, self.costs[new] * SCALE, *limits, *entries)
            self.loaded = np.concatenate((self.loaded, new))

    def tidy(self) -> None:
        """After a solve, unload forbidden columns and drop idle rows, once they are many."""
        dead, idle = ~self.allowed[self.loaded], self._idle >= ROW_PATIENCE
        idle[: self._lasting] = False
        if 3 * dead.sum() > len(dead):
            basic = np.array(self.highs.getBasicVariables()[1])
            dead[basic[basic >= 0]] = False
        if 3 * dead.sum() > len(dead):
            self.highs.deleteCols(int(dead.sum()), np.flatnonzero(dead))
            self.loaded = self.loaded[~dead]
        if 8 * idle.sum() > len(idle):
            self.highs.deleteRows(int(idle.sum()), np.flatnonzero(idle))
            self.rows, self._idle = self.rows.only(~idle), self._idle[~idle]

    def estimate(self, pivots: int = 2**31 - 1) -> float:
        """Pivot, and return HiGHS's word for the least cost."""
        highs = self.highs
        highs.setOptionValue("time_limit", highs.getRunTime() + self.clock.remaining())
        highs.setOptionValue("simplex_iteration_limit", pivots)
        run_alone(highs)
        pivots = max(highs.getInfo().simplex_iteration_count, 0)
        self.work += 500_000 + (pivots + 20) * (10_000 + 3 * highs.getNumNz())
        infeasible = highs.getModelStatus() == _STATUS.kInfeasible
        return math.inf if infeasible else highs.getObjectiveValue() / SCALE

    def solve(self) -> tuple[Bound | None, Array | None]:
        """A true bound, or None if nothing is feasible; and the solution, if HiGHS has one."""
        if self.estimate() == math.inf and self._is_refuted():
            return None, None
        solution, prices = self.highs.getSolution(), np.zeros(len(self._idle))
        if solution.dual_valid:
            prices = np.array(solution.row_dual) / SCALE
        whole, bits = whole_prices(self.rows, prices)
        bound = safe_bound(whole_costs(self.costs, bits), self.rows, self.allowed, whole, bits)
        if self.highs.getModelStatus() != _STATUS.kOptimal:
            return bound, None
        self._idle = (self._idle + 1) * (np.array(solution.row_value) > self.rows.right + SLACK)
        return bound, self.in_full(solution.col_value)

    def solve_whole(self, cutoff: float) -> tuple[float, Array | None]:
        """HiGHS's word for a bound once all columns are whole, and its best solution."""
        highs, columns = highspy.Highs(), np.arange(len(self.loaded))
        limits = {
            "objective_bound": cutoff * SCALE,
            "time_limit": max(self.clock.remaining(), 1e-3),
        }
        for name, value in (HIGHS | limits | {"mip_abs_gap": MIP_GAP * SCALE}).items():
            highs.setOptionValue(name, value)
        highs.passModel(self.highs.getLp())
        highs.changeColsIntegrality(len(columns), columns, np.ones(len(columns), np.uint8))
        highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(self.clock.expired()))
        run_alone(highs)
        info, status = highs.getInfo(), highs.getModelStatus()
        if status in (_STATUS.kInfeasible, _STATUS.kObjectiveBound):
            return cutoff, None
        found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        trusted = status in (_STATUS.kOptimal, _STATUS.kTimeLimit, _STATUS.kInterrupt)
        bound = min(max(info.mip_dual_bound / SCALE, 0.0), cutoff) if trusted else 0.0
        return bound, self.in_full(highs.getSolution().col_value) if found else None

    def in_full(self, loaded_values: Any) -> Array:
        values = np.zeros(len(self.costs))
        values[self.loaded] = loaded_values
        return values

    def _is_refuted(self) -> bool:
        """Whether HiGHS's ray gives a positive bound on a cost of zero."""
        _, exists, ray = self.highs.getDualRay()
        prices, bits = whole_prices(self.rows, ray / (abs(ray).max() or 1))
        zeros = np.zeros(len(self.costs), np.int64)
        return exists and safe_bound(zeros, self.rows, self.allowed, prices, bits).value > 0

    def sharp_bound(self, bits: int) -> Bound:
        """The bound of the last basis to so many bits, by iterative refinement of its prices."""
        basic = np.array(self.highs.getBasicVariables()[1])
        is_column, columns = basic >= 0, self.loaded[basic[basic >= 0]]
        place = self._places(columns)[self.rows.column]
        row, value, place = (
            self.rows.row[place >= 0],
            self.rows.value[place >= 0],
            place[place >= 0],
        )
        costs = (self.numerator.astype(object) << bits) // self.denominator
        prices, errors = np.zeros(len(basic), object), np.zeros(len(basic))
        for _ in range(bits // REFINED_BITS + 2):
            reduced = costs[columns]
            np.subtract.at(reduced, place, value * prices[row])
            shift = max(int(abs(reduced).max()).bit_length() - 40, 0)
            errors[is_column] = np.ldexp((reduced >> shift).astype(float), -20)
            change = np.ldexp(np.nan_to_num(self.highs.getBasisTransposeSolve(errors)[1]), 20)
            prices += (
                np.rint(change.clip(-(2.0**60), 2.0**60)).astype(np.int64).astype(object) << shift
            )
            if shift == 0:
                break
        self.work += 10 * bits * len(row) + 100 * len(self.rows.row)
        return safe_bound(costs, self.rows, self.allowed, prices, bits)


def _compressed(major: Array, minor: Array, value: Array, count: int) -> tuple[Any, ...]:
    """As HiGHS takes a sparse matrix. An entry with a negative index is left out."""
    kept = np.flatnonzero((major >= 0) & (minor >= 0))
    kept = kept[np.argsort(major[kept], kind="stable")]
    return len(kept), np.searchsorted(major[kept], np.arange(count)), minor[kept], value[kept]
