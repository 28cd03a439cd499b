"""Rows that every fair allocation obeys, and that are added only when a solution breaks them."""

from collections.abc import Iterator

import numpy as np

from chorebench.solvers.bundle_types.model import ALONE, PAIRED, POOL, WHOLE, TypeModel
from chorebench.solvers.kernels.problem import Array

Row = tuple[Array, Array, int]  # the columns, their values, and the least that they add up to
VIOLATION = 0.01  # a row that is broken by less moves the bound too little for its cost


def violated_rows(model: TypeModel, solution: Array) -> list[Row]:
    rows = list(_distinct_chores(model, solution))
    if model.envy:
        rows += [*_lone_chores(model, solution), *_pairs(model, solution)]
        if (
            len(rows) < model.n / 4
        ):  # these are dense, and most would not be needed after the others
            rows += _envied_bundles(model, solution)
    return rows


def _distinct_chores(model: TypeModel, solution: Array) -> Iterator[Row]:
    """Of any s chores of one class, a type holds at most s. This gives the hull of her bundles."""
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
        yield np.concatenate((types, model.types + held)), np.append(room, [-1] * len(held)), 0


def _lone_chores(model: TypeModel, solution: Array) -> Iterator[Row]:
    """A chore that is held alone costs every agent at least her rest; so does a lone bundle."""
    catalogue, weights = model.catalogue, model.catalogue.weights
    is_alone, flow = model.arc_layer == ALONE, model.flow(solution)
    arcs = np.flatnonzero(is_alone & (flow > WHOLE))
    if len(arcs) == 0:
        return
    at_least = _rests_at_least(model, solution)
    top = at_least.shape[1] - 2

    def row(viewer: int, rest: int, lone: Array) -> Row:
        types = model.types_of(viewer)
        columns = np.concatenate(
            (types[catalogue.rest[types] >= rest], model.types + np.flatnonzero(lone & is_alone))
        )
        return columns, np.full(len(columns), -1), -1

    alone = np.bincount(model.arc_item[arcs], flow[arcs], model.m)
    items = np.flatnonzero(alone)
    excess = (
        np.take_along_axis(at_least, np.minimum(weights[:, items] + 1, top + 1), 1)
        + alone[items]
        - 1
    )
    for viewer, k in _worst(excess):
        yield row(viewer, weights[viewer, items[k]] + 1, model.arc_item == items[k])
    rests, tallies = (
        np.flatnonzero(np.diff(at_least[:, 1:]).any(axis=0)) + 1,
        solution[model.first_tally :],
    )
    count = max(1, round((tallies * model.tallies).sum()))
    missing = np.maximum(count - model.tallies, 0)
    for rest in (
        rests if len(tallies) else ()
    ):  # with that rest, she finds all the lone chores costly enough
        costly = ((weights[:, items] >= rest) * alone[items]).sum(axis=1) + (
            missing * tallies
        ).sum()
        for viewer in np.flatnonzero(at_least[:, rest] - costly / count > 5 * VIOLATION):
            types = model.types_of(viewer)
            types, lone = (
                types[catalogue.rest[types] >= rest],
                np.flatnonzero(is_alone & (weights[viewer, model.arc_item] >= rest)),
            )
            columns = types, model.types + lone, model.first_tally + model.tallies
            yield (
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
    """If a chore is one of two, either the other is costly to a viewer, or her rest is small."""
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
        np.add.at(unexcused, model.arc_item[arcs], net.T)
        rests = np.minimum(weights + most + 1, at_least.shape[1] - 1)
        for viewer, item in _worst(np.take_along_axis(at_least, rests, 1) + unexcused.T - 1):
            held = np.flatnonzero(is_paired & (model.arc_item == item))
            held = held[
                (flow[held] >= excused[viewer, model.arc_agent[held]])
                & (model.arc_agent[held] != viewer)
            ]
            holds = np.isin(np.arange(model.n), model.arc_agent[held])
            costly = is_paired & holds[model.arc_agent] & (weights[viewer, model.arc_item] > most)
            own = model.types_of(viewer)
            against = np.append(
                own[catalogue.rest[own] > weights[viewer, item] + most], model.types + held
            )
            excuses = np.append(
                model.types + np.flatnonzero(costly),
                draws[holds[catalogue.agent[draws]] & has_costly[viewer]],
            )
            yield (
                np.append(against, excuses),
                np.append([-1] * len(against), [1] * len(excuses)),
                -1,
            )


def _rests_at_least(model: TypeModel, solution: Array) -> Array:
    """[agent, r]: the share of her types with a rest of r or more. The last column is zero."""
    catalogue, chosen = model.catalogue, np.flatnonzero(solution[: model.types] > WHOLE)
    shares = np.zeros((model.n, catalogue.rest[chosen].max() + 2))
    np.add.at(shares, (catalogue.agent[chosen], catalogue.rest[chosen]), solution[chosen])
    return np.cumsum(shares[:, ::-1], axis=1)[:, ::-1]


def _envied_bundles(model: TypeModel, solution: Array) -> Iterator[Row]:
    """Cut off at any ``top``, the viewer's rest is at most her cost of the holder's bundle.

    That cost is her least cost for each chore, plus its surplus, which is taken at its largest
    for chores from the pool. Below ``floor``, which every bundle reaches, the rest need not count.
    """
    catalogue, weights = model.catalogue, model.catalogue.weights
    least, flow = weights.min(axis=1), model.flow(solution)
    surplus, floor = weights - least[:, None], least * model.size.min()
    chosen = np.flatnonzero(solution[: model.types] > WHOLE)
    arcs = np.flatnonzero((flow > WHOLE) & (model.arc_agent != POOL))
    shares, firsts = solution[chosen], np.searchsorted(catalogue.agent[chosen], np.arange(model.n))
    most = surplus.max(axis=1)

    def by_type(viewer: Array, types: Array, top: int) -> Array:
        drawn = most[viewer] * model.from_pool[types]
        return np.minimum(least[viewer] * model.size[types] + drawn, top)

    def by_arc(viewer: Array, arcs: Array, top: int) -> Array:
        return np.minimum(surplus[viewer, model.arc_item[arcs]], np.maximum(top - floor[viewer], 0))

    def needed(types: Array, top: int) -> Array:
        return np.minimum(np.maximum(catalogue.rest[types], floor[catalogue.agent[types]]), top)

    everyone, worst, at = (
        np.arange(model.n)[:, None],
        np.zeros((model.n, model.n)),
        np.zeros((model.n, model.n), int),
    )
    for top in np.setdiff1d(catalogue.rest[chosen], 0):
        seen = np.add.reduceat(by_type(everyone, chosen, top) * shares, firsts, axis=1)
        seen += _by_holder(model, arcs, by_arc(everyone, arcs, top) * flow[arcs])
        excess = (np.add.reduceat(needed(chosen, top) * shares, firsts)[:, None] - seen) / np.sqrt(
            top
        )
        at[excess > worst], worst = top, np.maximum(worst, excess)
    np.fill_diagonal(worst, 0)
    for viewer, holder in _worst(worst, WHOLE):
        own, theirs, top = model.types_of(viewer), model.types_of(holder), at[viewer, holder]
        arcs, base = np.flatnonzero(model.arc_agent == holder), min(floor[viewer], top)
        values = (
            base - needed(own, top),
            by_type(viewer, theirs, top) - top,
            by_arc(viewer, arcs, top),
        )
        yield np.concatenate((own, theirs, model.types + arcs)), np.concatenate(values), base - top


def _by_holder(model: TypeModel, arcs: Array, table: Array) -> Array:
    """From a table over viewers and arcs to one over viewers and the arcs' agents."""
    sums = np.zeros((model.n, model.n))
    np.add.at(sums, model.arc_agent[arcs], table.T)
    return sums.T


def _worst(excess: Array, least: float = VIOLATION) -> list[tuple[Array, Array]]:
    """The largest entry of each row and of each column."""
    rows, columns = np.arange(excess.shape[0]), np.arange(excess.shape[1])
    rows, columns = (
        np.append(rows, excess.argmax(axis=0)),
        np.append(excess.argmax(axis=1), columns),
    )
    broken = excess[rows, columns] > least
    return sorted(set(zip(rows[broken], columns[broken])))
