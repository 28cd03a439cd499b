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


def test_what_cannot_be_certified_is_said(tmp_path):
    file, out = ROOT / "examples" / "household.csv", tmp_path / "p.json"
    status, _, err = cli("certify", file, "--fairness", "mms", "-o", out)
    assert status == 2 and "cannot certify mms" in err
    status, _, err = cli("certify", file, "--time-limit", 0, "-o", out)
    assert status == 1 and "time limit" in err and not out.exists()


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
