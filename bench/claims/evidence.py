"""What a check of a claim is made of, and the instances that several checks share."""

import operator
import warnings
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from chorebench.bench.instances.families import generate
from chorebench.bench.instances.random_families import RANDOM_FAMILIES
from chorebench.models.instance import Instance
from chorebench.solvers.contract.task import Status
from chorebench.solvers.front.solve import solve
from chorebench.solvers.front.unconstrained import unconstrained_cost

AGENTS = range(2, 7)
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


class Check(NamedTuple):
    claim: str
    scope: str
    statement: str
    cases: Callable[[], Iterable[Evidence]]
    known_error: bool = False


class Unproven(Exception):
    """No verdict may rest on an optimum that was not proven."""


@cache
def optimum(instance: Instance, fairness: str) -> Fraction:
    result = solve(instance, fairness, "search", time_limit=300)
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
    with warnings.catch_warnings(action="ignore"):
        return [
            generate(family, n, m, seed)
            for family in RANDOM_FAMILIES
            for n in agents
            for m in (3, 5, 8, most_items)
            for seed in range(2 if len(agents) > 1 else 6)
        ]
