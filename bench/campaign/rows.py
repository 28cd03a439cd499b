"""One instance's rows of ``optima.csv`` and ``gaps.csv``.

All judging is in terms of the loss: the value, with a minus if more is better by the objective. A
cell shows the value itself. Which of two allocations is better is decided by their exact ranks.
"""

import math
from collections.abc import Mapping
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

from chorebench.bench.campaign import losses
from chorebench.bench.campaign.columns import MISSING, NORMALISED, RAW, working_name
from chorebench.bench.campaign.judging import Appraisal, Judge, Judged
from chorebench.bench.campaign.measures import COST_RATIO, measure_values
from chorebench.bench.campaign.parameters import ALGORITHM, FAMILY, as_columns
from chorebench.bench.campaign.plan import CampaignPlan, Contest, MethodKey, PlannedRun
from chorebench.bench.campaign.store import CertificateKey, Store, StoredCase, StoredCertificate
from chorebench.bench.files.answers import PREFIX as ANSWERS
from chorebench.bench.workers.job import Outcome
from chorebench.models.kinds import GOODS
from chorebench.models.numbers import exact_text, from_exact_text
from chorebench.models.objectives.objective import Value
from chorebench.solvers.contract.solver import Guarantee
from chorebench.solvers.contract.task import CLOSED, FAILED, Status

Row = dict[str, Any]

# Under this key, a row has the cells of its campaign's own columns: parameters and measures.
FURTHER = "further"


class CaseResults(NamedTuple):
    """All that the tables show of one instance."""

    case: StoredCase
    draw: int
    outcomes: Mapping[MethodKey, Outcome]
    judge: Judge
    measures: Mapping[str, Row]  # The keys are allocations.
    certificates: Mapping[CertificateKey, StoredCertificate]


def case_results(
    store: Store,
    plan: CampaignPlan,
    case: StoredCase,
    draw: int,
    outcomes: Mapping[MethodKey, Outcome],
) -> CaseResults:
    """Join these outcomes to the measures and certificates that the store has for them."""
    measures = measure_values(store, plan, case, outcomes)
    certificates = store.certificates(case.instance_id)
    return CaseResults(case, draw, outcomes, Judge(store, case), measures, certificates)


class _WithoutFairness(NamedTuple):
    """What is known of the unconstrained optimum."""

    loss: Value | None
    least_loss: Value
    failure: str = ""  # This says why its job has failed, if it has.


class ProblemRows:
    """The rows of one instance under one criterion and one objective."""

    def __init__(self, plan: CampaignPlan, results: CaseResults, contest: Contest) -> None:
        self._plan = plan
        self._results = results
        self._contest = contest
        self._kind = results.case.kind
        self._sign = contest.objective.named.sign(self._kind.name)
        self._reference = self._judged(contest.reference)
        self._best_known = self._reference.appraisal
        self._optimum = self._best_known if self._reference.outcome.status in CLOSED else None
        self._unconstrained = self._without_fairness()
        self._bound = max(self._reference.outcome.least_loss, self._unconstrained.least_loss)
        self._shared_cells = self._cells_of_the_problem()

    def _judged(self, run: PlannedRun) -> Judged:
        outcome = self._results.outcomes[run.method]
        return self._results.judge.judged(self._contest.objective, run, outcome)

    def _without_fairness(self) -> _WithoutFairness:
        run = self._contest.unconstrained
        if run is None:
            return self._best_sum_without_fairness()
        outcome = self._results.outcomes[run.method]
        return _WithoutFairness(
            loss=outcome.loss if outcome.status in CLOSED else None,
            least_loss=outcome.least_loss,
            failure=outcome.message if outcome.status in FAILED else "",
        )

    def _best_sum_without_fairness(self) -> _WithoutFairness:
        stored = self._results.case.unconstrained
        if stored:
            least_loss = self._sign * from_exact_text(stored)
            return _WithoutFairness(least_loss, least_loss)
        if stored is None and self._kind == GOODS:
            return _WithoutFairness(None, -math.inf)
        # No cost is below zero, and where nothing is allowed any bound holds.
        return _WithoutFairness(None, Fraction(0))

    def _cells_of_the_problem(self) -> Row:
        case = self._results.case
        cells: Row = {
            "instance": case.name,
            "family": case.family,
            "agents": case.agents,
            "items": case.items,
            "seed": case.seed,
            "draw": self._results.draw,
            "fairness": self._contest.fairness,
            "objective": self._contest.objective.name,
            "kind": self._kind.name,
            "units": RAW if case.is_raw else NORMALISED,
            FURTHER: as_columns(FAMILY, case.params),
        }
        cells |= losses.shown_bound(self._sign, self._bound)
        if self._unconstrained.loss is not None:
            cells["unconstrained"] = float(self._sign * self._unconstrained.loss)
        if self._optimum is not None:
            cells |= _rounded_and_exact("optimum", self._optimum.value)
        return cells

    def optimum_row(self) -> Row:
        row = self._shared_cells | _ending(self._reference.outcome)
        row["solver"] = self._contest.reference.solver
        row["certified"] = self._is_certified()
        if self._best_known is not None:
            row |= _rounded_and_exact("value", self._best_known.value)
            row["best_known"] = row["value"]
        unconstrained = self._unconstrained.loss
        if self._optimum is not None and unconstrained is not None:
            row |= _rounded_and_exact("cost_of_fairness", self._gap(self._optimum, unconstrained))
            row["price_of_fairness"] = self._ratio(self._optimum, unconstrained)
        if self._unconstrained.failure and not row["message"]:
            row["message"] = f"without fairness, the solver failed: {self._unconstrained.failure}"
        return row

    def _is_certified(self) -> bool:
        certificate = self._results.certificates.get(CertificateKey.of(self._contest))
        return certificate is not None and certificate.covers(self._reference.outcome)

    def _gap(self, found: Appraisal, least_loss: Value) -> Value:
        """An `optimal` reference may be beaten by a hair. Only a gap in the sum shows that."""
        gap = losses.difference(found.loss, least_loss)
        return gap if self._contest.objective.is_the_sum else losses.not_below_zero(gap)

    def _ratio(self, found: Appraisal, least_loss: Value) -> float | None:
        ratio = losses.ratio(self._sign, found.loss, least_loss)
        if ratio is None or self._contest.objective.is_the_sum:
            return ratio
        return max(ratio, 1.0)

    def gap_rows(self) -> list[Row]:
        return [self._gap_row(run) for run in self._contest.algorithms]

    def _gap_row(self, run: PlannedRun) -> Row:
        outcome, found = self._judged(run)
        row = self._shared_cells | _ending(outcome)
        row["algorithm"] = run.solver
        row["epsilon"] = _epsilon_of(run)
        row["repeat"] = run.repeat
        row["optimum_status"] = self._reference.outcome.status
        row["optimum_source"] = self._contest.reference.solver
        if found is not None:
            row |= self._judgement(found, outcome.guarantee)
        elif outcome.status == Status.INVALID:
            row["is_fair"] = False
        elif _had_no_file(run, outcome):
            row["status"] = MISSING
        row[FURTHER] = row[FURTHER] | as_columns(ALGORITHM, run.params)
        if self._plan.measures:
            for measure, cell in self._measures_of(outcome.owner, found).items():
                row[FURTHER][working_name(measure)] = cell
        return row

    def _judgement(self, found: Appraisal, guarantee: str | None) -> Row:
        """The cells that compare a fair allocation with the optimum and with its guarantee."""
        total = "welfare" if self._kind == GOODS else "social_cost"
        cells = _rounded_and_exact(total, found.sum_of_loads)
        cells |= _rounded_and_exact("value", found.value)
        cells["is_fair"] = True
        cells["is_optimal"] = self._is_optimal(found)
        if self._optimum is not None:
            cells |= _rounded_and_exact("gap", self._gap(found, self._optimum.loss))
            cells["gap_to_best_known"] = cells["gap"]
        elif self._best_known is not None:
            cells["gap_to_best_known"] = float(losses.difference(found.loss, self._best_known.loss))
        if self._bound != -math.inf:
            # This rounds up. Subtracting from 0.0, unlike a bare minus, never gives -0.0.
            cells["gap_max"] = 0.0 - losses.rounded_down(-self._gap(found, self._bound))
        if guarantee:
            cells["guarantee"] = guarantee
            cells["guarantee_holds"] = self._holds(Guarantee.parse(guarantee), found)
        if self._refutes_the_reference(found):
            reference = self._contest.reference
            role = "" if reference.is_from_suite else "reference solver "
            cells["status"] = Status.ERROR.value
            cells["message"] = f"this fair allocation refutes the {role}{reference.solver}"
            cells["is_optimal"] = None
        return cells

    def _is_optimal(self, found: Appraisal) -> bool | None:
        """Return None if nothing better is known, but the problem is open."""
        if self._best_known is not None and self._best_known.rank < found.rank:
            return False
        return None if self._optimum is None else True

    def _holds(self, guarantee: Guarantee, found: Appraisal) -> bool | None:
        """Return None where the bounds, or rounded values, do not decide it."""
        best = self._best_known
        if isinstance(found.loss, Fraction):
            return guarantee.holds(found.loss, self._bound, None if best is None else best.loss)
        # Only a guarantee on the gap meets values that are no fractions.
        assert guarantee.bound is not None
        if self._reference.outcome.status == Status.PROVEN and self._is_optimal(found):
            return guarantee.bound >= 0
        largest_gap = losses.difference(losses.at_most(found.loss), losses.at_least(self._bound))
        if largest_gap <= guarantee.bound:
            return True
        if best is None:
            return None
        least_gap = losses.difference(losses.at_least(found.loss), losses.at_most(best.loss))
        return False if least_gap > guarantee.bound else None

    def _refutes_the_reference(self, found: Appraisal) -> bool:
        if self._reference.is_refuted_by(found):
            return True
        return losses.is_surely_less(found.loss, self._unconstrained.least_loss)

    def _measures_of(self, owner: str | None, found: Appraisal | None) -> Row:
        cells: Row = dict.fromkeys(self._plan.measures)
        if found is None:
            return cells
        cells |= self._results.measures[str(owner)]
        # A user's own measure of this name has a fingerprint, and the built-in one has none.
        wants_ratio = self._plan.measures.get(COST_RATIO) == ""
        if wants_ratio and self._optimum is not None:
            cells[COST_RATIO] = self._ratio(found, self._optimum.loss)
        return cells


def _had_no_file(run: PlannedRun, outcome: Outcome) -> bool:
    """A folder of answers gives up at once on a problem for which it has no file."""
    gave_up = outcome.status == Status.TIMEOUT and not outcome.hit_limit
    return gave_up and run.solver.startswith(ANSWERS)


@cache
def _epsilon_of(run: PlannedRun) -> float | None:
    return None if run.epsilon is None else float(run.epsilon)


def _rounded_and_exact(column: str, value: Value) -> Row:
    """A float has no exact form."""
    if isinstance(value, float):
        return {column: value}
    return {column: value.numerator / value.denominator, f"{column}_exact": exact_text(value)}


def _ending(outcome: Outcome) -> Row:
    return {"status": outcome.status, "seconds": outcome.seconds, "message": outcome.message}
