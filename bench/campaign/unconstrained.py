"""An instance's best sum of loads with no fairness, which groups can make hard to find.

By any other objective, the unconstrained optimum is a job of the campaign.
"""

from chorebench.bench.campaign.store import Store, StoredCase
from chorebench.models.instance import Instance
from chorebench.models.numbers import exact_text
from chorebench.solvers.contract.clock import Clock, OutOfTime
from chorebench.solvers.front.unconstrained import least_loss

# A campaign may give its solvers next to no time, and should still get every easy optimum.
LEAST_SECONDS = 1.0


def unconstrained_text(instance: Instance, time_limit: float | None) -> str | None:
    """Find the value of `StoredCase.unconstrained`, which is None if the time runs out."""
    clock = Clock(time_limit)
    try:
        least = least_loss(instance, clock)
    except OutOfTime:
        if clock.interrupted:
            raise KeyboardInterrupt from None
        return None
    return "" if least is None else exact_text(abs(least))


def with_unconstrained(
    store: Store, case: StoredCase, instance: Instance, time_limit: float
) -> StoredCase:
    """Seek the optimum and store it, unless it is known or has been sought for as long before."""
    if case.unconstrained is not None:
        return case
    limit = max(time_limit, LEAST_SECONDS)
    earlier_limit = store.search_limit(case.instance_id)
    if earlier_limit is not None and earlier_limit >= limit:
        return case
    stopwatch = Clock()
    found = unconstrained_text(instance, limit)
    store.set_unconstrained(case.instance_id, found, limit)
    if stopwatch.elapsed() >= LEAST_SECONDS:  # So much work should outlast an interruption.
        store.commit(waiting=False)
    return case._replace(unconstrained=found)
