"""`certify`, for one instance and for a campaign."""

import json
import shutil
import sqlite3
from contextlib import closing
from fractions import Fraction

import pandas as pd
import pytest

import chorebench as cb
from chorebench.solvers.methods.proof.check_proof import CRITERIA, main
from objectives import reference_problems
from support import QUICK, ROOT, cli, reference


@pytest.mark.parametrize(("name", "stride"), [("small", 19), ("rules", 17), ("numerics", 41)])
def test_the_reference_optima(name, stride, tmp_path):
    for case in reference(name)[::stride]:
        instance = cb.Instance(case["costs"], **case.get("rules", {}))
        for fairness in CRITERIA.keys() & case["optimum"].keys():
            found, optimum = (
                cb.certify(instance, fairness, tmp_path / "p.json"),
                case["optimum"][fairness],
            )
            assert found and found.optimum == (optimum and Fraction(optimum))
    assert main([str(tmp_path / "p.json")]) == 0 and (tmp_path / "check_proof.py").is_file()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["correlated-8x40", "ratings-5x25"])
def test_larger_problems(name, tmp_path):
    (case,) = (case for case in reference("speed") if case["name"] == name)
    for fairness, known in case["best_known"].items():
        found = cb.certify(cb.Instance(case["costs"]), fairness, tmp_path / "p.json")
        assert 0 <= Fraction(known) - found.optimum < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["chores", "goods"])
def test_larger_problems_for_the_worst_off(kind, tmp_path):
    (case,) = (case for case in reference("speed") if case["name"] == "correlated-5x25")
    instance = cb.Instance(case["costs"], kind=kind)
    found = cb.certify(instance, "ef1", tmp_path / "p.json", objective="egalitarian")
    assert found and main([str(tmp_path / "p.json")]) == 0


def test_what_cannot_be_certified_is_said(tmp_path):
    file, out = ROOT / "examples" / "household.csv", tmp_path / "p.json"
    status, _, err = cli("certify", file, "--fairness", "mms", "-o", out)
    assert status == 2 and "cannot certify mms" in err
    status, _, err = cli("certify", file, "--time-limit", 0, "-o", out)
    assert status == 1 and "time limit" in err and not out.exists()


def test_the_reference_optima_for_the_worst_off(tmp_path):
    problems = [each for each in reference_problems("egalitarian") if each[2] in CRITERIA]
    for rows, keywords, fairness, key in problems[:: len(problems) // 15]:
        instance = cb.Instance(rows, **keywords)
        found = cb.certify(instance, fairness, tmp_path / "p.json", objective="egalitarian")
        assert found and found.optimum == (key and abs(key))
    assert main([str(tmp_path / "p.json")]) == 0


@pytest.mark.parametrize("objective", ["leximin", "nash", [[1, 2], [3, 4]], lambda *_: 0])
def test_the_other_objectives_are_refused(objective, tmp_path):
    instance = cb.Instance([[1, 2], [2, 1]], kind="goods")
    with pytest.raises(cb.InputError, match="only utilitarian and egalitarian"):
        cb.certify(instance, "ef1", tmp_path / "p.json", objective=objective)
    assert not any(tmp_path.iterdir())


def test_the_command_takes_an_objective_for_a_file(tmp_path):
    (tmp_path / "flat.csv").write_text("1,1,2,6\n2,3,4,1\n")
    flags = "-o", tmp_path / "p.json", "--objective"
    out = cli("certify", tmp_path / "flat.csv", *flags, "egalitarian").out
    assert "is EQ1, its largest load per share is 3/10, and none has a smaller one" in out
    status, _, err = cli("certify", tmp_path / "flat.csv", *flags, "leximin")
    assert status == 2 and "cannot certify the objective leximin" in err
    assert cli("certify", tmp_path, "--objective", "egalitarian").status == 2


def test_a_campaign_keeps_each_objectives_certificates_apart(tmp_path):
    """Both optima are 1/2, so only the objective tells the two claims apart."""
    objectives = ["utilitarian", "egalitarian"]
    instance = cb.Instance([[1, 1], [0, 1]])
    cb.run(instance, out=tmp_path, fairness="ef1", objectives=objectives, algorithms=[], **QUICK)
    assert cb.certify_campaign(tmp_path, jobs=1).written == 2
    optima = pd.read_csv(tmp_path / "optima.csv")
    assert list(optima["optimum_exact"]) == ["1/2", "1/2"] and optima["certified"].all()
    found = cb.verify(tmp_path)
    assert (found.faults, found.certificates) == ([], 2)
    (of_the_worst_off,) = tmp_path.glob("proofs/*.egalitarian.*.json")
    (of_the_sum,) = set(tmp_path.glob("proofs/*.json")) - {of_the_worst_off}
    texts = of_the_sum.read_text(), of_the_worst_off.read_text()
    of_the_worst_off.write_text(texts[0])
    of_the_sum.write_text(texts[1])
    assert ["another claim" in fault for fault in cb.verify(tmp_path).faults] == [True, True]


def test_a_campaign_is_certified_resumed_and_verified(campaign, tmp_path):
    cb.run(campaign, out=tmp_path, fairness=["eqx", "mms"], **QUICK)
    assert "6 written, 0 already there, 6 missing" in cli("certify", tmp_path).out
    optima = pd.read_csv(tmp_path / "optima.csv")
    assert list(optima["certified"]) == list(optima["fairness"] == "eqx")
    found = cb.verify(tmp_path)
    assert (found.faults, found.certificates) == ([], 6)
    first, second, third, *_ = sorted(tmp_path.glob("proofs/*.json"))
    shutil.copy(second, first), third.unlink()
    second.write_text(json.dumps(json.loads(second.read_text()) | {"proof": []}))
    faults = " ".join(cb.verify(tmp_path).faults)
    assert "another claim" in faults and "refuses it" in faults and "is missing" in faults
    assert "3 written, 3 already there" in cli("certify", tmp_path).out
    assert cb.run(campaign, out=tmp_path, fairness="eqx", **QUICK).optima["certified"].all()
    assert cb.verify(tmp_path).faults == []


def test_a_wrong_optimum_is_refuted_loudly(tmp_path):
    cb.run(
        cb.Instance([[2, 2, 6], [4, 5, 1]]), out=tmp_path, fairness="eq1", algorithms=[], **QUICK
    )
    with closing(sqlite3.connect(tmp_path / "results.sqlite")) as database, database:
        database.execute("UPDATE results SET owner = '[0,1,1]', value = '4/5'")
    status, _, err = cli("certify", tmp_path)
    assert status == 1 and "REFUTED" in err and "7/10" in err
    assert not pd.read_csv(tmp_path / "optima.csv")["certified"].any()


def test_a_store_of_the_first_release_is_certified(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "data" / "store-format-1", tmp_path / "old")
    assert cb.certify_campaign(folder).written == 20 and cb.verify(folder).faults == []
