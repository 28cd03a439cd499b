"""Lists hold every allocation within the cutoff, and their search finds the best of them."""

import math
from itertools import product
from random import Random

import pytest

import chorebench as cb
from chorebench.solvers.methods.search.bounds.lagrange import choose_bundles, fix_by_penalties
from chorebench.solvers.methods.search.lists import cover, finishing, listing
from chorebench.solvers.methods.search.lists.finishing import finish_by_lists
from chorebench.solvers.methods.search.lists.listing import new_listing
from chorebench.solvers.methods.search.lists.sets import new_lists
from parts import FAIR_WITH_EQUALITY, Parts, cases, enumerated, new_control

LEVELLED = ("eq1", "eqx", "eqx-nonzero", "prop1", "propx")
# The rests equal the loads, in thirds and sevenths, which no unit of the level divides.
TIGHT = [
    FAIR_WITH_EQUALITY,
    enumerated([[1, 1, 1, 3], [2, 2, 3, 2]], "eq1"),
    enumerated([[1, 1, 1, 4], [4, 4, 2, 4]], "eqx"),
]


def finished(case, rng, fixed=0, above=0.0, **rules):
    """Whether it was, and the allocation found, at random prices and a cutoff above the optimum."""
    parts, control = Parts(case.rows, case.fairness, **rules), new_control()
    cutoff = parts.best.costs.cutoff = math.nextafter(float(case.optimum), 9) + above
    assert parts.narrow(case.fair[0][:fixed], cutoff)
    prices = [cost + rng.uniform(0, 0.2) for cost in parts.problem.cost.min(axis=0)]
    where = parts.problem, parts.node, *parts.pricing(prices, by_table=True)
    room = cutoff - choose_bundles(*where, 1.0)
    fix_by_penalties(*where, room, control)
    spaces = new_listing(parts.n, parts.m), new_lists(parts.n, parts.m, True)
    is_done = finish_by_lists(parts.problem, parts.best, *where[1:], *spaces, room, 0, control)
    return is_done, tuple(parts.best.owner)


def levelled_cases():
    return [c for c in cases("plain") + cases("ties") if c.fairness in LEVELLED] + TIGHT


@pytest.fixture
def every_step(monkeypatch):
    """As on long lists: prices, splits on the level and on pairs, and the room in parts."""
    for module, name, value in (cover, "WORTH_PRICES", 0), (cover, "SHORT_LIST", 2):
        monkeypatch.setattr(module, name, value)
    monkeypatch.setattr(cover, "LOOSE", 0.1)
    monkeypatch.setattr(finishing, "LONG", 0)


@pytest.mark.slow
def test_the_optimum_is_found():
    rng, done = Random(0), 0
    for case, fixed, above in product(levelled_cases(), (0, 2), (0.0, 0.3)):
        is_done, owner = finished(case, rng, fixed, above)
        assert not is_done or case.prices.get(owner) == case.optimum
        done += is_done
    assert done > 100


@pytest.mark.slow
def test_the_optimum_is_found_with_every_step(every_step, monkeypatch):
    test_the_optimum_is_found()
    monkeypatch.setattr(listing, "FEW_AGENTS", 0)
    test_the_optimum_is_found()


@pytest.mark.parametrize(
    ("module", "limit"),
    [(finishing, "STEPS"), (finishing, "SEARCH_WORK"), (listing, "MAX_BUNDLES")],
)
@pytest.mark.slow
def test_what_is_cut_short_is_not_finished(monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 2)
    monkeypatch.setattr(finishing, "WORK_PER_BUNDLE", 0)
    results = [(case, *finished(case, Random(0), above=0.3)) for case in levelled_cases()]
    assert all(case.prices.get(owner) == case.optimum for case, done, owner in results if done)
    assert not all(done for _, done, _ in results)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["chores", "goods"])
def test_the_search_with_lists_agrees_with_highs(kind):
    """With more than one word of items, and with shares."""
    for family, size, shares in ("points", (4, 70), None), ("uniform", (5, 32), [1, 2, 1, 3, 2]):
        instance = cb.generate(family, *size, 1).with_rules(kind=kind, shares=shares)
        found, other = (cb.solve(instance, "eqx", solver) for solver in ("search", "milp-plain"))
        assert (found.status, other.status) == ("proven", "optimal")
        assert float(found.loss) == pytest.approx(float(other.loss), abs=1e-6)
