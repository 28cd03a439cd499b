"""What a floating-point solver cannot settle."""

from dataclasses import replace

from chorebench.solvers.task import Answer, Task


def left_to_the_search(task: Task, who: str) -> Answer:
    """That no fair allocation exists needs an exact proof."""
    from chorebench.solvers.stages import search

    return replace(search(task), message=f"{who} found no allocation; this is the search's")
