"""The files that make up an algorithm can be named, so that no old row passes for a new one."""

import sys
import warnings
from pathlib import Path

import pytest

import chorebench as cb
from support import QUICK, cli, program

PAIR = cb.Instance([[1, 2], [2, 1]])
LAUNCHER = "exec:sh -c 'cat classes/inner/answer'"  # like java Solver, it names no file of code


@pytest.fixture(autouse=True)
def answer(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    file = tmp_path / "classes" / "inner" / "answer"
    file.parent.mkdir(parents=True)
    file.write_text("0 1")
    return file


def run(**settings):
    return cb.run(PAIR, fairness="eq1", out="out", **QUICK, **settings)


def notices(**settings):
    with warnings.catch_warnings(record=True, action="always") as caught:
        cb.dry_run(PAIR, fairness="eq1", **settings)
    return " ".join(str(each.message) for each in caught)


def test_a_rebuilt_program_runs_again(answer):
    entry = {"use": LAUNCHER, "watch": "classes"}
    assert list(run(algorithms=entry).gaps["gap_exact"]) == ["0"]
    answer.write_text("1 0")
    assert list(run(algorithms=entry).gaps["gap_exact"]) == ["2/3"]
    assert cb.verify("out").faults == []


@pytest.mark.parametrize("watch", ["classes", "**/ans*", [Path("classes/inner/answer")]])
def test_only_a_change_to_a_watched_file_counts(answer, watch):
    def stored():
        settings = {"fairness": "eq1", "reference": "brute-force", "out": "out"}
        return cb.dry_run(PAIR, algorithms=LAUNCHER, watch=watch, **settings).stored

    run(algorithms=LAUNCHER, watch=watch)
    answer.write_text("0 1")
    (answer.parent / ".swap").touch()
    (answer.parent / "__pycache__").mkdir()
    (answer.parent / "__pycache__" / "answer.pyc").touch()
    if watch == "classes":
        (answer.parent / "circle").symlink_to(answer.parent.parent)
    assert stored() == 2
    answer.write_text("1 0")
    assert stored() == 1


def test_each_key_is_relative_to_where_it_is_given(tmp_path, answer):
    (tmp_path / "classes" / "data").write_text("1")
    (tmp_path / "classes" / "mine.py").write_text("def allocate(instance): return [0, 1]")
    (tmp_path / "classes" / "c.toml").write_text(
        'reference = "brute-force"\nfairness = "none"\n'
        'algorithms = [{ use = "mine.py:allocate", watch = "data" }]\n'
        '[[instances]]\nfamily = "uniform"\nagents = 2\nitems = 2'
    )
    asked = "run", "classes/c.toml", "--watch", "classes/inner", "--no-report"
    assert "jobs: 2 run" in cli(*asked).out
    assert "2 stored" in cli(*asked, "--dry-run").out
    for file in (answer, tmp_path / "classes" / "data"):
        before = file.read_text()
        file.write_text("2")
        assert "1 stored" in cli(*asked, "--dry-run").out
        file.write_text(before)


def test_an_answer_after_a_rebuild_during_the_run_is_not_kept():
    rebuilding = "exec:sh -c 'echo 1 0 | tee classes/inner/answer'"
    gaps = run(algorithms=rebuilding, watch="classes").gaps
    assert list(gaps["status"]) == ["error"]
    assert "classes/inner/answer has changed during the run" in gaps["message"][0]


@pytest.mark.parametrize("use", [LAUNCHER, LAUNCHER + "+polish", f"exec:{sys.executable} -m mine"])
def test_a_launcher_with_nothing_watched_gets_a_notice(use):
    assert "name that code's files with --watch" in notices(algorithms=use)
    assert notices(algorithms=use, watch="classes") == ""


def test_a_program_that_is_its_own_code_gets_none(tmp_path):
    program(tmp_path, "echo 0 1", "solver.sh")
    assert notices(algorithms=["exec:./solver.sh --greedy", "exec:sh solver.sh"]) == ""
    with_data = "exec:./solver.sh --from=classes/inner/answer"
    assert "is not watched; name it with --watch" in notices(algorithms=with_data)
    assert notices(algorithms=with_data, watch="classes") == ""


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"algorithms": LAUNCHER, "watch": "*.class"}, r"watch: no file matches .*\*.class"),
        ({"algorithms": LAUNCHER, "watch": ""}, "watch: no file matches"),
        ({"algorithms": LAUNCHER, "watch": [None]}, "watch #1: input should be a valid string"),
        ({"algorithms": "algorithm1", "watch": "classes"}, "but none is run"),
        ({"algorithms": {"use": "algorithm1", "watch": "classes"}}, "a key of your own"),
        ({"algorithms": [LAUNCHER, {"use": LAUNCHER, "watch": "classes"}]}, "the same watch"),
    ],
)
def test_a_watch_that_would_do_nothing_is_refused(settings, cause):
    with pytest.raises(cb.InputError, match=cause):
        cb.dry_run(PAIR, **settings)
