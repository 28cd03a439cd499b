"""A tree that leaves fractional nodes of types to HiGHS's own branch and cut."""

from fractions import Fraction

from chorebench.solvers.contract.task import OPTIMALITY_TOLERANCE
from chorebench.solvers.methods.branch_and_price.rows import Rows
from chorebench.solvers.methods.branch_and_price.tree import OpenNode, StuckNode, Tree
from chorebench.solvers.methods.branch_and_price.types.relaxation import Types
from chorebench.solvers.methods.branch_and_price.types.separation import single_arc_rows
from chorebench.solvers.methods.kernels.problem import Array

LOWEST_CLAIM = -1e9  # it stands in for minus infinity, which is no fraction


class TreeOnTrust(Tree):
    """It takes HiGHS's word for those nodes, so its bound is a claim and no proof."""

    tolerance = OPTIMALITY_TOLERANCE / 2

    def _split_fractional(self, node: OpenNode, solution: Array) -> None:
        types = self.relaxation
        assert isinstance(types, Types)
        types.program.tidy()
        rows = single_arc_rows(types.model, types.allowed)
        if rows:
            types.program.add_rows(Rows.of(rows))
        claimed, found = types.program.solve_as_mip(float(self.standing.cost - types.offset))
        claimed_bound = Fraction(max(claimed, LOWEST_CLAIM)) + types.offset
        node = node._replace(bound=max(node.bound, claimed_bound))
        # The node is kept as a stuck one, so that its claimed bound counts in the tree's.
        if found is None:
            self._stuck.append(StuckNode(node, frozenset()))
            return
        candidate = types.split_before_cuts(found, is_whole=True)
        if candidate is not None:
            self._branch(node, candidate, may_plunge=False)
            return
        self.standing.offer(types.allocation(found), "HiGHS")
        self._stuck.append(StuckNode(node, types.last_resort(found).culprits))
