"""An instance as the arrays that the kernels take."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from chorebench.models.criteria import Criterion
from chorebench.models.instance import Instance
from chorebench.solvers.kernels.problem import SMALLEST, Array

# Loads are rounded to whole units only where a unit is far above the rounding margin.
MAX_GRAIN = 10**8

ENCODED = "f8[:, ::1], f8[::1], u2[:, :, ::1], u2[:, ::1], i8, i8, f8"


class Encoded(NamedTuple):
    """The first arguments of every entry point; ENCODED gives their types."""

    cost: Array
    grain: Array
    weight: Array
    factor: Array
    yardstick: int
    removal: int
    step: float  # two unequal social costs differ by at least this


def encode(instance: Instance, criterion: Criterion) -> Encoded:
    n, m, totals = instance.n, instance.m, instance.totals
    largest = max(totals)
    if largest < 2**53:  # both sides of the division are exact floats, so it rounds once
        weights = np.array(instance.weights, dtype="<i8")
        cost = weights / np.array(totals)[:, None]
        limbs = np.ascontiguousarray(weights.view("<u2").reshape(n, m, 4)[:, :, : _width(largest)])
    else:
        rows = zip(instance.weights, totals)
        cost = np.array(
            [[w and max(w / total, SMALLEST) for w in row] for row, total in rows], float
        )
        limbs = _limbs([w for row in instance.weights for w in row], largest).reshape(n, m, -1)
    return Encoded(
        cost,
        np.array([total if total <= MAX_GRAIN else 0 for total in totals], float),
        limbs,
        _limbs(instance.factors, instance.denominator),
        int(criterion.yardstick),
        int(criterion.removal),
        0.999 * (1 / instance.denominator),
    )


def _width(largest: int) -> int:
    return (largest.bit_length() + 15) // 16


def _limbs(numbers: Sequence[int], largest: int) -> Array:
    width = _width(largest)
    data = bytearray().join([number.to_bytes(2 * width, "little") for number in numbers])
    return np.ndarray((len(numbers), width), "<u2", data)
