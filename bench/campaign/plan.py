"""Which runs a campaign asks for on each instance.

A plan is stored as JSON, in which each record is a list, so no field may change its place.
"""

import json
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from chorebench.bench.campaign.parameters import NO_PARAMETERS
from chorebench.models.numbers import from_exact_text
from chorebench.solvers.contract.solver import fingerprint_of

# A suite that supplies an optimum is named where a solver would be, after this prefix.
FROM_SUITE = "suite "

# The layout of the CSV files goes up by one with each release that adds columns to them.
LAYOUT = 5


def seed_from(*parts: object) -> int:
    """Derive a seed of 32 bits, which every generator accepts."""
    return int(fingerprint_of(repr(parts).encode())[:8], 16)


class MethodKey(NamedTuple):
    """Together with an instance's content, this identifies a job in the store."""

    fairness: str
    code: str  # The solver's fingerprint is followed by any +parameters, ~seed, #repeat, @edition.
    epsilon: str  # This is exact text, or empty for a solver that takes no epsilon.

    @property
    def edition(self) -> str:
        """The solver's edition, and the fingerprint of any criterion of the user's own.

        A stored proof holds for as long as this stays the same.
        """
        return self.code.partition("@")[2]


class PlannedRun(NamedTuple):
    """One solver with one choice of parameters, which gives one row for each instance."""

    solver: str
    method: MethodKey
    params: str = NO_PARAMETERS  # This JSON has every parameter that the campaign sets.
    keywords: str = NO_PARAMETERS  # This JSON has those that are passed on as keywords.
    repeat: int = 0
    seed: int | None = None  # The seed for each instance is derived from this one.

    @property
    def epsilon(self) -> Fraction | None:
        return from_exact_text(self.method.epsilon) if self.method.epsilon else None

    @property
    def is_from_suite(self) -> bool:
        """Whether a suite has this run's result, so that it needs no job."""
        return self.seed is None and self.solver.startswith(FROM_SUITE)

    def seed_on(self, digest: str) -> int | None:
        """The seed that a user's algorithm gets on the instance with this digest."""
        if self.seed is None:
            return None
        return seed_from(self.seed, digest, self.repeat)


class Contest(NamedTuple):
    """The runs under one criterion: that which supplies the optimum, and the algorithms'."""

    reference: PlannedRun
    algorithms: list[PlannedRun]

    @property
    def fairness(self) -> str:
        return self.reference.method.fairness

    @property
    def runs(self) -> list[PlannedRun]:
        return [self.reference, *self.algorithms]


class Shape(NamedTuple):
    """What decides which solvers apply to an instance, and where its optima come from."""

    agents: int
    traits: str  # These are the instance's `traits`, with spaces between them.
    suite: str = ""

    def __str__(self) -> str:
        text = f"{self.agents} {self.traits}".strip()
        return f"{text}@{self.suite}" if self.suite else text

    @classmethod
    def parse(cls, text: str) -> "Shape":
        rest, _, suite = text.partition("@")
        agents, _, traits = rest.partition(" ")
        return cls(int(agents), traits, suite)


@dataclass(frozen=True)
class CampaignPlan:
    """All that a campaign asks for.

    Attributes:
        contests: For each shape of instance, a contest for each criterion.
        measures: The fingerprint of each measure that runs as a job; a derived one has none.
        own_criteria: The criteria that call a function of the user's.
        layout: The layout in which its CSV files were first written.
    """

    contests: dict[Shape, list[Contest]]
    measures: dict[str, str]
    own_criteria: list[str]
    layout: int = LAYOUT

    def jobs(self, shape: Shape) -> dict[MethodKey, PlannedRun]:
        """Runs with one method, such as a reference that is also an algorithm, share a job."""
        jobs = {}
        for contest in self.contests[shape]:
            for run in contest.runs:
                if not run.is_from_suite:
                    jobs[run.method] = run
        return jobs

    def to_json(self) -> str:
        runs = {}
        for shape, contests in self.contests.items():
            runs[str(shape)] = [contest.runs for contest in contests]
        return json.dumps(
            {
                "runs": runs,
                "measures": self.measures,
                "own": self.own_criteria,
                "layout": self.layout,
            }
        )

    @classmethod
    def from_json(cls, text: str) -> "CampaignPlan":
        record = json.loads(text)
        if "runs" not in record:  # The first release stored the runs alone.
            record = {"runs": record, "layout": 1}
        contests = {}
        for shape, stored in record["runs"].items():
            contests[Shape.parse(shape)] = [_contest_from(runs) for runs in stored]
        return cls(
            contests,
            measures=record.get("measures", {}),
            own_criteria=record.get("own", []),
            layout=record.get("layout", 2),
        )


def _contest_from(stored: list[list[Any]]) -> Contest:
    runs = [PlannedRun(solver, MethodKey(*method), *rest) for solver, method, *rest in stored]
    return Contest(runs[0], runs[1:])
