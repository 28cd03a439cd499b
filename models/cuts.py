"""Cuts that exclude an allocation which is fair only within a solver's tolerance."""

from fractions import Fraction
from typing import NamedTuple

from chorebench.models.allocation import Owner
from chorebench.models.problem import Problem
from chorebench.models.violations import Violation


class Cut(NamedTuple):
    """A fair allocation drops one of the ``held`` pairs, or has a ``lacked`` one.

    A pair is an agent and an item of the table, whichever copy of it she holds.
    """

    held: list[tuple[int, int]]
    lacked: list[tuple[int, int]]


def cut_off(problem: Problem, owner: Owner, violation: Violation) -> Cut:
    """Shrink the bundle whose rest is too large, and grow the other, while the violation lasts.

    The cut is valid because no rest or load falls when its bundle gets another item.
    """
    assert violation.inequality and violation.criterion, "no tolerance breaks a whole quota"
    rest, load, ratio, constant = violation.inequality
    supply = problem.quotas.supply
    all_items = set(range(len(supply)))
    core = _bundle(problem, owner, rest.holder)
    if rest.outside:
        return Cut([], [(rest.holder, item) for item in sorted(all_items - core)])

    weights = _scaled_weights(problem, rest.viewer)
    removal = violation.criterion.removal
    limit = Fraction(constant * problem.factors[rest.viewer])
    if load:
        other_bundle = _bundle(problem, owner, load.holder)
        other_weights = _scaled_weights(problem, load.viewer)
        limit += ratio * sum(other_weights[item] for item in other_bundle)
    for item in sorted(core, key=weights.__getitem__):
        if removal.rest([weights[kept] for kept in core - {item}]) > limit:
            core.remove(item)
    held = [(rest.holder, item) for item in sorted(core)]
    if not load:
        return Cut(held, [])

    excess = removal.rest([weights[item] for item in core]) - limit
    out_of_reach = {item for item in core if supply[item] == 1}
    lacked = []
    for item in sorted(all_items - other_bundle - out_of_reach, key=other_weights.__getitem__):
        if ratio * other_weights[item] < excess:
            excess -= ratio * other_weights[item]
        else:
            lacked.append((load.holder, item))
    return Cut(held, lacked)


def _bundle(problem: Problem, owner: Owner, agent: int) -> set[int]:
    copies_of = problem.quotas.copies_of
    return {item for item, own in enumerate(copies_of) if agent in owner[own.start : own.stop]}


def _scaled_weights(problem: Problem, agent: int) -> list[int]:
    return [weight * problem.factors[agent] for weight in problem.instance.item_weights[agent]]
