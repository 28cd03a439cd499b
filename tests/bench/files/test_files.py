"""Files are read as written, or refused with the place and the cause."""

import json
import warnings
from fractions import Fraction as F

import pandas as pd
import pytest

import chorebench as cb
from support import SHARED, needs_shared

pytestmark = pytest.mark.lowest
PREFLIB = "# NUMBER ALTERNATIVES: 4\n"
COSTS = [[1, F(1, 2)], [3, F(1, 4)]]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]
)
def test_encodings(read, encoding):
    assert read("Zoë,1\nBo,3", saved_as=encoding)[0].agents == ("Zoë", "Bo")


@pytest.mark.parametrize(
    "text",
    [
        "1,0.5\n3,1/4\n",
        "a,b\r\n1, 0.5\r\n\r\n3,1/4",
        "Zoë,1,.5\rBo,3,25%",
        "whoever,a,b\nZoë,1,5e-1\nBo,3,1/4",
        "who,1,2\nZoë,1,0.5\nBo,3,1/4",
        ",0,1\n0,1,0.5\n1,3,0.25",
        "0,1\n1.0,0.5\n3.0,0.25",
        "id,a,b\n17,1,0.5\n4,3,0.25",
        "paper,glass\n1,0.5\n3,0.25",
        '"a","b"\n"Zoë",1,0.5\n"Bo",3,0.25',
        "1;0,5\n3;0,25",
        "sep=;\nwho;a;b\nDoe, J;1,00;50 %\nBo;3;2,5E-1",
        'who,a,b\nZoë,1,"0,5"\nBo,3,"0,25"',
        "1\t0.5\n3\t0.25",
        "1,\t0.5\n3,\t0.25",
        "1.0e+00  5.0e-01\n 3 0.25 ",
        "a|b\n$1|$0.50\n$3|$0.25",
        "1,\xa00.5\u200b\n3,0.25",
        "Our chores\nwho,a,b\nZoë,1,0.5\nBo,3,0.25",
        "Our chores,,\nWeek,3,\n,,\nwho,a,b\nZoë,1,0.5\nBo,3,0.25\n,,\nA note,,",
        "Our chores\n1,0.5\n3,0.25",
        "Our chores\na,b\n1,0.5\n3,0.25",
        "Our chores\nZoë,1,0.5\nBo,3,0.25",
        "Our chores,,\n,1,2\nZoë,1,0.5\nBo,3,0.25",
        ",,,,\n,who,a,,b,\n,Zoë,1,,0.5,\n,Bo,3,,0.25,",
        "who,a,b,Sum\nZoë,1,0.5,1.5\nBo,3,0.25,3.25\nTotal,4,0.75,4.75",
        "who,a,b\nZoë,1,0.5\nBo,3,0.25\n,4,0.75",
        "agent,chore,cost\n1,1,1\n1,2,0.5\n2,2,0.25\n2,1,3",
        ",task,cost,person\n0,a,1,Zoë\n1,a,3,Bo\n2,b,0.5,Zoë\n3,b,0.25,Bo",
        "Zoë;a;1\nZoë;b;0,5\nBo;a;3\nBo;b;0,25",
        "a,b,name\n1,0.5,Zoë\n3,0.25,Bo",
        "id,when,name,a,b,remark\n1,noon,Zoë,1,0.5,\n2,dusk,Bo,3,0.25,checked",
        "-1,-0.5\n\u22123,-1/4",
    ],
)
def test_tables(read, text):
    assert read(text)[0].raw_costs == COSTS


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.json", '[[1, 0.5], [3, "1/4"]]'),
        ("a.json", '{"data": {"a": 1, "b": 0.5}, "Bo": {"b": 0.25, "a": 3}}'),
        ("a.json", '{"valuations": {"Zoë": [-1, -0.5], "Bo": [-3, -0.25]}}'),
        ("a.json", '[{"name": "Zoë", "a": 1, "b": 0.5}, {"name": "Bo", "a": 3, "b": 0.25}]'),
        ("a.json", pd.DataFrame([[1, 0.5], [3, 0.25]]).to_json(orient="split")),
        ("a.txt", "2 2\n\n1 0.5\n3\t0.25\n\n1 1\n"),
        ("a.txt", "2 3\n1 9 0.5\n3 9 0.25\n1 0 1"),
        ("a.txt", "1\t0.5\n3\t0.25"),
        ("a.alt", "# by hand\n2 2\n\n1 1/2\n# more\n3 1/4\n"),
    ],
)
def test_other_formats(read, name, text):
    assert read(text, name)[0].raw_costs == COSTS


@pytest.mark.parametrize(
    ("text", "options", "costs"),
    [
        ('"1,234",2', {"decimal": "point"}, [[1234, 2]]),
        ('"1,234",2', {"decimal": "comma"}, [[F(617, 500), 2]]),
        ("1.234,5;2.000;1 000", {}, [[F(2469, 2), 2000, 1000]]),
        ("0.1000000000000000000001,1", {}, [[F(10**21 + 1, 10**22), 1]]),
        ("0,1,2\n4,5,6", {"header": True}, [[4, 5, 6]]),
        ("0,1,2\n4,5,6", {"header": False}, [[0, 1, 2], [4, 5, 6]]),
        ("7,1,2\nBo,5,6", {"names": True}, [[1, 2], [5, 6]]),
        ("chore,Zoë,Bo\na,1,3\nb,0.5,0.25", {"transpose": True}, COSTS),
        ("1,\nNA,0.25", {"fill": 2}, [[1, 2], [2, F(1, 4)]]),
        ("Sum,1,2\nBo,5,6", {"totals": "keep"}, [[1, 2], [5, 6]]),
        ("1,3\n2,5\n3,8", {"totals": "drop"}, [[1, 3], [2, 5]]),
    ],
)
def test_options(read, text, options, costs):
    assert read(text, **options)[0].raw_costs == costs


@pytest.mark.parametrize(
    ("name", "text", "notice"),
    [
        ("a.csv", "1,3\n2,5\n3,8", "sum of the others.*--totals"),
        ("a.csv", "wer,1,2,3\nBo,5,6,4", "--header"),
        ("a.csv", "k,a\n1,5\n2,6\n3,4", "--names"),
        ("a.csv", "chore,Zoë,Bo\na,1,3", "--transpose"),
        ("a.csv", "who,a,b\nAl,1,x\nBo,2,y", "'b'.*left out"),
        ("a.csv", "0,-1", "utilities"),
        ("a.json", '{"valuations": [[1]], "item_capacities": [2]}', "item_capacities are ignored"),
        ("a.json", pd.DataFrame({"a": [1, 2]}).to_json(), "--transpose"),
    ],
)
def test_a_doubtful_reading_is_announced(read, name, text, notice):
    with pytest.warns(cb.InputWarning, match=notice):
        read(text, name)


def test_a_clean_file_is_read_in_silence(read):
    with warnings.catch_warnings(action="error"):
        assert read("who,a,b\nZoë,1,0.5\nBo,3,0.25")[0].items == ("a", "b")


def test_copies_of_an_item(read):
    (instance,) = read("1 2\n4 5\n2 1", "a.instance")
    assert (instance.raw_costs, instance.items) == ([[4, 4, 5]], ("chore1.1", "chore1.2", "chore2"))


def test_workbooks(tmp_path):
    book, path = pytest.importorskip("openpyxl").Workbook(), tmp_path / "a.xlsx"
    book.active.append(["Read me"])
    sheet = book.create_sheet("costs")
    for row in (["Title"], [], [None, "who", 1, 2], [None, "Zoë", 1, 0.5], [None, 7, "3", "0,25"]):
        sheet.append(row)
    book.save(path)
    assert cb.read_instance(path) == cb.Instance(COSTS, ["Zoë", "7"], ["1", "2"])
    other = book.create_sheet("other")
    other.append([0.1, 1])
    book.save(path)
    assert cb.read_instance(path, sheet="other").raw_costs == [[F(1, 10), 1]]
    other.append(["=A1*2", "=B1*3"])
    book.save(path)
    for options, cause in [
        ({}, "--sheet"),
        ({"sheet": 3}, "row 2, column 1"),
        ({"sheet": "x"}, "unknown"),
    ]:
        with pytest.raises(cb.InputError, match=cause):
            cb.read_instance(path, **options)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.csv", "1,2\n3,-4", "line 2, column 2: .*negative"),
        ("a.csv", "1,,2\n3,4,5", "line 1, column 2: .*missing"),
        ("a.csv", ",1,2\n3,4,5", "line 1, column 1: .*missing"),
        ("a.csv", "1,x\n3,4", "line 1, column 2: .*not a number"),
        ("a.csv", "x,1\n3,4", "line 1, column 1: .*not a number"),
        ("a.csv", "1,2\n3", "line 2 has 1 cells"),
        ("a.csv", "a,a\n1,2", "line 1, column 2: .*repeated"),
        ("a.csv", "Bo,1\nBo,2", "line 2, column 1: .*repeated"),
        ("a.csv", "Zoe,,\nBo,1,2", "line 1, column 2: .*missing"),
        ("a.csv", "who,a,b\nZoe,,\nBo,1,2", "line 2, column 2: .*missing"),
        ("a.csv", "who,a,b\nBo,1,2\nZoe,,", "line 3, column 2: .*missing"),
        ("a.csv", "who,a,b\nBo,1,\nZoe,2,", "line 2, column 3: .*missing"),
        ("a.csv", "who,a,\nBo,1,2", "line 1, column 3: .*empty"),
        ("a.csv", "agent,chore,cost\nBo,a,1\nBo,a,2", "line 3, column 2: .*repeated"),
        ("a.csv", "agent,chore,cost\nBo,a,1\nAl,b,2", "'Bo', 'b'.*missing"),
        ("a.csv", "1,5;2.5", "decimal comma, but"),
        ("a.csv", "1.234;2", "--decimal"),
        ("a.csv", "1e999999999,1", "limit"),
        ("a.xlsx", "1,2", "not a readable"),
        ("a.json", '{"a": {"x": 1}, "b": {"y": 1}}', "row 'a', column 'y'.*--fill"),
        ("a.json", '{"a": [1], "a": [2]}', "repeated"),
        ("a.json", "[[1, -1]]", "cannot be mixed"),
        ("a.json", "[[1, true]]", "not a number"),
        ("a.json", "[[1, 1e999999999]]", "limit"),
        pytest.param("a.json", "[" * 10**5, "nesting", id="deep"),
        ("a.alt", "3 2\n1 2\n3 4", "says 3 agents"),
        ("a.alt", "1 1\n5\n1000000000000", "limit"),
        ("a.soc", PREFLIB + "# DATA TYPE: soc\n1: 1,2", "incomplete"),
        ("a.cat", PREFLIB + "# NUMBER CATEGORIES: 3\n1: 1,2", "2 groups"),
        ("a.csv", '"1,234",2', "line 1, column 1: .*--decimal"),
        ("a.csv", "0,1,2\n4,5,6", "--header or --no-header"),
        ("a.csv", "Zoe,1,2\nBo,3,4\nTotal,4,9", "'Total'.*--totals"),
        ("a.csv", "", "empty"),
        ("a.txt", "2 2\n1 2 3 4", "take 12 numbers"),
        ("a.txt", "2\n1 1 5 5 5", "ends"),
        ("a.cat", PREFLIB + "1: 1,1", "line 2: alternative 1"),
        ("a.cat", PREFLIB + "1: {1,2", "line 2"),
        ("a.cat", PREFLIB + "1000000000000: 1", "limit"),
        ("a.jsonl", '{"costs": [[1]]}\n{"cost": 1}', "line 2"),
    ],
)
def test_bad_files(read, name, text, cause):
    with pytest.raises(cb.InputError, match=cause):
        read(text, name)


def test_orlib(read):
    one = "2 3\n1 2 3\n4 5\n6\n" + "9 " * 8
    assert [i.raw_costs for i in read(one, "one")] == [[[1, 2, 3], [4, 5, 6]]]
    several = read(f"2\n{one}\n1 2 7 8 9 9 9", "two.txt")
    assert [(i.name, i.raw_costs[0]) for i in several] == [
        ("two.txt#0", [1, 2, 3]),
        ("two.txt#1", [7, 8]),
    ]


def test_preflib(read):
    with pytest.warns(cb.InputWarning, match="not forbidden"):
        (instance,) = read(PREFLIB + "2: {}, 3, {1, 2}\n1: {4,1},{},{2,3}\n", "bids.cat")
    assert instance.raw_costs == [[3, 3, 2, 4], [3, 3, 2, 4], [1, 3, 3, 1]]


def test_preflib_with_the_users_costs(read):
    text = PREFLIB + "1: 3, {1, 2}"
    assert read(text, "a.toi", group_costs="0,1/2,9")[0].raw_costs == [[F(1, 2), F(1, 2), 0, 9]]
    assert read(text, "a.toi", fill=50)[0].raw_costs == [[2, 2, 1, 50]]
    with pytest.raises(cb.InputError, match="needs 3 costs"):
        read(text, "a.toi", group_costs=[0, 1])


def test_names_and_numbers_survive_saving(tmp_path):
    instance = cb.Instance([[F(1, 3), 10**30], [0.1, 0]], ["=1+1", "7"], ["1", "2"])
    cb.write_instance(instance, tmp_path / "a.csv")
    assert "\n'=1+1," in (tmp_path / "a.csv").read_text()
    assert cb.read_instance(tmp_path / "a.csv") == instance


@needs_shared
def test_every_public_file_has_the_shape_that_it_states():
    files = [path for path in SHARED.glob("data/*/*") if "LICENSE" not in path.name]
    files = [path for path in files if path.suffix not in (".csv", ".npy", ".jsonl")]  # no shape
    assert files
    for path in files:
        text = path.read_text(encoding="utf-8")
        if path.suffix == ".json":
            data = json.loads(text)
            stated = len(data["agent_capacities"]), len(data["item_capacities"])
        elif path.parent.name == "makespan":
            jobs, machines = text.split()[:2]
            stated = machines, jobs
        elif text.startswith("#"):
            stated = (
                text.split(f"NUMBER {key}:")[1].split()[0] for key in ("VOTERS", "ALTERNATIVES")
            )
        else:
            stated = text.split()[path.suffix == ".txt" :][:2]
        found = cb.read_instances(path, **{"fill": 0} if path.suffix == ".json" else {})
        assert {(i.n, i.m) for i in found} == {tuple(map(int, stated))}, path
