"""The paper's instances, down to the smallest K that they accept, and their Partition inputs."""

import re
from fractions import Fraction as F
from itertools import product
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import chorebench as cb
from chorebench.bench.claims import reductions
from chorebench.bench.instances import partition
from support import QUICK, cli, optimum_by_enumeration


def splits_by_enumeration(numbers, parts):
    return any(
        len({sum(p for p, k in zip(numbers, sets) if k == part) for part in range(parts)}) == 1
        for sets in product(range(parts), repeat=len(numbers))
    )


@given(st.lists(st.integers(1, 6), min_size=1, max_size=6), st.integers(2, 3))
def test_partition_is_decided(numbers, parts):
    assert partition.splits_evenly(numbers, parts) == splits_by_enumeration(numbers, parts)


@pytest.mark.parametrize(
    ("count", "parts", "yes"), list(product((4, 7, 13), (2, 3), (True, False)))
)
def test_a_drawn_input_has_its_answer(count, parts, yes):
    numbers = partition.draw(Random(count), count, parts, yes)
    assert (len(numbers), sum(numbers) % parts) == (count, 0) and min(numbers) > 0
    assert partition.splits_evenly(numbers, parts) == yes


@pytest.mark.parametrize(
    ("family", "agents", "params", "fairness", "optimum"),
    [
        ("theorem1", 3, {"K": 12}, "eqx", F(3 * 12 + 12 - 3, 12 + 11)),
        ("theorem4", 3, {"epsilon": "1/4"}, "eq1", F(2, 3) + F(1, 4)),
        ("theorem7", 3, {"K": 3, "epsilon": "1/4"}, "ef1", F(1, 3) + F(2, 4)),
        ("theorem7-pair", 2, {"K": 1}, "ef1", F(2, 5) + F(1, 2)),
        ("theorem10", 5, {"K": 1000, "numbers": [3, 3]}, "ef1", F(12, 3006)),
    ],
)
def test_small_cases_by_enumeration(family, agents, params, fairness, optimum):
    instance = cb.generate(family, agents, params=params)
    assert optimum_by_enumeration(instance.raw_costs, fairness) == optimum


REDUCTIONS = (
    reductions.THEOREM2,
    reductions.THEOREM5,
    reductions.THEOREM8,
    reductions.THEOREM9,
    reductions.THEOREM10,
    reductions.THEOREM10_REPAIRED,
)


@settings(max_examples=150)
@given(
    st.sampled_from(REDUCTIONS),
    st.lists(st.integers(1, 5), min_size=2, max_size=4),
    st.integers(0, 1),
)
def test_the_smallest_accepted_K_separates_yes_from_no(reduction, numbers, which):
    n = reduction.agents[which % len(reduction.agents)]
    with pytest.raises(cb.InputError, match="K is too small") as refusal:
        reduction.instance(n, numbers, 1)
    K = int(F(re.search(r"above ([\d/]+)", str(refusal.value))[1])) + 1
    cost = cb.solve(reduction.instance(n, numbers, K), reduction.fairness).social_cost
    promised = reduction.promise(n, numbers, K)
    if splits_by_enumeration(numbers, reduction.parts(n)):
        assert cost == promised.yes
    else:
        assert cost >= promised.no > promised.yes


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("theorem1 --agents 3 --param K=11", "above 11"),
        ("theorem1 --agents 3 --items 9", "has 5 chores"),
        ("theorem4 --agents 2 --param epsilon=0.5", "below 1/2"),
        ("theorem7 --agents 2", "cheapest allocation is EF1"),
        ("theorem7 --param K=10", "multiple of 3"),
        ("theorem7 --param K=3e30", "limit"),
        ("theorem2 --param numbers=2", "two numbers"),
        ("theorem5 --agents 2", "at least 3 agents"),
        ("theorem5 --param numbers=1,0", "positive whole number"),
        ("theorem8 --param numbers=1,1 --param answer=no", "not both"),
        ("theorem8 --param answer=maybe", "unknown answer"),
        ("theorem9 --items 4", "5 chores or more"),
    ],
)
def test_invalid_parameters_are_refused(arguments, cause, tmp_path):
    status, _, err = cli("generate", *arguments.split(), "-o", tmp_path / "a.csv")
    assert status == 2 and cause in err


def test_a_campaign_row_names_its_instance(tmp_path):
    path = tmp_path / "campaign.toml"
    path.write_text('[[instances]]\nfamily = "theorem5"\ncount = 2\nparams = {answer = "no"}')
    for row in cb.run(path, fairness="eq1", **QUICK).optima.itertuples():
        again = cb.generate(row.family, row.agents, row.items, row.seed, {"answer": "no"})
        assert F(row.optimum_exact) == optimum_by_enumeration(again.raw_costs, "eq1") > F(49, 100)
        assert (
            again.raw_costs
            == cb.generate("theorem5", seed=row.seed, params={"answer": "no"}).raw_costs
        )


def test_the_search_survives_a_whole_item_with_a_forbidden_key():
    """This instance drives the simplex method into that corner."""
    instance = cb.generate("theorem1", 6, params={"K": 192})
    assert cb.solve(instance, "eqx", "search").social_cost == F(6 * 192 + 192 - 6, 192 + 191)
