"""Write the proof that no fair allocation is better than a given one, or that none exists."""

from collections.abc import Callable, Iterator
from fractions import Fraction

from chorebench.models.allocation import Owner
from chorebench.models.conditions import Form
from chorebench.solvers.contract.standing import Standing
from chorebench.solvers.contract.task import Task
from chorebench.solvers.methods.branch_and_price import bundles
from chorebench.solvers.methods.branch_and_price.log import ProofLog, Step
from chorebench.solvers.methods.branch_and_price.pairs import Pairs, twin_classes
from chorebench.solvers.methods.branch_and_price.relaxation import Relaxation
from chorebench.solvers.methods.branch_and_price.tree import Tree
from chorebench.solvers.methods.branch_and_price.types.catalogue import (
    catalogue_of,
    has_few_types,
    highest_level,
    rests_up_to,
)
from chorebench.solvers.methods.branch_and_price.types.relaxation import Types
from chorebench.solvers.methods.proof import check_proof

TURN, HEAD_START = 1e8, 5e8  # work; the latter of one relaxation before the next is tried too
MANY_AGENTS = 16  # from here on, types have no rival
FEW_CLASSES = 0.7  # of equal items, per item


class Cheaper(Exception):
    """The claim is false: its argument is a fair allocation that beats it."""


class NoProof(Exception):
    """Every relaxation has met a node that it can neither close nor split."""


def prove(task: Task, checked: check_proof.Problem, owner: Owner | None, wary: bool) -> list[Step]:
    """The suitable relaxations take turns, each on a proof of its own. Raises `OutOfTime`."""
    standing, problem = Standing(task), task.problem
    standing.offer(owner, "the claim")
    claimed, rival = (
        standing.cost,
        standing.to_beat
        - Fraction(problem.linear_objective.offset, problem.linear_objective.denominator),
    )
    level = highest_level(problem, standing.cost) if problem.form is Form.EQUITY else None
    head_start = (
        HEAD_START if level is not None else 20 * HEAD_START
    )  # bundles gain most on a level
    waiting, trees = _relaxations(task, level), list[Tree]()
    while True:
        trees = [tree for tree in trees if not tree.is_stuck]
        if all(tree.work > head_start for tree in trees) and (start := next(waiting, None)):
            if relaxation := start():
                (log := ProofLog(task, checked, rival, level)).wary = wary
                trees.append(Tree(standing, relaxation, log))
            continue
        task.clock.check()
        if not trees:
            raise NoProof
        tree = min(trees, key=lambda each: each.work)
        tree.advance(TURN)
        if standing.cost < claimed:
            raise Cheaper(standing.owner)
        if tree.ended and tree.log:
            return tree.log.steps()


def _relaxations(task: Task, level: Fraction | None) -> Iterator[Callable[[], Relaxation | None]]:
    """The likeliest first."""
    problem, clock = task.problem, task.clock

    def by_types() -> Types | None:
        catalogue = catalogue_of(problem, rests_up_to(problem, level or Fraction(0)), counted=True)
        return catalogue and Types(problem, catalogue, clock)

    def by_bundles() -> bundles.Bundles:
        pairs = Pairs(problem, clock, level)
        pairs.enter(pairs.root)
        while (solution := pairs.solve(Fraction(0))[1]) is not None and pairs.add_cuts(solution):
            pass
        prices = [0.0] * len(problem.quotas.supply) if solution is None else pairs.duals().prices
        return bundles.Bundles(problem, clock, level).started_at(prices)

    if level is not None and has_few_types(problem):
        found = by_types()
        yield lambda: found
        if found and problem.n >= MANY_AGENTS:
            return
    # Pairs know little of the smallest item, and bundles nothing of the digits that they round.
    has_twins = len(twin_classes(problem)) <= FEW_CLASSES * len(problem.quotas.supply)
    is_weak = not problem.removal.heaviest and problem.form is not None
    is_plain = max(problem.totals) <= bundles.MAX_EXACT and problem.form in bundles.FORMS
    if has_twins or not (is_weak and is_plain):
        yield lambda: Pairs(problem, clock, level)
    if problem.form in bundles.FORMS:
        yield by_bundles
