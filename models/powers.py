"""Exact comparison of products of powers, whose exponents may be far too large to work out."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from decimal import Context, Decimal
from functools import total_ordering

Powers = Mapping[int, int]  # from a positive base to its exponent, which may be negative

_FLOAT_ERROR = 2.0**-48  # This is far above the relative error of a term in floats.
_SHORT = 50_000  # Products of up to so many bits are simply worked out.
_FIRST_DIGITS = 40


@total_ordering
class PowerProduct:
    """The product of some bases, each to its exponent."""

    def __init__(self, powers: Iterable[tuple[int, int]]) -> None:
        self.powers: Counter[int] = Counter()
        for base, exponent in powers:
            self.powers[base] += exponent

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PowerProduct) and self._sign_against(other) == 0

    def __lt__(self, other: "PowerProduct") -> bool:
        return self._sign_against(other) < 0

    def _sign_against(self, other: "PowerProduct") -> int:
        quotient = Counter(self.powers)
        quotient.subtract(other.powers)
        return _sign_of_logarithm(_without_ones(quotient))

    def root(self, degree: int) -> float:
        """It is worked out to 40 digits, so that a larger product never has a smaller root."""
        context = Context(prec=_FIRST_DIGITS)
        logarithm, _ = _logarithm(self.powers, context)
        return float(context.exp(context.divide(logarithm, degree)))


def _without_ones(powers: Powers) -> Powers:
    return {base: exponent for base, exponent in powers.items() if exponent and base > 1}


def _sign_of_logarithm(powers: Powers) -> int:
    if not powers:
        return 0
    largest = max(map(abs, powers.values()))
    terms = [exponent / largest * math.log(base) for base, exponent in powers.items()]
    logarithm = math.fsum(terms)
    # Safeguard: floats compare two products only if these are clearly apart.
    if abs(logarithm) > _FLOAT_ERROR * math.fsum(map(abs, terms)):
        return 1 if logarithm > 0 else -1

    if sum(abs(exponent) * base.bit_length() for base, exponent in powers.items()) <= _SHORT:
        above = math.prod(base**exponent for base, exponent in powers.items() if exponent > 0)
        below = math.prod(base**-exponent for base, exponent in powers.items() if exponent < 0)
        if above == below:
            return 0
        return 1 if above > below else -1
    return _sign_by_digits(powers)


def _sign_by_digits(powers: Powers) -> int:
    # Powers of coprime numbers cannot cancel. So if any is left, enough digits show the sign.
    powers = _without_ones(_over_coprime_bases(powers))
    digits = _FIRST_DIGITS
    while powers:
        precise, size = _logarithm(powers, Context(prec=digits))
        error = (size * len(powers)).scaleb(3 - digits)
        if precise.copy_abs() > error:
            return 1 if precise > 0 else -1
        digits *= 2
    return 0


def _logarithm(powers: Powers, context: Context) -> tuple[Decimal, Decimal]:
    """The product's logarithm, and the sum of the sizes of its terms."""
    total = size = Decimal(0)
    for base, exponent in powers.items():
        term = context.multiply(context.ln(Decimal(base)), exponent)
        total = context.add(total, term)
        size = context.add(size, term.copy_abs())
    return total, size


def _over_coprime_bases(powers: Powers) -> Powers:
    """The same product. Two bases with a common divisor are split at it, until none has one."""
    coprime: dict[int, int] = {}
    waiting = list(powers.items())
    while waiting:
        base, exponent = waiting.pop()
        if base == 1:
            continue
        other = next((other for other in coprime if math.gcd(base, other) > 1), None)
        if other is None:
            coprime[base] = exponent
            continue
        divisor = math.gcd(base, other)
        others_exponent = coprime.pop(other)
        waiting.append((divisor, exponent + others_exponent))
        waiting.append((base // divisor, exponent))
        waiting.append((other // divisor, others_exponent))
    return coprime
