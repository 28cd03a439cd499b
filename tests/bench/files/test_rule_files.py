"""Shares and rules from files and flags, and through campaigns."""

import json

import pytest

import chorebench as cb
from parts import ruled_cases
from support import cli, optimum_by_enumeration

PLAIN = "name,a,b,c,share,max\nAda,1,5,3,1,1\nBen,4,2,6,2,3\n"


def test_a_table_that_the_first_release_read_keeps_its_meaning(read):
    with pytest.warns(cb.InputWarning, match="--rules"):
        (old,) = read(PLAIN)
    (new,) = read(PLAIN, rules=True)
    assert (old.m, old.ruled_by) == (5, ())
    assert (new.items, new.shares, new.max_items) == (("a", "b", "c"), (1, 2), (1, 3))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("name,a,b,c,Share,max\nAda,1,x,3,50%,1\nBen,4,2,6,1,\n", {}),
        ("name;share;a;b;c;max\nAda;0,5;1 min;X;3 min;1\nBen;1;4 min;2 min;6 min;9\n", {}),
        ("chore,Ada,Ben\na,1,4\nb,x,2\nc,3,6\nshare,1,2\nmax,1,3\n", {"transpose": True}),
        ("1,x,3\n4,2,6\n", {"shares": [1, 2], "max_items": [1, None], "header": False}),
        (
            "agent,chore,cost\nA,a,1\nA,b,x\nA,c,3\nB,a,4\nB,b,2\nB,c,6\n",
            {"shares": {"B": 2}, "max_items": {"A": 1}},
        ),
    ],
)
def test_a_cross_forbids_a_pair_and_costs_her_largest(read, text, options):
    (instance,) = read(text, **options)
    assert instance.raw_costs == [[1, 3, 3], [4, 2, 6]]
    assert instance.rules == {"shares": (1, 2), "forbidden": ((0, 1),), "max_items": (1, 3)}


def test_a_bad_rule_names_its_place(read):
    with pytest.raises(cb.InputError, match="line 3, column 5: shares"):
        read(PLAIN.replace("6,2", "6,0"), rules=True)


def test_fairpyx_and_preflib_need_the_flag(read):
    data = {"valuations": {"A": {"p": 1, "q": 2}, "B": {"p": 2, "q": 1}}}
    data |= {"agent_capacities": {"A": 1, "B": 2}, "agent_conflicts": {"B": ["q"]}}
    with pytest.warns(cb.InputWarning, match="--rules"):
        assert read(json.dumps(data), "f.json")[0].ruled_by == ()
    (instance,) = read(json.dumps(data), "f.json", rules=True)
    assert (instance.forbidden, instance.max_items) == (((1, 1),), (1, 2))
    text = "# NUMBER ALTERNATIVES: 3\n# CATEGORY NAME 2: Conflict\n2: {1,2},{}\n1: {1,3},2\n"
    (bids,), (costly,) = read(text, "b.cat", rules=True), read(text, "b.cat")
    assert bids.forbidden == ((0, 2), (1, 2), (2, 1)) and bids.raw_costs == costly.raw_costs


def test_rules_survive_a_file_and_count_in_the_identity(tmp_path):
    for rows, _, rules, _ in ruled_cases()[:50]:
        items = ["max", "share", "x", "'min", "e", "f"][: len(rows[0])]
        instance = cb.Instance(rows, items=items, **rules)
        cb.write_instance(instance, tmp_path / "i.csv")
        assert cb.read_instance(tmp_path / "i.csv") == instance
        assert (instance == cb.Instance(rows, items=items)) == (not instance.ruled_by)


def test_flags_and_check(tmp_path):
    (tmp_path / "c.csv").write_text("name,a,b,c\nAda,1,5,3\nBen,4,2,6\n")
    flags = "--shares", "1,2", "--forbid", "Ada:a", "--max-items", "2", "--json"
    found = json.loads(cli("solve", tmp_path / "c.csv", *flags).out)
    rules = {"shares": [1, 2], "forbidden": [(0, 0)], "max_items": [2, 2]}
    assert found["social_cost"] == float(
        optimum_by_enumeration([[1, 5, 3], [4, 2, 6]], "eq1", **rules)
    )
    (tmp_path / "plan.json").write_text("[1, 0, 0]")
    found = json.loads(cli("check", tmp_path / "c.csv", tmp_path / "plan.json", "--json").out)
    assert (
        found["better"] == {"Ada": ["a", "c"], "Ben": ["b"]} and found["mms_ratio_exact"] == "8/5"
    )
    status, out, _ = cli("check", tmp_path / "c.csv", tmp_path / "plan.json", "--forbid", "Ben:a")
    assert status == 1 and "Ben must not get a" in out


def test_a_campaign_with_rules_criteria_and_measures(tmp_path):
    (tmp_path / "mine.py").write_text("def apart(instance, owner): return owner[0] != owner[1]")
    (tmp_path / "c.toml").write_text(
        'fairness = ["ef1", "mms", "mine.py:apart"]\nreference = "by-cost"\n'
        'algorithms = ["round-robin", "brute-force"]\n'
        'measures = ["pareto", "fractional_pareto", "mms_ratio"]\n'
        '[[instances]]\nfamily = "skewed"\nagents = 2\nitems = 5\ncount = 2\n'
        "sweep = { max_items = [2, 3, 5] }"
    )
    with pytest.warns(cb.InputWarning, match="round-robin is skipped"):
        tables = cb.run(tmp_path / "c.toml", out=tmp_path, report=False)
    for row in tables.optima.query("fairness == 'ef1'").to_dict("records"):
        rows, most = cb.generate("skewed", 2, 5, row["seed"]).raw_costs, row["family.max_items"]
        best = optimum_by_enumeration(rows, "ef1", max_items=[most] * 2)
        assert row["status"] == "infeasible" if best is None else row["optimum_exact"] == str(best)
    gaps = tables.gaps.dropna(subset="social_cost")
    assert set(gaps.query("algorithm == 'round-robin'")["family.max_items"]) == {5}
    fair = gaps.query("fairness == 'mms'")
    assert len(fair) and fair["pareto"].all() and (fair["mms_ratio"] <= 1).all()
    assert tables.failures == 0 and cb.verify(tmp_path).faults == []
    (tmp_path / "mine.py").write_text("def apart(instance, owner): return owner[0] != owner[2]")
    assert cb.run(tmp_path / "c.toml", out=tmp_path, report=False).jobs_run == 12


def test_worst_case_takes_any_criterion():
    found = cb.worst_case(lambda instance, owner: len(set(owner)) == 2, 2, 2, steps=200)
    (a, b), (c, d) = found.instance.costs
    assert found.gap == min(a + d, b + c) - min(a, c) - min(b, d)
    assert cb.worst_case("mms", 2, 3, steps=100).gap > 0
