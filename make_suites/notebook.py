"""Slow work on all cores, with every result noted down, so that a run that is stopped resumes."""

import json
import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path
from typing import Any

import chorebench as cb
from chorebench.bench.workers.local import worker_count

ANNOUNCED = 10  # calls; fewer pass in silence


class Notebook:
    def __init__(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
        self._path, self._pool = path, ProcessPoolExecutor(worker_count(None))
        self._noted = dict(map(json.loads, path.read_text().splitlines()))

    def results(self, work: Callable[..., Any], calls: Iterable[tuple[Any, ...]]) -> list[Any]:
        """What ``work`` returns for each tuple of arguments, of which the first is an instance."""
        keyed = [(_key(work, *call), call) for call in calls]
        lacking = {key: call for key, call in keyed if key not in self._noted}
        futures = {self._pool.submit(work, *call): key for key, call in lacking.items()}
        if len(futures) >= ANNOUNCED:
            print(f"{work.__name__}: {len(futures)} to do", file=sys.stderr)
        try:
            for future in as_completed(futures):
                line = json.dumps([futures[future], future.result()])
                self._noted.update([json.loads(line)])
                with self._path.open("a") as file:
                    print(line, file=file)
        finally:
            for future in futures:
                future.cancel()
        return [self._noted[key] for key, _ in keyed]


def _key(work: Callable[..., Any], instance: cb.Instance, *rest: Any) -> str:
    return " ".join(map(str, (work.__name__, instance.kind, instance.name, *rest)))
