"""A method finds allocations or bounds, a turn at a time. Plans are made of methods."""

from abc import ABC, abstractmethod
from typing import ClassVar

from chorebench.models.errors import InputError
from chorebench.models.problem import Problem
from chorebench.solvers.contract.standing import Standing


class Method(ABC):
    """One object works on one problem, and keeps what it needs from one turn to the next.

    It hands all that it finds to the standing: allocations to `offer`, and bounds to `prove`.
    """

    name: ClassVar[str]  # as plans and statistics show it

    @classmethod
    def takes(cls, problem: Problem) -> bool:
        """Whether it can work on this problem. By default that must be linear throughout."""
        return problem.is_linear

    def __init__(self, standing: Standing) -> None:
        self.standing = standing
        self.task = standing.task
        self.problem = standing.task.problem
        if not self.takes(self.problem):
            criterion = self.problem.criterion.name
            raise InputError(f"the {self.name} does not implement this problem under {criterion}")

    @abstractmethod
    def advance(self, work: float) -> None:
        """Take one turn of about so much work. A unit of work is about a nanosecond.

        The budget may be infinite. A turn also ends when the task's clock has expired.
        """

    @property
    def is_warming_up(self) -> bool:
        """Whether its last turn came too early to judge it by what it has found."""
        return False
