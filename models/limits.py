"""Limits on input, well above real use, so that an absurd request is refused at once."""

import math
from collections.abc import Callable
from typing import Protocol

from chorebench.models.errors import InputError

MAX_FILE_BYTES = 256 << 20
MAX_UNPACKED_BYTES = 1 << 30
MAX_NESTING = 32
MAX_CELLS = 20_000_000  # agents times items, with every copy as an item
MAX_GROUPS = 100_000
MAX_GROUP_ENTRIES = 1_000_000  # the items of all groups together
MAX_GROUP_QUOTAS = 10_000_000  # groups times agents
MAX_CAMPAIGN_INSTANCES = 5_000_000
MAX_CAMPAIGN_CELLS = 10_000_000_000
MAX_CAMPAIGN_JOBS = 100_000_000
MAX_JOBS_OF_AN_INSTANCE = 1_000_000
MAX_SHARE_RATIO = 10**6  # rounding in the search, and MILP tolerances, rely on it
MAX_WORST_CASE_CELLS = 2_000
MAX_EXACT_ALLOCATIONS = 20_000
MAX_CONSTRUCTION_AGENTS = 200


# Long computations call one of these now and then. It raises an exception to end them.
Tick = Callable[[], None]


def no_limit() -> None:
    """The `Tick` that never ends anything."""


def check_limit(what: str, amount: int, limit: int) -> None:
    if amount > limit:
        shown = f"{amount:,}" if amount < 10**18 else "over 10^18"
        raise InputError(f"{what} is {shown}, past the limit of {limit:,}")


class Deadline(Protocol):
    """The part of a clock that a long test needs."""

    def check(self) -> None:
        """Raise an exception if time is up."""

    def remaining(self) -> float: ...


class _Never:
    def check(self) -> None:
        pass

    def remaining(self) -> float:
        return math.inf


NO_DEADLINE: Deadline = _Never()
