"""Tables as people keep them are read as meant, or with a word about what was done."""

import json
import re
import warnings
import zipfile
from datetime import time, timedelta
from fractions import Fraction as F

import pytest

import chorebench as cb
from chorebench.bench.files.durations import duration
from support import FAULTS, QUICK, cli

pytestmark = pytest.mark.lowest
PLAIN, TIMED = [[2, 3, 5], [4, 1, 1]], [[30, 20, 5], [40, 10, 60]]


@pytest.mark.parametrize(
    ("name", "costs", "notice"),
    [
        ("units.csv", PLAIN, "line 2 holds units"),
        ("id_after.csv", PLAIN, "'ID' holds no costs"),
        ("forms.csv", PLAIN, "'Timestamp' holds no costs"),
        ("years.csv", [[2021, 2022, 2023], *PLAIN], "--header"),
        ("household_task.csv", [[2, 4], [3, 1], [5, 1]], "--transpose"),
        ("same_name.soc", [[1, 2, 3]], "'mop'.* repeated"),
        ("conflict.cat", [[1, 2]] * 2, "not forbidden"),
    ],
)
def test_a_fault_is_announced(name, costs, notice):
    with pytest.warns(cb.InputWarning, match=notice) as caught:
        instance = cb.read_instance(FAULTS / name)
    assert instance.raw_costs == costs and caught[0].filename == __file__
    assert costs != PLAIN or instance.agents == ("Ada", "Ben")


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("unsaved_formulas.xlsx", r"row \d, column \d: the formula '=.*' has no saved value"),
        ("hm_onecol.csv", "line 2, column 2: '30' has no unit, but line 2, column 3 is a duration"),
        ("total_stale.csv", "'Total minutes' is named like totals"),
        ("old_layout.soc", "old layout"),
        ("bids.csv", "long form, 'yes'.*--words"),
        ("mixed_header.csv", "--header"),
    ],
)
def test_a_fault_is_refused(name, cause):
    with pytest.raises(cb.InputError, match=cause):
        cb.read_instance(FAULTS / name)


def test_faults_that_are_now_read():
    def costs(name, **options):
        return cb.read_instance(FAULTS / name, **options).raw_costs

    assert costs("min_all.csv") == TIMED and costs("zero_count.soc") == [[1, 2]] * 2
    assert costs("time_all.xlsx") == [[90, 20], [40, 10]]
    assert costs("bids.csv", words="Yes=1,maybe=1/2") == [[1, F(1, 2)], [F(1, 2), 1]]
    assert costs("hm_onecol.csv", ignore="laundry") == [[30, 5], [40, 15]]
    assert costs("id_after.csv", keep="ID")[0] == [1001, 2, 3, 5]
    assert cb.read_instance(FAULTS / "same_name.soc").items == (
        "mop (alternative 1)",
        "mop (alternative 2)",
        "iron",
    )


@pytest.mark.parametrize(
    ("minutes", "texts"),
    [
        (80, "1:20|01:20:00|1 h 20|1h20|1h 20m|1 hour and 20 minutes|80 min|80mins|PT1H20M|4/3 h"),
        (90, "1½ h|1 ½ hours|1.5 h|1,5 Std.|1:30 h|90:00 min|5400 s|1 hr, 30 min"),
        (F(61, 60), "0:01:01|1 min 1|1m1s|61 sec"),
        (1500, "25:00|1 day 1 h"),
        (None, "5|1:75|1,500 min|min|10:12 AM|5 kg|1 d 5|20 min 1 h|"),
    ],
)
def test_durations(minutes, texts):
    assert {duration(text) for text in texts.split("|")} == {minutes}


@pytest.mark.parametrize(
    ("text", "options", "costs"),
    [
        ("Ada,30 min,20 min,5 min\nBen,0:40,0:10,1:00", {}, TIMED),
        ("0:30,0:20,0:05\n0:40,0:10,1:00", {}, TIMED),
        ("Our week\nwho;a;b;c\nAda;0,5 h;20 min;5 min\nBen;40 min;10 min;1 h", {}, TIMED),
        ("who,a,b,c,Total\nAda,0:30,0:20,0:05,0:55\nBen,0:40,0:10,1:00,1:50", {}, TIMED),
        ("who,a,b,c\n,min,min,h\nAda,30,20,1/12\nBen,40,10,1", {}, TIMED),
        ("who,a (min),b (min),c (hours)\nAda,30,20,1/12\nBen,40,10,1", {}, TIMED),
        ("who,a [min],b [min],c [min]\nAda,30,20,5\nBen,40,10,1 h", {}, TIMED),
        ("task,unit,Ada,Ben\na,min,30,40\nb,min,20,10\nc,h,1/12,1", {"transpose": True}, TIMED),
        ("who,a,b\nAda,0,1 h\nBen,5 min,", {"fill": 2}, [[0, 60], [5, 2]]),
        ("who,task,duration\nAda,a,1 h\nAda,b,0:05\nBen,a,2 min\nBen,b,0", {}, [[60, 5], [2, 0]]),
        (",a,b,c\nAda,½ h,20 min,5 min\nBen,40 min,10 min,1 h", {}, TIMED),
        (",a,b,c\n,min,s,h\nAda,30,1200,1/12\nBen,40,600,1", {}, TIMED),
        (",a,b\nAda,yes,no\nBen,no,no", {"words": "yes=1,no=5"}, [[1, 5], [5, 5]]),
        ("Name,Progress,FTE,a,b,c\nAda,100,1,2,3,5\nBen,100,0.6,4,1,1", {}, PLAIN),
        ("Name,a,b,c,Total for March\nAda,2,3,5,10\nBen,4,1,1,6", {}, PLAIN),
        ("who,a,b,c\n,-,-,-\nAda,2,3,5\nBen,4,1,1", {}, PLAIN),
        ("who,task,cost\n,,min\nAda,a,2\nAda,b,3", {}, [[2, 3]]),
        ("who,task,cost,unit\nAda,a,2,h\nAda,b,3,min", {}, [[120, 3]]),
        ("who,a (h),b (h),c (h)\nAda,2,3,5\nBen,4,1,1", {}, PLAIN),
        ("who,a,b,c\nunit,EUR,EUR,EUR\nAda,2,3,5\nBen,4,1,1", {}, PLAIN),
        ("Nurse,6:00,14:00,22:00\nAda,2,3,5\nBen,4,1,1", {}, PLAIN),
        ("who,6:00,14:00,22:00\nAda,0:30,0:20,0:05\nBen,0:40,0:10,1:00", {}, TIMED),
        ("Name,Age,a,b,c,Postcode\nAda,34,2,3,5,10115\nBen,29,4,1,1,80331", {}, PLAIN),
        ("Age,Name,a,b,c\n34,Ada,2,3,5\n29,Ben,4,1,1", {}, PLAIN),
        ("Name,Phone,phone calls,room,c\nAda,5550101,2,3,5\nBen,5550102,4,1,1", {}, PLAIN),
        ("Start time,Email,a,b,c\n10:12,a@x.org,2,3,5\n11:02,b@x.org,4,1,1", {}, PLAIN),
        ("Timestamp,Your name,a,b,c\n3/1/2026 10:12,Ada,2,3,5", {}, PLAIN[:1]),
        ("Name,a,b,c,Notes\nAda,2,3,5,away on 3 May\nBen,4,1,1,", {}, PLAIN),
        ("Name,a,b,c,Weekly total\nAda,2,3,5,10\nBen,4,1,1,6", {}, PLAIN),
        ("Name,a,b,Total clean-out\nAda,2,3,1\nBen,4,1,1", {}, [[2, 3, 1], [4, 1, 1]]),
        (
            "Name,a,b,c,x\nAda,2,3,5,9\nGuest,9,9,9,9\nBen,4,1,1,9",
            {"ignore": ["x", "Guest"]},
            PLAIN,
        ),
        ("Name,a,b\nAda,Yes,no\nBen,no,3", {"words": {"yes": 1, "no": 5}}, [[1, 5], [5, 3]]),
        ("Name,a,b\nAda,yes,no\nBen,no,no", {"words": "yes=1,no=5"}, [[1, 5], [5, 5]]),
        ("Staff,Shift,Dislike\n1,7,2\n1,8,3\n2,7,4\n2,8,1", {}, [[2, 3], [4, 1]]),
        ("wer,was,wie\nAda,7,2\nAda,8,3\nBen,7,4\nBen,8,1", {}, [[2, 3], [4, 1]]),
        ("v,w,x,y\n2,1,-,7\n3,1,-,8", {"columns": "w,y,v"}, [[2, 3]]),
        ("Name,project,time\nAda,2,3\nBen,4,1", {}, [[2, 3], [4, 1]]),
    ],
)
def test_tables(read, text, options, costs):
    assert read(text, **options)[0].raw_costs == costs


@pytest.mark.parametrize(
    "cell", ["30 min", "#DIV/0!", "#REF!", "=B2*2", "5 kg", "2-3", "~5", "5 - awful", "1,500 min"]
)
def test_a_column_of_amounts_is_never_left_out(read, cell):
    with pytest.raises(cb.InputError, match="line 2, column 3"):
        read(f'who,a,b,c\nAda,1,"{cell}",2\nBen,3,"{cell}",4')


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("who,a,b\n,min,EUR\nAda,1,2\nBen,3,4", {}, "units .* differ"),
        ("who,a (min),b (h),c\nAda,1,2,3\nBen,3,4,5", {}, "'c' is no unit of time"),
        ("who,a\nAda,1", {"ignore": "b"}, "unknown row or column 'b'"),
        ("who,a\nAda,1", {"words": "yes"}, "must look like"),
        ("who,a,b\nAda,1,2", {"columns": "who,a,c"}, "unknown column 'c'"),
        ("who,a,b\nAda,yes,no\nBen,no,no", {}, "--words"),
        (
            "who,a,b\nAda,yes,no\nBen,no,perhaps",
            {"words": "yes=1,no=2"},
            "line 3, column 3.*--words",
        ),
    ],
)
def test_refusals(read, text, options, cause):
    with pytest.raises(cb.InputError, match=cause):
        read(text, **options)


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        ("Kitchen,101,102,205\nAda,2,3,5\nBen,4,1,1", "--header"),
        ("Week,12,14,16\nAda,2,3,5\nBen,4,1,1", "--header"),
        ("2025,2026\n3000,400\n200,900", "--header"),
        ("Name,Badge,a,b\nAda,40417,2,3\nBen,40988,4,1", "'Badge'.*--ignore"),
        ("Kennung,a,b\n4041,2,3\n4098,4,1", "--names"),
        ("Nurse,Grade,a,b\nAda,5,2,3\nBen,6,4,1", "'Grade'.*--ignore"),
        ("Name,a,b\nTime needed,20,60\nAda,2,3", "'Time needed'.*--ignore"),
        ("Weekly duties,Ada,Ben\na,2,3\nb,4,1", "--transpose"),
    ],
)
def test_numbers_that_may_be_labels_are_announced(read, text, notice):
    with pytest.warns(cb.InputWarning, match=notice):
        read(text)


def test_json_takes_durations_words_and_ignore(read):
    table = json.dumps(
        {"Ada": {"a": "1 h", "b": "none", "c": 1}, "Ben": {"a": "0:05", "b": 0, "c": 2}}
    )
    with pytest.raises(cb.InputError, match="no unit"):
        read(table, "a.json", words="none=0")
    assert read(
        table.replace("1 h", "7").replace("0:05", "8"), "a.json", words="none=0", ignore="c"
    )[0].raw_costs == [[7, 0], [8, 0]]
    assert read('[["1 h", "0:05"]]', "a.json")[0].raw_costs == [[60, 5]]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", "Иван Ольга"),
        ("cp1250", "Jiří Dvořák Čeněk Łukasz Michał"),
        ("cp1253", "Νίκος"),
        ("cp1254", "Ayşe Çağla"),
        ("cp850", "Zoë Jürgen José"),
        ("mac_roman", "Zoë Jürgen José"),
        ("shift_jis", "田中"),
        ("gbk", "王芳"),
    ],
)
def test_another_code_page_is_refused(read, encoding, names):
    for name in names.split():
        with pytest.raises(cb.InputError, match="line 2 .*--encoding"):
            read(f"Bo,1\n{name},3", saved_as=encoding)
    assert read(f"{name},3", saved_as=encoding, encoding=encoding)[0].agents == (name,)


def test_windows_1252_is_read(read):
    names = "Zoë;Jürgen;José;François;Søren;Núñez;João;Niccolò;O’Neil;Éloïse;Müll–Küche;"
    names += "Größe;à faire;€ 5 job;Järvelä;Åsa"
    assert read("".join(f"{name},1\n" for name in names.split(";")), saved_as="cp1252")[
        0
    ].agents == tuple(names.split(";"))


def test_a_workbooks_times_and_empty_formulas(tmp_path):
    book, path = pytest.importorskip("openpyxl").Workbook(), tmp_path / "a.xlsx"
    book.active.append(["who", "a", "b"])
    book.active.append(["Ada", time(1, 20, 30), timedelta(hours=25)])
    book.active.append(["Ben", time(0, 5), '=IF(1,"",2)'])
    book.save(path)
    with pytest.raises(cb.InputError, match="row 3, column 3: the formula"):
        cb.read_instance(path)
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb'<c r="C3"', rb'<c r="C3" t="str"', old.read(name)))
    assert cb.read_instance(tmp_path / "b.xlsx", fill=7).raw_costs == [[F(161, 2), 1500], [5, 7]]


def test_a_chore_named_like_a_fact_survives_saving(tmp_path):
    instance = cb.Instance([[1, 2, 3], [4, 5, 7]], items=["Age", "task id", "'id"])
    cb.write_instance(instance, tmp_path / "a.csv")
    with warnings.catch_warnings(action="error"):
        assert cb.read_instance(tmp_path / "a.csv") == instance


@pytest.mark.slow
def test_show_solve_and_the_report_say_what_was_left_out(tmp_path):
    file, line = (
        FAULTS / "id_after.csv",
        "id_after.csv: 2 agents, 3 chores; left out: column 'ID' holds no costs",
    )
    shown = cli("show", file).out
    assert re.search(r"agent +Dishes +Laundry +Bins\n.*\nAda +2 +3 +5\n", shown)
    assert shown.endswith("left out:\n  column 'ID' holds no costs\n")
    assert cli("solve", file, "--solver", "algorithm1").out.startswith(line)
    cb.run(file, out=tmp_path, **QUICK | {"report": True})
    assert line.replace("'", "&#39;") in (tmp_path / "report.html").read_text(encoding="utf-8")
