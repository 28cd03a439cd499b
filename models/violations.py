"""The exact test of an allocation: against the rules, and against a criterion."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import assert_never

from chorebench.models.allocation import Owner
from chorebench.models.criteria import Criterion, Yardstick, less_nothing
from chorebench.models.instance import Instance
from chorebench.models.numbers import quotient


@dataclass(frozen=True)
class Violation:
    """One way in which an allocation is unfair or breaks a rule. `violations` finds them.

    Attributes:
        agent: The index of the agent who is wronged.
        other: That of the agent against whom, or None if it is against her share.
        rest: What she pays, less the chore that the criterion sets aside.
        yardstick: The most that this may be.
        cause: Empty, unless a rule or your own criterion is broken. The numbers are then counts.
        criterion: The criterion that is broken, or the part of a joined one.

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
        whole = self.criterion and self.criterion.removal is less_nothing
        return self.cause or (
            f"{instance.agents[self.agent]} is treated unfairly against {against} "
            f"by {float(self.excess):.6g} ({'' if whole else 'less one chore '}she pays "
            f"{float(self.rest):.6g}, against {float(self.yardstick):.6g})"
        )


def find_violations(instance: Instance, owner: Owner, criterion: Criterion) -> Iterator[Violation]:
    """Every violation in a well-formed allocation."""
    if instance.ruled_by:
        yield from broken_rules(instance, owner)
    weights, totals = instance.weights, instance.totals
    held: list[list[int]] = [[] for _ in weights]
    for item, agent in enumerate(owner):
        held[agent].append(weights[agent][item])
    for part in criterion.parts:
        if part.yardstick is Yardstick.EQUITY or part.yardstick is Yardstick.ENVY:
            yield from _against_others(instance, owner, part, held)
        elif part.yardstick is Yardstick.SHARE or part.yardstick is Yardstick.CAP:
            for agent, (costs, most) in enumerate(zip(held, part.limits(instance))):
                if (rest := part.removal(costs)) > most:
                    total = totals[agent]
                    yield Violation(
                        agent, None, quotient(rest, total), Fraction(most, total), "", part
                    )
        elif part.yardstick is Yardstick.TEST:
            if not (part.test and part.test(instance, owner)):
                yield Violation(0, None, Fraction(1), Fraction(0), f"{part.name} says no", part)
        else:
            assert_never(part.yardstick)


def _against_others(
    instance: Instance, owner: Owner, part: Criterion, held: list[list[int]]
) -> Iterator[Violation]:
    shares, equity = instance.rules.shares, part.yardstick is Yardstick.EQUITY
    loads = [sum(costs) * factor for costs, factor in zip(held, instance.factors)] if equity else []
    for agent, rest in enumerate(map(part.removal, held)):
        if rest == 0:
            continue
        if equity:
            rest, unit = rest * instance.factors[agent], instance.denominator
        else:
            loads, unit = [0] * instance.n, instance.totals[agent]
            for holder, weight in zip(owner, instance.weights[agent]):
                loads[holder] += weight
        if instance.ruled_by or rest > min(loads):
            for other, load in enumerate(loads):
                if rest * shares[other] > load * shares[agent]:
                    yardstick = quotient(load * shares[agent], unit * shares[other])
                    yield Violation(agent, other, quotient(rest, unit), yardstick, "", part)


def broken_rules(instance: Instance, owner: Owner) -> Iterator[Violation]:
    for agent, item, count, limit in instance.rules.breaches(owner):
        if item is None:
            cause = f"has {count} chores, but her {'least' if count < limit else 'most'} is {limit}"
        else:
            cause = f"must not get {instance.items[item]}"
        yield Violation(
            agent, None, Fraction(count), Fraction(limit), f"{instance.agents[agent]} {cause}"
        )


def satisfies(instance: Instance, owner: Owner, criterion: Criterion) -> bool:
    return next(find_violations(instance, owner, criterion), None) is None
