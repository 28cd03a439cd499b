"""A campaign's criteria, solvers and measures, checked before anything runs."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from chorebench.bench.campaign.measures import DERIVED_MEASURES, MEASURE_JOB, MEASURE_JOBS
from chorebench.bench.campaign.parameters import NONE, as_json, combinations, swept
from chorebench.bench.campaign.plan import Method, Plan, Run, Shape
from chorebench.bench.campaign.settings import Algorithm, Campaign, ReportSettings
from chorebench.bench.campaign.store import StoredCase
from chorebench.bench.campaign.suites import suite_run
from chorebench.bench.campaign.tables import GAP_COLUMNS
from chorebench.bench.campaign.watch import Watch
from chorebench.bench.files.answers import answers_in, name_of_answers
from chorebench.models.criteria import Criterion
from chorebench.models.errors import InputError, located, look_up, warn
from chorebench.models.limits import MAX_CAMPAIGN_JOBS, MAX_JOBS_OF_AN_INSTANCE, check_limit
from chorebench.models.numbers import exact_text
from chorebench.solvers.fairness import find_criterion
from chorebench.solvers.plugins.user_criterion import fingerprint_of_tests
from chorebench.solvers.plugins.user_measure import user_measure
from chorebench.solvers.plugins.user_program import is_program, spelled_out
from chorebench.solvers.registry import POLISH, find_solver
from chorebench.solvers.solve import checked_epsilon
from chorebench.solvers.solver import Solver, fingerprint_of

DEFAULT_ALGORITHMS = (
    *("algorithm1", "round-robin", "eq1-scheme", "ef1-scheme"),
    *("greedy-eqx", "bid-and-take", "greedy-eq1"),
)


class Variant(NamedTuple):
    solver: Solver
    params: dict[str, Any]
    repeats: int


def _varied(solver: Solver, algorithm: Algorithm) -> list[Variant]:
    with located(solver.name):
        settings = swept(algorithm.params, algorithm.sweep)
    return [Variant(solver, params, algorithm.repeats) for params in settings]


class Request:
    def __init__(self, campaign: Campaign, folders: Mapping[str, Path], fresh: bool) -> None:
        self._fresh = fresh
        self.criteria: dict[str, Criterion] = {}
        for given in dict.fromkeys(campaign.fairness):
            criterion = find_criterion(given, folders["fairness"])
            if criterion.name in self.criteria and criterion.test:
                raise InputError(f"two criteria are named {criterion.name}; rename one")
            self.criteria[criterion.name] = criterion
        self.epsilons = list(dict.fromkeys(map(checked_epsilon, campaign.epsilon)))
        if not self.criteria or not self.epsilons:
            raise InputError("fairness and epsilon each need at least one value")
        self.reference = find_solver(campaign.reference)
        if not self.reference.exact:
            raise InputError(
                f"the reference must be an exact solver, which {self.reference.name} is not"
            )
        self._named = campaign.algorithms is not None or bool(campaign.answers)
        self._seed, self._time_limit = campaign.seed, campaign.time_limit
        self.solvers = {self.reference.name: self.reference}
        self._by_use: dict[Any, Solver] = {}
        self._names: dict[Any, str] = {}  # in the tables, by each algorithm's `use`
        usual = [] if self._named else [Algorithm(use=name) for name in DEFAULT_ALGORITHMS]
        listed = campaign.algorithms or usual
        self._watch = Watch(campaign.watch, folders)
        chosen = [(self._solver_of(each, folders["algorithms"]), each) for each in listed]
        self._watch.check_that_it_is_used()
        self._answers = {name_of_answers(each): each for each in campaign.answers}
        self._folder_of_answers = folders["answers"]
        jobs = sum(self._most_jobs(*each) for each in chosen)
        check_limit("the number of jobs on one instance", jobs, MAX_JOBS_OF_AN_INSTANCE)
        instances = sum(source.size for source in campaign.instances)
        check_limit("the number of jobs", jobs * instances, MAX_CAMPAIGN_JOBS)
        self._variants = [variant for each in chosen for variant in _varied(*each)]
        self._measures: dict[str, str] = {}
        for measure in dict.fromkeys(campaign.measures):
            self._add_measure(measure, folders["measures"])
        with located("report"):
            self.report = self._by_name(campaign.report)

    def _solver_of(self, algorithm: Algorithm, folder: Path) -> Solver:
        use = algorithm.use
        if algorithm.args or algorithm.input:
            if not is_program(use):
                raise InputError(f"{use}: args and input are keys of a program, as exec:./solver")
            bare = use.removesuffix(POLISH)
            use = spelled_out(bare, algorithm.args, algorithm.input, folder) + use[len(bare) :]
        found = find_solver(use, folder, [*algorithm.params, *algorithm.sweep])
        found = self._watch.applied_to(found, algorithm.watch)
        self._names.setdefault(algorithm.use, found.name)
        return self._added(use, found)

    def _added(self, use: Any, found: Solver) -> Solver:
        solver = self._by_use.setdefault(use, found)
        if self.solvers.setdefault(solver.name, solver) is not solver:
            raise InputError(
                f"two algorithms are named {solver.name}; rename one, "
                "or declare it with @chorebench.algorithm(name=...)"
            )
        return solver

    def _most_jobs(self, solver: Solver, algorithm: Algorithm) -> int:
        """On one instance. They are counted before any is listed, as there may be billions."""
        has_own = "epsilon" in algorithm.params or "epsilon" in algorithm.sweep
        epsilons = len(self.epsilons) if solver.takes_epsilon and not has_own else 1
        criteria = sum(map(solver.implements, self.criteria.values()))
        return max(criteria, 1) * epsilons * combinations(algorithm.sweep) * algorithm.repeats

    def _add_measure(self, given: Any, folder: Path) -> None:
        if isinstance(given, str) and ":" not in given:
            measure = look_up("measure", given, dict.fromkeys(DERIVED_MEASURES) | MEASURE_JOBS)
        else:
            measure = user_measure(given, folder)
        name, code = given, ""
        if measure:
            name, code = measure.name, measure.load.fingerprint()
            self.solvers[MEASURE_JOB + name] = replace(measure, name=MEASURE_JOB + name)
        if name in self._measures or name in GAP_COLUMNS:
            raise InputError(f"the measure {name} has the name of another column; rename it")
        self._measures[name] = code

    @property
    def uses(self) -> dict[str, str]:
        """How the command line names each algorithm. It cannot name a function object."""
        return {solver.name: use for use, solver in self._by_use.items() if isinstance(use, str)}

    def _by_name(self, report: ReportSettings) -> dict[str, Any]:
        """The report's settings, with each algorithm under the name that the tables give it."""
        known = [*(solver.name for solver in self._by_use.values()), *self._answers]
        names = self._names | dict(zip(known, known))

        def name_of(given: Any) -> str:
            if isinstance(given, str) and given not in names and given.endswith(")"):
                use, bracket, values = given.partition(" (")  # one variant
                return name_of(use) + bracket + values if bracket else given
            return look_up("algorithm", str(given), {str(k): name for k, name in names.items()})

        return {
            "baseline": report.baseline and name_of(report.baseline),
            "labels": {name_of(given): label for given, label in report.labels.items()},
            "algorithms": report.algorithms and list(map(name_of, report.algorithms)),
            "width": report.width,
        }

    def plan(self, cases: Sequence[StoredCase]) -> Plan:
        counts, criteria = Counter(case.shape for case in cases), list(self.criteria.values())
        shapes = sorted(counts)
        for name, given in self._answers.items():
            instances = {case.name: case.instance for case in cases}
            found = answers_in(given, self._folder_of_answers, instances, self.criteria)
            self._variants.append(Variant(self._added(name, found), {}, 1))
        for solver in self._by_use.values():
            own = list(filter(solver.implements, criteria)) or criteria
            reasons = {
                solver.refusal(n, each, traits.split()): solver.refusal(n, each, solver.kinds[:1])
                for n, traits, _ in shapes
                for each in own
            }
            if self._named and None not in reasons.values():
                why, plain = next(iter(reasons.items()))
                is_criterion = why == plain and not any(map(solver.implements, criteria))
                raise InputError(f"{why}{'; give --fairness' * is_criterion}")
            said = (why for why, plain in reasons.items() if why and not plain)
            for reason in (why for why in said if self._named or ", not for " not in why):
                warn(f"{reason}, so {solver.name} is skipped there")
        runs = {shape: [r for c in criteria if (r := self._runs(shape, c))] for shape in shapes}
        jobs = sum(counts[shape] * sum(map(len, runs[shape])) for shape in shapes)
        check_limit("the number of jobs", jobs, MAX_CAMPAIGN_JOBS)  # those of files are known now
        own_criteria = [each.name for each in criteria if fingerprint_of_tests(each)]
        return Plan(runs, self._measures, own_criteria)

    def _runs(self, shape: Shape, criterion: Criterion) -> list[Run]:
        asked = shape.agents, criterion, shape.rules.split()
        if criterion.needs_maximin and "shares" in asked[2]:
            warn(f"{criterion.name} is not defined for unequal shares, and is skipped there")
            return []
        stored = None if self._fresh else suite_run(shape.suite, criterion.name)
        if not stored and (refusal := self.reference.refusal(*asked)):
            raise InputError(f"the reference {refusal}")
        runs = {
            (run.solver, run.method): run
            for variant in self._variants
            if not variant.solver.refusal(*asked)
            for run in self._runs_of(variant, criterion)
        }
        reference = stored or next(self._runs_of(Variant(self.reference, {}, 1), criterion))
        return [reference, *runs.values()]

    def _runs_of(self, variant: Variant, criterion: Criterion) -> Iterator[Run]:
        solver, passed, epsilons = variant.solver, dict(variant.params), [""]
        with located(solver.name):
            if solver.takes_epsilon:
                own = [checked_epsilon(passed.pop("epsilon"))] if "epsilon" in passed else []
                epsilons = list(map(exact_text, own or self.epsilons))
            shown, keywords = as_json(variant.params), as_json(passed, whole=True)
        code = solver.load.fingerprint()
        code += f"+{fingerprint_of(keywords.encode())}" if keywords != NONE else ""
        code += f"~{self._seed}" if solver.takes_seed else ""
        code += f"~{self._time_limit:g}s" if solver.starts_programs else ""  # it is told its limit
        tests = fingerprint_of_tests(criterion)
        edition = f"@{solver.edition}{tests}" if solver.edition > 1 or tests else ""
        seed = (self._seed if solver.takes_seed else 0) if solver.by_user else None
        for epsilon, repeat in product(epsilons, range(variant.repeats)):
            method = Method(criterion.name, code + f"#{repeat}" * bool(repeat) + edition, epsilon)
            yield Run(solver.name, method, shown, keywords, repeat, seed)
