"""Fairness criteria and their exact tests.

Every criterion says that ``rest(i)``, agent i's cost of her bundle less one item, is at most a
yardstick. A criterion is the choice of that item and of that yardstick.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from fractions import Fraction
from typing import assert_never

from chorebench.models.allocation import Owner, checked_owner
from chorebench.models.errors import InputError, look_up
from chorebench.models.instance import Instance


class Yardstick(Enum):
    EQUITY = "c_j(A_j)"
    ENVY = "c_i(A_j)"
    SHARE = "c_i(all items) / n"


# From the costs of a bundle's items to its rest, in the same unit.
Removal = Callable[[Sequence[int]], int]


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

    @property
    def up_to_any(self) -> bool:
        return self.removal in (less_cheapest, less_cheapest_nonzero)

    @property
    def is_eqx(self) -> bool:
        """With or without chores of cost zero."""
        return self.yardstick is Yardstick.EQUITY and self.up_to_any

    def rest(self, costs: Iterable[int]) -> int:
        return self.removal(list(costs))


@dataclass(frozen=True)
class Parts:
    """The criteria that a piece of code implements: each of its yardsticks with each removal."""

    yardsticks: tuple[Yardstick, ...]
    removals: tuple[Removal, ...]

    def __call__(self, criterion: Criterion) -> bool:
        return criterion.yardstick in self.yardsticks and criterion.removal in self.removals

    def require(self, criterion: Criterion, who: str) -> None:
        if not self(criterion):
            raise InputError(f"{who} does not implement the criterion {criterion.name}")


# Spelled out, so that a new yardstick or removal is claimed by nobody.
ONE_ITEM_REMOVED = Parts(
    (Yardstick.EQUITY, Yardstick.ENVY, Yardstick.SHARE),
    (less_costliest, less_cheapest, less_cheapest_nonzero),
)


def _with_nonzero_variants(*criteria: Criterion) -> dict[str, Criterion]:
    variants = [
        replace(
            criterion,
            name=f"{criterion.name}-nonzero",
            description=f"{criterion.description} of positive cost",
            removal=less_cheapest_nonzero,
        )
        for criterion in criteria
        if criterion.removal is less_cheapest
    ]
    return {criterion.name: criterion for criterion in (*criteria, *variants)}


CRITERIA = _with_nonzero_variants(
    Criterion("eqx", "equitable up to any chore", Yardstick.EQUITY, less_cheapest),
    Criterion("eq1", "equitable up to one chore", Yardstick.EQUITY, less_costliest),
    Criterion("ef1", "envy-free up to one chore", Yardstick.ENVY, less_costliest),
    Criterion("efx", "envy-free up to any chore", Yardstick.ENVY, less_cheapest),
    Criterion("prop1", "proportional up to one chore", Yardstick.SHARE, less_costliest),
    Criterion("propx", "proportional up to any chore", Yardstick.SHARE, less_cheapest),
)
PAPER_CRITERIA = ("eqx", "eq1", "ef1")


def criterion_named(name: str) -> Criterion:
    return look_up("criterion", name.lower() if isinstance(name, str) else name, CRITERIA)


@dataclass(frozen=True)
class Violation:
    """``agent`` is treated unfairly against ``other``, or against her share where that is None."""

    agent: int
    other: int | None
    rest: Fraction
    yardstick: Fraction

    @property
    def excess(self) -> Fraction:
        return self.rest - self.yardstick

    def describe(self, instance: Instance) -> str:
        against = "her share" if self.other is None else instance.agents[self.other]
        return (
            f"{instance.agents[self.agent]} is treated unfairly against {against} "
            f"by {float(self.excess):.6g} (less one chore she pays {float(self.rest):.6g}, "
            f"against {float(self.yardstick):.6g})"
        )


def find_violations(instance: Instance, owner: Owner, criterion: Criterion) -> Iterator[Violation]:
    """Every violation in a well-formed allocation."""
    n, weights, totals = instance.n, instance.weights, instance.totals
    held: list[list[int]] = [[] for _ in range(n)]
    for item, agent in enumerate(owner):
        held[agent].append(weights[agent][item])
    if criterion.yardstick is Yardstick.EQUITY:
        loads = [sum(costs) * factor for costs, factor in zip(held, instance.factors)]
    for agent, rest in enumerate(map(criterion.removal, held)):
        if rest == 0:
            continue
        if criterion.yardstick is Yardstick.SHARE:
            if rest * n > totals[agent]:
                yield Violation(agent, None, Fraction(rest, totals[agent]), Fraction(1, n))
            continue
        if criterion.yardstick is Yardstick.EQUITY:
            rest, unit = rest * instance.factors[agent], instance.denominator
        elif criterion.yardstick is Yardstick.ENVY:
            loads, unit = [0] * n, totals[agent]
            for holder, weight in zip(owner, weights[agent]):
                loads[holder] += weight
        else:
            assert_never(criterion.yardstick)
        if rest > min(loads):
            for other, load in enumerate(loads):
                if rest > load:
                    yield Violation(agent, other, Fraction(rest, unit), Fraction(load, unit))


def satisfies(instance: Instance, owner: Owner, criterion: Criterion) -> bool:
    return next(find_violations(instance, owner, criterion), None) is None


def violations(instance: Instance, owner: Owner, fairness: str) -> list[Violation]:
    """Who is treated unfairly, against whom and by how much; the largest excess first."""
    criterion = criterion_named(fairness)
    found = find_violations(instance, checked_owner(instance, owner), criterion)
    return sorted(found, key=lambda violation: -violation.excess)


def is_fair(instance: Instance, owner: Owner, fairness: str) -> bool:
    """Whether the allocation meets the criterion, in exact arithmetic."""
    criterion = criterion_named(fairness)
    return satisfies(instance, checked_owner(instance, owner), criterion)
