"""The last step of either search: its table is solved again, by brute force if that is quick."""

from dataclasses import replace

from chorebench.bench.worst_case.outcome import WorstCase
from chorebench.bench.worst_case.question import Question
from chorebench.bench.worst_case.scoring import HANG, ScoredTable, Scorer
from chorebench.solvers.contract.clock import OutOfTime

MAX_ENUMERATED = 300_000  # allocations
LEAST_SOLVE_LIMIT = 60  # seconds


def confirmed(scorer: Scorer, found: ScoredTable) -> ScoredTable:
    """The table with a second score. If time runs out first, the score that it has stands."""
    if found.score.fault_kind == HANG:
        return found
    second = replace(scorer, solve_limit=max(4 * scorer.solve_limit, LEAST_SOLVE_LIMIT))
    allocations = len(found.table) ** len(found.table[0])
    if allocations <= MAX_ENUMERATED:
        second = replace(second, reference="brute-force")
    try:
        score = second.examine(found.table).score
    except OutOfTime:
        return found
    if score.hit_limit and not score.fault:
        return found
    if found.score.fault and not score.fault:
        score = score._replace(fault=f"{found.score.fault} (once; the answer varies)")
    return ScoredTable(found.table, score)


def as_worst_case(question: Question, found: ScoredTable, steps: int) -> WorstCase:
    """What one table shows by itself: a counterexample, or a question that is still open."""
    score = found.score
    return WorstCase(
        instance=question.named_instance(found.table),
        gap=score.gap,
        optimum=score.optimum,
        owner=score.owner,
        counterexample=score.fault,
        steps=steps,
        proven_by=score.reference,
        status="counterexample" if score.fault else "open",
        objective=question.objective.name,
    )
