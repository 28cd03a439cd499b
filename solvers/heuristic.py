"""The solver `heuristic`: local search with a lower bound, for sizes past any exact solver."""

from chorebench.models.allocation import cheapest_owner, social_cost
from chorebench.models.criteria import satisfies
from chorebench.solvers.kernels.encoding import encode
from chorebench.solvers.local.improve import MAX_EFFORT, improve, local_search, usual_effort
from chorebench.solvers.search.bounds.relaxation import linear_relaxation, relax_root
from chorebench.solvers.task import Answer, Task, unfinished

KERNELS = local_search, relax_root


def heuristic(task: Task) -> Answer:
    """Local search, with the linear relaxation's bound."""
    instance, cheapest = task.instance, cheapest_owner(task.instance)
    if satisfies(instance, cheapest, task.criterion):
        return Answer(cheapest)
    encoded = encode(instance, task.criterion)
    effort = usual_effort(instance)
    if task.criterion.is_eqx:
        # Loads must agree to within the cheapest chore, which gets rare fast with size.
        effort = min(max(effort, 25 * (instance.n * instance.m) ** 2), MAX_EFFORT)
    owner = improve(task, encoded, None, effort)
    if owner is None:
        return unfinished(None, why="no fair allocation was found; the solver search can decide")
    if task.clock.expired():
        return unfinished(owner)
    bound, _ = linear_relaxation(encoded, social_cost(instance, owner))
    task.monitor.bounded(float(bound), "linear relaxation")
    return Answer(owner, lower_bound=bound)
