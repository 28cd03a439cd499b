"""Arithmetic on losses, which are values with a minus if more is better.

Most are fractions. One that is infinite is a float, and so is one that is irrational, as the Nash
welfare is. The latter has been rounded, so a comparison counts only if the two are clearly apart.
"""

import math
from fractions import Fraction

from chorebench.models.numbers import float_below
from chorebench.models.objectives.objective import Value, times_worse

_RELATIVE_ERROR = 1e-12  # This is far more than rounding does to a value or to a bound.


def at_least(loss: Value) -> Value:
    """The least that the true loss can be."""
    return loss - _error_of(loss) if _is_rounded(loss) else loss


def at_most(loss: Value) -> Value:
    """The most that the true loss can be."""
    return loss + _error_of(loss) if _is_rounded(loss) else loss


def _is_rounded(loss: Value) -> bool:
    return isinstance(loss, float) and math.isfinite(loss)


def _error_of(loss: Value) -> float:
    return _RELATIVE_ERROR * abs(float(loss))


def is_surely_less(loss: Value, other: Value) -> bool:
    return at_most(loss) < at_least(other)


def difference(loss: Value, other: Value) -> Value:
    """How much worse the first is. Two that are both infinite do not differ."""
    if isinstance(loss, float) and loss == other:
        return 0.0
    return loss - other


def rounded_down(loss: Value) -> float:
    return loss if isinstance(loss, float) else float_below(loss)


def shown_bound(sign: int, least_loss: Value) -> dict[str, float]:
    """The cell for a bound on the value, rounded outward. There is none if nothing is known."""
    if least_loss == -math.inf:
        return {}
    column = "lower_bound" if sign > 0 else "upper_bound"
    return {column: sign * rounded_down(least_loss) + 0.0}  # The sum turns -0.0 into 0.0.


def ratio(sign: int, loss: Value, least_loss: Value) -> float | None:
    """How many times worse the first value is. A negative value has no such ratio."""
    value = sign * loss
    best = sign * least_loss
    if value < 0 or best < 0:
        return None
    try:
        return times_worse(sign, value, best)
    except OverflowError:
        return math.inf


def not_below_zero(gap: Value) -> Value:
    """A fraction stays a fraction, and a float a float."""
    if gap >= 0:
        return gap
    return 0.0 if isinstance(gap, float) else Fraction(0)
