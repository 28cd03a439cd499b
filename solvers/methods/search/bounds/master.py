"""The master LP over listed bundles, on a dense inverse. It only proposes prices.

It has a row for each item and then for each agent, and each must be covered once. The first
columns are *slacks*, two for each row, whose costs confine its price to a box.
"""

from typing import Any, NamedTuple

import numpy as np

from chorebench.solvers.methods.kernels.compiling import allocator, kernel, record
from chorebench.solvers.methods.kernels.problem import Array

COLUMN = record(
    start=np.int32,  # its rows stand from here to `end`, the agent's last
    end=np.int32,
    sign=float,
    cost=float,
    load=float,
    rest=float,
    reduced=float,
    slope=float,  # its entry in the pivot row
    usable=np.bool_,
)
TALLY = record(columns=np.int64, usable=np.int64, work=np.int64)
MAX_ROWS = 400  # past this, the inverse leaves the cache
COLUMNS_PER_ROW = 400  # room for those of a whole path
PIVOT_TOLERANCE = 1e-6  # the inverse is never computed afresh, so small pivots must stay out
ZERO = 1e-8  # of a share
GAINFUL = 1e-10  # a reduced cost below minus this


class Master(NamedTuple):
    columns: Array
    rows: Array
    usable: Array  # the columns that fit the node
    tally: Array  # one record
    basic: Array
    inverse: Array  # [row, place in the basis]
    shares: Array  # of the basic columns
    prices: Array
    direction: Array
    norms: Array
    pivot_row: Array
    basic_costs: Array


@allocator
def new_master(size: int, bundle: int) -> Master:
    """With so many rows, for bundles of about so many items."""
    columns = COLUMNS_PER_ROW * size
    return Master(
        np.empty(columns, COLUMN),
        np.empty(columns * (bundle + 4), np.uint16),
        np.empty(columns, np.int64),
        np.zeros(1, TALLY),
        np.empty(size, np.int64),
        np.empty((size, size)),
        np.empty(size),
        np.empty(size),
        np.empty(size),
        np.empty(size),
        np.empty(size),
        np.empty(size),
    )


@kernel
def reset_master(master: Master, half_width: float) -> None:
    """To the slacks alone, with boxes around the present prices."""
    size = len(master.basic)
    for row in range(size):
        for side in range(2):
            k = 2 * row + side
            slack, master.rows[k] = master.columns[k], row
            slack.start, slack.end, slack.sign, slack.usable = k, k + 1, 1 - 2 * side, True
            slack.cost, master.usable[k] = slack.sign * master.prices[row] + half_width, k
        master.basic[row], master.shares[row] = 2 * row, 1.0
        for place in range(size):
            master.inverse[row, place] = place == row
    master.tally[0].columns = master.tally[0].usable = 2 * size


@kernel
def update_prices(master: Master) -> None:
    size, costs = len(master.basic), master.basic_costs
    for place in range(size):
        costs[place] = master.columns[master.basic[place]].cost
    for row in range(size):
        line, even, odd = master.inverse[row], 0.0, 0.0
        for half in range(size // 2):
            even += line[2 * half] * costs[2 * half]
            odd += line[2 * half + 1] * costs[2 * half + 1]
        master.prices[row] = even + odd + size % 2 * line[size - 1] * costs[size - 1]
    master.tally[0].work += size * size


@kernel
def objective(master: Master) -> tuple[float, bool]:
    """Also whether no slack is in use."""
    value, slack = 0.0, 0.0
    for place in range(len(master.basic)):
        value += master.shares[place] * master.columns[master.basic[place]].cost
        slack += master.shares[place] * (master.basic[place] < 2 * len(master.basic))
    return value, slack < 100 * ZERO


@kernel
def widen_boxes(master: Master, by: float) -> None:
    """Those whose slack is in use."""
    for place in range(len(master.basic)):
        if master.basic[place] < 2 * len(master.basic) and master.shares[place] > ZERO:
            master.columns[master.basic[place]].cost += by
    update_prices(master)


@kernel
def total(master: Master, column: Any, by_row: Array) -> float:
    value = 0.0
    for k in range(np.uint32(column.start), np.uint32(column.end)):
        value += by_row[master.rows[k]]
    return column.sign * value


@kernel
def _find_direction(master: Master, column: Any) -> None:
    direction = master.direction
    for place in range(len(direction)):
        direction[place] = 0.0
    for k in range(column.start, column.end):
        line, sign = master.inverse[master.rows[k]], column.sign
        for place in range(len(direction)):
            direction[place] += sign * line[place]


@kernel
def _pivot(master: Master, entering: int, leaving: int) -> None:
    direction, size, column = master.direction, len(master.basic), master.columns[entering]
    pivot = direction[leaving]
    step, rise, touched = master.shares[leaving] / pivot, column.reduced, 0
    for place in range(size):
        master.shares[place] -= step * direction[place]
    master.shares[leaving], master.basic[leaving] = step, entering
    for row in range(size):
        line = master.inverse[row]
        factor = line[leaving] / pivot
        if abs(factor) > 1e-12:
            touched += 1
            master.prices[row] += rise * factor
            for place in range(size):
                line[place] -= factor * direction[place]
        line[leaving] = factor
    tally, last = master.tally[0], master.columns[master.tally[0].columns - 1]
    tally.work += 10 * size + touched * size // 4 + tally.usable * (3 + last.end // tally.columns)


@kernel
def primal_simplex(master: Master, most: int) -> None:
    for _ in range(most):
        entering, steepest = -1, -GAINFUL
        for k in master.usable[: master.tally[0].usable]:
            column = master.columns[k]
            column.reduced = column.cost - total(master, column, master.prices)
            if column.reduced < steepest:
                entering, steepest = k, column.reduced
        if entering < 0:
            return
        _find_direction(master, master.columns[entering])
        leaving, step = -1, np.inf
        for place in range(len(master.basic)):
            fall = master.direction[place]
            if not master.columns[master.basic[place]].usable:  # it must stay at zero
                fall = abs(fall)
            # The allowance makes the largest pivot win among ties.
            if fall > PIVOT_TOLERANCE and max(master.shares[place], 0.0) + ZERO < step * fall:
                leaving, step = place, (max(master.shares[place], 0.0) + ZERO) / fall
        if leaving < 0:
            return
        _pivot(master, entering, leaving)


@kernel
def dual_simplex(master: Master, most: int) -> bool:
    """Drive out negative shares and columns that no longer fit. False if that fails."""
    line = master.pivot_row
    for k in master.usable[: master.tally[0].usable]:
        column = master.columns[k]
        column.reduced = max(column.cost - total(master, column, master.prices), 0.0)
    for _ in range(most):
        leaving = _most_infeasible(master)
        if leaving < 0:
            return True
        sign = 1.0 if master.shares[leaving] > 0 else -1.0
        for row in range(len(line)):
            line[row] = sign * master.inverse[row, leaving]
        entering, step = -1, np.inf
        for k in master.usable[: master.tally[0].usable]:
            column = master.columns[k]
            column.slope = total(master, column, line)
            if column.slope > PIVOT_TOLERANCE and column.reduced + GAINFUL < step * column.slope:
                entering, step = k, (column.reduced + GAINFUL) / column.slope
        if entering < 0:
            return False
        _find_direction(master, master.columns[entering])
        _pivot(master, entering, leaving)
        step = master.columns[entering].reduced / master.columns[entering].slope
        for k in master.usable[: master.tally[0].usable]:
            column = master.columns[k]
            column.reduced = max(column.reduced - step * column.slope, 0.0)
    return False


@kernel
def _most_infeasible(master: Master) -> int:
    """By the steepest edge."""
    norms, size = master.norms, len(master.basic)
    for place in range(size):
        norms[place] = 1e-30
    for row in range(size):
        line = master.inverse[row]
        for place in range(size):
            norms[place] += line[place] * line[place]
    master.tally[0].work += size * size // 4
    leaving, steepest = -1, 0.0
    for place in range(size):
        share = master.shares[place]
        wrong = share < -10 * ZERO or (
            share > 10 * ZERO and not master.columns[master.basic[place]].usable
        )
        if wrong and share * share > steepest * norms[place]:
            leaving, steepest = place, share * share / norms[place]
    return leaving
