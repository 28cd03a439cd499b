"""Branch and price as methods of a plan. Each starts from a standing, and advances by some work."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any

from chorebench.models.allocation import cheapest_owner
from chorebench.models.problem import Form
from chorebench.solvers.branch_and_price.duality import Rows
from chorebench.solvers.branch_and_price.pairs import Pairs
from chorebench.solvers.branch_and_price.relaxation import Stuck
from chorebench.solvers.branch_and_price.tree import Node, Tree
from chorebench.solvers.branch_and_price.types.catalogue import catalogue_of, rests_up_to
from chorebench.solvers.branch_and_price.types.relaxation import Types
from chorebench.solvers.branch_and_price.types.separation import one_row_an_arc
from chorebench.solvers.kernels.encoding import encode
from chorebench.solvers.kernels.problem import Array
from chorebench.solvers.local.rounds import Rounds
from chorebench.solvers.standing import Standing
from chorebench.solvers.task import OPTIMALITY_TOLERANCE
from chorebench.solvers.unconstrained import an_allowed_owner

# Small rests make the types few, and envy rare. These caps are multiples of a usual load.
REST_CAPS = (1, Fraction(7, 5), 2)
LIKELY_PAIRS, ROOT_ROUNDS = 4, 10  # the former for each item, at first
QUICK: dict[str, Any] = {"mip_rel_gap": 1e-3, "mip_max_nodes": 200}


def highest_level(standing: Standing) -> Fraction:
    """Under equitability no rest per share is above the mean load of a better allocation."""
    problem = standing.task.problem
    loads = standing.cost if problem.sums_loads else Fraction(problem.offset, problem.denominator)
    return loads / sum(problem.shares)


def _all_types(standing: Standing) -> Types | None:
    """Under envy a rest is at most the least of the n bundles as she sees them."""
    problem = standing.task.problem
    most_rests = [total // problem.n for total in problem.instance.sums]
    if problem.form is Form.EQUITY:
        most_rests = rests_up_to(problem, highest_level(standing))
    catalogue = catalogue_of(problem, most_rests)
    return catalogue and Types(problem, catalogue, standing.task.clock)


def _advance(tree: Tree | None, work: float) -> None:
    if tree:
        tree.advance(work)
        tree.standing.prove(tree.bound, tree.relaxation.name)


def _by_types(standing: Standing) -> Callable[[float], None]:
    problem, types = standing.task.problem, _all_types(standing)
    aims = problem.form is Form.OWN_ENVY or max(problem.quotas.supply) > 1  # plunges go astray
    # The matching that hands out the pool does not look at envy.
    repair = Rounds(standing, encode(problem)).repair if problem.form is Form.OWN_ENVY else None
    return partial(_advance, Tree(standing, types, aims=aims, repair=repair) if types else None)


def _by_pairs(standing: Standing) -> Callable[[float], None]:
    return partial(_advance, Tree(standing, Pairs(standing.task.problem, standing.task.clock)))


def _among_likely_types(standing: Standing, work: float) -> None:
    """Look for an allocation of chores among the types that a cheap one likely has."""
    task, problem, before, tried = standing.task, standing.task.problem, standing.cost, 0
    usual = problem.cost(an_allowed_owner(task) or cheapest_owner(task.instance)) / sum(
        problem.shares
    )
    for cap in REST_CAPS:
        catalogue = catalogue_of(problem, rests_up_to(problem, cap * usual))
        if catalogue is None or standing.cost < before or task.clock.expired():
            break
        if len(catalogue.agent) > tried:
            tried, tree = (
                len(catalogue.agent),
                Tree(standing, Types(problem, catalogue, task.clock)),
            )
            for _ in range(3):  # on a large problem, the first plunge takes longer
                tree.advance(work * (standing.cost == before))


def _among_likely_pairs(standing: Standing, work: float) -> None:
    """Look for an allocation with HiGHS, among the pairs that the root's duals favour.

    It knows only the cuts that were needed so far, so each unfair answer brings more.
    """
    task, before = standing.task, standing.cost
    pairs, solution = Pairs(task.problem, task.clock), None
    program, count = pairs.program, LIKELY_PAIRS * task.problem.m
    while standing.cost == before and program.work < work and not task.clock.expired():
        pairs.enter(pairs.root)
        for _ in range(ROOT_ROUNDS):
            bound, solution = pairs.solve(standing.to_beat)
            standing.prove(bound, pairs.name)
            if solution is None or program.work > work / 4 or not pairs.add_cuts(solution):
                break
        if solution is None or standing.proven:
            return
        pairs.narrow(count)
        while solution is not None and program.work < work:
            cutoff = float(standing.cost - pairs.offset)
            _, solution = program.solve_whole(cutoff, int(pairs.held_by[0, 0]), **QUICK)
            if solution is not None:
                standing.offer(pairs.allocation(solution), "HiGHS")
                solution = solution if pairs.add_cuts(solution) else None
        count *= 2


class TreeOnTrust(Tree):
    """Leaves fractional nodes of types to HiGHS's own branch and cut, and takes its word."""

    tolerance = OPTIMALITY_TOLERANCE / 2

    def _resolve(self, node: Node, solution: Array) -> None:
        types = self.relaxation
        assert isinstance(types, Types)
        types.program.tidy()
        if rows := one_row_an_arc(types.model, types.allowed):
            types.program.add(Rows.of(rows))
        claimed, found = types.program.solve_whole(float(self.standing.cost - types.offset))
        node = node._replace(bound=max(node.bound, Fraction(max(claimed, -1e9)) + types.offset))
        if found is not None and (split := types.first_split(found, True)):
            return self._branch(node, split, plunge=False)
        if found is not None:
            self.standing.offer(types.allocation(found), "HiGHS")
        self._stuck.append(
            (node, (Stuck() if found is None else types.last_resort(found)).culprits)
        )


def _on_trust(standing: Standing, work: float) -> None:
    """HiGHS's cuts close gaps that branching alone would not. Not for envy."""
    if types := _all_types(standing):
        tree = TreeOnTrust(standing, types)
        tree.advance(work)
        # Nodes within the tolerance of the best cost were closed, and count in no other bound.
        bound = min(tree.bound, standing.cost - tree.tolerance)
        standing.claim(bound - tree.tolerance / 4, "HiGHS")


METHODS: dict[str, Callable[[Standing], Callable[[float], None]]] = {
    "types": _by_types,
    "pairs": _by_pairs,
    "likely types": lambda standing: partial(_among_likely_types, standing),
    "likely pairs": lambda standing: partial(_among_likely_pairs, standing),
    "HiGHS on types": lambda standing: partial(_on_trust, standing),
}
