"""Cuts that exclude an allocation which is fair only within a solver's tolerance."""

from typing import NamedTuple

from chorebench.models.allocation import Owner, bundles_of
from chorebench.models.criteria import Yardstick
from chorebench.models.instance import Instance
from chorebench.models.violations import Violation


class Cut(NamedTuple):
    """A fair allocation drops one of the ``held`` (agent, item) pairs or has a ``lacked`` one."""

    held: list[tuple[int, int]]
    lacked: list[tuple[int, int]]


def cut_off(instance: Instance, owner: Owner, violation: Violation) -> Cut:
    """Shrink the sufferer's bundle, and grow the other's, as far as the violation survives.

    The cut is valid because an agent's rest never falls when she gets another item.
    """
    agent, other, criterion = violation.agent, violation.other, violation.criterion
    assert criterion is not None, "rules are rows of whole numbers, which no tolerance breaks"
    bundles, row, total = (
        bundles_of(instance, owner),
        instance.weights[agent],
        instance.totals[agent],
    )
    core = set(bundles[agent])
    for item in sorted(core, key=row.__getitem__):
        if criterion.rest(row[o] for o in core - {item}) > violation.yardstick * total:
            core.remove(item)
    held = [(agent, item) for item in sorted(core)]
    if other is None:
        return Cut(held, [])
    viewer = agent if criterion.yardstick is Yardstick.ENVY else other
    seen = instance.weights[viewer]
    room = criterion.rest(row[o] for o in core) * instance.totals[viewer] * instance.shares[other]
    total *= instance.shares[agent]
    room -= sum(seen[o] for o in bundles[other]) * total
    lacked = []
    for item in sorted(set(range(instance.m)) - core - set(bundles[other]), key=seen.__getitem__):
        if seen[item] * total < room:
            room -= seen[item] * total
        else:
            lacked.append((other, item))
    return Cut(held, lacked)
