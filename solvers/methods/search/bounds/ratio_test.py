"""How far a step of the dual simplex method goes, and what then enters the basis."""

from typing import NamedTuple

import numpy as np

from chorebench.solvers.methods.kernels.compiling import kernel
from chorebench.solvers.methods.kernels.problem import (
    FloatProblem,
    Record,
)
from chorebench.solvers.methods.search.bounds.basis import (
    NONE,
    Basis,
    Simplex,
    change_key,
)

PIVOT_TOLERANCE = 1e-9  # a smaller pivot would make the basis nearly singular
MIN_SLOPE = 0.05  # a long step goes on until its slope has fallen to this share of the first


class DualStep(NamedTuple):
    """At its end there enters either a pair, or the slack of a tight row, or nothing."""

    length: float
    agent: int
    item: int
    row: int


@kernel
def long_step(
    problem: FloatProblem, basis: Basis, lp: Simplex, pairs: int, slope: float, enough: float
) -> DualStep:
    """The bound-flipping ratio test: whole items change hands on the way, while the bound rises.

    Nothing enters if the step ends because the bound has risen by ``enough``.
    """
    least_slope = MIN_SLOPE * slope
    longest, passable = _longest_step(basis, lp, pairs, enough / least_slope)
    passed = 0.0
    while True:
        step = _first_to_pass(basis, lp, passable, longest)
        lp.control.work += 3 * passable + 2 * basis.size[0]
        item = step.item
        rise = (step.length - passed) * slope
        is_unbounded = item == NONE and step.row == NONE
        if is_unbounded or not rise <= enough:  # also where a number has overflowed
            return DualStep(passed + enough / slope, NONE, NONE, NONE)
        if item == NONE or not lp.is_whole[item] or lp.control.stop:
            return step
        slope -= lp.direction[basis.key[item], item] - lp.direction[step.agent, item]
        if not slope > least_slope:
            return step
        change_key(problem, basis, item, step.agent)
        passed = step.length
        enough -= rise


@kernel
def _longest_step(basis: Basis, lp: Simplex, pairs: int, most: float) -> tuple[DualStep, int]:
    """The step at which a multiplier, or a reduced cost of a split item, falls to zero.

    The pairs of whole items whose reduced costs do so sooner are listed as passable, and counted.
    """
    step = DualStep(most, NONE, NONE, NONE)
    for r in range(basis.size[0]):
        fall = -lp.changes[r]
        multiplier = max(lp.multipliers[r], 0.0)
        if fall > PIVOT_TOLERANCE and multiplier < step.length * fall:
            step = DualStep(multiplier / fall, NONE, NONE, r)
    passable = 0
    for pair in lp.pairs[:pairs]:
        reduced_cost, fall = _reduced_cost_and_fall(basis, lp, pair)
        # With & in place of `and` there is one jump, which is rare and so easy to predict.
        if (reduced_cost < step.length * fall) & (fall > PIVOT_TOLERANCE):
            if lp.is_whole[pair.item]:
                lp.passable[passable] = pair
                passable += 1
            else:
                step = _step_to(pair, reduced_cost / fall)
    lp.control.work += 2 * pairs
    return step, passable


@kernel
def _first_to_pass(basis: Basis, lp: Simplex, passable: int, longest: DualStep) -> DualStep:
    """The step to the first of those pairs, or else the longest step."""
    step = longest
    for pair in lp.passable[:passable]:
        reduced_cost, fall = _reduced_cost_and_fall(basis, lp, pair)
        if (reduced_cost < step.length * fall) & (fall > PIVOT_TOLERANCE):
            step = _step_to(pair, reduced_cost / fall)
    return step


@kernel
def _reduced_cost_and_fall(basis: Basis, lp: Simplex, pair: Record) -> tuple[float, float]:
    """The second is how fast the first falls along the direction."""
    key = np.uint32(basis.key[pair.item])
    reduced_cost = lp.priced[pair.agent, pair.item] - lp.priced[key, pair.item]
    fall = lp.direction[key, pair.item] - lp.direction[pair.agent, pair.item]
    return max(reduced_cost, 0.0) + 1e-15, fall


@kernel
def _step_to(pair: Record, length: float) -> DualStep:
    return DualStep(length, int(np.int64(pair.agent)), int(np.int64(pair.item)), NONE)
