"""Branch and bound on any relaxation.

The tree takes the open node with the least bound, and from there *plunges*: it goes on with the
nearer side of each split, in the hope of an allocation. With a log it is depth first instead.

A low cutoff stands in for a good incumbent, since reduced-cost fixing then forbids most columns. So
the tree can set itself a *target*: a cutoff just above the bound. If there is no allocation below
the target, that has proved a bound, and the search starts again with a higher one.
"""

import heapq
from collections.abc import Callable
from fractions import Fraction
from itertools import count
from typing import NamedTuple

from chorebench.solvers.contract.standing import Standing
from chorebench.solvers.methods.branch_and_price.branching import ReliabilityBranching
from chorebench.solvers.methods.branch_and_price.log import CLEAR_MARGIN, ProofLog, ProofNode
from chorebench.solvers.methods.branch_and_price.relaxation import NodeState, Relaxation, Stuck
from chorebench.solvers.methods.branch_and_price.splits import Candidate, Split
from chorebench.solvers.methods.kernels.problem import Array

Repair = Callable[[list[int]], None]  # looks for a fair allocation near an unfair one

NO_BOUND = Fraction(-2)  # it is below every cutoff
NEAR_TIE = Fraction(1, 10**8)  # a bound this near the incumbent is worked out to all its digits
GUARD_BITS = 40  # and to so many more

# These are shares of `Tree._item_cost`.
WORTH_A_ROUND = 0.02  # cuts are added while a round raises the bound by so much
WORTH_A_JUMP = 0.2  # a node whose bound passes another's by so much goes back into the queue
FIRST_TARGET = Fraction(1, 3)  # the first target lies so far above the bound

MIN_TOTAL_COST = 1e-2  # keeps the cost of an item from vanishing when the bound is near zero
TARGET_GROWTH = 3  # a target that was too low is put so many times further from the bound
MIN_CUT_ROUNDS = 2  # the first cuts often only move the solution, and do not raise the bound
MAX_OVERTIME = 2e9  # the rounds of cuts at one node may run so much work past the end of a turn
MIN_FIXED_PAIRS = 3  # fixing fewer is not worth a step of a proof
PLUNGE_SHARE = 0.5  # a plunge ends past this share of the gap, where an improvement is unlikely


class Descent(NamedTuple):
    """How a node came from its parent. The pseudo-costs learn from that."""

    candidate: Candidate
    side: int
    parent_bound: Fraction


class OpenNode(NamedTuple):
    """Nodes compare by their first two fields: of equal bounds, the latest comes first."""

    bound: Fraction
    order: int
    state: NodeState
    in_proof: ProofNode | None = None
    descent: Descent | None = None


class SolvedNode(NamedTuple):
    node: OpenNode
    own_bound: Fraction  # the relaxation's, whereas the node's may be inherited
    solution: Array
    is_whole: bool


class StuckNode(NamedTuple):
    node: OpenNode
    culprits: frozenset[int]


class Tree:
    """It searches for allocations that are better than the standing's incumbent.

    With a log, a node is closed only by a step of its own, and inherits no bound. ``repair``
    is given the allocations of whole solutions that turn out to be unfair.
    """

    tolerance = Fraction(0)  # an allocation that improves the incumbent by less may be missed

    def __init__(
        self,
        standing: Standing,
        relaxation: Relaxation,
        log: ProofLog | None = None,
        sets_targets: bool = False,
        repair: Repair | None = None,
    ) -> None:
        self.standing = standing
        self.task = standing.task
        self.log = log
        self.work = 0
        self.is_stuck = False
        self._sets_targets = sets_targets
        self._repair = repair
        self._order = count(0, -1)
        self._start(relaxation, Fraction(0))

    def _start(self, relaxation: Relaxation, bound: Fraction) -> None:
        self.relaxation = relaxation
        self._branching = ReliabilityBranching(relaxation)
        root = self._new_node(bound, relaxation.root)
        if self.log:
            root = root._replace(in_proof=self.log.restart())
        self._queue = [root]
        self._next_in_plunge: OpenNode | None = None
        self._stuck: list[StuckNode] = []
        self._target = self.standing.cost + 1  # that is, none
        self._restart_queue: list[OpenNode] = []  # the queue when the first target was set

    def _new_node(
        self, bound: Fraction, state: NodeState, in_proof: ProofNode | None = None
    ) -> OpenNode:
        if self.log:
            bound = NO_BOUND
        return OpenNode(bound, next(self._order), state, in_proof)

    # Where the search stands.

    @property
    def _worth_finding(self) -> Fraction:
        """The most that an allocation may cost to be worth finding.

        The tolerance counts from the incumbent's cost, as the next cost below may be far from it.
        """
        return min(self.standing.to_beat, self.standing.cost - self.tolerance)

    @property
    def cutoff(self) -> Fraction:
        return min(self._worth_finding, self._target)

    @property
    def _least_open_bound(self) -> Fraction:
        least = self.standing.cost + 1
        if self._next_in_plunge is not None:
            least = min(least, self._next_in_plunge.bound)
        if self._queue:
            least = min(least, self._queue[0].bound)
        return least

    @property
    def bound(self) -> Fraction:
        """No allocation that is worth finding costs less."""
        of_stuck_nodes = [stuck.node.bound for stuck in self._stuck]
        return min(self._least_open_bound, self._target, *of_stuck_nodes)

    @property
    def ended(self) -> bool:
        return self.bound > self._worth_finding

    def _item_cost(self, bound: Fraction) -> float:
        """Roughly what one item adds to the objective. Gains of the bound are measured by it."""
        total_cost = abs(float(bound - self.relaxation.offset))
        return max(total_cost, MIN_TOTAL_COST) / self.task.instance.m

    # The main loop.

    def advance(self, work: float) -> None:
        """Search until the end, until it is stuck, until time is up, or for so much more work."""
        clock = self.task.clock
        end_of_turn = self.work + work
        with clock.catching_interrupt():
            while not (self.ended or self.is_stuck or self.work >= end_of_turn or clock.expired()):
                if self._has_a_node_to_take():
                    self._take_a_node(end_of_turn - self.work)
                elif self._target == self.cutoff:
                    too_short = self._target - self._restart_queue[0].bound
                    self._restart_with_target(TARGET_GROWTH * too_short)
                else:
                    self._refine()

    def _has_a_node_to_take(self) -> bool:
        if self.log and self._stuck:  # this proof can no longer be completed
            return False
        return self._least_open_bound <= self.cutoff

    def _take_a_node(self, work_left: float) -> None:
        program = self.relaxation.program
        work_before = program.work
        is_plunging = self._next_in_plunge is not None
        node = self._next_in_plunge or heapq.heappop(self._queue)
        self._next_in_plunge = None
        if node.bound <= self.cutoff:
            self.relaxation.enter(node.state)
            self._examine(node, is_plunging, pause_at=work_before + work_left + MAX_OVERTIME)
        self.work += program.work - work_before
        self.task.monitor.statistics.nodes += 1
        self.task.monitor.tell()

    def _restart_with_target(self, distance: Fraction) -> None:
        """Search the restart queue anew, for what costs at most so much more than its bound."""
        self._queue = self._restart_queue.copy()
        self._next_in_plunge = None
        self._stuck = []
        self._target = self._restart_queue[0].bound + distance

    def _refine(self) -> None:
        """Go on in a finer relaxation: at the stuck nodes, or with a log from the root."""
        unclosed = [stuck for stuck in self._stuck if stuck.node.bound <= self.cutoff]
        culprits = frozenset[int]().union(*(stuck.culprits for stuck in unclosed))
        coarser = self.relaxation
        finer = coarser.finer(culprits)
        if finer is None:
            self.is_stuck = True
            return
        self._start(finer, self.bound)
        if not self.log:
            self._queue = sorted(
                self._new_node(node.bound, finer.inherited(coarser, node.state))
                for node, _ in unclosed
            )

    # One node.

    def _examine(self, node: OpenNode, is_plunging: bool, pause_at: float) -> None:
        solved = self._solve_with_cuts(node, is_plunging, pause_at)
        if solved is None:
            return
        candidate = None
        if not is_plunging:
            candidate = self.relaxation.split_after_cuts(solved.solution)
        if candidate is not None:
            self._branch(solved.node, candidate, may_plunge=False)
        elif solved.is_whole:
            self._take_whole_solution(solved)
        else:
            self._split_fractional(solved.node, solved.solution)

    def _solve_with_cuts(
        self, node: OpenNode, is_plunging: bool, pause_at: float
    ) -> SolvedNode | None:
        """None if the node has been dealt with meanwhile: closed, split, or put back.

        Once the program's work passes ``pause_at``, a node that needs more cuts waits its turn.
        """
        relaxation = self.relaxation
        cut_rounds = 0
        while (solved := self._solve(node)) is not None:
            gain = solved.node.bound - node.bound
            node = solved.node
            candidate = relaxation.split_before_cuts(solved.solution, solved.is_whole)
            if candidate is not None:
                self._branch(node, candidate, may_plunge=False)
                return None
            if not is_plunging and self._has_fallen_behind(node):
                self._put_back(node)
                return None
            may_stop = cut_rounds >= MIN_CUT_ROUNDS
            if may_stop and not solved.is_whole and self._is_tailing_off(node, gain):
                return solved
            if not relaxation.add_cuts(solved.solution):
                return solved
            if may_stop and relaxation.program.work > pause_at:
                self._put_back(node)
                return None
            cut_rounds += 1
        return None

    def _solve(self, node: OpenNode) -> SolvedNode | None:
        """Solve the relaxation once. None if that closes the node, or gives no solution."""
        relaxation = self.relaxation
        bound, solution = relaxation.solve(self.cutoff)
        if node.descent is not None:
            rise = min(bound, self.cutoff) - node.descent.parent_bound
            self._branching.learn(node.descent.candidate, node.descent.side, float(rise))
        if self._closes(node, bound, solution):
            return None
        node = node._replace(bound=min(max(node.bound, bound), self.cutoff), descent=None)
        if solution is None:
            self._last_resort(node, None)
            return None
        is_whole = relaxation.is_whole(solution)
        if not self.log:
            relaxation.fix_by_reduced_costs(self.cutoff)
        return SolvedNode(node, bound, solution, is_whole)

    def _has_fallen_behind(self, node: OpenNode) -> bool:
        if self.log or not self._queue:
            return False
        return node.bound - self._queue[0].bound > WORTH_A_JUMP * self._item_cost(node.bound)

    def _is_tailing_off(self, node: OpenNode, gain: Fraction) -> bool:
        """Whether the last round of cuts has gained too little to be worth another."""
        wanted = self._item_cost(node.bound)
        if self.log:
            wanted = min(wanted, float(self.cutoff - node.bound))
        return gain < WORTH_A_ROUND * wanted

    def _put_back(self, node: OpenNode) -> None:
        heapq.heappush(
            self._queue, self._new_node(node.bound, self.relaxation.state, node.in_proof)
        )

    def _closes(self, node: OpenNode, bound: Fraction, solution: Array | None) -> bool:
        """Whether the bound closes the node. With a log, the step is then written."""
        if bound > self.cutoff and self._log_closing(node, bound):
            return True
        is_near_tie = abs(bound - self.standing.cost) <= NEAR_TIE
        if not is_near_tie or solution is None or self.task.clock.expired():
            return False
        # Unequal costs differ by 1 / denominator, so a bound with that many digits ends a tie.
        bits = self.task.problem.linear_objective.denominator.bit_length() + GUARD_BITS
        sharp_bound = self.relaxation.sharp_bound(bits)
        # Safeguard: a near tie closes a node only if the sharp bound does.
        return sharp_bound > self.cutoff and self._log_closing(node, sharp_bound)

    def _log_closing(self, node: OpenNode, bound: Fraction) -> bool:
        """False only if there is a log, and the checker refuses the step."""
        if self.log is None or node.in_proof is None:
            return True
        self.work += self.log.work_of_a_step
        return self.log.close(node.in_proof, self.relaxation.duals(), bound - self.cutoff)

    def _take_whole_solution(self, solved: SolvedNode) -> None:
        cost_before = self.standing.cost
        owner = self.relaxation.allocation(solved.solution)
        self.standing.offer(owner, self.relaxation.name)
        if owner and self._repair and self.standing.cost == cost_before:
            self._repair(owner)
        has_improved = self.standing.cost != cost_before
        if has_improved and self._closes(solved.node, solved.own_bound, solved.solution):
            return
        self._last_resort(solved.node, solved.solution)

    def _split_fractional(self, node: OpenNode, solution: Array) -> None:
        item_cost = self._item_cost(node.bound)
        if self._sets_targets and not self._restart_queue and not self._stuck:
            this_node = self._new_node(node.bound, self.relaxation.state)
            self._restart_queue = sorted([this_node, *self._queue])
            self._restart_with_target(FIRST_TARGET * Fraction(item_cost))
            return
        candidates = self.relaxation.candidates(solution)
        if not candidates:
            self._last_resort(node, solution)
            return
        # Only near the cutoff or the least bound is the tree small enough for probing to pay.
        gap = float(min(self.standing.cost, self._target) - node.bound)
        is_among_the_best = node.bound - self._least_open_bound < WORTH_A_JUMP * item_cost
        may_probe = self.log is not None or gap < item_cost or is_among_the_best
        chosen = self._branching.choose(candidates, float(node.bound), gap, may_probe)
        self._branch(node, chosen, may_plunge=True)

    def _last_resort(self, node: OpenNode, solution: Array | None) -> None:
        """Deal with a node that the LP neither closes nor shows how to split."""
        relaxation = self.relaxation
        way_on: Split | Stuck | None = Stuck()
        if not self.task.clock.expired():
            way_on = relaxation.last_resort(solution)
        holdings = relaxation.holdings()
        if holdings is not None:
            if way_on is None:
                only_one_left = holdings.owner(holdings.least, self.task.problem.quotas)
                self.standing.offer(only_one_left, relaxation.name)
            if self.log and node.in_proof and self.log.close_without_lp(node.in_proof, holdings):
                return
        if isinstance(way_on, Split):
            self._branch(node, Candidate(way_on, distances=(1, 0)), may_plunge=True)
        elif isinstance(way_on, Stuck):
            self._set_aside(node, way_on)
        elif self.log:  # nothing is left of the node, but the proof has no step that says so
            self._set_aside(node, Stuck())

    def _set_aside(self, node: OpenNode, stuck: Stuck) -> None:
        """Its bound goes on counting, until a finer relaxation takes the node up."""
        self._stuck.append(StuckNode(node._replace(state=self.relaxation.state), stuck.culprits))
        if stuck.promising_part is not None and not self.log:
            self._next_in_plunge = self._new_node(node.bound, stuck.promising_part)

    # Splitting.

    def _branch(self, node: OpenNode, candidate: Candidate, may_plunge: bool) -> None:
        in_proof = self._log_split(node, candidate)
        states = self.relaxation.sides(candidate.split)

        def child(side: int) -> OpenNode:
            made = self._new_node(node.bound, states[side], in_proof[side])
            if self.log and may_plunge:
                return made._replace(descent=Descent(candidate, side, node.bound))
            return made

        nearer_side = 0 if candidate.distances[0] < candidate.distances[1] else 1
        heapq.heappush(self._queue, child(1 - nearer_side))
        nearer = child(nearer_side)
        if may_plunge and self._is_worth_a_plunge(node):
            self._next_in_plunge = nearer
        else:
            heapq.heappush(self._queue, nearer)

    def _is_worth_a_plunge(self, node: OpenNode) -> bool:
        if self.log:
            return False
        least = self._least_open_bound
        return node.bound - least <= PLUNGE_SHARE * (self.standing.cost - least)

    def _log_split(self, node: OpenNode, candidate: Candidate) -> tuple[ProofNode | None, ...]:
        """The two sides in the proof, if there is one."""
        if self.log is None or node.in_proof is None:
            return None, None
        in_proof = node.in_proof
        cuts_off_a_solution = all(candidate.distances)
        # Fixing may tell twins apart, and the split would then be wrong.
        if cuts_off_a_solution and not candidate.split.twins:
            in_proof = self._log_fixing(self.log, in_proof)
        return self.log.split(in_proof, candidate.split)

    def _log_fixing(self, log: ProofLog, in_proof: ProofNode) -> ProofNode:
        """Reduced-cost fixing, as a step of the proof. Returns the node that is left."""
        relaxation = self.relaxation
        without, state = relaxation.unaffordable_pairs(self.cutoff + 2 * CLEAR_MARGIN)
        if sum(map(len, without)) < MIN_FIXED_PAIRS:
            return in_proof
        self.work += log.work_of_a_step
        narrowed = log.narrow(in_proof, relaxation.duals(), without)
        if narrowed is None:
            return in_proof
        relaxation.enter(state)
        return narrowed
