"""The checker's bound in floats, for the prover to steer by. No certificate rests on these."""

from typing import NamedTuple

import numpy as np

from chorebench.solvers.kernels.problem import Array
from chorebench.solvers.proof.check_proof import Part, Problem

LOAD, REST, COUNT = range(3)
TILT_ROUNDS = 7  # each looks at 25 points, and then at half the distance


class View(NamedTuple):
    """A part of the allocations, as arrays."""

    may: Array  # [agent, item]
    must: Array
    limits: Array  # [agent, LOAD or REST or COUNT, least or most], in normalised costs


class Duals(NamedTuple):
    prices: Array
    multipliers: Array  # [i, j]
    tilts: Array  # [agent, LOAD or REST or COUNT]


class Floats:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.n, self.m = problem, problem.n, problem.m
        self.cost = np.array(
            [[w / t for w in row] for row, t in zip(problem.weights, problem.totals)]
        )
        self.shares, self.order = np.array(problem.shares, float), np.array(problem.order)
        self.in_order = np.arange(self.n)[:, None], self.order

    def view(self, part: Part) -> View:
        may, must = np.zeros((2, self.n, self.m), bool)
        for i, domain in enumerate(part):
            may[i, list(domain.may)] = must[i, list(domain.must)] = True
        limits = [
            [[limit / unit for limit in pair] for pair, unit in zip(domain[2:], (total, total, 1))]
            for domain, total in zip(part, self.problem.totals)
        ]
        return View(may, must, np.array(limits))

    def values(self, duals: Duals) -> tuple[Array, Array]:
        """Of each item to each agent; and her surcharge on the cost of her rest."""
        if self.problem.yardstick == "equity":
            seen = duals.multipliers.sum(axis=0)[:, None] * self.cost
        else:
            seen = duals.multipliers.T @ self.cost
        values = self.cost - duals.prices - seen / self.shares[:, None]
        return values, duals.multipliers.sum(axis=1) / self.shares

    def tilted(self, view: View, duals: Duals, tilts: Array) -> Array:
        """Each agent's least value with her limits charged for, not kept. ``tilts`` may be many."""
        values, surcharge = self.values(duals)
        cost, may, must = (table[self.in_order] for table in (self.cost, view.may, view.must))
        as_last = values[self.in_order] + tilts[..., LOAD, None] * cost + tilts[..., COUNT, None]
        in_rest = as_last + (surcharge + tilts[..., REST])[..., None] * cost
        in_rest = np.where(must, in_rest, np.minimum(in_rest, 0) * may)
        owed_later = must[:, ::-1].cumsum(axis=1)[:, ::-1] > must
        endings = np.where(may & ~owed_later, in_rest.cumsum(axis=-1) - in_rest + as_last, np.inf)
        least = endings.min(axis=-1) - (tilts[..., None] * view.limits).max(axis=-1).sum(axis=-1)
        may_idle = ~must.any(axis=1) & (view.limits[..., 0] <= 0).all(axis=1)
        return np.where(may_idle, np.minimum(least, 0), least)

    def best_tilts(self, view: View, duals: Duals) -> Array:
        """By a pattern search over those of the load and the rest."""
        grid = np.array([(a - b, b, 0) for a in range(-2, 3) for b in range(-2, 3)], float)
        tilts, everyone = duals.tilts, np.arange(self.n)
        for step in 0.5 ** np.arange(TILT_ROUNDS):
            tried = tilts + step * grid[np.argsort(abs(grid).sum(axis=1), kind="stable"), None]
            tilts = tried[self.tilted(view, duals, tried).argmax(axis=0), everyone]
        return tilts
