"""The suites `hard` and `hard-goods`."""

from collections.abc import Iterator
from itertools import islice, product
from typing import Any

import chorebench as cb
from chorebench.models.criteria import PAPER_CRITERIA
from make_suites.candidates import drawn
from make_suites.choosing import ordered
from make_suites.notebook import Notebook
from make_suites.solving import Solved, is_exact, solved

# `identical` is left out: all its allocations have the same total.
FAMILIES: list[tuple[str, dict[str, Any]]] = [
    *((name, {}) for name in ("uniform", "correlated", "points", "skewed", "ratings")),
    *((name, {}) for name in ("binary", "two-valued", "euclidean")),
    ("correlated", {"noise": 0.05}),
]
ITEMS_AN_AGENT = 2.5, 4, 6, 10, 20
AGENTS = 4, 6, 8, 10, 13, 16, 20, 25, 32, 40, 50
FEWEST_CELLS, MOST_CELLS = 300, 6_500  # smaller ones are easy; larger ones would fill the package
CRITERIA, COUNT = PAPER_CRITERIA, 60
SCREENING_SECONDS, LEAST_SECONDS, FULL_SECONDS = 5, 10, 120


def chosen(kind: str, notebook: Notebook) -> list[cb.Instance]:
    """The most different candidates, but for those that turn out easy, or are left to HiGHS."""
    kept: list[cb.Instance] = []
    waiting = _candidates(kind, notebook)
    while batch := list(islice(waiting, COUNT - len(kept))):
        for instance, found in zip(batch, settled(batch, notebook)):
            is_hard = max(each["seconds"] for each in found.values()) >= LEAST_SECONDS
            if is_hard and all(map(is_exact, found.values())):
                kept.append(instance)
    return kept


def settled(instances: list[cb.Instance], notebook: Notebook) -> list[dict[str, Solved]]:
    problems = list(product(instances, CRITERIA))
    found = notebook.results(solved, [(*each, "auto", SCREENING_SECONDS) for each in problems])
    limits = (SCREENING_SECONDS if each["status"] == "proven" else FULL_SECONDS for each in found)
    rest = iter(notebook.results(solved, [(*p, "auto", t) for p, t in zip(problems, limits)]))
    return [{fairness: next(rest) for fairness in CRITERIA} for _ in instances]


def _candidates(kind: str, notebook: Notebook) -> Iterator[cb.Instance]:
    """Those nearest to the edge, and then larger ones for as long as more are asked for."""
    seen: list[cb.Instance] = []
    for depth in range(2, len(AGENTS)):
        if new := [each for each in _at_the_edge(kind, depth, notebook) if each not in seen]:
            yield from ordered(new, CRITERIA, notebook, SCREENING_SECONDS)
            seen += new


def _at_the_edge(kind: str, depth: int, notebook: Notebook) -> list[cb.Instance]:
    """For each family and shape, the first sizes at which a short solve leaves a problem open."""
    ladders: dict[tuple[int, float], list[cb.Instance]] = {
        ladder: [] for ladder in product(range(len(FAMILIES)), ITEMS_AN_AGENT)
    }
    for n in AGENTS:
        rungs = {
            (k, ratio): drawn(kind, *FAMILIES[k], n, round(n * ratio))
            for (k, ratio), kept in ladders.items()
            if len(kept) < depth and FEWEST_CELLS <= n * n * ratio <= MOST_CELLS
        }
        calls = product(rungs.values(), CRITERIA, ["auto"], [SCREENING_SECONDS])
        found = iter(notebook.results(solved, calls))
        for ladder, instance in rungs.items():
            if {next(found)["status"] for _ in CRITERIA} != {"proven"}:
                ladders[ladder].append(instance)
    return [instance for kept in ladders.values() for instance in kept]
