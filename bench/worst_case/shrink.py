"""From a table that was found to a small one, which is proven again."""

import re
from dataclasses import replace
from fractions import Fraction
from typing import Any

from chorebench.bench.instances.random_families import Rows
from chorebench.bench.worst_case.objective import HANG, Objective, Score
from chorebench.bench.worst_case.outcome import WorstCase
from chorebench.bench.worst_case.simplify import simplified
from chorebench.models.instance import Instance
from chorebench.solvers.clock import now

KEPT = Fraction(997, 1000)  # of the gap found; a supremum is rarely reached by small integers
MAX_ENUMERATED = 300_000


def confirmed(objective: Objective, rows: list[list[Any]], score: Score, steps: int) -> WorstCase:
    reference = (
        "brute-force" if len(rows) ** len(rows[0]) <= MAX_ENUMERATED else objective.reference
    )
    again = replace(objective, time_limit=max(4 * objective.time_limit, 60))
    final = score if score.kind == HANG else again.score(rows, reference)
    fault = final.fault or (score.fault and f"{score.fault} (once; the answer varies)")
    name = (
        f"worst-{re.sub('[^a-zA-Z0-9+-]', '-', objective.fairness.name)}-{len(rows)}x{len(rows[0])}"
    )
    found = (
        Instance(rows, name=name, kind=objective.kind),
        final.gap,
        final.optimum,
        final.owner,
        fault,
    )
    return WorstCase(*found, steps, reference, "counterexample" if fault else "open")


def shrunk(objective: Objective, rows: Rows, found: Score, until: float) -> Rows:
    def keeps(table: Rows) -> bool:
        solver = objective.algorithm
        if now() > until or (
            solver and solver.refusal(len(table), objective.fairness, [objective.kind])
        ):
            return False
        score = objective.score(table)
        if found.fault or score.fault:
            return _signature(score) == _signature(found)
        return found.gap is not None and score.gap is not None and score.gap >= KEPT * found.gap

    return rows if found.kind == HANG else simplified(rows, keeps, may_drop=bool(found.fault))


def _signature(score: Score) -> tuple[str, str]:
    """The kind of fault, and the first word of its message, such as the exception's name."""
    return score.kind, score.fault.partition(" ")[0]
