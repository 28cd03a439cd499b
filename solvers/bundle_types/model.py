"""The relaxation by types: each agent picks a type, and a flow of chores supplies its classes.

The columns are the types, then the *arcs*, each of which gives a chore to an agent, then the
tallies. An agent who rates most chores alike draws that class from a common *pool*, which spares
nearly all her arcs and relaxes little. Under envy, chores that are held alone or in pairs flow in
*layers* of their own, because who can bear so small a bundle depends on its chores.
"""

from typing import Any, NamedTuple

import numpy as np

from chorebench.models.criteria import Criterion, Yardstick
from chorebench.solvers.bundle_types.catalogue import Catalogue
from chorebench.solvers.bundle_types.pricing import Rows
from chorebench.solvers.bundle_types.program import Program
from chorebench.solvers.clock import Clock, paused
from chorebench.solvers.kernels.problem import Array

POOL = -1  # as an arc's agent
LARGER, ALONE, PAIRED = LAYERS = range(3)
WHOLE = 1e-6  # a value this near 0 or 1 is taken for that
MAX_TALLY = 5000  # values; with more, one unit of load is too small to matter


class Tally(NamedTuple):
    """A column for each value that a sum over the chosen types can take, to split on."""

    first: int
    of_type: Array
    values: Array

    @property
    def columns(self) -> Array:
        return self.first + np.arange(len(self.values))

    def rows(self) -> Rows:
        types, least = np.arange(len(self.of_type)), int(self.values[0])
        counts = np.append(types, self.columns), np.append(self.of_type, least - self.values), least
        rows = Rows.at_least([(self.columns, np.ones(len(self.values)), 1), counts])
        return rows._replace(loose=np.zeros(2, bool))


class TypeModel:
    def __init__(self, catalogue: Catalogue, criterion: Criterion, pooled: Array) -> None:
        """``pooled[agent, class]`` says what comes from the pool."""
        self.catalogue, self.pooled = catalogue, pooled
        self.n, self.m = catalogue.weights.shape
        self.types = len(catalogue.agent)
        self.envy = criterion.yardstick is Yardstick.ENVY
        self.totals = np.maximum(catalogue.weights.sum(axis=1), 1)
        self.size = catalogue.counts.sum(axis=1)
        self.traits = np.column_stack((self.size, catalogue.rest, catalogue.load, catalogue.counts))
        # A pair, or a lone chore of the usual cost, can hardly be envied with a smaller rest.
        self.first_type = np.searchsorted(catalogue.agent, np.arange(self.n + 1))
        largest = np.maximum.reduceat(catalogue.rest, self.first_type[:-1])
        large_rests = np.median(largest) > np.median(catalogue.weights)
        self.layer = self.size * (self.size <= (PAIRED if large_rests else ALONE)) * self.envy
        self.from_pool = (catalogue.counts * pooled[catalogue.agent]).sum(axis=1)
        direct = np.take_along_axis(
            ~pooled & (catalogue.class_size > 0), catalogue.class_of, axis=1
        )
        arcs = np.vstack((direct, np.full(self.m, pooled.any())))
        self.arc_layer, holder, self.arc_item = np.nonzero(
            [arcs & (self.layer == layer).any() for layer in LAYERS]
        )
        self.arc_agent = np.where(holder == self.n, POOL, holder)
        self.first_tally = self.types + len(self.arc_item)
        alone = self.layer == ALONE
        self.lone = Tally(
            self.first_tally, alone, np.arange(self.n + 1 if large_rests and alone.any() else 0)
        )
        least, most = (
            ufunc.reduceat(catalogue.load, self.first_type[:-1]).sum()
            for ufunc in (np.minimum, np.maximum)
        )
        values = np.arange(least, most + 1 if most - least <= MAX_TALLY else 0)
        self.total_load = Tally(self.first_tally + len(self.lone.values), catalogue.load, values)
        self.columns = self.total_load.first + len(values)
        self.arc_class = catalogue.class_of[self.arc_agent, self.arc_item]

    def flow(self, solution: Array) -> Array:
        return solution[self.types : self.first_tally]

    def types_of(self, agent: Any) -> Array:
        return np.arange(self.first_type[agent], self.first_type[agent + 1])

    def supply_row(self, layer: Any, agent: Any, of_class: Any) -> Array:
        """A number for each class of each agent in each layer, and one for each layer's pool."""
        width = self.pooled.shape[1]
        in_pool = (agent == POOL) | self.pooled[agent, of_class]
        return np.where(in_pool, self.n * width, agent * width + of_class) * len(LAYERS) + layer

    def program(self, clock: Clock) -> Program:
        catalogue, n, m = self.catalogue, self.n, self.m
        types, arcs = np.arange(self.types), self.types + np.arange(len(self.arc_item))
        kind, of_class = np.nonzero(catalogue.counts)
        asked = self.supply_row(self.layer[kind], catalogue.agent[kind], of_class)
        given = self.supply_row(self.arc_layer, self.arc_agent, self.arc_class)
        names, supply = np.unique(np.concatenate((asked, given)), return_inverse=True)
        row = np.concatenate((self.arc_item, m + catalogue.agent, m + n + supply))
        column = np.concatenate((arcs, types, kind, arcs))
        ones = np.ones(len(arcs) + len(types), np.int64)
        value = np.concatenate((ones, catalogue.counts[kind, of_class], -ones[: len(arcs)]))
        is_free = np.append((catalogue.is_loose & ~self.pooled).ravel(), False)
        loose = np.concatenate((np.zeros(m + n, bool), is_free[names // len(LAYERS)]))
        right = (np.arange(len(loose)) < m + n).astype(np.int64)
        rows = Rows(row, column, value, right, loose)
        for tally in (self.lone, self.total_load):
            rows = rows.followed_by(tally.rows()) if len(tally.values) else rows
        numerator, denominator = np.zeros(self.columns, np.int64), np.ones(self.columns, np.int64)
        numerator[types], denominator[types] = catalogue.load, self.totals[catalogue.agent]
        program = Program(numerator, denominator, rows, clock)
        if self.envy:
            program.use_steepest_edges()
        return program

    def allocation(self, solution: Array) -> tuple[list[int], set[int]]:
        """From a whole solution; and the agents to whom the pool could not give what they asked."""
        catalogue, used = self.catalogue, self.flow(solution) > 0.5
        owner, layer = np.zeros((2, self.m), np.int64)
        owner[self.arc_item[used]], layer[self.arc_item[used]] = (
            self.arc_agent[used],
            self.arc_layer[used],
        )
        chosen = np.flatnonzero(solution[: self.types] > 0.5)
        places, items = np.repeat(chosen, self.from_pool[chosen]), np.flatnonzero(owner == POOL)
        agents = catalogue.agent[places]
        fits = self.pooled[agents[:, None], catalogue.class_of[np.ix_(agents, items)]]
        fits &= self.layer[places, None] == layer[items]
        place, item = _matching(fits) if len(items) else (places, items)
        owner[items[item]] = agents[place]
        return owner.tolist(), set(agents[place[~fits[place, item]]].tolist())


def _matching(fits: Array) -> tuple[Array, Array]:
    with paused():  # importing is no part of solving
        from scipy.optimize import linear_sum_assignment
    return linear_sum_assignment(fits, maximize=True)
