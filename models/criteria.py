"""Fairness criteria.

A plain criterion compares bundles once some item is set aside. It is the choice of that item, the
*removal*, and of a *yardstick*. `problem` turns the two into inequalities for chores or for goods.
Other criteria join several plain ones, or are a user's test.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from fractions import Fraction
from functools import cached_property
from typing import Any

from chorebench.models.allocation import Owner
from chorebench.models.errors import InputError, look_up
from chorebench.models.instance import Instance
from chorebench.models.maximin import maximin_weights
from chorebench.models.numbers import as_fraction


class Yardstick(Enum):
    """What an agent's own bundle is held against."""

    EQUITY = "another's bundle, by that one's numbers"
    ENVY = "another's bundle, by her own numbers"
    SHARE = "her share of all items"
    CAP = "the criterion's own number for her"
    NONE = "nothing"
    TEST = "nothing: a function decides"


# From the costs of a bundle's items to its rest, in the same unit.
Removal = Callable[[Sequence[int]], int]


def less_nothing(costs: Sequence[int]) -> int:
    return sum(costs)


def less_costliest(costs: Sequence[int]) -> int:
    return sum(costs) - max(costs) if costs else 0


def less_cheapest(costs: Sequence[int]) -> int:
    return sum(costs) - min(costs) if costs else 0


def less_cheapest_nonzero(costs: Sequence[int]) -> int:
    return less_cheapest([cost for cost in costs if cost])


@dataclass(frozen=True)
class Criterion:
    name: str
    description: str
    yardstick: Yardstick
    removal: Removal
    caps: Callable[[Instance], Sequence[Fraction | int]] | None = None  # in `Instance.weights`
    test: Callable[[Instance, Owner], bool] | None = None
    joined: tuple["Criterion", ...] = ()  # the first lends its yardstick and removal, for steering

    @property
    def parts(self) -> tuple["Criterion", ...]:
        return self.joined or (self,)

    @cached_property
    def known_conditions(self) -> dict[str, list[Any]]:
        """By kind, for `problem` to keep. A small solve would spend a tenth of its time on them."""
        return {}

    @cached_property
    def needs_maximin(self) -> bool:
        return isinstance(self.caps, TimesMaximin) or any(
            part.needs_maximin for part in self.joined
        )

    def limits(self, instance: Instance) -> Sequence[Fraction | int]:
        """Each agent's yardstick in her own weights, where that is a number."""
        if self.yardstick is Yardstick.SHARE:
            whole = sum(instance.shares)
            return [Fraction(total * w, whole) for total, w in zip(instance.sums, instance.shares)]
        assert self.caps is not None
        return self.caps(instance)

    @cached_property
    def up_to_any(self) -> bool:
        return self.removal in (less_cheapest, less_cheapest_nonzero)

    @property
    def is_eqx(self) -> bool:
        """With or without chores of cost zero."""
        return self.yardstick is Yardstick.EQUITY and self.up_to_any

    @cached_property
    def is_linear(self) -> bool:
        """Whether the solvers that work on inequalities know all its parts.

        The lists are spelled out, so that a new yardstick or removal is claimed by none of them.
        """
        yardsticks = (
            Yardstick.EQUITY,
            Yardstick.ENVY,
            Yardstick.SHARE,
            Yardstick.CAP,
            Yardstick.NONE,
        )
        removals = less_nothing, less_costliest, less_cheapest, less_cheapest_nonzero
        return all(part.yardstick in yardsticks and part.removal in removals for part in self.parts)

    def require_linear(self, who: str) -> None:
        if not self.is_linear:
            raise InputError(f"{who} does not implement the criterion {self.name}")


@dataclass(frozen=True)
class TimesMaximin:
    factor: Fraction

    def __call__(self, instance: Instance) -> list[Fraction]:
        return [self.factor * share for share in maximin_weights(instance)]


def _maximin(factor: Fraction) -> Criterion:
    name, times = ("mms", "") if factor == 1 else (f"{factor}-mms", f"{factor} times ")
    description = f"no load is worse than {times}the maximin share"
    return Criterion(name, description, Yardstick.CAP, less_nothing, TimesMaximin(factor))


def _with_nonzero_variants(*criteria: Criterion) -> dict[str, Criterion]:
    variants = [
        replace(
            criterion,
            name=f"{criterion.name}-nonzero",
            description=f"{criterion.description} that does not count 0",
            removal=less_cheapest_nonzero,
        )
        for criterion in criteria
        if criterion.removal is less_cheapest
    ]
    return {criterion.name: criterion for criterion in (*criteria, *variants)}


CRITERIA = _with_nonzero_variants(
    Criterion("eqx", "equitable up to any item", Yardstick.EQUITY, less_cheapest),
    Criterion("eq1", "equitable up to one item", Yardstick.EQUITY, less_costliest),
    Criterion("ef1", "envy-free up to one item", Yardstick.ENVY, less_costliest),
    Criterion("efx", "envy-free up to any item", Yardstick.ENVY, less_cheapest),
    Criterion("prop1", "proportional up to one item", Yardstick.SHARE, less_costliest),
    Criterion("propx", "proportional up to any item", Yardstick.SHARE, less_cheapest),
    Criterion("eq", "equitable: all loads are equal", Yardstick.EQUITY, less_nothing),
    Criterion("ef", "envy-free", Yardstick.ENVY, less_nothing),
    Criterion("prop", "proportional", Yardstick.SHARE, less_nothing),
    Criterion("none", "any allocation that the rules allow", Yardstick.NONE, less_nothing),
    _maximin(Fraction(1)),
    _maximin(Fraction(13, 11)),
)
PAPER_CRITERIA = ("eqx", "eq1", "ef1")


def criterion_named(name: str) -> Criterion:
    """One of `CRITERIA`, a multiple such as ``2-mms``, or several joined by ``+``."""
    name = name.lower() if isinstance(name, str) else name
    if isinstance(name, str) and name not in CRITERIA:
        if "+" in name:
            return joined([criterion_named(part.strip()) for part in name.split("+")])
        if factor := re.fullmatch(r"([\d./]{1,30})-mms", name):
            return _maximin(as_fraction(factor[1], name))
    return look_up("criterion", name, CRITERIA)


def joined(criteria: Sequence[Criterion]) -> Criterion:
    """All of them at once. The part that tends to cost most leads."""
    parts, order = {part.name: part for each in criteria for part in each.parts}, list(Yardstick)
    ranked = sorted(
        parts.values(),
        key=lambda part: (
            order.index(part.yardstick),
            part.removal is not less_nothing,
            not part.up_to_any,
        ),
    )
    if len(ranked) == 1:
        return ranked[0]
    description = "; and ".join(part.description for part in parts.values())
    lead = ranked[0]
    return Criterion(
        "+".join(parts), description, lead.yardstick, lead.removal, joined=tuple(ranked)
    )


def title_of(name: str) -> str:
    """Built-in names are written in capitals."""
    built_in = all(part in CRITERIA or part.endswith("-mms") for part in name.split("+"))
    return name.upper() if built_in else name
