"""Variations of a table of whole costs that may be simpler than it is."""

from collections.abc import Iterator
from fractions import Fraction

from chorebench.bench.instances.random_families import Rows

_ROUND_SCALES = (15, 20, 30, 40, 60, 100, 150, 200, 300, 500, 1000, 2000, 5000, 20_000)
_HUGE_SCALES = (10**6, 10**10, 10**17, 10**20)  # Some faults need a near tie.
_SCALES = (*range(1, 13), *_ROUND_SCALES, *_HUGE_SCALES)


def variations(rows: Rows, may_drop: bool) -> Iterator[Rows]:
    """The boldest come first. With ``may_drop``, some lack an agent or an item."""
    if may_drop:
        yield from _dropped(rows)
    yield from _rescaled(rows)
    yield from _lowered(rows)


def is_smaller(rows: Rows, than: Rows) -> bool:
    """Whether it has fewer costs or a lower sum, and no row of zeros. So all shrinking ends."""
    return _extent(rows) < _extent(than) and all(any(row) for row in rows)


def _extent(rows: Rows) -> tuple[int, int]:
    return len(rows) * len(rows[0]), sum(map(sum, rows))


def _with_row(rows: Rows, agent: int, row: list[int]) -> Rows:
    return [*rows[:agent], row, *rows[agent + 1 :]]


def _dropped(rows: Rows) -> Iterator[Rows]:
    if len(rows) > 1:
        for agent in range(len(rows)):
            yield rows[:agent] + rows[agent + 1 :]
    for item in range(len(rows[0])):
        yield [row[:item] + row[item + 1 :] for row in rows]


def _rescaled(rows: Rows) -> Iterator[Rows]:
    """All rows go to one total, or one row to a largest cost. The smallest scale comes first."""
    for scale in _SCALES:
        for rounding in (_nearest, _order_keeping):
            yield [rounding(row, Fraction(scale, sum(row))) for row in rows]
            for agent, row in enumerate(rows):
                yield _with_row(rows, agent, rounding(row, Fraction(scale, max(row))))
        yield [_to_total(row, scale) for row in rows]


def _nearest(row: list[int], factor: Fraction) -> list[int]:
    return [round(cost * factor) for cost in row]


def _order_keeping(row: list[int], factor: Fraction) -> list[int]:
    """Round so that unequal costs stay unequal, and positive ones positive."""
    rounded = {0: 0}
    previous = 0
    for cost in sorted(set(row) - {0}):
        rounded[cost] = max(round(cost * factor), previous + 1)
        previous = rounded[cost]
    return [rounded[cost] for cost in row]


def _to_total(row: list[int], total: int) -> list[int]:
    """Round so that the sum is the total. The largest cost makes up the difference."""
    rounded = _order_keeping(row, Fraction(total, sum(row)))
    largest = row.index(max(row))
    rounded[largest] = max(0, rounded[largest] + total - sum(rounded))
    return rounded


def _lowered(rows: Rows) -> Iterator[Rows]:
    """One cost changes: it shrinks by a share, or moves to another of its row or just above."""
    for agent, row in enumerate(rows):
        for item, cost in enumerate(row):
            just_above = [other + 1 for other in row if other + 1 < cost]
            for lower in sorted({0, 1, cost // 2, cost - cost // 16, *just_above, *row}):
                changed = [*row[:item], lower, *row[item + 1 :]]
                yield _with_row(rows, agent, changed)
