"""The solvers `auto`, `search` and `heuristic`: each carries out its plan.

The methods of a plan share the best allocation and bound, which is their `Standing`, and no more.
"""

from collections.abc import Callable, Collection, Iterable
from fractions import Fraction
from functools import partial
from itertools import chain

from chorebench.models.allocation import Owner, cheapest_owner
from chorebench.models.violations import satisfies
from chorebench.solvers import plan
from chorebench.solvers.kernels.encoding import Encoded, encode
from chorebench.solvers.kernels.trial import uncompiled_first
from chorebench.solvers.local import rounds
from chorebench.solvers.local.polish import run_and_polish
from chorebench.solvers.monitor import CHEAPEST_ALLOCATION
from chorebench.solvers.plan import Stage
from chorebench.solvers.registry import ALGORITHMS, POLISH
from chorebench.solvers.search.bounds.relaxation import linear_relaxation, relax_root
from chorebench.solvers.search.by_cost import by_cost
from chorebench.solvers.search.dive import dive
from chorebench.solvers.search.driver import BARE_SEARCH, TreeSearch, bare_search
from chorebench.solvers.search.tree import explore
from chorebench.solvers.standing import Standing
from chorebench.solvers.task import Answer, Status, Task, unfinished

KERNELS = explore, dive, relax_root, *rounds.KERNELS
# These end a solve or leave nothing behind, so they need no standing. Most small ones end here.
OPENING = CHEAPEST_ALLOCATION, BARE_SEARCH
MIN_SHARE = 0.05  # of a stage that has stopped paying
HIGHS_NODES = 2_000  # where it wins, it needs far fewer

Advance = Callable[[float], object]  # by so much work; true if it is too early to judge it


class Run:
    """``without`` names methods or bounds to leave out, to measure what they buy."""

    def __init__(self, standing: Standing, encoded: Encoded, without: Collection[str] = ()) -> None:
        self.standing, self.task, self.encoded = standing, standing.task, encoded
        self.without = without
        self.content_below = Fraction(0)  # a cost that ends the run
        self._methods: dict[str, Advance] = {}

    def carry_out(self, stages: Iterable[Stage]) -> None:
        turn, proving, found = plan.FIRST_TURN, list[Stage](), False
        with self.task.clock.ending_on_interrupt():
            while stages:
                later = []
                for stage in stages:
                    if stage.to_prove:
                        proving.append(stage)
                    elif stage.start > turn:
                        later.append(stage)
                    elif not (self._is_over() or (stage.if_needed and found)):
                        before, is_busy = self.standing.cost, self._give_turn(stage, turn)
                        found = self.standing.cost is not before
                        later += [stage if is_busy else _adapted(stage, found)] * bool(stage.share)
                    if self.standing.proven:
                        return
                stages = [] if self._is_over() else later
                turn = min(turn * plan.TURN_GROWTH, plan.MAX_TURN)
            for stage in proving if self.standing.closed else ():
                self._give_turn(stage, turn)

    def _is_over(self) -> bool:
        """Even with no time at all, the first method gets its turn, and may end at once."""
        standing = self.standing
        if standing.closed or (self.content_below and standing.cost < self.content_below):
            return True
        return bool(self._methods) and self.task.clock.expired()

    def _give_turn(self, stage: Stage, turn: float) -> object:
        if stage.method in self.without or stage.method in OPENING:
            return False
        if stage.method not in self._methods:
            self._methods[stage.method] = self._started(stage.method)
        return self._methods[stage.method](stage.share * turn or stage.work)

    def _started(self, method: str) -> Advance:
        standing = self.standing
        starts: dict[str, Callable[[], Advance]] = {
            "tree search": lambda: TreeSearch(standing, self.encoded, self.without).advance,
            "local search": lambda: rounds.Rounds(standing, self.encoded).advance,
            "linear bound": lambda: self._bound_linearly,
            "polished algorithms": lambda: self._polish_algorithms,
            "HiGHS": lambda: self._ask_highs,
        }
        if method in starts:
            return starts[method]()
        from chorebench.solvers.branch_and_price.methods import METHODS

        return METHODS[method](standing)

    def _bound_linearly(self, _: float) -> None:
        standing = self.standing
        if standing.owner is not None and not standing.bound:
            standing.prove(
                linear_relaxation(self.task, self.encoded, standing.cost)[0], "linear bound"
            )

    def _polish_algorithms(self, _: float) -> None:
        task = self.task
        for solver in ALGORITHMS:
            applies = not solver.refusal(task.instance.n, task.criterion, task.instance.traits)
            if applies and not task.clock.expired():
                self.standing.offer(run_and_polish(task, solver.load()).owner, solver.name + POLISH)

    def _ask_highs(self, _: float) -> None:
        from chorebench.solvers.mip.until_fair import solve_model

        standing, options = self.standing, {"mip_max_nodes": HIGHS_NODES}
        if answer := solve_model(self.task, "compact", standing.owner, options=options):
            standing.offer(answer.owner, "HiGHS")
            standing.claim(answer.lower_bound or standing.claimed, "HiGHS")


def _adapted(stage: Stage, paid: bool) -> Stage:
    if not stage.adapts:
        return stage
    return stage._replace(
        share=min(2 * stage.share, 1) if paid else max(stage.share / 2, MIN_SHARE)
    )


def _free_of_charge(task: Task) -> Answer | None:
    """Every plan's first stage, which needs nothing compiled: the best of all may be fair."""
    owner = cheapest_owner(task.instance)
    if not satisfies(task.instance, owner, task.criterion):
        return None
    statistics = task.monitor.statistics
    statistics.allocation_by = statistics.bound_by = CHEAPEST_ALLOCATION
    return Answer(owner, Status.PROVEN, tested=True)


def _by_plan(solver: str, without: Collection[str], task: Task) -> Answer:
    encoded, work = encode(task.problem), plan.bare_search_work(task.problem)
    is_wanted = work and solver != "heuristic" and BARE_SEARCH not in without
    if is_wanted and (answer := bare_search(task, encoded, work)):
        return answer
    standing = Standing(task)
    Run(standing, encoded, without).carry_out(plan.PLANS[solver](task.problem, task.clock.limit))
    return standing.answer()


def auto(task: Task, without: Collection[str] = ()) -> Answer:
    if not task.criterion.is_linear:
        return by_cost(task)
    return _free_of_charge(task) or uncompiled_first(
        partial(_by_plan, "auto", without), KERNELS, task
    )


def search(task: Task) -> Answer:
    return _free_of_charge(task) or uncompiled_first(partial(_by_plan, "search", ()), KERNELS, task)


def heuristic(task: Task) -> Answer:
    """It claims a fair allocation and a bound, and leaves the verdict to the exact solvers."""
    answer = _free_of_charge(task) or _by_plan("heuristic", (), task)
    if answer.owner is None:
        return unfinished(None, why="no fair allocation was found; the solver auto can decide")
    bound = (
        task.problem.cost(answer.owner) if answer.status is Status.PROVEN else answer.lower_bound
    )
    return Answer(answer.owner, lower_bound=bound, tested=True)


def undercut(task: Task, owner: Owner | None) -> Answer:
    """End at the first fair allocation that is cheaper than this fair one; with None, at any."""

    if task.problem.has_negative_cap:
        return Answer(None, Status.INFEASIBLE)

    def run(task: Task) -> Answer:
        standing = Standing(task)
        standing.offer(owner, "the caller")
        running = Run(standing, encode(task.problem))
        running.content_below = standing.cost
        first = [Stage("local search", share=0.5)] * (owner is None and task.instance.m > 12)
        running.carry_out(chain(first, plan.search_plan(task.problem)))
        return standing.answer()

    for entry in KERNELS:
        entry.load_if_cached()
    return uncompiled_first(run, KERNELS, task)
