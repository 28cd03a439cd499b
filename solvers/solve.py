"""The one way to run a solver: check the request, time the run, and check the answer exactly."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from chorebench.models.allocation import cheapest_loss, checked_owner, loss, named_bundles
from chorebench.models.errors import InputError, look_up, quoted
from chorebench.models.instance import Instance
from chorebench.models.maximin import maximin_weights
from chorebench.models.numbers import as_fraction
from chorebench.models.obstacles import failing_count, obstacle
from chorebench.models.problem import Problem
from chorebench.models.transport import cheapest_transport
from chorebench.models.violations import find_violations, satisfies
from chorebench.solvers.algorithms.algorithm1 import PICKS
from chorebench.solvers.clock import Clock, OutOfTime
from chorebench.solvers.fairness import CriterionLike, find_criterion
from chorebench.solvers.monitor import CHEAPEST_ALLOCATION, Monitor, Progress, Statistics
from chorebench.solvers.registry import POLISH, SolverLike, find_solver
from chorebench.solvers.solver import Guarantee, Method
from chorebench.solvers.task import DEFAULT_EPSILON, EXACT, Answer, Status, Task, unfinished


@dataclass(slots=True)
class Result:
    """What `solve` returns.

    Attributes:
        instance: The instance that was solved.
        fairness: The name of the criterion.
        solver: The name of the solver.
        status: What was shown; see `Status`.
        owner: Each item's agent. It has passed the exact test of fairness, or is None.
        social_cost: The exact cost of that allocation. None for goods.
        lower_bound: No fair allocation costs less. It is exact unless HiGHS or CP-SAT gave it.
            None for goods.
        welfare: For goods, the exact welfare of the allocation.
        upper_bound: For goods: no fair allocation has more welfare.
        seconds: The time that the whole call took, without importing and compiling.
        guarantee: What the algorithm promises of this answer, if anything.
        hit_limit: Whether the time limit cut the run short.
        interrupted: Whether Ctrl-C did. A loop over many solves should test it.
        message: Why there is no answer, or anything else to know.
        traceback: That of your function, if it raised an exception.
        rejected: The allocation that an algorithm gave, if it was not fair.
        statistics: `nodes` counts those of the search; `allocation_by` and `bound_by` name the
            methods that found the allocation and the bound.

    Examples:
        >>> result = cb.solve({"Ada": {"bins": 1, "cook": 3}, "Ben": {"bins": 2, "cook": 1}}, "eq1")
        >>> result.bundles
        {'Ada': ['bins'], 'Ben': ['cook']}
    """

    instance: Instance = field(repr=False)
    fairness: str
    solver: str
    status: Status
    owner: list[int] | None
    social_cost: Fraction | None
    lower_bound: Fraction | None
    seconds: float
    guarantee: Guarantee | None = None
    hit_limit: bool = False
    interrupted: bool = False
    message: str = ""
    traceback: str = field(default="", repr=False)
    rejected: list[int] | None = None  # a complete answer that is not fair
    statistics: Statistics = field(default_factory=Statistics, repr=False)
    welfare: Fraction | None = None
    upper_bound: Fraction | None = None

    @property
    def loss(self) -> Fraction | None:
        """The social cost, or minus the welfare: for either kind, less is better."""
        return self.social_cost if self.welfare is None else -self.welfare

    @property
    def least_loss(self) -> Fraction:
        """The lower bound, or minus the upper bound."""
        return self.lower_bound or -(self.upper_bound or Fraction(0))

    @property
    def bundles(self) -> dict[str, list[str]] | None:
        """Each agent's items, by name."""
        return None if self.owner is None else named_bundles(self.instance, self.owner)

    def _repr_html_(self) -> str:
        from html import escape

        head = f"{self.instance.name}, {self.fairness}, {self.solver}: {self.status}"
        if self.loss is not None:
            head += f", {self.instance.words.total} {float(abs(self.loss)):.6g}"
        side = "lower" if self.upper_bound is None else "upper"
        head += f", {side} bound {float(abs(self.least_loss)):.6g}. {self.message}"
        rows = "".join(
            f"<tr><th>{escape(agent)}</th><td>{escape(', '.join(chores))}</td></tr>"
            for agent, chores in (self.bundles or {}).items()
        )
        return f"<p>{escape(head)}</p><table>{rows}</table>"


def checked_epsilon(epsilon: object) -> Fraction:
    value = as_fraction(epsilon, "epsilon")
    if value <= 0:
        raise InputError(f"epsilon must be positive, not {epsilon}")
    return value


def check_time_limit(time_limit: Any) -> None:
    try:
        if time_limit is None or time_limit >= 0:
            return
    except TypeError:
        pass
    raise InputError(f"the time limit must be zero or more seconds, not {quoted(time_limit)}")


def solve(
    instance: Instance,
    fairness: CriterionLike,
    solver: SolverLike = "auto",
    time_limit: float | None = 60,
    epsilon: object = None,
    *,
    pick: str | None = None,
    progress: Callable[[Progress], None] | None = None,
    params: Mapping[str, Any] | None = None,
    seed: int | None = None,
) -> Result:
    """Find the best fair allocation, or run one algorithm. The answer is tested exactly.

    For chores the best has the least social cost, and for goods the most welfare.

    During a long exact solve, Ctrl-C returns the best allocation so far.

    Args:
        instance: An `Instance`, or a table of costs.
        fairness: A criterion such as `"eq1"`, `"mms"` or `"eq1+ef1"`, or your own as a function
            `f(instance, owner)` or as `"file.py:f"`.
        solver: A name from `chorebench list`, your own function, `"file.py:function"` or
            `"exec:./program"`. A name may end in `+polish`. The default proves the optimum.
        time_limit: In seconds; None for no limit. At the limit the best answer so far is returned.
        epsilon: The gap that a two-agent scheme may leave. By default 0.1.
        pick: Which chore `algorithm1` moves: `"first"`, `"costliest"` or `"ratio"`.
        progress: Called as the search goes on, with an object that has `seconds`, `nodes`,
            `best`, `bound`, `gap` and `method`.
        params: Keywords for your own function.
        seed: For your own function, if it has a parameter `seed` or `rng`.

    Returns:
        The allocation, its cost and its status. If your function crashes or is unfair, the status
        says so, and nothing is raised.

    Raises:
        InputError: If a name is unknown, or the solver is not for this criterion, these rules or
            this number of agents.

    Examples:
        >>> flat = cb.Instance([[1, 1, 2, 6], [2, 3, 4, 1]])
        >>> result = cb.solve(flat, "eq1")
        >>> result.status, result.owner, result.social_cost
        ('proven', [1, 0, 0, 1], Fraction(3, 5))
    """
    if not isinstance(instance, Instance):
        instance = Instance(instance)
    if pick is not None:
        solver = _picking(solver, pick)
    criterion, chosen = find_criterion(fairness), find_solver(solver, keys=params or ())
    chosen = chosen.for_kind(instance.kind)
    if refusal := chosen.refusal(instance.n, criterion, instance.traits):
        raise InputError(refusal)
    check_time_limit(time_limit)
    if params and chosen.takes_epsilon and "epsilon" in params:
        params = dict(params)
        epsilon = params.pop("epsilon")
    accuracy = DEFAULT_EPSILON if epsilon is None else checked_epsilon(epsilon)
    method = chosen.load()
    clock = Clock(time_limit)
    task = Task(
        instance, criterion, clock, accuracy, Monitor(progress, clock.elapsed), params, seed
    )
    if progress and instance.keywords:
        task.monitor.shown = _in_users_units(task.problem)
    answer = _answer(method, task) if chosen.solves else method(task)
    result = _judged(task, answer, chosen.name)
    if result.status is Status.INFEASIBLE and instance.ruled_by and not failing_count(instance):
        from chorebench.solvers.conflicts import why_infeasible

        with task.clock.ending_on_interrupt():
            result.message = why_infeasible(task) or result.message
        result.message = result.message or f"no allowed allocation is {criterion.name}"
        result.interrupted = task.clock.interrupted
    promised = chosen.guarantee if answer.keeps_guarantee and result.owner is not None else None
    if promised and _applies(promised, instance):
        result.guarantee = promised.at(accuracy)
    elif task.clock.hit and not result.message:
        result.message = "interrupted" if task.clock.interrupted else "ran out of time"
        result.message += "; no guarantee is claimed" if chosen.guarantee else ""
    result.seconds = task.clock.elapsed()
    return result


def _applies(guarantee: Guarantee, instance: Instance) -> bool:
    """All guarantees take each agent's total to be 1. A total of 0 breaks those on welfare."""
    return instance.normalise and not (guarantee.quantity == "welfare" and 0 in instance.sums)


def _in_users_units(problem: Problem) -> Callable[[float], float]:
    sign = problem.instance.words.sign
    zero, one = (float(sign * problem.loss_at(Fraction(cost))) for cost in (0, 1))
    return lambda cost: zero + (one - zero) * cost


def _answer(method: Method, task: Task) -> Answer:
    """A solver may take for granted that the counts can be met, and no cap is below zero."""
    instance, criterion = task.instance, task.criterion
    if instance.ruled_by:
        try:
            with task.clock.catching_interrupt():
                why = obstacle(instance, task.clock.overtime().check)
        except OutOfTime:
            task.clock.hit = True
            return unfinished(None)
        if why:
            return Answer(None, Status.INFEASIBLE, message=why)
    if criterion.needs_maximin:
        try:
            with task.clock.catching_interrupt():
                maximin_weights(instance, task.clock.check)
        except OutOfTime:
            return unfinished(None, why="the maximin shares were not found in time")
        if task.problem.has_negative_cap:
            return Answer(None, Status.INFEASIBLE, message="all goods together are too little")
    if criterion.parts[-1].test:
        from chorebench.solvers.plugins.calling import within_the_limit

        return within_the_limit(method, task)
    return method(task)


def _picking(solver: SolverLike, pick: str) -> str:
    if not isinstance(solver, str) or solver.removesuffix(POLISH) != "algorithm1":
        raise InputError(f"pick is an option of algorithm1, not of {solver}")
    look_up("pick", pick, PICKS)
    return solver if pick == "first" else solver.replace("algorithm1", f"algorithm1-{pick}")


def _simple_bound(task: Task, status: Status) -> Fraction:
    """The least loss with no criterion and no groups; if time is short, with no counts either."""
    instance = task.instance
    if instance.ruled_by and status is not Status.INFEASIBLE:
        try:
            if owner := cheapest_transport(instance, task.clock.overtime().check).owner:
                return loss(instance, owner)
        except OutOfTime:
            task.clock.hit = True
    return cheapest_loss(instance)


def _judged(task: Task, answer: Answer, solver: str) -> Result:
    instance, clock = task.instance, task.clock
    status, message, owner, cost = answer.status, answer.message, None, None
    rejected = None
    if status in (Status.PROVEN, Status.OPTIMAL, Status.FEASIBLE):
        try:
            owner = list(checked_owner(instance, answer.owner))
        except InputError as error:
            status, message = Status.INVALID, str(error)
    if owner is not None:
        is_fair = answer.tested or (
            task.criterion.is_linear and satisfies(instance, owner, task.criterion)
        )
        unfair = () if is_fair else find_violations(instance, owner, task.criterion)
        if violation := next(iter(unfair), None):
            message = f"not {task.criterion.name}: {violation.describe(instance)}"
            status, owner, rejected = Status.INVALID, None, owner
        else:
            cost = loss(instance, owner)
    statistics = task.monitor.statistics
    statistics.allocation_by = "" if owner is None else statistics.allocation_by or solver
    statistics.bound_by = statistics.bound_by or solver
    if status is Status.PROVEN and cost is not None:
        bound = cost
    else:
        bound = _simple_bound(task, status)
        if answer.lower_bound and (shown := task.problem.loss_at(answer.lower_bound)) > bound:
            bound = shown
        elif status is not Status.INFEASIBLE:
            statistics.bound_by = CHEAPEST_ALLOCATION
    goods = instance.kind == "goods"
    return Result(
        instance,
        task.criterion.name,
        solver,
        status,
        owner,
        None if goods else cost,
        None if goods else bound,
        clock.elapsed(),
        hit_limit=clock.hit and status not in EXACT,
        interrupted=clock.interrupted,
        message=message,
        traceback=answer.traceback,
        rejected=rejected,
        statistics=statistics,
        welfare=-cost if goods and cost is not None else None,
        upper_bound=-bound if goods else None,
    )
