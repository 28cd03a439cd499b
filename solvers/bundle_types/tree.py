"""Branch and bound on the relaxation by types: the best bound first, with plunges."""

import heapq
from fractions import Fraction
from itertools import count
from typing import NamedTuple

import numpy as np

from chorebench.models.criteria import Yardstick, find_violations
from chorebench.solvers.bundle_types.catalogue import Catalogue
from chorebench.solvers.bundle_types.choosing import Chooser
from chorebench.solvers.bundle_types.model import WHOLE, TypeModel
from chorebench.solvers.bundle_types.pricing import Bound, Rows
from chorebench.solvers.bundle_types.separation import violated_rows
from chorebench.solvers.bundle_types.splitting import Split, on_arcs, on_level, on_tally, on_types
from chorebench.solvers.kernels.problem import Array
from chorebench.solvers.standing import Standing
from chorebench.solvers.task import OPTIMALITY_TOLERANCE

METHOD = "search by types"
NEAR_TIE = Fraction(1, 10**9)  # a bound this near the best cost is worked out to all its digits
# Both as shares of a chore's cost. Rows are added while a round gains the first; a node whose bound
# passes another's by the second goes back into the queue.
WORTH_A_ROUND, WORTH_A_JUMP = 0.02, 0.2
PLUNGE = 0.5  # goes on through this share of the gap; past it, a better allocation is unlikely


class Node(NamedTuple):
    bound: Fraction
    order: int
    allowed: Array  # a bit for each column


class TypeSearch:
    """Searches the allocations of the catalogue's types that are cheaper than the best so far."""

    def __init__(self, standing: Standing, catalogue: Catalogue) -> None:
        self.standing, self.task, self.catalogue = standing, standing.task, catalogue
        self.work, self.tolerance, self._order = 0, Fraction(0), count(0, -1)
        self.is_stuck = False
        self._start(catalogue.is_large, Fraction(0))

    def _start(self, pooled: Array, bound: Fraction) -> None:
        self.model = TypeModel(self.catalogue, self.task.criterion, pooled)
        self.program = self.model.program(self.task.clock)
        self._chooser = Chooser(self.program)
        self._open = [self._node(bound, ~self.program.allowed)]
        self._next: Node | None = None
        self._stuck: list[tuple[Fraction, set[int]]] = []  # a bound, and whom the pool has failed

    def _node(self, bound: Fraction, allowed: Array) -> Node:
        return Node(bound, next(self._order), np.packbits(allowed))

    @property
    def cutoff(self) -> Fraction:
        return self.standing.to_beat - self.tolerance

    @property
    def _queued_bound(self) -> Fraction:
        return min([self.standing.cost, *(n.bound for n in (self._next, *self._open[:1]) if n)])

    @property
    def bound(self) -> Fraction:
        return min([self._queued_bound, *(bound for bound, _ in self._stuck)])

    @property
    def ended(self) -> bool:
        return self.bound > self.cutoff

    def advance(self, work: float) -> None:
        """Until the search ends, the clock expires, or this much more work is done."""
        until = self.work + work
        while not self.ended and self.work < until and not self.task.clock.expired():
            if self._queued_bound > self.cutoff and not self._leave_the_pool():
                self.is_stuck = True
                return
            before, plunging = self.program.work, self._next is not None
            node, self._next = self._next or heapq.heappop(self._open), None
            if node.bound <= self.cutoff:
                self._examine(node, plunging)
            self.work += self.program.work - before
            self.task.monitor.statistics.nodes += 1
            self.task.monitor.tell()

    def _leave_the_pool(self) -> bool:
        """Start again with arcs for those whom it failed. False if nobody is left to take out."""
        pooled = self.model.pooled.copy()
        pooled[
            [agent for bound, agents in self._stuck if bound <= self.cutoff for agent in agents]
        ] = False
        if changed := bool((pooled != self.model.pooled).any()):
            self._start(pooled, self.bound)
        return changed

    def _examine(self, node: Node, plunging: bool) -> None:
        model, program, value = self.model, self.program, node.bound
        program.allow(np.unpackbits(node.allowed, count=len(program.allowed)).astype(bool))
        for rounds in count():
            before, (bound, solution) = value, program.solve()
            if bound is None or (value := max(value, bound.fraction)) > self.cutoff:
                return
            if solution is None:  # out of time, or HiGHS has failed
                return self._stuck.append((value, set()))
            if self._ties(bound):
                return
            whole, chore = self._is_whole(solution), float(value) / model.m
            program.allow(program.allowed & bound.affordable(self.cutoff))
            if split := self._global_split(solution, whole):
                return self._branch(split, value, solution, plunge=False)
            if not plunging and self._open and value - self._open[0].bound > WORTH_A_JUMP * chore:
                return heapq.heappush(self._open, self._node(value, program.allowed))
            if rounds > 1 and not whole and value - before < WORTH_A_ROUND * chore:
                break
            if not (rows := violated_rows(model, solution)):
                break
            program.tidy()
            program.add(Rows.at_least(rows))
        if not whole:
            return self._resolve(value, solution)
        self._harvest(value, solution)

    def _global_split(self, solution: Array, whole: bool) -> Split | None:
        """One that concerns all agents, and so comes before anything else."""
        if self.task.criterion.yardstick is Yardstick.EQUITY:
            return on_level(self.model, solution)
        return None if whole else on_tally(self.model, solution)

    def _is_whole(self, solution: Array) -> bool:
        return abs(solution - np.rint(solution))[: self.model.first_tally].max() <= WHOLE

    def _resolve(self, value: Fraction, solution: Array) -> None:
        self.program.tidy()
        splits = on_types(self.model, solution) or on_arcs(self.model, solution)
        room, probe = (
            float(self.standing.cost - value),
            value == self._queued_bound or self._is_near(value),
        )
        split = self._chooser.choose(splits, solution, float(value), room, probe)
        self._branch(split, value, solution, plunge=True)

    def _is_near(self, value: Fraction) -> bool:
        """Only near the best cost is the tree small enough for careful splits to finish it."""
        return (self.standing.cost - value) * self.model.m < value

    def _harvest(self, value: Fraction, solution: Array) -> None:
        """Take a whole solution as an allocation. That ends the node, if the bound confirms it."""
        owner, failed = self.model.allocation(solution)
        unfair = find_violations(self.task.instance, owner, self.task.criterion)
        failed |= {violation.other for violation in unfair if violation.other is not None}
        self.standing.offer(owner, METHOD)
        bound, _ = self.program.solve()
        if bound and bound.fraction <= self.cutoff and not self._ties(bound):
            self._stuck.append((value, failed))

    def _ties(self, bound: Bound) -> bool:
        """Unequal costs differ by 1 / denominator, so a bound with that many digits ends a tie."""
        if bound.fraction + NEAR_TIE < self.standing.cost or self.task.clock.expired():
            return False
        bits = self.task.instance.denominator.bit_length() + 40
        return self.program.sharp_bound(bits).fraction > self.cutoff

    def _branch(self, split: Split, value: Fraction, solution: Array, plunge: bool) -> None:
        children = split.children(self.program.allowed)
        if solution[split.sides[0]].sum() < solution[split.sides[1]].sum():
            children.reverse()
        further, nearer = (self._node(value, allowed) for allowed in children)
        heapq.heappush(self._open, further)
        least = self._queued_bound
        if plunge and value - least <= PLUNGE * (self.standing.cost - least):
            self._next = nearer
        else:
            heapq.heappush(self._open, nearer)


class SearchOnTrust(TypeSearch):
    """Leaves fractional nodes to HiGHS's own branch and cut, and takes its word. Not for envy."""

    def __init__(self, standing: Standing, catalogue: Catalogue) -> None:
        super().__init__(standing, catalogue)
        self.tolerance = OPTIMALITY_TOLERANCE / 2

    def _resolve(self, value: Fraction, solution: Array) -> None:
        self.program.tidy()
        claimed, found = self.program.solve_whole(float(self.standing.cost))
        value = max(value, Fraction(claimed))
        if found is None:
            return self._stuck.append((value, set()))
        if split := self._global_split(found, True):
            return self._branch(split, value, found, plunge=False)
        owner, failed = self.model.allocation(found)
        self.standing.offer(owner, "HiGHS")
        self._stuck.append((value, failed))
