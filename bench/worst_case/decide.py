"""The exact search: run it, confirm its instance by an ordinary run, and say what was shown."""

from dataclasses import replace
from fractions import Fraction

from chorebench.bench.worst_case.exact.algorithm import Explorer, NotCovered
from chorebench.bench.worst_case.exact.cost_of_fairness import search_instances
from chorebench.bench.worst_case.exact.forms import Point, Size
from chorebench.bench.worst_case.exact.record import NEAR, Fault, Record, Watch, whole_rows
from chorebench.bench.worst_case.objective import Objective
from chorebench.bench.worst_case.outcome import WorstCase
from chorebench.bench.worst_case.shrink import confirmed, shrunk
from chorebench.models.kinds import KINDS
from chorebench.models.limits import MAX_EXACT_ALLOCATIONS, check_limit
from chorebench.solvers.clock import Clock, OutOfTime, now

SHRINKING = 5  # seconds, at most


def decide(objective: Objective, agents: int, items: int, limit: float, watch: Watch) -> WorstCase:
    check_limit("the number of allocations", agents**items, MAX_EXACT_ALLOCATIONS)
    objective = replace(objective, usual_reference="by-cost")
    size, clock = Size(agents, items, objective.fairness, objective.kind), Clock(limit)
    record, why, ended = Record(size, clock, watch), "", False
    explorer = None
    try:
        with clock.catching_interrupt():
            if objective.algorithm:
                (explorer := Explorer(size, objective, record, clock)).explore()
            else:
                search_instances(size, record, clock)
        ended = True
    except Fault as fault:
        if found := _counterexample(objective, fault.args[0], record):
            return _with_hint(found, explorer)
        why = "a fault was seen that an ordinary run does not repeat"
    except NotCovered as error:
        why = str(error)
    except OutOfTime:
        why = "interrupted" if clock.interrupted else "the time limit was reached"
    found = replace(_witness(objective, record), interrupted=clock.interrupted)
    if found.counterexample:
        return _with_hint(found, explorer)
    # Where floats take part, the record allows for any rounding, and only the witness is real.
    rounds, reached = bool(explorer and explorer.rounds_at), found.gap or Fraction(0)
    least = reached if rounds else max(record.value, reached)
    if not record.is_supremum:
        return replace(found, interval=(least, Fraction(agents)), message=why)
    is_known = least == record.value
    return replace(
        found,
        status="proven",
        supremum=record.value if is_known else None,
        attained=(rounds or record.attained) if ended and is_known else None,
        interval=(least, record.value),
        message=_what_was_shown(objective, size, rounds),
    )


def _with_hint(found: WorstCase, explorer: Explorer | None) -> WorstCase:
    if not (explorer and explorer.rounds_at):
        return found
    return replace(found, message=f"{explorer.rounds_at} compares floats, which may be the cause")


def _counterexample(objective: Objective, point: Point, record: Record) -> WorstCase | None:
    rows = whole_rows(point, record.size.m)
    if (score := objective.score(rows)).fault:
        return confirmed(
            objective, shrunk(objective, rows, score, now() + SHRINKING), score, record.cases
        )
    exact = point.rows(record.size.m)  # an algorithm may go by the raw costs
    score = objective.score(exact)
    return confirmed(objective, exact, score, record.cases) if score.fault else None


def _witness(objective: Objective, record: Record) -> WorstCase:
    for rows in record.witnesses():
        score = objective.score(rows)
        least = record.value - (0 if record.attained else NEAR)
        if score.fault or (score.gap is not None and score.gap >= least):
            break
    return confirmed(objective, rows, score, record.cases)


def _what_was_shown(objective: Objective, size: Size, rounds: bool) -> str:
    claim, given = f"an allocation that is {size.criterion.name} exists", ""
    if algorithm := objective.algorithm:
        claim = f"{algorithm.name} is {size.criterion.name}"
        claim += f" and keeps {algorithm.guarantee}" if algorithm.guarantee else ""
        claim += ", however its floats are rounded" * rounds
        given = (
            " It is about the function as it is now, on agents and items that have no names of "
            "their own." * algorithm.by_user
        )
    return (
        f"for all {size.n} x {size.m} {KINDS[size.kind].number}s whose rows sum to 1, {claim}; "
        "on the word of z3, in exact arithmetic. "
        "That covers every scale of every row, and no row of zeros, unequal "
        f"shares, rule or other size.{given}"
    )
