"""A job's outcome, as seen under an objective that need not be the one that the job ran under.

An algorithm that does not read the objective runs once, and its allocation is then judged by each
objective. What its job says of optimality, of a bound or of a guarantee holds only for its own.
"""

import json
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from chorebench.bench.campaign.losses import is_surely_less
from chorebench.bench.campaign.objectives import PlannedObjective
from chorebench.bench.campaign.plan import PlannedRun
from chorebench.bench.campaign.store import Store, StoredCase
from chorebench.bench.workers.job import Outcome, value_from
from chorebench.models.allocation import Owner, loss
from chorebench.models.instance import Instance
from chorebench.models.objectives.objective import Objective, Value
from chorebench.solvers.contract.task import CLOSED, Status


class Appraisal(NamedTuple):
    """How good one allocation is by one objective."""

    value: Value
    loss: Value  # This is the value, with a minus if more is better.
    rank: Any  # This is exactly less for a better allocation, even where the values are equal.
    sum_of_loads: Fraction
    counts: bool = True  # Solvers pass over one that does not count, so it refutes none of them.

    @classmethod
    def by(cls, objective: Objective, owner: Owner) -> "Appraisal":
        value = objective.value(owner)
        total = abs(loss(objective.instance, owner))
        rank = objective.rank(owner)
        return cls(value, objective.sign * value, rank, total, objective.counts(owner))

    @classmethod
    def of_value(cls, value: Value, sign: int, sum_of_loads: Fraction) -> "Appraisal":
        """This is for an objective whose values are exact, and are all that it goes by."""
        own_loss = sign * value
        return cls(value, own_loss, own_loss, sum_of_loads)


class Judged(NamedTuple):
    """An outcome under one objective. Its own numbers say no more than holds for that one."""

    outcome: Outcome
    appraisal: Appraisal | None = None  # Only a fair allocation has one.

    def is_refuted_by(self, other: Appraisal) -> bool:
        """Whether that fair allocation beats this outcome's bound, or its proven optimum.

        Any that counts refutes `infeasible`.
        """
        if self.outcome.status == Status.INFEASIBLE:
            return other.counts
        if self.outcome.status == Status.PROVEN and self.appraisal is not None:
            return bool(other.rank < self.appraisal.rank)
        return is_surely_less(other.loss, self.outcome.least_loss)


class Judge:
    """Judges the outcomes of one instance. The sum alone needs nothing but what they say."""

    def __init__(self, store: Store, case: StoredCase) -> None:
        self._store = store
        self._case = case
        self._objectives: dict[str, Objective] = {}
        self._appraisals: dict[tuple[str, str], Appraisal] = {}

    @cached_property
    def _instance(self) -> Instance:
        return self._store.instance(self._case)

    @cached_property
    def _stored_values(self) -> dict[tuple[str, str], str]:
        return self._store.measurements(self._case.instance_id)

    def judged(self, objective: PlannedObjective, run: PlannedRun, outcome: Outcome) -> Judged:
        if run.method.objective == objective.key:
            return Judged(outcome, self._as_stated(objective, outcome))
        status = Status.FEASIBLE.value if outcome.status in CLOSED else outcome.status
        plain = outcome._replace(status=status, value=None, bound="", guarantee=None)
        if outcome.value is None:
            return Judged(plain)
        appraisal = self._appraisal(objective, str(outcome.owner))
        if appraisal is None:
            why = f"the objective {objective.name} gave no value for this fair allocation"
            return Judged(plain._replace(status=Status.ERROR.value, message=why))
        return Judged(plain, appraisal)

    def _as_stated(self, objective: PlannedObjective, outcome: Outcome) -> Appraisal | None:
        """The outcome is that of a job under this very objective."""
        if outcome.value is None:
            return None
        if objective.is_the_sum:
            total = Fraction(value_from(outcome.value))
            return Appraisal.of_value(total, outcome.sign, total)
        if objective.is_judged_by_jobs:
            return self._with_value(objective, str(outcome.owner), outcome.value)
        return self._appraisal(objective, str(outcome.owner))

    def _appraisal(self, objective: PlannedObjective, owner: str) -> Appraisal | None:
        """Return None if a user's function has failed on the allocation."""
        if objective.is_the_sum:
            # Its rank must be in the unit of those that jobs under the sum have stated.
            total = abs(loss(self._instance, json.loads(owner)))
            return Appraisal.of_value(total, self._instance.words.sign, total)
        key = (objective.key, owner)
        if objective.is_judged_by_jobs:
            if key not in self._stored_values:
                return None
            return self._with_value(objective, owner, self._stored_values[key])
        if key not in self._appraisals:
            self._appraisals[key] = Appraisal.by(self._on_instance(objective), json.loads(owner))
        return self._appraisals[key]

    def _with_value(self, objective: PlannedObjective, owner: str, value: str) -> Appraisal:
        sign = objective.named.sign(self._instance.kind)
        total = abs(loss(self._instance, json.loads(owner)))
        return Appraisal.of_value(value_from(value), sign, total)

    def _on_instance(self, objective: PlannedObjective) -> Objective:
        if objective.key not in self._objectives:
            self._objectives[objective.key] = objective.named.on(self._instance)
        return self._objectives[objective.key]
