"""The solver `auto`: the search, taking turns with HiGHS on the problems where HiGHS can win.

Turns are measured in work and in nodes, never in seconds, so a run that hits no limit repeats.
"""

import math
from dataclasses import replace
from fractions import Fraction

from chorebench.models.allocation import social_cost
from chorebench.models.criteria import ONE_ITEM_REMOVED, Yardstick
from chorebench.solvers.kernels.trial import uncompiled_first
from chorebench.solvers.search import driver
from chorebench.solvers.search.bounds.relaxation import relax_root
from chorebench.solvers.search.brute_force import brute_force
from chorebench.solvers.search.driver import Search, free_of_charge
from chorebench.solvers.task import Answer, Status, Task

KERNELS = *driver.KERNELS, relax_root

FIRST_WORK, FIRST_NODES, TURN_GROWTH = 450_000_000, 5000, 6
PROOF_WORK = 300_000_000  # spent on turning `optimal` into `proven`
NEARLY_OPTIMAL = Fraction(5, 4)
MAX_COEFFICIENTS = 400_000  # past this, HiGHS overruns time limits by far


def auto(task: Task) -> Answer:
    if not ONE_ITEM_REMOVED(task.criterion):
        return brute_force(task)
    return free_of_charge(task) or uncompiled_first(_in_turns, KERNELS, task)


def _in_turns(task: Task) -> Answer:
    search = Search(task)
    work, nodes, bound = FIRST_WORK, FIRST_NODES, Fraction(0)
    search.advance(work)
    if not search.ended and not _suits_highs(search):
        search.advance(math.inf)
    while not search.ended and not task.clock.expired():
        from chorebench.solvers.mip.milp_tuned import milp_from

        answer = milp_from(task, search.encoded, search.owner, mip_max_nodes=nodes)
        search.offer(answer.owner)
        search.aim_at(answer.lower_bound or bound)
        bound = max(bound, answer.lower_bound or bound)
        if answer.status is Status.OPTIMAL:
            # After several long turns, a proof is worth the search's next turn too.
            long_run = work >= FIRST_WORK * TURN_GROWTH
            search.advance(work * TURN_GROWTH if long_run else search.work + PROOF_WORK)
            return _with_bound(search, bound, Status.OPTIMAL)
        work, nodes = work * TURN_GROWTH, min(nodes * TURN_GROWTH, 2**31 - 1)
        search.advance(work)
    return _with_bound(search, bound, None)


def _suits_highs(search: Search) -> bool:
    """On EQX it wins only with large bundles, and from an allocation that is nearly optimal."""
    instance, criterion = search.task.instance, search.task.criterion
    if criterion.is_eqx:
        owner, bound = search.owner, search.answer().lower_bound or Fraction(0)
        near = owner is not None and social_cost(instance, owner) <= bound * NEARLY_OPTIMAL
        if instance.m < 10 * instance.n or not near:
            return False
    rows = 3 * instance.n if criterion.yardstick is Yardstick.ENVY else 8
    return rows * instance.n * instance.m <= MAX_COEFFICIENTS


def _with_bound(search: Search, bound: Fraction, status: Status | None) -> Answer:
    """The search's answer, with HiGHS's word added unless the search has refuted it."""
    answer = search.answer()
    if (
        answer.status is Status.PROVEN
        or answer.owner is None
        or bound > social_cost(search.task.instance, answer.owner)
    ):
        return answer
    lower_bound = max(bound, answer.lower_bound or bound)
    return replace(answer, status=status or answer.status, lower_bound=lower_bound)
