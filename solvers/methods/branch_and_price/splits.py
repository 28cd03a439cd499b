"""Ways to split a node in two. They mean the same in every relaxation, and in a certificate."""

from fractions import Fraction
from typing import Any, NamedTuple

WHOLE = 1e-6  # the integrality tolerance: a value this near a whole number is taken for that
QUANTITIES = "load", "rest", "count"  # of an agent, in the order of the constants LOAD, REST, COUNT
ALL_AGENTS = -1


class Split(NamedTuple):
    """Something is at most ``at`` on the first side, and above it on the second.

    The ``kind`` says what that is:

    - "load", "rest" or "count": that quantity of the agent, in her weights;
    - "items": how many of the ``items`` she holds;
    - "pair": the same for one item;
    - "total": the sum of all loads;
    - "alone": how many items are their holder's only one;
    - "level", under equitability: the largest rest per share. If that is above ``at``, then so is
      every load per share.

    On the first side the limit holds for the agent's ``twins`` too. If one of them were above it,
    the two could trade bundles.
    """

    kind: str
    at: Any
    agent: int = ALL_AGENTS
    items: tuple[int, ...] = ()
    twins: tuple[int, ...] = ()

    def as_step(self, sum_of_shares: int) -> dict[str, Any]:
        """The split as a step of a certificate, in which the shares add up to 1."""
        if self.kind == "level":
            return {"split": "level", "at": str(Fraction(self.at) * sum_of_shares)}
        step: dict[str, Any]
        if len(self.items) == 1:
            step = {"split": "chore", "chore": self.items[0]}
        elif self.items:
            step = {"split": self.kind, "at": int(self.at), "items": list(self.items)}
        else:
            step = {"split": self.kind, "at": int(self.at)}
        if self.agent != ALL_AGENTS:
            step["agent"] = self.agent
        if self.twins:
            step["twins"] = list(self.twins)
        return step


class Candidate(NamedTuple):
    """A split that a relaxation offers, with what helps to choose among several."""

    split: Split
    distances: tuple[float, float] = (1, 1)  # from the relaxation's solution to each side
    stake: float = 1  # a guess at what a unit of distance gains, beside the other candidates
