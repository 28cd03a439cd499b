"""Make a cost table smaller while it keeps a property."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import chain

from chorebench.bench.instances.random_families import Rows

_SCALES: tuple[int, ...] = (
    *range(1, 13),
    15,
    20,
    30,
    40,
    60,
    100,
    150,
    200,
    300,
    500,
    1000,
    2000,
    5000,
    20_000,
)
_SCALES += 10**6, 10**10, 10**17, 10**20  # for faults that need a near tie


def simplified(rows: Rows, keeps: Callable[[Rows], bool], may_drop: bool) -> Rows:
    """Each accepted step lowers the sum of the costs or drops a row or a column, so this ends."""
    while True:
        steps = chain(_dropped(rows) if may_drop else (), _rescaled(rows), _lowered(rows))
        smaller = (t for t in steps if _size(t) < _size(rows) and all(map(any, t)))
        if (found := next(filter(keeps, smaller), None)) is None:
            return rows
        rows = found


def _size(rows: Rows) -> tuple[int, int]:
    return len(rows) * len(rows[0]), sum(map(sum, rows))


def _dropped(rows: Rows) -> Iterator[Rows]:
    for agent in range(len(rows) if len(rows) > 1 else 0):
        yield rows[:agent] + rows[agent + 1 :]
    for item in range(len(rows[0])):
        yield [row[:item] + row[item + 1 :] for row in rows]


def _rescaled(rows: Rows) -> Iterator[Rows]:
    """All rows to one total, or one row to a largest cost; the smallest scale first."""
    for scale in _SCALES:
        for rounding in (_nearest, _order_keeping):
            yield [rounding(row, Fraction(scale, sum(row))) for row in rows]
            for agent, row in enumerate(rows):
                yield [*rows[:agent], rounding(row, Fraction(scale, max(row))), *rows[agent + 1 :]]
        yield [_to_total(row, scale) for row in rows]


def _nearest(row: list[int], factor: Fraction) -> list[int]:
    return [round(cost * factor) for cost in row]


def _order_keeping(row: list[int], factor: Fraction) -> list[int]:
    """Unequal costs stay unequal, and positive ones positive."""
    rounded, last = {0: 0}, 0
    for cost in sorted(set(row) - {0}):
        last = rounded[cost] = max(round(cost * factor), last + 1)
    return [rounded[cost] for cost in row]


def _to_total(row: list[int], total: int) -> list[int]:
    rounded = _order_keeping(row, Fraction(total, sum(row)))
    rounded[row.index(max(row))] = max(0, max(rounded) + total - sum(rounded))
    return rounded


def _lowered(rows: Rows) -> Iterator[Rows]:
    for agent, row in enumerate(rows):
        for item, cost in enumerate(row):
            near = [other + 1 for other in row if other + 1 < cost]
            for lower in sorted({0, 1, cost // 2, cost - cost // 16, *near, *row}):
                changed = [*row[:item], lower, *row[item + 1 :]]
                yield [*rows[:agent], changed, *rows[agent + 1 :]]
