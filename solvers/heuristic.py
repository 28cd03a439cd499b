"""The solver `heuristic`: a good allocation and a lower bound, for a fixed amount of work."""

import math

from chorebench.models.allocation import cheapest_owner
from chorebench.models.criteria import Yardstick
from chorebench.models.violations import satisfies
from chorebench.solvers.bundle_types.catalogue import has_few_types
from chorebench.solvers.kernels.encoding import encode
from chorebench.solvers.local import rounds
from chorebench.solvers.local.rounds import Rounds
from chorebench.solvers.search.bounds.relaxation import linear_relaxation, relax_root
from chorebench.solvers.standing import Standing
from chorebench.solvers.task import Answer, Task, unfinished

KERNELS = *rounds.KERNELS, relax_root

MANY_AGENTS = 16  # from here on, types beat local search and the search by pairs
SMALL_BUNDLE = 4  # chores; under envy, larger bundles need too many dense rows
TYPES_WORK = 4_000_000_000  # enough for the first plunge on several hundred chores


def suits_types(task: Task) -> bool:
    instance, envy = task.instance, task.criterion.yardstick is Yardstick.ENVY
    small_bundles = instance.m <= SMALL_BUNDLE * instance.n
    return (
        instance.n >= MANY_AGENTS
        and (small_bundles or not envy)
        and has_few_types(instance, task.criterion)
    )


def look_for_allocations(standing: Standing, rounds: Rounds) -> None:
    """All that `heuristic` does for an allocation."""
    task, before = standing.task, standing.cost
    # Holding a free chore leaves an agent no leeway, which stalls any walk.
    is_rigid = task.criterion.up_to_any and not rounds.encoded.cost.all()
    if suits_types(task) or (is_rigid and has_few_types(task.instance, task.criterion)):
        from chorebench.solvers.bundle_types.turns import find_allocation

        rounds.advance(sum(rounds.efforts[:2]))
        before = standing.cost
        find_allocation(standing, TYPES_WORK if suits_types(task) else TYPES_WORK / 10)
    if standing.cost == before and not standing.proven:
        rounds.advance(math.inf)


def heuristic(task: Task) -> Answer:
    instance, cheapest = task.instance, cheapest_owner(task.instance)
    if satisfies(instance, cheapest, task.criterion):
        return Answer(cheapest)
    encoded, standing = encode(instance, task.criterion), Standing(task)
    with task.clock.ending_on_interrupt():
        look_for_allocations(standing, Rounds(standing, encoded))
    if standing.owner is None:
        return unfinished(None, why="no fair allocation was found; the solver auto can decide")
    if not standing.bound and not task.clock.expired():
        standing.prove(linear_relaxation(encoded, standing.cost)[0], "linear bound")
    return Answer(standing.owner, lower_bound=min(standing.bound, standing.cost), tested=True)
