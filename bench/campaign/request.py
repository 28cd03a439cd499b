"""A campaign's criteria, solvers and measures, checked before anything runs."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from chorebench.bench.campaign.measures import BUILT_IN_MEASURES, MEASURE_JOB
from chorebench.bench.campaign.parameters import NONE, as_json, swept
from chorebench.bench.campaign.plan import Method, Plan, Run
from chorebench.bench.campaign.settings import Algorithm, Campaign, ReportSettings
from chorebench.bench.campaign.tables import GAP_COLUMNS
from chorebench.models.criteria import criterion_named
from chorebench.models.errors import InputError, located, look_up
from chorebench.models.numbers import exact_text
from chorebench.solvers.plugins.user_measure import user_measure
from chorebench.solvers.registry import find_solver
from chorebench.solvers.solve import checked_epsilon
from chorebench.solvers.solver import Solver, fingerprint_of

DEFAULT_ALGORITHMS = (
    *("algorithm1", "round-robin", "eq1-scheme", "ef1-scheme", "greedy-eqx"),
    "bid-and-take",
)


class Variant(NamedTuple):
    solver: Solver
    params: dict[str, Any]
    repeats: int


class Request:
    def __init__(self, campaign: Campaign, folders: Mapping[str, Path]) -> None:
        self.criteria = list(dict.fromkeys(criterion_named(f).name for f in campaign.fairness))
        self.epsilons = list(dict.fromkeys(map(checked_epsilon, campaign.epsilon)))
        if not self.criteria or not self.epsilons:
            raise InputError("fairness and epsilon each need at least one value")
        self.reference = find_solver(campaign.reference)
        if not self.reference.exact:
            raise InputError(
                f"the reference must be an exact solver, which {self.reference.name} is not"
            )
        self._named, self._seed = campaign.algorithms is not None, campaign.seed
        self.solvers = {self.reference.name: self.reference}
        self._by_use: dict[Any, Solver] = {}
        given = campaign.algorithms
        if given is None:
            given = [Algorithm(use=name) for name in DEFAULT_ALGORITHMS]
        self._variants = [v for each in given for v in self._varied(each, folders["algorithms"])]
        self._measures: dict[str, str] = {}
        for measure in dict.fromkeys(campaign.measures):
            self._add_measure(measure, folders["measures"])
        with located("report"):
            self.report = self._by_name(campaign.report)

    def _varied(self, algorithm: Algorithm, folder: Path) -> list[Variant]:
        found = find_solver(algorithm.use, folder, [*algorithm.params, *algorithm.sweep])
        solver = self._by_use.setdefault(algorithm.use, found)
        if self.solvers.setdefault(solver.name, solver) is not solver:
            raise InputError(
                f"two algorithms are named {solver.name}; rename one, "
                "or declare it with @chorebench.algorithm(name=...)"
            )
        with located(solver.name):
            settings = swept(algorithm.params, algorithm.sweep)
        return [Variant(solver, params, algorithm.repeats) for params in settings]

    def _add_measure(self, given: Any, folder: Path) -> None:
        if isinstance(given, str) and ":" not in given:
            look_up("measure", given, BUILT_IN_MEASURES)
            name, code = given, ""
        else:
            measure = user_measure(given, folder)
            name, code = measure.name, measure.load.fingerprint()
            self.solvers[MEASURE_JOB + name] = replace(measure, name=MEASURE_JOB + name)
        if name in self._measures or name in GAP_COLUMNS:
            raise InputError(f"the measure {name} has the name of another column; rename it")
        self._measures[name] = code

    def _by_name(self, report: ReportSettings) -> dict[str, Any]:
        """The report's settings, with each algorithm under the name that the tables give it."""
        names = {key: s.name for use, s in self._by_use.items() for key in (use, s.name)}

        def name_of(given: Any) -> str:
            if isinstance(given, str) and given not in names and given.endswith(")"):
                use, bracket, values = given.partition(" (")  # one variant
                return name_of(use) + bracket + values if bracket else given
            known = {str(key): name for key, name in names.items()}
            return look_up("algorithm", str(given), known)

        return {
            "baseline": report.baseline and name_of(report.baseline),
            "labels": {name_of(given): label for given, label in report.labels.items()},
            "algorithms": report.algorithms and list(map(name_of, report.algorithms)),
            "width": report.width,
        }

    def plan(self, sizes: Iterable[int]) -> Plan:
        sizes = sorted(set(sizes))
        for solver in self._by_use.values() if self._named else ():
            criteria = [name for name in self.criteria if name in solver.criteria] or self.criteria
            refusals = [solver.refusal(n, fairness) for n in sizes for fairness in criteria]
            if all(refusals):
                raise InputError(str(refusals[0]))
        runs = {n: [self._runs(n, fairness) for fairness in self.criteria] for n in sizes}
        return Plan(runs, self._measures)

    def _runs(self, agents: int, fairness: str) -> list[Run]:
        if refusal := self.reference.refusal(agents, fairness):
            raise InputError(f"the reference {refusal}")
        runs = {
            (run.solver, run.method): run
            for variant in self._variants
            if not variant.solver.refusal(agents, fairness)
            for run in self._runs_of(variant, fairness)
        }
        return [*self._runs_of(Variant(self.reference, {}, 1), fairness), *runs.values()]

    def _runs_of(self, variant: Variant, fairness: str) -> Iterator[Run]:
        solver, passed, epsilons = variant.solver, dict(variant.params), [""]
        with located(solver.name):
            if solver.takes_epsilon:
                own = [checked_epsilon(passed.pop("epsilon"))] if "epsilon" in passed else []
                epsilons = list(map(exact_text, own or self.epsilons))
            shown, keywords = as_json(variant.params), as_json(passed, whole=True)
        code = solver.load.fingerprint()
        code += f"+{fingerprint_of(keywords.encode())}" if keywords != NONE else ""
        code += f"~{self._seed}" if solver.takes_seed else ""
        edition = f"@{solver.edition}" if solver.edition > 1 else ""
        seed = (self._seed if solver.takes_seed else 0) if solver.by_user else None
        for epsilon, repeat in product(epsilons, range(variant.repeats)):
            method = Method(fairness, code + f"#{repeat}" * bool(repeat) + edition, epsilon)
            yield Run(solver.name, method, shown, keywords, repeat, seed)
