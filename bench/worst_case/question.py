"""What a search for a worst case is asked."""

import re
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from chorebench.models.criteria import Criterion
from chorebench.models.instance import Instance
from chorebench.models.objectives.catalogue import UTILITARIAN, NamedObjective
from chorebench.solvers.contract.solver import Guarantee, Solver

Table = list[list[Any]]  # It has a row of whole numbers or of fractions for each agent.
MAX_OBJECTIVE_NAME = 40  # A file's name keeps so many characters from the end of the objective's.


@dataclass(frozen=True)
class Question:
    """How large can the algorithm's gap be at one size or, with none, the cost of fairness?"""

    fairness: Criterion
    agents: int
    items: int
    kind: str
    algorithm: Solver | None
    epsilon: Fraction | None
    objective: NamedObjective = UTILITARIAN

    @property
    def guarantee(self) -> Guarantee | None:
        """What the algorithm promises by this objective. Any other promise is not tested."""
        if self.algorithm is None or self.algorithm.guarantees_are_for != self.objective.name:
            return None
        return self.algorithm.guarantee

    @property
    def has_users_objective(self) -> bool:
        """A user's table or function may suit only one size, and has a unit of its own."""
        return bool(self.objective.fingerprint)

    def applies_to(self, table: Table) -> bool:
        """Whether it can be asked of this table, which shrinking may have made smaller."""
        if self.has_users_objective and (len(table), len(table[0])) != (self.agents, self.items):
            return False
        if self.algorithm is None:
            return True
        return not self.algorithm.refusal(len(table), self.fairness, [self.kind], self.objective)

    def named_instance(self, table: Table) -> Instance:
        """The table as an instance whose name is fit for a file."""
        asked = self.fairness.name
        if not self.objective.is_the_sum:
            asked += f"-{self.objective.name[-MAX_OBJECTIVE_NAME:]}"
        plain = re.sub("[^a-zA-Z0-9+-]", "-", asked)
        name = f"worst-{plain}-{len(table)}x{len(table[0])}"
        return Instance(table, name=name, kind=self.kind)
