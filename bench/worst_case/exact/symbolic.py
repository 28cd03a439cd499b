"""Costs that stand for all their values. They record each comparison, and refuse all else."""

import math
from collections.abc import Callable
from fractions import Fraction
from numbers import Rational
from operator import add
from typing import Any, NamedTuple

from chorebench.bench.worst_case.exact.forms import Form
from chorebench.bench.worst_case.exact.text import Text
from chorebench.bench.worst_case.exact.trace import Obstacle, Trace

# One operation on floats rounds its two operands and its result, each by 2^-53 of its size at most.
# Errors are rounded up to a multiple of UNDERFLOW, which is far more than an underflow can cost.
ROUNDING, UNDERFLOW, LARGEST = Fraction(1, 2**50), Fraction(1, 2**120), 2**500

_LINEAR = "only sums of costs times constants can be; the search without --exact has no such limit"
_NORMALISED = "use instance.costs, whose rows sum to 1"
TWO_COSTS = Obstacle("multiplies two costs", _LINEAR)
BY_A_COST = Obstacle("divides by a cost", "compare a with k * b rather than a / b with k")
SCALES = Obstacle(
    "sets a raw cost against a constant or another agent's, where its row's scale decides",
    _NORMALISED,
)
RAW_FLOAT = Obstacle("turns a raw cost into a float, at a scale that may overflow", _NORMALISED)
IN_NUMPY = Obstacle(
    "hands numpy raw costs or floats, which it may hold in 64 bits",
    "write np.array(instance.costs), which holds Fractions, and start sums at 0, not 0.0",
)
SHORT_INTEGER = Obstacle(
    "mixes a cost with an integer of numpy, which may overflow", "write int(k) for it"
)
INTO_FLOAT = Obstacle(
    "turns a cost into a float in numpy, math or a % format",
    "keep it a Fraction: np.zeros(n, dtype=object), np.array(instance.costs), "
    "abs(a - b) <= 1e-9, f'{float(c):.3f}'",
)
ROUNDS = Obstacle(
    "rounds a cost",
    "compare it as it is, print it by f'{float(c):.3f}', give its array dtype=object",
)
HASHES = Obstacle(
    "hashes a cost, as in a set, a dict or a cache", "use the chore's index as the key"
)
APART = Obstacle(
    "takes a cost apart, or copies it by its digits", "compute with the cost as a whole"
)


class Value(NamedTuple):
    """A number is within ``error`` of its form, times a power of each row's unknown total."""

    form: Form
    kind: type | None = Fraction  # or float; None where the instance's numbers decide
    error: Fraction | int = 0
    scales: frozenset[tuple[Any, int]] = frozenset()  # a total, and its power

    @property
    def size(self) -> Any:
        """No normalised cost is above 1."""
        return sum(map(abs, self.form)) + self.error


class Cost(Fraction):
    """A subclass, so that Python asks it first when it meets a Fraction."""

    __slots__ = ("_as_float", "_orders", "_trace", "_value")
    _as_float: "Cost | None"
    _orders: dict[Any, tuple[Any, set[int]]]
    _trace: Trace
    _value: Value

    def _operand(self, other: Any) -> Value:
        if isinstance(other, Cost):
            return other._value
        if isinstance(other, float) and math.isfinite(other):
            constant, kind = Fraction(other), float
        elif isinstance(other, Rational):
            top, bottom = other.numerator, other.denominator
            if not (isinstance(top, int) and isinstance(bottom, int)):
                self._trace.give_up(SHORT_INTEGER)
            constant = top if bottom == 1 else Fraction(top, bottom)  # type: ignore[assignment]
            kind = Fraction if isinstance(other, Fraction) else int  # type: ignore[assignment]
        else:
            self._trace.give_up(Obstacle(f"mixes a cost with {other!r:.30}", _LINEAR))
        return Value((0,) * (len(self._value.form) - 1) + (constant,), kind)

    def _constant(self, value: Value) -> Fraction | None:
        """That of a number, or of a sum of whole rows."""
        m, form = self._trace.size.m, value.form
        rows = [form[start : start + m] for start in range(0, len(form) - 2, m)]
        is_even = not value.error and all(len(set(row)) == 1 for row in rows)
        return form[-1] + sum(row[0] for row in rows) if is_even else None

    def _sum(self, own: Value, other: Value, sign: int) -> Value:
        """Without its own rounding. Zero is the same at every scale."""
        if own.scales != other.scales and any(own.form) and any(other.form):
            self._trace.give_up(SCALES)
        form = tuple(map(add, own.form, other.form if sign > 0 else (-k for k in other.form)))
        return Value(
            form, None, own.error + other.error, own.scales if any(own.form) else other.scales
        )

    def _result(self, exact: Value, *operands: Value, divides: bool = False) -> "Cost":
        """With the rounding of Python's arithmetic, in which int / int is a float too."""
        kinds = {each.kind for each in operands}
        kind = float if float in kinds else None
        rounds = kind or any(each.error for each in operands) or (divides and Fraction not in kinds)
        if not rounds:
            return symbolic(
                self._trace, exact._replace(kind=Fraction if Fraction in kinds else None)
            )
        if exact.scales or (kind and any(each.scales for each in operands)):
            self._trace.give_up(RAW_FLOAT)
        if max(each.size for each in (exact, *operands)) > LARGEST:
            self._trace.give_up(Obstacle("computes with huge floats", "use math.inf, or an int"))
        error = math.ceil((exact.error + ROUNDING * exact.size) / UNDERFLOW + 1) * UNDERFLOW
        return symbolic(self._trace, exact._replace(kind=kind, error=error))

    def _plus(self, other: Any, sign: int) -> Any:
        if isinstance(other, float) and math.isinf(other) and not self._value.scales:
            return sign * other
        own, given = self._value, self._operand(other)
        total = self._sum(own, given, sign)
        if total.error or float in (
            own.kind,
            given.kind,
        ):  # the operands may be larger than the sum
            total = total._replace(error=total.error + ROUNDING * (own.size + given.size))
        return self._result(total, own, given)

    def _times(self, own: Value, other: Value, power: int) -> "Cost":
        if (factor := self._constant(other)) is None:
            if power < 0 or self._constant(own) is None:
                self._trace.give_up(BY_A_COST if power < 0 else TWO_COSTS)
            return self._times(other, own, 1)
        factor = factor if power > 0 else 1 / Fraction(factor)
        scales = dict(own.scales)
        for total, exponent in other.scales:
            scales[total] = scales.get(total, 0) + power * exponent
        form = tuple(k and k * factor for k in own.form)
        left = frozenset(each for each in scales.items() if each[1])
        product = Value(form, None, own.error * abs(factor), left)
        return self._result(product, own, other, divides=power < 0)

    def _is(self, other: Any, orders: set[int], strict: bool) -> bool:
        """Whether the sign of their difference is one of these. Comparing rounds nothing."""
        sign = max(orders, key=abs)
        if isinstance(other, float) and not math.isfinite(other):
            return sign * other < 0
        if other is self:
            return not strict
        difference = self._sum(self._value, self._operand(other), -1)
        form = difference.form if sign > 0 else tuple(-k for k in difference.form)
        if not difference.error:
            return self._trace.decide(form, strict)
        # However two floats were rounded, they compare in the same way each time.
        key = id(other) if isinstance(other, Cost) else (other,)
        possible = self._orders.setdefault(key, (other, {-1, 0, 1}))[1]
        if not (possible <= orders or possible.isdisjoint(orders)):
            holds = self._trace.decide(form, strict, difference.error)
            possible &= orders if holds else possible - orders
            if isinstance(other, Cost):
                other._orders[id(self)] = self, {-each for each in possible}
        return possible <= orders

    def __eq__(self, other: Any) -> Any:
        if not isinstance(other, Rational | float):
            return NotImplemented
        return self >= other and self <= other

    def __bool__(self) -> bool:
        return bool(self != 0)

    def __neg__(self) -> Any:
        return symbolic(self._trace, self._value._replace(form=tuple(-k for k in self._value.form)))

    def __abs__(self) -> Any:
        return +self if self >= 0 else -self

    def __pos__(self) -> Any:
        return symbolic(self._trace, self._value)

    def __deepcopy__(self, _: Any = None) -> Any:
        return self

    def __format__(self, *_: Any) -> Text:
        return Text.of(self._trace)

    @property
    def __array_struct__(self) -> Any:
        """numpy asks this of all that it puts into an array. Only Fractions stay as they are."""
        if self._value.kind is not Fraction:
            self._trace.give_up(IN_NUMPY)
        raise AttributeError

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or not (hasattr(float, name) or hasattr(int, name)):
            raise AttributeError(name)
        self._trace.give_up(APART)

    __copy__, __str__, __repr__ = __deepcopy__, __format__, __format__


def symbolic(trace: Trace, value: Value) -> Cost:
    cost = object.__new__(Cost)
    cost._trace, cost._value, cost._orders, cost._as_float = trace, value, {}, None
    return cost


def as_float(cost: Any) -> Cost:
    """What ``float(cost)`` is."""
    if cost._as_float is None:
        rounded = cost._value._replace(kind=float)
        cost._as_float = cost if cost._value.kind is float else cost._result(rounded, rounded)
    return cost._as_float


def as_fraction(cost: Cost) -> Cost:
    """What ``Fraction(cost)`` is. Of a float it keeps the error."""
    return symbolic(cost._trace, cost._value._replace(kind=Fraction))


def kind_of(cost: Cost) -> type | None:
    return cost._value.kind


def is_unlike_its_class(value: Any) -> bool:
    """Whether it is a symbolic cost that stands for something other than a Fraction."""
    return isinstance(value, Cost) and kind_of(value) is not Fraction


def _operator(compute: Callable[[Cost, Any], Any]) -> Callable[[Cost, Any], Any]:
    """An array takes the operation over, and applies it to each entry."""
    return lambda self, other: (
        NotImplemented
        if getattr(type(other), "__len__", None) and hasattr(other, "ndim")
        else compute(self, other)
    )


def _refused(obstacle: Obstacle) -> Callable[..., Any]:
    return lambda self, *_: self._trace.give_up(obstacle)


_OPERATORS: dict[str, Callable[[Cost, Any], Any]] = {
    "add radd": lambda a, b: a._plus(b, 1),
    "sub": lambda a, b: a._plus(b, -1),
    "rsub": lambda a, b: -a._plus(b, -1),
    "mul rmul": lambda a, b: a._times(a._value, a._operand(b), 1),
    "truediv": lambda a, b: a._times(a._value, a._operand(b), -1),
    "rtruediv": lambda a, b: a._times(a._operand(b), a._value, -1),
    "gt": lambda a, b: a._is(b, {1}, True),
    "ge": lambda a, b: a._is(b, {0, 1}, False),
    "lt": lambda a, b: a._is(b, {-1}, True),
    "le": lambda a, b: a._is(b, {-1, 0}, False),
}
_REFUSED = {
    "float complex": INTO_FLOAT,
    "int index trunc floor ceil round floordiv rfloordiv mod rmod divmod rdivmod": ROUNDS,
    "pow rpow": Obstacle("takes a power with a cost", _LINEAR),
    "hash": HASHES,
    "reduce reduce_ex": APART,
}
for _names, _method in (
    *((names, _operator(compute)) for names, compute in _OPERATORS.items()),
    *((names, _refused(obstacle)) for names, obstacle in _REFUSED.items()),
):
    for _name in _names.split():
        setattr(Cost, f"__{_name}__", _method)
for _name in ("numerator", "denominator", "_numerator", "_denominator"):  # all else needs these
    setattr(Cost, _name, property(_refused(APART)))
