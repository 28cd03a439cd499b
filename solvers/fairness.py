"""Criteria as users give them, and the public exact tests."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from chorebench.models.allocation import Owner, checked_owner
from chorebench.models.criteria import Criterion, criterion_named, joined
from chorebench.models.instance import Instance
from chorebench.models.violations import Violation, find_violations, satisfies

CriterionLike = str | Criterion | Callable[..., Any]


def find_criterion(given: CriterionLike, folder: Path = Path()) -> Criterion:
    """A name, ``file.py:function``, several of those joined by ``+``, or a function."""
    if isinstance(given, Criterion):
        return given
    if not callable(given) and ":" not in str(given):
        return criterion_named(given)
    if (
        isinstance(given, str)
        and "+" in given
        and not (folder / given.rpartition(":")[0]).is_file()
    ):
        return joined([find_criterion(part.strip(), folder) for part in given.split("+")])
    from chorebench.solvers.plugins.user_criterion import user_criterion

    return user_criterion(given, folder)


def violations(instance: Instance, owner: Owner, fairness: CriterionLike) -> list[Violation]:
    """Broken rules, then who is treated unfairly against whom; the largest excess first."""
    found = find_violations(instance, checked_owner(instance, owner), find_criterion(fairness))
    return sorted(found, key=lambda violation: (not violation.cause, -violation.excess))


def is_fair(instance: Instance, owner: Owner, fairness: CriterionLike) -> bool:
    """Whether the allocation obeys the rules and meets the criterion, in exact arithmetic."""
    criterion = find_criterion(fairness)
    return satisfies(instance, checked_owner(instance, owner), criterion)
