"""The one place where two methods share more than their standing."""

from chorebench.models.conditions import Form
from chorebench.solvers.methods.branch_and_price.methods import SearchByTypes
from chorebench.solvers.methods.branch_and_price.tree import Repair
from chorebench.solvers.methods.local.rounds import LocalSearch


class TypesWithRepair(SearchByTypes):
    """The matching that hands out the pool does not look at envy, so local search mends that."""

    def repair(self) -> Repair | None:
        if self.problem.form is Form.OWN_ENVY:
            return LocalSearch(self.standing).repair
        return None
