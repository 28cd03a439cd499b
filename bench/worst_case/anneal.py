"""The search by annealing."""

from random import Random

from chorebench.bench.instances.random_families import Rows
from chorebench.bench.worst_case.objective import Objective, Score
from chorebench.bench.worst_case.outcome import WorstCase
from chorebench.bench.worst_case.shrink import confirmed, shrunk
from chorebench.bench.worst_case.walk import walk
from chorebench.models.errors import InputError
from chorebench.solvers.clock import now
from chorebench.solvers.registry import find_solver

SEARCH_SHARE = 0.92  # of the time limit


def by_annealing(
    objective: Objective, agents: int, items: int, limit: float, seed: int, steps: int | None
) -> WorstCase:
    find_solver("search").load()
    started, rng = now(), Random(f"worst case {seed}")
    rows, score, taken = _search(
        objective, rng, agents, items, started + SEARCH_SHARE * limit, steps
    )
    found = confirmed(
        objective, shrunk(objective, rows, score, max(started + limit, now() + 1)), score, taken
    )
    if found.gap is None and not found.counterexample:
        raise InputError("no instance was solved in time; give more time or a smaller size")
    return found


def _search(
    objective: Objective, rng: Random, agents: int, items: int, until: float, steps: int | None
) -> tuple[Rows, Score, int]:
    tables = walk(rng, agents, items)
    rows = next(tables)
    best, best_score, taken = rows, Score(None), 0
    try:
        while taken != steps and (not taken or now() < until):
            score, taken = objective.score(rows), taken + 1
            if score.fault:
                return rows, score, taken
            if score.gap is not None and (best_score.gap is None or score.gap > best_score.gap):
                best, best_score = rows, score
            rows = tables.send(-1.0 if score.gap is None else float(score.gap))
    except KeyboardInterrupt:
        if best_score.gap is None:
            raise
    return best, best_score, taken
