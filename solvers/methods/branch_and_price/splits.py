"""Ways to split a node in two. They mean the same in every relaxation, and in a certificate."""

from fractions import Fraction
from typing import Any, NamedTuple

WHOLE = 1e-6  # a value this near a whole number is taken for that
QUANTITIES = "load", "rest", "count"  # of an agent, in the order of `kernels.problem.LOAD`


class Split(NamedTuple):
    """Something is at most ``at`` on the first side, and above it on the second.

    By ``kind``, that is an agent's load or rest in her weights, her count, or how many of some
    ``items`` she holds, which for one item is a ``pair``; the ``total`` of all loads; or
    how many items are held ``alone``.

    Under equitability there is also the ``level``: on the first side no rest per share is above it.
    Otherwise one is, and so every load per share is.

    On the first side the limit holds for the agent's ``twins`` too. If one of them were above it,
    the two could trade bundles.
    """

    kind: str
    at: Any
    agent: int = -1
    items: tuple[int, ...] = ()
    twins: tuple[int, ...] = ()

    def step(self, whole_share: int) -> dict[str, Any]:
        """As the checker reads it. Its shares add up to 1."""
        if self.kind == "level":
            return {"split": "level", "at": str(Fraction(self.at) * whole_share)}
        step = {"split": self.kind, "at": int(self.at)}
        if len(self.items) == 1:
            step = {"split": "chore", "chore": self.items[0]}
        elif self.items:
            step["items"] = list(self.items)
        step |= {"agent": self.agent} if self.agent >= 0 else {}
        return step | ({"twins": list(self.twins)} if self.twins else {})


class Candidate(NamedTuple):
    split: Split
    distances: tuple[float, float] = (1, 1)  # of the relaxation's solution from each side
    stake: float = 1  # a guess at what a unit of distance gains, beside the other candidates
