"""The report's first lines: what was run, and what came of it."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from chorebench.bench.report import formats, statistics
from chorebench.bench.report.results import items_word
from chorebench.models.criteria import (
    CRITERIA,
    Removal,
    less_cheapest,
    less_cheapest_nonzero,
    title_of,
)

_VARIANTS: dict[Removal, str] = {
    less_cheapest: "an item that counts 0 is the smallest",
    less_cheapest_nonzero: "items that count 0 are ignored",
}
MAX_NAMED = 20  # families and files; the tables and the store have all


def _span(values: pd.Series) -> str:
    return " to ".join(map(str, dict.fromkeys((values.min(), values.max()))))


def what_was_run(optima: pd.DataFrame, settings: dict[str, Any]) -> Iterator[str]:
    families = list(optima.groupby("family", sort=False))
    for family, rows in families[:MAX_NAMED]:
        sizes = f"{_span(rows['agents'])} agents and {_span(rows['items'])} {items_word(rows)}"
        count = rows["instance"].nunique()
        yield f"{family}: {count:,} instance{'s' * (count != 1)} with {sizes}."
    if len(families) > MAX_NAMED:
        yield f"And {len(families) - MAX_NAMED:,} more families."
    yield from settings.get("files", [])[:MAX_NAMED]
    if "time_limit" in settings:
        memory = f"{settings['memory_limit']:g} MiB" if settings["memory_limit"] else "none"
        limits = f"Time limit: {settings['time_limit']:g} s. Memory limit: {memory}."
        yield f"{limits} Seed: {settings['seed']}."


def findings(gaps: pd.DataFrame, optima: pd.DataFrame) -> Iterator[str]:
    statuses = ", ".join(f"{n:,} {s}" for s, n in optima["status"].value_counts().items())
    yield f"Instances: {optima['instance'].nunique():,}. Optima: {statuses or 'none'}."
    for name, count in optima["solver"][statistics.is_from_suite(optima)].value_counts().items():
        yield f"{count:,} of those come from the {name}, and were not solved again."
    if certified := optima["certified"].sum() if "certified" in optima else 0:
        yield f"Certified: {certified:,} of {len(optima):,}; proofs/check_proof.py checks each."
    held, broken, undecided = statistics.guarantees(gaps)[["held", "broken", "undecided"]].sum()
    yield (
        f"Guarantees: {held:,.0f} held, {broken:,.0f} broken, {undecided:,.0f} undecided. "
        f"Failures and time-outs: {len(statistics.failures(gaps, optima)):,}."
    )
    for name, rows in optima.groupby("fairness", sort=False):
        criterion, costs = CRITERIA.get(str(name)), rows["cost_of_fairness"].dropna()
        variant = _VARIANTS.get(criterion.removal) if criterion else None
        text = title_of(str(name)) + (f" ({variant})" if variant else "")
        if costs.empty:
            yield f"{text}: no optimum is known, so no gap is measured."
            continue
        mean, most = formats.cell(costs.mean()), formats.cell(costs.max())
        left_out = f" Left out, with no optimum: {len(rows) - len(costs):,}." * (
            len(rows) > len(costs)
        )
        yield f"{text} costs {mean} on average and at most {most}.{left_out}"
