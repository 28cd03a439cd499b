"""The fairness tests and the cuts, against the definitions."""

from fractions import Fraction as F
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import chorebench as cb
from chorebench.models.criteria import criterion_named
from chorebench.models.cuts import cut_off
from chorebench.models.problem import Problem
from support import NINE, cost_tables, fair_by_definition, normalised


def owners(rows):
    return st.tuples(*[st.integers(0, len(rows) - 1)] * len(rows[0]))


@settings(max_examples=300)
@given(cost_tables(), st.data())
def test_fairness_matches_the_definitions(rows, data):
    owner, instance = data.draw(owners(rows)), cb.Instance(rows)
    for name in NINE:
        assert cb.is_fair(instance, owner, name) == fair_by_definition(
            normalised(rows), owner, name
        )


def test_a_violation_says_who_against_whom_and_by_how_much():
    (found,) = cb.violations(cb.Instance([[3, 2, 1], [4, 5, 1]]), [0, 0, 1], "eq1")
    assert (found.agent, found.other, found.excess) == (0, 1, F(2, 6) - F(1, 10))


@pytest.mark.parametrize("owner", [[0], [0, 2], [0, -1], [0, None], [0, 1.0], "01", None])
def test_a_malformed_allocation_is_refused(owner):
    with pytest.raises(cb.InputError):
        cb.is_fair(cb.Instance([[1, 2], [2, 1]]), owner, "eq1")


@given(cost_tables((2, 3), (2, 5)), st.sampled_from(NINE), st.data())
def test_a_cut_excludes_its_allocation_and_no_fair_one(rows, name, data):
    owner, instance, costs = data.draw(owners(rows)), cb.Instance(rows), normalised(rows)
    for violation in cb.violations(instance, owner, name)[:1]:
        held, lacked = cut_off(Problem(instance, criterion_named(name)), owner, violation)
        excluded = [
            other
            for other in product(range(instance.n), repeat=instance.m)
            if all(other[o] == i for i, o in held) and not any(other[o] == i for i, o in lacked)
        ]
        assert owner in excluded
        assert not any(fair_by_definition(costs, other, name) for other in excluded)
