"""Write the proof that no fair allocation is cheaper than a given one, or that none exists."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from chorebench.solvers.clock import Clock
from chorebench.solvers.proof.check_proof import Part, Problem, Refusal, sides
from chorebench.solvers.proof.estimates import Floats, View
from chorebench.solvers.proof.leaves import Leaves, Step
from chorebench.solvers.proof.pricing import MAX_EXACT, Pricer
from chorebench.solvers.proof.relaxations import ByBundles, ByPairs, Relaxed
from chorebench.solvers.proof.splits import (
    OVERLAP_UP_TO_ANY,
    OVERLAP_UP_TO_ONE,
    Prober,
    by_stake,
    fractional,
    on_any_chore,
    on_level,
)

CLEAR = 1e-8  # a bound that passes by less than this, or fails by less, is worked out exactly
HEAD_START = 20_000  # work by pairs, about half a second, before bundles are tried too


class Cheaper(Exception):
    """The claim is false: its argument is a fair allocation that beats it."""


def prove(problem: Problem, optimum: Fraction | None, clock: Clock) -> list[Step]:
    """The two relaxations take turns, each on a proof of its own. Raises `OutOfTime`."""
    rival = Fraction(problem.n) if optimum is None else optimum - Fraction(1, problem.denominator)
    leaves = Leaves(problem, rival)
    if step := leaves.plain(problem.whole_set()):
        return [step]
    floats = Floats(problem)
    # Pairs know little of the cheapest item, and bundles nothing of the digits that they round.
    skips_pairs = problem.removal != "costliest" and max(problem.totals) <= MAX_EXACT
    provers = [] if skips_pairs else [_ByPairs(floats, leaves, clock)]
    while True:
        if not provers or (len(provers) == 1 and not skips_pairs and provers[0].work > HEAD_START):
            provers.append(_ByBundles(floats, leaves, clock))
        if (prover := min(provers, key=lambda each: each.work)).advance():
            return prover.proof


class _ByPairs:
    def __init__(self, floats: Floats, leaves: Leaves, clock: Clock) -> None:
        self.floats, self.problem, self.leaves, self.clock = floats, floats.problem, leaves, clock
        self.goal, self.pairs = float(leaves.rival) + CLEAR, ByPairs(floats, clock)
        self.program: ByPairs | ByBundles = self.pairs
        self._prober = Prober(self.pairs)
        self._has_many_digits = max(self.problem.totals) > MAX_EXACT
        self._unproven: list[tuple[Part, Any]] = [(self.problem.whole_set(), None)]
        self.proof: list[Step] = []

    @property
    def work(self) -> int:
        return self.program.work + len(self.proof)

    def advance(self) -> bool:
        """By one step. True if that was the last."""
        self.clock.check()
        part, start = self._unproven.pop()
        step = self.leaves.plain(part) if self._has_many_digits else None
        if step is None:
            step, start = self._examine(part, start)
        if "split" in step:
            self._unproven += [(side, start) for side in reversed(sides(self.problem, part, step))]
        self.proof.append(step)
        return not self._unproven

    def _examine(self, part: Part, start: Any) -> tuple[Step, Any]:
        view = self.floats.view(part)
        relaxed = self.program.relax(part, view, start, self.goal)
        if relaxed.bound > self.goal:
            step = self.leaves.clear(part, relaxed, self._tilts(view, relaxed))
        elif relaxed.bound > self.goal - 2 * CLEAR:
            step = self.leaves.tied(part, relaxed, self._tilts(view, relaxed), self.program)
        else:
            step = None
        return step or self._split(part, view, relaxed) or self._last_resort(part, view, relaxed), (
            relaxed.start or start
        )

    def _tilts(self, view: View, relaxed: Relaxed) -> Any:
        return relaxed.duals.tilts

    def _split(self, part: Part, view: View, relaxed: Relaxed) -> Step | None:
        candidates = fractional(self.floats, part, view, relaxed)
        return self._prober.choose(part, candidates, relaxed, self.goal) if candidates else None

    def _last_resort(self, part: Part, view: View, relaxed: Relaxed) -> Step:
        """The relaxation is whole, and floats see no more."""
        owner = (relaxed.usage + 2 * view.must).argmax(axis=0).tolist()
        try:
            if self.problem.social_cost_if_fair(owner) <= self.leaves.rival:
                raise Cheaper(owner)
        except Refusal:
            pass
        return self.leaves.plain(part) or on_any_chore(self.floats, view, relaxed)


class _ByBundles(_ByPairs):
    def __init__(self, floats: Floats, leaves: Leaves, clock: Clock) -> None:
        super().__init__(floats, leaves, clock)
        self._pricer = Pricer(floats)
        self.program = ByBundles(floats, self._pricer, clock)

    def _examine(self, part: Part, start: Any) -> tuple[Step, Any]:
        if start is None:
            view = self.floats.view(part)
            by_pairs = self.pairs.relax(part, view, None, self.goal)
            if by_pairs.bound > self.goal and (
                step := self.leaves.clear(part, by_pairs, by_pairs.duals.tilts)
            ):
                return step, None
            start = by_pairs.duals, np.zeros(0, np.int64), view.may[:0]
            if self.problem.yardstick == "equity":  # all loads together are at least the level
                level = Fraction(math.ceil(self.goal * 2**20) + 1, 2**20)
                if any(
                    d.rest[1] > level * s * t >= d.load[0]
                    for d, s, t in zip(part, self.problem.shares, self.problem.totals)
                ):
                    return {"split": "level", "at": str(level)}, None
        return super()._examine(part, start)

    def _tilts(self, view: View, relaxed: Relaxed) -> Any:
        return self.floats.best_tilts(view, relaxed.duals)

    def _split(self, part: Part, view: View, relaxed: Relaxed) -> Step | None:
        overlap = OVERLAP_UP_TO_ONE if self.problem.removal == "costliest" else OVERLAP_UP_TO_ANY
        if step := on_level(self.floats, relaxed, self._pricer.blur, overlap):
            return step
        candidates = fractional(self.floats, part, view, relaxed)
        if candidates:
            return by_stake(self.floats, candidates)
        return on_level(self.floats, relaxed, self._pricer.blur, 0)
