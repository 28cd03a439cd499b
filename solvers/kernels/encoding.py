"""An instance as the arrays that the kernels take."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from chorebench.models.criteria import (
    ONE_ITEM_REMOVED,
    Criterion,
    Removal,
    Yardstick,
    less_cheapest,
    less_cheapest_nonzero,
    less_costliest,
)
from chorebench.models.instance import Instance
from chorebench.solvers.kernels.compiling import array
from chorebench.solvers.kernels.problem import (
    CHEAPEST,
    CHEAPEST_NONZERO,
    COSTLIEST,
    ENVY,
    EQUITY,
    SHARE,
    SMALLEST,
    Array,
)

# Loads are rounded to whole units only where a unit is far above the rounding margin.
MAX_GRAIN = 10**8

_YARDSTICKS = {Yardstick.EQUITY: EQUITY, Yardstick.ENVY: ENVY, Yardstick.SHARE: SHARE}
_REMOVALS: dict[Removal, int] = {
    less_costliest: COSTLIEST,
    less_cheapest: CHEAPEST,
    less_cheapest_nonzero: CHEAPEST_NONZERO,
}

ENCODED = array(float, 2), array(float), array(np.uint16, 3), array(np.uint16, 2), int, int, float
INTEGERS = array(np.int64)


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
    ONE_ITEM_REMOVED.require(criterion, "the compiled code")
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
        _YARDSTICKS[criterion.yardstick],
        _REMOVALS[criterion.removal],
        0.999 * (1 / instance.denominator),  # rounded down
    )


def _width(largest: int) -> int:
    return (largest.bit_length() + 15) // 16


def _limbs(numbers: Sequence[int], largest: int) -> Array:
    width = _width(largest)
    data = bytearray().join([number.to_bytes(2 * width, "little") for number in numbers])
    return np.ndarray((len(numbers), width), "<u2", data)
