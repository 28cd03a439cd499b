"""An algorithm on all instances. One run on symbolic costs covers a whole polyhedron of them, and
turning each of its comparisons round, depth first, reaches all the others.
"""

import inspect
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

from chorebench.bench.worst_case.exact.forms import Point, Sign, Size, combined
from chorebench.bench.worst_case.exact.instance import WHOLE_WEIGHTS, SymbolicInstance
from chorebench.bench.worst_case.exact.library import AT_RANDOM
from chorebench.bench.worst_case.exact.record import Fault, Record, whole_rows
from chorebench.bench.worst_case.exact.replica import Replica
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
from chorebench.bench.worst_case.exact.trace import (
    Decision,
    Obstacle,
    Trace,
    Unfollowable,
    explained,
)
from chorebench.bench.worst_case.objective import Objective
from chorebench.models.allocation import checked_owner
from chorebench.models.instance import Instance
from chorebench.solvers.clock import Clock
from chorebench.solvers.plugins.calling import UserLoader
from chorebench.solvers.plugins.user_code import LiveCode
from chorebench.solvers.solve import solve
from chorebench.solvers.task import DEFAULT_EPSILON, Task

# Of the most that floats can err. Numbers that are so much nearer will be rounded to a tie.
SURELY_ROUNDED = Fraction(1, 2**30)
DIFFERS = Obstacle(
    "answers otherwise on symbolic costs", "let its answer depend on the values of the costs alone"
)
FLOATS = (
    "{}: the algorithm compares floats, and their rounding may make it fail where two nearly tie, "
    "though no such instance was found; keep the costs exact, with 0 for 0.0, Fraction(1, 2) for "
    "0.5 and no float()"
)


class NotCovered(Exception):
    """Its argument says where the algorithm does what that cannot be followed, and the remedy."""


class Explorer:
    def __init__(self, size: Size, objective: Objective, record: Record, clock: Clock) -> None:
        assert objective.algorithm is not None
        self.size, self.objective, self.record, self.clock = size, objective, record, clock
        self.algorithm, self.epsilon = objective.algorithm, objective.epsilon or DEFAULT_EPSILON
        self.guarantee = self.algorithm.guarantee and self.algorithm.guarantee.at(self.epsilon)
        self.rounds_at = ""  # where it first compares floats
        self._paths, self._is_in_doubt = Solver(size, clock), False
        self._gaps, self._least = Solver(size, clock), rival_costs_the_least(size)
        fair = (
            all_of((none_of(size.unfair(each)), rival_costs(size.loss(each))))
            for each in size.owners
        )
        self._gaps.require(any_of(fair))

    def explore(self) -> None:
        if self.algorithm.takes_seed:
            raise NotCovered(explained(AT_RANDOM, self._place))
        pending: list[list[Decision]] = [[]]
        while pending:
            start = pending.pop()
            if point := self._paths.find([each.condition() for each in start]):
                owner, path = self._follow(point, start)
                if path[: len(start)] != start:
                    raise NotCovered(explained(DIFFERS, self._place))
                if owner is None:
                    self._fails(path, "true", point)
                else:
                    self._judge(owner, path)
                self.record.count_case()
                pending += [[*path[:k], path[k].negated()] for k in range(len(start), len(path))]
        if self._is_in_doubt:
            raise NotCovered(FLOATS.format(self.rounds_at))
        self.record.is_supremum = True

    @cached_property
    def _place(self) -> str:
        """Of the function as a whole."""
        load = self.algorithm.load
        function: Any = load.code.function if isinstance(load, UserLoader) else None
        function = inspect.unwrap(getattr(function, "func", function))
        if not inspect.isroutine(function):
            function = inspect.getattr_static(function, "__call__", None)
        code = getattr(function, "__code__", None)
        return f"{code.co_filename}, line {code.co_firstlineno}" if code else self.algorithm.name

    def _follow(
        self, point: Point, start: list[Decision]
    ) -> tuple[tuple[int, ...] | None, list[Decision]]:
        """The symbolic run comes first, while the function has left no trace of this instance.

        An ordinary one must agree with it, unless rounding may have decided something.
        """
        trace, instance = (
            Trace(self.size, point, start, self._place),
            Instance(point.rows(self.size.m), kind=self.size.kind),
        )
        owner = None
        with suppress(Unfollowable, Exception):
            owner = checked_owner(instance, self._symbolic_answer(trace))
        self.rounds_at = self.rounds_at or trace.rounds_at
        limit = min(self.objective.time_limit, self.clock.remaining())
        result = solve(instance, self.size.criterion, self.algorithm, limit, self.epsilon)
        if result.interrupted:
            self.clock.interrupt()
        self.clock.check()
        if result.owner is None:
            raise Fault(point)
        if trace.obstacle or not (trace.is_close or owner == tuple(result.owner)):
            raise NotCovered(trace.obstacle or explained(DIFFERS, self._place))
        return owner, trace.decisions

    def _symbolic_answer(self, trace: Trace) -> Any:
        clock = Clock(min(100 * self.objective.time_limit, self.clock.remaining()))
        task = Task(SymbolicInstance(trace), self.size.criterion, clock, self.epsilon)
        if not self.algorithm.by_user:
            return self.algorithm.load()(task).owner
        if not isinstance(load := self.algorithm.load, UserLoader):  # it is polished
            trace.give_up(WHOLE_WEIGHTS)
        replica = Replica(load.code.function, trace)
        owner = replace(load, code=LiveCode(replica))()(task).owner
        replica.check_that_nothing_changed()
        return owner

    def _fails(self, path: list[Decision], fault: str, point: Point) -> None:
        """Where floats took part, the fault may be one that their rounding never brings about."""
        if not any(each.error for each in path):
            raise Fault(point)
        for share in (0, SURELY_ROUNDED):
            point = self._paths.find([each.condition(share) for each in path], fault) or point
            tables: Any = whole_rows(point, self.size.m), point.rows(self.size.m)
            if any(self.objective.score(rows).fault for rows in tables):
                raise Fault(point)
        self._is_in_doubt = True

    def _find_gap(self, path: list[Sign], wanted: str) -> Point | None:
        """Most polyhedra fall short even against the cheapest allocation, which is quick to see."""
        return self._paths.find(path, all_of((wanted, self._least))) and self._gaps.find(
            path, wanted
        )

    def _judge(self, owner: tuple[int, ...], decisions: list[Decision]) -> None:
        size, record, faults = self.size, self.record, list(self.size.unfair(owner))
        path = [each.condition() for each in decisions]
        quantity, bound = (
            (self.guarantee.quantity, self.guarantee.bound) if self.guarantee else ("", None)
        )
        if quantity in ("social_cost", "welfare"):
            most = size.sign * (bound or 0)
            faults.append([Sign(combined((1, size.loss(owner)), (-most, size.one)), True)])
        if point := self._paths.find(path, some_way(faults)):
            return self._fails(decisions, some_way(faults), point)
        caps = rival_within(combined((1, size.loss(owner)), (-1, size.gap)))
        while point := self._find_gap(
            path, all_of((caps, text_of(record.sought(record.attained))))
        ):
            best = min(
                (each for each in size.owners if size.is_fair(each, point)),
                key=lambda each: point.value(size.loss(each)),
            )
            gap = combined((1, size.loss(owner)), (-1, size.loss(best)))
            kept = [
                next(s for s in way if not s.holds(point)).negated() for way in size.unfair(best)
            ]
            cap = Sign(combined((1, gap), (-1, size.gap)), False)
            record.note(point, point.value(gap), partial(list, [*path, *kept, cap]))
            if quantity == "gap" and bound is not None and record.value > bound:
                share = min((record.value - bound) / (2 * size.n), Fraction(1))
                return self._fails(decisions, "false", record.between(share))
