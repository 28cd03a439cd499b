"""Cuts: rows that every fair allocation obeys, and that are added when a solution breaks them.

Below, y is a type's column and x an arc's, and [rest >= r] is the sum of an agent's y with such a
rest. Only the first family is for equitability. The others say that she envies nobody.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from chorebench.solvers.methods.branch_and_price.rows import Row
from chorebench.solvers.methods.branch_and_price.splits import WHOLE
from chorebench.solvers.methods.branch_and_price.types.model import ALONE, PAIRED, POOL, TypeModel
from chorebench.solvers.methods.kernels.problem import Array

# A row that is broken by less moves the bound too little for its cost.
VIOLATION = 0.01
VIOLATION_OF_A_COUNT = 5 * VIOLATION
VIOLATION_OF_A_BUNDLE = 100 * WHOLE  # these rows come last, so they must miss no envy


def violated_rows(model: TypeModel, solution: Array) -> list[Row]:
    rows = list(_distinct_item_cuts(model, solution))
    if not model.is_envy:
        return rows
    rows += _LoneChoreCuts(model, solution).violated()
    rows += _PairedChoreCuts(model, solution).violated()
    if len(rows) < model.n / 4:  # the next are dense, and most are not needed after the others
        rows += _envied_bundle_cuts(model, solution)
    return rows


def _at_least(right: Any, *terms: tuple[Array, Any]) -> Row:
    """Each term is some columns with their coefficients, or with one coefficient for them all."""
    columns = [own for own, _ in terms]
    values = [np.full(len(own), coefficients) for own, coefficients in terms]
    return Row(np.concatenate(columns), np.concatenate(values), right)


def _distinct_item_cuts(model: TypeModel, solution: Array) -> Iterator[Row]:
    """For any s items of one class: the sum of their x <= the sum of min(its count, s) y.

    A bundle holds no more of them than its type has of the class, and each once. These rows give
    the hull of her bundles. For each s, the s arcs with the most flow break theirs most.
    """
    catalogue = model.catalogue
    flow = model.on_arcs(solution)
    amounts = model.on_types(solution)
    fractional = np.flatnonzero((amounts > WHOLE) & (amounts < 1 - WHOLE))
    mixes_types = np.zeros(model.n + 1, bool)  # the last entry is the pool's
    mixes_types[catalogue.agent[fractional]] = True
    arcs = np.flatnonzero((flow > WHOLE) & mixes_types[model.arc_agent])

    # Arcs that supply the same class stand in one run, with the most flow first.
    keys = model.supply_key(model.arc_layer[arcs], model.arc_agent[arcs], model.arc_class[arcs])
    order = np.lexsort((-flow[arcs], keys))
    arcs = arcs[order]
    keys = keys[order]
    run_start = np.searchsorted(keys, keys)
    rank_in_run = np.arange(len(arcs)) - run_start + 1
    flow_so_far = np.cumsum(flow[arcs])
    flow_in_run = flow_so_far - (flow_so_far - flow[arcs])[run_start]

    # These tables are by arc and fractional type.
    supplies_it = catalogue.agent[fractional] == model.arc_agent[arcs, None]
    supplies_it &= model.layer[fractional] == model.arc_layer[arcs, None]
    counts = catalogue.counts[fractional][:, model.arc_class[arcs]].T * supplies_it
    room = (np.minimum(counts, rank_in_run[:, None]) * solution[fractional]).sum(axis=1)
    for k in np.flatnonzero(flow_in_run - room > VIOLATION):
        yield _distinct_item_row(model, arcs[run_start[k] : k + 1])


def _distinct_item_row(model: TypeModel, arcs: Array) -> Row:
    """The arcs all supply the same class of one agent, in one layer."""
    arc = arcs[0]
    types = model.types_of(model.arc_agent[arc])
    room = np.minimum(model.catalogue.counts[types, model.arc_class[arc]], len(arcs))
    room[model.layer[types] != model.arc_layer[arc]] = 0
    return _at_least(0, (types, room), (model.columns_of(arcs), -1))


def single_arc_rows(model: TypeModel, allowed: Array) -> list[Row]:
    """The rows of `_distinct_item_cuts` for s = 1, in advance, for a solver that cannot ask."""
    rows = []
    for arc in np.flatnonzero(model.on_arcs(allowed) & (model.arc_agent != POOL)):
        types = model.types_of(model.arc_agent[arc])
        counts = model.catalogue.counts[types, model.arc_class[arc]]
        if (counts[allowed[types]] > 1).any():  # otherwise the row of her supply implies it
            columns = np.append(types, model.columns_of(arc))
            rows.append(Row(columns, np.append(np.minimum(counts, 1), -1), 0))
    return rows


class _SmallBundleCuts:
    """What the cuts on lone and on paired chores share. ``arcs`` are those that they look at."""

    def __init__(self, model: TypeModel, solution: Array, is_in_layer: Array) -> None:
        self.model = model
        self.solution = solution
        self.weights = model.catalogue.weights
        self.supply = model.catalogue.supply
        self.flow = model.on_arcs(solution)
        self.is_in_layer = is_in_layer
        self.arcs = np.flatnonzero(is_in_layer & (self.flow > WHOLE))

    def _rest_shares(self) -> Array:
        """By agent and r, the value of [rest >= r]. The last column is zero."""
        catalogue = self.model.catalogue
        used = np.flatnonzero(self.model.on_types(self.solution) > WHOLE)
        shares = np.zeros((self.model.n, catalogue.rest[used].max() + 2))
        np.add.at(shares, (catalogue.agent[used], catalogue.rest[used]), self.solution[used])
        return np.cumsum(shares[:, ::-1], axis=1)[:, ::-1]

    def _types_from(self, viewer: int, least_rest: Any) -> Array:
        """The columns that [rest >= least_rest] adds up."""
        types = self.model.types_of(viewer)
        return types[self.model.catalogue.rest[types] >= least_rest]

    def _layer_columns(self, is_wanted: Array) -> Array:
        """The columns of the wanted arcs of this layer."""
        return self.model.columns_of(np.flatnonzero(self.is_in_layer & is_wanted))


def _shares_above(rest_shares: Array, limits: Array) -> Array:
    """The value of [rest > limit], for a table with a row of limits for each agent."""
    last = rest_shares.shape[1] - 1
    return np.take_along_axis(rest_shares, np.minimum(limits + 1, last), axis=1)


class _LoneChoreCuts(_SmallBundleCuts):
    """A chore that is held alone costs every agent at least her rest."""

    def __init__(self, model: TypeModel, solution: Array) -> None:
        super().__init__(model, solution, model.arc_layer == ALONE)

    def violated(self) -> Iterator[Row]:
        if len(self.arcs) == 0:
            return
        model = self.model
        rest_shares = self._rest_shares()
        # Only a rest at which some agent's share changes can give the most broken row.
        rests = np.flatnonzero(np.diff(rest_shares[:, 1:]).any(axis=0)) + 1
        held_alone = np.bincount(model.arc_item[self.arcs], self.flow[self.arcs], model.m)
        yield from self._by_chore(rest_shares, held_alone)
        if len(model.lone.values) > 0:
            yield from self._by_count(rest_shares, rests, held_alone)
        yield from self._by_holder(rest_shares, rests)

    def _by_chore(self, rest_shares: Array, held_alone: Array) -> Iterator[Row]:
        """For a chore with S copies that costs her less than r: S [rest >= r] + its x <= S."""
        items = np.flatnonzero(held_alone)
        envious = _shares_above(rest_shares, self.weights[:, items])
        excess = envious + held_alone[items] / self.supply[items] - 1
        for viewer, k in _most_violated(excess):
            item = items[k]
            copies = self.supply[item]
            types = self._types_from(viewer, self.weights[viewer, item] + 1)
            arcs = self._layer_columns(self.model.arc_item == item)
            yield _at_least(-copies, (types, -copies), (arcs, -1))

    def _by_count(self, rest_shares: Array, rests: Array, held_alone: Array) -> Iterator[Row]:
        """For any k: k [rest >= r] <= the x of chores that cost her r or more, plus a shortfall.

        That is the number by which the lone chores are fewer than k. The k is their mean count.
        """
        model = self.model
        tally = model.lone
        picked = self.solution[tally.columns]
        count = max(1, round((picked * tally.values).sum()))
        shortfalls = np.maximum(count - tally.values, 0)
        shortfall = (shortfalls * picked).sum()
        items = np.flatnonzero(held_alone)
        for rest in rests:
            costly = ((self.weights[:, items] >= rest) * held_alone[items]).sum(axis=1)
            excess = rest_shares[:, rest] - (costly + shortfall) / count
            for viewer in np.flatnonzero(excess > VIOLATION_OF_A_COUNT).tolist():
                types = self._types_from(viewer, rest)
                arcs = self._layer_columns(self.weights[viewer, model.arc_item] >= rest)
                yield _at_least(0, (types, -count), (arcs, 1), (tally.columns, shortfalls))

    def _by_holder(self, rest_shares: Array, rests: Array) -> Iterator[Row]:
        """For one holder: [rest >= r] + his x of chores that cost her less than r <= 1."""
        model = self.model
        direct = self.arcs[model.arc_agent[self.arcs] != POOL]
        for rest in rests:
            is_cheap = self.weights[:, model.arc_item[direct]] < rest
            cheap_flow = _sum_by_holder(model, direct, is_cheap * self.flow[direct])
            for viewer, holder in _most_violated(cheap_flow + rest_shares[:, rest, None] - 1):
                is_cheap_for_her = self.weights[viewer, model.arc_item] < rest
                arcs = self._layer_columns((model.arc_agent == holder) & is_cheap_for_her)
                yield _at_least(-1, (self._types_from(viewer, rest), -1), (arcs, -1))


class _PairedChoreCuts(_SmallBundleCuts):
    """If one of two chores costs her c, and her rest is above c + d, the other costs above d.

    For a chore with S copies, and any holders:

        S [rest > c + d] + their x of the chore <= S + their *excuses*.

    Those are their x of chores that cost her more than d, and what they draw from the pool.
    """

    def __init__(self, model: TypeModel, solution: Array) -> None:
        super().__init__(model, solution, (model.arc_layer == PAIRED) & (model.arc_agent != POOL))
        self.drawing_types = np.flatnonzero((model.layer == PAIRED) & (model.from_pool == 1))

    def violated(self) -> Iterator[Row]:
        if len(self.arcs) == 0:
            return
        model = self.model
        rest_shares = self._rest_shares()
        seen = self.weights[:, model.arc_item[self.arcs]]  # by viewer and arc
        drawers = model.catalogue.agent[self.drawing_types]
        drawn = np.bincount(drawers, self.solution[self.drawing_types], model.n)
        for limit in np.unique(seen):  # this is d
            has_costly_chores = self.weights.max(axis=1) > limit
            excuses = _sum_by_holder(model, self.arcs, (seen > limit) * self.flow[self.arcs])
            excuses = excuses + has_costly_chores[:, None] * drawn
            unexcused = self._unexcused(excuses, is_cheap=seen <= limit)
            envious = _shares_above(rest_shares, self.weights + limit)
            for viewer, item in _most_violated(envious + unexcused / self.supply - 1):
                yield self._row(viewer, item, limit, excuses[viewer])

    def _unexcused(self, excuses: Array, is_cheap: Array) -> Array:
        """By viewer and chore, how far the other holders' x of the chore pass their excuses."""
        model = self.model
        holders = model.arc_agent[self.arcs]
        by_arc = np.maximum(self.flow[self.arcs] - excuses[:, holders], 0) * is_cheap
        by_arc[holders, np.arange(len(self.arcs))] = 0  # nobody envies herself
        by_chore = np.zeros((model.m, model.n))
        np.add.at(by_chore, model.arc_item[self.arcs], by_arc.T)
        return by_chore.T

    def _row(self, viewer: int, item: int, limit: Any, excuses: Array) -> Row:
        """The row takes the holders whose excuses are no larger than their x of the chore."""
        model = self.model
        arcs = np.flatnonzero(self.is_in_layer & (model.arc_item == item))
        holders = model.arc_agent[arcs]
        arcs = arcs[(self.flow[arcs] >= excuses[holders]) & (holders != viewer)]
        is_holder = np.isin(np.arange(model.n), model.arc_agent[arcs])
        is_costly = self.weights[viewer] > limit
        excusing = self._layer_columns(is_holder[model.arc_agent] & is_costly[model.arc_item])
        if is_costly.any():
            is_theirs = is_holder[model.catalogue.agent[self.drawing_types]]
            excusing = np.append(excusing, self.drawing_types[is_theirs])
        types = self._types_from(viewer, self.weights[viewer, item] + limit + 1)
        copies = self.supply[item]
        return _at_least(-copies, (types, -copies), (model.columns_of(arcs), -1), (excusing, 1))


def _envied_bundle_cuts(model: TypeModel, solution: Array) -> Iterator[Row]:
    """A chore from the pool counts at a viewer's highest cost, and then also at her median one."""
    weights = model.catalogue.weights
    yield from _EnviedBundleCuts(model, solution, weights.max(axis=1)).violated()
    if model.pooled.any():
        medians = np.sort(weights, axis=1)[:, model.m // 2]
        yield from _EnviedBundleCuts(model, solution, medians).violated()


class _EnviedBundleCuts:
    """For a viewer, a holder and any t: min(her rest, t) <= min(her cost of his bundle, t).

    A low t, the *clip*, makes the row tight. The right side is bounded above, term by term. His
    type counts her least cost for each chore, and each of his arcs the surplus of its chore. A
    chore that he draws from the pool counts at her ``drawn_cost``, and what any chore in the pool
    costs her above that is added as well.
    """

    def __init__(self, model: TypeModel, solution: Array, drawn_cost: Array) -> None:
        self.model = model
        self.solution = solution
        self.drawn_cost = drawn_cost
        self.least_cost = model.catalogue.weights.min(axis=1)
        self.floor = self.least_cost * model.size.min()  # every bundle costs her at least this
        self.used_types = np.flatnonzero(model.on_types(solution) > WHOLE)
        agents = model.catalogue.agent[self.used_types]
        self._first_used = np.searchsorted(agents, np.arange(model.n))

    def _cost_of_types(self, viewer: Any, types: Array, clip: int) -> Array:
        model = self.model
        least = self.least_cost[viewer]
        surplus = (self.drawn_cost[viewer] - least) * model.from_pool[types]
        return np.minimum(least * model.size[types] + surplus, clip)

    def _surplus_of_arcs(self, viewer: Any, arcs: Array, clip: int) -> Array:
        model = self.model
        into_pool = model.arc_agent[arcs] == POOL
        counted = np.where(into_pool, self.drawn_cost[viewer], self.least_cost[viewer])
        surplus = model.catalogue.weights[viewer, model.arc_item[arcs]] - counted
        return np.clip(surplus, 0, np.maximum(clip - self.floor[viewer], 0))

    def _needed_by(self, types: Array, clip: int) -> Array:
        """The left side for each type: what any other bundle must cost its agent."""
        catalogue = self.model.catalogue
        needed = np.maximum(catalogue.rest[types], self.floor[catalogue.agent[types]])
        return np.minimum(needed, clip)

    def _sum_by_agent(self, by_used_type: Array) -> Array:
        return np.add.reduceat(by_used_type, self._first_used, axis=-1)

    def violated(self) -> Iterator[Row]:
        model = self.model
        # These tables are by viewer and holder.
        worst = np.zeros((model.n, model.n))
        best_clip = np.zeros((model.n, model.n), int)
        for clip in np.setdiff1d(model.catalogue.rest[self.used_types], 0):
            excess = self._excess(clip) / np.sqrt(clip)  # that favours the lower clips
            best_clip[excess > worst] = clip
            worst = np.maximum(worst, excess)
        np.fill_diagonal(worst, 0)
        if (self.drawn_cost < model.catalogue.weights.max(axis=1)).any():
            # For a holder who draws nothing, the row with her highest cost is stronger.
            draws = self._sum_by_agent(model.from_pool[self.used_types]) > 0
            worst[:, ~draws] = 0
        for viewer, holder in _most_violated(worst, VIOLATION_OF_A_BUNDLE):
            yield self._row(viewer, holder, best_clip[viewer, holder])

    def _excess(self, clip: int) -> Array:
        """By viewer and holder, how far the solution breaks the row."""
        model = self.model
        viewers = np.arange(model.n)[:, None]
        amounts = self.solution[self.used_types]
        flow = model.on_arcs(self.solution)
        direct = np.flatnonzero((flow > WHOLE) & (model.arc_agent != POOL))
        pooled = np.flatnonzero((flow > WHOLE) & (model.arc_agent == POOL))
        of_types = self._cost_of_types(viewers, self.used_types, clip) * amounts
        of_direct_arcs = self._surplus_of_arcs(viewers, direct, clip) * flow[direct]
        of_the_pool = self._surplus_of_arcs(viewers, pooled, clip) * flow[pooled]
        seen = self._sum_by_agent(of_types)
        seen += _sum_by_holder(model, direct, of_direct_arcs)
        seen += of_the_pool.sum(axis=1, keepdims=True)
        needed = self._sum_by_agent(self._needed_by(self.used_types, clip) * amounts)
        return needed[:, None] - seen

    def _row(self, viewer: int, holder: int, clip: Any) -> Row:
        """An agent's types add up to 1, so a constant can go, which makes most coefficients 0."""
        model = self.model
        base = min(self.floor[viewer], clip)
        hers = model.types_of(viewer)
        his = model.types_of(holder)
        arcs = np.flatnonzero((model.arc_agent == holder) | (model.arc_agent == POOL))
        return _at_least(
            base - clip,
            (hers, base - self._needed_by(hers, clip)),
            (his, self._cost_of_types(viewer, his, clip) - clip),
            (model.columns_of(arcs), self._surplus_of_arcs(viewer, arcs, clip)),
        )


def _sum_by_holder(model: TypeModel, arcs: Array, table: Array) -> Array:
    """Turn a table by viewer and arc into one by viewer and the arcs' agent."""
    sums = np.zeros((model.n, model.n))
    np.add.at(sums, model.arc_agent[arcs], table.T)
    return sums.T


def _most_violated(excess: Array, least: float = VIOLATION) -> list[tuple[Any, Any]]:
    """The place of the largest entry of each row and of each column, if it is above ``least``."""
    height, width = excess.shape
    rows = np.append(np.arange(height), excess.argmax(axis=0))
    columns = np.append(excess.argmax(axis=1), np.arange(width))
    is_broken = excess[rows, columns] > least
    return sorted(set(zip(rows[is_broken], columns[is_broken])))
