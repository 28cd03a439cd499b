"""Guarantees and bounds for every instance of a small size. These need the extra `prove`."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from importlib.util import find_spec

from chorebench.bench.claims.evidence import Check, Evidence, Unproven
from chorebench.bench.worst_case.find import worst_case

SCOPE = "proven for all"


def _supremum(
    fairness: str, n: int, m: int, algorithm: str | None, relation: str, bound: Fraction | int
) -> Iterator[Evidence]:
    found = worst_case(fairness, n, m, algorithm, exact=True)
    if found.interrupted:
        raise KeyboardInterrupt
    if found.status == "open":
        raise Unproven(f"the worst case of {fairness} at {n} x {m} is open: {found.message}")
    yield Evidence(found.instance, found.supremum or 0, relation, bound, found.counterexample)


def _cost(claim: str, fairness: str, n: int, m: int, relation: str, bound: Fraction | int) -> Check:
    statement = f"the supremum of the cost of {fairness.upper()} {relation} {bound}"
    cases = partial(_supremum, fairness, n, m, None, relation, bound)
    return Check(claim, f"{SCOPE} {n} x {m}", statement, cases)


def _guarantee(claim: str, fairness: str, n: int, m: int, algorithm: str) -> Check:
    statement = f"it is {fairness.upper()}, with social cost <= 1, and so gap <= 1"
    cases = partial(_supremum, fairness, n, m, algorithm, "<=", 1)
    return Check(claim, f"{SCOPE} {n} x {m}, {algorithm}", statement, cases)


_CHECKS = [
    *(_cost("theorem1", "eqx", n, n + 1, "=", n) for n in (2, 3)),
    *(_guarantee("theorem3", "eq1", n, m, "algorithm1") for n, m in ((2, 3), (3, 2))),
    *(_cost("theorem4", "eq1", n, n + 1, "=", Fraction(n - 1, n)) for n in (2, 3)),
    _cost("theorem7", "ef1", 2, 6, "=", Fraction(1, 6)),
    _cost("theorem7", "ef1", 3, 4, "<=", 1),
    *(_guarantee("theorem7", "ef1", n, 3, "round-robin") for n in (2, 3)),
]
CHECKS = _CHECKS if find_spec("z3") else []
