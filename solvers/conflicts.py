"""Why no allowed allocation is fair: a smallest set of rules that cannot all hold.

Rules are left out one at a time while the rest still rule everything out. Each allocation found on
the way breaks some rules, and any conflict must have one of those. So a smallest set that meets all
such breaches is tried next, until one is a conflict itself (Reiter's hitting sets).
"""

from collections import defaultdict
from collections.abc import Iterable
from itertools import chain
from typing import NamedTuple

from chorebench.models.criteria import CRITERIA, Criterion
from chorebench.models.quotas import Quota
from chorebench.models.rule_words import in_words
from chorebench.models.rules import RULES
from chorebench.models.transport import obstacle
from chorebench.solvers.clock import Clock, OutOfTime
from chorebench.solvers.task import Status, Task

MAX_SECONDS, MAX_SHOWN = 5, 12


class Entry(NamedTuple):
    """One thing that a user has said: a quota of one agent, or the same of all."""

    words: str
    quotas: tuple[Quota, ...]


class Conflicts:
    def __init__(self, task: Task) -> None:
        self.instance, self.clock = task.instance, Clock(min(task.clock.remaining(), MAX_SECONDS))
        instance, alike = task.instance, defaultdict(list)
        for name, value in instance.rules.items():
            for quota in RULES[name].quotas(value, instance.names):
                if quota.least > 0 or quota.most < len(quota.items):
                    alike[name, tuple(quota.items), quota.least, quota.most].append(quota)
        self.entries = []
        for (name, *_), quotas in alike.items():
            if name == "groups":
                self.entries.append(
                    Entry(in_words(quotas[0], instance.names, "everyone"), tuple(quotas))
                )
            else:
                self.entries += [Entry(in_words(each, instance.names), (each,)) for each in quotas]
        self.breaches: list[frozenset[int]] = []

    def is_conflict(self, chosen: Iterable[int], criterion: Criterion) -> bool:
        """Raises `OutOfTime`."""
        from chorebench.solvers.stages import undercut

        self.clock.check()
        instance = self.instance.with_only(
            chain.from_iterable(self.entries[k].quotas for k in chosen)
        )
        if obstacle(instance):
            return True
        answer = undercut(Task(instance, criterion, self.clock), None)
        if (owner := answer.owner) is None:
            if answer.status is not Status.INFEASIBLE:
                raise OutOfTime
            return True
        held = {(owner[k], o) for o, copies in enumerate(instance.quotas.copies_of) for k in copies}
        self.breaches.append(
            frozenset(
                k
                for k, entry in enumerate(self.entries)
                for agent, items, least, most in entry.quotas
                if not least <= sum((agent, item) in held for item in items) <= most
            )
        )
        return False

    def smallest(self, criterion: Criterion) -> tuple[list[int], bool]:
        """A conflict, and whether it was shown to be a smallest one."""
        kept, self.breaches = list(range(len(self.entries))), []
        try:
            size = len(kept)
            while size:  # whole blocks first, as most rules have no part in it
                for block in [kept[k : k + size] for k in range(0, len(kept), size)]:
                    if self.is_conflict(rest := [k for k in kept if k not in block], criterion):
                        kept = rest
                size //= 2
            for size in range(len(kept)):
                while (chosen := self._hitting(frozenset(), size)) is not None:
                    if self.is_conflict(chosen, criterion):
                        return sorted(chosen), True
        except OutOfTime:
            return kept, False
        return kept, True

    def _hitting(self, chosen: frozenset[int], more: int) -> frozenset[int] | None:
        """These and so many more rules, with one of every breach."""
        self.clock.check()
        if not (missed := [breach for breach in self.breaches if not breach & chosen]):
            return chosen
        fewest = min(missed, key=len)
        tries = (self._hitting(chosen | {k}, more - 1) for k in sorted(fewest))
        return next(filter(None, tries), None) if more else None

    def in_words(self, criterion: Criterion) -> str:
        chosen, is_smallest = self.smallest(criterion)
        words = [self.entries[k].words for k in chosen[:MAX_SHOWN]]
        words += [f"and {len(chosen) - MAX_SHOWN} more"] * (len(chosen) > MAX_SHOWN)
        return "; ".join(words) + " (time ran out before a smaller set was found)" * (
            not is_smallest
        )


def why_infeasible(task: Task) -> str:
    """For a problem that is known to be so."""
    conflicts, criterion, anything = Conflicts(task), task.criterion, CRITERIA["none"]
    try:
        allows = criterion is not anything and not conflicts.is_conflict(
            range(len(conflicts.entries)), anything
        )
    except OutOfTime:
        return obstacle(task.instance) or f"no allowed allocation is {criterion.name}"
    if not allows:
        return (
            f"the rules allow no allocation; these cannot all hold: {conflicts.in_words(anything)}"
        )
    why = f"the rules allow allocations, but none is {criterion.name}"
    if not criterion.is_linear or not conflicts.entries:
        return why
    words = conflicts.in_words(criterion)
    return f"{why}; these stand in the way: {words}" if words else f"{why}, even without them"
