"""What the tree asks of a relaxation."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from chorebench.solvers.methods.branch_and_price.holdings import Holdings
from chorebench.solvers.methods.branch_and_price.program import Program
from chorebench.solvers.methods.branch_and_price.splits import Candidate, Split
from chorebench.solvers.methods.kernels.problem import Array

State = Any  # a node, in the relaxation's own terms


class Multiplier(NamedTuple):
    """Of the criterion's inequality for agents i and j, as the checker takes it."""

    i: int
    j: int
    times: Any
    clip: int | None = None


class Duals(NamedTuple):
    """A bound in the checker's terms. The numbers are floats, or fractions after `sharp_bound`."""

    prices: Sequence[Any]  # of the items
    least: Array  # what each agent's bundle is then worth at least
    tilts: Array  # [agent, quantity]
    multipliers: Sequence[Multiplier] = ()
    total: Any = 0  # on the sum of all loads


class Stuck(NamedTuple):
    """A node that the relaxation can neither close nor split."""

    culprits: frozenset[int] = frozenset()  # agents of whom a finer relaxation must know more
    look_on: State = None  # a part of the node in which to look for allocations meanwhile


class Relaxation(ABC):
    """It is at one node at a time. Its bounds are on the problem's objective."""

    name: str
    program: Program
    root: State
    state: State
    offset = Fraction(0)  # the objective less the program's cost
    can_probe = True  # whether a few pivots estimate a side

    @abstractmethod
    def enter(self, state: State) -> None: ...

    @abstractmethod
    def sides(self, split: Split) -> tuple[State, State]: ...

    @abstractmethod
    def solve(self, cutoff: Fraction) -> tuple[Fraction, Array | None]:
        """A bound, and a solution unless there is none, time is up, or HiGHS has failed."""

    @abstractmethod
    def sharp_bound(self, bits: int) -> Fraction:
        """The last bound again, to so many bits."""

    @abstractmethod
    def duals(self) -> Duals:
        """Those of the last bound."""

    @abstractmethod
    def is_whole(self, solution: Array) -> bool: ...

    @abstractmethod
    def allocation(self, solution: Array) -> list[int] | None:
        """From a whole solution."""

    @abstractmethod
    def candidates(self, solution: Array) -> list[Candidate]:
        """Splits of which both sides cut the solution off."""

    @abstractmethod
    def last_resort(self, solution: Array | None) -> Split | Stuck | None:
        """When floats see no more. None if the least `holdings` are all that is left."""

    def holdings(self) -> Holdings | None:
        return None

    def fix(self, cutoff: Fraction) -> None:
        """Narrow the node to what the last bound leaves affordable."""
        return

    def reduced_cost_fixing(self, cutoff: Fraction) -> tuple[list[list[int]], State]:
        """For a log: her items that the last bound rules out, and the node that is left."""
        return [], self.state

    def add_cuts(self, solution: Array) -> bool:
        """True if it has added some that the solution breaks."""
        return False

    def first_split(self, solution: Array, whole: bool) -> Candidate | None:
        """One that concerns all agents, and so comes before cuts."""
        return None

    def late_split(self, solution: Array) -> Candidate | None:
        """Another, that comes after cuts, and not within a plunge."""
        return None

    def finer(self, culprits: frozenset[int]) -> "Relaxation | None":
        return None

    def inherited(self, coarser: "Relaxation", state: State) -> State:
        """A node that holds all allocations of that node of the coarser one."""
        return self.root
