"""What a floating-point solver cannot settle."""

from dataclasses import replace

from chorebench.solvers.contract.clock import paused
from chorebench.solvers.contract.task import Answer, Task


def left_to_the_search(task: Task, who: str) -> Answer:
    """That no fair allocation exists needs an exact proof."""
    with paused():  # the search is seldom needed here, and takes long to load
        from chorebench.solvers.portfolio.solvers import search

    return replace(search(task), message=f"{who} found no allocation; this is the search's")
