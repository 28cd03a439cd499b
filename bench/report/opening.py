"""The report's first lines: what was run, and what came of it."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from chorebench.bench.campaign.columns import RAW, is_by_the_sum
from chorebench.bench.campaign.objectives import objective_called
from chorebench.bench.report import formats, statistics
from chorebench.bench.report.labels import fairness_title
from chorebench.bench.report.results import criterion_in, items_word
from chorebench.models.criteria import CRITERIA
from chorebench.models.removal import UP_TO_ANY, UP_TO_ANY_NONZERO, Removal

# The literature defines "up to any item" in two ways, so the report says which it means.
_VARIANTS: dict[Removal, str] = {
    UP_TO_ANY: "an item that counts 0 is the smallest",
    UP_TO_ANY_NONZERO: "items that count 0 are ignored",
}
MAX_NAMED = 20  # So many families and files are named here. The tables and the store have all.


def what_was_run(optima: pd.DataFrame, settings: dict[str, Any]) -> Iterator[str]:
    families = list(optima.groupby("family", sort=False))
    for family, rows in families[:MAX_NAMED]:
        yield f"{family}: {_instances_in(rows)}."
    if len(families) > MAX_NAMED:
        yield f"And {len(families) - MAX_NAMED:,} more families."
    yield from settings.get("files", [])[:MAX_NAMED]
    if "time_limit" in settings:
        memory = f"{settings['memory_limit']:g} MiB" if settings["memory_limit"] else "none"
        limits = f"Time limit: {settings['time_limit']:g} s. Memory limit: {memory}."
        yield f"{limits} Seed: {settings['seed']}."


def _instances_in(rows: pd.DataFrame) -> str:
    count = rows["instance"].nunique()
    instances = "1 instance" if count == 1 else f"{count:,} instances"
    sizes = f"{_span(rows['agents'])} agents and {_span(rows['items'])} {items_word(rows)}"
    raw = rows.loc[rows["units"] == RAW, "instance"].nunique()
    if raw == 0:
        return f"{instances} with {sizes}"
    if raw == count:
        return f"{instances} with {sizes}, in raw units"
    return f"{instances} with {sizes}, {raw:,} of them in raw units"


def _span(values: pd.Series) -> str:
    if values.min() == values.max():
        return str(values.min())
    return f"{values.min()} to {values.max()}"


def other_objectives(optima: pd.DataFrame) -> Iterator[str]:
    """Say of each objective but the sum what its value is, and which way is better."""
    others = optima[~is_by_the_sum(optima)]
    for name, rows in others.groupby("objective", sort=False):
        objective = objective_called(str(name))
        meanings = []
        for kind in rows["kind"].unique():
            better = "less" if objective.sign(kind) > 0 else "more"
            meanings.append(f"for {kind}, the {objective.title(kind)}, of which {better} is better")
        yield f"{name}: {'; '.join(meanings)}."


def findings(gaps: pd.DataFrame, optima: pd.DataFrame) -> Iterator[str]:
    counts = optima["status"].value_counts()
    statuses = ", ".join(f"{count:,} {status}" for status, count in counts.items())
    yield f"Instances: {optima['instance'].nunique():,}. Optima: {statuses or 'none'}."
    suites = optima["solver"][statistics.is_from_suite(optima)]
    for name, count in suites.value_counts().items():
        yield f"{count:,} of those come from the {name}, and were not solved again."
    if "certified" in optima and optima["certified"].any():
        certified = optima["certified"].sum()
        yield f"Certified: {certified:,} of {len(optima):,}; proofs/check_proof.py checks each."
    held, broken, undecided = statistics.guarantees(gaps)[["held", "broken", "undecided"]].sum()
    yield (
        f"Guarantees: {held:,.0f} held, {broken:,.0f} broken, {undecided:,.0f} undecided. "
        f"Failures and time-outs: {len(statistics.failures(gaps, optima)):,}."
    )
    for fairness, rows in optima.groupby("fairness", sort=False):
        yield _cost_of_fairness(str(fairness), rows)


def _cost_of_fairness(fairness: str, rows: pd.DataFrame) -> str:
    title = _title_with_variant(fairness)
    costs = rows["cost_of_fairness"].dropna()
    without_optimum = int(rows["optimum"].isna().sum())
    without_unconstrained = len(rows) - len(costs) - without_optimum
    if without_optimum == len(rows):
        return f"{title}: no optimum is known, so no gap is measured."
    if costs.empty:
        return f"{title}: no unconstrained optimum was found in time, so its cost is not known."
    if fairness != criterion_in(fairness):
        title += ","  # This closes an ending such as ", goods".
    mean = formats.cell(costs.mean())
    text = f"{title} costs {mean} on average and at most {formats.cell(costs.max())}."
    if without_optimum:
        text += f" Left out, with no optimum: {without_optimum:,}."
    if without_unconstrained:
        text += f" Left out, with no unconstrained optimum: {without_unconstrained:,}."
    return text


def _title_with_variant(fairness: str) -> str:
    criterion = CRITERIA.get(criterion_in(fairness))
    if criterion is None or criterion.removal not in _VARIANTS:
        return fairness_title(fairness)
    return f"{fairness_title(fairness)} ({_VARIANTS[criterion.removal]})"
