"""What goes to a worker, and what comes back."""

import json
import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NamedTuple

from chorebench.models.instance import Instance
from chorebench.models.numbers import exact_text, from_exact_text
from chorebench.models.objectives.catalogue import UTILITARIAN
from chorebench.models.objectives.objective import Value
from chorebench.solvers.front.result import Result

MAX_STORED_CHARACTERS = 20_000  # This is the most that is kept of a message or a traceback.


class Job(NamedTuple):
    """One solver on one instance, criterion and objective."""

    key: tuple[int, int]  # The caller knows the job by this, and a worker does not read it.
    name: str  # This is the instance's name.
    content: str  # This is the instance, as `instance_text` writes it.
    fairness: str
    solver: str
    epsilon: Fraction | None
    params: str = ""  # These are the solver's parameters, in JSON.
    seed: int | None = None
    # These are the instance's family, seed and parameters, as `instance_from` takes them.
    labels: tuple[str | None, int | None, str] = (None, None, "{}")
    objective: str = UTILITARIAN.name  # This is the objective's name.


class Outcome(NamedTuple):
    """A result in plain values, as it is sent and stored. For its numbers see `value_text`."""

    status: str
    seconds: float
    owner: str | None = None  # This is JSON. An answer that was rejected as unfair is kept too.
    value: str | None = None  # This is that of a fair allocation, by the job's objective.
    bound: str = ""  # No fair allocation has a better value. It is empty if nothing is known.
    sign: int = 1  # It is 1 if a smaller value is better, and -1 if a larger one is.
    guarantee: str | None = None
    hit_limit: bool = False
    message: str = ""
    traceback: str = ""

    @property
    def loss(self) -> Value | None:
        """The value, with a minus if more is better."""
        if self.value is None:
            return None
        return self.sign * value_from(self.value)

    @property
    def least_loss(self) -> Value:
        if not self.bound:
            return -math.inf
        return self.sign * value_from(self.bound)

    @classmethod
    def of(cls, result: Result) -> "Outcome":
        owner = result.owner or result.rejected
        bound = ""
        if result.bound is not None and result.sign * result.bound != -math.inf:
            bound = value_text(result.bound)
        return cls(
            status=result.status.value,
            seconds=round(result.seconds, 6),
            owner=None if owner is None else _compact_json(owner),
            value=None if result.value is None else value_text(result.value),
            bound=bound,
            sign=result.sign,
            guarantee=None if result.guarantee is None else str(result.guarantee),
            hit_limit=result.hit_limit,
            message=storable(result.message),
            traceback=storable(result.traceback),
        )


class Setup(NamedTuple):
    """What is the same for every job of a run.

    Solvers, criteria and objectives stay pickled until they reach their worker process, so that a
    cluster's own processes never load a user's code.
    """

    groups: dict[str, str]  # This is each solver's group. The solvers of a group share a process.
    solvers: dict[str, bytes]  # For each group, this is a list of its solvers and fingerprints.
    criteria: bytes  # This is a dictionary by name. A built-in criterion need not be in it.
    objectives: bytes  # The same holds for these.
    time_limit: float
    memory_limit: int | None  # It is in bytes.
    compile_first: bool = True  # Without this, the first small jobs are timed uncompiled.
    time_whole_call: bool = False  # With this, building the instance and checking count too.

    @property
    def deadline(self) -> float:
        """After so many seconds of one job, its worker is killed."""
        return 2 + 1.25 * self.time_limit


def value_text(value: Value) -> str:
    """A fraction is written as ``p/q``, and a float with a point, an exponent or as ``inf``."""
    if isinstance(value, float):
        return repr(value)
    return exact_text(value)


def value_from(text: str) -> Value:
    """The inverse of `value_text`."""
    if "." in text or "e" in text or text.endswith("inf"):
        return float(text)
    return from_exact_text(text)


def storable(text: str) -> str:
    """The text as SQLite can hold it. A very long one loses its middle, and says so."""
    if len(text) > MAX_STORED_CHARACTERS:
        kept = MAX_STORED_CHARACTERS // 2 - 50  # Each end leaves room for the mark.
        mark = f" [{len(text) - 2 * kept:,} characters are left out] "
        text = text[:kept] + mark + text[-kept:]
    return text.encode(errors="backslashreplace").decode().replace("\0", "")


def instance_text(instance: Instance) -> str:
    """JSON with everything that a solver can see of an instance, its name aside."""
    record: dict[str, Any] = {
        "costs": [_row_for_json(row) for row in instance.table],
        "agents": instance.names.agents,
        "items": instance.names.items,
    }
    keywords = instance.keywords
    if keywords:
        record["format"] = "chorebench"
        record["rules"] = keywords
    return _compact_json(record)


def instance_from(
    text: str, name: str, family: str | None = None, seed: int | None = None, params: str = "{}"
) -> Instance:
    """The inverse of `instance_text`. The other arguments label the instance."""
    record: dict[str, Any] = json.loads(text)
    rules = record.get("rules", {})
    # These two are stored among the rules, but say how the table itself is to be read.
    reading = {key: rules.pop(key) for key in ("kind", "normalise") if key in rules}
    instance = Instance(
        [_row_from_json(row) for row in record["costs"]],
        record["agents"],
        record["items"],
        name,
        family=family,
        seed=seed,
        params=json.loads(params),
        **reading,
    )
    return instance.with_rules(**rules) if rules else instance


def _row_for_json(row: Iterable[Fraction | int]) -> list[int | str]:
    """A number becomes text unless every reader of JSON takes it exactly."""
    return [cost if type(cost) is int and cost < 2**53 else exact_text(cost) for cost in row]


def _row_from_json(row: list[Any]) -> list[Fraction | int]:
    return [cost if type(cost) is int else from_exact_text(cost) for cost in row]


def _compact_json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))
