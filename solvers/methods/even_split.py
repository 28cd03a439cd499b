"""Among agents who are all alike, an even split is the best by any objective of the loads.

Loads that differ by at most one weight are as even as whole numbers can be. Finding them is number
partitioning, at which a relaxation is no help. So pairs of bundles are split anew, again and again,
by the complete differencing method (Karmarkar and Karp 1982; Korf 1998).
"""

from bisect import insort
from collections.abc import Sequence
from random import Random

from chorebench.models.allocation import bundles_of, owner_of
from chorebench.models.objectives.underestimate import ObjectiveOfLoads
from chorebench.models.problem import Problem
from chorebench.solvers.contract.method import Method
from chorebench.solvers.contract.standing import Standing

STEP_WORK = 2_000
FIRST_STEPS = 200  # for one pair of bundles, beyond the first descent
MOST_STEPS = 100_000
MAX_ITEMS = 2_000  # Past this, one descent is slow, and local search soon finds an even split.

# A number of the differencing method: how much heavier the first set of items is than the second.
# Each set is the bits of an integer.
Difference = tuple[int, int, int]


class EvenSplit(Method):
    name = "even split"

    @classmethod
    def takes(cls, problem: Problem) -> bool:
        instance = problem.instance
        objective = problem.objective
        if not isinstance(objective, ObjectiveOfLoads) or not objective.counts_everyone:
            return False
        if problem.n < 2 or problem.m > MAX_ITEMS or instance.ruled_by:
            return False
        # Safeguard: an even split is best only for agents who are alike.
        return len(set(zip(instance.weights, instance.factors))) == 1

    def __init__(self, standing: Standing) -> None:
        super().__init__(standing)
        self._weights = self.problem.weights[0]
        self._bundles = bundles_of(self.task.instance, self._greedy_owner())
        self._steps = FIRST_STEPS
        self._random = Random(0)

    def _greedy_owner(self) -> list[int]:
        """Each item, the heaviest first, joins the lightest bundle."""
        owner = [0] * self.problem.m
        loads = [0] * self.problem.n
        for item in sorted(range(self.problem.m), key=self._weights.__getitem__, reverse=True):
            owner[item] = loads.index(min(loads))
            loads[owner[item]] += self._weights[item]
        return owner

    def advance(self, work: float) -> None:
        bundles = self._bundles
        while work > 0 and not self._is_even() and not self.task.clock.expired():
            # The lightest or the heaviest bundle is split anew with some other.
            one = self._random.choice((0, len(bundles) - 1))
            other = self._random.choice([k for k in range(len(bundles)) if k != one])
            work -= self._split_anew(one, other)
        owner = owner_of(self.task.instance, bundles)
        self.standing.offer(owner, self.name)
        if self._is_even():
            self.standing.settle_if_fair(owner, self.name)

    def _load(self, bundle: list[int]) -> int:
        return sum(self._weights[item] for item in bundle)

    def _is_even(self) -> bool:
        """It also puts the bundles in order of their loads."""
        self._bundles.sort(key=self._load)
        # Safeguard: a split is even only if its loads differ by at most one weight.
        return self._load(self._bundles[-1]) - self._load(self._bundles[0]) <= 1

    def _split_anew(self, one: int, other: int) -> int:
        """Returns the work."""
        bundles = self._bundles
        items = bundles[one] + bundles[other]
        weights = [self._weights[item] for item in items]
        (difference, first, _), steps = _best_difference(weights, len(items) + self._steps)
        if difference <= abs(self._load(bundles[one]) - self._load(bundles[other])):
            bundles[one] = [item for k, item in enumerate(items) if first >> k & 1]
            bundles[other] = [item for k, item in enumerate(items) if not first >> k & 1]
        if steps >= self._steps:
            self._steps = min(2 * self._steps, MOST_STEPS)
        return STEP_WORK * (steps + self.problem.m)


def _best_difference(weights: Sequence[int], most_steps: int) -> tuple[Difference, int]:
    """The evenest split of these weights in two that so many steps find, and the steps taken.

    The two largest numbers go to opposite sides, or else to the same side.
    """
    best: Difference = (sum(weights), (1 << len(weights)) - 1, 0)
    waiting = [sorted((weight, 1 << k, 0) for k, weight in enumerate(weights))]
    steps = 0
    while waiting and best[0] > 1 and steps < most_steps:
        steps += 1
        *smaller, (largest, heavy, light) = waiting.pop()
        others = sum(number for number, _, _ in smaller)
        if largest >= others:  # All others then go against it.
            for _, others_heavy, others_light in smaller:
                heavy |= others_light
                light |= others_heavy
            best = min(best, (largest - others, heavy, light))
            continue
        second, second_heavy, second_light = smaller.pop()
        waiting.append([*smaller, (largest + second, heavy | second_heavy, light | second_light)])
        insort(smaller, (largest - second, heavy | second_light, light | second_heavy))
        waiting.append(smaller)
    return best, steps
