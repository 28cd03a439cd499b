"""What goes to a worker, and what comes back."""

import json
import math
import traceback
from fractions import Fraction
from typing import Any, NamedTuple

from chorebench.models.criteria import Criterion
from chorebench.models.instance import Instance
from chorebench.models.numbers import exact_text, from_exact_text
from chorebench.solvers.registry import SolverLike
from chorebench.solvers.solve import Result, solve
from chorebench.solvers.task import Status

MAX_STORED_CHARACTERS = 20_000  # This is the most that is kept of a message or a traceback.


class Job(NamedTuple):
    key: tuple[int, int]  # the caller's own
    name: str
    content: str  # see `instance_text`
    fairness: str
    solver: str
    epsilon: Fraction | None
    params: str = ""  # JSON
    seed: int | None = None
    labels: tuple[str | None, int | None, str] = None, None, "{}"  # family, seed and parameters


class Outcome(NamedTuple):
    """A result in plain values. Numbers are exact text; ``owner`` is JSON, unfair ones included."""

    status: str
    seconds: float
    owner: str | None = None
    social_cost: str | None = None  # for goods, minus the welfare
    lower_bound: str = ""  # likewise; empty if the solver gave none
    guarantee: str | None = None
    hit_limit: bool = False
    message: str = ""
    traceback: str = ""

    @property
    def loss(self) -> Fraction | None:
        return None if self.social_cost is None else from_exact_text(self.social_cost)

    @property
    def least_loss(self) -> Fraction | float:
        return from_exact_text(self.lower_bound) if self.lower_bound else -math.inf

    @classmethod
    def of(cls, result: Result) -> "Outcome":
        owner, cost = result.owner or result.rejected, result.loss
        return cls(
            result.status.value,
            round(result.seconds, 6),
            None if owner is None else json.dumps(owner, separators=(",", ":")),
            None if cost is None else exact_text(cost),
            "" if result.lower_bound is result.upper_bound else exact_text(result.least_loss),
            None if result.guarantee is None else str(result.guarantee),
            result.hit_limit,
            storable(result.message),
            storable(result.traceback),
        )


class Setup(NamedTuple):
    """The same for every job of a run. Solvers stay pickled until they reach their process."""

    groups: dict[str, str]  # solvers of one group share a process
    solvers: dict[str, bytes]  # by group
    criteria: bytes  # by name; a built-in one need not be among them
    time_limit: float
    memory_limit: int | None  # in bytes
    compile_first: bool = True  # or the first small jobs are timed uncompiled
    time_whole_call: bool = False  # with building the instance and checking the answer

    @property
    def deadline(self) -> float:
        return 2 + 1.25 * self.time_limit


def storable(text: str) -> str:
    """The text as SQLite can hold it. A very long one loses its middle, and says so."""
    if len(text) > MAX_STORED_CHARACTERS:
        kept = MAX_STORED_CHARACTERS // 2 - 50  # Each end leaves room for the mark.
        mark = f" [{len(text) - 2 * kept:,} characters are left out] "
        text = text[:kept] + mark + text[-kept:]
    return text.encode(errors="backslashreplace").decode().replace("\0", "")


def instance_text(instance: Instance) -> str:
    """JSON with everything that a solver can see of an instance, its name aside."""
    costs = [
        [cost if type(cost) is int and cost < 2**53 else exact_text(cost) for cost in row]
        for row in instance.table
    ]
    names = instance.names
    record: dict[str, Any] = {"costs": costs, "agents": names.agents, "items": names.items}
    if keywords := instance.keywords:
        record |= {"format": "chorebench", "rules": keywords}
    return json.dumps(record, separators=(",", ":"))


def instance_from(
    text: str, name: str, family: str | None = None, seed: int | None = None, params: str = "{}"
) -> Instance:
    record: dict[str, Any] = json.loads(text)
    costs = [[c if type(c) is int else from_exact_text(c) for c in row] for row in record["costs"]]
    labels: dict[str, Any] = {"family": family, "seed": seed, "params": json.loads(params)}
    rules = record.get("rules", {})
    stated = {key: rules.pop(key) for key in ("kind", "normalise") if key in rules}
    instance = Instance(costs, record["agents"], record["items"], name, **labels, **stated)
    return instance.with_rules(**rules) if rules else instance


def guarded_solve(
    instance: Instance,
    fairness: Criterion,
    solver: SolverLike,
    limit: float,
    epsilon: Fraction | None = None,
    **keywords: Any,
) -> Result:
    """A crash becomes a result, so that the caller goes on; Ctrl-C still ends it."""
    try:
        result = solve(instance, fairness, solver, limit, epsilon, **keywords)
    except Exception as error:
        name = getattr(solver, "name", str(solver))
        result = Result(instance, fairness.name, name, Status.ERROR, None, None, None, 0.0)
        result.message = f"{type(error).__name__}: {error}"
        result.traceback = traceback.format_exc()
    if result.interrupted:
        raise KeyboardInterrupt
    return result
