"""The largest gap so far, as the exact supremum over some polyhedron of instances."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from math import gcd, lcm

from chorebench.bench.worst_case.exact.forms import Point, Sign, Size, combined
from chorebench.bench.worst_case.exact.smt import Solver
from chorebench.solvers.clock import Clock

SIGNS_AT_ONCE = 40
NEAR = Fraction(1, 10**6)
Table = list[list[int]] | list[list[Fraction]]
Watch = Callable[[int, Fraction], None]  # is told the cases that are settled, and the record


class Fault(Exception):
    """A counterexample; its argument is the point."""


class Record:
    """``inside`` lies in the polyhedron, and ``corner`` in its closure, where the gap is ``value``.

    So all that lies strictly between them is in it too, and the gap comes as near as one likes.
    """

    def __init__(self, size: Size, clock: Clock, watch: Watch) -> None:
        self.size, self._watch, self._solver = size, watch, Solver(size, clock)
        self.value, self.attained, self.cases = Fraction(0), False, 0
        self.inside = self.corner = Point.of([Fraction(1, size.m)] * (size.n * size.m + 1))
        self.is_supremum = False

    def count_case(self) -> None:
        self.cases += 1
        self._watch(self.cases, self.value)

    def sought(self, strictly: bool) -> Sign:
        """That the gap passes the record, or meets it."""
        return Sign(combined((1, self.size.gap), (-self.value, self.size.one)), strictly)

    def note(self, point: Point, gap: Fraction, polyhedron: Callable[[], list[Sign]]) -> None:
        """A point that meets the record. The polyhedron holds it, and caps the gap."""
        if gap > self.value:
            self.value, self.inside, self.corner, self.attained = gap, point, point, True
            corner = self._farthest(
                point, [Sign(s.form, False) for s in dict.fromkeys(polyhedron())]
            )
            if (value := corner.value(self.size.gap)) > gap:
                self.value, self.corner, self.attained = value, corner, False
        else:
            self.inside, self.corner, self.attained = point, point, True

    def _farthest(self, start: Point, signs: list[Sign]) -> Point:
        """Where the gap is largest. z3 gets only the signs that matter; its answer is tested."""
        given = [Sign(combined((self.size.n, self.size.one), (-1, self.size.gap)), False)]
        corner, broken = start, signs
        while broken:
            given += sorted(broken, key=partial(_value_at, corner))[:SIGNS_AT_ONCE]
            found = self._solver.farthest(given)
            assert found is not None, "the start meets all the signs"
            corner, broken = found, [sign for sign in signs if not sign.holds(found)]
        return corner

    def between(self, share: Fraction) -> Point:
        """So far from the corner towards the inside."""
        inside, corner = (
            [Fraction(v, p.whole[-1]) for v in p.whole[:-1]] for p in (self.inside, self.corner)
        )
        return Point.of([far + share * (near - far) for near, far in zip(inside, corner)])

    def witnesses(self) -> Iterator[Table]:
        """Tables of growing integers, some of which are within NEAR of the record; the last is."""
        m, n = self.size.m, self.size.n
        exact = self.between(NEAR / (n + 1)).rows(m)
        yield whole_rows(self.corner, m)
        for digits in range(6, 16):
            for share in (NEAR, NEAR / (n + 1)):
                scale = self.corner.whole[-1] * 10**digits
                rows = [
                    [round(cost * scale) for cost in row] for row in self.between(share).rows(m)
                ]
                for row in rows:
                    row[row.index(max(row))] += scale - sum(row)
                yield list(map(_reduced, rows))
        yield whole_rows(self.between(NEAR / (n + 1)), m)
        yield exact


def _value_at(point: Point, sign: Sign) -> Fraction:
    return point.value(sign.form)


def _reduced(row: list[int]) -> list[int]:
    return [cost // gcd(*row) for cost in row]


def whole_rows(point: Point, m: int) -> list[list[int]]:
    return [
        [int(c * lcm(*(each.denominator for each in row))) for c in row] for row in point.rows(m)
    ]
