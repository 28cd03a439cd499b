"""Exact reading and writing of numbers."""

import math
import numbers
import re
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any

from chorebench.models.errors import InputError, quoted

MAX_DIGITS = 1000
# Python lets a caller limit the digits that `int` and `str` convert, but to no fewer than these.
_DIGITS_ALWAYS_CONVERTED = 640
_BITS_ALWAYS_CONVERTED = 1000

_DECIMAL = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE](?P<exponent>[+-]?\d+))?", re.ASCII)


def as_ratio(value: object) -> tuple[int, int]:
    """The numerator and the positive denominator. A float counts as the decimal that it prints."""
    if isinstance(value, str):
        return _text_ratio(value.strip())
    if value is None:
        raise InputError("the cost is missing")
    if isinstance(value, (float, Decimal)):
        return _text_ratio(str(value))
    if isinstance(value, numbers.Rational):
        return int(value.numerator), int(value.denominator)
    if isinstance(value, numbers.Real):
        return _text_ratio(str(value))
    raise InputError(f"{quoted(value)} is not a number")


def as_fraction(value: object, what: str) -> Fraction:
    """``what`` names the value in an error."""
    try:
        return Fraction(*as_ratio(value))
    except InputError as error:
        raise InputError(f"{what}: {error}") from None


def quotient(numerator: Any, denominator: int) -> Fraction:
    """The numerator is whole, or else a symbolic cost of an exact worst case."""
    if type(numerator) is int:
        return Fraction(numerator, denominator)
    return numerator / denominator


def is_symbolic(value: object) -> bool:
    """Whether it is a cost of an exact worst case, which no float can stand for."""
    return type(value) is not Fraction and Fraction in type(value).__bases__


def exact_text(value: Fraction | int) -> str:
    """The value as ``"p/q"``, or as ``"p"`` if it is whole."""
    if value.numerator.bit_length() + value.denominator.bit_length() < _BITS_ALWAYS_CONVERTED:
        return str(value)
    # Decimal writes integers of any length, where `str` refuses very long ones.
    numerator = Decimal(value.numerator)
    if value.denominator == 1:
        return str(numerator)
    return f"{numerator}/{Decimal(value.denominator)}"


def from_exact_text(text: str) -> Fraction:
    """The inverse of `exact_text`."""
    numerator, _, denominator = text.partition("/")
    denominator = denominator or "1"
    if len(text) < _DIGITS_ALWAYS_CONVERTED:
        return Fraction(int(numerator), int(denominator))
    return Fraction(int(Decimal(numerator)), int(Decimal(denominator)))


def float_below(value: Fraction) -> float:
    """The nearest float that is not above the value, so that a lower bound stays one."""
    nearest = value.numerator / value.denominator
    numerator, denominator = nearest.as_integer_ratio()
    if numerator * value.denominator <= value.numerator * denominator:
        return nearest
    return math.nextafter(nearest, -math.inf)


def largest_fraction_below(number: Fraction, most_denominator: int) -> Fraction:
    """Of all fractions with no larger denominator. It is found by continued fractions."""
    # No such fraction lies between the number and this one, nor is this one of them.
    aim = number - Fraction(1, 2 * number.denominator * most_denominator)
    numerator, denominator = aim.as_integer_ratio()
    earlier, last = (0, 1), (1, 0)
    while True:
        whole, remainder = divmod(numerator, denominator)
        if earlier[1] + whole * last[1] > most_denominator:
            break
        earlier, last = last, (earlier[0] + whole * last[0], earlier[1] + whole * last[1])
        numerator, denominator = denominator, remainder
    steps = (most_denominator - earlier[1]) // last[1]
    on_the_other_side = Fraction(earlier[0] + steps * last[0], earlier[1] + steps * last[1])
    return min(Fraction(*last), on_the_other_side)


@lru_cache(maxsize=1 << 16)  # A large table repeats its values.
def _text_ratio(text: str) -> tuple[int, int]:
    """The text is a decimal, or one decimal over another."""
    if "/" not in text:
        return _decimal(text, whole_text=text).as_integer_ratio()
    above, _, below = text.partition("/")
    dividend = _decimal(above.strip(), whole_text=text)
    divisor = _decimal(below.strip(), whole_text=text)
    if divisor == 0:
        raise InputError(f"{quoted(text)} divides by zero")
    return (Fraction(dividend) / Fraction(divisor)).as_integer_ratio()


def _decimal(text: str, whole_text: str) -> Decimal:
    """An error quotes the whole text, of which this may be one side of a fraction."""
    if len(text) > MAX_DIGITS:
        raise _too_long(whole_text)
    match = _DECIMAL.fullmatch(text)
    if match is None:
        raise _no_number(whole_text)
    if match["exponent"] and abs(int(match["exponent"])) > MAX_DIGITS:
        raise _too_long(whole_text)
    return Decimal(text)


def _too_long(text: str) -> InputError:
    return InputError(f"{quoted(text)} is past the limit of {MAX_DIGITS} digits")


def _no_number(text: str) -> InputError:
    if not text:
        return InputError("the cost is missing")
    if text.lower() in ("nan", "<na>"):  # This is how numpy and pandas print an empty cell.
        return InputError(f"the cost is missing ({text})")
    return InputError(f"{quoted(text)} is not a number")
