"""The solver `search`: slices of branch and bound, with the bound that is doing better in front."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial

import numpy as np

from chorebench.models.allocation import Owner, cheapest_owner
from chorebench.models.criteria import Yardstick
from chorebench.models.violations import satisfies
from chorebench.solvers.kernels.encoding import Encoded, encode
from chorebench.solvers.kernels.running import run_kernel
from chorebench.solvers.kernels.trial import uncompiled_first
from chorebench.solvers.local import rounds
from chorebench.solvers.local.rounds import Rounds
from chorebench.solvers.monitor import CHEAPEST_ALLOCATION
from chorebench.solvers.search.bounds.master import MAX_ROWS
from chorebench.solvers.search.dive import dive
from chorebench.solvers.search.examine import COARSE
from chorebench.solvers.search.neighbourhoods import Neighbourhoods
from chorebench.solvers.search.passes import Passes
from chorebench.solvers.search.tree import ASCENT, COLUMNS, LINEAR, explore
from chorebench.solvers.standing import Standing
from chorebench.solvers.task import Answer, Status, Task

KERNELS = explore, dive, *rounds.KERNELS

# The most chores, and the work, with which the bare search is tried: it rarely wins past them.
DIVE_UP_TO_ANY, DIVE_UP_TO_ONE = (30, 4_000_000), (64, 1_000_000)
# A longer slice wastes less on finding its way back, and is longer without news or local search.
FIRST_SLICE, SLICE_GROWTH, MAX_SLICE = 4_000_000, 3, 1_000_000_000
# On top of a slice: for the bound that is behind, and for better allocations.
CHALLENGER_SHARE, IMPROVING_SHARE = 0.25, 0.2
MIN_SHARE = 0.05  # of either, once it has stopped paying
LONG_SLICE = 100_000_000
# With the incumbent so many times the cutoff, the bounds say little and cutoffs save little.
FAR_ABOVE = 3
# Column generation takes many rounds on bundles of more chores than this. They must then be quick,
# with no more than so many chores times units of a load.
SMALL_BUNDLE, SMALL_TABLE = 8, 400_000


class Search:
    def __init__(self, standing: Standing, encoded: Encoded, rounds: Rounds) -> None:
        self.standing, self.task, self.rounds = standing, standing.task, rounds
        self.passes, self.slice = Passes(standing, encoded), FIRST_SLICE
        self._neighbourhoods = Neighbourhoods(self.passes)
        self._challenge = CHALLENGER_SHARE
        self._shares = [IMPROVING_SHARE, IMPROVING_SHARE]
        self.passes.bound_root()
        self._methods = self._suitable_methods()

    def _suitable_methods(self) -> list[int]:
        """The likely winner first. Envy ties all bundles together, so it has no knapsacks."""
        instance, criterion = self.task.instance, self.task.criterion
        if criterion.yardstick is Yardstick.ENVY:
            return [LINEAR]
        units = min(max(instance.totals), 10**18) * self.passes.root / instance.n
        quick = instance.m * units <= SMALL_TABLE and instance.m <= MAX_ROWS / 3
        small = (
            quick or instance.m <= SMALL_BUNDLE * instance.n
        ) and instance.n + instance.m <= MAX_ROWS
        priced = [COLUMNS, ASCENT] if small else [ASCENT, LINEAR]
        if criterion.up_to_any and self.passes.texture != COARSE:
            return priced
        return [LINEAR, priced[0]]

    def next_slice(self) -> None:
        """The leading bound runs; its rival takes the lead if it gets further on less work."""
        passes, standing, (leader, *rivals) = self.passes, self.standing, self._methods
        before = passes.work
        advanced = passes.run(leader, self.slice)
        if not standing.proven and standing.cost > FAR_ABOVE * passes.target:
            passes.run_without_cutoff(self.slice)
        if standing.proven:
            return
        self._improve(passes.work - before, leader)
        if self.slice > FIRST_SLICE and rivals:
            if passes.run(rivals[0], self.slice * self._challenge) and not advanced:
                self._methods.reverse()
            elif self.slice == MAX_SLICE:
                self._challenge = max(self._challenge / 2, MIN_SHARE)
        if self.slice < LONG_SLICE <= self.slice * SLICE_GROWTH and self._methods == [
            LINEAR,
            COLUMNS,
        ]:
            self._methods.reverse()  # the stronger bound wins most long searches
        self.slice = min(self.slice * SLICE_GROWTH, MAX_SLICE)

    def _improve(self, searched: int, method: int) -> None:
        """The planned local search, then more of it and neighbourhoods, each while it pays."""
        if self.rounds.advance(searched * IMPROVING_SHARE):
            return
        ways: list[Callable[[float], None]] = [
            self.rounds.go_on,
            partial(self._neighbourhoods.advance, method=method),
        ]
        for k, way in enumerate(ways):
            before = self.standing.cost
            way(searched * self._shares[k])
            paid = self.standing.cost < before
            self._shares[k] = (
                min(self._shares[k] * 2, 1) if paid else max(self._shares[k] / 2, MIN_SHARE)
            )


def free_of_charge(task: Task) -> Answer | None:
    """The cheapest allocation of all, if it happens to be fair."""
    owner = cheapest_owner(task.instance)
    if not satisfies(task.instance, owner, task.criterion):
        return None
    statistics = task.monitor.statistics
    statistics.allocation_by = statistics.bound_by = CHEAPEST_ALLOCATION
    return Answer(owner, Status.PROVEN, tested=True)


def by_bare_search(task: Task, encoded: Encoded) -> Answer | None:
    """On small equitability problems it tends to win."""
    instance, criterion = task.instance, task.criterion
    most_items, work = DIVE_UP_TO_ANY if criterion.up_to_any else DIVE_UP_TO_ONE
    if criterion.yardstick is not Yardstick.EQUITY or not instance.n <= instance.m <= most_items:
        return None
    owner = np.full(instance.m, -1)
    if not run_kernel(dive, task, encoded, owner, work)[0]:
        return None
    statistics = task.monitor.statistics
    statistics.allocation_by = statistics.bound_by = "bare search"
    return (
        Answer(None, Status.INFEASIBLE) if owner[0] < 0 else Answer(owner.tolist(), Status.PROVEN)
    )


def search(task: Task) -> Answer:
    return free_of_charge(task) or uncompiled_first(_to_the_end, KERNELS, task)


def undercut(task: Task, owner: Owner) -> Answer:
    """End at the first fair allocation that is cheaper than this fair one."""

    def run(task: Task) -> Answer:
        standing = Standing(task)
        standing.offer(owner, "the caller")
        return _in_slices(standing, encode(task.instance, task.criterion), standing.cost)

    for entry in KERNELS:
        entry.load_if_cached()
    return uncompiled_first(run, KERNELS, task)


def _to_the_end(task: Task) -> Answer:
    encoded = encode(task.instance, task.criterion)
    if answer := by_bare_search(task, encoded):
        return answer
    return _in_slices(Standing(task), encoded, Fraction(0))


def _in_slices(standing: Standing, encoded: Encoded, content_below: Fraction) -> Answer:
    clock = standing.task.clock
    with clock.ending_on_interrupt():
        running = Search(standing, encoded, Rounds(standing, encoded))
        while not standing.proven and standing.cost >= content_below and not clock.expired():
            running.next_slice()
    return standing.answer()
