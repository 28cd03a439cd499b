"""The stored suites, and campaigns on them."""

import csv
import gzip
import hashlib
import json
import math
import random
import re
import shutil
import subprocess
import sys
from fractions import Fraction
from itertools import product

import pytest

import chorebench as cb
from chorebench.bench.instances.families import FAMILIES
from chorebench.bench.suites.suite import DATA, SUITES, digest_of, loaded, objectives_of
from support import (
    QUICK,
    ROOT,
    cli,
    fair_by_definition,
    goods_fair_by_definition,
    normalised,
    program,
)

# A released suite never changes its instances, so none of these may ever change.
DIGESTS = {
    "small": "120a017dbc37dadc",
    "small-goods": "09e42cc10adc7b12",
    "hard": "ac3418613f76f29d",
    "hard-goods": "732ad11ef0b067de",
    "tight": "478e8af8f948015e",
}
# Under EQ1 [1, 0, 0, 1] is the cheapest, at 3/5; [0, 1, 0, 1] costs 7/10, [1, 1, 0, 0] 13/10.
FLAT = [[1, 1, 2, 6], [2, 3, 4, 1]]
OPEN = {"status": "feasible", "owner": [1, 1, 0, 0], "value": "13/10", "bound": "11/20"}
TRUE = {"status": "proven", "owner": [1, 0, 0, 1], "value": "3/5"}
FALSE = {"status": "proven", "owner": [0, 1, 0, 1], "value": "7/10"}


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    """Makes `hard` a suite of one instance, of which this is known under EQ1."""
    monkeypatch.chdir(tmp_path)

    def install(record, **head):
        (folder := tmp_path / f"data{len(list(tmp_path.iterdir()))}").mkdir()
        line = json.dumps({"name": "flat", "family": "own", "costs": FLAT})
        head = {"format": 1, "instances": digest_of([line]), "criteria": ["eq1"]} | head
        best = {"eq1": {"certified": False, "seconds": 1} | record}
        (folder / "hard.jsonl").write_text(line)
        (folder / "hard.best.jsonl").write_text(f"{json.dumps(head)}\n{json.dumps(best)}")
        monkeypatch.setattr("chorebench.bench.suites.suite.DATA", folder)

    return install


def answer(folder, text, name="flat.eq1.txt"):
    (folder / "answers").mkdir(exist_ok=True)
    (folder / "answers" / name).write_text(text)
    return "run", "--suite", "hard", "--fairness", "eq1", "--answers", "answers", "--no-report"


def test_the_instances_never_change():
    texts = {name: (DATA / f"{name}.jsonl").read_text().encode() for name in SUITES}
    assert {name: hashlib.sha256(text).hexdigest()[:16] for name, text in texts.items()} == DIGESTS
    assert sum(path.stat().st_size for path in DATA.iterdir()) < 3_000_000


@pytest.mark.parametrize("name", SUITES)
def test_each_suite_is_what_the_manual_says(name):
    instances, (criteria, members, *_) = cb.suite(name), loaded(name)
    known = [best for member in members.values() for best in member.known.values()]
    assert {"eqx", "eq1", "ef1"} <= set(criteria)
    assert all(sum(row) < 2**31 for each in instances for row in each.raw_costs)
    assert name == "tight" or {each.kind == "goods" for each in instances} == {"goods" in name}
    assert any(best.is_open for best in known) == name.startswith("hard")
    if name.startswith("small"):
        assert len(instances) >= 500 and {each.family for each in instances} == set(FAMILIES)
        assert "efx" in criteria and all(best.certified for best in known)
    if name.startswith("hard"):
        assert len(instances) >= 60


@pytest.mark.parametrize("name", ["small", "small-goods", "tight"])
def test_a_sample_has_the_optima_that_enumeration_finds(name):
    enumerable = [each for each in loaded(name).members.values() if each[0].n ** each[0].m <= 4096]
    for instance, known in random.Random(26).sample(enumerable, 25):
        table, goods = normalised(instance.raw_costs), instance.kind == "goods"
        owners = product(range(instance.n), repeat=instance.m)
        totals = [(sum(table[i][o] for o, i in enumerate(each)), each) for each in owners]
        totals.sort(reverse=goods)
        is_fair = goods_fair_by_definition if goods else fair_by_definition
        for fairness in ("eqx", "eq1", "ef1", "efx"):
            best = next((total for total, each in totals if is_fair(table, each, fairness)), None)
            stored = known[fairness].loss
            assert best == (stored and abs(stored)), (instance.name, fairness)


def by_the_objective(objective, loads, goods):
    """A key that is larger for a better allocation."""
    if objective == "nash":
        return sum(map(bool, loads)), math.prod(filter(None, loads))
    return min(loads) if goods else -max(loads)


@pytest.mark.parametrize(
    ("name", "objective"),
    [("small", "egalitarian"), ("small-goods", "egalitarian"), ("small-goods", "nash")],
)
def test_a_sample_has_the_optima_by_other_objectives_too(name, objective):
    members = loaded(name, objective).members.values()
    enumerable = [each for each in members if each[0].n ** each[0].m <= 1024]
    for instance, known in random.Random(38).sample(enumerable, 12):
        table, goods = normalised(instance.raw_costs), instance.kind == "goods"
        keys = {}
        for owner in product(range(instance.n), repeat=instance.m):
            loads = [sum(c for c, h in zip(row, owner) if h == i) for i, row in enumerate(table)]
            keys[owner] = by_the_objective(objective, loads, goods)
        best_first = sorted(keys, key=keys.get, reverse=True)
        assert keys[known["none"].owner] == keys[best_first[0]]
        is_fair = goods_fair_by_definition if goods else fair_by_definition
        for fairness in ("eqx", "eq1", "ef1", "efx"):
            best = next(each for each in best_first if is_fair(table, each, fairness))
            assert keys[known[fairness].owner] == keys[best], (instance.name, fairness)


def test_optima_by_other_objectives_come_from_the_suite(tmp_path):
    instances = [each for each in cb.suite("small-goods") if each.n == 2 and each.m < 6][:4]
    settings = QUICK | {"fairness": "ef1", "objectives": ["egalitarian", "nash"]}
    stored = cb.run(instances, algorithms="round-robin", out=tmp_path, **settings)
    assert set(stored.optima["solver"]) == {"suite small-goods"} and stored.jobs_run == 4
    assert cb.verify(tmp_path).faults == []
    solved = cb.run(instances, algorithms="round-robin", fresh=True, **settings)
    assert set(solved.optima["solver"]) == {"brute-force"} and solved.failures == 0
    for column in ("optimum", "unconstrained", "gap"):
        assert list(stored.gaps[column]) == pytest.approx(list(solved.gaps[column]))


@pytest.mark.parametrize("certified", [True, False])
def test_a_false_optimum_by_another_objective_is_found(stand_in, monkeypatch, certified):
    """The largest load of [0, 1, 0, 1] is 2/5, and that of [1, 0, 0, 1] only 3/10."""
    stand_in(TRUE | {"certified": True})
    module = sys.modules["chorebench.bench.suites.suite"]
    monkeypatch.setitem(module._FURTHER_OBJECTIVES, "hard", ("egalitarian",))
    head = (module.DATA / "hard.best.jsonl").read_text().splitlines()[0]
    false = {"eq1": FALSE | {"value": "2/5", "certified": certified, "seconds": 1}}
    content = f"{head}\n{json.dumps(false)}".encode()
    (module.DATA / "hard.egalitarian.jsonl.gz").write_bytes(gzip.compress(content))
    (fault,) = cb.check_suite("hard").faults
    assert fault.startswith("flat, eq1, by egalitarian: REFUTED")
    settings = QUICK | {"fairness": "eq1", "objectives": "egalitarian", "algorithms": []}
    (contradiction,) = cb.run(suite="hard", fresh=True, **settings).contradictions
    assert contradiction.endswith("a fair allocation by brute-force refutes the suite")


def test_tight_reaches_the_published_bounds():
    optima = cb.run(suite="tight", fairness=list(loaded("tight").criteria), algorithms=[]).optima
    rows = optima.set_index(["instance", "fairness"]).loc
    for n in (2, 3, 4, 5):
        assert rows[f"theorem1-{n}-agents", "eqx"]["cost_of_fairness"] == pytest.approx(n, 1e-3)
        cost = rows[f"theorem4-{n}-agents", "eq1"]["cost_of_fairness"]
        assert cost == pytest.approx(1 - 1 / n, 1e-3)
    assert rows["price-of-ef1-goods", "ef1"]["price_of_fairness"] == pytest.approx(8 / 7, 1e-3)
    impossible = optima[optima["status"] == "infeasible"]
    assert list(impossible["instance"]) == ["no-efx", "no-mms", "no-mms-goods"]


@pytest.mark.parametrize(
    ("record", "head", "cause"),
    [
        (
            TRUE | {"owner": [0, 0, 0, 1], "value": "1/2"},
            {},
            "flat, eq1: its allocation is not fair",
        ),
        (TRUE | {"value": "59/100"}, {}, "another social cost than is stated"),
        (TRUE | {"owner": [1, 0, 0]}, {}, "3 owners for 4 chores"),
        (TRUE | {"status": "optimal"}, {}, "its status is optimal"),
        (OPEN | {"bound": "3/2"}, {}, "its bound is not between"),
        (OPEN | {"bound": "2/5"}, {}, "its bound is not between"),
        (TRUE, {"instances": "0"}, "its instances have been changed"),
        (TRUE, {"format": 2}, "its format is 2"),
        (TRUE, {"criteria": ["eq1", "ef1"]}, "damaged"),
    ],
)
def test_each_optimum_is_tested_when_it_is_loaded(stand_in, record, head, cause):
    stand_in(record, **head)
    with pytest.raises(cb.InputError, match=cause):
        cb.run(suite="hard")


def test_optima_come_from_the_suite_unless_they_cannot(stand_in):
    stand_in(TRUE)
    settings = QUICK | {"fairness": ["eq1", "ef1"], "algorithms": ["algorithm1", "round-robin"]}
    settings["out"] = "out"
    assert cb.dry_run(suite="hard", fairness="eq1", algorithms="algorithm1") == (1, 1, 0)
    for fresh, jobs, source in (
        (False, 3, "suite hard"),
        (True, 4, "brute-force"),
        (False, 0, "suite hard"),
    ):
        tables = cb.run(suite="hard", fresh=fresh, **settings)
        assert list(tables.gaps["optimum_source"]) == [source, "brute-force"]
        assert (tables.jobs_run, tables.optima["optimum_exact"][0]) == (jobs, "3/5")
        assert cb.verify("out").faults == [] and tables.failures == 0
    twice = cb.run(cb.Instance(FLAT), cb.suite("hard"), **settings)
    assert list(twice.optima["solver"][::2]) == ["suite hard"] * 2
    assert cb.certify_campaign("out").written == 2


@pytest.mark.parametrize("change", [{"kind": "goods"}, {"normalise": False}, {"max_items": [1, 4]}])
def test_a_changed_instance_is_solved_anew(stand_in, change):
    stand_in(TRUE)
    with pytest.warns(cb.InputWarning, match="no optima for changed instances"):
        optima = cb.run(suite="hard", fairness="eq1", algorithms=[], **change, **QUICK).optima
    own = cb.solve(cb.Instance(FLAT, **change), "eq1", "brute-force").loss
    assert (optima["solver"][0], Fraction(optima["optimum_exact"][0])) == ("brute-force", abs(own))


def test_a_better_answer_is_announced_and_the_best_is_kept(stand_in, tmp_path):
    stand_in(OPEN)
    saved = tmp_path / "chorebench-out" / "records" / "flat.eq1.txt"
    assert "new best known" not in cli(*answer(tmp_path, "1 1 0 0")).out and not saved.exists()
    for text, kept in ("0 1 0 1", "0 1 0 1"), ("1 0 0 1", "1 0 0 1"), ("0 1 0 1", "1 0 0 1"):
        status, out, _ = cli(*answer(tmp_path, text))
        assert status == 0 and "new best known: answers:answers has" in out
        assert saved.read_text() == kept + "\n"
    tables = cb.run(suite="hard", fairness="eq1", answers=saved.parent)
    assert tables.records[0][3:] == ([1, 0, 0, 1], Fraction(3, 5), Fraction(13, 10))
    assert tables.gaps["gap_to_best_known"][0] == -0.7 and tables.gaps["gap"].isna().all()
    assert "Against the best known" in cb.report("chorebench-out").read_text()


def test_methods_are_ranked_on_open_problems_too(stand_in, tmp_path):
    stand_in(OPEN)
    worse, better = (lambda instance: [1, 1, 0, 0]), (lambda instance: [1, 0, 0, 1])
    named = [cb.algorithm(name="worse")(worse), cb.algorithm(name="better")(better)]
    cb.run(suite="hard", fairness="eq1", algorithms=named, out="out")
    assert "this ranking leaves them out" in (tmp_path / "out" / "report.html").read_text()
    table = (tmp_path / "out" / "tables" / "best-known.tex").read_text()
    assert re.findall(r"& (\d) & (better|worse) ", table) == [("1", "better"), ("2", "worse")]


@pytest.mark.parametrize("record", [FALSE, OPEN | {"bound": "7/10"}, {"status": "infeasible"}])
def test_beating_what_is_proven_is_an_error(stand_in, tmp_path, record):
    stand_in(record)
    status, out, error = cli(*answer(tmp_path, "1 0 0 1"))
    assert status == 1 and "refutes the suite hard" in error and "new best known" not in out
    anew = cb.run(suite="hard", fairness="eq1", algorithms=[], fresh=True, **QUICK)
    assert anew.failures == 1 and "by brute-force refutes the suite" in anew.contradictions[0]


@pytest.mark.parametrize(
    ("record", "fault"),
    [
        (FALSE | {"certified": True}, "REFUTED"),
        ({"status": "infeasible", "certified": True}, "REFUTED"),
        pytest.param(FALSE, "REFUTED", marks=pytest.mark.slow),
        (TRUE | {"certified": True}, "1 statuses certified, 0 proven again, 0 open, 0 faults"),
    ],
)
def test_the_check_finds_a_false_status(stand_in, record, fault):
    stand_in(record)
    status, out, _ = cli("suite", "hard", "--check")
    assert fault in out and status == (fault == "REFUTED")


def test_the_check_does_not_pass_what_it_had_no_time_for(stand_in):
    stand_in(TRUE | {"certified": True})
    assert "now ends as timeout" in cb.check_suite("hard", time_limit=0).faults[0]


@pytest.mark.parametrize(
    ("name", "text", "status"),
    [
        ("flat.txt", "1\r\n0\r\n0\r\n1\r\n", "feasible"),
        ("flat.eq1.json", '{"owner": [1, 0, 0, 1]}', "feasible"),
        ("flat.eq1.csv", '\ufeff"1";"0";"0";"1"', "feasible"),
        ("flat.eq1.out", "[1 0 0\n 1]", "feasible"),
        ("flat.eq1.txt", "0 0 0 1", "invalid"),
        ("flat.eq1.txt", "2 1 1 2", "invalid"),
        ("flat.eq1.txt", "1 0 0 1.0", "invalid"),
        ("flat.eq1.txt", "", "invalid"),
    ],
)
def test_answers_are_judged_like_any_other(stand_in, tmp_path, name, text, status):
    stand_in(TRUE)
    answer(tmp_path, text, name)
    assert list(cb.run(suite="hard", fairness="eq1", answers="answers").gaps["status"]) == [status]


def test_missing_and_misnamed_answers_are_told(stand_in, tmp_path):
    stand_in(TRUE)
    command = answer(tmp_path, "1 0 0 1", "flta.eq1.txt")
    assert "no file is named after an instance, as flat.eq1.txt would be" in cli(*command).err
    answer(tmp_path, "1 0 0 1")
    other = cb.Instance([[1, 2], [2, 1]], name="other")
    with pytest.warns(cb.InputWarning) as said:
        gaps = cb.run(other, suite="hard", answers="answers", **QUICK).gaps
    assert list(gaps["message"]) == ["there is no file other.eq1.txt", ""]
    misnamed, missing = (str(each.message) for each in said if each.category is cb.InputWarning)
    assert "flta.eq1.txt" in misnamed and "no file in 1 of 2" in missing
    answer(tmp_path, "[1, 0, 0, 1]", "flat.eq1.json")
    assert "answer one problem" in cli(*command).err
    assert "no such folder" in cli("run", "--suite", "hard", "--answers", "absent").err
    assert "did you mean 'hard'" in cli("run", "--suite", "hrad").err


def test_only_the_criteria_that_answers_name_are_scored(stand_in, tmp_path):
    stand_in(TRUE)
    answer(tmp_path, "1 0 0 1", "flat.efx.txt")
    answer(tmp_path, "made by hand", "README.txt")
    assert "give --fairness efx" in cli("run", "--suite", "hard", "--answers", "answers").err
    answer(tmp_path, "1 0 0 1")
    assert list(cb.run(suite="hard", answers="answers", **QUICK).gaps["fairness"]) == ["eq1"]


def test_an_answer_stays_with_the_instance_of_its_name(tmp_path):
    def gaps(**tables):
        instances = [cb.Instance(table, name=name) for name, table in tables.items()]
        settings = QUICK | {"fairness": "eq1", "out": tmp_path / "out"}
        return list(cb.run(instances, answers=tmp_path / "answers", **settings).gaps["gap_exact"])

    answer(tmp_path, "0 1", "a.txt")
    answer(tmp_path, "1 0", "b.txt")
    one, other = [[1, 2], [2, 1]], [[2, 1], [1, 2]]
    assert gaps(a=one, b=other) == ["0", "0"]
    assert gaps(a=other, b=one) == ["2/3", "2/3"]
    with pytest.raises(cb.InputError, match="a and b are equal instances"):
        gaps(a=one, b=one)


def test_its_files_read_back_and_its_best_answers_have_no_gap(tmp_path):
    assert cli("suite", "tight", "-o", tmp_path).status == 0
    for instance in cb.suite("tight"):
        assert cb.read_instance(tmp_path / "csv" / f"{instance.name}.csv") == instance
        sizes, *rows = (tmp_path / "txt" / f"{instance.name}.txt").read_text().splitlines()
        assert sizes == f"{instance.n} {instance.m}"
        assert [list(map(int, row.split())) for row in rows] == instance.raw_costs
    gaps = cb.run(suite="tight", fairness="eqx", answers=tmp_path / "best").gaps
    listed = csv.DictReader((tmp_path / "best.csv").read_text().splitlines())
    values = [row["best_known_exact"] for row in listed if row["fairness"] == "eqx"]
    assert list(gaps["social_cost_exact"].fillna(gaps["welfare_exact"])) == values
    assert set(gaps["gap_exact"]) == {"0"}
    alone = cb.run(tmp_path / "csv" / "no-mms.csv", answers=tmp_path / "best", **QUICK).gaps
    assert list(alone["gap_exact"]) == ["0"] * 3


@pytest.mark.slow
@pytest.mark.parametrize("name", SUITES)
def test_every_instance_has_a_file_and_every_best_answer_is_found(tmp_path, name):
    cb.write_suite(name, tmp_path)
    count = len(cb.suite(name))
    assert len(list(tmp_path.glob("txt/*.txt"))) == len(list(tmp_path.glob("csv/*.csv"))) == count
    gaps = cb.run(suite=name, fairness="eq1", answers=tmp_path / "best").gaps
    assert list(gaps["gap_to_best_known"]) == [0] * count
    for objective in objectives_of(name)[1:]:
        answers = tmp_path / f"best-{objective}"
        gaps = cb.run(suite=name, fairness="eq1", objectives=objective, answers=answers).gaps
        assert list(gaps["is_optimal"]) == [True] * count


def test_a_slash_in_a_name_is_an_underscore_in_its_answer(tmp_path):
    def gaps(*names):
        instances = [cb.Instance([[1, 2 + k], [2, 1]], name=each) for k, each in enumerate(names)]
        return cb.run(instances, fairness="eq1", answers=tmp_path / "answers", **QUICK).gaps

    answer(tmp_path, "1 0", "epsilon=1_20.eq1.txt")
    found = gaps("epsilon=1/20")
    assert list(found["gap_exact"]) == ["2/3"]
    with pytest.warns(cb.InputWarning, match="no file in 1 of 2"):
        found = gaps("epsilon=1/20", "epsilon=1/50")
    assert list(found["message"]) == ["", "there is no file epsilon=1_50.eq1.txt"]
    with pytest.raises(cb.InputError, match=r"as a_b\.eq1\.txt would be"):
        gaps("a/b")
    with pytest.raises(cb.InputError, match="epsilon=1/20 and epsilon=1_20 would have the same"):
        gaps("epsilon=1/20", "epsilon=1_20")


def test_the_suites_are_described():
    assert all(name in cli("suite").out for name in SUITES)
    assert "theorem7-pair" in cli("suite", "tight").out
    assert "name the suite to write" in cli("suite", "-o", "anywhere").err


def test_running_on_a_suite_compiles_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("CHOREBENCH_CACHE", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)
    algorithms = ["algorithm1", program(tmp_path, "exit 1")]
    tables = cb.run(suite="tight", fairness="eq1", algorithms=algorithms)
    assert tables.jobs_run > 100 and not (tmp_path / "cache").exists()


@pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")
@pytest.mark.parametrize(
    "name",
    ["tight", *(pytest.param(each, marks=pytest.mark.slow) for each in ("small", "small-goods"))],
)
def test_the_example_in_c_is_fair_everywhere(tmp_path, name):
    source, built = ROOT / "examples" / "picking.c", tmp_path / "picking"
    subprocess.run(["cc", "-O2", "-Wall", "-Werror", "-o", built, source], check=True)
    gaps = cb.run(suite=name, algorithms=[f"exec:{built}", "round-robin-single"]).gaps
    own, theirs = (gaps[gaps["algorithm"].str.startswith(start)] for start in ("exec:", "round"))
    assert len(own) == 3 * len(cb.suite(name)) and own["is_fair"].all()
    assert list(own[own["fairness"] == "ef1"]["gap_exact"]) == list(theirs["gap_exact"])


@pytest.mark.slow
def test_the_maker_finds_the_stored_optima_again_and_takes_records(tmp_path, monkeypatch, stand_in):
    monkeypatch.syspath_prepend(ROOT)
    from make_suites import __main__ as maker
    from make_suites import small

    for name, value in {"KEPT": 2, "CANDIDATES": 5, "CONSTRUCTIONS": {}}.items():
        monkeypatch.setattr(small, name, value)
    stand_in(OPEN)
    folder = sys.modules["chorebench.bench.suites.suite"].DATA
    for module in ("make_suites.__main__", "make_suites.writing"):
        monkeypatch.setattr(f"{module}.DATA", folder)
    maker.make("small", maker.Notebook(tmp_path / "notes.jsonl"))
    assert len(cb.suite("small")) == 18 and cb.check_suite("small").certified == 72 + 90
    answer(tmp_path, "0 1 0 1")
    maker.take_records("hard", tmp_path / "answers")
    best = json.loads((folder / "hard.best.jsonl").read_text().splitlines()[1])["eq1"]
    assert (best["status"], best["value"], best["bound"]) == ("feasible", "7/10", "11/20")
