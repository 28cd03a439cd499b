"""Passes of branch and bound with a rising cutoff, which can be paused at any point.

A pass that ends proves that no fair allocation cheaper than the incumbent costs at most its
cutoff. The low cutoffs of early passes stand in for a good incumbent: they forbid most pairs.
"""

import math
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from chorebench.models.symmetry import twin_agents, twin_items
from chorebench.solvers.kernels.encoding import Encoded
from chorebench.solvers.kernels.problem import Array, max_rows, usual_cost
from chorebench.solvers.kernels.running import run_kernel
from chorebench.solvers.search.bounds.rows import ENTRY, ROW
from chorebench.solvers.search.branching import BRANCH
from chorebench.solvers.search.examine import COARSE, COUNTABLE, FINE
from chorebench.solvers.search.node import LEVEL
from chorebench.solvers.search.tree import FINISHED, LINEAR, PASS, Region, explore
from chorebench.solvers.standing import Standing

WORK_RATIO = 3.0  # wanted between one pass and the next: less repeats, and more overshoots
# Of a cutoff's distance from the root's bound: the least; while passes end at the root; otherwise
# the most, up to one item and up to any, where work rises far more steeply.
MIN_GROWTH, FREE_GROWTH, MAX_GROWTH, MAX_GROWTH_UP_TO_ANY = 1.05, 2.6, 2.2, 1.6
FIRST_WIDTH = 0.05  # that distance at first, as a share of an item's cost
FEW_COSTS = 10**6  # possible ones from 0 to 1
FIRST_DEPTH = 32  # room for a path; it doubles when it is full
# Up to so many costs, a pass with no cutoff usually ends within this work, sooner than several do.
TINY, TINY_WORK = 130, 300_000


@dataclass(slots=True)
class Pass:
    method: int
    cutoff: float
    path: Array = field(default_factory=lambda: np.zeros(FIRST_DEPTH, BRANCH))
    depth: int = 0
    work: int = 0
    branched: bool = False


class Passes:
    def __init__(self, standing: Standing, encoded: Encoded) -> None:
        self.standing, self.task, self.encoded = standing, standing.task, encoded
        problem, floats = self.task.problem, encoded.floats
        n, m, largest = problem.n, problem.m, max(problem.totals)
        self.resolution = COARSE if largest <= 8 * m else COUNTABLE if largest < 10**5 else FINE
        self.work, self.root, self.target = 0, 0.0, 0.0
        self._growth, self._last_work = FREE_GROWTH, 0
        self._paused: dict[int, Pass] = {}
        self._whole = Pass(LINEAR, math.inf)
        rows = max_rows(n)
        heaviest_last = -floats.weight if self.task.criterion.up_to_any else floats.weight
        self._region = Region(
            floats.allowed,
            np.array(twin_agents(problem)),
            np.array(twin_items(problem)),
            np.argsort(heaviest_last, axis=1, kind="stable"),
            np.zeros((n * m + LEVEL * n + 2, 2, 2)),
            self.resolution,
            (np.empty(m, np.int64), np.empty(rows, ENTRY), np.empty(rows, ROW), np.array([-1])),
        )

    def bound_root(self) -> None:
        floats = self.encoded.floats
        self._continue(Pass(LINEAR, math.inf), TINY_WORK * (floats.cost.size <= TINY))
        if not self.standing.proven:
            self.standing.prove(Fraction(self.root), "linear bound")
        self.target = self._attainable(
            self.root + FIRST_WIDTH * usual_cost(floats, self.root), self.root
        )

    def _attainable(self, cutoff: float, passed: float) -> float:
        """Where costs have few values, a cutoff just above one of them rules out the most."""
        if (steps := self.task.problem.denominator) > FEW_COSTS:
            return cutoff
        return (
            max(math.floor(cutoff * steps + 1e-6), math.floor(passed * steps) + 1) / steps + 1e-10
        )

    def run(self, method: int, work: float) -> bool:
        """For so much more work. True if a pass has ended."""
        until, advanced = self.work + work, False
        while not self.standing.proven and self.work < until and not self.task.clock.expired():
            current = self._paused.get(method)
            if current is None or current.cutoff < self.target:
                current = self._paused[method] = Pass(method, self.target)
            if self._continue(current, int(min(until - self.work, 2**60))):
                advanced = True
                self._raise_the_cutoff(current)
        return advanced

    def run_without_cutoff(self, work: int) -> None:
        self._continue(self._whole, work)

    def _continue(self, current: Pass, work: int) -> bool:
        """True if the pass has ended."""
        if current.depth == len(current.path):
            current.path = np.concatenate((current.path, current.path), dtype=BRANCH)
        root, to_beat = self._explore(current, work)
        self.root = self.root or root
        if current.depth != FINISHED:
            return False
        method = "linear bound" if current.method == LINEAR else "knapsack bound"
        whole = current.cutoff >= to_beat
        self.standing.prove(self.standing.cost if whole else Fraction(current.cutoff), method)
        return True

    def _explore(self, current: Pass, work: int) -> tuple[float, float]:
        """Returns a bound on the root, and the most that a cheaper allocation can cost."""
        task = self.task
        known, nodes = self.standing.owner or [-1] * task.instance.m, task.monitor.statistics.nodes
        owner = np.array(known)
        state = np.array([(current.method, current.depth, current.cutoff, self.root, 0)], PASS)
        more = tuple(self._region), current.path, state
        _, done = run_kernel(explore, task, self.encoded, owner, work, *more)
        _, current.depth, _, root, to_beat = state.item()
        self.work, current.work = self.work + done, current.work + done
        if (found := owner.tolist()) != known:
            self.standing.offer(found, "tree search")
        current.branched |= task.monitor.statistics.nodes > nodes + 1
        return root, to_beat

    def _raise_the_cutoff(self, finished: Pass) -> None:
        """By as much as should multiply the work by WORK_RATIO, judging by the last two passes."""
        most = MAX_GROWTH_UP_TO_ANY if self.task.criterion.up_to_any else MAX_GROWTH
        if self._last_work:
            rise = math.log(max(finished.work, 1) / self._last_work)
            wanted = WORK_RATIO ** (1 / max(rise / math.log(self._growth), 0.1))
            self._growth = min(max(wanted, MIN_GROWTH), self._growth**2)
        self._growth = min(self._growth, most) if finished.branched else FREE_GROWTH
        self._last_work, width = finished.work, finished.cutoff - self.root
        self.target, known = (
            self._attainable(self.root + width * self._growth, finished.cutoff),
            float(self.standing.cost),
        )
        # One pass to the incumbent is cheaper than two of which the first stops just short of it.
        if self.root + width * self._growth * min(self._growth, most) ** 0.7 > known:
            self.target = max(known * (1 + 1e-9), self.target)
