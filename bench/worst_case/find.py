"""Search, simplify, and prove again."""

import io
import re
import warnings
from contextlib import closing, nullcontext, redirect_stderr
from dataclasses import dataclass, replace
from fractions import Fraction
from random import Random
from typing import TextIO, cast

from chorebench.bench.instances.random_families import Rows
from chorebench.bench.workers.lane import Lane, setup_for
from chorebench.bench.worst_case.objective import HANG, Objective, Score
from chorebench.bench.worst_case.simplify import simplified
from chorebench.bench.worst_case.walk import walk
from chorebench.models.errors import InputError, InputWarning
from chorebench.models.instance import Instance
from chorebench.models.limits import MAX_WORST_CASE_CELLS, check_limit
from chorebench.solvers.clock import now
from chorebench.solvers.fairness import CriterionLike, find_criterion
from chorebench.solvers.registry import SolverLike, find_solver
from chorebench.solvers.solve import check_time_limit, checked_epsilon

KEPT = Fraction(997, 1000)  # of the gap found; a supremum is rarely reached by small integers
SEARCH_SHARE = 0.92  # of the time limit
MAX_ENUMERATED = 300_000


@dataclass(frozen=True)
class WorstCase:
    """``counterexample`` says what is wrong with the algorithm's answer, if anything is."""

    instance: Instance
    gap: Fraction | None
    optimum: Fraction | None
    owner: list[int] | None  # the algorithm's answer, fair or not
    counterexample: str
    steps: int
    proven_by: str


def worst_case(
    fairness: CriterionLike,
    agents: int,
    items: int,
    algorithm: SolverLike | None = None,
    time_limit: float = 20,
    seed: int = 0,
    *,
    epsilon: object = None,
    steps: int | None = None,
) -> WorstCase:
    """The largest cost of fairness found or, with an algorithm, its largest gap.

    ``steps`` replaces the time limit by a number of instances, so that a run repeats exactly.
    """
    criterion, solver = find_criterion(fairness), None
    if min(agents, items, 1 if steps is None else steps) < 1:
        raise InputError("agents, items and steps must be at least 1")
    check_limit("the number of costs", agents * items, MAX_WORST_CASE_CELLS)
    check_time_limit(time_limit)
    accuracy, each, lane = (
        None if epsilon is None else checked_epsilon(epsilon),
        max(time_limit / 4, 1),
        None,
    )
    if algorithm is not None:
        solver = find_solver(algorithm)
        solver.load()
        if refusal := solver.refusal(agents, criterion):
            raise InputError(refusal)
        if solver.by_user and isinstance(algorithm, str):
            lane = Lane(setup_for([solver], each, None, [criterion])._replace(compile_first=False))
    find_solver("search").load()
    objective, started = Objective(criterion, solver, accuracy, each, lane), now()
    limit = time_limit if steps is None else float("inf")
    # What the algorithm prints, a hundred thousand times, would bury the result.
    with (
        warnings.catch_warnings(action="ignore", category=InputWarning),
        redirect_stderr(cast(TextIO, _Sink())),
        closing(lane) if lane else nullcontext(),
    ):
        rng, until = Random(f"worst case {seed}"), started + SEARCH_SHARE * limit
        rows, score, taken = _search(objective, rng, agents, items, until, steps)
        until = max(started + limit, now() + 1)
        rows = rows if score.kind == HANG else _simplify(objective, rows, score, until)
        reference = (
            "brute-force" if len(rows) ** len(rows[0]) <= MAX_ENUMERATED else objective.reference
        )
        again = replace(objective, time_limit=max(time_limit, 60))
        final = score if score.kind == HANG else again.score(rows, reference)
    if final.gap is None and not (final.fault or score.fault):
        raise InputError("no instance was solved in time; give more time or a smaller size")
    fault = final.fault or (score.fault and f"{score.fault} (once; the answer varies)")
    instance = Instance(
        rows,
        name=f"worst-{re.sub('[^a-zA-Z0-9+-]', '-', criterion.name)}-{len(rows)}x{len(rows[0])}",
    )
    return WorstCase(instance, final.gap, final.optimum, final.owner, fault, taken, reference)


class _Sink(io.TextIOBase):
    def write(self, text: str) -> int:
        return len(text)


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


def _simplify(objective: Objective, rows: Rows, found: Score, until: float) -> Rows:
    def keeps(table: Rows) -> bool:
        solver = objective.algorithm
        if now() > until or (solver and solver.refusal(len(table), objective.fairness)):
            return False
        score = objective.score(table)
        if found.fault or score.fault:
            return _signature(score) == _signature(found)
        return found.gap is not None and score.gap is not None and score.gap >= KEPT * found.gap

    return simplified(rows, keeps, may_drop=bool(found.fault))


def _signature(score: Score) -> tuple[str, str]:
    """The kind of fault, and the first word of its message, such as the exception's name."""
    return score.kind, score.fault.partition(" ")[0]
