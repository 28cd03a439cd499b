"""Who is asked when. A plan lists the stages for one kind of problem, and `pick_plan` picks one.

A stage whose method does not take the problem is passed over. Before the plan come the tries of
`openings.py`.
"""

import math
from collections.abc import Iterator
from itertools import accumulate

from chorebench.models.conditions import Form
from chorebench.models.problem import Problem
from chorebench.solvers.methods.best_bundles import BestBundles
from chorebench.solvers.methods.branch_and_price.methods import (
    BranchAndCut,
    HighsOnTypes,
    LikelyPairs,
    LikelyTypes,
    TypesAtLowLevels,
)
from chorebench.solvers.methods.even_split import EvenSplit
from chorebench.solvers.methods.few_goods import FewGoods
from chorebench.solvers.methods.first_guesses import FirstGuesses
from chorebench.solvers.methods.kernels.nobody import has_too_many_seats
from chorebench.solvers.methods.local.asking import LocalSearchByQuestions
from chorebench.solvers.methods.local.polish import PolishedAlgorithms
from chorebench.solvers.methods.local.rounds import LocalSearch, planned_efforts
from chorebench.solvers.methods.local.seats import SeatSearch
from chorebench.solvers.methods.mip.method import Highs
from chorebench.solvers.methods.search.asking import TreeSearchByQuestions
from chorebench.solvers.methods.search.bounds.relaxation import LinearBound
from chorebench.solvers.methods.search.by_cost import ByCost
from chorebench.solvers.methods.search.driver import TreeSearch
from chorebench.solvers.portfolio.repairing import TypesWithRepair
from chorebench.solvers.portfolio.stage import FIRST_TURN, MAX_TURN, Stage

Stages = Iterator[Stage]

# Sizes at which another plan wins.
MANY_AGENTS = 16  # from here on, branch and price beats local search and the compiled search
SMALL_BUNDLE = 4  # items; under envy, larger bundles need too many dense rows of types
FEW_PAIRS = 5_000  # agents times items; with more, branch and price outruns the compiled search
FEW_AGENTS = 3  # up to here the problem is much like a knapsack, on which HiGHS's cuts are strong
FEW_CHOICES = 30  # agents times courses; up to here all allocations of seats can be tried

# Budgets, in work.
EARLY_WORK = 3_000  # of local search before any bound, for each pair
EARLY_WORK_UNDER_ENVY = 25_000
FIRST_PLUNGE = 4e9  # enough for branch and price to find an allocation among hundreds of items
HEAD_START = 1.5e8  # for the compiled search under envy, which often ends before a plunge would
PROOF_WORK = 6e9  # spent on turning `optimal` into `proven`
BUNDLES_WORK = 150_000  # for each agent and course; enough where students take a few courses
IMPROVING_SHARE = 0.2  # of each turn, for local search

# A method joins in once the turns are so long.
PRICING_FROM = 5e7  # branch and price takes about that long to start
UNPAUSABLE_FROM = 3e8  # for methods that cannot be paused

# A time limit is short if it leaves less than this for each unit of local search's planned work.
# Local search then goes first and alone. With more time, it can take turns and still finish.
SECONDS_PER_WORK = 30e-9


def pick_plan(problem: Problem) -> "Plan":
    if not problem.criterion.without_efficiency.is_linear:
        return InOrderOfCost(problem)
    if problem.has_seats:
        return BySeats(problem)
    if not problem.is_linear:
        return ByMatchings(problem) if FewGoods.takes(problem) else ByQuestions(problem)
    if problem.n >= MANY_AGENTS and len(problem.conditions) <= 1:
        has_small_bundles = problem.m <= SMALL_BUNDLE * problem.n and not problem.has_groups
        if (problem.form is Form.EQUITY or has_small_bundles) and TypesWithRepair.takes(problem):
            return ByTypes(problem)
        if problem.has_groups and not problem.removal.lightest:
            return ByPairs(problem)
    return Compiled(problem)


class Plan:
    name: str
    is_compiled = True  # whether its methods need the kernels

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def stages(self, time_limit: float) -> Stages:
        """Yield the stages in the order in which they get their turns in each round."""
        raise NotImplementedError

    def primal_heuristics(self) -> Stages:
        """The stages that find good allocations early, and prove little."""
        raise NotImplementedError

    @property
    def has_few_pairs(self) -> bool:
        return self.problem.n * self.problem.m <= FEW_PAIRS

    def compiled_search(self) -> Stages:
        if self.problem.is_linear:
            yield Stage(TreeSearch, share=1)
            yield Stage(LocalSearch, share=IMPROVING_SHARE, adapts=True)
        else:
            yield Stage(TreeSearchByQuestions, share=1)
            yield Stage(LocalSearchByQuestions, share=IMPROVING_SHARE, adapts=True)

    def is_hurried(self, time_limit: float) -> bool:
        return time_limit < SECONDS_PER_WORK * sum(planned_efforts(self.problem))

    def polished_algorithms(self, at_once: bool) -> Stages:
        """Run the polynomial algorithms, unless the problem is so large that they take seconds."""
        if self.has_few_pairs:
            yield Stage(PolishedAlgorithms, start=0 if at_once else UNPAUSABLE_FROM)

    def local_search_around(self, between: Stages, late_if_needed: bool = False) -> Stages:
        """Yield the short rounds of local search, the stages ``between``, and its long rounds."""
        problem = self.problem
        efforts = planned_efforts(problem)
        per_pair = EARLY_WORK if problem.form is Form.EQUITY else EARLY_WORK_UNDER_ENVY
        most_early = max(per_pair * problem.n * problem.m, efforts[0])
        early = max(work for work in accumulate(efforts) if work <= most_early)
        yield Stage(LocalSearch, early)
        yield from between
        if early < sum(efforts):
            yield Stage(LocalSearch, sum(efforts) - early, if_needed=late_if_needed)

    def bound_if_large(self) -> Stages:
        """Yield the root's LP bound. On a small problem the tree search soon gives a better one."""
        if not self.has_few_pairs:
            yield Stage(LinearBound)

    def plunge_by_types(self, work: float) -> Stages:
        if self.problem.form is not Form.EQUITY:
            yield Stage(LikelyTypes, work / 3)
            return
        # Without an allocation to beat, the types are too many.
        if self.problem.instance.ruled_by:
            yield Stage(LikelyTypes, work, if_needed=True)
        yield Stage(TypesWithRepair, work)

    def highs_on_types(self, start: float) -> Stages:
        """HiGHS's cuts close what branching does not. Then the exact search tries to prove it."""
        yield Stage(HighsOnTypes, start=start)
        yield Stage(TypesWithRepair, PROOF_WORK, to_prove=True)


class InOrderOfCost(Plan):
    """For a criterion that is known only by its exact test."""

    name = "in order of cost"
    is_compiled = False

    def stages(self, time_limit: float) -> Stages:
        yield Stage(ByCost)


class Compiled(Plan):
    """The compiled search, in turns with local search. It is the default."""

    name = "compiled search"

    def stages(self, time_limit: float) -> Stages:
        is_hurried = self.is_hurried(time_limit)
        if is_hurried:
            if self.has_few_pairs:
                yield Stage(TreeSearch, FIRST_TURN)  # it settles an easy problem sooner
            yield from self.primal_heuristics()
        yield from self.polished_algorithms(at_once=is_hurried)
        yield from self.compiled_search()
        yield from self._if_still_open()

    def primal_heuristics(self) -> Stages:
        problem = self.problem
        # Holding an item that counts nothing leaves an agent no leeway, which stalls any walk.
        is_rigid = problem.removal.lightest and not all(map(all, problem.instance.item_weights))
        if is_rigid and TypesWithRepair.takes(problem):
            plunge = self.plunge_by_types(FIRST_PLUNGE / 10)
            return self.local_search_around(plunge, late_if_needed=True)
        return self.local_search_around(self.bound_if_large())

    def _if_still_open(self) -> Stages:
        problem = self.problem
        yield Stage(TypesAtLowLevels, share=2, start=MAX_TURN)
        if HighsOnTypes.takes(problem):
            yield Stage(TypesWithRepair, share=1, start=PRICING_FROM)
            yield from self.highs_on_types(start=MAX_TURN)
        elif problem.n <= FEW_AGENTS and not problem.is_eqx:
            yield Stage(Highs, start=UNPAUSABLE_FROM)
            yield Stage(TreeSearch, PROOF_WORK / 40, to_prove=True)


class ByQuestions(Plan):
    """The compiled search and local search, for an objective that is no sum, or for efficiency."""

    name = "compiled search by questions"

    def stages(self, time_limit: float) -> Stages:
        yield Stage(FirstGuesses)
        yield Stage(EvenSplit, share=IMPROVING_SHARE, adapts=True)
        if not self.has_few_pairs:
            yield Stage(LocalSearchByQuestions, planned_efforts(self.problem)[0])
        yield from self.compiled_search()

    def primal_heuristics(self) -> Stages:
        yield Stage(LocalSearchByQuestions, sum(planned_efforts(self.problem)))


class ByMatchings(ByQuestions):
    """For the least envy with few goods. The better the incumbent, the more matchings rule out."""

    name = "search by matchings"

    def stages(self, time_limit: float) -> Stages:
        yield Stage(FirstGuesses)
        yield Stage(FewGoods, share=2)
        yield Stage(LocalSearchByQuestions, share=2)
        yield Stage(TreeSearchByQuestions, share=IMPROVING_SHARE)


class BranchAndPrice(Plan):
    """Local search, and then a tree on HiGHS's LPs. It wins on many agents."""

    def stages(self, time_limit: float) -> Stages:
        if self.has_few_pairs and self.problem.form is not Form.EQUITY:
            yield Stage(TreeSearch, HEAD_START)
        yield from self.primal_heuristics()
        yield from self.polished_algorithms(at_once=self.is_hurried(time_limit))
        if self.has_few_pairs:
            yield from self.compiled_search()
        elif self.problem.form is not Form.EQUITY:
            yield Stage(LocalSearch, share=IMPROVING_SHARE, start=PRICING_FROM, adapts=True)
        yield from self.tree()
        if not self.has_few_pairs:  # in case branch and price gives up
            yield Stage(TreeSearch, share=0.02, start=MAX_TURN)

    def tree(self) -> Stages:
        raise NotImplementedError


class ByTypes(BranchAndPrice):
    """For few distinct costs, as in bids and ratings."""

    name = "search by types"

    def primal_heuristics(self) -> Stages:
        return self.local_search_around(self.plunge_by_types(FIRST_PLUNGE), late_if_needed=True)

    def tree(self) -> Stages:
        if HighsOnTypes.takes(self.problem) and not self.problem.has_groups:
            yield from self.highs_on_types(start=PRICING_FROM)
        else:
            yield Stage(TypesWithRepair, share=3, start=PRICING_FROM)


class ByPairs(BranchAndPrice):
    """For groups and copies."""

    name = "branch and cut on pairs"

    def primal_heuristics(self) -> Stages:
        yield from self.local_search_around(iter([Stage(BranchAndCut, FIRST_PLUNGE)]))
        if self.problem.form is not Form.OWN_ENVY:
            yield Stage(LikelyPairs, 5 * FIRST_PLUNGE)

    def tree(self) -> Stages:
        yield Stage(BranchAndCut, share=3, start=PRICING_FROM)


class BySeats(Plan):
    """For copies that may be left over. Its first methods go by the courses, not by their seats."""

    name = "search by seats"

    def stages(self, time_limit: float) -> Stages:
        problem = self.problem
        if not problem.conditions:  # Then the LP's solution is mostly whole.
            yield Stage(BranchAndCut, FIRST_PLUNGE)
        yield Stage(SeatSearch, SeatSearch.work_of_a_walk(problem, earlier_walks=0))
        yield Stage(BestBundles, BUNDLES_WORK * self._course_pairs)
        yield Stage(BestBundles, share=2)
        yield Stage(SeatSearch, share=1, adapts=True)
        yield Stage(BranchAndCut, share=1, start=0 if self._course_pairs <= FEW_PAIRS else MAX_TURN)
        if not has_too_many_seats(problem):
            if self.has_few_pairs or not problem.is_linear:
                yield from self.compiled_search()
            return
        may_try_all = self._course_pairs <= FEW_CHOICES or time_limit == math.inf
        if may_try_all and not problem.is_linear:
            yield Stage(ByCost)

    @property
    def _course_pairs(self) -> int:
        return self.problem.n * len(self.problem.quotas.supply)

    def primal_heuristics(self) -> Stages:
        yield Stage(SeatSearch, SeatSearch.work_of_a_walk(self.problem, earlier_walks=0))
        yield Stage(BestBundles, BUNDLES_WORK * self._course_pairs)
        yield Stage(SeatSearch, SeatSearch.usual_work(self.problem))


class SearchAlone(Plan):
    """The plan of the solver `search`, which never asks HiGHS."""

    name = "compiled search alone"

    def stages(self, time_limit: float) -> Stages:
        yield from self.compiled_search()


class Heuristic(Plan):
    """The plan of the solver `heuristic`: the allocations that `auto` finds first, and a bound."""

    name = "allocations and a bound"

    def stages(self, time_limit: float) -> Stages:
        self.problem.criterion.require_linear("the heuristic")
        yield from pick_plan(self.problem).primal_heuristics()
        yield from self.polished_algorithms(at_once=True)
        yield Stage(LinearBound)
