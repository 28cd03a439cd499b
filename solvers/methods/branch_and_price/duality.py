"""Lower bounds from any duals on the rows of a linear program, in integers.

For duals y of the right signs, y times the right sides, plus each column's reduced cost times the
better of its two limits, is a lower bound, wherever y came from.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from chorebench.solvers.methods.kernels.problem import Array

MAX_BITS = 50  # of a dual, as a cost's float is good to 53
MAX_DUAL = 2.0**10  # no useful one is near it, and larger ones would leave too few bits


class Row(NamedTuple):
    """The sum of ``values * columns`` is at least ``right``; or equal to it, unless ``loose``."""

    columns: Any
    values: Any
    right: int
    loose: bool = True
    unit: int = 1  # HiGHS gets the row divided by this
    tag: int = -1  # for the relaxation to know it by


class Rows(NamedTuple):
    """Many of those. The integers are the machine's, or Python's in arrays of objects."""

    row: Array  # of each coefficient
    column: Array
    value: Array
    right: Array  # of each row
    loose: Array
    unit: Array
    tag: Array

    @classmethod
    def of(cls, rows: Sequence[Row], integer: Any = np.int64) -> "Rows":
        columns, values, right, loose, unit, tag = zip(*rows)
        row = np.repeat(np.arange(len(rows)), list(map(len, columns)))
        column = np.concatenate([np.asarray(each, np.int64) for each in columns])
        value = np.concatenate([np.asarray(each, integer) for each in values])
        used, of_rows = value != 0, (np.array(right, integer), np.array(loose, bool))
        return cls(
            row[used], column[used], value[used], *of_rows, np.array(unit, integer), np.array(tag)
        )

    def followed_by(self, more: "Rows") -> "Rows":
        shifted = more._replace(row=more.row + len(self.right))
        return Rows(*map(np.concatenate, zip(self, shifted)))

    def with_entries(self, row: Array, column: Array, value: Array) -> "Rows":
        entries = map(np.concatenate, zip(self, (row, column, value)))
        return self._replace(**dict(zip(self._fields, entries)))

    def only(self, kept: Array) -> "Rows":
        used, renumbered = kept[self.row], np.cumsum(kept) - 1
        entries = renumbered[self.row[used]], self.column[used], self.value[used]
        return Rows(*entries, *(part[kept] for part in self[3:]))


class Limits(NamedTuple):
    """Of each column. None is negative."""

    lower: Array
    upper: Array


class Bound(NamedTuple):
    """In multiples of 2^-bits, rounded down."""

    value: int
    duals: Array
    reduced: Array  # of each column that may be positive
    bits: int

    @property
    def fraction(self) -> Fraction:
        return Fraction(self.value, 1 << self.bits)

    def affordable(self, most: Fraction) -> Array:
        """The columns that a whole solution of at most this cost may have above their limit."""
        room = (most.numerator << self.bits) // most.denominator - self.value
        return np.asarray(self.reduced <= room, bool)


def safe_bound(costs: Array, rows: Rows, limits: Limits, duals: Array, bits: int) -> Bound:
    """Costs and duals are whole multiples of 2^-bits."""
    # Safeguard: a dual of the wrong sign counts as zero.
    duals = np.where(rows.loose & (duals < 0), 0, duals)
    used = np.flatnonzero((duals != 0)[rows.row] & (limits.upper > 0)[rows.column])
    reduced = costs.copy()
    np.subtract.at(reduced, rows.column[used], rows.value[used] * duals[rows.row[used]])
    # Safeguard: each column is at the better of its limits.
    best = np.where(reduced < 0, limits.upper, limits.lower)
    value = (duals * rows.right).sum() + (reduced * best)[best != 0].sum()
    return Bound(int(value), duals, reduced, bits)


def whole_duals(rows: Rows, duals: Array, largest: int = 1) -> tuple[Array, int]:
    """From HiGHS's. Machine integers get as many bits as leave every sum in `safe_bound` in one.

    No column of those is above ``largest``.
    """
    duals = np.nan_to_num(duals)
    if rows.value.dtype == object:
        more = int(rows.unit.max()).bit_length()
        whole = np.array(list(map(int, np.ldexp(duals.clip(-1e100, 1e100), MAX_BITS))), object)
        return (whole << more) // rows.unit, MAX_BITS + more
    duals = duals.clip(-MAX_DUAL, MAX_DUAL)
    size = abs(duals) + 2.0**-20  # rounding adds less
    magnitude = (abs(rows.value) * size[rows.row]).sum() + (abs(rows.right) * size).sum()
    # Safeguard: no sum overflows a machine integer.
    bits = min(MAX_BITS, 61 - math.frexp((magnitude + 1) * largest)[1])
    return np.rint(np.ldexp(duals, bits)).astype(np.int64), bits


def whole_costs(costs: Array, bits: int) -> Array:
    """Rounded down. A cost is at most 1, so its float is off by less than the unit taken off."""
    # Safeguard: a cost's float may be too large, so one unit is taken off.
    return np.floor(np.ldexp(costs, bits)).astype(np.int64) - (costs != 0)
