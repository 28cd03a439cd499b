"""Which runs a campaign asks for on each instance."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from chorebench.bench.campaign.settings import Campaign
from chorebench.models.criteria import criterion_named
from chorebench.models.errors import InputError
from chorebench.models.numbers import exact_text, from_exact_text
from chorebench.solvers.registry import find_solver
from chorebench.solvers.solve import checked_epsilon
from chorebench.solvers.solver import Solver

DEFAULT_ALGORITHMS = (
    *("algorithm1", "round-robin", "eq1-scheme", "ef1-scheme", "greedy-eqx"),
    "bid-and-take",
)


class Method(NamedTuple):
    """With an instance's content, this is the key of a job."""

    fairness: str
    code: str  # the fingerprint of the solver's code and options, and any later edition
    epsilon: str  # exact, or empty

    @property
    def edition(self) -> str:
        return self.code.partition("@")[2]


def _code_of(solver: Solver) -> str:
    return solver.load.fingerprint() + (f"@{solver.edition}" if solver.edition > 1 else "")


class Run(NamedTuple):
    solver: str
    method: Method

    @property
    def epsilon(self) -> Fraction | None:
        return from_exact_text(self.method.epsilon) if self.method.epsilon else None


@dataclass(frozen=True)
class Plan:
    """For each number of agents and each criterion: the reference run, then the algorithms'."""

    by_agents: dict[int, list[list[Run]]]

    def runs(self, agents: int) -> list[list[Run]]:
        return self.by_agents[agents]

    def jobs(self, agents: int) -> dict[Method, Run]:
        """Runs with one method, such as a reference that is also an algorithm, share a job."""
        return {run.method: run for runs in self.runs(agents) for run in runs}

    def to_json(self) -> str:
        return json.dumps(self.by_agents)

    @classmethod
    def from_json(cls, text: str) -> "Plan":
        return cls(
            {
                int(n): [[Run(name, Method(*method)) for name, method in runs] for runs in criteria]
                for n, criteria in json.loads(text).items()
            }
        )


class Request:
    """A campaign's criteria and solvers, checked before anything runs."""

    def __init__(self, campaign: Campaign, folder: Path) -> None:
        self.criteria = list(dict.fromkeys(criterion_named(f).name for f in campaign.fairness))
        self.epsilons = list(dict.fromkeys(map(checked_epsilon, campaign.epsilon)))
        if not self.criteria or not self.epsilons:
            raise InputError("fairness and epsilon each need at least one value")
        self.reference = find_solver(campaign.reference)
        if not self.reference.exact:
            raise InputError(
                f"the reference must be an exact solver, which {self.reference.name} is not"
            )
        self._named = campaign.algorithms is not None
        given = DEFAULT_ALGORITHMS if campaign.algorithms is None else campaign.algorithms
        self.algorithms = [find_solver(each, folder) for each in dict.fromkeys(given)]
        self.solvers = {self.reference.name: self.reference}
        for solver in self.algorithms:
            if self.solvers.setdefault(solver.name, solver) is not solver:
                raise InputError(
                    f"two algorithms are named {solver.name}; rename one, "
                    "or declare it with @chorebench.algorithm(name=...)"
                )

    def plan(self, sizes: Iterable[int]) -> Plan:
        sizes = sorted(set(sizes))
        for solver in self.algorithms if self._named else ():
            criteria = [name for name in self.criteria if name in solver.criteria] or self.criteria
            refusals = [solver.refusal(n, fairness) for n in sizes for fairness in criteria]
            if all(refusals):
                raise InputError(str(refusals[0]))
        return Plan({n: [self._runs(n, fairness) for fairness in self.criteria] for n in sizes})

    def _runs(self, agents: int, fairness: str) -> list[Run]:
        return [
            Run(solver.name, Method(fairness, _code_of(solver), epsilon))
            for solver in (self.reference, *self.algorithms)
            if not solver.refusal(agents, fairness)
            for epsilon in self._epsilons_of(solver)
        ]

    def _epsilons_of(self, solver: Solver) -> Iterable[str]:
        return map(exact_text, self.epsilons) if solver.takes_epsilon else [""]
