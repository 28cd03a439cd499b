"""A rule in a table is read as one, or the reader says that it was not, and how to make it one."""

import json
import warnings

import pytest

import chorebench as cb
from support import FAULTS, cli


def notices(action):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        action()
    return "\n".join(str(each.message) for each in caught)


def table(label, *values, cross="x"):
    rows = zip(("Ada", "Ben", "Cleo"), values, (f"3,{cross},5", "2,4,6", "1,7,2"))
    return f"name,{label},dishes,bins,cook\n" + "".join(
        ",".join(map(str, row)) + "\n" for row in rows
    )


@pytest.mark.parametrize(
    "label", ["Max duties", "max. no. of shifts", "Maximum papers", "max_tasks", "\uff2dax duties"]
)
def test_a_label_that_can_hardly_be_a_chore_is_a_rule(read, label):
    (instance,) = read(table(label, 2, 1, 2))
    assert (instance.m, instance.max_items) == (3, (2, 1, 2))
    assert "--rules" in notices(lambda: read(table(label, 2, 1, 2, cross=9)))


@pytest.mark.parametrize(
    ("label", "flag"),
    [
        ("Cap", "max"),
        ("Weekly limit", "max"),
        ("Part-time", "share"),
        ("FTE", "share"),
        ("Min", "min"),
    ],
)
def test_a_doubtful_label_gets_a_notice_and_can_be_named(read, label, flag):
    text = table(label, 1, 2, 1, cross=9)
    assert (f"--{flag}-column '{label}'" if flag != "min" else "--rules") in notices(
        lambda: read(text)
    )
    (instance,) = read(text, **{f"{flag}_column": label})
    rule = {"max": instance.max_items, "min": instance.min_items, "share": instance.shares}[flag]
    assert (instance.items, rule) == (("dishes", "bins", "cook"), (1, 2, 1))


def test_any_column_can_be_named_in_either_form(read):
    assert read(table("Stunden", "20 h", "40 h", "10 h"), share_column="Stunden")[0].shares == (
        2,
        4,
        1,
    )
    text = "agent,chore,cost,k\nA,a,1,\nA,b,2,1\nB,a,4,2\nB,b,2,2\n"
    assert read(text, max_column="k")[0].max_items == (1, 2)
    with pytest.raises(cb.InputError, match="line 5, column 4: 'B' has '3' here"):
        read(text[:-2] + "3\n", max_column="k")
    with pytest.raises(cb.InputError, match="unknown column 'caps'"):
        read(table("cap", 1, 2, 1), max_column="caps")
    with pytest.raises(cb.InputError, match="--max-column is for tables"):
        read("[[1, 2]]", "c.json", max_column="k")


def test_a_row_of_shares_in_a_transposed_table():
    path = FAULTS / "fte_row.csv"
    assert "--share-column 'FTE'" in notices(lambda: cb.read_instance(path, transpose=True))
    assert cb.read_instance(path, transpose=True).m == 3
    assert cb.read_instance(path, transpose=True, share_column="FTE").shares == (2, 1, 2)


@pytest.mark.parametrize(
    "shares", [("", 50, ""), (100, "50%", 100), (40, "0.5 FTE", 40), ("20 h", 1, 1)]
)
def test_shares_on_two_scales_are_refused(read, shares):
    with pytest.raises(cb.InputError, match="column 2.*write all shares in one way"):
        read(table("Share (%)", *shares))


def test_shares_that_may_be_on_two_scales_get_a_notice(read):
    assert "far apart" in notices(lambda: read(table("share", 100, 0.5, 100)))
    assert "empty share is read as 1" in notices(lambda: read(table("share", "", 2, "")))
    assert "share" not in notices(lambda: read(table("share", "", "50%", 1)))


def test_the_answer_shows_the_rules_as_they_were_typed():
    out = cli("solve", FAULTS / "rule_words.csv").out
    assert "shares: Ada 1, Ben 0.5 FTE, Cleo 1\n" in out and "forbidden: bins for Ada\n" in out
    assert "most chores: Ada no limit, Ben 1, Cleo none (no limit)\n" in out
    instance = cb.read_instance(FAULTS / "rule_words.csv")
    assert (instance.shares, instance.max_items) == ((2, 1, 2), (3, 1, 3))
    assert "no rules" in cli("solve", FAULTS / "four_duties.csv").out


def test_a_chore_that_nobody_may_do_is_infeasible(read):
    for instance in (
        *read("name,a,bins\nA,1,x\nB,2,X\n"),
        *read("name,a,bins\nA,1,no\nB,2,no\n", words="no=x"),
    ):
        result = cb.solve(instance, "eq1")
        assert result.status == "infeasible" and "'bins'" in result.message


@pytest.mark.parametrize("word", ["", "n/a", "-", "no", "\u2717"])
def test_other_ways_to_say_cannot(read, word):
    text = f"name,dishes,bins,cook\nAda,3,{word},5\nBen,2,4,6\n"
    with pytest.raises(cb.InputError, match="line 2, column 3.*write x"):
        read(text)
    (instance,) = read(
        text, **{"words": f"{word}=x"} if word in ("no", "\u2717") else {"fill": "x"}
    )
    assert (instance.forbidden, instance.raw_costs[0]) == (((0, 1),), [3, 5, 5])


def test_words_may_forbid_in_every_format(read):
    words = {"words": "yes=1,maybe=2,conflict=x", "fill": 3}
    assert cb.read_instance(FAULTS / "bids_words.csv", **words).forbidden == ((0, 2), (2, 3))
    for text, name in (
        ("name,a,b\nA,yes,conflict\nB,maybe,yes\n", "w.csv"),
        ('[["yes", "conflict"], [2, 1]]', "w.json"),
    ):
        (instance,) = read(text, name, **words)
        assert (instance.forbidden, instance.raw_costs) == (((0, 1),), [[1, 1], [2, 1]])


def test_a_cross_says_what_it_costs_and_its_own_cost_has_its_unit(read):
    said = notices(lambda: cb.read_instance(FAULTS / "x_inflates.csv"))
    assert "Ada: 120" in said and "x:5" in said
    (instance,) = read("name,a (h),b (min)\nA,x:2,30\nB,1,x:10\n")
    assert instance.raw_costs == [[120, 30], [60, 10]]


def test_a_long_form_with_no_header_says_which_column_is_which():
    said = notices(lambda: cb.read_instance(FAULTS / "scores_bare.csv"))
    assert "column 1 ('aB3xK9') is read as the agents" in said and "--transpose" in said


def test_hotcrps_conflicts(read):
    text = (FAULTS / "preferences.csv").read_text().replace(",-", ",")
    assert "('r3@example.org', '1'), are ignored; with --rules" in notices(
        lambda: read(text, fill=0)
    )
    (instance,) = read(text, fill=0, rules=True)
    assert (instance.n, instance.m, instance.forbidden) == (3, 4, ((2, 0),))


@pytest.mark.parametrize("header", ["Duty,Name\n", "Plan\nWas,Wer\n", ""])
def test_a_plan_is_read_under_any_header(tmp_path, header):
    (tmp_path / "plan.csv").write_text(header + "dishes,Ada\nshop,Ada\ncook,Ben\nbins,Cleo\n")
    found = json.loads(
        cli("check", FAULTS / "four_duties.csv", tmp_path / "plan.csv", "--json").out
    )
    assert found["social_cost"] == pytest.approx(4 / 11 + 6 / 13 + 3 / 13)


def test_replaced_caps_and_a_stale_plan_are_announced(tmp_path):
    path, plan = FAULTS / "max_duties.csv", tmp_path / "plan.csv"
    assert "replace its own most chores" in cli("solve", path, "--max-items", 9, "-o", plan).err
    status, _, err = cli("solve", path, "--max-items", 0, "-o", plan)
    assert status == 0 and "from an earlier run" in err
