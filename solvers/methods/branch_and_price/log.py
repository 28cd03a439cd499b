"""The proof that a tree writes. A step that is in any doubt is first put to the checker."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, compress, product
from typing import Any

import numpy as np

from chorebench.solvers.contract.task import Task
from chorebench.solvers.methods.branch_and_price.holdings import Holdings
from chorebench.solvers.methods.branch_and_price.relaxation import Duals
from chorebench.solvers.methods.branch_and_price.splits import Split
from chorebench.solvers.methods.proof import check_proof
from chorebench.solvers.methods.proof.check_proof import Priced, Refusal, least_value

Step = dict[str, Any]
SPARE_BITS = 10  # of a scale, below what the bound has to spare
NARROWING_SPARE = Fraction(1, 10**7)  # by which a pair must be too dear to be taken out
FEW_ITEMS = 14  # up to here, an agent's bundles can all be looked at


@dataclass(slots=True)
class Entry:
    """A node of the proof. It has its part until it has its step."""

    part: Any
    step: Step | None = None
    sides: tuple["Entry", ...] = ()


class ProofLog:
    """That no fair allocation has a loss of at most ``rival``, in the checker's unit.

    With a ``level``, the tree need only look at rests per share up to that. Unless it is ``wary``,
    it leaves the steps that pass by far to the check of the whole proof.
    """

    wary = False

    def __init__(
        self, task: Task, checked: check_proof.Problem, rival: Fraction, level: Fraction | None
    ) -> None:
        self.clock, self.problem, self.rival, self.level = task.clock, checked, rival, level
        self._whole_share, self.work_of_a_step = (
            sum(task.instance.shares),
            3000 * checked.n * checked.m,
        )
        self._fine_scale = checked.denominator * math.ceil(1 / min(checked.shares)) << 30
        self._root = Entry(checked.whole_set)

    def restart(self) -> Entry:
        """The entry of the tree's root."""
        self._root = Entry(self.problem.whole_set)
        if self.level is None:
            return self._root
        below, above = self.split(self._root, Split("level", self.level))
        self._close_above_the_level(above)
        return below

    def steps(self) -> list[Step]:
        steps, pending = [], [self._root]
        while pending:
            entry = pending.pop()
            steps += [entry.step] if entry.step else []  # the checker notices a gap
            pending += entry.sides[::-1]
        return steps

    def split(self, entry: Entry, split: Split) -> tuple[Entry, ...]:
        entry.step = split.step(self._whole_share)
        parts = check_proof.sides(self.problem, entry.part, entry.step)
        entry.sides, entry.part = tuple(map(Entry, parts)), None
        return entry.sides

    def close(self, entry: Entry, duals: Duals, spare: Fraction) -> bool:
        """By a bound that passes by so much. To ask less of each agent is quicker to check."""
        step, enough, tilts = self._in_integers(duals, spare)
        if self.wary or spare < NARROWING_SPARE:
            return self._tried(entry, step, enough, tilts)
        entry.step, entry.part = step | _hints(enough, tilts), None
        return True

    def narrow(self, entry: Entry, duals: Duals, without: list[list[int]]) -> Entry | None:
        """The entry that is left without each agent's items; None if the checker does not agree."""
        step, enough, tilts = self._in_integers(duals, NARROWING_SPARE)
        step |= _hints(enough, tilts) | {"without": without}
        domains = [d._replace(may=d.may - set(own)) for d, own in zip(entry.part.domains, without)]
        rest = Entry(entry.part._replace(domains=domains))
        try:
            if self.wary:
                check_proof.narrowed(self.problem, entry.part, step, self.rival)
        except Refusal:
            return None
        entry.step, entry.sides, entry.part = step, (rest,), None
        return rest

    def _in_integers(
        self, duals: Duals, spare: Fraction
    ) -> tuple[Step, list[int], list[list[int]]]:
        """A step, and its hints. Rounding and asking less lose no more than is spare."""
        n, spare = self.problem.n, min(spare, Fraction(1))
        scale = 1 << SPARE_BITS + math.ceil(n * sum(self.problem.supply) / spare).bit_length()
        scale *= math.ceil(1 / (n * min(self.problem.shares)))

        def whole(number: Any) -> int:
            top, bottom = number.as_integer_ratio()
            return int(top * scale // bottom)

        multipliers = [
            [int(i), int(j), whole(times), *([] if clip is None else [int(clip)])]
            for i, j, times, clip in duals.multipliers
        ]
        step = _bound(scale, list(map(whole, duals.prices)), [m for m in multipliers if m[2] > 0])
        if duals.total:
            step["total"] = whole(duals.total)
        enough = [whole(least) - whole(spare * 9 / (10 * n)) for least in duals.least.tolist()]
        return step, enough, [list(map(whole, own)) for own in duals.tilts.tolist()]

    def _close_above_the_level(self, entry: Entry) -> None:
        """There all loads together cost too much, or are more than all goods are worth."""
        problem, scale = self.problem, self._fine_scale
        times = 1 if problem.sign > 0 else 4 * problem.n * problem.denominator
        prices = [0] * problem.m
        if problem.sign < 0:
            prices = [times * min(column) for column in zip(*self._losses())]
        slope = times - (problem.sign < 0)  # of an agent's value in her load, at least
        floors = (
            d.load[0] * slope * scale // g for d, g in zip(entry.part.domains, problem.grains)
        )
        enough = [floor - problem.m * times for floor in floors]
        self._tried(entry, _bound(scale, prices), enough, [[-slope * scale, 0, 0]] * problem.n)

    def _losses(self) -> list[list[int]]:
        """[agent][item], times the fine scale."""
        problem = self.problem
        units = (int(problem.sign * self._fine_scale / grain) for grain in problem.grains)
        return [[weight * unit for weight in row] for row, unit in zip(problem.weights, units)]

    def close_plainly(self, entry: Entry, holdings: Holdings) -> bool:
        """With no relaxation. This closes any part in which all allocations are alike."""
        problem, scale, n = self.problem, self._fine_scale, self.problem.n
        if problem.m > FEW_ITEMS and holdings.open_pair() is not None:
            return False
        losses, (owed, room) = self._losses(), (each.sum(axis=0) for each in holdings[2:])
        signs = np.where(owed >= holdings.demand, -1, 1 * (room < holdings.demand))
        counts = np.where(signs < 0, holdings.least, holdings.most) @ signs
        for multipliers in chain([[]], self._certain_violations(holdings)):
            # Any other term is small beside an item that is given too often, or too seldom.
            times = sum(each[2] for each in multipliers) + scale
            huge, prices = 8 * n * math.ceil(times / min(problem.shares)), [0] * problem.m
            for items, sign, most in zip(holdings.classes, signs.tolist(), holdings.most.T):
                for o in items:
                    prices[o] = sign * huge or min(row[o] for row in compress(losses, most))
            enough = [huge // 2 - huge * count for count in counts.tolist()]
            if self._tried(entry, _bound(scale, prices, multipliers), enough, [[0, 0, 0]] * n):
                return True
        return False

    def _certain_violations(self, holdings: Holdings) -> Iterator[list[list[int]]]:
        """The multiplier of each inequality that even the smallest rest and largest load break."""
        problem, n, goods = self.problem, self.problem.n, self.problem.sign < 0
        times = 4 * n * self._fine_scale * problem.denominator * self._whole_share
        for i, j in product(range(n), repeat=2):
            bundles, (small, large) = [list[int]()] * (n + 1), (i, j)
            if problem.yardstick == "share" and goods and i == j:
                seen = bundles[n] = holdings.listed(holdings.demand - holdings.most[i])
            elif problem.yardstick in ("equity", "envy") and i != j:
                small, large = (j, i) if goods and problem.yardstick == "envy" else (i, j)
                seen = bundles[small] = holdings.listed(holdings.least[small])
                bundles[large] = holdings.listed(holdings.most[large])
            else:
                continue
            if not problem.is_fair_to(i, j, bundles):
                clip = max((problem.weights[i][o] for o in seen), default=0)
                yield [[i, j, times, *[clip] * (goods and problem.removal == "largest")]]

    def _tried(self, entry: Entry, step: Step, enough: list[int], tilts: list[list[int]]) -> bool:
        priced, hints = Priced(self.problem, entry.part, step), []
        with suppress(Refusal):
            for i, domain in enumerate(entry.part.domains):
                self.clock.check()
                least = least_value(self.problem, i, domain, priced, enough[i], tilts[i])
                hints.append([least, *tilts[i]])
            if priced.constant + sum(hint[0] for hint in hints) > self.rival * step["scale"]:
                entry.step, entry.part = step | {"hints": hints}, None
        return entry.step is not None


def _bound(scale: int, prices: list[int], multipliers: Any = ()) -> Step:
    return {"scale": scale, "prices": prices, "multipliers": list(multipliers)}


def _hints(enough: list[int], tilts: list[list[int]]) -> Step:
    return {"hints": [[least, *own] for least, own in zip(enough, tilts)]}
