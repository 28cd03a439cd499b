"""The suite `tight`: the paper's constructions, published counterexamples, and our worst cases."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import chorebench as cb
from chorebench.bench.claims import goods, literature
from chorebench.models.criteria import PAPER_CRITERIA
from make_suites.notebook import ByCriterion, Notebook
from make_suites.solving import certified

PAIRWISE_CRITERIA = (*PAPER_CRITERIA, "efx")
CRITERIA = (*PAIRWISE_CRITERIA, "mms")
SECONDS = 30

# With these, a construction meets its limit to three decimals or more, yet products fit in 64 bits.
LARGE = 10**6
SMALL = "1e-6"

# These have the largest gaps that annealing has found, for each number of agents.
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

# This has no EFX allocation (He and Tao, arXiv:2606.08872). Its four agents are of two types.
_ONE_TYPE = [20] * 3 + [1] * 5 + [7] * 5
_OTHER_TYPE = [20] * 3 + [7] * 5 + [1] * 5
NO_EFX = [_ONE_TYPE, _ONE_TYPE, _OTHER_TYPE, _OTHER_TYPE]

# At these sizes, and for these algorithms with two agents, the worst case is found exactly.
EXACT_SIZES = ((2, 3), (3, 3), (3, 4))
EXACT_ALGORITHMS = {"greedy-eqx": "eqx", "bid-and-take": "propx"}


class ReductionSetting(NamedTuple):
    family: str
    agents: tuple[int, ...]
    k: int


REDUCTIONS = (
    ReductionSetting("theorem2", agents=(2, 3), k=10**8),
    ReductionSetting("theorem5", agents=(3, 4), k=10**5),
    ReductionSetting("theorem8", agents=(3, 4), k=10**4),
    ReductionSetting("theorem9", agents=(2,), k=LARGE),
    ReductionSetting("theorem10", agents=(4, 5), k=LARGE),
)


def chosen(notebook: Notebook) -> list[cb.Instance]:
    """Nothing is measured here, so nothing is noted. Of equal instances, the first stays."""
    instances = [*_constructions(), *_published(), *_worst_gaps(), *_worst_costs_of_fairness()]
    return list(dict.fromkeys(instances))


def settled(instances: list[cb.Instance], notebook: Notebook) -> list[ByCriterion]:
    return notebook.by_criterion(certified, instances, CRITERIA, SECONDS)


def _constructed(family: str, agents: int, ending: str = "", **params: Any) -> cb.Instance:
    table = cb.generate(family, agents, params=params).table
    return cb.Instance(table, name=f"{family}-{agents}-agents{ending}", family=family)


def _constructions() -> Iterator[cb.Instance]:
    for agents in (2, 3, 4, 5):
        yield _constructed("theorem1", agents, K=LARGE)
    for agents in (2, 3, 4, 5):
        yield _constructed("theorem4", agents, epsilon=SMALL)
    for agents in (3, 4, 5):
        yield _constructed("theorem7", agents, K=60, epsilon=SMALL)
    yield _constructed("theorem7-pair", 2, K=LARGE)
    for reduction in REDUCTIONS:
        for agents, answer in product(reduction.agents, ("yes", "no")):
            yield _constructed(reduction.family, agents, f"-{answer}", K=reduction.k, answer=answer)


def _published() -> Iterator[cb.Instance]:
    third = Fraction(1, 3)
    half = Fraction(1, 2)
    tiny = Fraction(1, LARGE)
    price_of_ef1 = [[third - 2 * tiny, third + tiny, third + tiny], [0, half, half]]
    published = partial(cb.Instance, family="published")
    yield published(NO_EFX, name="no-efx")
    yield published(literature.NO_EFFICIENT_EFX, name="no-efficient-efx")
    yield published(literature.NO_MMS, name="no-mms")
    yield published(goods.NO_MMS, name="no-mms-goods", kind="goods")
    yield published(price_of_ef1, name="price-of-ef1-goods", kind="goods")


def _worst_gaps() -> Iterator[cb.Instance]:
    annealed = {"algorithm1": WORST_FOR_ALGORITHM1, "round-robin": WORST_FOR_ROUND_ROBIN}
    for algorithm, tables in annealed.items():
        for rows in tables:
            yield cb.Instance(rows, name=f"{algorithm}-{len(rows)}-agents", family="worst-gap")
    for algorithm, fairness in EXACT_ALGORITHMS.items():
        table = cb.worst_case(fairness, 2, 3, algorithm, exact=True).instance.table
        yield cb.Instance(table, name=f"{algorithm}-2-agents", family="worst-gap")


def _worst_costs_of_fairness() -> Iterator[cb.Instance]:
    for kind, fairness, (n, m) in product(("chores", "goods"), PAIRWISE_CRITERIA, EXACT_SIZES):
        table = cb.worst_case(fairness, n, m, exact=True, kind=kind).instance.table
        name = f"cost-of-{fairness}-{n}x{m}"
        if kind == "goods":
            name += "-goods"
        yield cb.Instance(table, name=name, kind=kind, family="worst-cost")
