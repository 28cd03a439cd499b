"""Slow work on all cores, with every result noted down, so that a run that is stopped resumes."""

import json
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from itertools import product
from pathlib import Path
from typing import Any

import chorebench as cb
from chorebench.bench.workers.local import worker_count
from make_suites.solving import Solved

ANNOUNCED_CALLS = 10  # Fewer calls than this are made in silence.

ByCriterion = dict[str, Solved]
Work = Callable[..., Solved]  # Its first two arguments are an instance and a criterion.


class Notebook:
    """Each line of its file is JSON: a key that describes a call, and what that call returned."""

    def __init__(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
        self._path = path
        self._pool = ProcessPoolExecutor(worker_count(None))
        self._noted: dict[str, Solved] = dict(map(json.loads, path.read_text().splitlines()))

    def results(self, work: Work, calls: Sequence[tuple[Any, ...]]) -> list[Solved]:
        """Return what ``work`` returns for each tuple of arguments."""
        keys = [_key(work, *call) for call in calls]
        lacking = {key: call for key, call in zip(keys, calls) if key not in self._noted}
        if len(lacking) >= ANNOUNCED_CALLS:
            print(f"{work.__name__}: {len(lacking)} to do", file=sys.stderr)
        keys_by_future = {self._pool.submit(work, *call): key for key, call in lacking.items()}
        try:
            for future in as_completed(keys_by_future):
                self._note(keys_by_future[future], future.result())
        finally:
            for future in keys_by_future:
                future.cancel()
        return [self._noted[key] for key in keys]

    def by_criterion(
        self, work: Work, instances: Sequence[cb.Instance], criteria: Sequence[str], *further: Any
    ) -> list[ByCriterion]:
        """Do the work on each instance under each criterion, with the same further arguments."""
        calls = [(*problem, *further) for problem in product(instances, criteria)]
        return grouped(self.results(work, calls), criteria)

    def _note(self, key: str, result: Solved) -> None:
        # The result is read back from JSON, so that it is just as a resumed run would find it.
        self._noted[key] = json.loads(json.dumps(result))
        with self._path.open("a") as file:
            print(json.dumps([key, result]), file=file)


def grouped(results: list[Solved], criteria: Sequence[str]) -> list[ByCriterion]:
    """Cut results that go through the criteria for one instance after another."""
    size = len(criteria)
    starts = range(0, len(results), size)
    return [dict(zip(criteria, results[start : start + size])) for start in starts]


def _key(work: Work, instance: cb.Instance, *further: Any) -> str:
    return " ".join(map(str, (work.__name__, instance.kind, instance.name, *further)))
