"""Objectives that are criteria with a number in them, such as "no load is above T".

The optimum is the strictest number at which some allocation still meets the criterion.
"""

from abc import abstractmethod
from fractions import Fraction

from chorebench.models.criteria import Criterion
from chorebench.models.objectives.objective import Objective


class Threshold(Objective):
    @abstractmethod
    def demands(self, most_cost: Fraction) -> Criterion:
        """A criterion that every allocation meets which costs at most this, and few others."""

    @abstractmethod
    def next_cost(self, cost: Fraction) -> Fraction:
        """An allocation that costs more than this costs at least the number that is returned."""
