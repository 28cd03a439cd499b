"""Theorems 2, 5, 8, 9 and 10 and both corollaries: each reduction's gap between yes and no.

The notation is the paper's, as in `constructions`.
"""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import partial
from itertools import product
from random import Random
from typing import NamedTuple

from chorebench.bench.claims.evidence import AGENTS, Check, Evidence, optimum
from chorebench.bench.instances import constructions, partition
from chorebench.models.instance import Instance
from chorebench.solvers.front.fairness import is_fair


class Promise(NamedTuple):
    """What the proof says of the normalised optimum: exactly ``yes``, or at least ``no``."""

    yes: Fraction
    no: Fraction


def _theorem2(n: int, p: Sequence[int], K: int) -> Promise:
    """The sums are the totals, over all agents, of the second and third blocks of chores."""
    r = len(p)
    T = Fraction(sum(p), 2)
    third = sum(10 * (n - 1) * n ** (i - 1) * T for i in range(1, n + 1)) + (5 * n - 2) * T
    second = 4 * T + sum(10 * r ** (i - 1) * n ** (n + i - 2) * T for i in range(3, n + 1))
    return Promise(5 * n * T / K, n - (second + third) / K)


def _theorem5(n: int, p: Sequence[int], K: int) -> Promise:
    total = 2 * len(p) * K + n - 1
    return Promise(Fraction(n + 1, total), Fraction(len(p) * K + n, total))


def _theorem8(n: int, p: Sequence[int], K: int) -> Promise:
    small = Fraction(n - 1, K)
    rate = Fraction(2 * K + n - 1, K * n + K)
    return Promise((small + 2 * rate) / (small + 2), (small + rate + 1) / (small + 2))


def _theorem9(n: int, p: Sequence[int], K: int) -> Promise:
    """Raw costs are multiples of 1/4, so to pass the threshold W is to pass it by that much."""
    W = Fraction(13 * K, 2) + sum(p)
    total = sum(p) + 8 * K
    return Promise(W / total, (W + Fraction(1, 4)) / total)


def _theorem10(n: int, p: Sequence[int], K: int) -> Promise:
    total = 3 * K + sum(p)
    return Promise(Fraction(2 * sum(p), total), Fraction(K, total))


class Reduction(NamedTuple):
    """A reduction from a partition problem, with the inputs on which it is tested.

    Attributes:
        construction: It names a function of `constructions`.
        fairness: The optimum is taken under this criterion.
        agents: These are the values of n.
        promise: It gives the proof's bounds for n, p and K.
        sizes: These are the values of K.
        parts: With n agents, the numbers are to be split into so many sets.
        further_numbers: With n agents, an input has one number for each set, and so many more.
    """

    construction: str
    fairness: str
    agents: Sequence[int]
    promise: Callable[[int, Sequence[int], int], Promise]
    sizes: Sequence[int] = (10**3, 10**9, 10**30)
    parts: Callable[[int], int] = lambda _: 2
    further_numbers: Callable[[int], range] = lambda _: range(4)

    def inputs(self, n: int, yes: bool) -> list[list[int]]:
        """The inputs with this answer. It is decided anew, so it owes nothing to the draw."""
        parts = self.parts(n)
        rng = Random(f"{self.construction} {n}")
        drawn = []
        for further in self.further_numbers(n):
            drawn.append(partition.draw(rng, parts + further, parts, yes=True))
            drawn.append(partition.draw(rng, parts + further, parts, yes=False))
        return [p for p in drawn if partition.splits_evenly(p, parts) == yes]

    def instance(self, n: int, p: list[int], K: int) -> Instance:
        rows = getattr(constructions, self.construction)(n, p, K)
        return Instance(rows, name=f"{self.construction} n={n} p={p} K={K:.0e}")

    def cases(self, yes: bool) -> Iterator[Evidence]:
        for n, K in product(self.agents, self.sizes):
            for p in self.inputs(n, yes):
                instance = self.instance(n, p, K)
                promised = self.promise(n, p, K)
                best = optimum(instance, self.fairness)
                fault = "" if promised.yes < promised.no else "the bounds leave no gap"
                if yes:
                    yield Evidence(instance, best, "=", promised.yes, fault)
                else:
                    yield Evidence(instance, best, ">=", promised.no, fault)

    def ratios(self, least: Callable[[int, Sequence[int], int], Fraction]) -> Iterator[Evidence]:
        """The optimum for no over that for yes, on two inputs of the same length and sum."""
        for n, K in product(self.agents, self.sizes):
            takes_three_numbers = 1 in self.further_numbers(n)
            yes = [1, 2, 3] if takes_three_numbers else [2, 2]
            no = [1, 1, 4] if takes_three_numbers else [1, 3]
            cheap = self.instance(n, yes, K)
            costly = self.instance(n, no, K)
            ratio = optimum(costly, self.fairness) / optimum(cheap, self.fairness)
            yield Evidence(costly, ratio, ">=", least(n, no, K))

    def checks(self, claim: str, scope: str, yes: str, no: str) -> list[Check]:
        """A check for each answer. ``yes`` and ``no`` state the promise in words."""
        return [
            Check(claim, f"{scope}, yes", f"optimum = {yes}", partial(self.cases, yes=True)),
            Check(claim, f"{scope}, no", f"optimum {no}", partial(self.cases, yes=False)),
        ]


def _theorem10_proof_step() -> Iterator[Evidence]:
    p = [1, 1, 4]
    instance = THEOREM10.instance(4, p, 1000)
    counts = []
    for owner in product(range(instance.n), repeat=instance.m):
        if is_fair(instance, owner, "ef1"):
            last_three = owner[len(p) :]
            counts.append(last_three.count(0) + last_three.count(1))
    yield Evidence(instance, min(counts), ">=", 1)


def _corollary1_ratio(n: int, p: Sequence[int], K: int) -> Fraction:
    return Fraction(K, 5 * sum(p))


def _corollary2_ratio(n: int, p: Sequence[int], K: int) -> Fraction:
    return Fraction(len(p) * K + n, n + 1)


def _theorem10_ratio(n: int, p: Sequence[int], K: int) -> Fraction:
    return Fraction(K, 2 * sum(p))


# With six agents, each further number multiplies the time of the proof.
THEOREM2 = Reduction(
    "theorem2",
    "eqx",
    AGENTS,
    _theorem2,
    sizes=(10**18, 10**30),
    further_numbers=lambda n: range(min(7 - n, 4)),
)
THEOREM5 = Reduction("theorem5", "eq1", AGENTS[1:], _theorem5)
THEOREM8 = Reduction("theorem8", "ef1", AGENTS[1:], _theorem8, parts=lambda n: n - 1)
THEOREM9 = Reduction("theorem9", "ef1", [2], _theorem9)
THEOREM10 = Reduction("theorem10", "ef1", [4], _theorem10)
THEOREM10_REPAIRED = THEOREM10._replace(agents=[5, 6])
THEOREM10_PRINTED = THEOREM10_REPAIRED._replace(construction="theorem10_printed")

CHECKS = [
    *THEOREM2.checks("theorem2", "reduction", "5nT / K", ">= n - (x_1 + ... + x_n) / K"),
    Check(
        "corollary1",
        "reduction",
        "no / yes >= K / (10T)",
        partial(THEOREM2.ratios, _corollary1_ratio),
    ),
    *THEOREM5.checks(
        "theorem5", "reduction", "(n + 1) / (2rK + n - 1)", ">= (rK + n) / (2rK + n - 1)"
    ),
    Check(
        "corollary2",
        "reduction",
        "no / yes >= (rK + n) / (n + 1)",
        partial(THEOREM5.ratios, _corollary2_ratio),
    ),
    *THEOREM8.checks(
        "theorem8",
        "reduction",
        "(s + 2a) / (s + 2), with s = (n - 1) / K and a = (2K + n - 1) / (Kn + K)",
        ">= (s + a + 1) / (s + 2)",
    ),
    *THEOREM9.checks("theorem9", "reduction", "W / (8K + 2T)", "> W / (8K + 2T)"),
    *THEOREM10.checks("theorem10", "n = 4", "4T / (3K + 2T)", ">= K / (3K + 2T)"),
    Check(
        "theorem10",
        "n >= 5, as printed",
        "no / yes >= K / 4T",
        partial(THEOREM10_PRINTED.ratios, _theorem10_ratio),
        known_error=True,
    ),
    Check(
        "theorem10",
        "n >= 5, repaired",
        "no / yes >= K / 4T",
        partial(THEOREM10_REPAIRED.ratios, _theorem10_ratio),
    ),
    *THEOREM10_REPAIRED.checks(
        "theorem10", "n >= 5, repaired", "4T / (3K + 2T)", ">= K / (3K + 2T)"
    ),
    Check(
        "theorem10",
        "proof's last step, as printed",
        "for no, every EF1 allocation gives agent 1 or 2 one of the last three chores",
        _theorem10_proof_step,
        known_error=True,
    ),
]
