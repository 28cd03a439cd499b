"""`worst_case`: check the request, and hand it to one of the two searches."""

import io
import math
import warnings
from collections.abc import Callable
from contextlib import closing, nullcontext, redirect_stderr
from fractions import Fraction
from typing import TextIO, cast

from chorebench.bench.workers.lane import Lane, setup_for
from chorebench.bench.worst_case.anneal import by_annealing
from chorebench.bench.worst_case.objective import Objective
from chorebench.bench.worst_case.outcome import WorstCase
from chorebench.models.errors import InputError, InputWarning, look_up
from chorebench.models.kinds import KINDS
from chorebench.models.limits import MAX_WORST_CASE_CELLS, check_limit
from chorebench.solvers.fairness import CriterionLike, find_criterion
from chorebench.solvers.registry import SolverLike, find_solver
from chorebench.solvers.solve import check_time_limit, checked_epsilon

USUAL_LIMIT, EXACT_LIMIT = 20, 600  # seconds


def worst_case(
    fairness: CriterionLike,
    agents: int,
    items: int,
    algorithm: SolverLike | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    *,
    epsilon: object = None,
    steps: int | None = None,
    exact: bool = False,
    kind: str = "chores",
    progress: Callable[[int, Fraction], None] = lambda *_: None,
) -> WorstCase:
    """Look for the instance of one size on which fairness, or an algorithm, costs most.

    Args:
        fairness: A criterion such as `"eq1"`, `"mms"` or `"eq1+ef1"`, or your own as a function
            `f(instance, owner)` or as `"file.py:f"`.
        agents: How many agents.
        items: How many items.
        algorithm: A solver, as for `solve`, whose gap is to be largest. With None, the cost of
            fairness is.
        time_limit: Seconds for the whole search. By default 20, or 600 if it is exact.
        seed: Chooses the random starts.
        epsilon: For a two-agent scheme.
        steps: How many instances to try, in place of a time limit, so that a run repeats exactly.
        exact: Whether to decide the question for all instances of the size. It needs the extra
            `prove`.
        kind: `"chores"` or `"goods"`.
        progress: Called during an exact search, with the number of cases and the largest gap.

    Returns:
        The worst instance that was found, and what is known of all the others.

    Raises:
        InputError: If the algorithm is not for this criterion or size, or the size is too large.

    Examples:
        >>> found = cb.worst_case("ef1", 2, 3, exact=True)
        >>> found.status, found.supremum
        ('proven', Fraction(1, 6))
    """
    criterion, solver, lane = find_criterion(fairness), None, None
    look_up("kind", kind, KINDS)
    if min(agents, items, 1 if steps is None else steps) < 1:
        raise InputError("agents, items and steps must be at least 1")
    if exact and steps is not None:
        raise InputError("steps is an option of the search that is not exact")
    check_limit("the number of costs", agents * items, MAX_WORST_CASE_CELLS)
    check_time_limit(time_limit)
    limit = (EXACT_LIMIT if exact else USUAL_LIMIT) if time_limit is None else time_limit
    accuracy, each = None if epsilon is None else checked_epsilon(epsilon), max(limit / 4, 1)
    if algorithm is not None:
        solver = find_solver(algorithm).for_kind(kind)
        solver.load()
        if refusal := solver.refusal(agents, criterion, [kind]):
            raise InputError(refusal)
        if exact and solver.starts_programs:
            raise InputError(f"{solver.name} is a program; only a Python function can be followed")
        if solver.by_user and isinstance(algorithm, str) and not exact:
            lane = Lane(setup_for([solver], each, None, [criterion])._replace(compile_first=False))
    objective = Objective(criterion, solver, accuracy, each, lane, kind=kind)
    # What the algorithm prints, a hundred thousand times, would bury the result.
    with (
        warnings.catch_warnings(action="ignore", category=InputWarning),
        redirect_stderr(cast(TextIO, _Sink())),
        closing(lane) if lane else nullcontext(),
    ):
        if exact:
            from chorebench.bench.worst_case.decide import decide

            return decide(objective, agents, items, limit, progress)
        return by_annealing(
            objective, agents, items, limit if steps is None else math.inf, seed, steps
        )


class _Sink(io.TextIOBase):
    def write(self, text: str) -> int:
        return len(text)
