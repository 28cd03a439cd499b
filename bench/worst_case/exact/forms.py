"""Linear forms in the costs of an unknown instance, and fairness as conditions on them."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache, cached_property
from itertools import product
from math import lcm
from operator import mul
from typing import Any, NamedTuple

from chorebench.models.allocation import Owner
from chorebench.models.criteria import (
    ONE_ITEM_REMOVED,
    Criterion,
    TimesMaximin,
    Yardstick,
    less_cheapest_nonzero,
    less_costliest,
)
from chorebench.models.errors import InputError

# A coefficient for each cost, row by row; then one for the gap that is sought, and a constant.
Form = tuple[Any, ...]
GAP = -2


class Point(NamedTuple):
    """Values for a form's terms, times the last one, so that all are whole."""

    whole: tuple[int, ...]

    @classmethod
    def of(cls, values: Sequence[Fraction]) -> "Point":
        common = lcm(*(value.denominator for value in values))
        return cls((*(int(value * common) for value in values), common))

    def value(self, form: Form) -> Fraction:
        return Fraction(sum(map(mul, form, self.whole)), self.whole[-1])

    def rows(self, m: int) -> list[list[Fraction]]:
        costs = [Fraction(each, self.whole[-1]) for each in self.whole[:GAP]]
        return [costs[start : start + m] for start in range(0, len(costs), m)]


class Sign(NamedTuple):
    """The condition that a form is above zero or, unless strict, at zero."""

    form: Form
    strict: bool

    def holds(self, point: Point) -> bool:
        value = sum(map(mul, self.form, point.whole))
        return bool(value > 0 if self.strict else value >= 0)

    def negated(self) -> "Sign":
        return Sign(tuple(-each for each in self.form), not self.strict)


Ways = list[list[Sign]]  # it holds if all of some one list do


def combined(*terms: tuple[Any, Form]) -> Form:
    return tuple(
        sum(map(mul, (times for times, _ in terms), column))
        for column in zip(*(f for _, f in terms))
    )


class Size:
    def __init__(self, n: int, m: int, criterion: Criterion) -> None:
        for part in criterion.parts:
            if not (ONE_ITEM_REMOVED(part) or isinstance(part.caps, TimesMaximin)):
                raise InputError(
                    f"an exact worst case cannot be found for the criterion {part.name}"
                )
        self.n, self.m, self.criterion = n, m, criterion
        self.gap, self.one = self._form([n * m]), self._form([n * m + 1])
        self.unfair = cache(self._unfair)

    def _form(self, places: Iterable[int]) -> Form:
        chosen = set(places)
        return tuple(int(place in chosen) for place in range(self.n * self.m + 2))

    def cost(self, viewer: int, items: Iterable[int]) -> Form:
        return self._form(viewer * self.m + item for item in items)

    def social_cost(self, owner: Owner) -> Form:
        return self._form(agent * self.m + item for item, agent in enumerate(owner))

    @cached_property
    def owners(self) -> list[tuple[int, ...]]:
        return list(product(range(self.n), repeat=self.m))

    def _bundles(self, owner: Owner) -> list[list[int]]:
        return [[o for o, holder in enumerate(owner) if holder == i] for i in range(self.n)]

    def _unfair(self, owner: tuple[int, ...]) -> Ways:
        bundles = self._bundles(owner)
        parts = product(self.criterion.parts, range(self.n))
        return [way for part, i in parts if bundles[i] for way in self._wronged(part, i, bundles)]

    def _wronged(self, part: Criterion, i: int, bundles: list[list[int]]) -> Iterator[list[Sign]]:
        own = bundles[i]
        if isinstance(part.caps, TimesMaximin):  # some split has all its bundles below her load
            top, bottom = part.caps.factor.as_integer_ratio()
            for split in {tuple(sorted(map(tuple, self._bundles(each)))) for each in self.owners}:
                forms = (
                    combined((bottom, self.cost(i, own)), (-top, self.cost(i, s))) for s in split
                )
                yield [Sign(form, True) for form in forms]
            return
        others = [j for j in range(self.n) if j != i] if len(own) > 1 else []
        times, envy = (
            (self.n if part.yardstick is Yardstick.SHARE else 1),
            part.yardstick is Yardstick.ENVY,
        )
        yardsticks = [self.cost(i if envy else j, bundles[j]) for j in others]
        for yardstick in (
            [self.one][: len(others)] if part.yardstick is Yardstick.SHARE else yardsticks
        ):
            rests = (self.cost(i, set(own) - {item}) for item in own)
            above = [Sign(combined((times, rest), (-1, yardstick)), True) for rest in rests]
            if part.removal is less_costliest:
                yield above
            else:
                positive = part.removal is less_cheapest_nonzero
                yield from (
                    [s, *[Sign(self.cost(i, [o]), True)] * positive] for s, o in zip(above, own)
                )

    def is_fair(self, owner: tuple[int, ...], point: Point) -> bool:
        return not any(all(sign.holds(point) for sign in way) for way in self.unfair(owner))
