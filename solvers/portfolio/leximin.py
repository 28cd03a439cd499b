"""The solver `leximin`: the worst off are as well off as can be, then the next, and so on.

Below, an agent's *utility* is her value, or minus her cost. Level by level, a *floor* fixes the
least utility of one more agent. Each question, whether all can reach their floors, goes to the
exact search as a criterion of caps.
"""

from collections.abc import Iterator
from itertools import islice

from chorebench.models.allocation import Owner, own_weights
from chorebench.models.criteria import NO_CRITERION, load_limits
from chorebench.models.problem import Problem
from chorebench.models.symmetry import twin_agents
from chorebench.solvers.contract.clock import OutOfTime
from chorebench.solvers.contract.task import Answer, Status, Task, unfinished
from chorebench.solvers.portfolio import solvers

KERNELS = solvers.KERNELS
Floors = tuple[int | None, ...]  # times the denominator; None for an agent who is still free


class LevelByLevel:
    def __init__(self, task: Task) -> None:
        self.task, self.instance, self.sign = task, task.instance, -task.instance.words.sign
        self.twins = twin_agents(Problem(task.instance, NO_CRITERION))
        totals = (
            total * factor for total, factor in zip(self.instance.sums, self.instance.factors)
        )
        self.lowest, self.highest = sorted((0, self.sign * max(totals)))
        self.known: dict[tuple[int, ...], Owner] = {}  # allocations, by their utilities

    def reaching(self, floors: Floors, level: int) -> tuple[int, ...] | None:
        """The utilities of an allocation in which the free agents reach the level."""
        wanted, instance = [level if floor is None else floor for floor in floors], self.instance
        for utilities in reversed(self.known):
            if all(own >= floor for own, floor in zip(utilities, wanted)):
                return utilities
        limits = [
            self.sign * -(-floor // factor) for floor, factor in zip(wanted, instance.factors)
        ]
        if any(
            self.sign * limit > max(self.sign * total, 0)
            for limit, total in zip(limits, instance.sums)
        ):
            return None
        caps = load_limits(limits)
        self.task.clock.check()
        answer = solvers.undercut(Task(instance, caps, self.task.clock), None)
        if answer.owner is None:
            if answer.status is not Status.INFEASIBLE:
                raise OutOfTime
            return None
        loads = zip(own_weights(instance, answer.owner), instance.factors)
        self.known[utilities := tuple(self.sign * load * factor for load, factor in loads)] = (
            answer.owner
        )
        return utilities

    def highest_level(self, floors: Floors, level: int) -> int | None:
        """From this one on. It asks for any gain and for half the way in turn."""
        reached, top, bold = None, self.highest, False
        while level <= top:
            asked = (level + top + 1) // 2 if bold else level
            if utilities := self.reaching(floors, asked):
                reached = min(own for own, floor in zip(utilities, floors) if floor is None)
                level = reached + 1
            else:
                top = asked - 1
            bold = not bold
        return reached

    def with_one_more(self, floors: Floors, level: int) -> Iterator[Floors]:
        """Some free agent stays at the level. If one must, nobody else need be tried."""
        free = [i for i, floor in enumerate(floors) if floor is None]
        free = [i for i in free if level % self.instance.factors[i] == 0]
        free = [i for i in free if self.twins[i] not in free]

        def with_floor(agent: int, floor: int) -> Floors:
            return (*floors[:agent], floor, *floors[agent + 1 :])

        forced = (i for i in free if not self.reaching(with_floor(i, level + 1), level))
        return (
            with_floor(i, level)
            for i in (free if len(free) == 1 else list(islice(forced, 1)) or free)
        )

    def best(self) -> Owner | None:
        ties: list[Floors] = [(None,) * self.instance.n]
        level = self.lowest
        for _ in range(self.instance.n):
            levels = {}
            for floors in ties:
                if (reached := self.highest_level(floors, level)) is not None:
                    levels[floors] = level = reached
            best = (floors for floors in levels if levels[floors] == level)
            ties = list(
                {more: None for floors in best for more in self.with_one_more(floors, level)}
            )
        return self.known[max(self.known, key=sorted)] if self.known else None


def leximin(task: Task) -> Answer:
    try:
        owner = LevelByLevel(task).best()
    except OutOfTime:
        return unfinished(None, why="ran out of time before leximin was shown")
    if owner is None:
        return Answer(None, Status.INFEASIBLE)
    return Answer(owner, message="it is leximin, exactly")
