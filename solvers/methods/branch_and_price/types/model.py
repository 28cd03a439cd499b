"""The relaxation by types: each agent picks a type, and a flow of items supplies its classes.

The columns are the types, then the *arcs*, each of which gives an item to an agent, then the
tallies. An agent who rates most items alike draws that class from a common *pool*, which spares
nearly all her arcs and relaxes little. Under envy, chores that are held alone or in pairs flow in
*layers* of their own, because who can bear so small a bundle depends on its chores.
"""

from typing import Any, NamedTuple

import numpy as np

from chorebench.models.conditions import Form
from chorebench.models.problem import Problem
from chorebench.solvers.contract.clock import Clock, paused
from chorebench.solvers.methods.branch_and_price.duality import Row, Rows
from chorebench.solvers.methods.branch_and_price.program import Columns, Program
from chorebench.solvers.methods.branch_and_price.types.catalogue import Catalogue
from chorebench.solvers.methods.kernels.problem import Array

POOL = -1  # as an arc's agent
LARGER, ALONE, PAIRED = LAYERS = range(3)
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
        return Rows.of(
            [Row(self.columns, np.ones(len(self.values)), 1, False), Row(*counts, False)]
        )


class TypeModel:
    def __init__(self, catalogue: Catalogue, problem: Problem, pooled: Array) -> None:
        """``pooled[agent, class]`` says what comes from the pool."""
        self.catalogue, self.problem, self.pooled = catalogue, problem, pooled
        self.n, self.m = catalogue.weights.shape
        self.types = len(catalogue.agent)
        self.envy = problem.form is Form.OWN_ENVY
        self.grains = np.array([grain.as_integer_ratio() for grain in problem.grains])
        self.size = catalogue.counts.sum(axis=1)
        self.traits = np.column_stack((catalogue.load, catalogue.rest, self.size, catalogue.counts))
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
        self.most = np.ones(self.columns, np.int64)  # of each column
        self.flow(self.most)[:] = np.where(holder == self.n, catalogue.supply[self.arc_item], 1)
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
        right = np.concatenate((catalogue.supply, np.arange(len(loose) - m) < n))
        rows = Rows(row, column, value, right, loose, np.ones_like(right), np.full(len(right), -1))
        for tally in (self.lone, self.total_load):
            rows = rows.followed_by(tally.rows()) if len(tally.values) else rows
        numerator, denominator = np.zeros(self.columns, np.int64), np.ones(self.columns, np.int64)
        denominator[types], times = self.grains[catalogue.agent].T
        numerator[types] = self.problem.instance.words.sign * catalogue.load * times
        implied = np.ones(self.columns, bool)
        self.flow(implied)[:] = self.flow(self.most) == catalogue.supply[self.arc_item]
        program = Program(
            Columns(numerator, denominator, np.ones_like(numerator), implied), rows, clock
        )
        if self.envy:  # on dense rows, exact steepest edges save far more pivots than they cost
            program.configure(simplex_dual_edge_weight_strategy=2)
        return program

    def allocation(self, solution: Array) -> tuple[list[int] | None, set[int]]:
        """From a whole solution; or else the agents to whom the pool cannot give what they ask."""
        catalogue, flow = self.catalogue, np.rint(self.flow(solution)).astype(np.int64)
        direct, pool = (
            (flow > 0) & side for side in (self.arc_agent != POOL, self.arc_agent == POOL)
        )
        pairs = list(zip(self.arc_item[direct].tolist(), self.arc_agent[direct].tolist()))
        chosen, items = np.flatnonzero(solution[: self.types] > 0.5), self.arc_item[pool]
        fits = np.take_along_axis(self.pooled, catalogue.class_of[:, items], 1)
        fits &= self.layer[chosen, None] == self.arc_layer[pool]
        given = _transport(self.from_pool[chosen], fits, flow[pool]) if len(items) else fits
        if unserved := set(np.flatnonzero(given.sum(axis=1) < self.from_pool[chosen]).tolist()):
            return None, unserved
        agents, taken = np.nonzero(given)
        pairs += zip(items[taken].tolist(), agents.tolist())
        return [agent for _, agent in sorted(pairs)], set()


def _transport(asked: Array, fits: Array, offered: Array) -> Array:
    """[agent, item]: a largest flow in which nobody gets an item twice."""
    with paused():  # importing is no part of solving
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import maximum_flow
    n, sink = len(asked), len(asked) + len(offered) + 1
    capacity = np.zeros((sink + 1, sink + 1), np.int32)
    capacity[0, 1 : n + 1], capacity[1 : n + 1, n + 1 : sink] = asked, fits
    capacity[n + 1 : sink, sink] = offered
    flow = maximum_flow(csr_array(capacity), 0, sink).flow.toarray()
    return np.asarray(flow[1 : n + 1, n + 1 : sink] > 0)
