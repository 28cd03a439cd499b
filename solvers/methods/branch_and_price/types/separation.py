"""Cuts: rows that every fair allocation obeys, and that are added when a solution breaks them.

Below, y is a type's column and x an arc's, and [rest >= r] is the sum of an agent's y with such a
rest. Only the first family is for equitability. The others say that she envies nobody.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from chorebench.solvers.methods.branch_and_price.duality import Row
from chorebench.solvers.methods.branch_and_price.splits import WHOLE
from chorebench.solvers.methods.branch_and_price.types.model import ALONE, PAIRED, POOL, TypeModel
from chorebench.solvers.methods.kernels.problem import Array

VIOLATION = 0.01  # a row that is broken by less moves the bound too little for its cost


def violated_rows(model: TypeModel, solution: Array) -> list[Row]:
    rows = list(_distinct_items(model, solution))
    if model.envy:
        rows += [*_lone_chores(model, solution), *_pairs(model, solution)]
        if len(rows) < model.n / 4:  # these are dense, and most are not needed after the others
            rows += _envied_bundles(model, solution)
    return rows


def _distinct_items(model: TypeModel, solution: Array) -> Iterator[Row]:
    """For any s items of one class: the sum of their x <= the sum of min(its count, s) y.

    A bundle holds no more of them than its type has of the class, and each once. These rows give
    the hull of her bundles.
    """
    catalogue, flow = model.catalogue, model.flow(solution)
    chosen = np.flatnonzero(
        (solution[: model.types] > WHOLE) & (solution[: model.types] < 1 - WHOLE)
    )
    is_split = np.zeros(model.n + 1, bool)
    is_split[catalogue.agent[chosen]] = True
    arcs = np.flatnonzero((flow > WHOLE) & is_split[model.arc_agent])
    group = model.supply_row(model.arc_layer[arcs], model.arc_agent[arcs], model.arc_class[arcs])
    order = np.lexsort((-flow[arcs], group))
    arcs, group = arcs[order], group[order]
    first = np.searchsorted(group, group)
    rank, sums = np.arange(len(arcs)) - first + 1, np.cumsum(flow[arcs])
    fits = (catalogue.agent[chosen] == model.arc_agent[arcs, None]) & (
        model.layer[chosen] == model.arc_layer[arcs, None]
    )
    counts = catalogue.counts[chosen][:, model.arc_class[arcs]].T * fits
    excess = (
        sums
        - (sums - flow[arcs])[first]
        - (np.minimum(counts, rank[:, None]) * solution[chosen]).sum(axis=1)
    )
    for k in np.flatnonzero(excess > VIOLATION):
        types, held = model.types_of(model.arc_agent[arcs[k]]), arcs[first[k] : k + 1]
        room = np.minimum(catalogue.counts[types, model.arc_class[arcs[k]]], len(held))
        room *= model.layer[types] == model.arc_layer[arcs[k]]
        yield Row(np.concatenate((types, model.types + held)), np.append(room, [-1] * len(held)), 0)


def one_row_an_arc(model: TypeModel, allowed: Array) -> list[Row]:
    """The rows of `_distinct_items` for s = 1, in advance, for a solver that cannot ask."""
    rows = []
    for arc in np.flatnonzero(model.flow(allowed) & (model.arc_agent != POOL)):
        types = model.types_of(model.arc_agent[arc])
        counts = model.catalogue.counts[types, model.arc_class[arc]]
        if (counts * allowed[types]).max() > 1:
            rows.append(Row(np.append(types, model.types + arc), np.append(counts > 0, -1), 0))
    return rows


def _lone_chores(model: TypeModel, solution: Array) -> Iterator[Row]:
    """A chore that is held alone costs every agent at least her rest. With S its copies:

    - for a chore that costs her less than r: S [rest >= r] + its lone x <= S;
    - for one holder: [rest >= r] + his lone x of chores that cost her less than r <= 1;
    - for any k: k [rest >= r] <= the lone x of chores that cost her r or more, plus the number by
      which the lone chores are fewer than k.
    """
    catalogue, weights = model.catalogue, model.catalogue.weights
    is_alone, flow = model.arc_layer == ALONE, model.flow(solution)
    arcs = np.flatnonzero(is_alone & (flow > WHOLE))
    if len(arcs) == 0:
        return
    at_least = _rests_at_least(model, solution)
    top = at_least.shape[1] - 2

    def row(viewer: int, rest: Any, lone: Array, copies: int = 1) -> Row:
        types, held = model.types_of(viewer), model.types + np.flatnonzero(lone & is_alone)
        types = types[catalogue.rest[types] >= rest]
        return Row(np.append(types, held), [-copies] * len(types) + [-1] * len(held), -copies)

    alone = np.bincount(model.arc_item[arcs], flow[arcs], model.m)
    items = np.flatnonzero(alone)
    excess = (
        np.take_along_axis(at_least, np.minimum(weights[:, items] + 1, top + 1), 1)
        + alone[items] / catalogue.supply[items]
        - 1
    )
    for viewer, k in _worst(excess):
        item = items[k]
        yield row(viewer, weights[viewer, item] + 1, model.arc_item == item, catalogue.supply[item])
    rests, tallies = (
        np.flatnonzero(np.diff(at_least[:, 1:]).any(axis=0)) + 1,
        solution[model.lone.columns],
    )
    count = max(1, round((tallies * model.lone.values).sum()))
    missing = np.maximum(count - model.lone.values, 0)
    for rest in rests if len(tallies) else ():
        costly = ((weights[:, items] >= rest) * alone[items]).sum(axis=1) + (
            missing * tallies
        ).sum()
        for viewer in np.flatnonzero(at_least[:, rest] - costly / count > 5 * VIOLATION):
            types = model.types_of(viewer)
            types, lone = (
                types[catalogue.rest[types] >= rest],
                np.flatnonzero(is_alone & (weights[viewer, model.arc_item] >= rest)),
            )
            columns = types, model.types + lone, model.lone.columns
            yield Row(
                np.concatenate(columns),
                np.concatenate(([-count] * len(types), [1] * len(lone), missing)),
                0,
            )
    arcs = arcs[model.arc_agent[arcs] != POOL]
    for rest in rests:
        cheap = _by_holder(model, arcs, (weights[:, model.arc_item[arcs]] < rest) * flow[arcs])
        for viewer, holder in _worst(cheap + at_least[:, rest, None] - 1):
            yield row(
                viewer, rest, (model.arc_agent == holder) & (weights[viewer, model.arc_item] < rest)
            )


def _pairs(model: TypeModel, solution: Array) -> Iterator[Row]:
    """If one of two chores costs her c, and her rest is above c + d, the other costs above d.

    Over any holders: S [rest > c + d] + their paired x of the chore <= S + their *excuses*: their
    paired x of chores that cost her more than d, and what they draw from the pool.
    """
    catalogue, weights, flow = model.catalogue, model.catalogue.weights, model.flow(solution)
    is_paired = (model.arc_layer == PAIRED) & (model.arc_agent != POOL)
    arcs = np.flatnonzero(is_paired & (flow > WHOLE))
    if len(arcs) == 0:
        return
    at_least, seen = _rests_at_least(model, solution), weights[:, model.arc_item[arcs]]
    draws = np.flatnonzero((model.layer == PAIRED) & (model.from_pool == 1))
    drawn = np.bincount(catalogue.agent[draws], solution[draws], model.n)
    for most in np.unique(seen):  # the other chore is costly if it costs more than this
        has_costly = weights.max(axis=1) > most
        excused = _by_holder(model, arcs, (seen > most) * flow[arcs]) + has_costly[:, None] * drawn
        unexcused = np.zeros((model.m, model.n))
        net = np.maximum(flow[arcs] - excused[:, model.arc_agent[arcs]], 0) * (seen <= most)
        net[model.arc_agent[arcs], np.arange(len(arcs))] = 0
        np.add.at(unexcused, model.arc_item[arcs], net.T)
        rests = np.minimum(weights + most + 1, at_least.shape[1] - 1)
        for viewer, item in _worst(
            np.take_along_axis(at_least, rests, 1) + unexcused.T / catalogue.supply - 1
        ):
            held = np.flatnonzero(is_paired & (model.arc_item == item))
            held = held[
                (flow[held] >= excused[viewer, model.arc_agent[held]])
                & (model.arc_agent[held] != viewer)
            ]
            holds = np.isin(np.arange(model.n), model.arc_agent[held])
            costly = is_paired & holds[model.arc_agent] & (weights[viewer, model.arc_item] > most)
            own = model.types_of(viewer)
            own, copies = (
                own[catalogue.rest[own] > weights[viewer, item] + most],
                catalogue.supply[item],
            )
            excuses = np.append(
                model.types + np.flatnonzero(costly),
                draws[holds[catalogue.agent[draws]] & has_costly[viewer]],
            )
            values = [-copies] * len(own) + [-1] * len(held) + [1] * len(excuses)
            yield Row(np.concatenate((own, model.types + held, excuses)), values, -copies)


def _rests_at_least(model: TypeModel, solution: Array) -> Array:
    """[agent, r]: the share of her types with a rest of r or more. The last column is zero."""
    catalogue, chosen = model.catalogue, np.flatnonzero(solution[: model.types] > WHOLE)
    shares = np.zeros((model.n, catalogue.rest[chosen].max() + 2))
    np.add.at(shares, (catalogue.agent[chosen], catalogue.rest[chosen]), solution[chosen])
    return np.cumsum(shares[:, ::-1], axis=1)[:, ::-1]


def _envied_bundles(model: TypeModel, solution: Array) -> Iterator[Row]:
    """For a viewer, a holder and any t: min(her rest, t) <= min(her cost of his bundle, t).

    The right side is bounded above, term by term, as `_Views` says. A low t makes the row tight.
    """
    weights = model.catalogue.weights
    yield from _Views(model, weights.max(axis=1), solution).violated()
    if model.pooled.any():
        yield from _Views(model, np.sort(weights, axis=1)[:, model.m // 2], solution).violated()


class _Views:
    """Upper limits on what bundles cost a viewer: her least cost for each chore, plus a surplus.

    Each chore that a holder draws from the pool counts at the viewer's ``drawn`` cost, and what any
    chore in the pool costs above that is added as well.
    """

    def __init__(self, model: TypeModel, drawn: Array, solution: Array) -> None:
        self.model, self.solution, self.drawn = model, solution, drawn
        self.least = model.catalogue.weights.min(axis=1)
        self.floor = self.least * model.size.min()  # every bundle reaches it

    def by_type(self, viewer: Array, types: Array, top: int) -> Array:
        least, model = self.least[viewer], self.model
        return np.minimum(
            least * model.size[types] + (self.drawn[viewer] - least) * model.from_pool[types], top
        )

    def by_arc(self, viewer: Array, arcs: Array, top: int) -> Array:
        counted = np.where(
            self.model.arc_agent[arcs] == POOL, self.drawn[viewer], self.least[viewer]
        )
        surplus = self.model.catalogue.weights[viewer, self.model.arc_item[arcs]] - counted
        return np.clip(surplus, 0, np.maximum(top - self.floor[viewer], 0))

    def needed(self, types: Array, top: int) -> Array:
        catalogue = self.model.catalogue
        return np.minimum(
            np.maximum(catalogue.rest[types], self.floor[catalogue.agent[types]]), top
        )

    def violated(self) -> Iterator[Row]:
        model, flow, everyone = self.model, self.model.flow(self.solution), np.arange(self.model.n)
        chosen, arcs = (
            np.flatnonzero(self.solution[: model.types] > WHOLE),
            np.flatnonzero(flow > WHOLE),
        )
        shares, firsts = (
            self.solution[chosen],
            np.searchsorted(model.catalogue.agent[chosen], everyone),
        )
        pooled, direct = arcs[model.arc_agent[arcs] == POOL], arcs[model.arc_agent[arcs] != POOL]
        worst, at = np.zeros((model.n, model.n)), np.zeros((model.n, model.n), int)
        for top in np.setdiff1d(model.catalogue.rest[chosen], 0):
            seen = np.add.reduceat(self.by_type(everyone[:, None], chosen, top) * shares, firsts, 1)
            seen += _by_holder(
                model, direct, self.by_arc(everyone[:, None], direct, top) * flow[direct]
            )
            seen += (self.by_arc(everyone[:, None], pooled, top) * flow[pooled]).sum(
                1, keepdims=True
            )
            needed = np.add.reduceat(self.needed(chosen, top) * shares, firsts)
            excess = (needed[:, None] - seen) / np.sqrt(top)
            at[excess > worst], worst = top, np.maximum(worst, excess)
        np.fill_diagonal(worst, 0)
        if (self.drawn < model.catalogue.weights.max(axis=1)).any():  # else others are stronger
            worst *= np.add.reduceat(model.from_pool[chosen], firsts) > 0
        for viewer, holder in _worst(worst, 100 * WHOLE):
            yield self._row(viewer, holder, at[viewer, holder])

    def _row(self, viewer: Array, holder: Array, top: Any) -> Row:
        model, base = self.model, min(self.floor[viewer], top)
        own, theirs = model.types_of(viewer), model.types_of(holder)
        arcs = np.flatnonzero((model.arc_agent == holder) | (model.arc_agent == POOL))
        values = (
            base - self.needed(own, top),
            self.by_type(viewer, theirs, top) - top,
            self.by_arc(viewer, arcs, top),
        )
        return Row(
            np.concatenate((own, theirs, model.types + arcs)), np.concatenate(values), base - top
        )


def _by_holder(model: TypeModel, arcs: Array, table: Array) -> Array:
    """From a table over viewers and arcs to one over viewers and the arcs' agents."""
    sums = np.zeros((model.n, model.n))
    np.add.at(sums, model.arc_agent[arcs], table.T)
    return sums.T


def _worst(excess: Array, least: float = VIOLATION) -> list[tuple[Any, Any]]:
    """The largest entry of each row and of each column."""
    rows, columns = np.arange(excess.shape[0]), np.arange(excess.shape[1])
    rows, columns = (
        np.append(rows, excess.argmax(axis=0)),
        np.append(excess.argmax(axis=1), columns),
    )
    broken = excess[rows, columns] > least
    return sorted(set(zip(rows[broken], columns[broken])))
