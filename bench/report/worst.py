"""The worst instances, opened: their costs, both allocations, and a file."""

import base64
import json
import math
import shlex
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from chorebench.bench.campaign.plan import Run
from chorebench.bench.campaign.store import Store
from chorebench.bench.files.answers import PREFIX as ANSWERS
from chorebench.bench.workers.job import instance_from
from chorebench.models.allocation import loss
from chorebench.models.instance import Instance

MAX_OPENED, MAX_DRAWN, MAX_BYTES = 60, 1_500, 500_000  # instances; costs of one; its file


class Opened(NamedTuple):
    row: dict[Any, Any]
    instance: Instance
    costs: list[list[float]]  # none, if they are too many to draw
    owners: dict[str, list[int]]
    download: str  # base64, or nothing
    command: str  # that repeats the run on the downloaded file, if one can


def opened(store: Store, gaps: pd.DataFrame, worst: pd.DataFrame) -> Iterator[Opened]:
    """``gaps`` is the whole file, in which an instance's rows follow the plan."""
    (plan, cases), settings = store.last_finished(), store.last_settings()
    by_name, positions = {case.name: case for case in cases}, gaps.groupby("instance").cumcount()
    for index, row in zip(worst.index, worst.head(MAX_OPENED).to_dict("records")):
        if (case := by_name.get(row["instance"])) is None:
            continue
        pairs = [(reference, run) for reference, *runs in plan.runs(case.shape) for run in runs]
        outcomes, (content, digest) = store.results(case.instance)[0], store.content(case.instance)
        if positions[index] >= len(pairs):
            continue
        best, own = (outcomes[run.method] for run in pairs[positions[index]])
        if own.social_cost is None or best.social_cost is None:
            continue
        instance = instance_from(content, case.name)
        owners = {"algorithm": json.loads(str(own.owner)), "optimum": json.loads(str(best.owner))}
        if not math.isclose(abs(loss(instance, owners["algorithm"])), gaps["total"][index]):
            continue  # the CSV file is not this store's
        rows = (
            zip(instance.weights, instance.totals) if instance.n * instance.m <= MAX_DRAWN else []
        )
        costs = [[weight / total for weight in row] for row, total in rows]
        download = base64.b64encode(content.encode()).decode() if len(content) <= MAX_BYTES else ""
        run = pairs[positions[index]][1]
        command = "" if run.solver.startswith(ANSWERS) else _command(run, digest, settings)
        yield Opened(row, instance, costs, owners, download, command)


def _command(run: Run, digest: str, settings: dict[str, Any]) -> str:
    """For the shell; or Python, where the algorithm was given as a function object."""
    params, limit = json.loads(run.keywords), settings["time_limit"]
    given = {"epsilon": run.method.epsilon or None, "seed": run.seed_on(digest)}
    given = {key: value for key, value in given.items() if value is not None}
    is_named = run.seed is None or ":" in run.solver
    if (solver := settings.get("uses", {}).get(run.solver, is_named and run.solver)) is False:
        keywords = "".join(f", {k}={v!r}" for k, v in (given | {"params": params}).items())
        start = f"cb.solve(cb.read_instance('instance.json'), {run.method.fairness!r}"
        return f"{start}, {run.solver}, {limit:g}{keywords})"
    words = ["--fairness", run.method.fairness, "--solver", solver, "--time-limit", f"{limit:g}"]
    for key, value in given.items():
        words += [f"--{key}", str(value)]
    for key, value in params.items():
        words += ["--param", f"{key}={json.dumps(value)}"]
    return f"chorebench solve instance.json {shlex.join(words)}"
