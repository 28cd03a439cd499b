"""Which runs a campaign asks for on each instance."""

import json
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from chorebench.bench.campaign.parameters import NONE
from chorebench.models.numbers import from_exact_text


class Method(NamedTuple):
    """With an instance's content, this is the key of a job."""

    fairness: str
    code: str  # the solver's fingerprint, then any +parameters, ~seed, #repeat and @edition
    epsilon: str  # exact, or empty

    @property
    def edition(self) -> str:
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


@dataclass(frozen=True)
class Plan:
    """For each number of agents and each criterion: the reference run, then the algorithms'."""

    by_agents: dict[int, list[list[Run]]]
    measures: dict[str, str]  # the fingerprint of each, or nothing for a built-in one
    first_format: bool = False  # its CSV files lack the columns that came later

    def runs(self, agents: int) -> list[list[Run]]:
        return self.by_agents[agents]

    def jobs(self, agents: int) -> dict[Method, Run]:
        """Runs with one method, such as a reference that is also an algorithm, share a job."""
        return {run.method: run for runs in self.runs(agents) for run in runs}

    def to_json(self) -> str:
        return json.dumps({"runs": self.by_agents, "measures": self.measures})

    @classmethod
    def from_json(cls, text: str) -> "Plan":
        record = json.loads(text)
        by_agents = {
            int(n): [[Run(run[0], Method(*run[1]), *run[2:]) for run in runs] for runs in criteria]
            for n, criteria in record.get("runs", record).items()
        }
        return cls(by_agents, record.get("measures", {}), first_format="runs" not in record)
