"""The compiled searches, as methods of a plan."""

from collections.abc import Collection

import numpy as np

from chorebench.models.problem import Form
from chorebench.solvers.kernels.encoding import Encoded
from chorebench.solvers.kernels.running import run_kernel
from chorebench.solvers.search.bounds.master import MAX_ROWS
from chorebench.solvers.search.dive import dive
from chorebench.solvers.search.examine import COARSE
from chorebench.solvers.search.passes import Passes
from chorebench.solvers.search.tree import ASCENT, COLUMNS, LINEAR
from chorebench.solvers.standing import Standing
from chorebench.solvers.task import Answer, Status, Task

BARE_SEARCH = "bare search"
BOUNDS = {"linear bound": LINEAR, "subgradient ascent": ASCENT, "column generation": COLUMNS}
# On top of a turn, for the bound that is behind; and once it has stopped paying.
CHALLENGER_SHARE, MIN_SHARE = 0.25, 0.05
LONG_TURN = 100_000_000
# With the incumbent so many times the cutoff, the bounds say little and cutoffs save little.
FAR_ABOVE = 3
# Column generation takes many rounds on bundles of more items than this. They must then be quick,
# with no more than so many items times units of a load.
SMALL_BUNDLE, SMALL_TABLE = 8, 400_000


def bare_search(task: Task, encoded: Encoded, work: float) -> Answer | None:
    """With no relaxation. On small problems it tends to win."""
    owner, statistics = np.full(task.instance.m, -1), task.monitor.statistics
    if not run_kernel(dive, task, encoded, owner, int(work))[0]:
        return None
    statistics.allocation_by = statistics.bound_by = BARE_SEARCH
    return (
        Answer(None, Status.INFEASIBLE) if owner[0] < 0 else Answer(owner.tolist(), Status.PROVEN)
    )


def _suitable_bounds(passes: Passes) -> list[int]:
    """The likely winner first. Knapsacks need limits that concern one bundle alone."""
    problem, floats = passes.task.problem, passes.encoded.floats
    if problem.form not in (Form.EQUITY, Form.OWN_CAP, Form.OUTSIDE_CAP):
        return [LINEAR]
    n, m, loads = problem.n, problem.m, floats.sign * (passes.root - floats.offset)
    quick = m * min(max(problem.totals), 10**18) * loads / n <= SMALL_TABLE and m <= MAX_ROWS / 3
    small = (quick or m <= SMALL_BUNDLE * n) and n + m <= MAX_ROWS
    priced = [COLUMNS, ASCENT][: 1 + (m > SMALL_BUNDLE * n)] if small else [ASCENT, LINEAR]
    if problem.criterion.up_to_any and problem.form is not Form.OUTSIDE_CAP:
        return priced if passes.resolution != COARSE else [LINEAR, priced[0]]
    return [LINEAR, priced[0]]


class TreeSearch:
    """Branch and bound, with the bound that is doing better in front."""

    def __init__(self, standing: Standing, encoded: Encoded, without: Collection[str]) -> None:
        self.standing, self.passes = standing, Passes(standing, encoded)
        self._challenge, self._last_turn, self._rivals_credit = CHALLENGER_SHARE, 0.0, 0.0
        self.passes.bound_root()
        unwanted = [bound for name, bound in BOUNDS.items() if name in without]
        suitable = _suitable_bounds(self.passes)
        self._bounds = [bound for bound in suitable if bound not in unwanted] or suitable

    def advance(self, work: float) -> None:
        """The leading bound runs; its rival takes the lead if it gets further on less work."""
        passes, standing = self.passes, self.standing
        if standing.closed:  # on a floating-point solver's word, so no low cutoff will find more
            passes.target = float(standing.cost) * (1 + 1e-9)
            passes.run(LINEAR, work)
            return
        if self._last_turn < LONG_TURN <= work and self._bounds == [LINEAR, COLUMNS]:
            self._bounds.reverse()  # the stronger bound wins most long searches
        leader, *rivals = self._bounds
        advanced, usual = (
            passes.run(leader, work),
            passes.encoded.floats.offset / passes.task.instance.n,
        )
        is_far = standing.cost + usual > FAR_ABOVE * (passes.target + usual)
        if is_far and self._last_turn and not standing.proven:
            passes.run_without_cutoff(int(work * (1 if work >= LONG_TURN else CHALLENGER_SHARE)))
        self._rivals_credit += work * self._challenge * bool(self._last_turn and rivals)
        if self._rivals_credit > 0:  # finding its way back may take it past its share
            before = passes.work
            if passes.run(rivals[0], self._rivals_credit) and not advanced:
                self._bounds.reverse()
            elif work == self._last_turn:
                self._challenge = max(self._challenge / 2, MIN_SHARE)
            self._rivals_credit = min(self._rivals_credit - (passes.work - before), 0)
        self._last_turn = work
