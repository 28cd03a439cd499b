"""One instance's rows of ``optima.csv`` and ``gaps.csv``. All judging is exact."""

import math
from collections.abc import Mapping
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple, cast

from chorebench.bench.campaign.measures import COST_RATIO
from chorebench.bench.campaign.parameters import ALGORITHM, FAMILY, as_columns
from chorebench.bench.campaign.plan import Method, Plan, Run
from chorebench.bench.campaign.store import Certificate, StoredCase
from chorebench.bench.workers.job import Outcome
from chorebench.models.numbers import exact_text, float_below, from_exact_text
from chorebench.solvers.solver import Guarantee
from chorebench.solvers.task import CLOSED, Status

Row = dict[str, Any]
FURTHER = "further"  # a row's key for the columns that its campaign adds


class Measured(NamedTuple):
    """All that the tables show of one instance."""

    case: StoredCase
    draw: int
    outcomes: Mapping[Method, Outcome]
    measures: Mapping[str, Row]  # by allocation
    certificates: Mapping[str, Certificate]  # by criterion


def rows_of(plan: Plan, measured: Measured) -> tuple[list[Row], list[Row]]:
    case, draw, outcomes, measures, certificates = measured
    sign = case.kind.sign  # all judging is of losses, which it turns into costs or welfare
    cheapest, optima, gaps = from_exact_text(case.unconstrained or "0"), [], []
    for reference, *runs in plan.runs(case.shape):
        best = outcomes[reference.method]
        known, lower = best.loss, cast(Fraction, max(best.least_loss, cheapest))
        optimum = known if best.status in CLOSED else None
        shared = {
            "instance": case.name,
            "family": case.family,
            "agents": case.agents,
            "items": case.items,
            "seed": case.seed,
            "draw": draw,
            "fairness": reference.method.fairness,
            "kind": case.kind.name,
            "unconstrained": float(abs(cheapest)) if case.unconstrained else None,
            "lower_bound" if sign > 0 else "upper_bound": abs(float_below(lower)),
            **_both("optimum", optimum and abs(optimum)),
            FURTHER: as_columns(FAMILY, case.params),
        }
        price = _both("cost_of_fairness", None if optimum is None else optimum - cheapest)
        found: Row = {
            "solver": reference.solver,
            "best_known": None if known is None else float(abs(known)),
        }
        found["price_of_fairness"] = _ratio(*(optimum, cheapest)[::sign])
        kept = certificates.get(reference.method.fairness)
        found["certified"] = kept is not None and kept.covers(best)
        optima.append(shared | _ending(best) | price | found)
        for run in runs:
            outcome, epsilon = outcomes[run.method], _epsilon_of(run)
            row: Row = {"algorithm": run.solver, "epsilon": epsilon, "repeat": run.repeat}
            row["optimum_status"], row["optimum_source"] = best.status, reference.solver
            row |= shared | _ending(outcome)
            if (cost := outcome.loss) is None:
                row["is_fair"] = False if outcome.status == Status.INVALID else None
            else:
                row |= _both("social_cost" if sign > 0 else "welfare", abs(cost))
                row |= _judgement(outcome, cost, lower, known, optimum)
                if cost < lower or best.status == Status.INFEASIBLE:
                    role = "" if reference.is_from_suite else "reference solver "
                    why = f"this fair allocation refutes the {role}{reference.solver}"
                    row |= {"status": Status.ERROR.value, "message": why}
            row[FURTHER] = row[FURTHER] | as_columns(ALGORITHM, run.params)
            if plan.measures:
                row[FURTHER] |= dict.fromkeys(plan.measures)
                row[FURTHER] |= {} if cost is None else measures[str(outcome.owner)]
                if plan.measures.get(COST_RATIO) == "":
                    row[FURTHER][COST_RATIO] = _ratio(*(cost, optimum)[::sign])
            gaps.append(row)
    return optima, gaps


def _ratio(cost: Fraction | None, least: Fraction | None) -> float | None:
    """1 where both are zero, and infinite where only the least is."""
    if cost is None or least is None:
        return None
    try:
        return (cost.numerator * least.denominator) / (cost.denominator * least.numerator)
    except (ZeroDivisionError, OverflowError):
        return math.inf if cost else 1.0


@cache
def _epsilon_of(run: Run) -> float | None:
    return None if run.epsilon is None else float(run.epsilon)


def _both(column: str, value: Fraction | None) -> Row:
    if value is None:
        return {}
    return {column: value.numerator / value.denominator, f"{column}_exact": exact_text(value)}


def _ending(outcome: Outcome) -> Row:
    return {"status": outcome.status, "seconds": outcome.seconds, "message": outcome.message}


def _judgement(
    outcome: Outcome,
    cost: Fraction,
    lower: Fraction,
    known: Fraction | None,
    optimum: Fraction | None,
) -> Row:
    most = cost - lower
    gap = None if optimum is None else most if optimum == lower else cost - optimum
    row = _both("gap", gap)
    if known is not None:
        row["gap_to_best_known"] = float(cost - known) if gap is None else row["gap"]
    if outcome.guarantee:
        row["guarantee"] = outcome.guarantee
        row["guarantee_holds"] = Guarantee.parse(outcome.guarantee).holds(cost, lower, known)
    return row | {"is_fair": True, "gap_max": 0.0 - float_below(-most)}
