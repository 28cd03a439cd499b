"""What a reader leaves out is announced, and stays on record with the instance."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from chorebench.models.errors import warn

TIMED = "", "all costs are durations"  # on the record of no one instance
_left_out = ContextVar[list[tuple[str, str]]]("left_out")


@contextmanager
def recording() -> Iterator[list[tuple[str, str]]]:
    """The name of each instance, with something that was left out of it."""
    token = _left_out.set([])
    try:
        yield _left_out.get()
    finally:
        _left_out.reset(token)


def leave_out(name: str, what: str, why: str, remedy: str = "") -> None:
    _left_out.get([]).append((name, f"{what} {why}"))
    warn(f"{name}: {what} {why}, and is left out" + (f"; {remedy}" if remedy else ""))


def note_durations() -> None:
    _left_out.get([]).append(TIMED)
