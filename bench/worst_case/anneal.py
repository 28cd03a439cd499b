"""The search by annealing: walk to a bad table, shrink it, and solve it again."""

from dataclasses import replace
from random import Random
from typing import NamedTuple

from chorebench.bench.worst_case.confirm import as_worst_case, confirmed
from chorebench.bench.worst_case.outcome import WorstCase
from chorebench.bench.worst_case.scoring import Score, ScoredTable, Scorer
from chorebench.bench.worst_case.shrink import Shrinker
from chorebench.bench.worst_case.walk import walk
from chorebench.models.errors import InputError
from chorebench.solvers.contract.clock import Clock, OutOfTime

# The walk and the shrinking end at these shares of the time limit. The rest is for confirming.
WALKING_SHARE = 0.8
SHRINKING_SHARE = 0.95
NO_GAP = -1.0  # The walk is told this of a table whose gap is unknown.


class Course(NamedTuple):
    """What fixes the tables that a search tries. Where a count is None, the deadline decides."""

    seed: int
    steps: int | None
    shrink_steps: int | None


def by_annealing(scorer: Scorer, course: Course) -> WorstCase:
    deadline = scorer.deadline
    walking = deadline.part(WALKING_SHARE * deadline.remaining())
    shrinking = deadline.part(SHRINKING_SHARE * deadline.remaining())

    walker = _Walker(scorer, course)
    with deadline.ending_on_interrupt():
        walker.run(walking)
    if walker.worst is None:
        if deadline.interrupted:
            raise KeyboardInterrupt
        raise InputError("no instance was solved in time; give more time or a smaller size")

    shrinker = Shrinker(scorer.until(shrinking), walker.worst, course.shrink_steps)
    if not deadline.interrupted:
        with deadline.ending_on_interrupt():
            shrinker.run()
    found = shrinker.smallest
    with deadline.ending_on_interrupt():
        found = confirmed(scorer, found)

    return replace(
        as_worst_case(scorer.question, found, walker.steps),
        message="" if found.score.fault else _nothing_was_found(walker.steps),
        interrupted=deadline.interrupted,
        shrink_steps=None if shrinker.is_complete else shrinker.steps,
        repeatable=not (walker.hit_limit or shrinker.hit_limit or deadline.interrupted),
    )


def _nothing_was_found(steps: int) -> str:
    tried = "1 instance" if steps == 1 else f"{steps:,} instances"
    return (
        f"no counterexample was found in {tried}. That proves nothing: "
        "another instance may be one, or have a larger gap."
    )


class _Walker:
    """It scores the tables of a walk, and keeps the worst one, however it is stopped."""

    def __init__(self, scorer: Scorer, course: Course) -> None:
        self._scorer = scorer
        self._course = course
        self.worst: ScoredTable | None = None
        self._gap_unit = 0.0 if scorer.question.has_users_objective else 1.0  # 0 while unknown
        self.steps = 0
        self.hit_limit = False  # Some solve was cut short, so the steps may not repeat.

    def run(self, walking: Clock) -> None:
        """No step begins once ``walking`` has expired. The scorer's deadline also ends a step."""
        question = self._scorer.question
        rng = Random(f"worst case {self._course.seed}")
        tables = walk(rng, question.agents, question.items)
        # The first table has only the limit of each solve, so that even a short search can tell
        # a function that hangs from one that had no time.
        found = self._scorer.until(Clock()).examine(next(tables))
        while True:
            self._note(found)
            if found.score.fault or self.steps == self._course.steps or walking.expired():
                return
            table = tables.send(self._height_of(found.score))
            try:
                found = self._scorer.examine(table)
            except OutOfTime:
                return

    def _height_of(self, score: Score) -> float:
        """The walk's temperatures suit gaps near 1. By a user's objective, the first one is 1."""
        if score.gap is None:
            return NO_GAP
        if not self._gap_unit:
            self._gap_unit = float(score.gap)
        return float(score.gap) / (self._gap_unit or 1)

    def _note(self, found: ScoredTable) -> None:
        self.steps += 1
        self.hit_limit |= found.score.hit_limit
        if found.score.fault or self._is_record(found):
            self.worst = found

    def _is_record(self, found: ScoredTable) -> bool:
        if found.score.gap is None:
            return False
        record = None if self.worst is None else self.worst.score.gap
        return record is None or found.score.gap > record
