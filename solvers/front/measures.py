"""Measures that may take long, in the form of solvers, so that they run wherever those do.

Each is given an allocation, and hands it back with its value, in JSON, as the message.
"""

import json
from collections.abc import Callable
from typing import Any

from chorebench.models.allocation import Owner
from chorebench.solvers.contract.task import Answer, Task
from chorebench.solvers.front.efficiency import is_pareto_optimal, mms_ratio


def measured(task: Task, measure: Callable[[Owner], Any]) -> Answer:
    owner = (task.params or {})["owner"]
    return Answer(owner, message=json.dumps(measure(list(owner)), default=float), tested=True)


def as_given(task: Task) -> Answer:
    """It measures nothing, since `solve` gives every answer its value by the objective."""
    return Answer((task.params or {})["owner"], tested=True)


def pareto(task: Task, fractional: bool = False) -> Answer:
    limit = task.clock.remaining()
    return measured(task, lambda owner: is_pareto_optimal(task.instance, owner, fractional, limit))


def fractional_pareto(task: Task) -> Answer:
    return pareto(task, fractional=True)


def maximin_ratio(task: Task) -> Answer:
    return measured(task, lambda owner: mms_ratio(task.instance, owner, task.clock.remaining()))
