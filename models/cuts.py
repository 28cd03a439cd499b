"""Cuts that exclude an allocation which is fair only within a solver's tolerance."""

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
    (viewer, holder, outside), load, ratio, cap = violation.inequality
    copies, removal = problem.quotas.copies_of, violation.criterion.removal

    def bundle(agent: int) -> set[int]:
        return {item for item, own in enumerate(copies) if agent in owner[own.start : own.stop]}

    def scaled(agent: int) -> list[int]:
        return [problem.weights[agent][own[0]] * problem.factors[agent] for own in copies]

    core, row, everything = bundle(holder), scaled(viewer), set(range(len(copies)))
    if outside:
        return Cut([], [(holder, item) for item in sorted(everything - core)])
    theirs, seen = (bundle(load.holder), scaled(load.viewer)) if load else (set(), [])
    most = cap * problem.factors[viewer] + ratio * sum(seen[item] for item in theirs)
    for item in sorted(core, key=row.__getitem__):
        if removal([row[o] for o in core - {item}]) > most:
            core.remove(item)
    held, lacked = [(holder, item) for item in sorted(core)], []
    if load:
        room, taken = (
            removal([row[o] for o in core]) - most,
            {o for o in core if len(copies[o]) == 1},
        )
        for item in sorted(everything - theirs - taken, key=seen.__getitem__):
            if ratio * seen[item] < room:
                room -= ratio * seen[item]
            else:
                lacked.append((load.holder, item))
    return Cut(held, lacked)
