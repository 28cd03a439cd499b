"""Costs are read exactly from every container, and bad ones are named."""

import bisect
import heapq
import random
from decimal import Decimal
from fractions import Fraction as F

import numpy as np
import pandas as pd
import pytest

import chorebench as cb
from chorebench.models.numbers import exact_text, float_below

TENTHS = ((F(1, 10), F(2, 10), F(7, 10)),)


@pytest.mark.parametrize(
    "costs",
    [
        [[1, 2, 7]],
        [[0.1, 0.2, 0.7]],
        [["1/10", Decimal("0.2"), F(7, 10)]],
        [[10**40, 2 * 10**40, 7 * 10**40]],
        np.array([[0.1, 0.2, 0.7]], np.float32),
        np.array([[1, 2, 7]]),
        pd.DataFrame([[0.1, 0.2, 0.7]]),
        {"a": {"x": 1, "y": 2, "z": 7}},
    ],
)
def test_normalisation_is_exact(costs):
    assert cb.Instance(costs).costs == TENTHS


def test_names_come_from_the_container_and_align_by_key():
    instance = cb.Instance({"a": {"x": 1, "y": 3}, "b": {"y": 1, "x": 4}})
    assert (instance.agents, instance.items) == (("a", "b"), ("x", "y"))
    assert instance.raw_costs == [[1, 3], [4, 1]]


def test_a_zero_row_stays_zero_with_a_warning():
    with pytest.warns(cb.InputWarning, match="agent2"):
        assert cb.Instance([[1, 1], [0, 0]]).costs[1] == (0, 0)


@pytest.mark.parametrize(
    ("costs", "cause"),
    [
        ([[1, -2]], "chore2.*negative"),
        ([[1, None]], "chore2.*missing"),
        ([[1, float("nan")]], "missing"),
        ([[1, float("inf")]], "not a number"),
        ([[1, "x"]], "not a number"),
        ([[1, "1/0"]], "zero"),
        ([[1, "1e999999999"]], "limit"),
        ([[1, 2], [1]], "agent2.* 1 costs"),
        ([], "at least one"),
        ([1, 2], "a row per agent"),
        ({"a": {"x": 1}, "b": {"y": 1}}, "missing"),
    ],
)
def test_bad_costs(costs, cause):
    with pytest.raises(cb.InputError, match=cause):
        cb.Instance(costs)


def test_numbers_are_written_without_loss():
    assert exact_text(F(1, 10**5000)) == "1/1" + "0" * 5000
    assert float_below(F(1, 10)) < 0.1


def test_an_instance_cannot_be_changed_through_what_it_hands_out():
    instance = cb.Instance([[1, 2], [3, 4]], params={"sizes": [1]})
    heapq.heappop(instance.raw_costs[0])
    bisect.insort(instance.raw_costs[1], 0)
    random.Random(1).shuffle(instance.raw_costs)
    own = instance.raw_costs
    own[0][0] = 9
    assert instance.raw_costs == [[1, 2], [3, 4]] and own == [[9, 2], [3, 4]]
    cb.solve(instance, "ef1", lambda given: given.params["sizes"].clear() or [0, 1])
    assert instance.params == {"sizes": [1]}
