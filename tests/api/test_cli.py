"""The commands, as a user meets them."""

import json
import os
import re
import shutil
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest

import chorebench as cb
from chorebench.cli import COMMANDS
from support import QUICK, ROOT, cli, optimum_by_enumeration


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copy(ROOT / "examples" / "household.csv", tmp_path / "home.csv")
    monkeypatch.chdir(tmp_path)


def test_check_reads_what_solve_prints():
    printed = cli("solve", "home.csv", "--fairness", "eqx", "--json").out
    optimum = optimum_by_enumeration(cb.read_instance("home.csv").raw_costs, "eqx")
    assert Fraction(json.loads(printed)["social_cost_exact"]) == optimum
    Path("plan.json").write_text(printed)
    assert cli("check", "home.csv", "plan.json", "--fairness", "eqx").status == 0


def test_check_names_the_victim():
    chores = cb.read_instance("home.csv").items
    Path("plan.csv").write_text("chore,agent\n" + "".join(f"{chore},Ben\n" for chore in chores))
    status, out, _ = cli("check", "home.csv", "plan.csv")
    assert status == 1
    assert "Ben is treated unfairly against Ada" in out


def test_generate_writes_the_instance():
    cli("generate", "correlated", "--seed", 3, "--param", "noise=0.5", "-o", "a.csv")
    assert cb.read_instance("a.csv") == cb.generate("correlated", 3, 10, 3, {"noise": 0.5})


def test_compare_times_each_solver():
    status, out, _ = cli(
        "compare", "home.csv", "--solver", "auto", "--solver", "milp", "--out", "t.csv"
    )
    assert (status, out.splitlines()[-1]) == (0, "no disagreement")
    assert len(Path("t.csv").read_text().splitlines()) == 1 + 3 * 2


def test_the_list_says_which_solvers_refuse_shares():
    rows = [line for line in cli("list").out.splitlines() if "all but shares" in line]
    assert {row.split()[0] for row in rows} == {"max-nash", "leximin"}


def test_a_report_of_an_earlier_run_is_pointed_out():
    Path("a.csv").write_text("1,2\n2,1")
    Path("c.toml").write_text('reference = "brute-force"\n[[instances]]\nfiles = "a.csv"')
    command = "run", "c.toml", "--algorithm", "algorithm1", "--no-report", "--jobs", 1
    assert "earlier run" not in cli(*command).err
    Path("chorebench-out", "report.html").write_text("")
    assert "report.html and its figures are from an earlier run" in cli(*command).err


def test_a_name_outside_the_locale_is_escaped():
    Path("a.csv").write_text("Zoë,1", encoding="utf-8")
    command = [sys.executable, "-m", "chorebench", "solve", "a.csv", "--solver", "algorithm1"]
    ascii_only = os.environ | {"PYTHONIOENCODING": "ascii"}
    assert rb"Zo\xeb" in subprocess.check_output(command, env=ascii_only)


def test_names_are_not_markup():
    Path("a.csv").write_text("agent,[bold]x\n[/red],1")
    assert "[/red] 1.0000 1 1 [bold]x" in " ".join(cli("solve", "a.csv").out.split())


@pytest.mark.parametrize(
    ("command", "content", "cause"),
    [
        ("solve bad.csv", "1,-2", "negative"),
        ("solve bad.csv", "1,\n1,2", "missing"),
        ("solve bad.csv", "1,2\n1,y", "not a number"),
        ("run bad.csv", "1,2\n1", "line 2"),
        ("solve absent.csv", "", "absent.csv"),
        ("solve home.csv --fairness eq2", "", "unknown criterion"),
        ("solve home.csv --solver mlip", "", "did you mean 'milp'"),
        ("solve home.csv --solver eq1-scheme", "", "exactly 2 agents"),
        ("solve home.csv --solver round-robin", "", "not for eq1"),
        ("solve home.csv --time-limit nan", "", "time limit"),
        ("solve home.csv --epsilon 0", "", "epsilon"),
        ("solve home.csv --pick ratio", "", "option of algorithm1"),
        ("run home.csv --algorithm ef1-scheme", "", "exactly 2 agents"),
        ("run home.csv --algorithm bid-and-take", "", "not for eqx; give --fairness"),
        ("run home.csv --out home.csv", "", "output folder"),
        ("run bad.toml", "time_limt = 3", "did you mean 'time_limit'"),
        ("run bad.toml", "[[instances]]\nfamly = 'uniform'", "instances #1: unknown key"),
        ("run bad.toml", "[[instances]]\nfiles = ['*.x']", "no file matches"),
        ("run bad.toml", "seed =", "bad.toml"),
        ("run home.csv --algorithm absent.py:f", "", "no such file"),
        ("run home.csv --algorithm bad.py", "", "bad.py:allocate"),
        ("run home.csv --algorithm bad.py:f", "x = 1\n1 / 0", "line 2: ZeroDivisionError"),
        ("run home.csv --algorithm bad.py:f", "def f(:", "SyntaxError"),
        ("run home.csv --algorithm bad.py:alocate", "def allocate(i): 0", "mean 'allocate'"),
        ("run home.csv --algorithm bad.py:f", "def f(a, b): 0", "must take an instance"),
        ("run home.csv --algorithm absent.module:f", "", "No module named"),
        ("run home.csv --jobs 0", "", "jobs"),
        ("run home.csv --memory-limit 1", "", "memory limit"),
        ("verify .", "", "results.sqlite is missing"),
        ("generate unifrom -o a.csv", "", "did you mean 'uniform'"),
        ("check home.csv bad.csv", "chore,agent\ndishes,Ada", "given to nobody"),
    ],
)
def test_bad_input_is_one_line_and_status_2(command, content, cause):
    for name in ("bad.csv", "bad.toml", "bad.py"):
        Path(name).write_text(content)
    status, out, err = cli(*command.split())
    assert (status, out, len(err.splitlines())) == (2, "", 1)
    assert cause in err


def test_the_trace_follows_algorithm1():
    Path("a.csv").write_text("1,1,1,7\n3,3,3,1")
    first, last = json.loads(cli("solve", "a.csv", "--trace", "--json").out)["trace"]
    assert first == {
        **{"loads": [0.3, 0.1], "n1": ["agent1"], "n2": ["agent2"]},
        **{"chore": "chore1", "from": "agent1", "to": "agent2"},
    }
    assert last["loads"] == [0.2, 0.4]
    assert cli("solve", "a.csv", "--trace", "--solver", "milp").status == 2


@pytest.mark.parametrize("plan", ["plan.csv", "plan.json"])
def test_check_reads_what_solve_saves(plan):
    Path("a.csv").write_text('chore;=1+1;owner\n"a,b";1,5;2\n-c;3;4\n7;1;1')
    assert "2 agents, 3 chores" in cli("solve", "a.csv", "--transpose", "--names", "-o", plan).out
    status, out, _ = cli("check", "a.csv", plan, "--transpose", "--names", "--json")
    optimum = optimum_by_enumeration([["3/2", 3, 1], [2, 4, 1]], "eq1")
    assert (status, Fraction(json.loads(out)["social_cost_exact"])) == (0, optimum)


def test_a_campaign_says_how_its_files_are_read():
    Path("c.toml").write_text('[[instances]]\nfiles = "home.csv"\nread = {transpose = true}')
    assert set(cb.run("c.toml", fairness="ef1", time_limit=0, **QUICK).optima["agents"]) == {8}


@pytest.mark.parametrize("command", ["", *COMMANDS.split()])
def test_every_help_has_an_example(command):
    assert f"Example:\n    chorebench {command}" in cli(*command.split(), "--help").out


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "chorebench", "--help"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "typer" in imports and not re.search("numpy|pulp|pydantic|sqlite", imports)


@pytest.mark.parametrize(
    ("module", "command"),
    [("openpyxl", "solve a.xlsx"), ("distributed", "run home.csv --scheduler x")],
)
def test_a_missing_extra_names_its_command(monkeypatch, module, command):
    Path("a.xlsx").write_text("PK")
    monkeypatch.setitem(sys.modules, module, None)
    assert f"pip install {module}" in cli(*command.split()).err


def test_a_long_plan_has_a_line_for_each_agent():
    cb.write_instance(cb.Instance([[1, 2]] * 400), "many.csv")
    lines = cli(
        "solve", "many.csv", "--solver", "round-robin", "--fairness", "ef1"
    ).out.splitlines()
    rows = [line.split() for line in lines if line.startswith("agent")][1:]
    assert len(rows) == 400 and rows[0] == ["agent1", "0.3333", "1", "3", "chore1"]
