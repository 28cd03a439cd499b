"""A pass is a list of open subtrees, each known by its path from the root.

It starts with one, the whole tree. A path also notes which of its branches have a side still to
come. Such a side can be split off as a subtree of its own, for another thread to search.
"""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from chorebench.solvers.contract.task import Task
from chorebench.solvers.methods.kernels.problem import Array
from chorebench.solvers.methods.kernels.running import BRIEF_WORK, KernelRun, run_kernel
from chorebench.solvers.methods.search.branching import BRANCH
from chorebench.solvers.methods.search.tree import FINISHED, PASS, SharedByPasses, explore

FIRST_DEPTH = 32  # room for a path; it doubles when it is full
DESCENTS_PER_CALL = 6  # A call first follows its path down, and gets work for so many descents.


@dataclass(slots=True, eq=False)
class Subtree:
    """The node at the end of the path, and every side that is pending on the way there."""

    path: Array = field(default_factory=lambda: np.zeros(FIRST_DEPTH, BRANCH))
    depth: int = 0
    top: int = 0  # The way down bounds the nodes only from this depth on.
    is_new: bool = True  # whether the node at the end of the path has never been examined

    def highest_pending(self) -> int | None:
        """The depth of the pending side that is nearest the root, and so likely the largest."""
        pending = np.flatnonzero(self.path["pending"][: self.depth])
        return int(pending[0]) if len(pending) else None

    def split_off(self, depth: int) -> "Subtree":
        """Give up the highest pending side, which is at this depth."""
        path = self.path.copy()
        # Safeguard: the subtree that is split off takes the other side of the branch.
        path["goes_up"][depth] = not path["goes_up"][depth]
        path["pending"][depth] = False
        self.path["pending"][depth] = False
        return Subtree(path, depth + 1)

    def shorten_the_descent(self) -> None:
        """The search never returns to a node above the highest pending side."""
        highest = self.highest_pending()
        # Safeguard: no bound is skipped at a node that the search returns to.
        self.top = self.depth if highest is None else highest

    def double_the_room(self) -> None:
        self.path = np.concatenate((self.path, self.path), dtype=BRANCH)


class Goal(NamedTuple):
    """What one call of the kernel looks for. The numbers are in the kernel's unit."""

    task: Task
    owner: Array  # the incumbent; the kernel writes a better one here
    cutoff: float
    root_bound: float
    batch: int = 0  # as in `run_kernel`


class Visit(NamedTuple):
    """What came of one call of the kernel on a subtree."""

    subtree: Subtree
    goal: Goal
    run: KernelRun
    depth: int  # at which to go on, or `FINISHED`
    root_bound: float


@dataclass(slots=True)
class Pass:
    bound_kind: int  # `LINEAR`, `ASCENT` or `COLUMNS`.
    cutoff: float
    least_work: int = 0  # a guess: that of the pass before it
    work_per_node: float = 0  # in the last call with this kind of bound
    subtrees: list[Subtree] = field(default_factory=lambda: [Subtree()])  # in depth-first order
    work: int = 0
    has_branched: bool = False
    to_beat: float = math.inf  # as the kernel last reported it
    least_asked: Fraction | None = None  # under questions, the cost that all calls have covered

    @property
    def has_ended(self) -> bool:
        # Safeguard: a pass has ended only when all its subtrees have.
        return not self.subtrees

    def watched_budget(self, work: int) -> int:
        """A brief call is not watched by the clock, but in a long pass its descent is not brief."""
        return max(work, int(BRIEF_WORK) + 1) if self.work > BRIEF_WORK else work

    def restart(self) -> None:
        self.subtrees = [Subtree()]
        self.work = 0
        self.least_asked = None

    def record(self, visit: Visit) -> None:
        """A subtree stays in the list while it is searched, and leaves it only here."""
        self.work += visit.run.work
        self.work_per_node = visit.run.work / max(visit.run.nodes, 1)
        self.has_branched |= visit.run.nodes > 1
        self.to_beat = visit.run.to_beat
        subtree = visit.subtree
        # Safeguard: a subtree is dropped only once the kernel has finished it.
        if visit.depth != FINISHED:
            subtree.depth = visit.depth
            subtree.is_new = False
        elif subtree in self.subtrees:  # A restart may have dropped it meanwhile.
            self.subtrees.remove(subtree)


def visit_subtree(
    subtree: Subtree,
    bound_kind: int,
    goal: Goal,
    shared: SharedByPasses,
    work: int,
    descents: float = DESCENTS_PER_CALL,
) -> Visit:
    """Call the kernel once, for about so much work, or for so many descents if that is more."""
    if subtree.depth == len(subtree.path):
        subtree.double_the_room()
    seen = subtree.depth if subtree.is_new else subtree.depth + 1
    fields = bound_kind, subtree.depth, goal.cutoff, goal.root_bound, subtree.top, seen, descents
    state = np.array([fields], PASS)
    run = run_kernel(
        explore, goal.task, goal.owner, work, tuple(shared), subtree.path, state, batch=goal.batch
    )
    _, depth, _, root_bound, *_ = state.item()
    return Visit(subtree, goal, run, depth, root_bound)
