"""The best that is known of one instance under one criterion, and its exact test."""

from fractions import Fraction
from typing import Any, NamedTuple

from chorebench.models.allocation import cheapest_owner, checked_owner, loss
from chorebench.models.criteria import criterion_named
from chorebench.models.errors import InputError
from chorebench.models.instance import Instance
from chorebench.models.numbers import exact_text, from_exact_text
from chorebench.solvers.fairness import is_fair
from chorebench.solvers.task import Status


class Known(NamedTuple):
    """``loss`` is the social cost or minus the welfare. No fair allocation's is below ``bound``.

    Where no allocation is fair, it has neither.
    """

    status: Status  # proven, feasible or infeasible
    owner: tuple[int, ...] | None
    loss: Fraction | None
    bound: Fraction | None
    certified: bool
    seconds: float  # that `auto` took, or was given in vain

    @property
    def is_open(self) -> bool:
        return self.status is Status.FEASIBLE

    def is_refuted_by(self, found: Fraction) -> bool:
        return self.bound is None or found < self.bound

    def record(self) -> dict[str, Any]:
        """As it is stored."""
        record: dict[str, Any] = {"status": self.status.value}
        if self.loss is not None:
            record |= {"value": exact_text(abs(self.loss)), "owner": self.owner}
        if self.is_open and self.bound is not None:
            record["bound"] = exact_text(abs(self.bound))
        return record | {"certified": self.certified, "seconds": self.seconds}


def tested(instance: Instance, fairness: str, record: dict[str, Any]) -> Known:
    """The inverse of `Known.record`. All that needs no search is worked out again."""
    status, notes = record["status"], (record["certified"], record["seconds"])
    if status == Status.INFEASIBLE:
        return Known(Status.INFEASIBLE, None, None, None, *notes)
    if status not in (Status.PROVEN, Status.FEASIBLE):
        raise InputError(f"its status is {status}")
    owner, sign = checked_owner(instance, record["owner"]), instance.words.sign
    if not is_fair(instance, owner, criterion_named(fairness)):
        raise InputError("its allocation is not fair")
    if (own := loss(instance, owner)) != sign * from_exact_text(record["value"]):
        raise InputError(f"its allocation has another {instance.words.total} than is stated")
    if status == Status.PROVEN:
        return Known(Status.PROVEN, owner, own, own, *notes)
    bound = sign * from_exact_text(record["bound"])
    if not loss(instance, cheapest_owner(instance)) <= bound <= own:
        raise InputError("its bound is not between its allocation and the best unfair one")
    return Known(Status.FEASIBLE, owner, own, bound, *notes)
