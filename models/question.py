"""A linear problem that stands in for one with another objective, or a test of efficiency."""

from collections.abc import Sequence

from chorebench.models.criteria import Criterion
from chorebench.models.objectives.underestimate import Underestimate
from chorebench.models.problem import Problem


class LinearQuestion(Problem):
    """Its costs only bound the true ones, so its cheapest allocation need not be the best.

    Kernels are asked for any of its fair allocations within a cutoff, and Python judges those.
    """

    def __init__(
        self, criterion: Criterion, estimate: Underestimate, rival_loads: Sequence[int] = ()
    ) -> None:
        """With ``rival_loads``, in weights, only a larger Nash product than theirs is wanted."""
        super().__init__(estimate.linear.instance, criterion.without_efficiency, estimate.linear)
        self.efficiency = {part.efficiency for part in criterion.parts if part.efficiency}
        self.curves = estimate.curves
        self.is_of_the_worst_load = estimate.is_of_the_worst_load
        self.rival_loads = rival_loads
