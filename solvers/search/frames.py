"""The stack of open branches, with what is needed to resume each."""

from typing import NamedTuple

import numpy as np

from chorebench.solvers.kernels.compiling import allocator, kernel
from chorebench.solvers.kernels.problem import Array
from chorebench.solvers.search.bounds.rows import ENTRY, ROW
from chorebench.solvers.search.bounds.simplex import SIZE, Basis
from chorebench.solvers.search.branching import BRANCH
from chorebench.solvers.search.node import LEVEL, undo

MAX_BYTES = 1 << 29


class Frames(NamedTuple):
    branch: Array
    numbers: Array  # the limits, the prices and last the node's bound
    integers: Array  # the keys, the size of the basis and the length of the trail
    extras: Array
    rows: Array


@allocator
def new_frames(n: int, m: int, capacity: int) -> Frames:
    width = 2 * (LEVEL * n + 1) + m + 1
    depth = min(2 * m + 40 * n + 100, MAX_BYTES // (16 * width + 100 * capacity))
    return Frames(
        np.empty(depth, BRANCH),
        np.empty((depth, width)),
        np.empty((depth, m + 2), np.int64),
        np.empty((depth, capacity), ENTRY),
        np.empty((depth, capacity), ROW),
    )


@kernel
def save(
    frames: Frames, depth: int, trail: Array, limit: Array, basis: Basis, prices: Array
) -> None:
    numbers, integers, m = frames.numbers[depth], frames.integers[depth], len(prices)
    for item in range(m):
        numbers[item], integers[item] = prices[item], basis.key[item]
    for k in range(limit.shape[1]):
        numbers[m + 2 * k], numbers[m + 2 * k + 1] = limit[0, k], limit[1, k]
    integers[m], integers[m + 1] = basis.counts[SIZE], trail[0]
    for k in range(integers[m]):
        frames.extras[depth, k], frames.rows[depth, k] = basis.extras[k], basis.rows[k]


@kernel
def restore(
    frames: Frames,
    depth: int,
    allowed: Array,
    trail: Array,
    limit: Array,
    basis: Basis,
    prices: Array,
) -> None:
    numbers, integers, m = frames.numbers[depth], frames.integers[depth], len(prices)
    for item in range(m):
        prices[item], basis.key[item] = numbers[item], integers[item]
    for k in range(limit.shape[1]):
        limit[0, k], limit[1, k] = numbers[m + 2 * k], numbers[m + 2 * k + 1]
    basis.counts[SIZE] = integers[m]
    undo(allowed, trail, integers[m + 1])
    for k in range(integers[m]):
        basis.extras[k], basis.rows[k] = frames.extras[depth, k], frames.rows[depth, k]
