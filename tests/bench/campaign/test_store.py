"""No finished result is lost or run twice, and `verify` notices a changed number."""

import resource
import shutil
import sqlite3
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from random import Random

import pandas as pd
import psutil
import pytest

import chorebench as cb
from chorebench.bench.campaign.store import open_store
from chorebench.solvers.front.registry import SOLVERS
from support import QUICK, ROOT, cli, start, stored_jobs, wait_until, without_times


def edit_store(folder, statement):
    with closing(sqlite3.connect(folder / "results.sqlite")) as database, database:
        database.execute(statement)


def test_only_new_jobs_run(slow_campaign, tmp_path):
    def jobs_run(seeds, algorithms=("algorithm1", f"{tmp_path}/mine.py:allocate")):
        instances = [cb.generate("uniform", 2, 5, seed) for seed in seeds]
        return cb.run(
            instances, out=tmp_path, fairness="eq1", algorithms=algorithms, **QUICK
        ).jobs_run

    assert jobs_run([0, 1], ["algorithm1"]) == 4
    assert jobs_run([0, 1]) == 2
    assert jobs_run([2, 1, 0]) == 3
    (tmp_path / "pause.py").write_text("def pause(): pass")
    assert jobs_run([0, 1, 2]) == 3
    assert jobs_run([0], ["algorithm1-ratio"]) == 1
    assert jobs_run([0, 1, 2]) == 0


def test_a_callable_is_keyed_by_what_it_uses(campaign, tmp_path):
    def jobs_run(solver):
        def allocate(instance):
            return cb.solve(instance, "eq1", solver).owner

        return cb.run(campaign, out=tmp_path, fairness="eq1", algorithms=allocate, **QUICK).jobs_run

    assert [jobs_run(s) for s in ("algorithm1", "algorithm1", "algorithm1-ratio")] == [12, 0, 6]


def test_failures_and_shorter_limits_run_again(tmp_path):
    instance = cb.generate("uniform", 2, 6)
    settings = QUICK | {"out": tmp_path, "fairness": "eq1"}
    runs = [cb.run(instance, time_limit=t, algorithms=[], **settings) for t in (0, 0, 9, 99)]
    assert [run.jobs_run for run in runs] == [1, 0, 1, 0]
    assert [run.optima["status"][0] for run in runs] == ["feasible"] * 2 + ["proven"] * 2
    assert [cb.run(instance, algorithms=len, **settings).jobs_run for _ in range(2)] == [1, 1]


@pytest.mark.slow
def test_kill_9_changes_nothing(slow_campaign, tmp_path):
    calm, killed, rng = tmp_path / "calm", tmp_path / "killed", Random(0)
    cb.run(slow_campaign, out=calm, jobs=1, report=False)
    for _ in range(3):
        before = len(stored_jobs(killed))
        with start("run", slow_campaign, "--out", killed, "--jobs", 2) as process:
            wait_until(lambda: len(stored_jobs(killed)) > before)  # noqa: B023
            time.sleep(rng.random() / 10)
            process.kill()
    assert 0 < cb.run(slow_campaign, out=killed, report=False).jobs_run < 360
    assert without_times(killed) == without_times(calm)
    assert len(stored_jobs(killed)) == len(set(stored_jobs(killed))) == 360


@pytest.mark.slow
def test_a_full_disk_is_an_error_and_the_store_resumes(slow_campaign, tmp_path):
    def fill_up():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    process = start("run", slow_campaign, "--out", tmp_path, preexec_fn=fill_up)
    error = process.communicate()[1]
    assert (process.returncode, len(error.splitlines())) == (2, 1) and "disk" in error
    tables = cb.run(slow_campaign, out=tmp_path, report=False)
    assert tables.jobs_reused > 0 and tables.jobs_run > 0
    assert cb.verify(tmp_path).faults == []


def test_a_busy_folder_and_a_newer_store_are_refused(campaign, tmp_path):
    with open_store(tmp_path, writing=True):
        assert "in use by another run" in cli("run", campaign, "--out", tmp_path).err
    edit_store(tmp_path, "PRAGMA user_version = 99")
    assert "newer chorebench" in cli("run", campaign, "--out", tmp_path).err
    (tmp_path / "results.sqlite").write_text("something else" * 99)
    assert "not a database" in cli("run", campaign, "--out", tmp_path).err


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    cb.run([cb.generate("skewed", 2, 5, seed) for seed in range(4, 7)], out=folder, **QUICK)
    return folder


@pytest.mark.parametrize(
    ("name", "column"), [("gaps", "gap"), ("optima", "optimum"), ("summary", "mean_gap")]
)
def test_verify_catches_an_edited_number(finished, tmp_path, name, column):
    shutil.copytree(finished, tmp_path, dirs_exist_ok=True)
    assert cli("verify", tmp_path).status == 0
    rows = [line.split(",") for line in (tmp_path / f"{name}.csv").read_text().splitlines()]
    position = rows[0].index(column)
    rows[2][position] = str(float(rows[2][position]) + 1e-9)
    (tmp_path / f"{name}.csv").write_text("".join(",".join(row) + "\n" for row in rows))
    status, out, _ = cli("verify", tmp_path)
    assert status == 1 and f"{name}.csv, row 3, {column}:" in out


@pytest.mark.parametrize(
    ("statement", "fault"),
    [
        ("UPDATE results SET owner = '[0,0,0,0,0]' WHERE id = 1", "allocation is unfair"),
        ("UPDATE results SET value = '1/7' WHERE id = 1", "not 1/7"),
        ("UPDATE results SET bound = '9' WHERE status = 'feasible'", "beats a stored bound"),
        (
            "UPDATE results SET status = 'infeasible', owner = NULL, value = NULL WHERE id = 1",
            "beats a stored bound",
        ),
        ("UPDATE instances SET content = replace(content, '1', '2')", "has been changed"),
        ("DELETE FROM results WHERE id = 1", "no result"),
    ],
)
def test_verify_catches_an_edited_store(finished, tmp_path, statement, fault):
    shutil.copytree(finished, tmp_path, dirs_exist_ok=True)
    edit_store(tmp_path, statement)
    assert fault in cb.verify(tmp_path).faults[0]


@pytest.fixture
def released(tmp_path):
    """The output folder of commit dbbc127, with 20 proven optima and 27 runs of algorithms."""
    return Path(shutil.copytree(ROOT / "tests" / "data" / "store-format-1", tmp_path / "old"))


@pytest.mark.slow
def test_a_store_of_the_first_release_verifies_reports_and_resumes(released):
    def read():
        tables = (pd.read_csv(released / f"{name}.csv", dtype=str) for name in ("optima", "gaps"))
        return next(tables), next(tables).drop(columns="seconds")

    before, stored = read(), (released / "results.sqlite").read_bytes()
    assert cb.verify(released).faults == []
    assert "greedy-eqx" in cb.report(released).read_text(encoding="utf-8")
    assert (released / "results.sqlite").read_bytes() == stored
    tables = cb.run(released / "campaign.toml", out=released, report=False)
    assert (tables.jobs_run, tables.jobs_reused) == (27, 20)
    assert all(new.iloc[:, : old.shape[1]].equals(old) for old, new in zip(before, read()))
    assert cb.verify(released).faults == []


@pytest.mark.slow
def test_a_store_of_the_second_release_keeps_its_results_and_certificates(tmp_path):
    """The output folder of commit a72a3c8, with rules, measures, and certificates of format 1."""
    folder = Path(shutil.copytree(ROOT / "tests" / "data" / "store-format-2", tmp_path / "old"))
    before, checked = pd.read_csv(folder / "optima.csv", dtype=str), cb.verify(folder)
    assert (checked.faults, checked.certificates) == ([], 6)
    assert "algorithm1" in cb.report(folder).read_text(encoding="utf-8")
    tables = cb.run(folder / "campaign.toml", out=folder, report=False)
    assert tables.jobs_reused >= 6 and tables.optima["certified"].all()
    assert pd.read_csv(folder / "optima.csv", dtype=str)[before.columns].equals(before)
    assert cb.certify_campaign(folder).reused == 6 and cb.verify(folder).faults == []


@pytest.fixture
def third_release(tmp_path):
    """The output folder of commit d41be5f: goods, raw units, rules, answers and certificates."""
    return Path(shutil.copytree(ROOT / "tests" / "data" / "store-format-4", tmp_path / "old"))


def test_a_store_of_the_third_release_verifies_unchanged(third_release):
    stored = (third_release / "results.sqlite").read_bytes()
    checked = cb.verify(third_release)
    assert (checked.faults, checked.rows, checked.certificates) == ([], 28, 10)
    assert (third_release / "results.sqlite").read_bytes() == stored


def test_verify_names_each_certificate_that_it_had_no_time_for(third_release):
    faults = cb.verify(third_release, time_limit=0).faults
    late = [fault for fault in faults if fault.startswith("proofs/")]
    assert len(late) == 10 and all("could not be checked within 0 s" in each for each in faults)


@pytest.mark.slow
def test_a_store_of_the_third_release_reports_and_resumes(third_release):
    def read(name):
        table = pd.read_csv(third_release / f"{name}.csv", dtype=str).drop(columns="seconds")
        return table.replace("\x1b", r"\\x1b", regex=True).replace("timeout", "missing")

    before = {name: read(name) for name in ("optima", "gaps")}
    page = cb.report(third_release).read_text(encoding="utf-8")
    assert "EQ1, chores, raw units" in page and "EQ1, goods" in page and "\x1b" not in page
    tables = cb.run(third_release / "campaign.toml", out=third_release, report=False)
    assert tables.jobs_reused >= 10 and tables.optima["certified"].all()
    for name, old in before.items():
        pd.testing.assert_frame_equal(read(name)[old.columns], old)
    assert cb.certify_campaign(third_release).reused == 10
    assert cb.verify(third_release).faults == []


@pytest.mark.slow
def test_certifying_renews_the_files_of_an_earlier_release(third_release):
    assert cb.certify_campaign(third_release).reused == 10
    assert "units" in pd.read_csv(third_release / "summary.csv")
    assert cb.verify(third_release).faults == []


@pytest.mark.slow
def test_a_new_edition_voids_a_solvers_proofs(released, monkeypatch):
    monkeypatch.setitem(SOLVERS, "auto", replace(SOLVERS["auto"], edition=2))
    runs = [
        cb.run(released / "campaign.toml", out=released, algorithms=[], report=False)
        for _ in range(2)
    ]
    assert [tables.jobs_run for tables in runs] == [20, 0]


@pytest.mark.slow
def test_fresh_runs_everything_again(released):
    _, out, _ = cli("run", released / "campaign.toml", "--out", released, "--fresh", "--no-report")
    assert "jobs: 47 run, 0 already stored" in out and cb.verify(released).faults == []


@pytest.mark.slow
def test_someone_who_browses_the_store_ends_no_campaign(slow_campaign, tmp_path):
    process = start("run", slow_campaign, "--out", tmp_path, "--no-report")
    wait_until(lambda: stored_jobs(tmp_path))
    with closing(sqlite3.connect(tmp_path / "results.sqlite")) as browser:
        browser.execute("BEGIN")
        assert browser.execute("SELECT count(*) FROM results").fetchone()[0] < 360
        assert process.stderr.readline().startswith("Waiting for another program")
        assert not psutil.Process(process.pid).children()  # all jobs were done meanwhile
    assert process.wait() == 0 and len(stored_jobs(tmp_path)) == 360
