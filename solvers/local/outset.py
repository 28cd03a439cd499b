"""What local search needs before its first step: the walk, where it starts and where it looks."""

from functools import cached_property

import numpy as np

from chorebench.models.allocation import Owner
from chorebench.models.problem import Form
from chorebench.solvers.algorithms.fallback import any_fair_owner
from chorebench.solvers.kernels.encoding import Encoded
from chorebench.solvers.kernels.problem import NO_ENVY, SHARE, Array
from chorebench.solvers.local.evening import even_rates
from chorebench.solvers.local.improve import ANNEALING, TABU
from chorebench.solvers.task import Task
from chorebench.solvers.unconstrained import an_allowed_owner

NOISE = 0.02  # on the weights that are rated
FEWEST_SUITED, SUITED_BUNDLES = 60, 6  # the items that an agent looks at, in all and in her bundles


class Outset:
    def __init__(self, task: Task, encoded: Encoded) -> None:
        self.task, self.encoded = task, encoded
        has_level = encoded.floats.envy == NO_ENVY and task.problem.form is not Form.OUTSIDE_CAP
        self.walk = TABU if has_level else ANNEALING

    @cached_property
    def first_fair(self) -> Owner | None:
        return any_fair_owner(self.task)

    @cached_property
    def origin(self) -> Owner | None:
        if self.task.instance.ruled_by:
            return an_allowed_owner(self.task)
        table = self._rated if self.task.instance.m > FEWEST_SUITED else self.encoded.floats.cost
        return list(table.argmin(axis=0).tolist())

    @cached_property
    def _weights(self) -> Array:
        """With ties broken at random, or an agent would get all items that she ties for."""
        weight = self.encoded.floats.weight
        noise = np.random.RandomState(0).random(weight.shape)
        return np.asarray((weight + 1e-3 / weight.size) * (1 + NOISE * noise))

    @cached_property
    def rates(self) -> Array:
        floats = self.encoded.floats
        if self.task.problem.form is not Form.EQUITY:
            return np.full(len(floats.cost), floats.sign)
        shares = floats.terms[SHARE].copy()
        return np.asarray(even_rates.ready()(self._weights.T.copy(), shares, floats.sign))

    @cached_property
    def _rated(self) -> Array:
        return np.where(self.encoded.floats.allowed, self.rates[:, None] * self._weights, np.inf)

    @cached_property
    def suited(self) -> Array:
        """As `local_search` takes it."""
        n, m = self._rated.shape
        if self.walk == ANNEALING:
            return np.argsort(self._rated.T.copy(), axis=1)
        bundles = SUITED_BUNDLES * (1 + self.task.criterion.up_to_any)  # she may shun the best
        count = min(max(FEWEST_SUITED, bundles * m // n), m)
        regrets = self._rated - self._rated.min(axis=0)
        return np.sort(np.argpartition(regrets, count - 1, axis=1)[:, :count], axis=1)
