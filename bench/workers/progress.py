"""How a long computation lets its caller show progress."""

from collections.abc import Callable, Iterable
from typing import Any

Progress = Callable[[Iterable[Any], int], Iterable[Any]]  # wraps the steps, given their number


def silently(steps: Iterable[Any], total: int) -> Iterable[Any]:
    return steps
