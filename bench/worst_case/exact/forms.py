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
    Criterion,
    Removal,
    TimesMaximin,
    Yardstick,
    less_cheapest_nonzero,
    less_costliest,
    less_nothing,
)
from chorebench.models.errors import InputError
from chorebench.models.kinds import KINDS
from chorebench.models.problem import FORMS, Condition, View, inequality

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
    def __init__(self, n: int, m: int, criterion: Criterion, kind: str = "chores") -> None:
        for part in criterion.parts:
            if not part.is_linear or not isinstance(part.caps, TimesMaximin | None):
                raise InputError(
                    f"an exact worst case cannot be found for the criterion {part.name}"
                )
        self.n, self.m, self.criterion = n, m, criterion
        self.kind, self.sign = kind, KINDS[kind].sign
        self.gap, self.one = self._form([n * m]), self._form([n * m + 1])
        self.unfair = cache(self._unfair)

    def _form(self, places: Iterable[int]) -> Form:
        chosen = set(places)
        return tuple(int(place in chosen) for place in range(self.n * self.m + 2))

    def cost(self, viewer: int, items: Iterable[int]) -> Form:
        return self._form(viewer * self.m + item for item in items)

    def loss(self, owner: Owner) -> Form:
        """The social cost, or minus the welfare."""
        held = self._form(agent * self.m + item for item, agent in enumerate(owner))
        return combined((self.sign, held))

    @cached_property
    def owners(self) -> list[tuple[int, ...]]:
        return list(product(range(self.n), repeat=self.m))

    def _bundles(self, owner: Owner) -> list[list[int]]:
        return [[o for o, holder in enumerate(owner) if holder == i] for i in range(self.n)]

    def _unfair(self, owner: tuple[int, ...]) -> Ways:
        bundles = self._bundles(owner)
        parts = product(self.criterion.parts, range(self.n))
        return [way for part, i in parts for way in self._wronged(part, i, bundles)]

    def _wronged(self, part: Criterion, i: int, bundles: list[list[int]]) -> Iterator[list[Sign]]:
        if isinstance(part.caps, TimesMaximin):  # some split has all its bundles better than hers
            top, bottom = (self.sign * each for each in part.caps.factor.as_integer_ratio())
            for split in {tuple(sorted(map(tuple, self._bundles(each)))) for each in self.owners}:
                own = bottom, self.cost(i, bundles[i])
                yield [Sign(combined(own, (-top, self.cost(i, s))), True) for s in split]
        elif part.yardstick is Yardstick.SHARE:  # n times a rest passes 1, or n - 1 for goods
            view, cap = (
                View(i, i, self.sign < 0),
                combined((1 if self.sign > 0 else self.n - 1, self.one)),
            )
            yield from self._rest_above(part.removal, view, bundles, self.n, cap)
        elif part.yardstick is not Yardstick.NONE:
            condition = Condition(FORMS[part.yardstick][self.kind], part.removal, (), part)
            for j in (j for j in range(self.n) if j != i):
                rest, load, _, _ = inequality(condition, [1] * self.n, i, j)
                assert load is not None
                most = self.cost(load.viewer, bundles[load.holder])
                yield from self._rest_above(part.removal, rest, bundles, 1, most)

    def _rest_above(
        self, removal: Removal, view: View, bundles: list[list[int]], times: int, most: Form
    ) -> Iterator[list[Sign]]:
        items = [o for o in range(self.m) if (o in bundles[view.holder]) != view.outside]

        def above(without: int) -> Sign:
            rest = self.cost(view.viewer, set(items) - {without})
            return Sign(combined((times, rest), (-1, most)), True)

        if removal is less_nothing:
            yield from [[above(-1)]] * bool(items)
        elif removal is less_costliest:
            yield from [list(map(above, items))] * (len(items) > 1)
        elif len(items) > 1:
            positive = removal is less_cheapest_nonzero
            yield from (
                [above(o), *[Sign(self.cost(view.viewer, [o]), True)] * positive] for o in items
            )

    def is_fair(self, owner: tuple[int, ...], point: Point) -> bool:
        return not any(all(sign.holds(point) for sign in way) for way in self.unfair(owner))
