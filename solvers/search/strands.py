"""A part of a pass that is still to be searched, given by its path from the root."""

from dataclasses import dataclass, field

import numpy as np

from chorebench.solvers.kernels.problem import Array
from chorebench.solvers.search.branching import BRANCH

FIRST_DEPTH = 32  # room for a path; it doubles when it is full


@dataclass(slots=True)
class Strand:
    """All below the node at this depth, and the other side of each pending branch above it."""

    path: Array = field(default_factory=lambda: np.zeros(FIRST_DEPTH, BRANCH))
    depth: int = 0

    def make_room(self) -> None:
        if self.depth == len(self.path):
            self.path = np.concatenate((self.path, self.path), dtype=BRANCH)

    @property
    def first_pending(self) -> int:
        """The depth if there is none."""
        return int(np.append(self.path["pending"][: self.depth], True).argmax())

    def split_off(self) -> "Strand":
        """Hand over the pending side that is nearest the root."""
        at, other = self.first_pending, self.path.copy()
        self.path["pending"][at] = other["pending"][at] = False
        other["goes_up"][at] ^= True
        return Strand(other, at + 1)


def share_out(strands: list[Strand], count: int) -> None:
    """Split until there are so many, or none can be."""
    while len(strands) < count and (wide := [s for s in strands if s.first_pending < s.depth]):
        strands.append(min(wide, key=lambda strand: strand.first_pending).split_off())
