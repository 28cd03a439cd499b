"""Write the proof that no fair allocation is better than a given one, or that none exists.

No relaxation is the best on all problems. So the suitable ones take turns, each on a tree and a
proof of its own, and the first proof that is complete wins.
"""

from collections.abc import Iterator
from fractions import Fraction

from chorebench.models.allocation import Owner
from chorebench.models.conditions import Form
from chorebench.models.problem import Problem
from chorebench.solvers.contract.standing import Standing
from chorebench.solvers.contract.task import Task
from chorebench.solvers.methods.branch_and_price import bundles
from chorebench.solvers.methods.branch_and_price.log import ProofGoal, ProofLog, Step
from chorebench.solvers.methods.branch_and_price.pairs import Pairs, twin_classes
from chorebench.solvers.methods.branch_and_price.relaxation import Relaxation, cost_offset
from chorebench.solvers.methods.branch_and_price.tree import Tree
from chorebench.solvers.methods.branch_and_price.types.catalogue import (
    catalogue_of,
    has_few_types,
    highest_level,
    rests_up_to,
)
from chorebench.solvers.methods.branch_and_price.types.relaxation import Types
from chorebench.solvers.methods.proof import check_proof

TURN = 1e8  # in work
# A relaxation gets so much work before the next one joins in. Bundles gain most on a level.
HEAD_START = 5e8
HEAD_START_WITHOUT_A_LEVEL = 1e10
MANY_AGENTS = 16  # from here on, types have no rival
FEW_CLASSES = 0.7  # with at most so many classes for each item, pairs gain much from equal items


class FalseClaim(Exception):
    """The allocation ``better`` is fair, and beats the one that was claimed to be the best."""

    def __init__(self, better: list[int]) -> None:
        super().__init__(better)
        self.better = better


class NoProof(Exception):
    """Every relaxation has met a node that it can neither close nor split."""


def prove(
    task: Task, checked: check_proof.StatedProblem, owner: Owner | None, is_wary: bool
) -> list[Step]:
    """The steps of the proof. Raises `FalseClaim`, `NoProof` or `OutOfTime`."""
    problem = task.problem
    standing = Standing(task)
    standing.offer(owner, "the claim")
    claimed_cost = standing.cost
    level = None
    head_start = HEAD_START_WITHOUT_A_LEVEL
    if problem.form is Form.EQUITY:
        level = highest_level(problem, claimed_cost)
        head_start = HEAD_START
    goal = ProofGoal(checked, standing.to_beat - cost_offset(problem), level)
    waiting = _relaxations(task, level)
    trees: list[Tree] = []
    while True:
        trees = [tree for tree in trees if not tree.is_stuck]
        if all(tree.work > head_start for tree in trees):
            relaxation = next(waiting, None)
            if relaxation is not None:
                trees.append(Tree(standing, relaxation, ProofLog(task, goal, is_wary)))
                continue
        task.clock.check()
        if not trees:
            raise NoProof
        tree = min(trees, key=lambda each: each.work)
        tree.advance(TURN)
        if standing.owner is not None and standing.cost < claimed_cost:
            raise FalseClaim(standing.owner)
        if tree.ended and tree.log:
            return tree.log.steps()


def _relaxations(task: Task, level: Fraction | None) -> Iterator[Relaxation]:
    """The likeliest comes first. Each is set up only when it is asked for."""
    problem = task.problem
    if level is not None and has_few_types(problem):
        catalogue = catalogue_of(problem, rests_up_to(problem, level), counts_all_items=True)
        if catalogue is not None:
            yield Types(problem, catalogue, task.clock)
            if problem.n >= MANY_AGENTS:
                return
    if _pairs_are_worth_a_try(problem):
        yield Pairs(problem, task.clock, level)
    if problem.form in bundles.FORMS:
        by_bundles = bundles.Bundles(problem, task.clock, level)
        by_bundles.start_at(_prices_of_pairs(task, level))
        yield by_bundles


def _pairs_are_worth_a_try(problem: Problem) -> bool:
    """Pairs know little of the lightest item, and bundles nothing of the digits that they round."""
    has_many_twins = len(twin_classes(problem)) <= FEW_CLASSES * len(problem.quotas.supply)
    pairs_are_strong = problem.removal.heaviest or problem.form is None
    is_rounded = max(problem.totals) > bundles.MAX_EXACT_TOTAL
    return has_many_twins or pairs_are_strong or is_rounded or problem.form not in bundles.FORMS


def _prices_of_pairs(task: Task, level: Fraction | None) -> list[float]:
    """The items' prices at the root of the relaxation by pairs, or zeros if it gives none."""
    pairs = Pairs(task.problem, task.clock, level)
    pairs.enter(pairs.root)
    while True:
        _, solution = pairs.solve(cutoff=Fraction(0))
        if solution is None:
            return [0.0] * len(task.problem.quotas.supply)
        if not pairs.add_cuts(solution):
            return list(pairs.duals().prices)
