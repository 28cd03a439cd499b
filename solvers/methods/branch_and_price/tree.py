"""The tree: the best bound first, with plunges. With a log it is depth first."""

import heapq
from collections.abc import Callable
from fractions import Fraction
from itertools import count
from typing import Any, NamedTuple

from chorebench.solvers.contract.standing import Standing
from chorebench.solvers.methods.branch_and_price.choosing import ReliabilityBranching
from chorebench.solvers.methods.branch_and_price.log import NARROWING_SPARE, ProofLog
from chorebench.solvers.methods.branch_and_price.relaxation import Relaxation, State, Stuck
from chorebench.solvers.methods.branch_and_price.splits import Candidate, Split
from chorebench.solvers.methods.kernels.problem import Array

NO_BOUND = Fraction(-2)  # below every cutoff
NEAR_TIE = Fraction(1, 10**8)  # a bound this near the best cost is worked out to all its digits
# Both as shares of what an item is at stake for. Cuts are added while a round gains the first; a
# node whose bound passes another's by the second goes back into the queue.
WORTH_A_ROUND, WORTH_A_JUMP = 0.02, 0.2
PAUSE_AFTER = 2e9  # work past a turn's end
WORTH_A_STEP = 3  # pairs to take out
MIN_ROUNDS = 2  # the first cuts often only move the solution, at no cost
# A low cutoff stands in for a good allocation: it forbids most columns. It lies this share of an
# item above the bound at first, and so many times further each time that it was too low.
FIRST_AIM, AIM_GROWTH = Fraction(1, 3), 3
PLUNGE = 0.5  # goes on through this share of the gap; past it, a better allocation is unlikely


class Node(NamedTuple):
    bound: Fraction
    order: int  # of equal bounds, the latest comes first
    state: State
    entry: Any = None  # in the log
    origin: tuple[Candidate, int, Fraction] | None = None  # a split, its side, the bound before


class Tree:
    """Searches for allocations that are better than the standing's.

    With a log, a node is closed only by a step of its own, and inherits no bound. ``repair``
    is given the allocations of whole solutions that turn out to be unfair.
    """

    tolerance = Fraction(0)

    def __init__(
        self,
        standing: Standing,
        relaxation: Relaxation,
        log: ProofLog | None = None,
        aims: bool = False,
        repair: Callable[[list[int]], None] | None = None,
    ) -> None:
        self.standing, self.task, self.log, self.aims = standing, standing.task, log, aims
        self._repair = repair
        self.work, self._order, self.is_stuck = 0, count(0, -1), False
        self._start(relaxation, Fraction(0))

    def _start(self, relaxation: Relaxation, bound: Fraction) -> None:
        self.relaxation, self._branching = relaxation, ReliabilityBranching(relaxation)
        self._open = [self._node(bound, relaxation.root, self.log and self.log.restart())]
        self._next: Node | None = None
        self._top: list[Node] = []  # the queue when the first split on one agent was made
        self._aim = self.standing.cost + 1
        self._stuck: list[tuple[Node, frozenset[int]]] = []

    def _node(self, bound: Fraction, state: State, *more: Any) -> Node:
        return Node(NO_BOUND if self.log else bound, next(self._order), state, *more)

    @property
    def _worth_finding(self) -> Fraction:
        """The tolerance counts from the best cost: the next cost below may be far from it."""
        return min(self.standing.to_beat, self.standing.cost - self.tolerance)

    @property
    def cutoff(self) -> Fraction:
        return min(self._worth_finding, self._aim)

    @property
    def _queued_bound(self) -> Fraction:
        return min([self.standing.cost + 1, *(n.bound for n in (self._next, *self._open[:1]) if n)])

    @property
    def bound(self) -> Fraction:
        return min([self._queued_bound, self._aim, *(node.bound for node, _ in self._stuck)])

    @property
    def ended(self) -> bool:
        return self.bound > self._worth_finding

    def advance(self, work: float) -> None:
        """Until the search ends, is stuck, the clock expires, or this much more work is done."""
        clock, until = self.task.clock, self.work + work
        with clock.catching_interrupt():
            while not (self.ended or self.is_stuck or self.work >= until or clock.expired()):
                if self._queued_bound <= self.cutoff and not (self.log and self._stuck):
                    self._take_a_node(until)
                elif self._aim == self.cutoff:
                    self._regrow(AIM_GROWTH * (self._aim - self._top[0].bound))
                else:
                    self._refine()

    def _take_a_node(self, until: float) -> None:
        before, plunging = self.relaxation.program.work, self._next is not None
        node, self._next = self._next or heapq.heappop(self._open), None
        if node.bound <= self.cutoff:
            self.relaxation.enter(node.state)
            self._examine(node, plunging, before + until - self.work)
        self.work += self.relaxation.program.work - before
        self.task.monitor.statistics.nodes += 1
        self.task.monitor.tell()

    def _regrow(self, width: Fraction) -> None:
        """Search below the top anew, for what costs at most so much more than its bound."""
        self._open, self._next, self._stuck = self._top.copy(), None, []
        self._aim = self._top[0].bound + width

    def _refine(self) -> None:
        """Go on in a finer relaxation: at the stuck nodes, or with a log from the root."""
        stuck = [(node, agents) for node, agents in self._stuck if node.bound <= self.cutoff]
        coarser = self.relaxation
        finer = coarser.finer(frozenset().union(*(agents for _, agents in stuck)))
        if finer is None:
            self.is_stuck = True
            return
        self._start(finer, self.bound)
        if not self.log:
            self._open = sorted(
                self._node(node.bound, finer.inherited(coarser, node.state)) for node, _ in stuck
            )

    def _at_stake(self, bound: Fraction) -> float:
        """For one item, roughly."""
        return max(abs(float(bound - self.relaxation.offset)), 1e-2) / self.task.instance.m

    def _examine(self, node: Node, plunging: bool, pause_at: float) -> None:
        """Once the program's work passes ``pause_at``, a node with many cuts waits its turn."""
        relaxation = self.relaxation
        for rounds in count():
            before, (bound, solution) = node.bound, relaxation.solve(self.cutoff)
            if node.origin and rounds == 0:
                candidate, side, parents = node.origin
                self._branching.learn(candidate, side, float(min(bound, self.cutoff) - parents))
            if self._closes(node, bound, solution):
                return
            node = node._replace(bound=min(max(node.bound, bound), self.cutoff))
            if solution is None:
                return self._last_resort(node, None)
            whole, item = relaxation.is_whole(solution), self._at_stake(node.bound)
            if not self.log:
                relaxation.fix(self.cutoff)
            if first := relaxation.first_split(solution, whole):
                return self._branch(node, first, plunge=False)
            is_behind = self._open and node.bound - self._open[0].bound > WORTH_A_JUMP * item
            if is_behind and not (plunging or self.log):
                return heapq.heappush(self._open, self._node(node.bound, relaxation.state))
            wanted = min(item, float(self.cutoff - node.bound)) if self.log else item
            tails_off = rounds >= MIN_ROUNDS and node.bound - before < WORTH_A_ROUND * wanted
            if (tails_off and not whole) or not relaxation.add_cuts(solution):
                break
            if rounds >= MIN_ROUNDS and relaxation.program.work > pause_at + PAUSE_AFTER:
                return heapq.heappush(
                    self._open, self._node(node.bound, relaxation.state, node.entry)
                )
        assert solution is not None
        if not plunging and (late := relaxation.late_split(solution)):
            return self._branch(node, late, plunge=False)
        if not whole:
            return self._resolve(node, solution)
        before, owner = self.standing.cost, relaxation.allocation(solution)
        self.standing.offer(owner, relaxation.name)
        if owner and self._repair and self.standing.cost == before:
            self._repair(owner)
        if self.standing.cost == before or not self._closes(node, bound, solution):
            self._last_resort(node, solution)

    def _closes(self, node: Node, bound: Fraction, solution: Array | None) -> bool:
        """Unequal costs differ by 1 / denominator, so a bound with that many digits ends a tie."""
        if bound > self.cutoff and self._is_logged(node, bound):
            return True
        is_near = abs(bound - self.standing.cost) <= NEAR_TIE
        if not is_near or solution is None or self.task.clock.expired():
            return False
        bound = self.relaxation.sharp_bound(
            self.task.problem.linear_objective.denominator.bit_length() + 40
        )
        # Safeguard: a near tie closes a node only if the sharp bound does.
        return bound > self.cutoff and self._is_logged(node, bound)

    def _is_logged(self, node: Node, bound: Fraction) -> bool:
        if self.log is None:
            return True
        self.work += self.log.work_of_a_step
        return self.log.close(node.entry, self.relaxation.duals(), bound - self.cutoff)

    def _resolve(self, node: Node, solution: Array) -> None:
        relaxation, item = self.relaxation, self._at_stake(node.bound)
        if self.aims and not self._top and not self._stuck:
            self._top = sorted([self._node(node.bound, relaxation.state), *self._open])
            return self._regrow(FIRST_AIM * Fraction(item))
        if not (candidates := relaxation.candidates(solution)):
            return self._last_resort(node, solution)
        # Only near the best bound or cost is the tree small enough for careful splits to pay.
        room = float(min(self.standing.cost, self._aim) - node.bound)
        probe = (
            bool(self.log) or room < item or node.bound - self._queued_bound < WORTH_A_JUMP * item
        )
        self._branch(node, self._branching.choose(candidates, float(node.bound), room, probe), True)

    def _narrowed(self, node: Node, log: ProofLog) -> Node:
        """Fixing by reduced costs, as a step of the proof."""
        relaxation = self.relaxation
        without, state = relaxation.reduced_cost_fixing(self.cutoff + 2 * NARROWING_SPARE)
        if sum(map(len, without)) >= WORTH_A_STEP:
            self.work += log.work_of_a_step
            if entry := log.narrow(node.entry, relaxation.duals(), without):
                relaxation.enter(state)
                return node._replace(entry=entry)
        return node

    def _last_resort(self, node: Node, solution: Array | None) -> None:
        relaxation = self.relaxation
        way = Stuck() if self.task.clock.expired() else relaxation.last_resort(solution)
        if held := relaxation.holdings():
            if way is None:
                self.standing.offer(
                    held.owner(held.least, self.task.problem.quotas), relaxation.name
                )
            if self.log and self.log.close_plainly(node.entry, held):
                return
        if isinstance(way, Split):
            self._branch(node, Candidate(way, (1, 0)), plunge=True)
        elif way is not None or self.log:
            culprits, look_on = way or Stuck()
            self._stuck.append((node._replace(state=relaxation.state), culprits))
            if look_on is not None and not self.log:
                self._next = self._node(node.bound, look_on)

    def _branch(self, node: Node, candidate: Candidate, plunge: bool) -> None:
        split, distances, _ = candidate
        if self.log and all(distances) and not split.twins:  # narrowing may tell twins apart
            node = self._narrowed(node, self.log)
        entries = self.log.split(node.entry, split) if self.log else (None, None)
        origins = [
            (candidate, side, node.bound) if plunge and self.log else None for side in (0, 1)
        ]
        sides = list(zip(self.relaxation.sides(split), entries, origins))
        sides = sides[::-1] if distances[0] < distances[1] else sides
        further, nearer = (self._node(node.bound, *side) for side in sides)
        heapq.heappush(self._open, further)
        least = self._queued_bound
        if plunge and not self.log and node.bound - least <= PLUNGE * (self.standing.cost - least):
            self._next = nearer
        else:
            heapq.heappush(self._open, nearer)
