"""One instance's rows of ``optima.csv`` and ``gaps.csv``.

All judging is exact, and in terms of the loss: the social cost, or minus the welfare. A cell shows
the cost or the welfare itself, which is the absolute value of the loss.
"""

import math
from collections.abc import Mapping
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

from chorebench.bench.campaign.columns import MISSING, NORMALISED, RAW
from chorebench.bench.campaign.measures import COST_RATIO, measure_values
from chorebench.bench.campaign.parameters import ALGORITHM, FAMILY, as_columns
from chorebench.bench.campaign.plan import CampaignPlan, Contest, MethodKey, PlannedRun
from chorebench.bench.campaign.store import Store, StoredCase, StoredCertificate
from chorebench.bench.files.answers import PREFIX as ANSWERS
from chorebench.bench.workers.job import Outcome
from chorebench.models.kinds import GOODS, Kind
from chorebench.models.numbers import exact_text, float_below, from_exact_text
from chorebench.solvers.contract.solver import Guarantee
from chorebench.solvers.contract.task import CLOSED, Status

Row = dict[str, Any]

# Under this key, a row has the cells of its campaign's own columns: parameters and measures.
FURTHER = "further"


class CaseResults(NamedTuple):
    """All that the tables show of one instance."""

    case: StoredCase
    draw: int
    outcomes: Mapping[MethodKey, Outcome]
    measures: Mapping[str, Row]  # The keys are allocations.
    certificates: Mapping[str, StoredCertificate]  # The keys are criteria.


def case_results(
    store: Store,
    plan: CampaignPlan,
    case: StoredCase,
    draw: int,
    outcomes: Mapping[MethodKey, Outcome],
) -> CaseResults:
    """Join these outcomes to the measures and certificates that the store has for them."""
    measures = measure_values(store, plan, case, outcomes)
    return CaseResults(case, draw, outcomes, measures, store.certificates(case.instance_id))


class ProblemRows:
    """The rows of one instance under one criterion."""

    def __init__(self, plan: CampaignPlan, results: CaseResults, contest: Contest) -> None:
        self._plan = plan
        self._results = results
        self._contest = contest
        self._kind = results.case.kind
        self._reference = results.outcomes[contest.reference.method]
        self._best_known = self._reference.loss
        self._optimum = self._best_known if self._reference.status in CLOSED else None
        stored = results.case.unconstrained
        self._unconstrained = from_exact_text(stored) if stored else None
        self._bound = max(self._reference.least_loss, self._bound_without_fairness())
        self._shared_cells = self._cells_of_the_problem()

    def _bound_without_fairness(self) -> Fraction | float:
        if self._unconstrained is not None:
            return self._unconstrained
        if self._results.case.unconstrained is None and self._kind == GOODS:
            return -math.inf
        return Fraction(0)  # No cost is below zero, and where nothing is allowed any bound holds.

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
            "kind": self._kind.name,
            "units": RAW if case.is_raw else NORMALISED,
            "unconstrained": _shown(self._unconstrained),
            FURTHER: as_columns(FAMILY, case.params),
        }
        if isinstance(self._bound, Fraction):
            column = "upper_bound" if self._kind == GOODS else "lower_bound"
            cells[column] = abs(float_below(self._bound))
        if self._optimum is not None:
            cells |= _rounded_and_exact("optimum", abs(self._optimum))
        return cells

    def optimum_row(self) -> Row:
        certificate = self._results.certificates.get(self._contest.fairness)
        row = self._shared_cells | _ending(self._reference)
        row["solver"] = self._contest.reference.solver
        row["best_known"] = _shown(self._best_known)
        row["certified"] = certificate is not None and certificate.covers(self._reference)
        if self._optimum is not None and self._unconstrained is not None:
            row |= _rounded_and_exact("cost_of_fairness", self._optimum - self._unconstrained)
            row["price_of_fairness"] = _times_worse(self._kind, self._optimum, self._unconstrained)
        return row

    def gap_rows(self) -> list[Row]:
        return [self._gap_row(run) for run in self._contest.algorithms]

    def _gap_row(self, run: PlannedRun) -> Row:
        outcome = self._results.outcomes[run.method]
        loss = outcome.loss
        row = self._shared_cells | _ending(outcome)
        row["algorithm"] = run.solver
        row["epsilon"] = _epsilon_of(run)
        row["repeat"] = run.repeat
        row["optimum_status"] = self._reference.status
        row["optimum_source"] = self._contest.reference.solver
        if loss is not None:
            row |= self._judgement(loss, outcome.guarantee)
        elif outcome.status == Status.INVALID:
            row["is_fair"] = False
        elif _had_no_file(run, outcome):
            row["status"] = MISSING
        row[FURTHER] = row[FURTHER] | as_columns(ALGORITHM, run.params)
        if self._plan.measures:
            row[FURTHER] |= self._measures_of(outcome.owner, loss)
        return row

    def _judgement(self, loss: Fraction, guarantee: str | None) -> Row:
        """The cells that compare a fair allocation with the optimum and with its guarantee."""
        cells = _rounded_and_exact("welfare" if self._kind == GOODS else "social_cost", abs(loss))
        cells["is_fair"] = True
        if self._optimum is not None:
            cells |= _rounded_and_exact("gap", loss - self._optimum)
            cells["gap_to_best_known"] = cells["gap"]
        elif self._best_known is not None:
            cells["gap_to_best_known"] = float(loss - self._best_known)
        if isinstance(self._bound, Fraction):
            # This rounds up. Subtracting from 0.0, unlike a bare minus, never gives -0.0.
            cells["gap_max"] = 0.0 - float_below(self._bound - loss)
        if guarantee:
            cells["guarantee"] = guarantee
            cells["guarantee_holds"] = Guarantee.parse(guarantee).holds(
                loss, self._bound, self._best_known
            )
        if loss < self._bound or self._reference.status == Status.INFEASIBLE:
            reference = self._contest.reference
            role = "" if reference.is_from_suite else "reference solver "
            cells["status"] = Status.ERROR.value
            cells["message"] = f"this fair allocation refutes the {role}{reference.solver}"
        return cells

    def _measures_of(self, owner: str | None, loss: Fraction | None) -> Row:
        cells: Row = dict.fromkeys(self._plan.measures)
        if loss is None:
            return cells
        cells |= self._results.measures[str(owner)]
        # A user's own measure of this name has a fingerprint, and the built-in one has none.
        wants_ratio = self._plan.measures.get(COST_RATIO) == ""
        if wants_ratio and self._optimum is not None:
            cells[COST_RATIO] = _times_worse(self._kind, loss, self._optimum)
        return cells


def _had_no_file(run: PlannedRun, outcome: Outcome) -> bool:
    """A folder of answers gives up at once on a problem for which it has no file."""
    gave_up = outcome.status == Status.TIMEOUT and not outcome.hit_limit
    return gave_up and run.solver.startswith(ANSWERS)


def _times_worse(kind: Kind, loss: Fraction, least_loss: Fraction) -> float:
    """The cost over the least cost, or the most welfare over the welfare."""
    if kind == GOODS:
        return _ratio(least_loss, loss)
    return _ratio(loss, least_loss)


def _ratio(top: Fraction, bottom: Fraction) -> float:
    """The ratio is 1 where both are zero, and infinite where only the bottom is."""
    try:
        return (top.numerator * bottom.denominator) / (top.denominator * bottom.numerator)
    except (ZeroDivisionError, OverflowError):
        return math.inf if top else 1.0


@cache
def _epsilon_of(run: PlannedRun) -> float | None:
    return None if run.epsilon is None else float(run.epsilon)


def _shown(loss: Fraction | None) -> float | None:
    return None if loss is None else float(abs(loss))


def _rounded_and_exact(column: str, value: Fraction) -> Row:
    return {column: value.numerator / value.denominator, f"{column}_exact": exact_text(value)}


def _ending(outcome: Outcome) -> Row:
    return {"status": outcome.status, "seconds": outcome.seconds, "message": outcome.message}
