"""Local search for an objective that is not linear."""

from chorebench.models.allocation import Owner
from chorebench.models.problem import Problem
from chorebench.solvers.contract.standing import Standing
from chorebench.solvers.methods.local.improve import TABU
from chorebench.solvers.methods.local.outset import Outset
from chorebench.solvers.methods.local.rounds import LocalSearch
from chorebench.solvers.methods.questions import Questions


class LocalSearchByQuestions(LocalSearch):
    """The walks follow the objective's underestimate, with its curves or its worst load.

    Tabu search is the better at evening out loads, and even loads are often free of envy. So where
    the criterion calls for annealing, the two take turns.
    """

    @classmethod
    def takes(cls, problem: Problem) -> bool:
        return problem.criterion.is_linear

    def __init__(self, standing: Standing) -> None:
        self._questions = Questions.about(standing.task.problem)
        asked = standing.task.about(self._questions.without_demands)
        super().__init__(standing, asked)
        self._outsets = [self._outset]
        if self._outset.walk != TABU:
            self._outsets.insert(0, Outset(asked, TABU))
        estimate = self._questions.estimate
        standing.prove(estimate.true_cost(estimate.linear.least_cost()), "weighted sum")

    def _round(self, fair: Owner | None, effort: int) -> Owner | None:
        self._bound = self._questions.cutoff(self.standing.bound)
        for outset in self._outsets:
            self._outset = outset
            fair = super()._round(fair, effort // len(self._outsets)) or fair
        return fair
