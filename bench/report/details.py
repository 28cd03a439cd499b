"""What the store knows and the CSV files do not: tracebacks and provenance."""

import re
from collections import Counter
from typing import Any

import pandas as pd

from chorebench.bench.campaign.store import Origin, Store

MAX_TRACEBACKS = 20


def stored_details(store: Store) -> tuple[list[tuple[str, int]], pd.DataFrame]:
    """The commonest tracebacks, and where the results came from."""
    tracebacks, used = Counter[str](), Counter[Origin]()
    plan, cases = store.last_finished()
    for case in {case.instance: case for case in cases}.values():
        outcomes, origins = store.results(case.instance)
        for method in plan.jobs(case.shape):
            used[origins[method]] += 1
            tracebacks[outcomes[method].traceback] += 1
    described = [(store.described(origin), used[origin]) for origin in sorted(used)]
    rows = [("run", f"{record.pop('started')}: {jobs:,} jobs") for record, jobs in described]
    facts = [
        (topic, _listed(values)) for record, _ in described for topic, values in record.items()
    ]
    runs = (run for shape in plan.by_shape for run in plan.jobs(shape).values())
    codes = {run.solver: re.split("[+~#@]", run.method.code)[0] for run in runs}
    rows += [*sorted(set(facts)), ("fingerprints of the code", _listed(codes))]
    del tracebacks[""]
    return tracebacks.most_common(MAX_TRACEBACKS), pd.DataFrame(rows, columns=["what", "value"])


def _listed(values: dict[str, Any]) -> str:
    return ", ".join(f"{key} {value}" for key, value in values.items() if value is not None)
