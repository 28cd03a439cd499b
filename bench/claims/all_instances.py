"""Guarantees and bounds for every instance of a small size. These need the extra `prove`."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from importlib.util import find_spec
from typing import NamedTuple

from chorebench.bench.claims.evidence import Check, Evidence, Unproven
from chorebench.bench.worst_case.find import worst_case


class _Supremum(NamedTuple):
    """The largest gap of the algorithm at one size or, with none, the largest cost of fairness."""

    fairness: str
    n: int
    m: int
    algorithm: str | None = None

    def cases(self, relation: str, bound: Fraction | int) -> Iterator[Evidence]:
        found = worst_case(self.fairness, self.n, self.m, self.algorithm, exact=True)
        if found.interrupted:
            raise KeyboardInterrupt
        if found.status == "open":
            question = f"the worst case of {self.fairness} at {self.n} x {self.m}"
            raise Unproven(f"{question} is open: {found.message}")
        yield Evidence(found.instance, found.supremum or 0, relation, bound, found.counterexample)

    @property
    def scope(self) -> str:
        scope = f"proven for all {self.n} x {self.m}"
        if self.algorithm:
            scope += f", {self.algorithm}"
        return scope


def _cost(claim: str, supremum: _Supremum, relation: str, bound: Fraction | int) -> Check:
    statement = f"the supremum of the cost of {supremum.fairness.upper()} {relation} {bound}"
    return Check(claim, supremum.scope, statement, partial(supremum.cases, relation, bound))


def _guarantee(claim: str, supremum: _Supremum) -> Check:
    statement = f"it is {supremum.fairness.upper()}, with social cost <= 1, and so gap <= 1"
    return Check(claim, supremum.scope, statement, partial(supremum.cases, "<=", 1))


_NEEDING_Z3 = [
    _cost("theorem1", _Supremum("eqx", 2, 3), "=", 2),
    _cost("theorem1", _Supremum("eqx", 3, 4), "=", 3),
    _guarantee("theorem3", _Supremum("eq1", 2, 3, "algorithm1")),
    _guarantee("theorem3", _Supremum("eq1", 3, 2, "algorithm1")),
    _cost("theorem4", _Supremum("eq1", 2, 3), "=", Fraction(1, 2)),
    _cost("theorem4", _Supremum("eq1", 3, 4), "=", Fraction(2, 3)),
    _cost("theorem7", _Supremum("ef1", 2, 6), "=", Fraction(1, 6)),
    _cost("theorem7", _Supremum("ef1", 3, 4), "<=", 1),
    _guarantee("theorem7", _Supremum("ef1", 2, 3, "round-robin")),
    _guarantee("theorem7", _Supremum("ef1", 3, 3, "round-robin")),
]
CHECKS = _NEEDING_Z3 if find_spec("z3") else []
