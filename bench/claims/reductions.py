"""Theorems 2, 5, 8, 9 and 10 and both corollaries: each reduction's gap between yes and no."""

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
    r, T = len(p), Fraction(sum(p), 2)
    third = sum(10 * (n - 1) * n ** (i - 1) * T for i in range(1, n + 1)) + (5 * n - 2) * T
    second = 4 * T + sum(10 * r ** (i - 1) * n ** (n + i - 2) * T for i in range(3, n + 1))
    return Promise(5 * n * T / K, n - (second + third) / K)


def _theorem5(n: int, p: Sequence[int], K: int) -> Promise:
    total = 2 * len(p) * K + n - 1
    return Promise(Fraction(n + 1, total), Fraction(len(p) * K + n, total))


def _theorem8(n: int, p: Sequence[int], K: int) -> Promise:
    small, rate = Fraction(n - 1, K), Fraction(2 * K + n - 1, K * n + K)
    return Promise((small + 2 * rate) / (small + 2), (small + rate + 1) / (small + 2))


def _theorem9(n: int, p: Sequence[int], K: int) -> Promise:
    """Raw costs are multiples of 1/4, so to pass the threshold W is to pass it by that much."""
    W, total = Fraction(13 * K, 2) + sum(p), sum(p) + 8 * K
    return Promise(W / total, (W + Fraction(1, 4)) / total)


def _theorem10(n: int, p: Sequence[int], K: int) -> Promise:
    total = 3 * K + sum(p)
    return Promise(Fraction(2 * sum(p), total), Fraction(K, total))


class Reduction(NamedTuple):
    construction: str
    fairness: str
    agents: Sequence[int]
    promise: Callable[[int, Sequence[int], int], Promise]
    sizes: Sequence[int] = (10**3, 10**9, 10**30)
    parts: Callable[[int], int] = lambda _: 2
    further_numbers: Callable[[int], range] = lambda _: range(4)  # beyond one for each part

    def inputs(self, n: int, yes: bool) -> list[list[int]]:
        """Drawn both ways, then sorted by a decision that owes nothing to the draw."""
        parts, rng = self.parts(n), Random(f"{self.construction} {n}")
        counts = [parts + more for more in self.further_numbers(n)]
        drawn = [
            partition.draw(rng, count, parts, kind) for count in counts for kind in (True, False)
        ]
        return [p for p in drawn if partition.splits_evenly(p, parts) == yes]

    def instance(self, n: int, p: list[int], K: int) -> Instance:
        rows = getattr(constructions, self.construction)(n, p, K)
        return Instance(rows, name=f"{self.construction} n={n} p={p} K={K:.0e}")

    def cases(self, yes: bool) -> Iterator[Evidence]:
        for n, K in product(self.agents, self.sizes):
            for p in self.inputs(n, yes):
                instance, promised = self.instance(n, p, K), self.promise(n, p, K)
                fault = "" if promised.yes < promised.no else "the bounds leave no gap"
                relation, bound = ("=", promised.yes) if yes else (">=", promised.no)
                yield Evidence(instance, optimum(instance, self.fairness), relation, bound, fault)

    def ratios(self, least: Callable[[int, Sequence[int], int], Fraction]) -> Iterator[Evidence]:
        """No against yes, on two inputs that have the same length and sum."""
        for n, K in product(self.agents, self.sizes):
            yes, no = ([1, 2, 3], [1, 1, 4]) if 1 in self.further_numbers(n) else ([2, 2], [1, 3])
            easy, hard = self.instance(n, yes, K), self.instance(n, no, K)
            ratio = optimum(hard, self.fairness) / optimum(easy, self.fairness)
            yield Evidence(hard, ratio, ">=", least(n, no, K))

    def checks(self, claim: str, scope: str, yes: str, no: str) -> list[Check]:
        return [
            Check(claim, f"{scope}, yes", f"optimum = {yes}", partial(self.cases, True)),
            Check(claim, f"{scope}, no", f"optimum {no}", partial(self.cases, False)),
        ]


def _theorem10_proof_step() -> Iterator[Evidence]:
    p = [1, 1, 4]
    instance = _TENTH.instance(4, p, 1000)
    owners = product(range(instance.n), repeat=instance.m)
    held = (
        sum(i < 2 for i in owner[len(p) :]) for owner in owners if is_fair(instance, owner, "ef1")
    )
    yield Evidence(instance, min(held), ">=", 1)


def _tenth_ratio(n: int, p: Sequence[int], K: int) -> Fraction:
    return Fraction(K, 2 * sum(p))


# With six agents, each further number multiplies the time of the proof.
_SECOND = Reduction(
    "theorem2",
    "eqx",
    AGENTS,
    _theorem2,
    (10**18, 10**30),
    further_numbers=lambda n: range(min(7 - n, 4)),
)
_FIFTH = Reduction("theorem5", "eq1", AGENTS[1:], _theorem5)
_EIGHTH = Reduction("theorem8", "ef1", AGENTS[1:], _theorem8, parts=lambda n: n - 1)
_NINTH = Reduction("theorem9", "ef1", [2], _theorem9)
_TENTH = Reduction("theorem10", "ef1", [4], _theorem10)
_TENTH_REPAIRED = _TENTH._replace(agents=[5, 6])
_TENTH_PRINTED = _TENTH_REPAIRED._replace(construction="theorem10_printed")

CHECKS = [
    *_SECOND.checks("theorem2", "reduction", "5nT / K", ">= n - (x_1 + ... + x_n) / K"),
    Check(
        "corollary1",
        "reduction",
        "no / yes >= K / (10T)",
        partial(_SECOND.ratios, lambda n, p, K: Fraction(K, 5 * sum(p))),
    ),
    *_FIFTH.checks(
        "theorem5", "reduction", "(n + 1) / (2rK + n - 1)", ">= (rK + n) / (2rK + n - 1)"
    ),
    Check(
        "corollary2",
        "reduction",
        "no / yes >= (rK + n) / (n + 1)",
        partial(_FIFTH.ratios, lambda n, p, K: Fraction(len(p) * K + n, n + 1)),
    ),
    *_EIGHTH.checks(
        "theorem8",
        "reduction",
        "(s + 2a) / (s + 2), with s = (n - 1) / K and a = (2K + n - 1) / (Kn + K)",
        ">= (s + a + 1) / (s + 2)",
    ),
    *_NINTH.checks("theorem9", "reduction", "W / (8K + 2T)", "> W / (8K + 2T)"),
    *_TENTH.checks("theorem10", "n = 4", "4T / (3K + 2T)", ">= K / (3K + 2T)"),
    Check(
        "theorem10",
        "n >= 5, as printed",
        "no / yes >= K / 4T",
        partial(_TENTH_PRINTED.ratios, _tenth_ratio),
        known_error=True,
    ),
    Check(
        "theorem10",
        "n >= 5, repaired",
        "no / yes >= K / 4T",
        partial(_TENTH_REPAIRED.ratios, _tenth_ratio),
    ),
    *_TENTH_REPAIRED.checks("theorem10", "n >= 5, repaired", "4T / (3K + 2T)", ">= K / (3K + 2T)"),
    Check(
        "theorem10",
        "proof's last step, as printed",
        "for no, every EF1 allocation gives agent 1 or 2 one of the last three chores",
        _theorem10_proof_step,
        known_error=True,
    ),
]
