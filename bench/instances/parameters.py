"""The parameters of the built-in families, read from what a user has typed."""

from collections.abc import Callable
from fractions import Fraction

from chorebench.models.errors import InputError, look_up, quoted
from chorebench.models.numbers import as_fraction


def positive_integer(value: object, place: str) -> int:
    number = as_fraction(value, place)
    if number.denominator != 1 or number < 1:
        raise InputError(f"{place} must be a positive whole number, not {quoted(value)}")
    return int(number)


def _share(value: object, place: str) -> float:
    share = as_fraction(value, place)
    if not 0 <= share <= 1:
        raise InputError(f"{place} must be from 0 to 1, not {quoted(value)}")
    return float(share)


def _numbers(value: object, place: str) -> list[int]:
    entries = value if isinstance(value, (list, tuple)) else str(value).strip("[]").split(",")
    if not entries:
        raise InputError(f"{place} is empty")
    return [positive_integer(entry, f"each of {place}") for entry in entries]


def _answer(value: object, place: str) -> str:
    word = str(value).lower()
    return look_up(place, word, {"yes": "yes", "no": "no", "true": "yes", "false": "no"})


PARSERS: dict[str, Callable[[object, str], float | int | Fraction | str | list[int]]] = {
    "noise": _share,
    "p": _share,
    "high": positive_integer,
    "K": positive_integer,
    "epsilon": as_fraction,
    "numbers": _numbers,
    "answer": _answer,
}
