"""What a run has reached so far. It is for people to read, and no status depends on it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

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
    best: float  # infinite until a fair allocation is known
    bound: float
    method: str  # the one that has just moved either, or empty if only time has passed

    @property
    def gap(self) -> float:
        """As a share of the best cost."""
        return 1 - self.bound / self.best if self.best else 0.0


class Monitor:
    __slots__ = ("_elapsed", "_listener", "best", "bound", "statistics")

    def __init__(
        self,
        listener: Callable[[Progress], None] | None = None,
        elapsed: Callable[[], float] = float,
    ) -> None:
        self._listener, self._elapsed = listener, elapsed
        self.statistics, self.best, self.bound = Statistics(), math.inf, 0.0

    def found(self, cost: float, method: str) -> None:
        """A fair allocation. The same one may be reported again, rounded otherwise."""
        if cost < self.best * (1 - 1e-13):
            self.best, self.statistics.allocation_by = cost, method
            self.tell(method)

    def bounded(self, bound: float, method: str) -> None:
        if bound > self.bound:
            self.bound, self.statistics.bound_by = bound, method
            self.tell(method)

    def tell(self, method: str = "") -> None:
        if self._listener:
            nodes, bound = self.statistics.nodes, min(self.bound, self.best)
            self._listener(Progress(self._elapsed(), nodes, self.best, bound, method))
