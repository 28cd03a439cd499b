"""The score of one table: its gap in exact arithmetic, or what makes it a counterexample."""

import json
import math
import threading
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import NamedTuple

from chorebench.bench.campaign import losses
from chorebench.bench.workers.job import Job, Outcome, instance_text
from chorebench.bench.workers.lane import Lane
from chorebench.bench.worst_case.question import Question, Table
from chorebench.models.criteria import NO_CRITERION, Criterion
from chorebench.models.errors import InputError
from chorebench.models.instance import Instance
from chorebench.models.objectives.objective import Value
from chorebench.solvers.contract.clock import Clock, OutOfTime
from chorebench.solvers.contract.solver import Guarantee, Solver
from chorebench.solvers.contract.task import FAILED, Status
from chorebench.solvers.front.solve import Result, solve
from chorebench.solvers.front.unconstrained import least_loss

# These are kinds of fault, as are the statuses `infeasible`, `invalid` and `error`.
HANG = "hang"
BROKEN_GUARANTEE = "guarantee"


class Score(NamedTuple):
    """What an ordinary run has shown of one table.

    Attributes:
        gap: It is None where the optimum or the algorithm's answer is missing.
        fault: It says why the table is a counterexample, and is empty if it is none.
        fault_kind: Shrinking keeps it, so as not to drift to another fault.
        optimum: This is the value of the best fair allocation.
        owner: This is the algorithm's answer, fair or not.
        reference: This solver looked for the optimum.
        hit_limit: A solve was cut short, so a faster machine might give another score.
    """

    gap: Value | None = None
    fault: str = ""
    fault_kind: str = ""
    optimum: Value | None = None
    owner: list[int] | None = None
    reference: str = ""
    hit_limit: bool = False


class ScoredTable(NamedTuple):
    """A table, with its score."""

    table: Table
    score: Score


@dataclass(frozen=True)
class Scorer:
    """It scores tables until its deadline, and then raises `OutOfTime`, even within a solve.

    Attributes:
        question: It names the criterion, the objective and the algorithm.
        reference: This solver finds the optima.
        solve_limit: One solve may take so many seconds. A user's function that needs more hangs.
        lane: If there is one, it runs the algorithm, so that a crash cannot end the search.
        deadline: It ends all scoring.
    """

    question: Question
    reference: str
    solve_limit: float
    lane: Lane | None = None
    deadline: Clock = field(default_factory=Clock)

    def until(self, deadline: Clock) -> "Scorer":
        return replace(self, deadline=deadline)

    def examine(self, table: Table) -> ScoredTable:
        instance = Instance(table, kind=self.question.kind)
        if self.question.algorithm is None:
            score = self._cost_of_fairness(instance)
        else:
            score = self._gap(instance, self.question.algorithm)
        return ScoredTable(table, score._replace(reference=self.reference))

    def solve(
        self, instance: Instance, solver: Solver | str, fairness: Criterion | None = None
    ) -> Result:
        """Run a solver in this process. Ctrl-C ends more than the solve, so it is raised again."""
        self.deadline.check()
        question = self.question
        fairness = fairness or question.fairness
        allowed = min(self.solve_limit, self.deadline.remaining())
        result = solve(
            instance, fairness, solver, allowed, question.epsilon, objective=question.objective
        )
        if result.interrupted:
            raise KeyboardInterrupt
        if result.hit_limit and allowed < self.solve_limit:
            raise OutOfTime
        return result

    def _cost_of_fairness(self, instance: Instance) -> Score:
        best = self.solve(instance, self.reference)
        if best.status is Status.INFEASIBLE:
            return self._none_is_fair()
        best_loss = _proven_loss(best)
        if best_loss is None:
            return Score(hit_limit=best.hit_limit)
        unconstrained_loss = self._unconstrained_loss(instance)
        if unconstrained_loss is None:
            return Score(hit_limit=True)
        return Score(_gap_between(best_loss, unconstrained_loss), optimum=best.value)

    def _unconstrained_loss(self, instance: Instance) -> Value | None:
        """The least loss of any allocation, fair or not. It is None if that takes too long."""
        if self.question.objective.is_the_sum:
            return least_loss(instance)
        return _proven_loss(self.solve(instance, self.reference, NO_CRITERION))

    def _gap(self, instance: Instance, algorithm: Solver) -> Score:
        answer = self._answer(instance, algorithm)
        if answer.status == Status.TIMEOUT and algorithm.by_user:
            return Score(fault=f"it did not return within {self.solve_limit:g} s", fault_kind=HANG)
        best = self.solve(instance, self.reference)
        if best.status is Status.INFEASIBLE:
            return self._none_is_fair()
        return _compared(answer, best)._replace(hit_limit=answer.hit_limit or best.hit_limit)

    def _none_is_fair(self) -> Score:
        fault = f"no {self.question.fairness.name} allocation exists"
        return Score(fault=fault, fault_kind=Status.INFEASIBLE)

    def _answer(self, instance: Instance, algorithm: Solver) -> Outcome:
        if self.lane is None:
            return Outcome.of(self.solve(instance, algorithm))
        job = Job(
            key=(0, 0),
            name=instance.name,
            content=instance_text(instance),
            fairness=self.question.fairness.name,
            solver=algorithm.name,
            epsilon=self.question.epsilon,
            objective=self.question.objective.name,
        )
        return _run_until(self.deadline, self.lane, job)


def _run_until(deadline: Clock, lane: Lane, job: Job) -> Outcome:
    """A lane knows only the limit of one solve, so a timer closes it at the deadline."""
    deadline.check()
    seconds = deadline.remaining()
    timer = threading.Timer(min(seconds, threading.TIMEOUT_MAX), lane.close)
    timer.daemon = True
    try:
        if math.isfinite(seconds):
            timer.start()
        for _, outcome in lane.run([job]):
            return outcome
    except InputError:
        deadline.check()  # The timer may have ended a worker that was still starting.
        raise
    finally:
        timer.cancel()
    raise OutOfTime


def _loss_of(result: Result) -> Value | None:
    """Unlike `Result.loss`, it stays a float if it has been rounded."""
    return None if result.value is None else result.sign * result.value


def _proven_loss(best: Result) -> Value | None:
    return _loss_of(best) if best.status is Status.PROVEN else None


def _gap_between(loss: Value, least: Value) -> Value:
    """It is never negative, and two values that may differ only by rounding have none."""
    if losses.is_surely_less(least, loss):
        return loss - least
    return 0.0 if isinstance(loss, float) else Fraction(0)


def _breaks(guarantee: Guarantee, loss: Value, best: Result) -> bool:
    """Whether an answer with this loss surely breaks it, however the values were rounded."""
    best_known = _loss_of(best)
    if best_known is not None:
        best_known = losses.at_most(best_known)
    return guarantee.holds(losses.at_least(loss), best.least_loss, best_known) is False


def _compared(answer: Outcome, best: Result) -> Score:
    """The score of an algorithm's answer, beside what is known of the best fair allocation."""
    best_loss = _proven_loss(best)
    optimum = None if best_loss is None else best.value
    score = Score(optimum=optimum, owner=json.loads(answer.owner or "null"))
    if answer.status in FAILED:
        return score._replace(fault=answer.message, fault_kind=answer.status)
    loss = answer.loss
    if loss is None:
        return Score()
    if best_loss is not None:
        score = score._replace(gap=_gap_between(loss, best_loss))
    if answer.guarantee and _breaks(Guarantee.parse(answer.guarantee), loss, best):
        fault = f"the guarantee {answer.guarantee} is broken"
        return score._replace(fault=fault, fault_kind=BROKEN_GUARANTEE)
    return score
