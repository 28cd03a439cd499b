"""`validate` covers the paper, finds its known errors, and notices what is broken."""

import csv
from fractions import Fraction as F
from functools import partial

import pytest

import chorebench as cb
from chorebench.bench.claims import bounds, validate
from chorebench.bench.claims.evidence import random_instances
from chorebench.bench.instances import constructions
from chorebench.solvers.methods.algorithms import algorithm1, round_robin
from support import cli, optimum_by_enumeration

CLAIMS = {f"theorem{k}" for k in range(1, 12)} | {"corollary1", "corollary2", "observation1"}
CLAIMS |= {"lemma1", "lemma2", "lemma3", "goods"}
CLAIMS |= {
    f"arXiv:{k}"
    for k in ["2507.09544", "2212.02440", "2104.04977", "2103.11849", "2302.04581", "2301.08090"]
}


@pytest.mark.slow
def test_the_paper(tmp_path):
    status, out, _ = cli("validate", "--out", tmp_path)
    assert status == 0
    assert "no counterexample among the cases" in out and "reduction's gap" in out
    rows = list(csv.DictReader((tmp_path / "claims.csv").read_text().splitlines()))
    assert {row["claim"] for row in rows if row["verdict"] == "holds"} == CLAIMS
    refuted = {(row["claim"], row["scope"]): row for row in rows if row["verdict"] == "refuted"}
    assert {claim for claim, _ in refuted} == {"theorem3", "theorem7", "theorem10"}
    assert refuted["theorem3", "receiver c_i, as printed"]["closest_exact"] == "120/119"
    pair = cb.read_instance(
        tmp_path / refuted["theorem7", "construction, n = 2, as printed"]["witness"]
    )
    assert optimum_by_enumeration(pair.raw_costs, "ef1") == cb.unconstrained_cost(pair)
    copies = cb.read_instance(tmp_path / refuted["theorem10", "n >= 5, as printed"]["witness"])
    assert cb.solve(copies, "ef1").social_cost == F(1009, 3006)
    assert all((tmp_path / row["witness"]).is_file() for row in rows)


def fails(monkeypatch, folder, claim, scope):
    checks = [c for c in validate.CHECKS if c.claim == claim and c.scope.startswith(scope)]
    monkeypatch.setattr(validate, "CHECKS", checks)
    monkeypatch.setattr(validate, "_plot_convergence", lambda _: None)
    status, _, err = cli("validate", "--out", folder)
    return status == 1 and f"{claim} ({scope}" in err and "refuted" in err


@pytest.mark.parametrize(
    ("method", "broken", "claim", "scope"),
    [
        ("receiver", lambda run, item, n2: n2[0], "theorem3", "receiver c_j"),
        ("classes", lambda run: ([], []), "theorem3", "receiver c_j"),
        ("receiver", lambda run, item, n2: 0, "theorem3", "rounds"),
        ("receiver", lambda run, item, n2: 0, "lemma1", "trace"),
        ("receiver", lambda run, item, n2: 0, "lemma2", "trace"),
    ],
)
def test_a_broken_algorithm1_is_noticed(monkeypatch, tmp_path, method, broken, claim, scope):
    monkeypatch.setattr(algorithm1.Algorithm1, method, broken)
    # An endless run takes its 2nm rounds, which is slow on many instances or on large ones.
    few = partial(random_instances, range(3, 4), most_items=4)
    for module in ("algorithm1", "bounds"):
        monkeypatch.setattr(f"chorebench.bench.claims.{module}.tight_instances", list)
        monkeypatch.setattr(f"chorebench.bench.claims.{module}.random_instances", few)
    assert fails(monkeypatch, tmp_path, claim, scope)


def test_a_broken_round_robin_is_noticed(monkeypatch, tmp_path):
    rotation = round_robin._rotation
    monkeypatch.setattr(round_robin, "_rotation", lambda rankings, _: rotation(rankings, 0))
    assert fails(monkeypatch, tmp_path, "theorem7", "round-robin")


def test_a_broken_lower_bound_is_noticed(monkeypatch, tmp_path):
    real = constructions.one_cheap_agent
    monkeypatch.setattr(bounds, "AGENTS", range(2, 4))
    monkeypatch.setattr(constructions, "one_cheap_agent", lambda n, k, e: real(n, k, e / 2))
    assert fails(monkeypatch, tmp_path, "theorem4", "lower bound")


def test_a_reduction_that_ignores_its_input_is_noticed(monkeypatch, tmp_path):
    real = constructions.theorem9
    monkeypatch.setattr(constructions, "theorem9", lambda n, p, K: real(n, [F(sum(p), 2)] * 2, K))
    assert fails(monkeypatch, tmp_path, "theorem9", "reduction, no")
