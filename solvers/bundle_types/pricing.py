"""Lower bounds from any prices on the rows of a linear program, in integers.

Every column lies between 0 and 1. So for prices y of the right signs, y times the right sides plus
the negative reduced costs is a lower bound, wherever y came from.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from chorebench.solvers.kernels.problem import Array

MAX_BITS = 50  # of a price, as a cost's float is good to 53
MAX_PRICE = 2.0**10  # no useful one is near it, and larger ones would leave too few bits


class Rows(NamedTuple):
    """Each sum of ``value * column`` equals ``right``, or is at least that where ``loose``."""

    row: Array  # of each coefficient
    column: Array
    value: Array
    right: Array
    loose: Array

    @classmethod
    def at_least(cls, rows: Sequence[tuple[Array, Array, int]]) -> "Rows":
        """From the columns, the values and the right side of each."""
        columns, values, right = zip(*rows)
        row = np.repeat(np.arange(len(rows)), list(map(len, columns)))
        column, value = np.concatenate(columns), np.concatenate(values).astype(np.int64)
        used = value != 0
        return cls(row[used], column[used], value[used], np.array(right), np.ones(len(rows), bool))

    def followed_by(self, more: "Rows") -> "Rows":
        shifted = more._replace(row=more.row + len(self.right))
        return Rows(*map(np.concatenate, zip(self, shifted)))

    def only(self, kept: Array) -> "Rows":
        used, renumbered = kept[self.row], np.cumsum(kept) - 1
        entries = renumbered[self.row[used]], self.column[used], self.value[used]
        return Rows(*entries, self.right[kept], self.loose[kept])


class Bound(NamedTuple):
    """In multiples of 2^-bits, rounded down."""

    value: int
    reduced: Array  # of each allowed column
    bits: int

    @property
    def fraction(self) -> Fraction:
        return Fraction(self.value, 1 << self.bits)

    def affordable(self, most: Fraction) -> Array:
        """The columns that a solution of at most this cost may have."""
        room = (most.numerator << self.bits) // most.denominator - self.value
        return np.asarray(self.reduced <= room, bool)


def safe_bound(costs: Array, rows: Rows, allowed: Array, prices: Array, bits: int) -> Bound:
    """Costs and prices are whole multiples of 2^-bits, in machine integers or in Python's."""
    prices = np.where(rows.loose & (prices < 0), 0, prices)
    reduced, used = costs.copy(), np.flatnonzero((prices != 0)[rows.row] & allowed[rows.column])
    np.subtract.at(reduced, rows.column[used], rows.value[used] * prices[rows.row[used]])
    value = (prices * rows.right).sum() + reduced[allowed & (reduced < 0)].sum()
    return Bound(int(value), reduced, bits)


def whole_prices(rows: Rows, prices: Array) -> tuple[Array, int]:
    """With as many bits as leave every sum in `safe_bound` inside a machine integer."""
    prices = np.clip(np.nan_to_num(prices), -MAX_PRICE, MAX_PRICE)
    size = abs(prices) + 2.0**-20  # rounding adds less
    magnitude = (abs(rows.value) * size[rows.row]).sum() + (abs(rows.right) * size).sum()
    bits = min(MAX_BITS, 61 - math.frexp(magnitude + 1)[1])
    return np.rint(np.ldexp(prices, bits)).astype(np.int64), bits


def whole_costs(costs: Array, bits: int) -> Array:
    """Rounded down. A cost's float is off by less than the unit that is taken off."""
    return np.maximum(np.ldexp(costs, bits).astype(np.int64) - 1, 0)
