"""Recompute a campaign's tables from its stored instances and allocations, and compare."""

import csv
import io
import json
import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest
from os import PathLike
from pathlib import Path

from chorebench.bench.campaign.draws import stored_draws
from chorebench.bench.campaign.plan import Method, Plan
from chorebench.bench.campaign.rows import Measured
from chorebench.bench.campaign.run import for_tables
from chorebench.bench.campaign.store import (
    PROOFS,
    Store,
    StoredCase,
    digest_of,
    least_cost_text,
    open_store,
)
from chorebench.bench.campaign.tables import LATER_COLUMNS, TABLE_NAMES, Tables
from chorebench.bench.files.grid import long_cells
from chorebench.bench.proofs.files import fault_in
from chorebench.bench.workers.job import Outcome, instance_from
from chorebench.models.allocation import checked_owner, loss
from chorebench.models.criteria import criterion_named
from chorebench.models.errors import InputError, InputWarning, quoted
from chorebench.models.instance import Instance
from chorebench.models.numbers import exact_text, from_exact_text
from chorebench.models.violations import broken_rules
from chorebench.solvers.fairness import is_fair
from chorebench.solvers.task import CLOSED, Status

_SUMMARY_TOLERANCE = 1e-12  # the order of a sum depends on the version of pandas


@dataclass(frozen=True)
class Verification:
    """What `verify` returns.

    Attributes:
        rows: How many rows of `gaps.csv` and `optima.csv` were worked out again.
        faults: A line for each difference; none if all is well.
        certificates: How many the checker was run on.
    """

    rows: int
    faults: list[str]
    certificates: int = 0


def verify(folder: str | PathLike[str]) -> Verification:
    """Work out a campaign's CSV files again from its stored instances and allocations, and compare.

    Certificates are checked too. An optimum that has none is only tested against every other
    stored allocation.

    Args:
        folder: The output folder of `run`.

    Returns:
        What was checked, and every difference.

    Raises:
        InputError: If the folder holds no finished run.

    Examples:
        >>> _ = cb.run(cb.generate("uniform", 2, 5), fairness="eq1", out="study", report=False)
        >>> cb.verify("study").faults
        []
    """
    folder, faults = Path(folder), list[str]()
    with open_store(folder, writing=False) as store:
        plan, cases = store.last_finished()
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            tables = Tables.of(plan, _recomputed(store, plan, cases, faults))
            checked = _check_certificates(store, cases, folder / PROOFS, faults)
    for name in TABLE_NAMES:
        path = folder / f"{name}.csv"
        head = path.read_bytes().partition(b"\n")[0].strip().split(b",") if path.is_file() else []
        later = (column for column, since in LATER_COLUMNS.items() if since > plan.layout)
        absent = [column for column in later if column.encode() not in head]
        faults += _differences(path, tables.as_csv(name, absent))
    return Verification(len(tables.gaps) + len(tables.optima), faults, checked)


def _check_certificates(
    store: Store, cases: list[StoredCase], proofs: Path, faults: list[str]
) -> int:
    """Every file, and that each certified claim has its own."""
    others = set(proofs.glob("*.json"))
    count = len(others)
    for case in {case.instance: case for case in cases}.values():
        for fairness, kept in store.certificates(case.instance).items():
            instance, path = (
                instance_from(store.content(case.instance)[0], case.name),
                proofs / kept.file,
            )
            why = (
                fault_in(path, (instance, fairness, kept.optimum))
                if path in others
                else "it is missing"
            )
            faults += [f"{PROOFS}/{kept.file}: {why}; run certify again"] if why else []
            others.discard(path)
    faults += [f"{PROOFS}/{path.name}: {why}" for path in sorted(others) if (why := fault_in(path))]
    return count


def _recomputed(
    store: Store, plan: Plan, cases: list[StoredCase], faults: list[str]
) -> Iterator[Measured]:
    for case, draw in zip(cases, stored_draws(store, cases)):
        content, digest = store.content(case.instance)
        if digest_of(content) != digest:
            faults.append(f"{case.name}: the stored instance has been changed")
            continue
        instance, stored = instance_from(content, case.name), store.results(case.instance)[0]
        outcomes: dict[Method, Outcome] = {}
        for runs in plan.runs(case.shape):
            for run in runs:
                try:
                    outcomes[run.method] = _judged(
                        instance, plan, run.method, stored.get(run.method)
                    )
                except (ValueError, ArithmeticError) as error:
                    faults.append(f"{case.name}, {run.method.fairness}, {run.solver}: {error}")
                    outcomes[run.method] = Outcome(Status.ERROR.value, 0.0)
            costs = (outcomes[run.method].social_cost for run in runs)
            bounds = (outcomes[run.method].least_loss for run in runs)
            if max(bounds) > min(map(from_exact_text, filter(None, costs)), default=math.inf):
                where = f"{case.name}, {runs[0].method.fairness}"
                faults.append(f"{where}: a fair allocation costs less than a stored lower bound")
        case = case._replace(unconstrained=least_cost_text(instance))
        yield for_tables(store, plan, case, draw, outcomes)


def _judged(instance: Instance, plan: Plan, method: Method, stored: Outcome | None) -> Outcome:
    if stored is None:
        raise InputError("the store has no result")
    owner = json.loads(stored.owner or "null")
    claimed = stored.status in (*CLOSED, Status.FEASIBLE)
    if owner is None:
        fair = False
    elif method.fairness in plan.own_criteria:  # a store holds no code to run
        fair = claimed and not any(broken_rules(instance, checked_owner(instance, owner)))
    else:
        fair = is_fair(instance, owner, criterion_named(method.fairness))
    if fair != claimed:
        raise InputError(
            f"the status is {stored.status}, but the allocation is {'un' * (not fair)}fair"
        )
    cost = exact_text(loss(instance, owner)) if fair else None
    if cost != stored.social_cost:
        raise InputError(f"the allocation costs {cost}, not {stored.social_cost}")
    if stored.status == Status.PROVEN and stored.lower_bound != cost:
        raise InputError("the status is proven, but the lower bound is not the cost")
    return stored


def _differences(path: Path, expected: str) -> Iterator[str]:
    try:
        with path.open(encoding="utf-8-sig", newline="") as file, long_cells():
            found, wanted = (list(csv.reader(f)) for f in (file, io.StringIO(expected, newline="")))
    except (OSError, ValueError, csv.Error) as error:
        yield f"{path.name}: cannot be read: {getattr(error, 'strerror', error)}"
        return
    if len(found) != len(wanted):
        yield f"{path.name} has {len(found) - 1} rows, but the store gives {len(wanted) - 1}"
        return
    tolerance = _SUMMARY_TOLERANCE if path.stem == "summary" else 0
    for line, (shown, right) in enumerate(zip(found, wanted), 1):
        for column, cell, value in zip_longest(wanted[0], shown, right) if shown != right else ():
            if not _agree(cell, value, tolerance):
                place = f"{path.name}, row {line}, {column or 'past the last column'}"
                yield f"{place}: {quoted(cell)}, but the store gives {quoted(value)}"


def _agree(cell: str, value: str, tolerance: float) -> bool:
    try:
        close = math.isclose(float(cell), float(value), rel_tol=tolerance)
        return cell == value or (close and "." in value)
    except (TypeError, ValueError):
        return cell == value
