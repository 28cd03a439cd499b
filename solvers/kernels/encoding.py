"""An instance as the arrays that the kernels take."""

from collections.abc import Sequence
from functools import lru_cache
from math import lcm
from operator import truediv
from typing import Any, NamedTuple

import numpy as np

from chorebench.models.criteria import (
    LINEAR_CRITERIA,
    Criterion,
    Removal,
    Yardstick,
    less_cheapest,
    less_cheapest_nonzero,
    less_costliest,
    less_nothing,
)
from chorebench.models.errors import InputError
from chorebench.models.instance import Instance
from chorebench.models.rules import Rules
from chorebench.solvers.kernels.compiling import array
from chorebench.solvers.kernels.problem import (
    CAP,
    CHEAPEST,
    CHEAPEST_NONZERO,
    COSTLIEST,
    ENVY,
    EQUITY,
    MOST_LOAD,
    MOST_REST,
    NO_REMOVAL,
    SHARE,
    SMALLEST,
    Array,
)

# Loads are rounded to whole units only where a unit is far above the rounding margin.
MAX_GRAIN = 10**8

KERNEL_RULES = "shares", "forbidden", "min_items", "max_items"

_YARDSTICKS = {Yardstick.EQUITY: EQUITY, Yardstick.ENVY: ENVY}
_YARDSTICKS |= {Yardstick.SHARE: CAP, Yardstick.CAP: CAP}
_REMOVALS: dict[Removal, int] = {
    less_costliest: COSTLIEST,
    less_cheapest: CHEAPEST,
    less_cheapest_nonzero: CHEAPEST_NONZERO,
    less_nothing: NO_REMOVAL,
}


class Encoded(NamedTuple):
    """The first argument of every entry point, as a plain tuple: numba types that fastest."""

    cost: Array
    grain: Array
    allowed: Array
    terms: Array
    yardstick: int
    removal: int
    envy: bool
    weight: Array
    factor: Array
    parts: Array
    step: float  # two unequal social costs differ by at least this


_OF_PROBLEM = array(float, 2), array(float), array(bool, 2), array(float, 2), 0, 0, False
ENCODED = *_OF_PROBLEM, array(np.uint16, 3), array(np.uint16, 3), array(np.int64, 2), 0.0
INTEGERS = array(np.int64)


def encode(instance: Instance, criterion: Criterion) -> Encoded:
    n, m, totals = instance.n, instance.m, instance.totals
    *conditions, parts = _conditions(instance.rules, m, criterion)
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
    factors = list(instance.factors)
    for part in criterion.parts:
        factors += (own := _factors(instance, part))
        if part.caps:
            conditions[1] = terms = conditions[1].copy()
            terms[MOST_LOAD] = np.minimum(terms[MOST_LOAD], list(map(truediv, own, totals)))
            terms[MOST_REST] = np.minimum(terms[MOST_REST], terms[MOST_LOAD])
    grain = np.array([total if total <= MAX_GRAIN else 0 for total in totals], float)
    factor = _limbs(factors, max(factors)).reshape(len(parts) + 1, n, -1)
    step = 0.999 * (1 / instance.denominator)  # rounded down
    return Encoded._make((cost, grain, *conditions, limbs, factor, parts, step))


def _factors(instance: Instance, part: Criterion) -> Sequence[int]:
    """What makes whole weights comparable across shares; or, for a cap, the cap."""
    if _YARDSTICKS[part.yardstick] == CAP:
        return [
            min(int(most), total) for most, total in zip(part.limits(instance), instance.totals)
        ]
    units = instance.factors if part.yardstick is Yardstick.EQUITY else (1,) * instance.n
    if not instance.ruled_by:
        return units
    common = lcm(*instance.shares)
    return [unit * common // share for unit, share in zip(units, instance.shares)]


@lru_cache(32)
def _conditions(rules: Rules, m: int, criterion: Criterion) -> tuple[Any, ...]:
    """The fields from ``allowed`` to ``envy``, and ``parts``. No kernel writes to them."""
    LINEAR_CRITERIA.require(criterion, "the compiled code")
    if unknown := set(rules.in_force(m)) - set(KERNEL_RULES):
        raise InputError(f"the compiled code does not implement the rule {min(unknown)}")
    n, whole = len(rules.shares), sum(rules.shares)
    removal = less_costliest if criterion.removal is less_nothing else criterion.removal
    # No removal leaves a smaller rest than that of the costliest item.
    implied = {p.yardstick for p in criterion.parts if removal in (p.removal, less_costliest)}
    proportional = implied & {Yardstick.ENVY, Yardstick.SHARE}  # envy-freeness implies it
    most_rests = [share / whole if proportional else 1 for share in rules.shares]
    shares = [n * share / whole for share in rules.shares]
    terms = np.array((shares, rules.min_items, rules.max_items, most_rests, [1] * n), float)
    if whole > n:
        terms[SHARE] *= 1 + 2.0**-52 * (terms[SHARE] == 1)  # a share of 1 is taken to be exact
    parts = [(_YARDSTICKS[part.yardstick], _REMOVALS[part.removal]) for part in criterion.parts]
    lead = _YARDSTICKS[criterion.yardstick], _REMOVALS[removal], Yardstick.ENVY in implied
    return np.array(rules.allowed(m)), terms, *lead, np.array(parts, np.int64)


def _width(largest: int) -> int:
    return (largest.bit_length() + 15) // 16


def _limbs(numbers: Sequence[int], largest: int) -> Array:
    width = _width(largest)
    data = bytearray().join([number.to_bytes(2 * width, "little") for number in numbers])
    return np.ndarray((len(numbers), width), "<u2", data)
