"""Instances and allocations in the plain text that programs read and print."""

from math import lcm

from chorebench.models.allocation import Owner, checked_owner
from chorebench.models.errors import InputError, quoted
from chorebench.models.instance import Instance
from chorebench.models.numbers import exact_text

_AS_SPACES = str.maketrans('[](),;"', " " * 7)  # most languages print a list with these
_MAX_INDEX_DIGITS = 20


def whole_table(instance: Instance) -> list[list[int]]:
    """The numbers as they were given, with a column for each copy. Fractions are scaled up.

    Raw units must stay comparable, so there all rows are scaled alike.
    """
    rows = instance.raw_costs
    scales = [lcm(*(cell.denominator for cell in row)) for row in rows]
    scales = scales if instance.normalise else [lcm(*scales)] * instance.n
    return [[int(cell * scale) for cell in row] for row, scale in zip(rows, scales)]


def table_text(instance: Instance) -> str:
    """``n m``, and then a line for each agent."""
    lines = [[instance.n, instance.m], *whole_table(instance)]
    return "".join(" ".join(map(exact_text, line)) + "\n" for line in lines)


def owner_text(owner: Owner) -> str:
    return " ".join(map(str, owner)) + "\n"


def owner_in(text: str, instance: Instance) -> tuple[int, ...]:
    words = text.translate(_AS_SPACES).split()
    for word in words:
        if not (word.isascii() and word.isdecimal() and len(word) < _MAX_INDEX_DIGITS):
            raise InputError(
                f"expected the agent index of each {instance.words.item}, but found {quoted(word)}"
            )
    return checked_owner(instance, list(map(int, words)))
