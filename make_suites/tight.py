"""The suite `tight`: the paper's constructions, published counterexamples, and our worst cases."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import product
from typing import Any

import chorebench as cb
from chorebench.bench.claims import goods, literature
from chorebench.models.criteria import PAPER_CRITERIA
from make_suites.notebook import Notebook
from make_suites.solving import Solved, certified

CRITERIA, SECONDS = (*PAPER_CRITERIA, "efx", "mms"), 30
# So large that a limit is met to three decimals or more, yet products fit in 64 bits.
LARGE, SMALL = 10**6, "1e-6"

# The largest gaps that annealing has found, by the number of agents.
WORST_FOR_ALGORITHM1 = [
    [[1, 680, 1], [681, 0, 1]],
    [[997, 1, 1, 1], [0, 2, 1, 997], [0, 2, 997, 1]],
    [
        [284, 1, 105, 90, 275, 245],
        [0, 344, 183, 471, 1, 1],
        [1, 996, 0, 0, 1, 2],
        [1, 1, 0, 0, 997, 1],
    ],
    [
        [0, 965, 17, 1, 1, 17],
        [1, 0, 1, 997, 1, 0],
        [0, 0, 1, 337, 186, 477],
        [1, 0, 1, 997, 1, 0],
        [1, 0, 1, 997, 1, 0],
    ],
]
WORST_FOR_ROUND_ROBIN = [
    [[1, 0, 0, 1, 0, 0], [100, 99, 99, 100, 99, 99]],
    [[0, 11, 0, 11, 12], [1, 92, 0, 100, 100], [0, 0, 1, 0, 0]],
    [[500, 0, 0, 1, 0, 0], [4, 0, 0, 100, 4, 26], [0, 0, 0, 5, 2, 2], [1, 0, 0, 300, 2, 299]],
    [
        [60, 32, 11, 26, 12, 32, 25],
        [150, 55, 2, 55, 11, 60, 10],
        [40, 12, 0, 13, 10, 13, 0],
        [500, 1, 1, 368, 0, 500, 0],
        [1, 1, 0, 0, 0, 0, 1360],
    ],
]
# He and Tao, arXiv:2606.08872
NO_EFX = [[20] * 3 + [1] * 5 + [7] * 5] * 2 + [[20] * 3 + [7] * 5 + [1] * 5] * 2
EXACT_SIZES = (2, 3), (3, 3), (3, 4)
EXACT_ALGORITHMS = ("greedy-eqx", "eqx"), ("bid-and-take", "propx")


def chosen(_: str, __: Notebook) -> list[cb.Instance]:
    return list(dict.fromkeys([*_constructions(), *_published(), *_worst_cases()]))


def settled(instances: list[cb.Instance], notebook: Notebook) -> list[dict[str, Solved]]:
    found = iter(notebook.results(certified, product(instances, CRITERIA, [SECONDS])))
    return [{fairness: next(found) for fairness in CRITERIA} for _ in instances]


def _constructions() -> Iterator[cb.Instance]:
    def built(family: str, n: int, ending: str = "", **params: Any) -> cb.Instance:
        table = cb.generate(family, n, params=params).table
        return cb.Instance(table, name=f"{family}-{n}-agents{ending}", family=family)

    yield from (built("theorem1", n, K=LARGE) for n in (2, 3, 4, 5))
    yield from (built("theorem4", n, epsilon=SMALL) for n in (2, 3, 4, 5))
    yield from (built("theorem7", n, K=60, epsilon=SMALL) for n in (3, 4, 5))
    yield built("theorem7-pair", 2, K=LARGE)
    for family, agents, k in (
        ("theorem2", (2, 3), 10**8),
        ("theorem5", (3, 4), 10**5),
        ("theorem8", (3, 4), 10**4),
        ("theorem9", (2,), LARGE),
        ("theorem10", (4, 5), LARGE),
    ):
        for n, answer in product(agents, ("yes", "no")):
            yield built(family, n, f"-{answer}", K=k, answer=answer)


def _published() -> Iterator[cb.Instance]:
    third, half, e = Fraction(1, 3), Fraction(1, 2), Fraction(1, LARGE)
    for name, kind, table in (
        ("no-efx", "chores", NO_EFX),
        ("no-efficient-efx", "chores", literature.NO_EFFICIENT_EFX),
        ("no-mms", "chores", literature.NO_MMS),
        ("no-mms-goods", "goods", goods.NO_MMS),
        ("price-of-ef1-goods", "goods", [[third - 2 * e, third + e, third + e], [0, half, half]]),
    ):
        yield cb.Instance(table, name=name, kind=kind, family="published")


def _worst_cases() -> Iterator[cb.Instance]:
    for name, tables in (
        ("algorithm1", WORST_FOR_ALGORITHM1),
        ("round-robin", WORST_FOR_ROUND_ROBIN),
    ):
        for rows in tables:
            yield cb.Instance(rows, name=f"{name}-{len(rows)}-agents", family="worst-gap")
    for algorithm, fairness in EXACT_ALGORITHMS:
        table = cb.worst_case(fairness, 2, 3, algorithm, exact=True).instance.table
        yield cb.Instance(table, name=f"{algorithm}-2-agents", family="worst-gap")
    for kind, fairness, (n, m) in product(("chores", "goods"), CRITERIA[:4], EXACT_SIZES):
        table = cb.worst_case(fairness, n, m, exact=True, kind=kind).instance.table
        name = f"cost-of-{fairness}-{n}x{m}" + "-goods" * (kind == "goods")
        yield cb.Instance(table, name=name, kind=kind, family="worst-cost")
