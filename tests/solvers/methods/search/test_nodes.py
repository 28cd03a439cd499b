"""Narrowing, splitting and settling a node lose no allocation that could be the optimum."""

import math
from fractions import Fraction
from random import Random

import numpy as np
import pytest

from chorebench.models.criteria import CRITERIA
from chorebench.solvers.contract.standing import Standing
from chorebench.solvers.methods.kernels.problem import HIGH, LOW, REST
from chorebench.solvers.methods.search import bare, passes, subtrees
from chorebench.solvers.methods.search.bounds.lagrange import CHOICE
from chorebench.solvers.methods.search.bounds.master import new_master
from chorebench.solvers.methods.search.branching import BRANCH, on_level, on_load
from chorebench.solvers.methods.search.driver import BareSearch
from chorebench.solvers.methods.search.ties import settles
from chorebench.solvers.methods.search.tree import ASCENT, COLUMNS, LINEAR
from parts import (
    FAIR_WITH_EQUALITY,
    Parts,
    all_cases,
    at_least,
    at_most,
    by_passes,
    cases,
    enumerated,
)
from support import normalised, optimum_by_enumeration


def quantities(case, owner):
    """Loads, rests, counts and the level, in the order of a node's limits."""
    held = [
        [row[o] for o, holder in enumerate(owner) if holder == i]
        for i, row in enumerate(normalised(case.rows))
    ]
    loads = list(map(sum, held))
    level = [min(loads)] if case.fairness.startswith("eq") else []
    return [*loads, *map(CRITERIA[case.fairness].removal.rest, held), *map(len, held), *level]


def test_limits_enclose_every_fair_allocation():
    rng = Random(0)
    for case in all_cases():
        for owner in case.fair[:6]:
            parts = Parts(case.rows, case.fairness)
            cutoff = math.nextafter(float(case.prices[owner]), 9)
            assert parts.narrow(owner[: rng.choice((0, 2, 9))], cutoff) and parts.allows(owner)
            for low, value, high in zip(
                parts.node.limit[LOW], quantities(case, owner), parts.node.limit[HIGH]
            ):
                assert at_most(low, value) and at_least(high, value)


@pytest.mark.parametrize("fairness", ["ef1", "prop1"])
def test_a_rest_may_equal_its_yardstick(fairness):
    for n in (3, 6, 7):  # 1/n is rounded down, and the last cost keeps loads from being rounded
        rows = [[10**20] * (n - 1) + [10**20 - 1, 1]] * n
        parts = Parts(rows, fairness)
        assert parts.narrow() and at_least(parts.node.limit[HIGH, REST * n], Fraction(1, n))


def test_the_cap_by_envy_is_rounded_up():
    for case in cases("long"):
        for owner in case.fair[:6] if case.fairness.startswith("ef") else ():
            parts, row = Parts(case.rows, case.fairness), normalised(case.rows)[0]
            assert parts.narrow(owner)
            least = min(sum(c for c, i in zip(row, owner) if i == j) for j in range(parts.n))
            assert at_least(parts.node.limit[HIGH, REST * parts.n], least)


def test_the_two_sides_of_a_load_cover_it():
    branch = np.zeros(1, BRANCH)[0]
    for total in range(3, 40):
        parts = Parts([[1, total - 1]] * 2, "eq1")
        for units in range(total):
            assert on_load(branch, parts.problem, parts.node.limit, 0, (units + 0.5) / total)
            assert at_least(branch.down, Fraction(units, total))
            assert at_most(branch.up, Fraction(units + 1, total))


def test_the_two_sides_of_the_level_cover_it():
    parts, branch, choice = Parts([[1, 2]] * 2, "eqx"), np.zeros(1, BRANCH)[0], np.zeros(2, CHOICE)
    choice["load"], choice["rest"] = (0.3, 0.6), (0.2, 0.5)
    assert on_level(branch, parts.problem, parts.node, choice, new_master(0, 0), 0.1)
    assert 0.3 < branch.up <= branch.down < 0.5


def test_the_level_is_not_split_for_an_agent_who_has_no_whole_choice():
    parts, branch, choice = Parts([[1, 2]] * 2, "eqx"), np.zeros(1, BRANCH)[0], np.zeros(2, CHOICE)
    choice["load"], choice["rest"], parts.node.limit[:, -1] = (0.0, 0.6), (0.0, 0.5), (0.5, 0.55)
    assert not on_level(branch, parts.problem, parts.node, choice, new_master(0, 0), 0.1)


def test_a_settled_node_holds_nothing_cheaper():
    settled = 0
    for case in cases("near ties") + cases("ties"):
        dearer = [owner for owner in case.fair if case.prices[owner] > case.optimum]
        for incumbent in dearer[:3]:
            for fixed in range(len(incumbent)):
                parts = Parts(case.rows, case.fairness)
                parts.offer(incumbent)
                assert parts.narrow(case.fair[0][:fixed], parts.best.costs.cutoff)
                if settles(parts.problem, parts.node, parts.best):
                    assert case.prices[tuple(parts.best.owner)] == case.optimum
                    settled += 1
    assert settled > 50


def test_loads_that_tie_in_floats_are_added_exactly():
    """The loads are 4e-16 less than the incumbent's, and then equal to them."""
    k = 35_000_000
    rows = [[k, 1, k], [0, k + 2, k + 1]]
    parts = Parts(rows, "eq1")
    assert parts.offer((0, 0, 1))
    assert parts.narrow()
    parts.node.limit[LOW, :2] = k / (2 * k + 1), (k + 2) / (2 * k + 3)
    assert not settles(parts.problem, parts.node, parts.best)
    parts.node.limit[LOW, :2] = (k + 1) / (2 * k + 1), (k + 1) / (2 * k + 3)
    assert settles(parts.problem, parts.node, parts.best)


def test_passes_end_at_the_optimum(uncompiled):
    for k, case in enumerate(all_cases()):
        assert by_passes(case.task, (LINEAR, ASCENT, COLUMNS, LINEAR)[k % 4]) == case.optimum


def test_a_pass_survives_pauses_and_a_full_path(uncompiled, monkeypatch):
    monkeypatch.setattr(subtrees, "FIRST_DEPTH", 1)
    for case in cases("near ties")[:9] + cases("plain")[:9]:
        assert by_passes(case.task, LINEAR, work=1) == case.optimum


def test_passes_that_keep_falling_back_still_end_at_the_optimum(monkeypatch):
    monkeypatch.setattr(passes, "LONG_PASS", 0)
    monkeypatch.setattr(passes, "OVERSHOOT", 0)
    for case in cases("plain") + cases("ties"):
        assert by_passes(case.task, LINEAR, work=1) == case.optimum


def test_the_bare_search_foresees_which_chore_is_removed(uncompiled, monkeypatch):
    """In one wide pass, no later one makes up for what is lost."""
    monkeypatch.setattr(bare, "FIRST_WIDTH", 99)
    rng = Random(0)
    for _ in range(60):
        rows = [[rng.choice((0, 1, 2, 9, 20, 23)) for _ in range(5)] for _ in range(2)]
        for fairness in ("eqx", "eqx-nonzero", "eq1"):
            case = enumerated(rows, fairness)
            standing = Standing(case.task)
            BareSearch(standing).advance(10**9)
            assert standing.owner and case.prices[tuple(standing.owner)] == case.optimum


def test_equal_agents_and_equal_chores_keep_one_order(uncompiled):
    rng = Random(0)
    for case in cases("plain"):
        columns = rng.choices(range(3), k=5)
        rows = [[row[o] for o in columns] for row in (case.rows[0], *case.rows[:2])]
        task = case._replace(rows=rows).task
        assert by_passes(task, LINEAR) == optimum_by_enumeration(rows, case.fairness)


def test_the_bare_search_ends_at_the_optimum(uncompiled):
    with_a_late_removal = [
        enumerated([[6, 1, 8, 8, 7], [6, 9, 3, 4, 7], [5, 1, 3, 3, 5]], "eqx"),
        enumerated([[2, 5, 3, 7, 4], [6, 5, 7, 1, 4], [1, 6, 4, 6, 8]], "eq1"),
    ]
    for case in [*all_cases(), FAIR_WITH_EQUALITY, *with_a_late_removal]:
        if case.fairness.startswith(("eq", "ef")):
            standing = Standing(case.task)
            BareSearch(standing).advance(10**9)
            assert standing.proven and case.prices[tuple(standing.owner)] == case.optimum


def test_copies_have_owners_in_strictly_rising_order():
    """A copy for everyone leaves no choice, but two equal chores may stay together if allowed."""
    parts = Parts([[1, 2], [2, 1], [3, 3]], "none", copies=[3, 1])
    parts.node.twin_item[1:3] = 0, 1
    assert parts.narrow() and list(parts.node.owner[:3]) == [0, 1, 2]
    parts = Parts([[1, 1, 1, 5], [2, 2, 2, 5]], "none", groups=[{"items": [0, 1, 2], "most": 2}])
    parts.node.twin_item[1:3] = 0, 1
    assert parts.narrow() and parts.allows([0, 0, 1]) and parts.allows([0, 1, 1])
