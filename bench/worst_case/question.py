"""What a search for a worst case is asked."""

import re
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from chorebench.models.criteria import Criterion
from chorebench.models.instance import Instance
from chorebench.solvers.contract.solver import Solver

Table = list[list[Any]]  # It has a row of whole numbers or of fractions for each agent.


@dataclass(frozen=True)
class Question:
    """How large can the algorithm's gap be at one size or, with none, the cost of fairness?"""

    fairness: Criterion
    agents: int
    items: int
    kind: str
    algorithm: Solver | None
    epsilon: Fraction | None

    def applies_to(self, table: Table) -> bool:
        """Whether the algorithm takes this table, which shrinking may have left fewer agents."""
        if self.algorithm is None:
            return True
        return not self.algorithm.refusal(len(table), self.fairness, [self.kind])

    def named_instance(self, table: Table) -> Instance:
        """The table as an instance whose name is fit for a file."""
        criterion = re.sub("[^a-zA-Z0-9+-]", "-", self.fairness.name)
        name = f"worst-{criterion}-{len(table)}x{len(table[0])}"
        return Instance(table, name=name, kind=self.kind)
