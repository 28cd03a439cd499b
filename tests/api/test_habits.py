"""Ctrl-C, noisy libraries, hanging functions and large numbers, as a user meets them."""

import json
import os
import signal
import subprocess
import sys
import threading

import highspy
import pandas as pd
import pytest

import chorebench as cb
from support import FAULTS, QUICK, cli, start


def test_large_seeds_are_written_exactly(tmp_path):
    cb.run(FAULTS / "big_seed.toml", out=tmp_path, **QUICK)
    seeds = pd.read_csv(tmp_path / "gaps.csv", dtype=str)["seed"].dropna()
    assert list(map(int, seeds)) == [1234567890123456789 + k for k in range(3)]
    assert cb.verify(tmp_path).faults == []


@pytest.mark.slow
def test_runs_with_no_answer_are_counted_beside_each_mean(tmp_path):
    _, out, err = cli("run", FAULTS / "slow.toml", "--out", tmp_path)
    assert "no answer" in out and out.splitlines()[2].split()[3:6] == ["10", "0", "5"]
    assert "slow.py:slow gave no answer in time in 5 of 10 runs" in err
    assert "no answer" in (tmp_path / "tables" / "gaps.tex").read_text()


def test_a_campaign_of_too_many_costs_is_refused(tmp_path):
    status, _, err = cli("run", FAULTS / "huge.toml", "--out", tmp_path)
    assert status == 2 and "costs in all is 10,000,000,000,000, past the limit" in err


@pytest.mark.parametrize("body", ["while True: pass", "sum(range(10**13))"])
@pytest.mark.slow
def test_worst_case_saves_the_instance_that_hung(tmp_path, body):
    (tmp_path / "hang.py").write_text(f"def hang(i):\n    {body}")
    size = "--agents", 2, "--items", 3, "--time-limit", 1, "-o", tmp_path / "hung.csv"
    status, out, _ = cli("worst-case", "--algorithm", tmp_path / "hang.py:hang", *size)
    assert status == 1 and "counterexample: it did not return within 1 s" in out
    assert cb.read_instance(tmp_path / "hung.csv").m == 3


@pytest.mark.lowest
@pytest.mark.parametrize("solver", [f"{FAULTS}/noisy_highs.py:allocate", "milp-plain", "cpsat"])
def test_json_is_alone_on_standard_output(solver):
    if solver == "cpsat":
        pytest.importorskip("ortools")
    out, err = start("solve", FAULTS / "plain.csv", "--solver", solver, "--json").communicate()
    assert json.loads(out)["owner"] == [0, 1, 1] and ("HiGHS" in err) == ("noisy" in solver)


@pytest.mark.slow
def test_an_interrupted_solve_prints_its_best_and_exits_130(tmp_path):
    cb.write_instance(cb.generate("uniform", 30, 300), tmp_path / "a.csv")
    arguments = "solve", tmp_path / "a.csv", "--fairness", "eqx", "--json", "--verbose"
    process = start(*arguments)
    while "gap" not in process.stderr.readline():
        assert process.poll() is None
    process.send_signal(signal.SIGINT)
    found = json.loads(process.communicate()[0])
    assert (process.returncode, found["status"], found["message"]) == (
        130,
        "feasible",
        "interrupted",
    )


@pytest.mark.slow
def test_cpsat_leaves_ctrl_c_to_python():
    pytest.importorskip("ortools")
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    cb.solve([[1, 2], [2, 1]], "eq1", "cpsat")
    with pytest.raises(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)
    threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT)).start()
    result = cb.solve(cb.generate("uniform", 15, 90), "eqx", "cpsat")
    signal.signal(signal.SIGINT, usual)
    assert (result.status, result.interrupted, result.message) == ("feasible", True, "interrupted")


@pytest.mark.lowest
def test_the_callers_highs_stays_usable():
    def own_model_runs():
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("threads", 2)
        highs.minimize(highs.addVariable(1, 2))
        return highs.getModelStatus() == highspy.HighsModelStatus.kOptimal

    for _ in range(2):
        assert cb.solve([[1, 1, 8], [4, 4, 1]], "eqx", "milp-plain").status == "optimal"
        assert own_model_runs()


def test_a_fingerprint_is_the_same_in_every_process():
    code = """
from chorebench.solvers.front.registry import find_solver
WORDS = {"mop", "iron", "bins", frozenset("abc")}
class Helper:
    size = %d
def allocate(instance):
    return [Helper.size * (name in WORDS or name in {"x", "y", "z"}) for name in instance.items]
print(find_solver(allocate).load.fingerprint())"""

    def fingerprint(seed, size):
        hashed = os.environ | {"PYTHONHASHSEED": str(seed)}
        return subprocess.check_output([sys.executable, "-c", code % size], env=hashed)

    assert fingerprint(1, 0) == fingerprint(2, 0) == fingerprint(3, 0) != fingerprint(1, 1)


def test_one_function_can_be_declared_under_three_names():
    def allocate(instance, fairness):
        return cb.solve(instance, fairness, "brute-force").owner

    three = [cb.algorithm(name, name=f"as {name}")(allocate) for name in ("eqx", "eq1", "ef1")]
    gaps = cb.run(cb.Instance([[1, 2], [2, 1]]), algorithms=three, **QUICK).gaps
    assert list(gaps["algorithm"]) == ["as eqx", "as eq1", "as ef1"] and gaps["is_fair"].all()
