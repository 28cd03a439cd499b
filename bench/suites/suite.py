"""Loading a suite. ``NAME.jsonl`` has its instances, and ``NAME.best.jsonl`` what is known of them.

The first never changes. The second may improve, and its first line names the instances' digest.
"""

import copy
import json
from functools import cache
from pathlib import Path
from typing import NamedTuple

from chorebench.bench.suites.known import Known, tested
from chorebench.models.errors import InputError, located, look_up, warn
from chorebench.models.instance import Instance
from chorebench.solvers.contract.solver import fingerprint_of

DATA = Path(__file__).with_name("data")
FORMAT = 1
SUITES = {
    "small": "chores of every family, with certified optima",
    "small-goods": "goods of every family, with certified optima",
    "hard": "chores at and past the edge of what can be proven",
    "hard-goods": "goods at and past the edge of what can be proven",
    "tight": "the paper's constructions, published counterexamples, and our worst cases",
}


class Member(NamedTuple):
    instance: Instance
    known: dict[str, Known]  # The keys are criteria.


class SuiteProblem(NamedTuple):
    """One instance under one criterion."""

    instance: Instance
    fairness: str
    best: Known


class Suite(NamedTuple):
    """A suite, once all its allocations have been tested.

    Attributes:
        criteria: Those under which it knows its instances.
        members: Its instances, in its order. An equal instance of any name finds its member here.
        fingerprint: This changes whenever an instance, or anything that is known of one, does.
    """

    criteria: tuple[str, ...]
    members: dict[Instance, Member]
    fingerprint: str

    def problems(self) -> list[SuiteProblem]:
        problems = []
        for instance, known in self.members.values():
            problems += [SuiteProblem(instance, fairness, best) for fairness, best in known.items()]
        return problems


def suite(name: str) -> list[Instance]:
    """The instances of a standard suite. `run` takes their optima from it, and solves none again.

    Args:
        name: `"small"`, `"small-goods"`, `"hard"`, `"hard-goods"` or `"tight"`.

    Returns:
        Its instances, in its order.

    Raises:
        InputError: If the name is unknown, or the suite's files are damaged.

    Examples:
        >>> pairs = [each for each in cb.suite("small") if each.n == 2]
        >>> set(cb.run(pairs, fairness="eq1", algorithms="algorithm1").gaps["optimum_source"])
        {'suite small'}
    """
    return [copy.copy(instance) for instance in loaded(name).members]


def loaded(name: str) -> Suite:
    look_up("suite", name, SUITES)
    return _read(name, DATA)


def member_for(instance: Instance) -> Member | None:
    """Return None if the instance is from no suite, or has been changed since it left it."""
    if not instance.suite:
        return None
    member = loaded(instance.suite).members.get(instance)
    if member is None:
        warn(f"the suite {instance.suite} has no optima for changed instances, so they are solved")
    return member


def lines_of(path: Path) -> list[str]:
    return path.read_text(encoding="utf-8").splitlines()


def digest_of(lines: list[str]) -> str:
    return fingerprint_of(*map(str.encode, lines))


def instance_of(line: str, suite_name: str) -> Instance:
    record = json.loads(line)
    costs = record.pop("costs")
    instance = Instance(costs, **record)
    instance.suite = suite_name
    return instance


@cache
def _read(name: str, folder: Path) -> Suite:
    try:
        instance_lines = lines_of(folder / f"{name}.jsonl")
        best_lines = lines_of(folder / f"{name}.best.jsonl")
        return _parsed(name, instance_lines, best_lines)
    except (OSError, ValueError, LookupError, TypeError, ArithmeticError) as error:
        raise InputError(
            f"the suite {name} is damaged: {error}; install chorebench again"
        ) from None


def _parsed(name: str, instance_lines: list[str], best_lines: list[str]) -> Suite:
    head, *records = map(json.loads, best_lines)
    if head["format"] != FORMAT:
        raise InputError(f"its format is {head['format']}, not {FORMAT}")
    if head["instances"] != digest_of(instance_lines):
        raise InputError("its instances have been changed")
    members = {}
    for line, record in zip(instance_lines, records, strict=True):
        instance = instance_of(line, name)
        known = {}
        for fairness in head["criteria"]:
            with located(f"{instance.name}, {fairness}"):
                known[fairness] = tested(instance, fairness, record[fairness])
        members[instance] = Member(instance, known)
    return Suite(tuple(head["criteria"]), members, digest_of(best_lines))
