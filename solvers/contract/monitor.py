"""What a run has reached so far. It is for people to read, and no status depends on it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from chorebench.models.numbers import is_symbolic

CHEAPEST_ALLOCATION = "cheapest allocation"


@dataclass(slots=True)
class Statistics:
    """How many nodes were examined, and which methods found the allocation and the bound."""

    nodes: int = 0
    allocation_by: str = ""
    bound_by: str = ""


class Progress(NamedTuple):
    seconds: float
    nodes: int
    best: float  # a cost or a welfare; infinite, or minus that, until a fair allocation is known
    bound: float
    method: str  # the one that has just moved either, or empty if only time has passed

    @property
    def gap(self) -> float:
        """As a share of the best cost or welfare."""
        return abs(1 - self.bound / self.best) if self.best else 0.0


class Monitor:
    """It is told costs in the solvers' unit, and ``shown`` turns them into the user's values."""

    __slots__ = ("_elapsed", "_listener", "best", "bound", "shown", "statistics")

    def __init__(
        self,
        listener: Callable[[Progress], None] | None = None,
        elapsed: Callable[[], float] = float,
    ) -> None:
        self._listener = listener
        self._elapsed = elapsed
        self.statistics = Statistics()
        self.best = math.inf
        self.bound = 0.0
        self.shown: Callable[[float], float] = float

    @property
    def is_watched(self) -> bool:
        return self._listener is not None

    def found(self, cost: Fraction | float, method: str) -> None:
        """A fair allocation. The same one may be reported again, rounded otherwise."""
        if not is_symbolic(cost) and float(cost) < self.best * (1 - 1e-13):
            self.best = float(cost)
            self.statistics.allocation_by = method
            self.tell(method)

    def bounded(self, bound: Fraction | float, method: str) -> None:
        if not is_symbolic(bound) and float(bound) > self.bound:
            self.bound = float(bound)
            self.statistics.bound_by = method
            self.tell(method)

    def tell(self, method: str = "") -> None:
        if self._listener:
            best = self.shown(self.best)
            bound = self.shown(min(self.bound, self.best))
            self._listener(Progress(self._elapsed(), self.statistics.nodes, best, bound, method))
