"""What runs on a Dask worker. Each of its threads has a lane, and so processes of its own."""

import pickle
import sys
import threading
from typing import NamedTuple

from chorebench.bench.workers.job import Job, Outcome
from chorebench.bench.workers.lane import Lane
from chorebench.bench.workers.provenance import machine
from chorebench.models.errors import InputError

# The scheduler's metadata holds a run's pickled `Setup` under the run's name and then this key.
SETUP_KEY = "setup"


class _LaneKey(NamedTuple):
    run: str
    thread: int


_lanes: dict[_LaneKey, Lane] = {}
_stopped_runs: set[str] = set()


class Parcel:
    """A batch on its way to a Dask worker.

    It is a plain class, since Dask looks inside lists, tuples and dataclasses for keys of its own.
    """

    def __init__(self, batch: list[Job]) -> None:
        self.batch = batch
        self.senders_python = sys.version_info[:2]


class BatchReport(NamedTuple):
    outcomes: list[tuple[int, Outcome]]  # Each comes after the position of its job.
    machine: str


def run_batch(run: str, parcel: Parcel) -> BatchReport | None:
    """None if Dask is trying the batch again after a worker died with it.

    The batch might kill this worker too, so the run decides what becomes of its jobs.
    """
    from distributed import get_client, get_worker

    check_python("a Dask worker", sys.version_info[:2], parcel.senders_python)
    client = get_client()
    has_been_tried = [run, get_worker().get_current_task()]
    if client.get_metadata(has_been_tried, False):
        return None
    client.set_metadata(has_been_tried, True)
    key = _LaneKey(run, threading.get_ident())
    lane = _lanes.get(key)
    if lane is None:
        lane = Lane(pickle.loads(client.get_metadata([run, SETUP_KEY])))
        _lanes[key] = lane
    if run in _stopped_runs:
        return BatchReport([], machine())
    return BatchReport(list(lane.run(parcel.batch)), machine())


def stop_run(run: str) -> None:
    """End the run's processes on this worker, and start no more."""
    _stopped_runs.add(run)
    for key in list(_lanes):
        if key.run == run:
            _lanes.pop(key).close()


def check_python(who: str, theirs: tuple[int, ...], ours: tuple[int, ...]) -> None:
    """A user's function is pickled as bytecode, which only the same Python can run."""
    if theirs != ours:
        raise InputError(
            f"{who} runs Python {theirs[0]}.{theirs[1]}, but this run has {ours[0]}.{ours[1]}; "
            "use the same everywhere"
        )
