"""Bounds in the checker's form. Each is kept only if the checker's own arithmetic accepts it."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import product
from typing import Any

import numpy as np

from chorebench.solvers.kernels.problem import Array
from chorebench.solvers.proof.check_proof import Part, Problem, Refusal, least_value, priced
from chorebench.solvers.proof.program import Program
from chorebench.solvers.proof.relaxations import Relaxed

Step = dict[str, Any]
SPARE_BITS = 10  # of a scale, below what the bound has to spare
FEW_CHORES = 14  # up to here, an agent's bundles can all be looked at


class Leaves:
    def __init__(self, problem: Problem, rival: Fraction) -> None:
        self.problem, self.rival = problem, rival
        self.fine_scale = problem.denominator * math.ceil(1 / min(problem.shares)) << 30

    def clear(self, part: Part, relaxed: Relaxed, tilts: Array) -> Step | None:
        """For a bound that passes by far more than rounding. Asking less is quicker to check."""
        problem, duals, least = self.problem, relaxed.duals, np.minimum(relaxed.least, 1e6)
        spare = (duals.prices.sum() + least.sum() - float(self.rival)) / problem.n
        scale = 2 ** max(SPARE_BITS + math.ceil(math.log2(problem.m * problem.n / spare)), 1)
        pairs = zip(*np.nonzero(duals.multipliers))
        multipliers = [[int(i), int(j), round(duals.multipliers[i, j] * scale)] for i, j in pairs]
        prices = _whole(duals.prices, scale)
        return self._tried(
            part, scale, prices, multipliers, _whole(least - 0.9 * spare, scale), tilts
        )

    def tied(self, part: Part, relaxed: Relaxed, tilts: Array, program: Program) -> Step | None:
        """For one that meets the optimum, which takes all the digits of the denominator."""
        scale, of_rows = self.fine_scale, program.exact_duals(self.fine_scale)
        prices, multipliers = of_rows[: self.problem.m], program.multipliers(of_rows)
        return self._tried(
            part, scale, prices, multipliers, _whole(relaxed.least + 1e-7, scale), tilts
        )

    def plain(self, part: Part) -> Step | None:
        """With no relaxation. One of these closes any part that holds a single allocation."""
        flat = np.zeros((self.problem.n, 3))
        tries = (self._tried(part, self.fine_scale, *each, flat) for each in self._plain(part))
        return next(filter(None, tries), None)

    def _plain(self, part: Part) -> Iterator[tuple[list[int], list[Any], list[int]]]:
        problem, scale, n = self.problem, self.fine_scale, self.problem.n
        huge, units = (n + 1) * scale, [scale // total for total in problem.totals]
        costs = [[w * unit for w in row] for row, unit in zip(problem.weights, units)]
        offers = ([costs[i][o] for i in range(n) if o in part[i].may] for o in range(problem.m))
        prices = [min(each, default=huge) for each in offers]
        lacking = max(math.floor(self.rival * scale) + 1 - sum(prices), 0)
        if lacking and problem.m > FEW_CHORES and sum(len(d.must) for d in part) < problem.m:
            return
        yield prices, [], [lacking] * n
        for i, j in product(range(n * (problem.yardstick != "share")), repeat=2):
            owed = [o for o in problem.order[i] if o in part[i].must]
            excess = problem.cost(i, owed[:-1]) / problem.shares[i]
            excess -= problem.cost(problem.viewer(i, j), list(part[j].may)) / problem.shares[j]
            if excess > 0:
                times = math.ceil(huge / excess)
                most = math.ceil(2 * times / problem.shares[i])
                yield [0] * problem.m, [[i, j, times]], [most * (k == i) for k in range(n)]

    def _tried(
        self,
        part: Part,
        scale: int,
        prices: list[int],
        multipliers: list[Any],
        enough: list[int],
        tilts: Array,
    ) -> Step | None:
        problem, hints = self.problem, []
        multipliers = [entry for entry in multipliers if entry[2] > 0]
        values, surcharges = priced(problem, scale, prices, multipliers)
        with suppress(Refusal):
            for i, domain in enumerate(part):
                own = _whole(tilts[i], scale)
                least = least_value(problem, i, domain, values[i], surcharges[i], enough[i], own)
                hints.append([least, *own])
            if sum(prices) + sum(hint[0] for hint in hints) > self.rival * scale:
                return {
                    "scale": scale,
                    "prices": prices,
                    "multipliers": multipliers,
                    "hints": hints,
                }
        return None


def _whole(numbers: Sequence[float] | Array, scale: int) -> list[int]:
    ratios = (float(number).as_integer_ratio() for number in numbers)
    return [top * scale // bottom for top, bottom in ratios]
