"""Costs that stand for all their values. They record each comparison, and refuse all else."""

import math
import sys
from collections.abc import Callable
from fractions import Fraction
from numbers import Rational
from operator import add
from typing import Any, NoReturn

from chorebench.bench.worst_case.exact.forms import Form, Point, Sign, Size
from chorebench.models.instance import Instance

# These use whole weights only in ways that no row's scale changes, so they may have costs instead.
_SCALE_FREE = {
    f"chorebench.models.{name}" for name in ("allocation", "allowed", "criteria", "violations")
}
_SCALE_FREE |= {
    f"chorebench.solvers.algorithms.{name}"
    for name in ("algorithm1", "envy_cycle", "greedy", "picking", "round_robin", "weighted_picking")
}


class Unfollowable(BaseException):
    """Not an Exception, so that the function's own handlers let it through."""


class Trace:
    """One run at a point. All points that meet ``signs`` lead to the same run."""

    def __init__(self, size: Size, point: Point) -> None:
        self.size, self.point, self.obstacle = size, point, ""
        self.signs: dict[Sign, None] = {}

    def decide(self, form: Form, strict: bool) -> bool:
        holds = (sign := Sign(form, strict)).holds(self.point)
        if any(form[:-1]):
            self.signs[sign if holds else sign.negated()] = None
        return holds

    def give_up(self, why: str) -> NoReturn:
        """The reason stays, even if the function catches the exception."""
        self.obstacle = self.obstacle or why
        raise Unfollowable


def _refused(why: str) -> Callable[..., Any]:
    return lambda self, *_: self.trace.give_up(why)


class Cost(Fraction):
    """A subclass, so that Python asks it first when it meets a Fraction."""

    __slots__ = ("form", "trace")
    form: Form
    trace: Trace

    @classmethod
    def of(cls, trace: Trace, form: Form) -> "Cost":
        cost = object.__new__(cls)
        cost.form, cost.trace = form, trace
        return cost

    def _constant(self, other: Any) -> Any:
        """A number, or a sum of whole rows; None for anything else that is linear."""
        if isinstance(other, Cost):
            m = self.trace.size.m
            rows = [other.form[start : start + m] for start in range(0, len(other.form) - 2, m)]
            is_even = all(len(set(row)) == 1 for row in rows)
            return other.form[-1] + sum(row[0] for row in rows) if is_even else None
        if not isinstance(other, Rational):
            self.trace.give_up(f"mixes a cost with a {type(other).__name__}")
        return (
            other
            if type(other) in (int, Fraction)
            else Fraction(int(other.numerator), int(other.denominator))
        )

    def _plus(self, other: Any, sign: int) -> Form:
        if isinstance(other, Cost):
            return tuple(map(add, self.form, other.form if sign > 0 else (-k for k in other.form)))
        return *self.form[:-1], self.form[-1] + sign * self._constant(other)

    def __add__(self, other: Any) -> Any:
        return Cost.of(self.trace, self._plus(other, 1))

    def __sub__(self, other: Any) -> Any:
        return Cost.of(self.trace, self._plus(other, -1))

    def __rsub__(self, other: Any) -> Any:
        return -(self - other)

    def __mul__(self, other: Any) -> Any:
        if (times := self._constant(other)) is None:
            if (times := self._constant(self)) is None:
                self.trace.give_up("multiplies two costs")
            return other * times
        return (
            self if times == 1 else Cost.of(self.trace, tuple(k and k * times for k in self.form))
        )

    def __truediv__(self, other: Any) -> Any:
        if (divisor := self._constant(other)) is None:
            self.trace.give_up("divides by a cost")
        return self * (1 / Fraction(divisor))

    def __rtruediv__(self, other: Any) -> Any:
        return Cost.of(self.trace, self.trace.size.one) * other / self

    def _is(self, other: Any, sign: int, strict: bool) -> bool:
        """Whether it is above the other (1) or below (-1). Against a float, a Fraction is exact."""
        if isinstance(other, float):
            if not math.isfinite(other):
                return sign * other < 0
            other = Fraction(other)
        form = self._plus(other, -1)
        return self.trace.decide(form if sign > 0 else tuple(-k for k in form), strict)

    def __gt__(self, other: Any) -> bool:
        return self._is(other, 1, True)

    def __ge__(self, other: Any) -> bool:
        return self._is(other, 1, False)

    def __lt__(self, other: Any) -> bool:
        return self._is(other, -1, True)

    def __le__(self, other: Any) -> bool:
        return self._is(other, -1, False)

    def __eq__(self, other: Any) -> bool:
        return other is not None and self >= other and self <= other

    def __bool__(self) -> bool:
        return self != 0

    def __neg__(self) -> Any:
        return self * -1

    def __abs__(self) -> Any:
        return self if self >= 0 else -self

    def __pos__(self) -> Any:
        return self

    def __deepcopy__(self, memo: Any) -> Any:
        return self

    __radd__, __rmul__, __copy__ = __add__, __mul__, __pos__
    __hash__ = _refused("hashes a cost, as in a set or a dict")


for _why, _names in {
    "turns a cost into a float": "float complex",
    "rounds a cost": "int trunc floor ceil round floordiv rfloordiv mod rmod divmod rdivmod",
    "takes a power with a cost": "pow rpow",
    "turns a cost into text or bytes": "str repr format reduce reduce_ex",
}.items():
    for _name in _names.split():
        setattr(Cost, f"__{_name}__", _refused(_why))
for _name in ("numerator", "denominator", "_numerator", "_denominator"):  # all else needs these
    setattr(Cost, _name, property(_refused("takes a cost apart, as Fraction(cost) does")))


class SymbolicInstance(Instance):
    def __init__(self, trace: Trace) -> None:
        size = trace.size
        plain = vars(Instance([[1] * size.m] * size.n))
        self._whole = {"totals": (1,) * size.n, "factors": (1,) * size.n, "denominator": 1}
        vars(self).update(
            {k: v for k, v in plain.items() if k not in (*self._whole, "weights", "_units")}
        )
        self._trace, items = trace, range(size.m)
        self.costs = tuple(
            tuple(Cost.of(trace, size.cost(i, [o])) for o in items) for i in range(size.n)
        )
        self._whole["weights"] = self.costs

    def __getattr__(self, name: str) -> Any:
        if name not in ("weights", "totals", "factors", "denominator"):
            raise AttributeError(name)
        if sys._getframe(1).f_globals.get("__name__") not in _SCALE_FREE:
            self._trace.give_up("works on the instance's whole weights or floats, not on its costs")
        return self._whole[name]

    def raw_rows(self) -> list[list[Any]]:
        return list(map(list, self.costs))
