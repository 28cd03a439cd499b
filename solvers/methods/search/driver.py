"""The compiled searches, as methods of a plan."""

import numpy as np

from chorebench.models.conditions import ENVY_FORMS, Form
from chorebench.models.objectives.linear import SumOfLoads
from chorebench.models.problem import Problem
from chorebench.solvers.contract.method import Method
from chorebench.solvers.contract.standing import Standing
from chorebench.solvers.methods.kernels.encoding import encode
from chorebench.solvers.methods.kernels.incumbent import NO_OWNER
from chorebench.solvers.methods.kernels.running import run_kernel
from chorebench.solvers.methods.search.bounds.master import MAX_ROWS
from chorebench.solvers.methods.search.dive import dive
from chorebench.solvers.methods.search.examine import COARSE
from chorebench.solvers.methods.search.passes import Passes
from chorebench.solvers.methods.search.tree import ASCENT, COLUMNS, LINEAR

BOUNDS = {"linear bound": LINEAR, "subgradient ascent": ASCENT, "column generation": COLUMNS}
# The bound that is behind gets a share of work on top of each turn. It falls if it does not pay.
FIRST_RIVALS_SHARE = 0.25
LEAST_RIVALS_SHARE = 0.05
# With the incumbent so many times the cutoff, the bounds say little and cutoffs save little.
FAR_ABOVE = 3
# Column generation takes many rounds on bundles of more items than this. They must then be quick,
# with no more than so many cells in a knapsack's table.
SMALL_BUNDLE = 8
SMALL_TABLE = 400_000


class BareSearch(Method):
    """Depth first, with no relaxation. On small problems it tends to win."""

    name = "bare search"

    @classmethod
    def takes(cls, problem: Problem) -> bool:
        """It looks ahead only for conditions that compare two agents."""
        return problem.is_linear and problem.form in (Form.EQUITY, *ENVY_FORMS)

    def advance(self, work: float) -> None:
        owner = np.full(self.problem.m, NO_OWNER)
        has_ended = run_kernel(dive, self.task, owner, int(work)).returned
        if has_ended:
            self.standing.settle(None if owner[0] == NO_OWNER else owner.tolist(), self.name)


class TreeSearch(Method):
    """Branch and bound. Two bounds compete, and the one that is doing better leads."""

    name = "tree search"
    passes_type: type[Passes] = Passes
    # Once a turn has so much work, one of these bounds takes the lead from the linear one.
    long_turn = 1e8
    stronger_bounds: tuple[int, ...] = (COLUMNS,)

    def __init__(self, standing: Standing) -> None:
        super().__init__(standing)
        self.passes = self.passes_type(standing)
        self.passes.bound_root()
        suitable = self._suitable_bounds()
        unwanted = [code for name, code in BOUNDS.items() if name in self.task.switched_off]
        self._bounds = [code for code in suitable if code not in unwanted] or suitable
        self._rivals_share = FIRST_RIVALS_SHARE
        self._rivals_credit = 0.0  # work that the rival is owed, or has overdrawn
        self._last_turn = 0.0

    def _suitable_bounds(self) -> list[int]:
        """The likely winner first."""
        problem = self.passes.seen_by_kernels
        is_curved = len(encode(problem).floats.curves) > 0
        limits_loads = is_curved or encode(problem).floats.limits_loads
        if (problem.form is None or problem.form in ENVY_FORMS) and not limits_loads:
            return [LINEAR]  # knapsacks need limits that concern one bundle alone
        if not self._suits_column_generation():
            by_knapsacks = [ASCENT, LINEAR]
        elif problem.m > SMALL_BUNDLE * problem.n:
            by_knapsacks = [COLUMNS, ASCENT]
        else:
            by_knapsacks = [COLUMNS]
        # The linear bound knows little of a bundle's lightest item, unless many weigh the same.
        removes_her_lightest = problem.removal.lightest and problem.form is not Form.OUTSIDE_CAP
        if removes_her_lightest and self.passes.shared.resolution != COARSE:
            return by_knapsacks
        if is_curved:  # Nor does it see a curve.
            return by_knapsacks
        return [LINEAR, by_knapsacks[0]]

    def _suits_column_generation(self) -> bool:
        n, m = self.problem.n, self.problem.m
        if n + m > MAX_ROWS:
            return False
        if m <= SMALL_BUNDLE * n:
            return True
        all_loads = 1.0
        if isinstance(self.problem.objective, SumOfLoads):
            all_loads = abs(self.passes.root_bound - encode(self.problem).floats.offset)
        table_cells = m * min(max(self.problem.totals), 10**18) * all_loads / n
        return table_cells <= SMALL_TABLE and m <= MAX_ROWS / 3

    def advance(self, work: float) -> None:
        if self.standing.closed:  # on a floating-point solver's word, so a low cutoff finds nothing
            self.passes.aim_past_the_incumbent()
            self.passes.run(LINEAR, work)
            return
        is_first_long_turn = self._last_turn < self.long_turn <= work
        leader, rival = self._bounds[0], self._bounds[-1]
        if is_first_long_turn and leader == LINEAR and rival in self.stronger_bounds:
            self._bounds.reverse()
        leader_has_advanced = self.passes.run(self._bounds[0], work)
        if self._last_turn:
            if self._incumbent_is_far_above() and not self.standing.proven:
                share = 1 if work >= self.long_turn else FIRST_RIVALS_SHARE
                self.passes.run_without_cutoff(int(work * share))
            if len(self._bounds) > 1:
                self._let_the_rival_run(work, leader_has_advanced)
        self._last_turn = work

    def _incumbent_is_far_above(self) -> bool:
        # Regrets start at zero, so they are measured from one agent's part of the best welfare.
        base = encode(self.problem).floats.offset / self.problem.n
        return self.standing.cost + base > FAR_ABOVE * (self.passes.target + base)

    def _let_the_rival_run(self, work: float, leader_has_advanced: bool) -> None:
        """It takes the lead if it ends a pass, on less work, where the leader has not."""
        self._rivals_credit += work * self._rivals_share
        if self._rivals_credit <= 0:
            return
        work_before = self.passes.work
        rival_has_advanced = self.passes.run(self._bounds[1], self._rivals_credit)
        if rival_has_advanced and not leader_has_advanced:
            self._bounds.reverse()
        elif work == self._last_turn:  # the turns have reached their full length
            self._rivals_share = max(self._rivals_share / 2, LEAST_RIVALS_SHARE)
        # Finding its way back down the tree may have taken it past its credit.
        self._rivals_credit = min(self._rivals_credit - (self.passes.work - work_before), 0)
