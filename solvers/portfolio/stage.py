"""A stage is a method with a budget.

Budgets are in work, which is about a nanosecond a unit, and never in seconds. So a run that hits no
time limit repeats.
"""

import math
from typing import NamedTuple

from chorebench.solvers.contract.method import Method

# The stages take turns in rounds, and each round's turns are longer than the last one's. A longer
# turn wastes less on finding its way back, but is longer without news from the other methods.
FIRST_TURN = 1e7
TURN_GROWTH = 3
MAX_TURN = 1e9
LEAST_SHARE = 0.05  # of a stage that has stopped paying


class Stage(NamedTuple):
    """The method has one turn of so much ``work``, or a ``share`` of the turn in every round."""

    method: type[Method]
    work: float = math.inf
    share: float = 0
    start: float = 0  # it takes part once the turns are this long
    adapts: bool = False  # its share doubles when it finds a better allocation, and else halves
    if_needed: bool = False  # only if the stage before it has found no better allocation
    to_prove: bool = False  # only once an allocation is `optimal`

    @property
    def repeats(self) -> bool:
        return self.share > 0

    def budget(self, turn: float) -> float:
        return self.share * turn if self.repeats else self.work

    def adapted(self, improved: bool) -> "Stage":
        """As it takes part in the next round."""
        if not self.adapts:
            return self
        if improved:
            return self._replace(share=min(2 * self.share, 1))
        return self._replace(share=max(self.share / 2, LEAST_SHARE))

    def __str__(self) -> str:
        notes = [f"{self.share:g} of each turn" if self.repeats else "once"]
        if self.work < math.inf:
            notes.append(f"{self.work:.2g} work")
        if self.start:
            notes.append(f"from a turn of {self.start:.2g}")
        if self.adapts:
            notes.append("more while it pays")
        if self.if_needed:
            notes.append("if the last found nothing")
        if self.to_prove:
            notes.append("to prove what is optimal")
        return f"{self.method.name}: {', '.join(notes)}"
