"""Certificates for the worst off are found for true claims, and pass for no false one."""

import json
import re
from fractions import Fraction
from functools import cache
from random import Random

import pytest

import chorebench as cb
from chorebench.models.objectives.catalogue import OBJECTIVES
from chorebench.solvers.contract.clock import Clock
from chorebench.solvers.methods.branch_and_price.certify import attempt
from chorebench.solvers.methods.branch_and_price.prover import Prover
from chorebench.solvers.methods.proof import check_proof
from objectives import drawn_problems, fair_owners, key_by_definition
from support import ROOT

EGALITARIAN = OBJECTIVES["egalitarian"]


def passes(certificate):
    try:
        return bool(check_proof.check(certificate))
    except check_proof.InvalidCertificate:
        return False


def ranked(rows, keywords, fairness):
    """Each fair allocation after its value, by the definitions. The best comes first."""
    owners = fair_owners(rows, keywords, fairness)
    keys = sorted((key_by_definition("egalitarian", rows, keywords, o), list(o)) for o in owners)
    return [(abs(key), owner) for key, owner in keys]


def attempted(rows, keywords, fairness, owner):
    return attempt(cb.Instance(rows, **keywords), fairness, owner, Clock(60), EGALITARIAN)


def certified(rows, keywords, fairness):
    """The certificate of the optimum, and all fair allocations."""
    fair = ranked(rows, keywords, fairness)
    value, owner = fair[0] if fair else (None, None)
    found = attempted(rows, keywords, fairness, owner)
    assert found.text, (rows, keywords, fairness, found.message)
    certificate = json.loads(found.text)
    assert certificate["optimum"] == (None if value is None else str(value))
    return certificate, fair


@cache
def certified_problems():
    problems = [problem[:3] for problem in drawn_problems("egalitarian", 24)]
    return [(problem, *certified(*problem)) for problem in problems]


def test_a_proof_carries_just_the_best_allocations():
    refused = 0
    for _, true, fair in certified_problems():
        assert passes(true) and (true["format"], true["objective"]) == (3, "egalitarian")
        assert passes(true | {"owner": None, "optimum": None}) == (not fair)
        for value, owner in {value: (value, owner) for value, owner in fair[:40]}.values():
            is_best = value == fair[0][0]
            assert passes(true | {"owner": owner, "optimum": str(value)}) == is_best
            assert passes(true | {"owner": owner}) == is_best
            refused += not is_best
    assert refused > 50


def test_a_proof_carries_no_false_claim_about_another_problem():
    rng = Random(0)
    refused = 0
    for (rows, keywords, fairness), true, _ in certified_problems():
        shares = [rng.randint(1, 3) for _ in rows]
        other_kind = "goods" if keywords["kind"] == "chores" else "chores"
        for change in (
            {"shares": shares},
            {"kind": other_kind},
            {"normalise": not keywords["normalise"]},
        ):
            fair = ranked(rows, keywords | change, fairness)
            stated = {"shares": list(map(str, shares))} if "shares" in change else change
            for value, owner in [each for each in fair if each[0] != fair[0][0]][:1]:
                assert not passes(true | stated | {"owner": owner, "optimum": str(value)})
                refused += 1
    assert refused > 25


def test_a_worse_allocation_is_refuted_by_a_better_one():
    refuted = 0
    for problem, _, fair in certified_problems()[:20]:
        for value, owner in [each for each in fair if each[0] != fair[0][0]][:1]:
            found = attempted(*problem, owner)
            assert not found.text and "per share" in found.message
            assert cb.is_fair(cb.Instance(problem[0], **problem[1]), found.cheaper, problem[2])
            keys = [
                key_by_definition("egalitarian", *problem[:2], o) for o in (found.cheaper, owner)
            ]
            assert keys[0] < keys[1] and abs(keys[1]) == value
            refuted += 1
    assert refuted > 5


@pytest.mark.parametrize("kind", ["chores", "goods"])
@pytest.mark.parametrize("normalise", [True, False])
@pytest.mark.parametrize(
    "rows",
    [
        [[0, 0, 0], [1, 2, 3]],
        [[1, 0], [0, 1]],
        [[1, 0]] * 5,
        [[Fraction(1, 1000), Fraction(1, 300), 0], [0, 0, 0], [Fraction(1, 7)] * 3],
    ],
)
def test_loads_that_nothing_can_improve(rows, normalise, kind):
    for fairness in ("none", "eq1"):
        assert passes(certified(rows, {"kind": kind, "normalise": normalise}, fairness)[0])


def test_no_claim_about_the_worst_off_can_pass_for_one_about_the_sum():
    """With one agent both claims are true, so only the format can refuse these."""
    true, _ = certified([[1, 1]], {"kind": "chores"}, "none")
    assert passes(true)
    without_the_key = {key: value for key, value in true.items() if key != "objective"}
    for forged in (true | {"format": 2}, true | {"format": 1}, without_the_key):
        assert not passes(forged)


def test_the_example_of_the_manual():
    page = (ROOT / "docs" / "certificate-format.md").read_text(encoding="utf-8")
    example = json.loads(re.findall("```json(.*?)```", page, re.DOTALL)[1])
    value, _ = ranked(example["costs"], {"kind": "chores"}, example["fairness"])[0]
    assert passes(example) and example["optimum"] == str(value)


@pytest.mark.slow
@pytest.mark.parametrize("by_pairs", [True, False])
def test_many_drawn_problems(by_pairs, monkeypatch):
    """Pairs join in only on larger problems, unless they stand in for bundles."""
    if by_pairs:
        monkeypatch.setattr(Prover, "_bundles", lambda self: self._pairs(self._task.problem))
    for rows, keywords, fairness, _ in drawn_problems("egalitarian", 100, seed=1):
        assert passes(certified(rows, keywords, fairness)[0])
