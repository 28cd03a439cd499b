"""Costs that stand for all their values. They record each comparison, and refuse all else."""

import math
from collections.abc import Callable
from fractions import Fraction
from numbers import Rational
from operator import add
from typing import Any, NamedTuple, NoReturn

from chorebench.bench.worst_case.exact.forms import LinearForm, Sign, difference, opposite
from chorebench.bench.worst_case.exact.text import OpaqueText
from chorebench.bench.worst_case.exact.trace import Obstacle, Trace

# One operation on floats rounds its two operands and its result, each by 2^-53 of its size at most.
# Errors are rounded up to a multiple of UNDERFLOW, which is far more than an underflow can cost.
ROUNDING = Fraction(1, 2**50)
UNDERFLOW = Fraction(1, 2**120)
LARGEST = 2**500  # Floats up to this size are far from an overflow.

# These are the signs that the difference of two numbers can have.
BELOW, EQUAL, ABOVE = -1, 0, 1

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
POWER = Obstacle("takes a power with a cost", _LINEAR)
HUGE = Obstacle("computes with huge floats", "use math.inf, or an int")


class Quantity(NamedTuple):
    """A number that is within ``error`` of its form, times a power of each row's unknown total.

    Attributes:
        form: It is linear in the normalised costs.
        kind: This is its type in an ordinary run, or None if the instance's numbers decide that.
        error: Rounding to floats may have moved it so far.
        scales: Each is a pair of an unknown total and its power.
    """

    form: LinearForm
    kind: type | None = Fraction
    error: Fraction | int = 0
    scales: frozenset[tuple[Any, int]] = frozenset()

    @property
    def magnitude(self) -> Any:
        """A bound on its absolute value, since no normalised cost is above 1."""
        return sum(map(abs, self.form)) + self.error


class _Comparison(NamedTuple):
    """What earlier comparisons of two floats have left open. It keeps the other one's id taken."""

    other: Any
    possible_signs: set[int]


class Cost(Fraction):
    """It is a subclass, so that Python asks it first when it meets a Fraction."""

    __slots__ = ("_as_float", "_comparisons", "_quantity", "_trace")
    _as_float: "Cost | None"
    _comparisons: dict[Any, _Comparison]
    _quantity: Quantity
    _trace: Trace

    def _operand(self, other: Any) -> Quantity:
        if isinstance(other, Cost):
            return other._quantity
        zeros = (0,) * (len(self._quantity.form) - 1)
        if isinstance(other, float) and math.isfinite(other):
            return Quantity((*zeros, Fraction(other)), float)
        if not isinstance(other, Rational):
            self._trace.give_up(Obstacle(f"mixes a cost with {other!r:.30}", _LINEAR))
        numerator, denominator = other.numerator, other.denominator
        if not (isinstance(numerator, int) and isinstance(denominator, int)):
            self._trace.give_up(SHORT_INTEGER)
        constant = numerator if denominator == 1 else Fraction(numerator, denominator)
        return Quantity((*zeros, constant), Fraction if isinstance(other, Fraction) else int)

    def _constant(self, quantity: Quantity) -> Fraction | None:
        """The value of a quantity that is a number or a sum of whole rows, and otherwise None."""
        if quantity.error:
            return None
        size = self._trace.size
        constant = quantity.form[-1]
        for agent in range(size.n):
            row = quantity.form[agent * size.m : (agent + 1) * size.m]
            if len(set(row)) > 1:
                return None
            constant += row[0]
        return constant

    def _exact_sum(self, own: Quantity, other: Quantity, sign: int) -> Quantity:
        """Their sum or difference, before it is rounded. Zero is the same at every scale."""
        if own.scales != other.scales and any(own.form) and any(other.form):
            self._trace.give_up(SCALES)
        if sign > 0:
            form = tuple(map(add, own.form, other.form))
        else:
            form = difference(own.form, other.form)
        scales = own.scales if any(own.form) else other.scales
        return Quantity(form, None, own.error + other.error, scales)

    def _rounded(self, exact: Quantity, *operands: Quantity, divides: bool = False) -> "Cost":
        """The result as Python's arithmetic gives it, in which int / int is a float too."""
        kinds = {operand.kind for operand in operands}
        is_float = float in kinds
        may_divide_ints = divides and Fraction not in kinds
        may_be_float = may_divide_ints or any(operand.error for operand in operands)
        if not (is_float or may_be_float):
            kind: type | None = Fraction if Fraction in kinds else None
            return symbolic(self._trace, exact._replace(kind=kind))
        if exact.scales or (is_float and any(operand.scales for operand in operands)):
            self._trace.give_up(RAW_FLOAT)
        if max(quantity.magnitude for quantity in (exact, *operands)) > LARGEST:
            self._trace.give_up(HUGE)
        most_error = exact.error + ROUNDING * exact.magnitude
        error = math.ceil(most_error / UNDERFLOW + 1) * UNDERFLOW
        kind = float if is_float else None
        return symbolic(self._trace, exact._replace(kind=kind, error=error))

    def _plus(self, other: Any, sign: int) -> Any:
        own = self._quantity
        if isinstance(other, float) and math.isinf(other) and not own.scales:
            return sign * other
        given = self._operand(other)
        total = self._exact_sum(own, given, sign)
        if total.error or float in (own.kind, given.kind):
            # The operands are rounded too, and they may be larger than their sum.
            error = total.error + ROUNDING * (own.magnitude + given.magnitude)
            total = total._replace(error=error)
        return self._rounded(total, own, given)

    def _times(self, own: Quantity, other: Quantity, power: int) -> "Cost":
        """Their product or, with a power of -1, their quotient."""
        divides = power < 0
        factor = self._constant(other)
        if factor is None:
            if divides:
                self._trace.give_up(BY_A_COST)
            if self._constant(own) is None:
                self._trace.give_up(TWO_COSTS)
            return self._times(other, own, 1)
        if divides:
            factor = 1 / Fraction(factor)
        powers = dict(own.scales)
        for total, others_power in other.scales:
            powers[total] = powers.get(total, 0) + power * others_power
        scales = frozenset((total, own_power) for total, own_power in powers.items() if own_power)
        # Most coefficients are 0, and they stay ints, which are much faster than Fractions.
        form = tuple(coefficient * factor if coefficient else 0 for coefficient in own.form)
        product = Quantity(form, None, own.error * abs(factor), scales)
        return self._rounded(product, own, other, divides=divides)

    def _compare(self, other: Any, side: int, strict: bool) -> bool:
        """Whether it is on this side of the other or, unless strict, equal. Nothing is rounded."""
        if isinstance(other, float) and not math.isfinite(other):
            return side * other < 0
        if other is self:
            return not strict
        excess = self._exact_sum(self._quantity, self._operand(other), -1)
        form = excess.form if side == ABOVE else opposite(excess.form)
        if not excess.error:
            return self._trace.decide(form, strict)
        return self._compare_rounded(other, side, Sign(form, strict), excess.error)

    def _compare_rounded(self, other: Any, side: int, sign: Sign, error: Fraction | int) -> bool:
        """However two floats were rounded, they compare in the same way each time."""
        asked = {side} if sign.strict else {side, EQUAL}
        key = id(other) if isinstance(other, Cost) else (other,)
        nothing_known = _Comparison(other, {BELOW, EQUAL, ABOVE})
        possible = self._comparisons.setdefault(key, nothing_known).possible_signs
        if possible <= asked or possible.isdisjoint(asked):
            return possible <= asked
        holds = self._trace.decide(sign.form, sign.strict, error)
        if holds:
            possible &= asked
        else:
            possible -= asked
        if isinstance(other, Cost):
            mirrored = {-outcome for outcome in possible}
            other._comparisons[id(self)] = _Comparison(self, mirrored)
        return holds

    def __eq__(self, other: Any) -> Any:
        if not isinstance(other, Rational | float):
            return NotImplemented
        return self >= other and self <= other

    def __bool__(self) -> bool:
        return bool(self != 0)

    def __neg__(self) -> Any:
        return symbolic(self._trace, self._quantity._replace(form=opposite(self._quantity.form)))

    def __abs__(self) -> Any:
        return +self if self >= 0 else -self

    def __pos__(self) -> Any:
        return symbolic(self._trace, self._quantity)

    def __deepcopy__(self, _: Any = None) -> Any:
        return self

    def __format__(self, *_: Any) -> OpaqueText:
        return OpaqueText.of(self._trace)

    __copy__ = __deepcopy__
    __str__ = __format__
    __repr__ = __format__

    @property
    def __array_struct__(self) -> Any:
        """numpy asks this of all that it puts into an array. Only Fractions stay as they are."""
        if self._quantity.kind is not Fraction:
            self._trace.give_up(IN_NUMPY)
        raise AttributeError

    def __getattr__(self, name: str) -> Any:
        """In an ordinary run it may be an int or a float, whose methods cannot be followed."""
        if name.startswith("__") or not (hasattr(float, name) or hasattr(int, name)):
            raise AttributeError(name)
        self._trace.give_up(APART)


def symbolic(trace: Trace, quantity: Quantity) -> Cost:
    cost = object.__new__(Cost)
    cost._trace = trace
    cost._quantity = quantity
    cost._comparisons = {}
    cost._as_float = None
    return cost


def as_float(cost: Cost) -> Cost:
    """What ``float(cost)`` is. It is kept, because rounding one number always gives one float."""
    if kind_of(cost) is float:
        return cost
    if cost._as_float is None:
        unrounded = cost._quantity._replace(kind=float)
        cost._as_float = cost._rounded(unrounded, unrounded)
    return cost._as_float


def as_fraction(cost: Cost) -> Cost:
    """What ``Fraction(cost)`` is. It keeps the error of a float."""
    return symbolic(cost._trace, cost._quantity._replace(kind=Fraction))


def kind_of(cost: Cost) -> type | None:
    return cost._quantity.kind


def possible_kinds(cost: Cost) -> tuple[type, ...]:
    """The types that it may have in an ordinary run."""
    if cost._quantity.kind is not None:
        return (cost._quantity.kind,)
    return (Fraction, float) if cost._quantity.error else (Fraction, int)


def is_unlike_its_class(value: Any) -> bool:
    """Whether it is a symbolic cost that stands for something other than a Fraction."""
    return isinstance(value, Cost) and kind_of(value) is not Fraction


_Operator = Callable[[Cost, Any], Any]


def _yielding_to_arrays(compute: _Operator) -> _Operator:
    """An array takes the operation over, and applies it to each of its entries."""

    def operator(cost: Cost, other: Any) -> Any:
        if hasattr(type(other), "__len__") and hasattr(other, "ndim"):
            return NotImplemented
        return compute(cost, other)

    return operator


def _refusing(obstacle: Obstacle) -> Callable[..., Any]:
    def refuse(cost: Cost, *_: Any) -> NoReturn:
        cost._trace.give_up(obstacle)

    return refuse


_OPERATORS: dict[str, _Operator] = {
    "add radd": lambda cost, other: cost._plus(other, 1),
    "sub": lambda cost, other: cost._plus(other, -1),
    "rsub": lambda cost, other: -cost._plus(other, -1),
    "mul rmul": lambda cost, other: cost._times(cost._quantity, cost._operand(other), 1),
    "truediv": lambda cost, other: cost._times(cost._quantity, cost._operand(other), -1),
    "rtruediv": lambda cost, other: cost._times(cost._operand(other), cost._quantity, -1),
    "gt": lambda cost, other: cost._compare(other, ABOVE, strict=True),
    "ge": lambda cost, other: cost._compare(other, ABOVE, strict=False),
    "lt": lambda cost, other: cost._compare(other, BELOW, strict=True),
    "le": lambda cost, other: cost._compare(other, BELOW, strict=False),
}
_REFUSED_OPERATORS = {
    "float complex": INTO_FLOAT,
    "int index trunc floor ceil round floordiv rfloordiv mod rmod divmod rdivmod": ROUNDS,
    "pow rpow": POWER,
    "hash": HASHES,
    "reduce reduce_ex": APART,
}
for _names, _compute in _OPERATORS.items():
    for _name in _names.split():
        setattr(Cost, f"__{_name}__", _yielding_to_arrays(_compute))
for _names, _obstacle in _REFUSED_OPERATORS.items():
    for _name in _names.split():
        setattr(Cost, f"__{_name}__", _refusing(_obstacle))
# Every other method of a Fraction reads one of these, so it is refused too.
for _name in ("numerator", "denominator", "_numerator", "_denominator"):
    setattr(Cost, _name, property(_refusing(APART)))
