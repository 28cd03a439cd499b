"""What a run and its worker process say to each other. Each message is one pickle on a pipe.

The run sends `Start`, and the worker answers `Ready` or `Refusal`. From then on the run sends a
`Batch` at a time, and the worker answers `Finished` for each job that it does.
"""

import pickle
from typing import IO, NamedTuple

from chorebench.bench.workers.job import Job, Outcome, Setup

# A worker is started with the run's whole sys.path. This variable holds the user's own PYTHONPATH.
USERS_PYTHONPATH = "CHOREBENCH_USERS_PYTHONPATH"


class Start(NamedTuple):
    setup: Setup  # Its `solvers` has only the group that this worker is for.
    group: str


class Ready(NamedTuple):
    """The worker has imported and compiled what it needs."""


class Refusal(NamedTuple):
    reason: str


class Batch(NamedTuple):
    jobs: list[Job]
    seconds: float  # Once they have passed, the worker begins no further job.


class Pause(NamedTuple):
    """The worker has stopped its clocks, as for compiling, or has let them go on."""

    has_begun: bool


class Finished(NamedTuple):
    outcome: Outcome
    goes_on: bool  # Whether the worker will begin the batch's next job, if there is one.


ToWorker = Start | Batch
FromWorker = Ready | Refusal | Pause | Finished


def send(message: ToWorker | FromWorker, pipe: IO[bytes]) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()
