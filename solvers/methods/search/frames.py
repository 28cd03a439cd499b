"""For each node on the path from the root, a *frame* holds what is needed to return to it."""

from typing import NamedTuple

import numpy as np

from chorebench.solvers.methods.kernels.compiling import allocator, kernel, record
from chorebench.solvers.methods.kernels.problem import LEVEL, Array, copy
from chorebench.solvers.methods.search.bounds.basis import Basis, Simplex
from chorebench.solvers.methods.search.bounds.master import Master
from chorebench.solvers.methods.search.bounds.point import ENTRY
from chorebench.solvers.methods.search.bounds.rows import ROW
from chorebench.solvers.methods.search.node import Node, undo

# How many forbidden pairs, tight rows and columns of the master a node has.
SIZES = record(trail_length=np.int64, basis=np.int64, updates_left=np.int64, columns=np.int64)


class Frames(NamedTuple):
    """The first index of each array is the depth."""

    sizes: Array
    limit: Array  # of the node
    prices: Array  # of the knapsack bound
    # The basis of the linear relaxation.
    key: Array
    extras: Array
    rows: Array
    working_inverse: Array  # with no gaps between its rows, so that few pages are touched
    # The basis of the master, and the costs of its slacks.
    basic: Array
    shares: Array
    inverse: Array
    slack_costs: Array


@allocator
def new_frames(depth: int, n: int, m: int, capacity: int, master_size: int) -> Frames:
    return Frames(
        sizes=np.empty(depth, SIZES),
        limit=np.empty((depth, 2, LEVEL * n + 1)),
        prices=np.empty((depth, m)),
        key=np.empty((depth, m), np.int64),
        extras=np.empty((depth, capacity), ENTRY),
        rows=np.empty((depth, capacity), ROW),
        working_inverse=np.empty((depth, capacity * capacity)),
        basic=np.empty((depth, master_size), np.int64),
        shares=np.empty((depth, master_size)),
        inverse=np.empty((depth, master_size, master_size)),
        slack_costs=np.empty((depth, 2 * master_size)),
    )


@kernel
def save(frames: Frames, depth: int, node: Node, basis: Basis, lp: Simplex, prices: Array) -> None:
    frames.sizes[depth].trail_length = node.trail_length[0]
    for side in range(2):
        copy(node.limit[side], frames.limit[depth, side])
    copy(prices, frames.prices[depth])
    size = basis.size[0]
    frames.sizes[depth].basis = size
    frames.sizes[depth].updates_left = lp.updates_left[0]
    copy(basis.key, frames.key[depth])
    for k in range(size):
        frames.extras[depth, k] = basis.extras[k]
        frames.rows[depth, k] = basis.rows[k]
        copy(lp.inverse[k, :size], frames.working_inverse[depth, k * size :])


@kernel
def restore(
    frames: Frames, depth: int, node: Node, basis: Basis, lp: Simplex, prices: Array
) -> None:
    undo(node, frames.sizes[depth].trail_length)
    for side in range(2):
        copy(frames.limit[depth, side], node.limit[side])
    copy(frames.prices[depth], prices)
    size = frames.sizes[depth].basis
    basis.size[0] = size
    lp.updates_left[0] = frames.sizes[depth].updates_left
    copy(frames.key[depth], basis.key)
    for k in range(size):
        basis.extras[k] = frames.extras[depth, k]
        basis.rows[k] = frames.rows[depth, k]
        copy(frames.working_inverse[depth, k * size : (k + 1) * size], lp.inverse[k])


@kernel
def save_master(frames: Frames, depth: int, master: Master) -> None:
    frames.sizes[depth].columns = master.tally[0].columns
    copy(master.basic, frames.basic[depth])
    copy(master.shares, frames.shares[depth])
    for row in range(len(master.basic)):
        copy(master.inverse[row], frames.inverse[depth, row])
    for slack in range(2 * len(master.basic)):
        frames.slack_costs[depth, slack] = master.columns[slack].cost


@kernel
def restore_master(frames: Frames, depth: int, master: Master) -> None:
    """The bundles that were listed since the frame was saved are dropped, as few would fit."""
    master.tally[0].columns = frames.sizes[depth].columns
    copy(frames.basic[depth], master.basic)
    copy(frames.shares[depth], master.shares)
    for row in range(len(master.basic)):
        copy(frames.inverse[depth, row], master.inverse[row])
    for slack in range(2 * len(master.basic)):
        master.columns[slack].cost = frames.slack_costs[depth, slack]
