"""The best that is known of one instance under one criterion, and its exact test."""

from fractions import Fraction
from typing import Any, NamedTuple

from chorebench.models.allocation import cheapest_owner, checked_owner, loss
from chorebench.models.criteria import criterion_named
from chorebench.models.errors import InputError
from chorebench.models.instance import Instance
from chorebench.models.numbers import exact_text, from_exact_text
from chorebench.solvers.contract.task import Status
from chorebench.solvers.front.fairness import is_fair


class Known(NamedTuple):
    """What a suite stores of one problem.

    Attributes:
        status: It is proven, feasible or infeasible.
        owner: The best known allocation. Where none is fair, this and the next two are None.
        loss: Its social cost, or minus its welfare.
        bound: No fair allocation has a smaller loss.
        certified: Whether the checker passed a certificate of the status.
        seconds: The time that `auto` took, or was given in vain.
    """

    status: Status
    owner: tuple[int, ...] | None
    loss: Fraction | None
    bound: Fraction | None
    certified: bool
    seconds: float

    @property
    def is_open(self) -> bool:
        return self.status is Status.FEASIBLE

    def is_refuted_by(self, fair_loss: Fraction | float) -> bool:
        """Whether a fair allocation with this loss would show the bound, or the status, wrong."""
        return self.bound is None or fair_loss < self.bound

    def record(self) -> dict[str, Any]:
        """Return the form in which it is stored."""
        record: dict[str, Any] = {"status": self.status.value}
        if self.loss is not None:
            record["value"] = exact_text(abs(self.loss))
            record["owner"] = self.owner
        if self.is_open and self.bound is not None:
            record["bound"] = exact_text(abs(self.bound))
        record["certified"] = self.certified
        record["seconds"] = self.seconds
        return record


def tested(instance: Instance, fairness: str, record: dict[str, Any]) -> Known:
    """Undo `Known.record`, and work out again all that needs no search."""
    status = record["status"]
    certified = record["certified"]
    seconds = record["seconds"]
    if status == Status.INFEASIBLE:
        return Known(Status.INFEASIBLE, None, None, None, certified, seconds)
    if status not in (Status.PROVEN, Status.FEASIBLE):
        raise InputError(f"its status is {status}")

    owner = checked_owner(instance, record["owner"])
    if not is_fair(instance, owner, criterion_named(fairness)):
        raise InputError("its allocation is not fair")
    sign = instance.words.sign
    own_loss = loss(instance, owner)
    if own_loss != sign * from_exact_text(record["value"]):
        raise InputError(f"its allocation has another {instance.words.total} than is stated")
    if status == Status.PROVEN:
        return Known(Status.PROVEN, owner, own_loss, own_loss, certified, seconds)

    bound = sign * from_exact_text(record["bound"])
    unconstrained = loss(instance, cheapest_owner(instance))
    if not unconstrained <= bound <= own_loss:
        raise InputError("its bound is not between its allocation and the best unfair one")
    return Known(Status.FEASIBLE, owner, own_loss, bound, certified, seconds)
