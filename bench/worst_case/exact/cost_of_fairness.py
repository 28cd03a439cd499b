"""The supremum of the cost of fairness.

Ask for costs under which every listed allocation is unfair or past the record. Either they beat the
record, or their cheapest fair allocations join the list. "No such costs" proves it.
"""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from itertools import pairwise

from chorebench.bench.worst_case.exact.forms import Form, Point, Sign, Size, combined
from chorebench.bench.worst_case.exact.record import Fault, Record
from chorebench.bench.worst_case.exact.smt import Solver, all_of, any_of, some_way, text_of
from chorebench.solvers.clock import Clock

AMPLE = Fraction(1, 2)  # an allocation so far past the gap is not tested, which takes long
LISTED_AT_ONCE = 3  # more would slow each question by more than they save questions


def search_instances(size: Size, record: Record, clock: Clock) -> None:
    shapes = [_Shape(size, counts, clock) for counts in _partitions(size.m, size.n, size.m)]
    for shape in shapes:
        shape.exhaust(record, strictly=True)
    record.is_supremum = True
    for shape in shapes:
        shape.exhaust(record, strictly=False)


def _partitions(total: int, parts: int, most: int) -> Iterator[tuple[int, ...]]:
    if total == 0:
        yield (0,) * parts
    for first in range(min(total, most) if parts else 0, 0, -1):
        yield from ((first, *rest) for rest in _partitions(total - first, parts - 1, first))


class _Shape:
    """The instances whose cheapest allocation has these counts, up to symmetry."""

    def __init__(self, size: Size, counts: tuple[int, ...], clock: Clock) -> None:
        self.size, self.clock, self.solver = size, clock, Solver(size, clock)
        owner = [agent for agent, count in enumerate(counts) for _ in range(count)]
        self.cheapest = size.loss(owner)

        def at_most(i: int, item: int, j: int, other: int) -> Sign:
            return Sign(combined((1, size.cost(j, [other])), (-1, size.cost(i, [item]))), False)

        self.is_cheapest = [
            at_most(i, o, j, o) if size.sign > 0 else at_most(j, o, i, o)
            for o, i in enumerate(owner)
            for j in range(size.n)
            if j != i
        ]
        order = [at_most(i, o, i, o + 1) for o, (i, j) in enumerate(pairwise(owner)) if i == j]
        firsts = [owner.index(i) if count else 0 for i, count in enumerate(counts)]
        order += [
            at_most(i, firsts[i], i + 1, firsts[i + 1])
            for i, (count, following) in enumerate(pairwise(counts))
            if count == following
        ]
        self.solver.require(all_of(map(text_of, self.is_cheapest + order)))

    def _extra(self, owner: tuple[int, ...]) -> Form:
        return combined((1, self.size.loss(owner)), (-1, self.cheapest))

    def _caps(self, owner: tuple[int, ...]) -> Sign:
        return Sign(combined((1, self._extra(owner)), (-1, self.size.gap)), False)

    def exhaust(self, record: Record, strictly: bool) -> None:
        size = self.size
        while (strictly or not record.attained) and (
            point := self.solver.find([record.sought(strictly)])
        ):
            record.count_case()
            if not (fair := self._cheapest_fair(point)):
                raise Fault(point)
            gap = point.value(self._extra(fair[0]))
            if gap > record.value or (gap == record.value and not strictly):
                record.note(point, gap, partial(self._around, point, gap))
            for owner in fair:
                self.solver.require(
                    any_of((some_way(size.unfair(owner)), text_of(self._caps(owner))))
                )

    def _cheapest_fair(self, point: Point) -> list[tuple[int, ...]]:
        m, found = self.size.m, []
        for owner in sorted(
            self.size.owners,
            key=lambda each: (
                self.size.sign * sum(point.whole[i * m + o] for o, i in enumerate(each))
            ),
        ):
            if self.size.is_fair(owner, point):
                found.append(owner)
                if len(found) == LISTED_AT_ONCE:
                    break
        return found

    def _around(self, point: Point, gap: Fraction) -> list[Sign]:
        """For each allocation, what most clearly keeps it from undercutting the gap here."""
        signs = list(self.is_cheapest)
        for owner in self.size.owners:
            self.clock.check()
            if (spare := point.value(self._extra(owner)) - gap) >= AMPLE:
                signs.append(self._caps(owner))
                continue
            ways = [
                (min(point.value(sign.form) for sign in way), way)
                for way in self.size.unfair(owner)
            ]
            excess, way = max(ways, default=(Fraction(0), []), key=lambda each: each[0])
            is_unfair = excess > max(spare, Fraction(0))
            signs += way if is_unfair else [self._caps(owner)]
        return signs
