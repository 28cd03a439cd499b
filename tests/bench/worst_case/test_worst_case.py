"""`worst-case` nears the known bounds, reports true values, and shrinks counterexamples."""

import json
from fractions import Fraction as F

import pytest

import chorebench as cb
from support import cli, fair_by_definition, normalised, optimum_by_enumeration


@pytest.mark.parametrize(
    ("fairness", "items", "target"), [("eq1", 4, 0.49), ("ef1", 4, 0.165), ("eqx", 3, 1.9)]
)
def test_it_nears_the_bound(fairness, items, target):
    found = cb.worst_case(fairness, 2, items, steps=4000)
    rows = found.instance.raw_costs
    cheapest = sum(map(min, zip(*normalised(rows))))
    assert found.gap == optimum_by_enumeration(rows, fairness) - cheapest >= target
    assert max(map(max, rows)) <= 5000


def test_the_saved_instance_has_the_gap_and_the_seed_repeats_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command = "worst-case --fairness ef1 --agents 2 --items 4 --algorithm round-robin --steps 300"
    first, again = (json.loads(cli(*command.split(), "--json").out) for _ in range(2))
    assert first["costs"] == again["costs"] and first["file"] != again["file"]
    cost = cb.solve(cb.read_instance(first["file"]), "ef1", "round-robin").social_cost
    assert F(first["gap_exact"]) == cost - optimum_by_enumeration(first["costs"], "ef1") > 0


def test_an_unfair_answer_is_shrunk(tmp_path):
    (tmp_path / "mine.py").write_text("def f(instance):\n print('hi')\n return [0] * instance.m")
    status, out, _ = cli(
        *["worst-case", "--agents", "3", "--items", "6", "--json", "-o"],
        *(tmp_path / "a.csv", "--algorithm", f"{tmp_path}/mine.py:f"),
    )
    found = json.loads(out)
    assert (status, len(found["costs"]), found["costs"][0]) == (1, 2, [1, 1])
    assert not fair_by_definition(normalised(found["costs"]), found["owner"], "eq1")


def test_a_false_guarantee_is_refuted():
    @cb.algorithm("ef1", max_social_cost=1)
    def one_order(instance):
        return cb.solve(instance, "ef1", "round-robin-single").owner

    found = cb.worst_case("ef1", 3, 4, one_order, steps=3000)
    assert "guarantee" in found.counterexample
    assert cb.social_cost(found.instance, found.owner) > 1
