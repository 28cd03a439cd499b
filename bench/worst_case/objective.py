"""What the search maximises, in exact arithmetic."""

import json
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from chorebench.bench.workers.job import Job, Outcome, instance_text
from chorebench.bench.workers.lane import Lane
from chorebench.models.criteria import Criterion
from chorebench.models.instance import Instance
from chorebench.solvers.solve import solve
from chorebench.solvers.solver import Guarantee, Solver
from chorebench.solvers.task import FAILED, Status
from chorebench.solvers.unconstrained import least_loss

HANG = "hang"


class Score(NamedTuple):
    gap: Fraction | None  # None where the optimum or the answer is missing
    fault: str = ""  # why this instance is a counterexample
    kind: str = ""  # which kind of fault, so that shrinking does not drift to another
    optimum: Fraction | None = None
    owner: list[int] | None = None  # the algorithm's answer, fair or not


@dataclass(frozen=True)
class Objective:
    """The gap of the algorithm or, with none, the cost of fairness."""

    fairness: Criterion
    algorithm: Solver | None
    epsilon: Fraction | None
    time_limit: float  # for one solve
    lane: Lane | None = None  # runs the algorithm, where a hang or a crash cannot end the search
    usual_reference: str = "search"
    kind: str = "chores"

    @property
    def reference(self) -> str:
        return self.usual_reference if self.fairness.is_linear else "by-cost"

    def score(self, rows: list[list[Any]], reference: str = "") -> Score:
        instance = Instance(rows, kind=self.kind)
        answer = self._answer(instance, self.algorithm) if self.algorithm else None
        if answer and answer.status == Status.TIMEOUT and self.algorithm and self.algorithm.by_user:
            return Score(None, f"it did not return within {self.time_limit:g} s", HANG)
        best = solve(instance, self.fairness, reference or self.reference, self.time_limit)
        if best.interrupted:
            raise KeyboardInterrupt
        least = best.loss if best.status is Status.PROVEN else None
        optimum = least and abs(least)
        if best.status is Status.INFEASIBLE:
            return Score(None, f"no {self.fairness.name} allocation exists", best.status)
        if answer is None:
            gap = None if least is None else least - (least_loss(instance) or 0)
            return Score(gap, optimum=optimum)
        owner = json.loads(answer.owner or "null")
        if answer.status in FAILED:
            return Score(None, answer.message, answer.status, optimum, owner)
        if (loss := answer.loss) is None:
            return Score(None)
        gap, promise = None if least is None else loss - least, answer.guarantee
        if promise and Guarantee.parse(promise).holds(loss, best.least_loss, best.loss) is False:
            return Score(gap, f"the guarantee {promise} is broken", "guarantee", optimum, owner)
        return Score(gap, optimum=optimum, owner=owner)

    def _answer(self, instance: Instance, algorithm: Solver) -> Outcome:
        if self.lane:
            job = Job(
                (0, 0),
                instance.name,
                instance_text(instance),
                self.fairness.name,
                algorithm.name,
                self.epsilon,
            )
            return next(self.lane.run([job]))[1]
        result = solve(instance, self.fairness, algorithm, self.time_limit, self.epsilon)
        if result.interrupted:
            raise KeyboardInterrupt
        return Outcome.of(result)
