"""What the tree asks of a relaxation: an LP that every fair allocation of a node satisfies."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from chorebench.models.problem import Problem
from chorebench.solvers.methods.branch_and_price.holdings import Holdings
from chorebench.solvers.methods.branch_and_price.program import LinearProgram
from chorebench.solvers.methods.branch_and_price.splits import Candidate, Split
from chorebench.solvers.methods.kernels.problem import Array

NodeState = Any  # a node, in the relaxation's own terms


class Multiplier(NamedTuple):
    """The dual of the criterion's inequality for agents i and j, as the checker takes it."""

    i: int
    j: int
    times: Any
    clip: int | None = None  # the inequality cuts every weight down to this


class Duals(NamedTuple):
    """A bound in the checker's terms. The numbers are floats, or fractions after `sharp_bound`."""

    prices: Sequence[Any]  # of the items
    least_values: Array  # what each agent's bundle is worth at least, at these duals
    tilts: Array  # [agent, quantity]: hints that let the checker skip most bundles
    multipliers: Sequence[Multiplier] = ()
    total: Any = 0  # the price on the sum of all loads


class Stuck(NamedTuple):
    """The relaxation can neither close nor split the node."""

    culprits: frozenset[int] = frozenset()  # agents of whom a finer relaxation must know more
    promising_part: NodeState = None  # a part of the node in which to look for allocations


def cost_offset(problem: Problem) -> Fraction:
    """An allocation's cost less its loss, both in the unit of costs."""
    objective = problem.linear_objective
    return Fraction(objective.offset, objective.denominator)


class Relaxation(ABC):
    """It is at one node at a time, its ``state``. Its bounds are costs of the problem's objective.

    Attributes:
        offset: What must be added to the program's cost to get the objective's.
        can_probe: Whether a few pivots of the program give a useful estimate of a node's bound.
    """

    name: str
    program: LinearProgram
    root: NodeState
    state: NodeState
    offset = Fraction(0)
    can_probe = True

    @abstractmethod
    def enter(self, state: NodeState) -> None:
        """Go to another node."""

    @abstractmethod
    def sides(self, split: Split) -> tuple[NodeState, NodeState]:
        """The two nodes into which the split divides this one."""

    @abstractmethod
    def solve(self, cutoff: Fraction) -> tuple[Fraction, Array | None]:
        """A bound, and a solution unless there is none, time is up, or HiGHS has failed."""

    @abstractmethod
    def sharp_bound(self, bits: int) -> Fraction:
        """The last bound again, to so many bits."""

    @abstractmethod
    def duals(self) -> Duals:
        """The duals behind the last bound, for the log of a proof."""

    @abstractmethod
    def is_whole(self, solution: Array) -> bool:
        """Whether the solution divides nothing that an allocation must decide."""

    @abstractmethod
    def allocation(self, solution: Array) -> list[int] | None:
        """The allocation that a whole solution stands for, if there is one. It may be unfair."""

    @abstractmethod
    def candidates(self, solution: Array) -> list[Candidate]:
        """Splits of which both sides cut the solution off."""

    @abstractmethod
    def last_resort(self, solution: Array | None) -> Split | Stuck | None:
        """How to go on when the LP neither closes the node nor suggests a split.

        None says that at most one allocation is left: the least `holdings`.
        """

    def holdings(self) -> Holdings | None:
        """Who must and may hold what at this node, if the relaxation keeps track of that."""
        return None

    def fix_by_reduced_costs(self, cutoff: Fraction) -> None:
        """Narrow the node to what the last bound leaves affordable. By default, do nothing."""
        return

    def unaffordable_pairs(self, cutoff: Fraction) -> tuple[list[list[int]], NodeState]:
        """Reduced-cost fixing for a log: each agent's lost items, and the node without them."""
        return [], self.state

    def add_cuts(self, solution: Array) -> bool:
        """Add rows that the solution breaks. Returns whether there were any."""
        return False

    def split_before_cuts(self, solution: Array, is_whole: bool) -> Candidate | None:
        """A split that concerns all agents, and gains so much that it comes first."""
        return None

    def split_after_cuts(self, solution: Array) -> Candidate | None:
        """A split that concerns all agents, and comes before the `candidates`, but in no plunge."""
        return None

    def finer(self, culprits: frozenset[int]) -> "Relaxation | None":
        """A relaxation that knows more of these agents, if there is one."""
        return None

    def inherited(self, coarser: "Relaxation", state: NodeState) -> NodeState:
        """A node that holds all allocations of the given node of a coarser relaxation."""
        return self.root
