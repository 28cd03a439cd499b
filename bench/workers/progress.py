"""How a long computation lets its caller show progress."""

from collections.abc import Callable, Iterable
from typing import Any

# Such a function is given the steps and their number, and hands each step on as it counts it.
Progress = Callable[[Iterable[Any], int], Iterable[Any]]


def silently(steps: Iterable[Any], total: int) -> Iterable[Any]:
    """Show no progress."""
    return steps
