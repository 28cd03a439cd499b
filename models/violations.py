"""The exact test of an allocation: against the rules, and against a criterion."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from chorebench.models.allocation import Owner, bundles_of
from chorebench.models.criteria import Criterion, Yardstick, less_nothing
from chorebench.models.instance import Instance
from chorebench.models.numbers import quotient
from chorebench.models.problem import Condition, Form, Inequality, View, conditions_of, inequality


@dataclass(frozen=True)
class Violation:
    """One way in which an allocation is unfair or breaks a rule. `violations` finds them.

    Attributes:
        agent: The index of the agent who is wronged.
        other: That of the agent against whom, or None if it is against her share.
        rest: What is too large. For chores it is what she pays, less the chore that is set aside;
            for goods, the other's bundle less the good that is set aside, or her share.
        yardstick: The most that this may be.
        cause: Empty, unless a rule or your own criterion is broken. The numbers are then counts.
        criterion: The criterion that is broken, or the part of a joined one.
        inequality: The solvers' form of what is broken.

    Examples:
        >>> flat = cb.Instance([[1, 1, 2, 6], [2, 3, 4, 1]])
        >>> worst = cb.violations(flat, [0, 0, 0, 1], "eq1")[0]
        >>> worst.rest, worst.yardstick
        (Fraction(1, 5), Fraction(1, 10))
    """

    agent: int
    other: int | None
    rest: Fraction
    yardstick: Fraction
    cause: str = ""
    criterion: Criterion | None = field(default=None, repr=False, compare=False)
    inequality: Inequality | None = field(default=None, repr=False, compare=False)

    @property
    def excess(self) -> Fraction:
        """By how much the yardstick is missed."""
        return abs(self.rest - self.yardstick)

    def describe(self, instance: Instance) -> str:
        """The violation in a sentence.

        Args:
            instance: The one that it was found in, for its names.
        """
        against = "her share" if self.other is None else instance.agents[self.other]
        rest, yardstick = (f"{float(each):.6g}" for each in (self.rest, self.yardstick))
        whole = self.criterion and self.criterion.removal is less_nothing
        if instance.kind == "chores":
            how = f"{'' if whole else 'less one chore '}she pays {rest}, against {yardstick}"
        elif self.other is None:
            how = f"{'' if whole else 'with one more good '}she has {yardstick}, against {rest}"
        else:
            how = (
                f"she has {yardstick}, against {rest}{'' if whole else ' with one good set aside'}"
            )
        name, excess = instance.agents[self.agent], float(self.excess)
        return self.cause or f"{name} is treated unfairly against {against} by {excess:.6g} ({how})"


def find_violations(instance: Instance, owner: Owner, criterion: Criterion) -> Iterator[Violation]:
    """Every violation in a well-formed allocation."""
    if instance.ruled_by:
        yield from broken_rules(instance, owner)
    bundles = bundles_of(instance, owner)
    for condition in conditions_of(instance, criterion):
        for i, j in _broken(instance, owner, bundles, condition):
            stated = inequality(condition, instance.shares, i, j)
            yield compared(instance, bundles, condition, stated)
    for part in criterion.parts:
        if part.yardstick is Yardstick.TEST and not (part.test and part.test(instance, owner)):
            yield Violation(0, None, Fraction(1), Fraction(0), f"{part.name} says no", part)


def seen(instance: Instance, bundles: list[list[int]], view: View) -> list[int]:
    """The viewer's weights of the items in view."""
    row, held = instance.weights[view.viewer], bundles[view.holder]
    return [
        row[o] for o in (sorted(set(range(instance.m)).difference(held)) if view.outside else held)
    ]


def compared(
    instance: Instance, bundles: list[list[int]], condition: Condition, stated: Inequality
) -> Violation:
    """The two sides of an inequality, whether it holds or not."""

    def number(weight: Any, viewer: int) -> Fraction:
        return quotient(weight * instance.factors[viewer], instance.denominator)

    viewer, holder, outside = stated.rest
    rest = number(condition.removal(seen(instance, bundles, stated.rest)), viewer)
    agent, other, most = viewer, None, number(stated.cap, viewer)
    if stated.load:
        most = number(sum(seen(instance, bundles, stated.load)), stated.load.viewer) * stated.ratio
        agent, other = (holder, stated.load.holder)[:: instance.words.sign]
    elif outside:  # people compare what she has with her share, not what she lacks
        total = number(instance.sums[viewer], viewer)
        rest, most = total - most, total - rest
    return Violation(agent, other, rest, most, "", condition.part, stated)


def _broken(
    instance: Instance, owner: Owner, bundles: list[list[int]], condition: Condition
) -> Iterator[tuple[int, int]]:
    """The agents i and j of each inequality that is broken, found in whole numbers for speed."""
    weights, shares, (form, removal, caps, _) = instance.weights, instance.shares, condition
    if caps:
        views = (View(i, i, form is Form.OUTSIDE_CAP) for i in range(instance.n))
        yield from (
            (i, i)
            for i, view in enumerate(views)
            if removal(seen(instance, bundles, view)) > caps[i]
        )
        return
    held = [[row[o] for o in bundle] for row, bundle in zip(weights, bundles)]
    if form is Form.OTHERS_ENVY:
        # With many agents most bundles have no rest, whoever looks at them.
        enviable = [(j, own) for j, own in enumerate(bundles) if removal([1] * len(own))]
        for i, row in enumerate(weights):
            own = sum(held[i])
            for j, bundle in enviable:
                if j != i and removal([row[o] for o in bundle]) * shares[i] > own * shares[j]:
                    yield i, j
        return
    equity = form is Form.EQUITY
    loads = [sum(own) * factor for own, factor in zip(held, instance.factors)] if equity else []
    for i, rest in enumerate(map(removal, held)):
        if rest == 0:
            continue
        if equity:
            rest *= instance.factors[i]
        else:
            loads = [0] * instance.n
            for holder, weight in zip(owner, weights[i]):
                loads[holder] += weight
        if instance.ruled_by or rest > min(loads):
            yield from (
                (i, j) for j, load in enumerate(loads) if rest * shares[j] > load * shares[i]
            )


def broken_rules(instance: Instance, owner: Owner) -> Iterator[Violation]:
    for (agent, items, least, most), count in instance.quotas.breaches(owner):
        limit, names = least if count < least else most, [instance.items[o] for o in items]
        but = f"but her {'least' if count < least else 'most'} is {limit}"
        if len(set(names)) == 1 and count > 1:
            cause = f"has {count} copies of {names[0]}"
        elif len(set(names)) == 1:
            cause = f"must {'not ' * count}get {names[0]}"
        elif len(items) == instance.m:
            cause = f"has {count} {instance.kind}, {but}"
        else:
            cause = f"has {count} of {', '.join(dict.fromkeys(names))}, {but}"
        yield Violation(
            agent, None, Fraction(count), Fraction(limit), f"{instance.agents[agent]} {cause}"
        )


def satisfies(instance: Instance, owner: Owner, criterion: Criterion) -> bool:
    """As if `find_violations` found none, without working out by how much."""
    if instance.ruled_by and any(instance.quotas.breaches(owner)):
        return False
    bundles = bundles_of(instance, owner)
    for condition in conditions_of(instance, criterion):
        if any(_broken(instance, owner, bundles, condition)):
            return False
    tests = (part.test for part in criterion.parts if part.yardstick is Yardstick.TEST)
    return all(test and test(instance, owner) for test in tests)
