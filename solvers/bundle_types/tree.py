"""Branch and bound on the relaxation by types: the best bound first, with plunges."""

import heapq
from fractions import Fraction
from itertools import count
from typing import NamedTuple

import numpy as np

from chorebench.models.criteria import Yardstick
from chorebench.models.violations import find_violations
from chorebench.solvers.bundle_types.catalogue import Catalogue
from chorebench.solvers.bundle_types.choosing import Chooser
from chorebench.solvers.bundle_types.model import WHOLE, TypeModel
from chorebench.solvers.bundle_types.pricing import Bound, Rows
from chorebench.solvers.bundle_types.separation import one_row_an_arc, violated_rows
from chorebench.solvers.bundle_types.splitting import (
    Split,
    on_arcs,
    on_level,
    on_lone_chores,
    on_total_load,
    on_types,
)
from chorebench.solvers.kernels.problem import Array
from chorebench.solvers.standing import Standing
from chorebench.solvers.task import OPTIMALITY_TOLERANCE

METHOD = "search by types"
NEAR_TIE = Fraction(1, 10**9)  # a bound this near the best cost is worked out to all its digits
# Both as shares of a chore's cost. Rows are added while a round gains the first; a node whose bound
# passes another's by the second goes back into the queue.
WORTH_A_ROUND, WORTH_A_JUMP = 0.02, 0.2
MIN_ROUNDS = 2  # the first rows often only move the solution, at no cost
# A low cutoff stands in for a good allocation: it forbids most columns. It lies this share of a
# chore's cost above the bound at first, and so many times further each time that it was too low.
FIRST_AIM, AIM_GROWTH = Fraction(1, 3), 3
PLUNGE = 0.5  # goes on through this share of the gap; past it, a better allocation is unlikely


class Node(NamedTuple):
    bound: Fraction
    order: int
    allowed: Array  # a bit for each column


class TypeSearch:
    """Searches the allocations of the catalogue's types that are cheaper than the best so far."""

    tolerance = Fraction(0)

    def __init__(self, standing: Standing, catalogue: Catalogue, aims: bool = False) -> None:
        self.standing, self.task, self.catalogue, self.aims = (
            standing,
            standing.task,
            catalogue,
            aims,
        )
        self.work, self._order = 0, count(0, -1)
        self.is_stuck = False
        self._start(catalogue.is_large, Fraction(0))

    def _start(self, pooled: Array, bound: Fraction) -> None:
        self.model = TypeModel(self.catalogue, self.task.criterion, pooled)
        self.program = self.model.program(self.task.clock)
        self._chooser = Chooser(self.program)
        self._open = [self._node(bound, ~self.program.allowed)]
        self._next: Node | None = None
        self._crown: list[Node] = []  # the queue when the first split on one agent was made
        self._aim = Fraction(self.model.n + 2)
        self._stuck: list[tuple[Fraction, set[int]]] = []  # a bound, and whom the pool has failed

    def _node(self, bound: Fraction, allowed: Array) -> Node:
        return Node(bound, next(self._order), np.packbits(allowed))

    @property
    def cutoff(self) -> Fraction:
        return min(self.standing.to_beat - self.tolerance, self._aim)

    @property
    def _queued_bound(self) -> Fraction:
        return min([self.standing.cost, *(n.bound for n in (self._next, *self._open[:1]) if n)])

    @property
    def bound(self) -> Fraction:
        return min([self._queued_bound, self._aim, *(bound for bound, _ in self._stuck)])

    @property
    def ended(self) -> bool:
        return self.bound > self.standing.to_beat - self.tolerance

    def advance(self, work: float) -> None:
        """Until the search ends, the clock expires, or this much more work is done."""
        with self.task.clock.catching_interrupt():
            self._advance(self.work + work)

    def _advance(self, until: float) -> None:
        while not self.ended and self.work < until and not self.task.clock.expired():
            if self._queued_bound > self.cutoff:
                if self._aim == self.cutoff:
                    self._regrow(AIM_GROWTH * (self._aim - self._crown[0].bound))
                elif not self._leave_the_pool():
                    self.is_stuck = True
                    return
            before, plunging = self.program.work, self._next is not None
            node, self._next = self._next or heapq.heappop(self._open), None
            if node.bound <= self.cutoff:
                self._examine(node, plunging)
            self.work += self.program.work - before
            self.task.monitor.statistics.nodes += 1
            self.task.monitor.tell()

    def _regrow(self, width: Fraction) -> None:
        """Search below the crown anew, for what costs at most so much more than its bound."""
        self._open, self._next, self._stuck = self._crown.copy(), None, []
        self._aim = self._crown[0].bound + width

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
            if rounds >= MIN_ROUNDS and not whole and value - before < WORTH_A_ROUND * chore:
                break
            if not (rows := violated_rows(model, solution)):
                break
            program.tidy()
            program.add(Rows.at_least(rows))
        assert solution is not None
        if not plunging and (split := on_total_load(model, solution)):
            return self._branch(split, value, solution, plunge=False)
        if not whole:
            return self._resolve(value, solution)
        self._harvest(value, solution)

    def _global_split(self, solution: Array, whole: bool) -> Split | None:
        """One that concerns all agents, and so comes before anything else."""
        if self.task.criterion.yardstick is Yardstick.EQUITY:
            return on_level(self.model, solution)
        return None if whole else on_lone_chores(self.model, solution)

    def _is_whole(self, solution: Array) -> bool:
        return abs(solution - np.rint(solution))[: self.model.first_tally].max() <= WHOLE

    def _resolve(self, value: Fraction, solution: Array) -> None:
        if self.aims and not self._crown and not self._stuck:
            self._crown = sorted([self._node(value, self.program.allowed), *self._open])
            return self._regrow(FIRST_AIM * max(value, Fraction(1, 100)) / self.model.m)
        self.program.tidy()
        if not (splits := on_types(self.model, solution) or on_arcs(self.model, solution)):
            return self._stuck.append((value, set()))  # it is whole but for HiGHS's rounding
        # Only near the best bound or cost is the tree small enough for careful splits to pay.
        room, chore = float(min(self.standing.cost, self._aim) - value), float(value) / self.model.m
        probe = room < chore or value - self._queued_bound < WORTH_A_JUMP * chore
        split = self._chooser.choose(splits, solution, float(value), room, probe)
        self._branch(split, value, solution, plunge=True)

    def _harvest(self, value: Fraction, solution: Array) -> None:
        """Take a whole solution as an allocation. That ends the node, if the bound confirms it."""
        model, catalogue, program = self.model, self.catalogue, self.program
        owner, unserved = model.allocation(solution)
        self.standing.offer(owner, METHOD)
        bound, _ = program.solve()
        if bound is None or bound.fraction > self.cutoff or self._ties(bound):
            return
        unfair = list(find_violations(self.task.instance, owner, self.task.criterion))
        self._stuck.append(
            (value, unserved | {each.other for each in unfair if each.other is not None})
        )
        # Look on, with smaller rests for the envious and no pool for the unserved.
        chosen = np.flatnonzero(solution[: model.types] > 0.5)
        envious = np.isin(catalogue.agent, [each.agent for each in unfair])
        avoided = envious & (catalogue.rest >= catalogue.rest[chosen][catalogue.agent])
        avoided |= np.isin(catalogue.agent, list(unserved)) & (model.from_pool > 0)
        if avoided[chosen].any():
            self._next = self._node(
                value, program.allowed & ~np.pad(avoided, (0, model.columns - model.types))
            )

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

    tolerance = OPTIMALITY_TOLERANCE / 2

    def _resolve(self, value: Fraction, solution: Array) -> None:
        self.program.tidy()
        if rows := one_row_an_arc(self.model, self.program.allowed):
            self.program.add(Rows.at_least(rows))
        claimed, found = self.program.solve_whole(float(self.standing.cost))
        value = max(value, Fraction(claimed))
        if found is None:
            return self._stuck.append((value, set()))
        if split := self._global_split(found, True):
            return self._branch(split, value, found, plunge=False)
        owner, failed = self.model.allocation(found)
        self.standing.offer(owner, "HiGHS")
        self._stuck.append((value, failed))
