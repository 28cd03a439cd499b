"""Published results of others, on efficiency, maximin shares and unequal shares."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from itertools import product

from chorebench.bench.claims.evidence import Check, Evidence, Unproven, random_instances
from chorebench.models.allocation import Owner
from chorebench.models.criteria import Criterion, Yardstick, criterion_named, joined
from chorebench.models.instance import Instance
from chorebench.models.violations import satisfies
from chorebench.solvers.contract.task import EXACT
from chorebench.solvers.front.efficiency import is_pareto_optimal, mms_ratio
from chorebench.solvers.front.solve import solve

# Garg, Murhekar and Qin; Feige, Sapir and Tauber; Friesen's tight case for first fit decreasing.
NO_EFFICIENT_EFX = [[1, 1, 3, 3], [1, 1, 4, 4]]
NO_MMS = [
    [6, 15, 22, 26, 10, 7, 12, 19, 12],
    [6, 15, 23, 26, 10, 8, 11, 18, 12],
    [6, 16, 22, 27, 10, 7, 11, 18, 12],
]
HARD_TO_FIT = [[40, 13, 13] * 8 + [25, 25, 16] * 3 + [25, 24, 17] * 2] * 13


def _small() -> list[Instance]:
    return [each for each in random_instances() if each.n**each.m <= 1024]


def _is_fpo(instance: Instance, owner: Owner) -> bool:
    return bool(is_pareto_optimal(instance, owner, fractional=True))


def _exists(instance: Instance, criterion: Criterion, expected: int) -> Evidence:
    result = solve(instance, criterion, "by-cost", 300)
    if result.status not in EXACT:
        raise Unproven(f"{criterion.name} on {instance.name} ended as {result.status}")
    return Evidence(instance, int(result.owner is not None), "=", expected)


def _with_fpo(fairness: str, instances: list[Instance], expected: int) -> Iterator[Evidence]:
    efficient = Criterion("fpo", "", Yardstick.TEST, test=_is_fpo)
    both = joined([criterion_named(fairness), efficient])
    return (_exists(instance, both, expected) for instance in instances)


def _worst_propx() -> Iterator[Evidence]:
    propx = criterion_named("propx")
    for instance in (each for each in _small() if each.n**each.m <= 256):
        owners = product(range(instance.n), repeat=instance.m)
        ratios = (
            mms_ratio(instance, o, None) or 0 for o in owners if satisfies(instance, o, propx)
        )
        yield Evidence(instance, max(ratios), "<=", 2)


def _hffd() -> Iterator[Evidence]:
    for instance in (*random_instances(), Instance(NO_MMS), Instance(HARD_TO_FIT)):
        result = solve(instance, "13/11-mms", "hffd")
        ratio = mms_ratio(instance, result.owner, None) if result.owner else None
        yield Evidence(instance, ratio or 0, "<=", Fraction(13, 11), result.message)


def _with_shares(fairness: str, solver: str) -> Iterator[Evidence]:
    for k, plain in enumerate(random_instances()):
        instance = plain.with_rules(shares=[1 + (k + i * i) % 5 for i in range(plain.n)])
        result = solve(instance, fairness, solver)
        if result.guarantee:
            yield Evidence(instance, result.social_cost or 0, "<=", 1)
        else:
            yield Evidence(instance, int(result.owner is not None), "=", 1, result.message)


CHECKS = [
    Check(
        "arXiv:2507.09544",
        "EF1 and fPO",
        "an allocation that is EF1 and fractionally Pareto optimal exists",
        lambda: _with_fpo("ef1", _small(), 1),
    ),
    Check(
        "arXiv:2212.02440",
        "EFX and fPO",
        "no allocation of this instance is EFX and fractionally Pareto optimal",
        lambda: _with_fpo("efx", [Instance(NO_EFFICIENT_EFX)], 0),
    ),
    Check(
        "arXiv:2104.04977",
        "no MMS",
        "no allocation of this instance keeps everyone within her maximin share",
        lambda: [_exists(Instance(NO_MMS), criterion_named("mms"), 0)],
    ),
    Check(
        "arXiv:2103.11849", "PROPX and MMS", "PROPX implies load <= 2 maximin shares", _worst_propx
    ),
    Check(
        "arXiv:2103.11849",
        "weighted bid-and-take",
        "it is weighted PROPX, with social cost <= 1",
        partial(_with_shares, "propx", "bid-and-take"),
    ),
    Check("arXiv:2302.04581", "HFFD", "load <= 13/11 maximin shares", _hffd),
    Check(
        "arXiv:2301.08090",
        "weighted picking",
        "the reversed sequence is weighted EF1",
        partial(_with_shares, "ef1", "weighted-picking"),
    ),
]
