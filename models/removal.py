"""Which item a criterion sets aside before it compares bundles."""

from collections.abc import Sequence
from typing import NamedTuple


class Removal(NamedTuple):
    """What is left of a bundle's load after the removal is its *rest*."""

    items: int  # how many are set aside
    lightest: bool = False  # the lightest ones, or else the heaviest
    skips_zeros: bool = False  # an item that weighs nothing is never the one

    @property
    def heaviest(self) -> bool:
        return self.items > 0 and not self.lightest

    def rest(self, weights: Sequence[int]) -> int:
        """From the weights of a bundle's items, in the same unit."""
        if self.items == 0:
            return sum(weights)
        if self.skips_zeros:
            weights = [weight for weight in weights if weight]
        if len(weights) <= self.items:
            return 0
        if self.items > 1:
            return sum(sorted(weights, reverse=not self.lightest)[self.items :])
        if self.lightest:
            return sum(weights) - min(weights)
        return sum(weights) - max(weights)

    def implies(self, other: "Removal") -> bool:
        """Whether its rests are never below the other's, so that a limit on them holds for both."""
        if self == other or self.items == 0:
            return True
        return other.heaviest and other.items >= self.items


NO_REMOVAL = Removal(0)
UP_TO_ONE = Removal(1)
UP_TO_ANY = Removal(1, lightest=True)
UP_TO_ANY_NONZERO = Removal(1, lightest=True, skips_zeros=True)
