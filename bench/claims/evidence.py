"""What a check of a claim is made of, and the instances that several checks share."""

import operator
import warnings
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cache
from itertools import product
from typing import NamedTuple

from chorebench.bench.instances.families import generate
from chorebench.bench.instances.random_families import RANDOM_FAMILIES
from chorebench.models.instance import Instance
from chorebench.solvers.contract.task import Status
from chorebench.solvers.front.solve import solve
from chorebench.solvers.front.unconstrained import unconstrained_cost

AGENTS = range(2, 7)
TWO_AGENTS = range(2, 3)
SOLVE_LIMIT = 300  # seconds
LARGE = [10**power for power in (1, 2, 3, 4, 6, 9, 15, 30)]
_RELATIONS = {"<=": operator.le, ">=": operator.ge, "=": operator.eq}


class Evidence(NamedTuple):
    """One case. It supports the claim if ``value relation bound`` and nothing else is at fault."""

    instance: Instance
    value: Fraction | int
    relation: str
    bound: Fraction | int
    fault: str = ""

    @property
    def supports(self) -> bool:
        return not self.fault and _RELATIONS[self.relation](self.value, self.bound)


def yes_or_no(instance: Instance, holds: bool, fault: str = "") -> Evidence:
    """The evidence for a claim that has no number: its value is 1 where the claim holds."""
    return Evidence(instance, int(holds), "=", 1, fault)


class Check(NamedTuple):
    """One testable part of a claim.

    Attributes:
        claim: It names the theorem, or the paper.
        scope: It says which part of that is tested.
        statement: This must hold in each case.
        cases: It yields the evidence.
        known_error: The statement is wrong as printed, so a counterexample is expected.
    """

    claim: str
    scope: str
    statement: str
    cases: Callable[[], Iterable[Evidence]]
    known_error: bool = False


class Unproven(Exception):
    """No verdict may rest on an optimum that was not proven."""


@cache
def optimum(instance: Instance, fairness: str) -> Fraction:
    result = solve(instance, fairness, "search", time_limit=SOLVE_LIMIT)
    if result.interrupted:
        raise KeyboardInterrupt
    if result.status is not Status.PROVEN or result.loss is None:
        raise Unproven(f"the {fairness} optimum of {instance.name} ended as {result.status}")
    return abs(result.loss)


def cost_of_fairness(instance: Instance, fairness: str) -> Fraction:
    return optimum(instance, fairness) - unconstrained_cost(instance)


@cache
def random_instances(agents: range = AGENTS, most_items: int = 11) -> list[Instance]:
    """Every random family at several sizes; no row is all zero, as the paper assumes."""
    sizes = (3, 5, 8, most_items)
    seeds = range(2) if len(agents) > 1 else range(6)
    choices = product(RANDOM_FAMILIES, agents, sizes, seeds)
    with warnings.catch_warnings(action="ignore"):
        return [generate(family, n, m, seed) for family, n, m, seed in choices]
