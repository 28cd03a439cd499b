"""Writing a suite's two files. What is known only ever improves."""

import json
import math
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

import chorebench as cb
from chorebench.bench.files.write import atomic_write
from chorebench.bench.suites.known import Known, tested
from chorebench.bench.suites.suite import DATA, FORMAT, digest_of, lines_of
from chorebench.models.allocation import cheapest_owner, loss
from chorebench.models.numbers import exact_text
from chorebench.solvers.plugins.plain_text import whole_table
from chorebench.solvers.task import Status
from make_suites.solving import Solved, is_exact

BOUND_UNIT = 10**9  # a bound is rounded outwards, as its exact form may have hundreds of digits
LARGEST_TOTAL = 2**31  # so that a program can compare two agents' loads in 64 bits


def write_instances(name: str, instances: Sequence[cb.Instance]) -> None:
    records = []
    for each in instances:
        table, labels = whole_table(each), dict[str, Any](name=each.name, family=each.family)
        assert max(map(sum, table)) < LARGEST_TOTAL, each.name
        labels |= {} if each.seed is None else {"seed": each.seed}
        records.append(labels | {"kind": each.kind, "costs": table})
    assert len(set(instances)) == len({each.name for each in instances}) == len(instances)
    _write(DATA / f"{name}.jsonl", records)


def write_best(name: str, known: Sequence[dict[str, Known]]) -> None:
    listed = lines_of(DATA / f"{name}.jsonl")
    head = {"format": FORMAT, "instances": digest_of(listed), "criteria": list(known[0])}
    records = ({fairness: best.record() for fairness, best in own.items()} for own in known)
    _write(DATA / f"{name}.best.jsonl", [head, *records])


def as_known(instance: cb.Instance, fairness: str, found: Solved) -> Known:
    if not is_exact(found):
        free = exact_text(abs(loss(instance, cheapest_owner(instance))))
        found = found | {"status": "feasible", "bound": free}
    best = tested(instance, fairness, {"certified": False} | found)
    if best.bound is None or not best.is_open:
        return best
    rounded = Fraction(math.floor(best.bound * BOUND_UNIT), BOUND_UNIT)
    return best._replace(bound=max(rounded, loss(instance, cheapest_owner(instance))))


def best_of(one: Known, other: Known) -> Known:
    """The better allocation and the better bound."""
    for first, second in (one, other), (other, one):
        assert first.loss is None or not second.is_refuted_by(first.loss), "they disagree"
    if not (one.is_open and other.is_open):
        return min(one, other, key=lambda each: (each.is_open, not each.certified))
    better = min(one, other, key=lambda each: each.loss or 0)
    bound = max(one.bound or 0, other.bound or 0)
    seconds = max(one.seconds, other.seconds)
    return Known(Status.FEASIBLE, better.owner, better.loss, Fraction(bound), False, seconds)


def _write(path: Path, records: Sequence[dict[str, Any]]) -> None:
    with atomic_write(path) as file:
        file.writelines(json.dumps(each, separators=(",", ":")) + "\n" for each in records)
