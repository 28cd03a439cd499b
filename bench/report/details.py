"""What the store knows and the CSV files do not: tracebacks and provenance."""

from collections import Counter
from pathlib import Path
from typing import Any

import pandas as pd

from chorebench.bench.campaign.store import FILE_NAME, Origin, open_store

MAX_TRACEBACKS = 20


def stored_details(folder: Path) -> tuple[list[tuple[str, int]], pd.DataFrame | None, list[str]]:
    """The commonest tracebacks, where the results came from, and how files were read."""
    if not (folder / FILE_NAME).is_file():
        return [], None, []
    tracebacks, used = Counter[str](), Counter[Origin]()
    with open_store(folder, writing=False) as store:
        plan, cases = store.last_finished()
        files = store.files_read()
        for case in {case.instance: case for case in cases}.values():
            outcomes, origins = store.results(case.instance)
            for method in plan.jobs(case.agents):
                used[origins[method]] += 1
                tracebacks[outcomes[method].traceback] += 1
        described = [(store.described(origin), used[origin]) for origin in sorted(used)]
    rows = [("run", f"{record.pop('started')}: {jobs:,} jobs") for record, jobs in described]
    facts = [
        (topic, _listed(values)) for record, _ in described for topic, values in record.items()
    ]
    codes = {r.solver: r.method.code for each in plan.by_agents.values() for rs in each for r in rs}
    rows += [*sorted(set(facts)), ("fingerprints of the code", _listed(codes))]
    del tracebacks[""]
    return (
        tracebacks.most_common(MAX_TRACEBACKS),
        pd.DataFrame(rows, columns=["what", "value"]),
        files,
    )


def _listed(values: dict[str, Any]) -> str:
    return ", ".join(f"{key} {value}" for key, value in values.items() if value is not None)
