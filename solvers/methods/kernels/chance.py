"""Random numbers for kernels, the same on every machine."""

from typing import Any

import numpy as np

from chorebench.solvers.methods.kernels.compiling import kernel


@kernel
def next_random(seed: Any) -> Any:
    """The next state of a linear congruential generator, whose high bits are the random ones."""
    state = np.uint64(seed) * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64(state & np.uint64(2**63 - 1))


@kernel
def below_count(seed: int, count: int) -> int:
    """A random number from 0 to count - 1."""
    return (seed >> 31) * count >> 32


@kernel
def random_bits(seed: int, first: int, count: int) -> int:
    """So many bits of the state, as a number. One state serves for several small choices."""
    return (seed >> first) & ((1 << count) - 1)
