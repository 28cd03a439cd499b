"""Sets of a node's free items, each as two words of bits."""

from typing import NamedTuple

from chorebench.solvers.methods.kernels.bits import count_bits
from chorebench.solvers.methods.kernels.compiling import kernel
from chorebench.solvers.methods.kernels.problem import Record

BITS = 63  # of a word; the sign is not used
MAX_ITEMS = 2 * BITS


class ItemSet(NamedTuple):
    left: int  # the first BITS items
    right: int


NO_ITEMS = ItemSet(0, 0)
ALL_ITEMS = ItemSet(-1, -1)


@kernel
def items_of(entry: Record) -> ItemSet:
    """The set that a record keeps in its fields ``left`` and ``right``."""
    return ItemSet(entry.left, entry.right)


@kernel
def only(bit: int) -> ItemSet:
    if bit < BITS:
        return ItemSet(1 << bit, 0)
    return ItemSet(0, 1 << (bit - BITS))


@kernel
def first_items(count: int) -> ItemSet:
    in_left = min(count, BITS)
    return ItemSet(~(-1 << in_left), ~(-1 << (count - in_left)))


@kernel
def union(one: ItemSet, other: ItemSet) -> ItemSet:
    return ItemSet(one.left | other.left, one.right | other.right)


@kernel
def common(one: ItemSet, other: ItemSet) -> ItemSet:
    return ItemSet(one.left & other.left, one.right & other.right)


@kernel
def either(one: ItemSet, other: ItemSet) -> ItemSet:
    """The items that are in just one of the two."""
    return ItemSet(one.left ^ other.left, one.right ^ other.right)


@kernel
def minus(one: ItemSet, other: ItemSet) -> ItemSet:
    return ItemSet(one.left & ~other.left, one.right & ~other.right)


@kernel
def are_equal(one: ItemSet, other: ItemSet) -> bool:
    """With & in place of `and`, this needs no jump."""
    return (one.left == other.left) & (one.right == other.right)


@kernel
def meet(one: ItemSet, other: ItemSet) -> bool:
    """Whether the two have an item in common."""
    return ((one.left & other.left) | (one.right & other.right)) != 0


@kernel
def size_of(items: ItemSet) -> int:
    return count_bits(items.left) + count_bits(items.right)
