"""The suites `hard` and `hard-goods`."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import product

import chorebench as cb
from chorebench.models.criteria import PAPER_CRITERIA
from make_suites.candidates import FamilySetting, by_family_and_size
from make_suites.choosing import first_accepted, ordered
from make_suites.notebook import ByCriterion, Notebook, grouped
from make_suites.solving import is_exact, solved

CRITERIA = PAPER_CRITERIA
COUNT = 60

# The family `identical` is left out, as all its allocations have the same total.
FAMILIES = [
    FamilySetting("uniform", {}),
    FamilySetting("correlated", {}),
    FamilySetting("points", {}),
    FamilySetting("skewed", {}),
    FamilySetting("ratings", {}),
    FamilySetting("binary", {}),
    FamilySetting("two-valued", {}),
    FamilySetting("euclidean", {}),
    FamilySetting("correlated", {"noise": 0.05}),
]
ITEMS_PER_AGENT = (2.5, 4, 6, 10, 20)
AGENTS = (4, 6, 8, 10, 13, 16, 20, 25, 32, 40, 50)
FEWEST_CELLS = 300  # Smaller instances are easy.
MOST_CELLS = 6_500  # Larger ones would fill the package.

SCREENING_SECONDS = 5  # A candidate has a problem that is still open after so long.
HARD_SECONDS = 10  # A member of the suite has one that takes at least so long.
FULL_SECONDS = 120  # What is still open after so long is stored as open.


@dataclass
class _Ladder:
    """A family that grows at one ratio of items to agents, with its open instances so far."""

    family: FamilySetting
    items_per_agent: float
    left_open: list[cb.Instance] = field(default_factory=list)

    def has_a_rung(self, agents: int) -> bool:
        return FEWEST_CELLS <= agents * agents * self.items_per_agent <= MOST_CELLS

    def rung(self, kind: str, agents: int) -> cb.Instance:
        return self.family.draw(kind, agents, round(agents * self.items_per_agent))


def chosen(kind: str, notebook: Notebook) -> list[cb.Instance]:
    """Take the most different candidates, but none that turns out easy or is left to HiGHS."""
    settle = partial(settled, notebook=notebook)
    kept = first_accepted(COUNT, _candidates(kind, notebook), settle, _is_hard_and_exact)
    return by_family_and_size(kept)


def _is_hard_and_exact(found: ByCriterion) -> bool:
    longest = max(each["seconds"] for each in found.values())
    return longest >= HARD_SECONDS and all(map(is_exact, found.values()))


def settled(instances: list[cb.Instance], notebook: Notebook) -> list[ByCriterion]:
    """Each problem that a short solve leaves open gets a long one. The others are noted already."""
    screened = notebook.by_criterion(solved, instances, CRITERIA, "auto", SCREENING_SECONDS)
    calls = []
    for instance, found in zip(instances, screened):
        for fairness in CRITERIA:
            seconds = SCREENING_SECONDS if found[fairness]["status"] == "proven" else FULL_SECONDS
            calls.append((instance, fairness, "auto", seconds))
    return grouped(notebook.results(solved, calls), CRITERIA)


def _candidates(kind: str, notebook: Notebook) -> Iterator[cb.Instance]:
    """Yield those nearest to the edge, and then larger ones for as long as more are asked for."""
    seen: list[cb.Instance] = []
    for depth in range(2, len(AGENTS)):
        new = [each for each in _at_the_edge(kind, depth, notebook) if each not in seen]
        if new:
            yield from ordered(new, CRITERIA, notebook, SCREENING_SECONDS)
            seen += new


def _at_the_edge(kind: str, depth: int, notebook: Notebook) -> list[cb.Instance]:
    """Of each ladder, give the first ``depth`` instances that a short solve leaves open."""
    ladders = [_Ladder(family, ratio) for family, ratio in product(FAMILIES, ITEMS_PER_AGENT)]
    for agents in AGENTS:
        unfinished = [ladder for ladder in ladders if len(ladder.left_open) < depth]
        climbing = [ladder for ladder in unfinished if ladder.has_a_rung(agents)]
        rungs = [ladder.rung(kind, agents) for ladder in climbing]
        screened = notebook.by_criterion(solved, rungs, CRITERIA, "auto", SCREENING_SECONDS)
        for ladder, instance, found in zip(climbing, rungs, screened):
            if any(each["status"] != "proven" for each in found.values()):
                ladder.left_open.append(instance)
    return [instance for ladder in ladders for instance in ladder.left_open]
