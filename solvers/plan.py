"""Who is asked when: from a problem to its stages and their budgets.

Budgets are in work, which is about a nanosecond a unit, and never in seconds. So a run that hits no
time limit repeats. `stages` carries a plan out.
"""

import math
from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple

from chorebench.models.problem import Form, Problem
from chorebench.solvers.branch_and_price.types.catalogue import has_few_types
from chorebench.solvers.local.rounds import planned_efforts

# The stages take turns in rounds. A longer turn wastes less on finding its way back, and is longer
# without news or local search.
FIRST_TURN, TURN_GROWTH, MAX_TURN = 4e6, 3, 1e9
# The most items, and the work, with which the bare search is tried: it rarely wins past them.
BARE_UP_TO_ANY, BARE_UP_TO_ONE = (30, 4e6), (64, 1e6)
BARE_UNDER_ENVY = 40, 3e5
IMPROVING_SHARE = 0.2
# Under a limit of less than this for each unit of the heuristic's work, it goes first and alone.
# Under a longer one it takes turns with the search, and still ends in time.
SECONDS_PER_WORK = 30e-9
MANY_AGENTS = 16  # from here on, branch and price beats local search and the compiled search
SMALL_BUNDLE = 4  # items; under envy, larger bundles need too many dense rows of types
FEW_PAIRS = 5_000  # with more, the compiled search is no rival to branch and price
EARLY_WORK, EARLY_WORK_UNDER_ENVY = 3_000, 25_000  # of local search, for each agent and item
FIRST_PLUNGE = 4e9  # enough for that on several hundred items
PRICE_FROM, HIGHS_FROM = 5e7, 3e8  # turns. One takes about that long to start; one cannot pause.
FEW_AGENTS, MAX_ITEMS = 3, 20_000  # past the latter, HiGHS overruns time limits by far
PROOF_WORK = 6e9  # spent on turning `optimal` into `proven`


class Stage(NamedTuple):
    """A method has one turn of so much ``work``, or a ``share`` of the turn in every round."""

    method: str
    work: float = math.inf
    share: float = 0
    start: float = 0  # the length of a turn from which it takes part
    adapts: bool = False  # its share doubles when it finds a better allocation, and else halves
    if_needed: bool = False  # only if the stage before it has found no better allocation
    to_prove: bool = False  # only once an allocation is `optimal`

    def __str__(self) -> str:
        budget = f"{self.share:g} of each turn" if self.share else f"once, {self.work:.2g} work"
        notes = [
            budget.removesuffix(", inf work"),
            f"from a turn of {self.start:.2g}" * bool(self.start),
            "more while it pays" * self.adapts,
            "if the last found nothing" * self.if_needed,
            "to prove what is optimal" * self.to_prove,
        ]
        return f"{self.method}: {', '.join(filter(None, notes))}"


def heuristic_plan(problem: Problem, time_limit: float = math.inf) -> Iterator[Stage]:
    yield Stage("cheapest allocation")
    yield from _for_allocations(problem)
    yield from _polished(problem)
    yield Stage("linear bound")


def search_plan(problem: Problem, time_limit: float = math.inf) -> Iterator[Stage]:
    yield from _opening(problem)
    yield from _compiled(problem)


def auto_plan(problem: Problem, time_limit: float = math.inf) -> Iterator[Stage]:
    if not problem.criterion.is_linear:
        yield Stage("by-cost")
        return
    yield from _opening(problem)
    leader = _leading_relaxation(problem)
    is_hurried = time_limit < SECONDS_PER_WORK * sum(planned_efforts(problem))
    if is_hurried and not leader and _has_few_pairs(problem):
        yield Stage("tree search", FIRST_TURN)  # it settles an easy problem sooner
    if leader or is_hurried:
        yield from _for_allocations(problem)
    yield from _polished(problem, start=0 if is_hurried else HIGHS_FROM)
    if not leader or _has_few_pairs(problem):
        yield from _compiled(problem)
    elif problem.form is not Form.EQUITY:
        yield Stage("local search", share=IMPROVING_SHARE, start=PRICE_FROM, adapts=True)
    if (
        problem.form is Form.EQUITY
        and has_few_types(problem)
        and not (leader and _has_groups(problem))
    ):
        if not leader:
            yield Stage("types", share=1, start=PRICE_FROM)
        yield Stage("HiGHS on types", start=PRICE_FROM if leader else MAX_TURN)
        yield Stage("types", PROOF_WORK, to_prove=True)
    elif leader:
        yield Stage(leader, share=3, start=PRICE_FROM)
    elif problem.n <= FEW_AGENTS and problem.m <= MAX_ITEMS and not problem.criterion.is_eqx:
        # With few agents and many items the problem is a knapsack, on which its cuts are strong.
        yield Stage("HiGHS", start=HIGHS_FROM)
        yield Stage("tree search", PROOF_WORK / 40, to_prove=True)
    if leader and not _has_few_pairs(problem):  # in case branch and price gives up
        yield Stage("tree search", share=0.02, start=MAX_TURN)


def bare_search_work(problem: Problem) -> float:
    most_items, work = BARE_UP_TO_ANY if problem.criterion.up_to_any else BARE_UP_TO_ONE
    if problem.form in (Form.OWN_ENVY, Form.OTHERS_ENVY):
        most_items, work = BARE_UNDER_ENVY
    elif problem.form is not Form.EQUITY:
        return 0
    return work * (problem.n <= problem.m <= most_items)


def _opening(problem: Problem) -> Iterator[Stage]:
    yield Stage("cheapest allocation")
    if work := bare_search_work(problem):
        yield Stage("bare search", work)


def _compiled(problem: Problem) -> Iterator[Stage]:
    yield Stage("tree search", share=1)
    yield Stage("local search", share=IMPROVING_SHARE, adapts=True)


def _for_allocations(problem: Problem) -> Iterator[Stage]:
    """Local search, and between its early rounds and its late ones a bound or a plunge."""
    efforts, leader = planned_efforts(problem), _leading_relaxation(problem)
    is_equity = problem.form is Form.EQUITY
    most_early = (EARLY_WORK if is_equity else EARLY_WORK_UNDER_ENVY) * problem.n * problem.m
    early = max(work for work in accumulate(efforts) if work <= max(most_early, efforts[0]))
    yield Stage("local search", early)
    # Holding an item that counts nothing leaves an agent no leeway, which stalls any walk.
    is_rigid = problem.criterion.up_to_any and not all(map(all, problem.weights))
    by_types = leader == "types" or (is_rigid and has_few_types(problem))
    work = FIRST_PLUNGE if leader else FIRST_PLUNGE / 10
    if by_types and is_equity:  # without an allocation to beat, the types are too many
        if problem.instance.ruled_by and problem.sums_loads:
            yield Stage("likely types", work, if_needed=True)
        yield Stage("types", work)
    elif by_types:
        yield Stage("likely types", work / 3)
    elif leader == "pairs" and _has_groups(problem):
        yield Stage("pairs", work)
    elif not _has_few_pairs(problem):
        yield Stage("linear bound")
    if late := sum(efforts) - early:
        yield Stage("local search", late, if_needed=by_types)
    if leader == "pairs" and problem.form is not Form.OWN_ENVY and _has_groups(problem):
        yield Stage("likely pairs", 5 * work)


def _polished(problem: Problem, start: float = 0) -> Iterator[Stage]:
    """On larger problems they take seconds, and local search is far ahead of them."""
    if _has_few_pairs(problem):
        yield Stage("polished algorithms", start=start)


def _has_few_pairs(problem: Problem) -> bool:
    return problem.n * problem.m <= FEW_PAIRS


def _has_groups(problem: Problem) -> bool:
    return bool(problem.instance.ruled_by and problem.quotas.each_copy.groups)


def _leading_relaxation(problem: Problem) -> str:
    """That of branch and price, where it is likely to beat the compiled search."""
    if problem.n < MANY_AGENTS or len(problem.conditions) > 1:
        return ""
    has_groups = _has_groups(problem)
    small_bundles = problem.m <= SMALL_BUNDLE * problem.n and not has_groups
    if (small_bundles or problem.form is Form.EQUITY) and has_few_types(problem):
        return "types"
    by_pairs = has_groups or problem.form is Form.OTHERS_ENVY
    return "pairs" if by_pairs and not problem.criterion.up_to_any else ""


PLANS = {"auto": auto_plan, "search": search_plan, "heuristic": heuristic_plan}
