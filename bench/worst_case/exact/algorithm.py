"""An algorithm on all instances. One run on symbolic costs covers a whole polyhedron of them, and
turning each of its comparisons round, depth first, reaches all the others.
"""

from contextlib import nullcontext, suppress
from fractions import Fraction
from functools import partial

from chorebench.bench.worst_case.exact.chance import Chance
from chorebench.bench.worst_case.exact.forms import Point, Sign, Size, combined
from chorebench.bench.worst_case.exact.record import Fault, Record
from chorebench.bench.worst_case.exact.smt import (
    Solver,
    all_of,
    any_of,
    none_of,
    rival_costs,
    rival_costs_the_least,
    rival_within,
    some_way,
    text_of,
)
from chorebench.bench.worst_case.exact.symbolic import SymbolicInstance, Trace, Unfollowable
from chorebench.bench.worst_case.objective import Objective
from chorebench.models.instance import Instance
from chorebench.solvers.clock import Clock
from chorebench.solvers.solve import solve
from chorebench.solvers.task import DEFAULT_EPSILON, Task


class NotCovered(Exception):
    """Its argument says what the algorithm does that cannot be followed."""


class Explorer:
    def __init__(self, size: Size, objective: Objective, record: Record, clock: Clock) -> None:
        assert objective.algorithm is not None
        self.size, self.objective, self.record, self.clock = size, objective, record, clock
        self.algorithm, self.epsilon = objective.algorithm, objective.epsilon or DEFAULT_EPSILON
        self.guarantee = self.algorithm.guarantee and self.algorithm.guarantee.at(self.epsilon)
        self._paths, self._chance = Solver(size, clock), Chance()
        self._gaps, self._least = Solver(size, clock), rival_costs_the_least(size)
        fair = (
            all_of((none_of(size.unfair(each)), rival_costs(size.social_cost(each))))
            for each in size.owners
        )
        self._gaps.require(any_of(fair))

    def explore(self) -> None:
        if self.algorithm.takes_seed:
            raise NotCovered("draws at random")
        pending: list[list[Sign]] = [[]]
        while pending:
            if point := self._paths.find(start := pending.pop()):
                owner, path = self._follow(point)
                if path[: len(start)] != start:
                    raise NotCovered("does not repeat its steps")
                self._judge(owner, path)
                self.record.count_case()
                pending += [[*path[:k], path[k].negated()] for k in range(len(start), len(path))]
        self.record.is_supremum = True

    def _follow(self, point: Point) -> tuple[tuple[int, ...], list[Sign]]:
        """An ordinary run comes first, and the symbolic one must agree with it."""
        size, limit, instance = (
            self.size,
            self.objective.time_limit,
            Instance(point.rows(self.size.m)),
        )
        with self._chance.watched() if self.algorithm.by_user else nullcontext():
            result = solve(
                instance,
                size.criterion,
                self.algorithm,
                min(limit, self.clock.remaining()),
                self.epsilon,
            )
        self.clock.interrupted |= result.interrupted
        self.clock.check()
        if self._chance.found and result.owner:
            raise NotCovered(self._chance.found)
        if result.owner is None:
            raise Fault(point)
        trace, answer = Trace(size, point), None
        with suppress(Unfollowable, Exception):
            task = Task(
                SymbolicInstance(trace), size.criterion, Clock(self.clock.remaining()), self.epsilon
            )
            answer = self.algorithm.load()(task).owner
        self.clock.check()
        if trace.obstacle or answer is None or list(answer) != result.owner:
            raise NotCovered(trace.obstacle or "answers otherwise on symbolic costs")
        return tuple(result.owner), list(trace.signs)

    def _find_gap(self, path: list[Sign], wanted: str) -> Point | None:
        """Most polyhedra fall short even against the cheapest allocation, which is quick to see."""
        return self._paths.find(path, all_of((wanted, self._least))) and self._gaps.find(
            path, wanted
        )

    def _judge(self, owner: tuple[int, ...], path: list[Sign]) -> None:
        size, record, faults = self.size, self.record, list(self.size.unfair(owner))
        quantity, bound = (
            (self.guarantee.quantity, self.guarantee.bound) if self.guarantee else ("", None)
        )
        if quantity == "social_cost":
            faults.append(
                [Sign(combined((1, size.social_cost(owner)), (-(bound or 0), size.one)), True)]
            )
        if point := self._paths.find(path, some_way(faults)):
            raise Fault(point)
        caps = rival_within(combined((1, size.social_cost(owner)), (-1, size.gap)))
        while point := self._find_gap(
            path, all_of((caps, text_of(record.sought(record.attained))))
        ):
            best = min(
                (each for each in size.owners if size.is_fair(each, point)),
                key=lambda each: point.value(size.social_cost(each)),
            )
            gap = combined((1, size.social_cost(owner)), (-1, size.social_cost(best)))
            kept = [
                next(s for s in way if not s.holds(point)).negated() for way in size.unfair(best)
            ]
            cap = Sign(combined((1, gap), (-1, size.gap)), False)
            record.note(point, point.value(gap), partial(list, [*path, *kept, cap]))
            if quantity == "gap" and bound is not None and record.value > bound:
                raise Fault(record.between(min((record.value - bound) / (2 * size.n), Fraction(1))))
