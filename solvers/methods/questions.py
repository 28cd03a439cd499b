"""How the kernels serve an objective that is not linear: by questions that are.

Every allocation that costs at most some amount meets a linear problem within a cutoff. That problem
has the objective's underestimate as its costs, and for a threshold its demands as a condition.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from chorebench.models.allocation import own_weights
from chorebench.models.criteria import joined
from chorebench.models.objectives.threshold import Threshold
from chorebench.models.objectives.underestimate import ObjectiveOfLoads, underestimate_of
from chorebench.models.problem import Problem
from chorebench.models.question import LinearQuestion
from chorebench.solvers.contract.standing import Standing
from chorebench.solvers.methods.kernels.encoding import rounded_weights
from chorebench.solvers.methods.kernels.rates import even_rates

# Finding the rates may take so many steps, within these numbers of rounds.
RATE_STEPS = 20_000_000
FEWEST_ROUNDS = 20
MOST_ROUNDS = 200
MAX_CUTOFF = 1e300  # This is far above any cost that a kernel works out.
RATE_RANGE = 1e30  # Further from 1, a rate is of no use, and may have overflowed.


class Questions:
    """All questions about one problem share an underestimate."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.estimate = underestimate_of(problem.objective, _rates(problem))
        self.without_demands = self._sharing(LinearQuestion(problem.criterion, self.estimate))
        self._last: tuple[object, LinearQuestion] | None = None

    @staticmethod
    def about(problem: Problem) -> "Questions":
        if "questions" not in problem.derived:
            problem.derived["questions"] = Questions(problem)
        questions: Questions = problem.derived["questions"]
        return questions

    def better_than(self, standing: Standing) -> LinearQuestion:
        """For the allocations that beat the incumbent. It is kept until that changes."""
        if self._last is None or self._last[0] is not standing.owner:
            self._last = standing.owner, self._better_than(standing)
        return self._last[1]

    def _better_than(self, standing: Standing) -> LinearQuestion:
        if isinstance(self.problem.objective, Threshold):
            return self.within(standing.to_beat)
        if self.estimate.curves and standing.owner is not None:
            loads = own_weights(self.problem.instance, standing.owner)
            return self._sharing(LinearQuestion(self.problem.criterion, self.estimate, loads))
        return self.without_demands

    @property
    def has_only_demands(self) -> bool:
        """Whether the objective is a threshold with no underestimate to follow."""
        return isinstance(self.problem.objective, Threshold) and not self.estimate.slope

    def within(self, most_cost: Fraction) -> LinearQuestion:
        """For the allocations that cost at most this, under an objective that is a threshold."""
        objective = self.problem.objective
        assert isinstance(objective, Threshold)
        criterion = joined([self.problem.criterion, objective.demands(most_cost)])
        return self._sharing(LinearQuestion(criterion, self.estimate))

    def cutoff(self, most_cost: Fraction) -> float:
        """The same cost in the questions' unit."""
        # Safeguard: a question's cutoff is rounded up.
        return math.nextafter(min(self.estimate.linear_cutoff(most_cost), MAX_CUTOFF), math.inf)

    def _sharing(self, question: LinearQuestion) -> LinearQuestion:
        question.tables = self.problem.tables
        return question


def _rates(problem: Problem) -> Sequence[float] | None:
    objective = problem.objective
    if not isinstance(objective, ObjectiveOfLoads):
        return None
    weight = rounded_weights(problem).floats
    if problem.instance.ruled_by and problem.quotas.forbidden:
        allowed = np.array(problem.quotas.each_copy.allowed())
        weight = np.where(allowed, weight, RATE_RANGE if objective.sign > 0 else 0.0)
    whole = sum(problem.shares)
    shares = np.array([max(problem.n * share / whole, 1 / RATE_RANGE) for share in problem.shares])
    rounds = min(max(RATE_STEPS // weight.size, FEWEST_ROUNDS), MOST_ROUNDS)
    sign = float(objective.sign)
    rates = even_rates.ready()(weight.T.copy(), shares, sign, objective.elasticity, rounds)
    return [min(max(abs(rate), 1 / RATE_RANGE), RATE_RANGE) for rate in rates.tolist()]
