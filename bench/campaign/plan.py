"""Which runs a campaign asks for on each instance."""

import json
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from chorebench.bench.campaign.parameters import NONE
from chorebench.models.numbers import from_exact_text
from chorebench.solvers.solver import fingerprint_of

FROM_SUITE = "suite "  # before its name, where a reference solver's would stand


def seed_from(*parts: object) -> int:
    """Of 32 bits, which every generator takes."""
    return int(fingerprint_of(repr(parts).encode())[:8], 16)


class Method(NamedTuple):
    """With an instance's content, this is the key of a job."""

    fairness: str
    code: str  # the solver's fingerprint, then any +parameters, ~seed, #repeat and @edition
    epsilon: str  # exact, or empty

    @property
    def edition(self) -> str:
        """With the fingerprint of a user's criterion. A proof holds while this stays the same."""
        return self.code.partition("@")[2]


class Run(NamedTuple):
    solver: str
    method: Method
    params: str = NONE  # JSON: all that the campaign sets
    keywords: str = NONE  # JSON: those that the function is given as they are
    repeat: int = 0
    seed: int | None = None  # from which each instance's is derived

    @property
    def epsilon(self) -> Fraction | None:
        return from_exact_text(self.method.epsilon) if self.method.epsilon else None

    @property
    def is_from_suite(self) -> bool:
        """Then it is no job: the suite has its result."""
        return self.seed is None and self.solver.startswith(FROM_SUITE)

    def seed_on(self, digest: str) -> int | None:
        """What a user's function is given on the instance that is stored under this digest."""
        return None if self.seed is None else seed_from(self.seed, digest, self.repeat)


class Shape(NamedTuple):
    """What decides which solvers apply to an instance, and where its optima come from."""

    agents: int
    rules: str  # its `traits`, with spaces between
    suite: str = ""

    def __str__(self) -> str:
        return f"{self.agents} {self.rules}".strip() + f"@{self.suite}" * bool(self.suite)

    @classmethod
    def parse(cls, text: str) -> "Shape":
        rest, _, suite = text.partition("@")
        agents, _, rules = rest.partition(" ")
        return cls(int(agents), rules, suite)


@dataclass(frozen=True)
class Plan:
    """For each shape and each criterion: the reference run, then the algorithms'."""

    by_shape: dict[Shape, list[list[Run]]]
    measures: dict[str, str]  # the fingerprint of each, or nothing for a derived one
    own_criteria: list[str]  # those with a user's function in them
    layout: int = 4  # of its CSV files; earlier ones lack some columns

    def runs(self, shape: Shape) -> list[list[Run]]:
        return self.by_shape[shape]

    def jobs(self, shape: Shape) -> dict[Method, Run]:
        """Runs with one method, such as a reference that is also an algorithm, share a job."""
        listed = (run for runs in self.runs(shape) for run in runs)
        return {run.method: run for run in listed if not run.is_from_suite}

    def to_json(self) -> str:
        return json.dumps(
            {
                "runs": {str(shape): runs for shape, runs in self.by_shape.items()},
                "measures": self.measures,
                "own": self.own_criteria,
                "layout": self.layout,
            }
        )

    @classmethod
    def from_json(cls, text: str) -> "Plan":
        record = json.loads(text)
        by_shape = {
            Shape.parse(n): [
                [Run(run[0], Method(*run[1]), *run[2:]) for run in runs] for runs in criteria
            ]
            for n, criteria in record.get("runs", record).items()
        }
        return cls(
            by_shape,
            record.get("measures", {}),
            record.get("own", []),
            record.get("layout", 2 if "runs" in record else 1),
        )
