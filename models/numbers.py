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
_ALWAYS_CONVERTED = 640  # digits that `int` reads, whatever limit the caller has set

_DECIMAL = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE]([+-]?\d+))?", re.ASCII)


def as_ratio(value: object) -> tuple[int, int]:
    """Numerator and positive denominator. A float is read as the decimal that it prints as."""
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


def quotient(top: Any, bottom: int) -> Fraction:
    """``top`` is whole, or a symbolic cost of an exact worst case."""
    return Fraction(top, bottom) if type(top) is int else top / bottom


def as_fraction(value: object, what: str) -> Fraction:
    try:
        return Fraction(*as_ratio(value))
    except InputError as error:
        raise InputError(f"{what}: {error}") from None


@lru_cache(1 << 16)  # a large table repeats its values
def _text_ratio(text: str) -> tuple[int, int]:
    if "/" not in text:
        return _decimal_ratio(text, text)
    above, _, below = text.partition("/")
    top, top_unit = _decimal_ratio(above.strip(), text)
    bottom, bottom_unit = _decimal_ratio(below.strip(), text)
    if bottom == 0:
        raise InputError(f"{quoted(text)} divides by zero")
    return Fraction(top * bottom_unit, bottom * top_unit).as_integer_ratio()


def _decimal_ratio(text: str, whole: str) -> tuple[int, int]:
    if len(text) > MAX_DIGITS:
        raise InputError(f"{quoted(whole)} is past the limit of {MAX_DIGITS} digits")
    match = _DECIMAL.fullmatch(text)
    if match is None:
        if not whole:
            raise InputError("the cost is missing")
        if whole.lower() in ("nan", "<na>"):
            raise InputError(f"the cost is missing ({whole})")
        raise InputError(f"{quoted(whole)} is not a number")
    if match[1] and abs(int(match[1])) > MAX_DIGITS:
        raise InputError(f"{quoted(whole)} is past the limit of {MAX_DIGITS} digits")
    return Decimal(text).as_integer_ratio()


def exact_text(value: Fraction | int) -> str:
    """``"p/q"``, or ``"p"``. Through Decimal, because ``str`` refuses very long integers."""
    if value.numerator.bit_length() + value.denominator.bit_length() < MAX_DIGITS:
        return str(value)
    numerator = str(Decimal(value.numerator))
    return numerator if value.denominator == 1 else f"{numerator}/{Decimal(value.denominator)}"


def from_exact_text(text: str) -> Fraction:
    whole = int if len(text) < _ALWAYS_CONVERTED else lambda digits: int(Decimal(digits))
    above, _, below = text.partition("/")
    return Fraction(whole(above), whole(below or "1"))


def float_below(value: Fraction) -> float:
    """The nearest float that is not above the value, so that a lower bound stays one."""
    nearest = value.numerator / value.denominator
    top, bottom = nearest.as_integer_ratio()
    is_below = top * value.denominator <= value.numerator * bottom
    return nearest if is_below else math.nextafter(nearest, -math.inf)
