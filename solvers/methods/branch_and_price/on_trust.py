"""A tree that leaves fractional nodes of types to HiGHS's own branch and cut."""

from fractions import Fraction

from chorebench.solvers.contract.task import OPTIMALITY_TOLERANCE
from chorebench.solvers.methods.branch_and_price.duality import Rows
from chorebench.solvers.methods.branch_and_price.relaxation import Stuck
from chorebench.solvers.methods.branch_and_price.tree import Node, Tree
from chorebench.solvers.methods.branch_and_price.types.relaxation import Types
from chorebench.solvers.methods.branch_and_price.types.separation import one_row_an_arc
from chorebench.solvers.methods.kernels.problem import Array


class TreeOnTrust(Tree):
    """It takes HiGHS's word for those nodes, so its bound is a claim and no proof."""

    tolerance = OPTIMALITY_TOLERANCE / 2

    def _resolve(self, node: Node, solution: Array) -> None:
        types = self.relaxation
        assert isinstance(types, Types)
        types.program.tidy()
        if rows := one_row_an_arc(types.model, types.allowed):
            types.program.add(Rows.of(rows))
        claimed, found = types.program.solve_whole(float(self.standing.cost - types.offset))
        claimed_bound = Fraction(max(claimed, -1e9)) + types.offset
        node = node._replace(bound=max(node.bound, claimed_bound))
        stuck = Stuck()
        if found is not None:
            if split := types.first_split(found, True):
                return self._branch(node, split, plunge=False)
            self.standing.offer(types.allocation(found), "HiGHS")
            stuck = types.last_resort(found)
        self._stuck.append((node, stuck.culprits))
