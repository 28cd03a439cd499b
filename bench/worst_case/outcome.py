"""What a search for a worst case finds."""

from dataclasses import dataclass
from fractions import Fraction

from chorebench.models.instance import Instance


@dataclass(frozen=True)
class WorstCase:
    """``counterexample`` says what is wrong with the algorithm's answer, if anything is.

    The fields from ``status`` on are those of an exact search.
    """

    instance: Instance
    gap: Fraction | None
    optimum: Fraction | None
    owner: list[int] | None  # the algorithm's answer, fair or not
    counterexample: str
    steps: int
    proven_by: str  # the solver behind ``optimum``
    status: str = "open"  # or proven, or counterexample
    supremum: Fraction | None = None
    attained: bool | None = None
    interval: tuple[Fraction, Fraction] | None = None  # in which the supremum lies
    message: str = ""
    interrupted: bool = False
