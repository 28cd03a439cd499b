"""Programs as algorithms: what they are given, what identifies them, and what they cannot harm."""

import contextlib
import json
import os
import signal
import sys
from fractions import Fraction

import psutil
import pytest

import chorebench as cb
from support import QUICK, cli, is_gone, program, start, wait_until

PAIR = [[1, 2], [2, 1]]
# What it does depends on the first cost.
UNRULY = """
read sizes; read first rest
case $first in
  1) echo oh no >&2; exit 3 ;;
  2) kill -SEGV $$ ;;
  3) trap '' TERM INT ALRM; sleep 600 ;;
  4) yes 0 ;;
  5) yes >&2 ;;
  6) sleep 600 & echo $! >> children; echo 0 1 ;;
  7) setsid sh -c 'echo $$ >> children; touch away; exec sleep 600' &
     while [ ! -e away ]; do sleep 0.01; done; echo 0 1 ;;
  8) exec >&- 2>&-; sleep 600 ;;
  9) echo 0 0x1 ;;
  10) echo 0 ;;
  11) echo 0 2 ;;
  12) head -c 300000 /dev/zero >&2; echo '[0, 1]' ;;
  13) echo $$ >> children; kill -KILL $PPID; exec sleep 600 ;;
  14) trap 'trap "" TERM; kill 0' EXIT; echo 0 1 ;;
esac
"""
ENDINGS = [
    ("error", "exit status 3"),
    ("error", "signal 11"),
    ("timeout", "ran out of time"),
    ("error", "stopped after printing"),
    ("timeout", "ran out of time"),
    ("feasible", ""),
    ("feasible", ""),
    ("timeout", "ran out of time"),
    ("invalid", "found '0x1'"),
    ("invalid", "1 owners for 2 chores"),
    ("invalid", "not an agent index from 0 to 1"),
    ("feasible", ""),
    ("error", "signal 9"),
    ("feasible", ""),
    ("invalid", "0 owners"),
]


@pytest.fixture(autouse=True)
def _in_its_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def left_alive(folder):
    numbers = map(int, (folder / "children").read_text().split())
    return [k for k in numbers if psutil.pid_exists(k) and not is_gone(psutil.Process(k))]


def test_each_unruly_run_is_one_row_and_leaves_nothing(tmp_path):
    instances = [cb.Instance([[k, 17], [2, 1]]) for k in range(1, len(ENDINGS) + 1)]
    use = program(tmp_path, UNRULY)
    gaps = cb.run(instances, fairness="eq1", algorithms=use, time_limit=0.7, **QUICK).gaps
    assert list(gaps["status"]) == [status for status, _ in ENDINGS]
    assert all(why in message for (_, why), message in zip(ENDINGS, gaps["message"]))
    assert len((tmp_path / "children").read_text().split()) >= 2 and not left_alive(tmp_path)


def test_a_daemon_is_gone_before_the_next_job(tmp_path):
    body = """
    if [ -e children ]; then kill -0 $(cat children) && exit 9; echo 0 1; exit; fi
    setsid sh -c 'echo $$ > new; mv new children; exec sleep 600' &
    while [ ! -e children ]; do sleep 0.01; done; echo 0 1"""
    settings = QUICK | {"fairness": ["eq1", "ef1"]}
    gaps = cb.run(cb.Instance(PAIR), algorithms=program(tmp_path, body), **settings).gaps
    assert list(gaps["status"]) == ["feasible"] * 2


def test_a_single_solve_is_contained_too(tmp_path):
    use = program(tmp_path, UNRULY)
    crash, hang, parent = (cb.solve([[k, 17], [2, 1]], "eq1", use, 0.5) for k in (1, 3, 6))
    assert (crash.status, crash.traceback) == ("error", "oh no\n")
    assert (hang.status, hang.hit_limit, parent.owner) == ("timeout", True, [0, 1])
    wait_until(lambda: not left_alive(tmp_path))


def test_a_single_solve_that_is_killed_takes_its_program_along(tmp_path):
    cb.write_instance(cb.Instance(PAIR), "pair.csv")
    use = program(tmp_path, "sleep 600 & sleep 0.05; echo $$ $! > new; mv new children; wait")
    process = start("solve", "pair.csv", "--solver", use)
    wait_until((tmp_path / "children").exists)
    process.kill()
    process.communicate()
    wait_until(lambda: not left_alive(tmp_path))


@pytest.mark.parametrize("own", [None, "mine"])
def test_it_gets_the_users_python_path_and_not_the_workers(tmp_path, monkeypatch, own):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    if own:
        monkeypatch.setenv("PYTHONPATH", own)
    use = program(tmp_path, 'echo "${PYTHONPATH-None}" > told')
    cb.run(cb.Instance(PAIR), fairness="eq1", algorithms=use, **QUICK)
    assert (tmp_path / "told").read_text() == f"{own}\n"


def test_equal_launchers_of_two_versions_are_two_algorithms(tmp_path):
    for version, answer in ("v1", "0 1"), ("v2", "1 0"):
        (tmp_path / version).mkdir()
        program(tmp_path / version, 'cat "$(dirname "$0")/answer"')
        (tmp_path / version / "answer").write_text(answer)
    uses = ["exec:v1/solver", "exec:v2/solver"]
    gaps = cb.run(cb.Instance(PAIR), fairness="eq1", algorithms=uses, **QUICK).gaps
    assert list(gaps["gap_exact"]) == ["0", "2/3"]


def test_the_memory_limit_counts_the_program(tmp_path):
    (tmp_path / "hoard.py").write_text("import time\nhoard = b'x' * (400 << 20)\ntime.sleep(600)")
    use = {"use": f"exec:{sys.executable}", "args": "hoard.py"}
    gaps = cb.run(cb.Instance(PAIR), fairness="eq1", algorithms=use, memory_limit=200, **QUICK).gaps
    assert (gaps["status"][0], gaps["message"][0]) == ("error", "killed at the memory limit")


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.slow
def test_no_program_outlives_its_run(campaign, tmp_path, how):
    use = program(tmp_path, "setsid sleep 600 & echo $$ $! >> new; cp new children; sleep 600")
    campaign.write_text('reference = "brute-force"\n' + campaign.read_text())
    process = start("run", campaign, "--algorithm", use, "--jobs", 1)
    wait_until(lambda: (tmp_path / "children").exists() and left_alive(tmp_path))
    process.send_signal(how)
    assert "Traceback" not in process.communicate()[1]
    wait_until(lambda: not left_alive(tmp_path))


@pytest.mark.parametrize("use", ["exec:./solver", "mine.py:allocate"])
@pytest.mark.slow
def test_nothing_outlives_a_run_that_is_killed_with_its_worker(tmp_path, use):
    program(tmp_path, "sleep 600 & sleep 0.05; echo $$ $! > new; mv new children; wait")
    (tmp_path / "mine.py").write_text(
        "import os, subprocess, time\ndef allocate(instance):\n"
        "    if os.fork() == 0: time.sleep(600)\n    subprocess.run('./solver')"
    )
    cb.write_instance(cb.Instance(PAIR), "pair.csv")
    (tmp_path / "c.toml").write_text('reference = "brute-force"\n[[instances]]\nfiles = "pair.csv"')
    process = start("run", "c.toml", "--algorithm", use, "--fairness", "eq1", "--jobs", 1)
    wait_until((tmp_path / "children").exists)
    run = psutil.Process(process.pid)
    started, ours = run.children(recursive=True), [run, *run.children()]
    for how in (signal.SIGSTOP, signal.SIGKILL):  # so that none sees another die
        for each in ours:
            with contextlib.suppress(psutil.NoSuchProcess):
                each.send_signal(how)
    process.communicate()
    assert len(started) >= len(ours) + 1
    wait_until(lambda: all(map(is_gone, started)))


@pytest.mark.parametrize(
    ("limit", "seconds", "milliseconds"),
    [
        (30, "30", "30000"),
        (30.0, "30", "30000"),
        (Fraction(5, 2), "2.5", "2500"),
        (1e30, "2147483647", "2147483647"),
        (None, "none", "none"),
    ],
)
def test_a_limit_has_one_form(tmp_path, limit, seconds, milliseconds):
    body = "echo ${CHOREBENCH_TIME_LIMIT-none} ${CHOREBENCH_TIME_LIMIT_MS-none} > told; cat > given"
    cb.solve(PAIR, "eq1", program(tmp_path, body).replace("exec", "exec-json", 1), limit)
    assert (tmp_path / "told").read_text().split() == [seconds, milliseconds]
    assert f'"time_limit": {seconds.replace("none", "null")},' in (tmp_path / "given").read_text()


def test_every_seed_fits_32_bits_with_a_sign(tmp_path):
    use = program(tmp_path, "echo $CHOREBENCH_SEED >> seeds; cat >> given; echo 0 1")
    entry = {"use": use, "input": "json", "repeats": 20}
    cb.run(cb.Instance(PAIR), fairness="eq1", algorithms=entry, **QUICK)
    for seed in (7, -1, 2**70 + 5):
        cb.solve(PAIR, "eq1", use.replace("exec", "exec-json", 1), seed=seed)
    seeds = list(map(int, (tmp_path / "seeds").read_text().split()))
    assert len(set(seeds)) == 23 and all(0 <= seed < 2**31 for seed in seeds) and seeds[20] == 7
    given = (tmp_path / "given").read_text().splitlines()
    assert [json.loads(line)["seed"] for line in given] == seeds


def test_a_log_is_whole_or_marked_as_cut(tmp_path, capsys):
    def log(rounds):
        return "".join(f"{k}\n" for k in range(1, rounds + 1))

    def assert_cut_from(whole, shown):
        mark, _, rest = shown.partition("\n")
        assert mark == f"[the first {len(whole) - len(rest):,} bytes of this log are left out]"
        assert len(rest) > 3000 and whole.endswith("\n" + rest)

    cb.solve(PAIR, "eq1", program(tmp_path, "seq 30000 >&2; echo 0 1"))
    assert capsys.readouterr().err == log(30_000)
    cb.solve(PAIR, "eq1", program(tmp_path, "seq 300000 >&2; echo 0 1"))
    assert_cut_from(log(300_000), capsys.readouterr().err)
    crash = cb.solve(PAIR, "eq1", program(tmp_path, "seq 30000 >&2; exit 1"))
    assert_cut_from(log(30_000), crash.traceback)


@pytest.mark.parametrize(
    ("instance", "text"),
    [
        (cb.Instance([[2, 4], [30, 10**30]]), f"2 2\n2 4\n30 {10**30}\n"),
        (cb.Instance([["1/2", "1/3"], [2, 4]]), "2 2\n3 2\n2 4\n"),
        (cb.Instance([["1/2", "1/3"], [2, 4]], normalise=False), "2 2\n3 2\n12 24\n"),
    ],
)
def test_it_reads_whole_numbers(tmp_path, instance, text):
    cb.solve(instance, "eq1", program(tmp_path, "cat > given"))
    assert (tmp_path / "given").read_text() == text


def test_it_is_told_the_rest_with_no_shell_between(tmp_path):
    use = program(tmp_path, 'env > told; printf "%s\\n" "$@" > words; echo 1 0', "my solver")
    entry = {"use": use, "args": ["$(touch ran); *", 7], "params": {"rounds": 5, "rule": "a b"}}
    instance = cb.Instance(PAIR, kind="goods")
    gaps = cb.run(instance, fairness="ef1", algorithms=entry, time_limit=9, **QUICK).gaps
    assert (gaps["welfare_exact"][0], gaps["gap"][0]) == ("4/3", 0)
    assert (tmp_path / "words").read_text() == "$(touch ran); *\n7\nrounds=5\nrule=a b\n"
    told = dict(
        line.split("=", 1) for line in (tmp_path / "told").read_text().splitlines() if "=" in line
    )
    assert [told[f"CHOREBENCH_{key}"] for key in ("FAIRNESS", "KIND")] == ["ef1", "goods"]
    assert float(told["CHOREBENCH_TIME_LIMIT"]) == 9 and told["CHOREBENCH_SEED"].isdecimal()
    assert not (tmp_path / "ran").exists()


def test_json_has_the_whole_instance_and_plain_text_refuses_rules(tmp_path):
    rules = {"copies": [2, 1], "shares": [2, 4, 2], "forbidden": [(2, 0)], "required": [(2, 1)]}
    instance = cb.Instance([[1, 2], [2, 1], [3, 3]], "ABC", ["x", "y"], kind="goods", **rules)
    use = program(tmp_path, "cat > given; echo 0 1 2")
    with pytest.raises(cb.InputError, match="cannot honour .* unless its input is JSON"):
        cb.solve(instance, "ef1", use)
    entry = {"use": use, "input": "json"}
    assert cb.run(instance, fairness="ef1", algorithms=entry, **QUICK).gaps["is_fair"][0]
    given = json.loads((tmp_path / "given").read_text())
    assert (given["kind"], given["fairness"], given["items"]) == ("goods", "ef1", ["x", "x", "y"])
    assert given["costs"] == [[1, 1, 2], [2, 2, 1], [3, 3, 3]]
    assert given["rules"] == {
        "shares": [1, 2, 1],
        "forbidden": [[2, 0], [2, 1]],
        "required": [[2, 2]],
        "groups": [{"items": [0, 1], "most": 1}],
    }


def test_it_runs_again_when_its_code_or_arguments_change_and_only_then(tmp_path):
    def jobs(*args, **more):
        entry = {"use": "exec:./solver", "args": ["inner.sh", "calls.log", *args]}
        return cb.run(
            cb.Instance(PAIR), fairness="eq1", algorithms=entry, out="out", **more, **QUICK
        ).jobs_run

    program(tmp_path, 'echo >> $2; sh "$1"')
    (tmp_path / "inner.sh").write_text("echo 0 1")
    assert [jobs(), jobs(), jobs("-x"), jobs(time_limit=60)] == [2, 0, 1, 1]
    with pytest.warns(cb.InputWarning, match="the file in calls.log is not watched"):
        jobs()
    program(tmp_path, 'echo >> $2;  sh "$1"')
    assert [jobs(), jobs()] == [1, 0]
    (tmp_path / "inner.sh").write_text("echo 1 0")
    assert [jobs(), jobs()] == [1, 0]
    assert cb.verify("out").faults == []


def test_a_program_that_is_replaced_during_a_run_goes_on_as_it_was(tmp_path):
    body = "printf '#!/bin/sh\\nexit 1' > new; chmod +x new; mv new solver; echo 0 1"
    settings = QUICK | {"fairness": ["eq1", "ef1", "eqx"]}
    tables = cb.run(cb.Instance(PAIR), algorithms=program(tmp_path, body), **settings)
    assert list(tables.gaps["status"]) == ["feasible"] * 3


def test_an_installed_program_must_be_the_runs_own(tmp_path, monkeypatch):
    (tmp_path / "bin").mkdir()
    program(tmp_path / "bin", "echo >> $0; echo 0 1", "installed")
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}")
    settings = QUICK | {"fairness": ["eq1", "ef1"]}
    gaps = cb.run(cb.Instance(PAIR), algorithms="exec:installed", **settings).gaps
    assert (
        list(gaps["status"]) == ["feasible", "error"] and "is not the run's" in gaps["message"][1]
    )


def test_it_can_be_polished_and_is_relative_to_its_campaign(tmp_path):
    (home := tmp_path / "study").mkdir()
    program(home, "echo $1 $2")
    cb.write_instance(cb.Instance(PAIR), home / "pair.csv")
    (home / "c.toml").write_text(
        'fairness = "eq1"\nalgorithms = [{ use = "exec:./solver", args = [1, 0] }, '
        '{ use = "exec:./solver+polish", args = [1, 0] }]\n[[instances]]\nfiles = "pair.csv"'
    )
    gaps = cb.run(home / "c.toml", **QUICK).gaps
    assert list(gaps["algorithm"]) == ["exec:./solver 1 0", "exec:./solver 1 0+polish"]
    assert list(map(Fraction, gaps["gap_exact"])) == [Fraction(2, 3), 0]


@pytest.mark.parametrize(
    ("use", "cause"),
    [
        ("exec:", "name the program too"),
        ("exec:./absent", "there is no program ./absent"),
        ("exec:./solver; touch ran", "there is no program ./solver;"),
        ("./solver", "write exec:./solver"),
        ("exec:./source.c", "is not executable"),
        ("exec:./solver 'a", "no closing quotation"),
        ({"use": "algorithm1", "args": ["x"]}, "args and input are keys of a program"),
        ({"use": "exec:./solver", "input": "xml"}, "input should be 'text' or 'json'"),
    ],
)
def test_a_bad_command_is_refused(tmp_path, use, cause):
    program(tmp_path, "echo 0 1")
    (tmp_path / "source.c").touch()
    with pytest.raises(cb.InputError, match=cause):
        cb.run(cb.Instance(PAIR), algorithms=use, **QUICK)


@pytest.mark.parametrize(("text", "hint"), [("echo", "no #! line"), ("#!/bin/sh\r\n", "Windows")])
def test_a_file_that_is_no_program_is_an_error_row(tmp_path, text, hint):
    (tmp_path / "solver").write_bytes(text.encode())
    (tmp_path / "solver").chmod(0o755)
    result = cb.solve(PAIR, "eq1", "exec:./solver")
    assert result.status == "error" and hint in result.message


def test_a_worst_case_is_searched_for_but_not_proven(tmp_path):
    asked = (
        "worst-case",
        "--agents",
        2,
        "--items",
        3,
        "--algorithm",
        program(tmp_path, "echo 0 0 0"),
    )
    assert "counterexample: not eq1" in cli(*asked, "--fairness", "eq1").out
    assert "only a Python function can be followed" in cli(*asked, "--exact").err
