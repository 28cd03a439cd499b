"""The worst runs, in detail: their costs, both allocations, a file, and how to repeat them."""

import base64
import json
import math
import shlex
from typing import Any, NamedTuple

import pandas as pd

from chorebench.bench.campaign.judging import Judge
from chorebench.bench.campaign.objectives import PlannedObjective
from chorebench.bench.campaign.plan import CampaignPlan, Contest, PlannedRun
from chorebench.bench.campaign.store import Store, StoredCase
from chorebench.bench.files.answers import PREFIX as ANSWERS
from chorebench.bench.files.escapes import printable
from chorebench.models.instance import Instance

MAX_RUNS = 60  # The objectives share these equally.
MAX_DRAWN_COSTS = 1_500
MAX_DOWNLOAD_BYTES = 500_000


class HeatMap(NamedTuple):
    """An allocation, to be drawn over the instance's costs."""

    title: str
    value: float
    owner: list[int]


class WorstRun(NamedTuple):
    row: dict[Any, Any]
    quantity: str  # This is what the objective calls its value.
    instance: Instance
    costs: list[list[float]]  # Each is a share of its agent's total. Too many are left out.
    heat_maps: list[HeatMap]
    download: str  # This is the instance's file in base64, unless it is too large.
    command: str  # This repeats the run on the downloaded file, where a command can.


class _Pairing(NamedTuple):
    run: PlannedRun
    contest: Contest


def worst_runs(store: Store, gaps: pd.DataFrame, worst: pd.DataFrame) -> list[WorstRun]:
    """``gaps`` is the whole file, in which an instance's rows are in the order of the plan."""
    plan, cases = store.last_finished()
    settings = store.last_settings()
    cases_by_name = {printable(case.name): case for case in cases}
    positions = gaps.groupby("instance").cumcount()
    objectives = gaps["objective"][worst.index]
    shown = worst.groupby(objectives).head(math.ceil(MAX_RUNS / len(plan.objectives)))
    runs = []
    for index, row in zip(shown.index, shown.to_dict("records")):
        # The CSV file may not be this store's, and what does not fit the store is passed over.
        case = cases_by_name.get(printable(row["instance"]))
        if case is None:
            continue
        pairings = _pairings(plan, case)
        if positions[index] >= len(pairings):
            continue
        row["value"] = gaps["value"][index]
        detailed = _in_detail(store, case, pairings[positions[index]], row, settings)
        if detailed is not None:
            runs.append(detailed)
    return runs


def _pairings(plan: CampaignPlan, case: StoredCase) -> list[_Pairing]:
    pairings = []
    for contest in plan.contests[case.shape]:
        pairings += [_Pairing(run, contest) for run in contest.algorithms]
    return pairings


def _in_detail(
    store: Store, case: StoredCase, pairing: _Pairing, row: dict[Any, Any], settings: dict[str, Any]
) -> WorstRun | None:
    """Return None unless the store has the allocation that the row speaks of."""
    outcomes = store.outcomes(case.instance_id)
    run, contest = pairing
    own, found = Judge(store, case).judged(contest.objective, run, outcomes[run.method])
    best = outcomes[contest.reference.method]
    if found is None or best.value is None or not math.isclose(found.value, row["value"]):
        return None
    instance = store.instance(case)
    heat_maps = [
        HeatMap("algorithm", row["value"], json.loads(str(own.owner))),
        HeatMap("optimum", row["optimum"], json.loads(str(best.owner))),
    ]
    content = store.content(case.instance_id)
    download = ""
    if len(content.text) <= MAX_DOWNLOAD_BYTES:
        download = base64.b64encode(content.text.encode()).decode()
    return WorstRun(
        row=row,
        quantity=contest.objective.named.title(instance.kind),
        instance=instance,
        costs=_shares_of_totals(instance),
        heat_maps=heat_maps,
        download=download,
        command=_command(run, contest.objective, content.digest, settings),
    )


def _shares_of_totals(instance: Instance) -> list[list[float]]:
    if instance.n * instance.m > MAX_DRAWN_COSTS:
        return []
    rows = zip(instance.weights, instance.totals)
    return [[weight / total for weight in weights] for weights, total in rows]


def _command(
    run: PlannedRun, objective: PlannedObjective, digest: str, settings: dict[str, Any]
) -> str:
    """Give a command for the shell; or for Python, if the campaign had Python's own objects."""
    if run.solver.startswith(ANSWERS):
        return ""
    options: dict[str, Any] = {}
    if run.method.epsilon:
        options["epsilon"] = run.method.epsilon
    if run.seed is not None:
        options["seed"] = run.seed_on(digest)
    limit = f"{settings['time_limit']:g}"
    params = json.loads(run.keywords)

    solver = _name_on_the_command_line(run, settings)
    if solver is None or objective.is_python_object:
        arguments = ["cb.read_instance('instance.json')", repr(run.method.fairness)]
        arguments.append(run.solver if solver is None else repr(solver))
        arguments.append(limit)
        if not objective.is_the_sum:
            arguments.append(f"objective={_in_python(objective)}")
        arguments += [f"{key}={value!r}" for key, value in (options | {"params": params}).items()]
        return f"cb.solve({', '.join(arguments)})"
    words = ["--fairness", run.method.fairness, "--solver", solver, "--time-limit", limit]
    if not objective.is_the_sum:
        words += ["--objective", objective.name]
    for key, value in options.items():
        words += [f"--{key}", str(value)]
    for key, value in params.items():
        words += ["--param", f"{key}={json.dumps(value)}"]
    return f"chorebench solve instance.json {shlex.join(words)}"


def _in_python(objective: PlannedObjective) -> str:
    if objective.is_python_object:
        return objective.name
    if objective.table is not None:
        return f"cb.read_instance({objective.name!r}, normalise=False)"
    return repr(objective.name)


def _name_on_the_command_line(run: PlannedRun, settings: dict[str, Any]) -> str | None:
    uses = settings.get("uses", {})  # The earliest stores lack these.
    if run.solver in uses:
        return str(uses[run.solver])
    is_built_in = run.seed is None
    is_in_a_file = ":" in run.solver
    return run.solver if is_built_in or is_in_a_file else None
