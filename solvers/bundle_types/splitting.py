"""Ways to split a node in two that both cut off its fractional solution."""

from typing import NamedTuple

import numpy as np

from chorebench.solvers.bundle_types.model import ALONE, WHOLE, TypeModel
from chorebench.solvers.kernels.problem import Array

TALLY_SPREAD = 0.5  # counts of lone chores that are closer than this share are bounded well enough


class Split(NamedTuple):
    """Every fair allocation avoids all the columns of one side, or all those of the other."""

    name: tuple[int, ...]
    sides: tuple[Array, Array]

    def children(self, allowed: Array) -> list[Array]:
        children = [allowed.copy(), allowed.copy()]
        children[0][self.sides[0]] = children[1][self.sides[1]] = False
        return children


def on_level(model: TypeModel, solution: Array) -> Split | None:
    """Under equitability, if any rest per share is above a level then all loads are.

    Unequal ratios of integers up to MAX_TOTAL are unequal as floats, in the same order.
    """
    catalogue, totals = (
        model.catalogue,
        (model.totals * model.catalogue.shares)[model.catalogue.agent],
    )
    rest, load = catalogue.rest / totals, catalogue.load / totals
    chosen = np.flatnonzero(solution[: model.types] > WHOLE)
    levels = np.unique(load[chosen])[:, None]
    shares = solution[chosen]
    conflict = ((rest[chosen] > levels) * shares).sum(1) * ((load[chosen] <= levels) * shares).sum(
        1
    )
    if conflict.max() == 0:
        return None
    level = levels[conflict.argmax()]
    return Split((), (np.flatnonzero(rest > level), np.flatnonzero(load <= level)))


def on_lone_chores(model: TypeModel, solution: Array) -> Split | None:
    """At most k chores are held alone, or more; if the solution mixes counts that are far apart."""
    shares = solution[model.lone.columns]
    mixed = np.flatnonzero(shares > WHOLE)
    if len(mixed) < 2 or mixed[-1] - mixed[0] <= TALLY_SPREAD * mixed[0]:
        return None
    most = min(int((shares * model.lone.values).sum()), mixed[-1] - 1) if mixed[0] else 0
    tallies, catalogue = model.lone.columns, model.catalogue
    alone = np.flatnonzero(np.concatenate((model.layer, model.arc_layer)) == ALONE)
    # Each of the lone chores costs an agent at least her rest.
    limit = np.sort(catalogue.weights, axis=1)[:, -1 - most]
    envious = np.flatnonzero(catalogue.rest > limit[catalogue.agent])
    return Split(
        (),
        (
            np.append(tallies[most + 1 :], alone[: 0 if most else None]),
            np.append(tallies[: most + 1], envious),
        ),
    )


def on_total_load(model: TypeModel, solution: Array) -> Split | None:
    """Agents with like totals can pass a fraction of a unit among them at no cost, for ever."""
    tally = model.total_load
    total = (tally.values * solution[tally.columns]).sum()
    if abs(total - round(total)) < 1000 * WHOLE:
        return None
    return Split((), (tally.columns[tally.values > total], tally.columns[tally.values < total]))


def on_types(model: TypeModel, solution: Array) -> list[Split]:
    """An agent's load, rest, number of chores or count of one class is at most k, or above."""
    catalogue, shares, found = model.catalogue, solution[: model.types], []
    chosen = np.flatnonzero((shares > WHOLE) & (shares < 1 - WHOLE))
    for agent in np.unique(catalogue.agent[chosen]).tolist():
        own, seen = model.types_of(agent), set()
        mixed = model.traits[chosen[catalogue.agent[chosen] == agent]].T.tolist()
        for trait, values in enumerate(mixed):
            for most in sorted(set(values))[:-1]:
                if (
                    sides := tuple((value <= most) == (values[0] <= most) for value in values)
                ) not in seen:
                    seen.add(sides)
                    low = model.traits[own, trait] <= most
                    found.append(Split((agent, trait, most), (own[~low], own[low])))
    return found


def on_arcs(model: TypeModel, solution: Array) -> list[Split]:
    """A chore flows through an arc, or not."""
    flow, found = model.flow(solution), []
    for arc in np.flatnonzero((flow > WHOLE) & (flow < 1 - WHOLE)).tolist():
        same = np.flatnonzero(model.arc_item == model.arc_item[arc])
        found.append(
            Split((arc,), (model.types + same[same == arc], model.types + same[same != arc]))
        )
    return found
