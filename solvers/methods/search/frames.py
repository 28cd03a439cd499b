"""For each node on the path from the root, what is needed to return to it."""

from typing import NamedTuple

import numpy as np

from chorebench.solvers.methods.kernels.compiling import allocator, kernel, record
from chorebench.solvers.methods.kernels.problem import LEVEL, Array, copy
from chorebench.solvers.methods.search.bounds.master import Master
from chorebench.solvers.methods.search.bounds.rows import ENTRY, ROW
from chorebench.solvers.methods.search.bounds.simplex import SIZE, Basis
from chorebench.solvers.methods.search.node import Node, undo

SIZES = record(forbidden=np.int64, basis=np.int64, columns=np.int64)


class Frames(NamedTuple):
    sizes: Array
    limit: Array
    prices: Array
    key: Array
    extras: Array
    rows: Array
    basic: Array  # this and the rest are the master's
    shares: Array
    boxes: Array
    inverse: Array


@allocator
def new_frames(depth: int, n: int, m: int, capacity: int, master_size: int) -> Frames:
    return Frames(
        np.empty(depth, SIZES),
        np.empty((depth, 2, LEVEL * n + 1)),
        np.empty((depth, m)),
        np.empty((depth, m), np.int64),
        np.empty((depth, capacity), ENTRY),
        np.empty((depth, capacity), ROW),
        np.empty((depth, master_size), np.int64),
        np.empty((depth, master_size)),
        np.empty((depth, 2 * master_size)),
        np.empty((depth, master_size, master_size)),
    )


@kernel
def save(frames: Frames, depth: int, node: Node, basis: Basis, prices: Array) -> None:
    frames.sizes[depth].forbidden, frames.sizes[depth].basis = node.forbidden[0], basis.counts[SIZE]
    for item in range(len(prices)):
        frames.prices[depth, item], frames.key[depth, item] = prices[item], basis.key[item]
    for side in range(2):
        for quantity in range(node.limit.shape[1]):
            frames.limit[depth, side, quantity] = node.limit[side, quantity]
    for k in range(basis.counts[SIZE]):
        frames.extras[depth, k], frames.rows[depth, k] = basis.extras[k], basis.rows[k]


@kernel
def restore(frames: Frames, depth: int, node: Node, basis: Basis, prices: Array) -> None:
    undo(node, frames.sizes[depth].forbidden)
    basis.counts[SIZE] = frames.sizes[depth].basis
    for item in range(len(prices)):
        prices[item], basis.key[item] = frames.prices[depth, item], frames.key[depth, item]
    for side in range(2):
        for quantity in range(node.limit.shape[1]):
            node.limit[side, quantity] = frames.limit[depth, side, quantity]
    for k in range(basis.counts[SIZE]):
        basis.extras[k], basis.rows[k] = frames.extras[depth, k], frames.rows[depth, k]


@kernel
def save_master(frames: Frames, depth: int, master: Master) -> None:
    frames.sizes[depth].columns = master.tally[0].columns
    for row in range(len(master.basic)):
        frames.basic[depth, row], frames.shares[depth, row] = master.basic[row], master.shares[row]
        copy(master.inverse[row], frames.inverse[depth, row])
    for slack in range(2 * len(master.basic)):
        frames.boxes[depth, slack] = master.columns[slack].cost


@kernel
def restore_master(frames: Frames, depth: int, master: Master) -> None:
    """The bundles that were listed since then are dropped: few of them would fit."""
    master.tally[0].columns = frames.sizes[depth].columns
    for row in range(len(master.basic)):
        master.basic[row], master.shares[row] = frames.basic[depth, row], frames.shares[depth, row]
        copy(frames.inverse[depth, row], master.inverse[row])
    for slack in range(2 * len(master.basic)):
        master.columns[slack].cost = frames.boxes[depth, slack]
