"""Whatever is unlike its neighbours is never taken silently, and all advice can be followed."""

import json
import re
import shlex
import warnings
from datetime import datetime

import pytest

import chorebench as cb
from chorebench.cli import show_command
from support import FAULTS, QUICK, cli

pytestmark = pytest.mark.lowest
THREE = ("Ada", "Ben", "Cleo")
RATINGS = [[1, 3, 2], [2, 1, 5], [4, 4, 1]]
TABLE = "Name,a,b,c\nAda,1,3,2\nBen,2,1,5\nCleo,4,4,1\n"
HOURS = "Name,a,b,c,d\nAda,80,20,30,15\nBen,70,25,35,10\nCleo,90,20,40,20\n"
WAY_OUT = "--header-rows, --name-column, --data-rows and --data-columns"


class Shown:
    """What ``chorebench show`` makes of a file: an instance or None, and its messages."""

    def __init__(self, path, *flags):
        self.path = path
        self.flags = flags
        shown = []
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(show_command, "_show", shown.append)
            self.messages = cli("show", path, *flags).err
        self.instance = shown[0] if shown else None

    def following(self, advice, *numbers):
        """Run again with the flags that come after these words, and a number for each ``?``."""
        clause = re.search(re.escape(advice) + r"[^;\n]*?(--[^;\n]*)", self.messages)
        assert clause, self.messages
        text = re.split(r" with a number|, and --goods| or --", clause[1])[0]
        for number in numbers:
            text = text.replace("?", str(number), 1)
        return Shown(self.path, *self.flags, *shlex.split(text))

    def has(self, agents, table):
        assert self.instance is not None, self.messages
        return (self.instance.agents, list(map(list, self.instance.table))) == (agents, table)


@pytest.fixture
def show(tmp_path):
    def show(text, *flags, name="table.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return Shown(tmp_path / name, *flags)

    return show


def turned(text):
    rows = [line.split(",") for line in text.splitlines()]
    return "".join(",".join(column) + "\n" for column in zip(*rows))


@pytest.mark.parametrize(
    "name", ["msforms.csv", "msforms_anonymous.csv", "qualtrics.csv", "name_nan.csv"]
)
def test_a_forms_export_is_read(name):
    agents = ("Ada", "Nan", "Cleo") if "nan" in name else THREE
    assert Shown(FAULTS / name).has(agents, RATINGS)
    assert Shown(FAULTS / name, "--fill", 9).has(agents, RATINGS)


def test_facts_beside_numbered_questions_are_left_out():
    shown = Shown(FAULTS / "numbered_questions.csv", "--goods").following("is a header")
    assert shown.instance.items == ("1", "2", "7_1", "7_2", "7_3")
    assert shown.following("holds the names").instance.agents == ("R_aaa", "R_bbb", "R_ccc")
    anonymous = Shown(shown.path, "--goods", "--header", "--ignore", "ResponseId").instance
    assert anonymous.raw_costs == [[6, 2, 7, 3, 5], [3, 1, 1, 8, 2], [2, 4, 4, 4, 6]]


@pytest.mark.parametrize("name", ["doodle_count.csv", "doodle_dates.csv"])
def test_a_polls_tally_is_no_person(name):
    shown = Shown(FAULTS / name).following("to price the words", 1, 2, 3)
    assert shown.has(THREE, [[1, 3, 1, 2], [1, 1, 3, 1], [3, 1, 1, 3]])
    assert "row 'Count' counts the answers" in shown.instance.left_out
    assert shown.following("if it holds costs").instance.n == 4


def test_headers_of_several_rows_are_joined(show):
    doodle = Shown(FAULTS / "doodle_dates.csv", "--words", "OK=1,(OK)=2", "--fill", "x:3")
    assert doodle.instance.items[1] == "March 2027 Mon 1 1:00 PM – 3:00 PM"
    framadate = Shown(FAULTS / "framadate_times.csv").following("to price the words", 1, 3, 2)
    assert framadate.has(THREE, [[1, 3, 2, 1], [3, 1, 1, 2], [1, 1, 3, 1]])
    assert framadate.instance.items[0] == "2027-03-01 10h"
    merged = show("Name,Mon,,Tue,\n,am,pm,am,pm\nAda,1,2,3,4\nBen,4,3,2,2\n")
    assert merged.instance.items == ("Mon am", "Mon pm", "Tue am", "Tue pm")
    answers = "".join(f"7{k},9,{line}\n" for k, line in enumerate(TABLE.splitlines()[1:]))
    monkey = show("Respondent ID,Collector ID,Name,Rate,,\n,,Response,a,b,c\n" + answers)
    assert monkey.has(THREE, RATINGS)


@pytest.mark.parametrize("flags", [(), ("--transpose",)])
@pytest.mark.parametrize(
    "text",
    [
        HOURS + "People needed,1,2,1,1\n",
        HOURS + "Bezetting,1,2,1,1\n",
        TABLE + "Wie viele?,1,2,1\n",
        TABLE + "Helpers per shift,1,2,1\n",
        TABLE + ",,,\nTarve,1,2,1\n",
        "Name,share,a,b,c\nAda,1,1,3,2\nBen,2,2,1,5\nCleo,1,4,4,1\nTarve,,1,2,1\n",
    ],
)
def test_a_row_of_counts_is_announced_whatever_its_label(show, text, flags):
    shown = show(turned(text) if flags else text, "--rules", *flags)
    instance = shown.following("how many agents each chore needs").instance
    assert instance.agents == THREE and instance.copies[:3] == (1, 2, 1)
    assert shown.following("if it holds no costs").instance.agents == THREE


@pytest.mark.parametrize("flags", [(), ("--transpose",)])
@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (TABLE + "Keskiarvo,2.33,2.67,2.67\n", "the mean of the others"),
        (TABLE + "Vastaukset,3,3,3\n", "the count of the others"),
        (TABLE + "Minuutit,30,60,45\n", "far larger"),
        ("Name,Ikä,a,b,c\nAda,34,1,3,2\nBen,51,2,1,5\nCleo,29,4,4,1\n", "far larger"),
        ("Name,a,b,c,Deel\nAda,1,3,2,1\nBen,2,1,5,0.5\nCleo,4,4,1,0.8\n", "parts of one"),
        ("Name,Q [a],Q [b],Q [c],Kids\nAda,1,3,2,2\nBen,2,1,5,0\nCleo,4,4,1,1\n", "not named as"),
    ],
)
def test_rows_and_columns_are_judged_alike(show, text, reason, flags):
    shown = show(turned(text) if flags else text, *flags)
    assert reason in shown.messages
    assert shown.following("if it holds no costs").has(THREE, RATINGS)


def test_a_doubt_is_settled_by_keep_and_a_plain_table_has_none(show):
    assert show(HOURS + "Bezetting,1,2,1,1\n", "--keep", "Bezetting").messages == ""
    assert show(TABLE).messages == show(HOURS).messages == ""


def test_rules_are_found_wherever_they_stand(show):
    needed = Shown(FAULTS / "people_needed.csv", "--raw", "--rules").following("each chore needs")
    assert (needed.instance.shares, needed.instance.copies) == ((2, 1), (1, 2, 1))
    last = Shown(FAULTS / "copies_row_names_last.csv", "--rules").instance
    assert (last.agents, last.copies, last.max_items) == (THREE, (2, 1, 1, 2), (3, 3, 4))
    assert Shown(FAULTS / "fte.csv", "--raw", "--rules").instance.shares == (2, 1)
    assert Shown(FAULTS / "fte.csv").following("if it is a rule").instance.shares == (2, 1)
    both = show("Name,share,FTE,a,b\nAda,1,1,2,3\nBen,3,0.5,4,1\n", "--rules").instance
    assert (both.shares, both.m) == ((1, 3), 2)
    unknown = show("Name,a,b,c,Deel\nAda,1,3,2,1\nBen,2,1,5,0.5\nCleo,4,4,1,1\n")
    assert unknown.following("if it holds shares").instance.shares == (2, 1, 2)


@pytest.mark.parametrize(
    ("name", "last"), [("gforms_twice.csv", [1, 5, 2]), ("gforms_twice_shift.csv", [2, 5, 2])]
)
def test_a_second_answer_is_refused(name, last):
    shown = Shown(FAULTS / name)
    assert shown.instance is None and "'Ada' is repeated from line 2" in shown.messages
    assert shown.following("only the last").has(("Ben", "Cleo", "Ada"), [*RATINGS[1:], last])


def test_other_repeats(show):
    foreign = (FAULTS / "gforms_twice.csv").read_text().replace("Your name", "Nimesi")
    assert "'Ada' is repeated" in show(foreign).messages
    respelt = show(TABLE + "ADA,5,5,2\n").following("only the later")
    assert respelt.instance.agents == ("Ben", "Cleo", "ADA")
    serial = show("ID,Your name,a,b\n1,Ada,1,2\n2,Ben,2,5\n3,Ada,4,1\n")
    assert serial.following("only the later").instance.agents == ("2", "3")
    namesakes = show("First name,Last name,a,b\nAda,Li,1,2\nAda,Wu,2,5\n")
    assert namesakes.following("tells them apart").instance.agents == ("Ada Li", "Ada Wu")
    chores = show("Name,bins,bins\nAda,1,2\nBen,2,5\n").following("to keep them all")
    assert chores.instance.items == ("bins (column 2)", "bins (column 3)")


def test_empty_rows_and_columns(show):
    column = show("Name,a,d,b,c\nAda,1,,3,2\nBen,2,,1,5\nCleo,4,,4,1\n")
    assert column.has(THREE, RATINGS)
    assert column.following("if it holds costs", 7).instance.raw_costs[0] == [1, 7, 3, 2]
    row = show(TABLE + "Dev,,,\n")
    assert row.following("to leave out").has(THREE, RATINGS)
    filled = row.following("the missing costs", 7)
    assert filled.instance.raw_costs[3] == [7, 7, 7] and "all of it is filled in" in filled.messages
    sections = show("Duty,Ada,Ben\nKitchen,,\na,1,2\nb,3,1\nGarden,,\nc,2,5\n", "--transpose")
    assert sections.has(THREE[:2], RATINGS[:2])


def test_bids_name_the_flag_for_goods_and_get_harmless_advice():
    bids = [[4, 2, 1], [1, 3, 4]]
    numbers = Shown(FAULTS / "cmt_bid_numbers.csv").following("if more is better").instance
    assert (numbers.kind, numbers.raw_costs) == ("goods", bids)
    words = Shown(FAULTS / "cmt_bid_words.csv").following("as its number")
    instance = words.following("if more is better").instance
    assert (instance.kind, instance.raw_costs, instance.forbidden) == ("goods", bids, ())


def test_advice_on_words_keeps_the_prices_given_and_guesses_none(show):
    text = 'Name,a,b\nAda,yes,"no, it\'s hard"\nBen,"no, it\'s hard",yes\n'
    shown = show(text, "--words", "yes=1")
    assert "a number in place of the question mark" in shown.following("to price").messages
    assert shown.following("to price", 5).has(THREE[:2], [[1, 5], [5, 1]])


@pytest.mark.parametrize(
    ("name", "first"),
    [("preflib_from0.cat", [2, 1, 2, 3]), ("preflib_from0_unlisted.cat", [0, 1, 2, 3])],
)
def test_preflib_may_count_from_zero_and_start_with_the_worst(name, first):
    shown = Shown(FAULTS / name, "--goods")
    assert "best to worst as 'Disapproved', 'Neutral/Skipped', 'Approved'" in shown.messages
    instance = shown.following("is the worst").instance
    assert instance.items == ("apples", "bread", "cheese", "dates")
    assert instance.raw_costs == [first, [0, 3, 3, 1]]
    assert cb.read_instance(FAULTS / name, worst_first=True).raw_costs[1] == [4, 1, 1, 3]


def test_json_refuses_bad_values_and_names_unknown_keys(show):
    assert Shown(FAULTS / "kind_capital.json").instance is None
    assert (
        Shown(FAULTS / "kind_capital.json").following("correct the file").instance.kind == "goods"
    )
    text = Shown(FAULTS / "normalise_text.json")
    assert text.instance is None and not text.following("correct the file").instance.normalise
    misspelt = Shown(FAULTS / "misspelt_top_level.json", "--rules").messages
    assert "'Copies' (did you mean 'copies'?), 'group' (did you mean 'groups'?)" in misspelt
    for key, value in (("agents", "Ada"), ("rules", [1]), ("items", {"a": 1})):
        shown = show(json.dumps({"costs": [[1]], key: value}), name="a.json")
        assert shown.instance is None and f"{key} must be" in shown.messages
    lines = show('{"costs": [[1]], "note": 1}\n' * 3, name="a.jsonl")
    assert lines.messages.count("'note'") == 1
    total = show('{"Ada": [1, 2], "Ben": [3, 1], "Total": [4, 3]}', name="a.json")
    assert total.following("to leave it out").instance.n == 2


MESS = """\
Rota 2027;;;;;;
7;8;9
;;Mon;;Tue;;
no;who;am;pm;am;part;sum
1;Ada;1;3;2;1;6
Team B
2;Ben;2;1;5;0,5;8
3;Cleo;4;4;1;1;9;late;12
;;1;2;1
;;7;8;8;;23
"""
LAYOUT = {
    "header_rows": "3-4",
    "name_column": "B",
    "data_rows": [5, 7, 8],
    "data_columns": "C-E",
    "copies_row": 9,
    "share_column": "part",
}


def test_any_layout_can_be_stated(show, tmp_path):
    assert WAY_OUT in show(MESS).messages
    flags = "--header-rows 3-4 --name-column 2 --data-rows 5,7-8 --data-columns 3-5 --copies-row 9"
    shown = show(MESS, *flags.split(), "--share-column", "F")
    expected = cb.Instance(
        RATINGS, THREE, ["Mon am", "Mon pm", "Tue am"], shares=[2, 1, 2], copies=[1, 2, 1]
    )
    assert (shown.instance, shown.messages) == (expected, "")
    assert "row 1-2,6,10, outside --data-rows" in shown.instance.left_out
    assert cb.read_instance(shown.path, **LAYOUT) == expected

    sources = [{"files": str(shown.path), "read": LAYOUT}]
    optima = cb.run(instances=sources, fairness="ef1", out=tmp_path / "out", **QUICK).optima
    assert list(optima["optimum_exact"]) == [str(cb.solve(expected, "ef1", "brute-force").loss)]


def test_a_layout_is_stated_in_the_same_way_for_a_workbook_and_a_turned_table(show, tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    for line in MESS.splitlines():
        book.active.append(line.split(";"))
    book.save(tmp_path / "mess.xlsx")
    assert cb.read_instance(tmp_path / "mess.xlsx", **LAYOUT).table[1] == (2, 1, 5)
    text = "x,9,9,9,9\n" + turned(TABLE + "n,1,2,1\n")
    flags = "--transpose --header-rows 2 --data-columns B-D --copies-row E"
    shown = show(text, *flags.split())
    assert shown.has(THREE, RATINGS) and shown.instance.copies == (1, 2, 1)


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("Old,p,q,r\nZed,1,1,1\n\n" + TABLE, "--data-rows 5-"),
        (TABLE + "Dev,away\n", "--data-rows 2-4"),
        ("Who,k,a,b,c\nAda,9,1,3,2\nBen,8,2,1,5\nCleo,3,4,4,1\n", "--data-columns 3-"),
        ("a,b,c,Wer\n1,3,2,Ada\n2,1,5,Ben\n4,4,1,Cleo\n", "--name-column Wer"),
        (TABLE.replace(",", "~"), "--separator ~"),
    ],
)
def test_what_is_not_stated_is_still_guessed(show, text, flags):
    shown = show(text, *flags.split())
    assert shown.has(THREE, RATINGS) and shown.instance.items == ("a", "b", "c")


@pytest.mark.parametrize(
    "text",
    [
        "1,2\n3\n",
        "0,1,2\n4,5,6\n",
        "mop,1\n2,3\n",
        "a,b\n1,2\nBo,3\n",
        "who,a,\nBo,1,2\n",
        "who,a,b\n",
        TABLE + "Total,1,1,1\n",
        TABLE + "Dev,away,away,away\n",
        TABLE + "Dev,1,,2\n",
    ],
)
def test_every_refusal_of_a_layout_points_to_the_options(show, text):
    shown = show(text)
    assert shown.instance is None and WAY_OUT in shown.messages


def test_a_line_that_is_too_short_names_the_separator(show):
    shown = show("100 10 1\n10\n\t0\t60\t1\t53\t\n\t0\t58\t1\t80\t\n")
    assert "line 1 has 1 cells, but line 3 has 6, with the tab as the separator" in shown.messages


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"data_rows": "4-2"}, "--data-rows counts from 1"),
        ({"data_rows": "B"}, "--data-rows counts from 1"),
        ({"data_columns": 0}, "--data-columns counts from 1"),
        ({"data_rows": 9}, "names no line that holds anything"),
        ({"data_columns": "X-Z"}, "holds no costs"),
        ({"header_rows": 1, "data_rows": "1-3"}, "line 1 is in --header-rows and --data-rows"),
        ({"header_rows": 1, "header": False}, "excludes --no-header"),
        ({"name_column": "Nam"}, "unknown column 'Nam'"),
        ({"name_column": 9}, "names no column"),
        ({"copies_row": "needed"}, "unknown row 'needed'"),
        ({"worst_first": True}, "is for PrefLib"),
        ({"name": "a.json", "data_rows": 1}, "--data-rows is for tables"),
    ],
)
def test_a_layout_that_cannot_be_followed_is_refused(read, options, cause):
    with pytest.raises(cb.InputError, match=cause):
        read("[[1]]" if "name" in options else TABLE, **options)


@pytest.mark.parametrize(
    "names",
    [
        {},
        {"agents": ["Ada", "Ben"], "items": ["a", "b", "c"]},
        {"agents": ["Total", "copies"], "items": ["max", "Age", "Cap"]},
    ],
)
def test_our_own_files_bring_no_notice(tmp_path, names):
    instance = cb.Instance([[1, 0, 1], [0, 1, 1]], **names)
    cb.write_instance(instance, tmp_path / "own.csv")
    with warnings.catch_warnings(action="error"):
        assert cb.read_instance(tmp_path / "own.csv") == instance


@pytest.mark.parametrize(
    "text",
    [
        TABLE.replace("3", "３"),
        "```\n" + TABLE + "```\n",
        TABLE.replace("c\n", "c,Remarks\n").replace("5\n", "5,late\n"),
        TABLE.replace("a,b,c", "01.03.2027,02.03.2027,03.03.2027").replace("Name", "Wer"),
        TABLE + "copies,1,2,1\nTotal,8,10,9\n",
        TABLE.replace("Ben,2", "Ben,x:2") + "Total,5,8,8\n",
    ],
)
def test_ordinary_tables(show, text):
    assert show(text, "--rules").has(THREE, RATINGS)


@pytest.mark.parametrize(
    "text",
    [
        TABLE.replace("Cleo", "Name,a,b,c\nCleo"),
        TABLE + ",,,\nSigned:,J. Smith,,\nYear:,2027,,\n",
        TABLE + ",,,\nKey,,,\n1,easy,,\n5,hard,,\n",
        "Name,a,b,c,,Key\nAda,1,3,2,,1 = easy\nBen,2,1,5,,5 = hard\nCleo,4,4,1,,\n",
        "|Name|a|b|c|\n|---|---:|---|---|\n|Ada|1|3|2|\n|Ben|2|1|5|\n|Cleo|4|4|1|\n",
    ],
)
def test_what_surrounds_a_table_is_left_out(show, text):
    assert show(text).has(THREE, RATINGS)


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        (TABLE + "\nName,d,e,f\nAda,1,2,3\n", "only the first"),
        (TABLE.replace("Ada", "Place,Hall,Lobby,Web\nAda"), "holds no costs"),
        (TABLE.replace("Ada", "Jane Doe,1,1,1\nAda"), "if it holds no costs"),
        (TABLE + "SD,1.53,1.53,2.08\n", "if it holds no costs"),
        (TABLE + "Max,4,4,5\n", "if it holds no costs"),
        (TABLE + "Tarve,1,2,1\n", "if it holds no costs"),
        ("Name,Days,Note,a,b,c\nAda,5,hi,1,3,2\nBen,3,,2,1,5\nCleo,4,,4,4,1\n", "if it holds no"),
    ],
)
def test_advice_on_other_additions_leads_to_the_table(show, text, advice):
    assert show(text).following(advice).has(THREE, RATINGS)


def test_advice_on_the_long_form(show):
    text = "agent,chore,cost\nAda,a,1\nAda,b,2\nBen,a,3\nBen,b,4\n"
    assert show(text + "Total,,10\n").has(THREE[:2], [[1, 2], [3, 4]])
    unnamed = show(text + "Razem,,10\n,,5\n")
    assert unnamed.following("row out").has(THREE[:2], [[1, 2], [3, 4]])
    summed = show(text + "Ada,Total,3\nBen,Total,7\n")
    assert summed.following("rows out").has(THREE[:2], [[1, 2], [3, 4]])
    assert show(text + "Ada,b,7\n").following("the last").has(THREE[:2], [[1, 7], [3, 4]])


def test_ticks_and_rankings_are_not_taken_for_costs(show):
    ticks = show("Name,a,b\nAda,x,\nBen,x,x\n")
    assert ticks.instance is None
    assert ticks.following("is a tick").instance.forbidden == ((0, 1),)
    assert "places of a ranking" in show("Name,1st choice,2nd choice\nAda,1,3\nBen,2,1\n").messages


def beside(text, *cells):
    """Add a column on the right."""
    return "".join(f"{line},{cell}\n" for line, cell in zip(text.splitlines(), cells))


WITH_ROOMS = "Name,Huone,a,b,c\nAda,4,1,3,2\nBen,2,2,1,5\nCleo,3,4,4,1\n"


@pytest.mark.parametrize("flags", [(), ("--transpose",)])
@pytest.mark.parametrize("total", [("Summe", 6, 8, 9), ("Mean", 2, 2.67, 3)])
def test_what_a_total_does_not_count_is_announced(show, total, flags):
    text = beside(WITH_ROOMS, *total)
    shown = show(turned(text) if flags else text, *flags)
    assert "'Huone' is read as a chore, but is not counted in" in shown.messages
    assert shown.following("if it holds no costs").has(THREE, RATINGS)


@pytest.mark.parametrize("flags", [(), ("--transpose",)])
def test_subtotals_are_known_by_their_numbers(show, flags):
    def with_subtotal(label):
        text = TABLE.replace("Cleo", f"{label},3,4,7\nCleo")
        return show(turned(text) if flags else text, *flags)

    assert with_subtotal("Platform total").has(THREE, RATINGS)
    assert with_subtotal("Subtotal").has(THREE, RATINGS)
    foreign = with_subtotal("Välisumma")
    assert "is the sum of the 2 before it" in foreign.messages
    assert foreign.following("before it; if it holds no costs").has(THREE, RATINGS)


def test_hours_that_are_the_same_for_all_add_up_by_accident(show):
    assert show("Name,a,b,c,d\nAda,1,2,3,2\nBen,1,2,3,2\nCleo,1,2,3,2\n").messages == ""


def test_a_column_of_sums_hides_no_row_of_counts(show):
    text = beside(TABLE + "Tarve,1,2,1\n", "Yhteensä", 6, 8, 9, 4)
    assert "give --copies-row 5" in show(text).messages


@pytest.mark.parametrize(
    "header",
    [
        "Name,Years here,Rank these duties,,\n,,a,b,c",
        "Name,Years,How much effort - a,How much effort - b,How much effort - c",
        "Name,Q1,Q2_1,Q2_2,Q2_3",
        "Name,Soll,KW 1,KW 2,KW 3",
    ],
)
def test_a_column_outside_the_grid_of_a_question_is_announced(show, header):
    shown = show(WITH_ROOMS.replace("Name,Huone,a,b,c", header))
    assert "is not named as the others are" in shown.messages
    assert shown.following("if it holds no costs").has(THREE, RATINGS)


def test_serial_numbers_are_no_chore_whatever_their_label(show):
    polish = "Lp.;Osoba;a;b;c\n1.;Ada;1;3;2,0\n2.;Ben;2;1;5\n3.;Cleo;4;4;1\n"
    assert show(polish).has(THREE, RATINGS)
    rooms = show("Name,Huone,a,b\nAda,2,5,3\nBen,3,2,1\nCleo,4,4,4\nDev,5,1,2\n")
    assert "'Huone' is read as a chore, but may number the rows" in rooms.messages


def long_rows(template):
    """Write a line for each pair of the ratings."""
    lines = []
    for agent, costs in zip(THREE, RATINGS):
        for chore, cost in zip("abc", costs):
            once = agent if chore == "a" else ""
            lines.append(template.format(agent=agent, once=once, chore=chore, cost=cost) + "\n")
    return "".join(lines)


@pytest.mark.parametrize(
    "text",
    [
        "Kuka,Mikä,Tunnit,Huom\n" + long_rows("{agent},{chore},{cost},"),
        "Tarea,Quién,Horas,Nota\n" + long_rows("{chore},{agent},{cost},ok"),
        "Kuka,Mikä,Tunnit\n" + long_rows("{once},{chore},{cost}"),
        "agent,chore,cost\n" + long_rows("{once},{chore},{cost}") + "Grand Total,,23\n",
        "Staff,Duty,Hours\n"
        + long_rows("{once},{chore},{cost}").replace("Ben", "Ada Total,,6\nBen"),
    ],
)
def test_the_long_form_is_known_by_its_pairs(show, text):
    shown = show(text)
    assert shown.has(THREE, RATINGS) and shown.instance.items == ("a", "b", "c")


def test_pairs_beside_several_numbers_are_announced(show):
    rows = long_rows("{agent} - {chore},{agent},{chore},{cost},2")
    keyed = show("Name,Volunteer,Task,Effort,Hours\n" + rows)
    assert keyed.following("the cost of each pair").has(THREE, RATINGS)
    days = show("Day,Part,Ada,Ben\nMon,am,1,2\n,pm,3,1\nTue,am,2,5\n,pm,4,4\n", "--transpose")
    shifts = days.following("they name the rows")
    assert shifts.has(THREE[:2], [[1, 3, 2, 4], [2, 1, 5, 4]])
    assert shifts.instance.items == ("Mon am", "Mon pm", "Tue am", "Tue pm")


def test_answers_of_a_poll_and_a_lone_gap_make_no_pairs(show):
    poll = "Name,a,b,Kids\nAda,yes,yes,1\nBen,yes,no,2\nCleo,no,yes,0\nDev,no,no,1\n"
    assert "long form" not in show(poll).messages
    gap = show("agent,chore,cost\nAda,a,1\n,b,2\nBen,a,3\nBen,b,4\n")
    assert gap.instance is None and "line 3, column 1: the name is empty" in gap.messages


def test_a_name_in_the_long_form_may_be_typed_in_several_ways(show):
    text = "agent,chore,cost,share\nZoë,a,1,0.5\nZoe\u0308,b,2,50%\nBo,a,3,1\nBo,b,4,1.0\n"
    shown = show(text, "--rules")
    assert shown.has(("Zoë", "Bo"), [[1, 2], [3, 4]]) and shown.instance.shares == (1, 2)
    assert "has '2' here, but '1' at" in show(text.replace("1.0", "2"), "--rules").messages
    shouted = show(text.replace("Bo,b", "BO,b"), "--fill", 9)
    assert "'Bo' and 'BO' are read as two names" in shouted.messages
    keys = show('{"Ada": {"bins": 1}, "Ben": {"Bins": 2}}', "--fill", 9, name="a.json")
    assert "'bins' and 'Bins' are read as two names" in keys.messages


def test_a_polls_comments_and_its_tally_of_each_answer_are_left_out(show):
    poll = ",a,b,c\nAda,OK,,(OK)\nBen,OK,OK,\nCleo,,OK,OK\nCount,2:0:1,2:0:1,1:1:1\n"
    shown = show(poll + ",,,\nComments,,,\nBen,17 March 2025,Only until 4,\n")
    assert shown.following("to price", 1, 2, 3).has(THREE, [[1, 3, 2], [1, 1, 3], [3, 1, 1]])
    team = show(poll + ",,,\nTeam B,,,\nDev,OK,(OK),\n", "--words", "OK=1,(OK)=2", "--fill", 3)
    assert "('Dev') is read as a title" not in team.messages


def test_a_workbooks_dates_name_chores_under_a_title_and_over_weekdays(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["Christmas on-call"])
    book.active.append(["Doctor", *(datetime(2025, 12, day) for day in (24, 25, 26))])
    book.active.append([None, "Wed", "Thu", "Fri"])
    for agent, costs in zip(THREE, RATINGS):
        book.active.append([agent, *costs])
    book.save(tmp_path / "nights.xlsx")
    shown = Shown(tmp_path / "nights.xlsx")
    assert shown.has(THREE, RATINGS) and shown.instance.items[0] == "2025-12-24 Wed"


def test_ignore_reaches_the_first_row_and_rows_that_are_out_already(show):
    body = TABLE.removeprefix("Name,a,b,c\n")
    assert show("Dev,9,9,8\n" + body, "--ignore", "Dev").has(THREE, RATINGS)
    titled = show("Nights,,,\nName,24,25,26\n" + body)
    assert titled.following("to leave out").has(THREE, RATINGS)
    assert show(TABLE + "Dev,,,\n", "--ignore", "Dev", "--data-rows", "2-4").has(THREE, RATINGS)


def test_ratings_around_zero_are_told_how_far_to_move(show):
    assert "add 20 to each" in show("Name,a,b\nAda,10,-5\nBen,-20,3\n").messages


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "the file is empty"),
        ("// ours\n[[1]]", "line 1, column 1: this is not JSON from '// ours' on"),
        ("[[1, 2],]", "no comma before a closing bracket|trailing comma"),
        ("[[1, 2]", "ends too early"),
    ],
)
def test_broken_json_is_refused_with_what_was_found(read, text, cause):
    with pytest.raises(cb.InputError, match=cause):
        read(text, "a.json")
