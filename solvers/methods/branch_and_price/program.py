"""A linear program with whole coefficients on HiGHS, which only ever proposes duals."""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import highspy
import numpy as np

from chorebench.solvers.contract.clock import Clock
from chorebench.solvers.methods.branch_and_price.duality import (
    Bound,
    Limits,
    Rows,
    safe_bound,
    whole_costs,
    whole_duals,
)
from chorebench.solvers.methods.kernels.problem import Array
from chorebench.solvers.methods.mip.options import HIGHS, HIGHS_LP
from chorebench.solvers.methods.mip.threads import run_alone

SCALE = 2.0**17  # of the objective, so that HiGHS's tolerances are far below any cost
MIP_GAP, SLACK = 1e-7, 1e-6
PAST_THE_CUTOFF = 1e-6  # by so much, the exact bound is likely to be past it too
ROW_PATIENCE = 20  # solves in which a row is slack before it goes; it can be found again
REFINED_BITS = 25  # that one more solve of the basis can be relied on to add
_STATUS = highspy.HighsModelStatus


class Columns(NamedTuple):
    """Each costs ``numerator / denominator``."""

    numerator: Array
    denominator: Array
    unit: Array  # HiGHS counts it in these
    implied: Array  # the rows imply its upper limit, unless that is 0, so HiGHS is not told it


class Program:
    """Minimise the cost. HiGHS holds only the *loaded* columns: all that may be positive."""

    def __init__(self, columns: Columns, rows: Rows, clock: Clock, scale: float = SCALE) -> None:
        self.columns, self.clock, self.scale, self.work = columns, clock, scale, 0
        self.costs, self.is_small = _ratios(*columns[:2]), rows.value.dtype != object
        nothing = np.zeros(len(self.costs), rows.value.dtype)
        self.limits, self.loaded = Limits(nothing, nothing), np.zeros(0, np.int64)
        self.rows, self._idle = Rows(*(part[:0] for part in rows)), np.zeros(0, np.int64)
        self._lasting, self.highs = len(rows.right), highspy.Highs()
        self.configure(**HIGHS_LP)
        self.highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(clock.interrupted))
        self.add(rows)

    def configure(self, **options: Any) -> None:
        for name, value in options.items():
            self.highs.setOptionValue(name, value)

    def _places(self, columns: Array) -> Array:
        place = np.full(len(self.costs), -1)
        place[columns] = np.arange(len(columns))
        return place

    def _sparse(self, rows: Rows, major: Array, minor: Array, count: int) -> tuple[Any, ...]:
        """As HiGHS takes a matrix. An entry with a negative index is left out."""
        kept = np.flatnonzero((major >= 0) & (minor >= 0))
        kept = kept[np.argsort(major[kept], kind="stable")]
        value = rows.value[kept] * self.columns.unit[rows.column[kept]]
        starts = np.searchsorted(major[kept], np.arange(count))
        return len(kept), starts, minor[kept], _ratios(value, rows.unit[rows.row[kept]])

    def add(self, rows: Rows) -> None:
        count, right = len(rows.right), _ratios(rows.right, rows.unit)
        entries = self._sparse(rows, rows.row, self._places(self.loaded)[rows.column], count)
        self.highs.addRows(count, right, np.where(rows.loose, np.inf, right), *entries)
        self.rows = self.rows.followed_by(rows)
        self._idle = np.concatenate((self._idle, np.zeros(count, np.int64)))

    def extend(self, columns: Columns, row: Array, column: Array, value: Array, most: int) -> None:
        """Add columns, numbered from 0 in ``column``, that may be from 0 to ``most``."""
        self.rows = self.rows.with_entries(row, column + len(self.costs), value)
        self.columns = Columns(*map(np.concatenate, zip(self.columns, columns)))
        self.costs = np.append(self.costs, _ratios(*columns[:2]))
        nothing = np.zeros(len(columns.unit), self.limits.upper.dtype)
        lower, upper = (np.append(side, nothing) for side in self.limits)
        self.limits = Limits(lower, np.append(self.limits.upper, nothing + most))
        self._load(np.arange(len(upper) - len(nothing), len(upper)))

    def truncate(self, count: int) -> None:
        """Keep so many columns."""
        self._unload(self.loaded >= count)
        kept = self.rows.column < count
        row, column, value = (part[kept] for part in self.rows[:3])
        self.rows = self.rows._replace(row=row, column=column, value=value)
        self.columns, self.costs = Columns(*(p[:count] for p in self.columns)), self.costs[:count]
        self.limits = Limits(*(side[:count] for side in self.limits))

    def reprice(self, columns: Array, numerators: Any) -> None:
        self.columns.numerator[columns] = numerators
        self.costs[columns] = _ratios(*(part[columns] for part in self.columns[:2]))
        place = self._places(self.loaded)[columns]
        self.highs.changeColsCost(len(columns), place, self.costs[columns] * self.scale)

    def _float_limits(self, columns: Array) -> tuple[Array, Array]:
        lower, upper = (_ratios(side[columns], self.columns.unit[columns]) for side in self.limits)
        return lower, np.where(self.columns.implied[columns] & (upper > 0), np.inf, upper)

    def limit(self, limits: Limits) -> None:
        """No lower limit is above its upper one."""
        moved = (limits.lower != self.limits.lower) | (limits.upper != self.limits.upper)
        changed, self.limits = np.flatnonzero(moved[self.loaded]), limits
        self.highs.changeColsBounds(
            len(changed), changed, *self._float_limits(self.loaded[changed])
        )
        moved[self.loaded] = False
        self._load(np.flatnonzero(moved))

    def _load(self, new: Array) -> None:
        if count := len(new):
            entries = self._sparse(
                self.rows, self._places(new)[self.rows.column], self.rows.row, count
            )
            self.highs.addCols(
                count, self.costs[new] * self.scale, *self._float_limits(new), *entries
            )
            self.loaded = np.concatenate((self.loaded, new))

    def _unload(self, gone: Array) -> None:
        self.highs.deleteCols(int(gone.sum()), np.flatnonzero(gone))
        self.loaded = self.loaded[~gone]

    def tidy(self) -> None:
        """After a solve, unload forbidden columns and drop idle rows, once they are many."""
        dead, idle = self.limits.upper[self.loaded] == 0, self._idle >= ROW_PATIENCE
        idle[: self._lasting] = False
        if 3 * dead.sum() > len(dead):
            basic = np.array(self.highs.getBasicVariables()[1])
            dead[basic[basic >= 0]] = False
        if 3 * dead.sum() > len(dead):
            self._unload(dead)
        if 8 * idle.sum() > len(idle):
            self.highs.deleteRows(int(idle.sum()), np.flatnonzero(idle))
            self.rows, self._idle = self.rows.only(~idle), self._idle[~idle]

    def estimate(self, pivots: int = 2**31 - 1, enough: float = math.inf) -> float:
        """Pivot, and return HiGHS's word for the least cost. It may stop once that is enough."""
        highs, until = self.highs, self.highs.getRunTime() + self.clock.remaining()
        self.configure(
            time_limit=until, simplex_iteration_limit=pivots, objective_bound=enough * self.scale
        )
        run_alone(highs)
        if highs.getModelStatus() in (_STATUS.kUnknown, _STATUS.kSolveError):  # a bad basis
            highs.clearSolver()
            run_alone(highs)
        pivots = max(highs.getInfo().simplex_iteration_count, 0)
        self.work += 500_000 + (pivots + 20) * (10_000 + 3 * highs.getNumNz())
        infeasible = highs.getModelStatus() == _STATUS.kInfeasible
        return math.inf if infeasible else highs.getObjectiveValue() / self.scale

    def proposal(self) -> tuple[Array, Array | None]:
        """HiGHS's duals, and its solution if that is optimal; both in HiGHS's units."""
        found, duals = self.highs.getSolution(), np.zeros(len(self._idle))
        if found.dual_valid:
            duals = np.nan_to_num(found.row_dual) / self.scale
        if self.highs.getModelStatus() != _STATUS.kOptimal:
            return duals, None
        right = _ratios(self.rows.right, self.rows.unit)
        self._idle = (self._idle + 1) * (np.array(found.row_value) > right + SLACK)
        return duals, self.in_full(found.col_value)

    def solve(self, beyond: int, cutoff: Fraction | None = None) -> tuple[Bound, Array | None]:
        """A true bound, and the solution if HiGHS has one and the bound is not past the cutoff.

        If there is none, the bound is ``beyond``.
        """
        enough = math.inf if cutoff is None else float(cutoff) + PAST_THE_CUTOFF
        is_infeasible = self.estimate(enough=enough) == math.inf
        # Safeguard: HiGHS's ray is believed only if it gives a positive bound.
        bound = self._along_the_ray(beyond) if is_infeasible else None
        if bound:
            return bound, None
        has_stopped = self.highs.getModelStatus() == _STATUS.kObjectiveBound
        duals, solution = self.proposal()
        whole, bits = self._whole(duals)
        costs = whole_costs(self.costs, bits) if self.is_small else self._exact_costs(bits)
        bound = safe_bound(costs, self.rows, self.limits, whole, bits)
        if has_stopped and cutoff is not None and bound.fraction <= cutoff:
            return self.solve(beyond)
        return bound, solution

    def _whole(self, duals: Array) -> tuple[Array, int]:
        return whole_duals(self.rows, duals, self.is_small and int(self.limits.upper.max()))

    def _exact_costs(self, bits: int) -> Array:
        """Rounded down."""
        self.work += 150 * (len(self.costs) + len(self.rows.row))
        return np.asarray(
            (self.columns.numerator.astype(object) << bits) // self.columns.denominator
        )

    def _along_the_ray(self, beyond: int) -> Bound | None:
        """If HiGHS's ray gives a positive bound on a cost of zero, enough of it gives any bound."""
        _, exists, ray = self.highs.getDualRay()
        duals, bits = self._whole(ray / (abs(ray).max() or 1))
        gain = safe_bound(0 * self.limits.upper, self.rows, self.limits, duals, bits)
        if not exists or gain.value <= 0:
            return None
        times = (2 * beyond << bits) // gain.value + 1  # no solution costs less than -beyond
        duals, reduced = (part.astype(object) * times for part in (gain.duals, gain.reduced))
        return Bound(beyond << bits, duals, reduced, bits)

    def solve_whole(
        self, cutoff: float, first: int = 0, **options: Any
    ) -> tuple[float, Array | None]:
        """HiGHS's word for a bound, and its best solution, with whole columns from the first on."""
        highs, columns = highspy.Highs(), np.flatnonzero(self.loaded >= first)
        limits = options | {
            "objective_bound": cutoff * self.scale,
            "time_limit": max(self.clock.remaining(), 1e-3),
            "mip_abs_gap": MIP_GAP * self.scale,
        }
        for name, value in (HIGHS | limits).items():
            highs.setOptionValue(name, value)
        highs.passModel(self.highs.getLp())
        highs.changeColsIntegrality(len(columns), columns, np.ones(len(columns), np.uint8))
        highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(self.clock.expired()))
        run_alone(highs)
        info, status = highs.getInfo(), highs.getModelStatus()
        self.work += (max(info.simplex_iteration_count, 0) + 1000) * (50_000 + 3 * highs.getNumNz())
        if status in (_STATUS.kInfeasible, _STATUS.kObjectiveBound):
            return cutoff, None
        found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        trusted = status in (_STATUS.kOptimal, _STATUS.kTimeLimit, _STATUS.kInterrupt)
        bound = min(info.mip_dual_bound / self.scale if trusted else -math.inf, cutoff)
        return bound, self.in_full(highs.getSolution().col_value) if found else None

    def in_full(self, loaded_values: Any) -> Array:
        values = np.zeros(len(self.costs))
        values[self.loaded] = loaded_values
        return values

    def sharp_bound(self, bits: int) -> Bound:
        """The bound of the last basis to so many bits, by iterative refinement of its duals."""
        rows, basic = self.rows, np.array(self.highs.getBasicVariables()[1])
        is_column, columns = basic >= 0, self.loaded[basic[basic >= 0]]
        place, more = self._places(columns)[rows.column], int(rows.unit.max()).bit_length()
        row, value, place = (part[place >= 0] for part in (rows.row, rows.value, place))
        costs, duals = self._exact_costs(bits + more), np.zeros(len(basic), object)
        for _ in range(bits // REFINED_BITS + 2):
            reduced, errors = costs[columns], np.zeros(len(basic))
            np.subtract.at(reduced, place, value * duals[row])
            reduced *= self.columns.unit[columns]
            shift = max(int(abs(reduced).max(initial=0)).bit_length() - 40, 0)
            errors[is_column] = np.ldexp((reduced >> shift).astype(float), -20)
            change = np.ldexp(np.nan_to_num(self.highs.getBasisTransposeSolve(errors)[1]), 20)
            whole = np.rint(change.clip(-(2.0**60), 2.0**60)).astype(np.int64).astype(object)
            duals += (whole << shift) // rows.unit
            if shift <= more - 1:
                break
        self.work += 10 * bits * len(row)
        return safe_bound(costs, rows, self.limits, duals, bits + more)


def _ratios(top: Array, bottom: Array) -> Array:
    return np.asarray(top / bottom, float)
