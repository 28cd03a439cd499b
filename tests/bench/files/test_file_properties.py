"""What is written is read back, and damaged files raise nothing but `InputError`."""

import csv
import io
import json
from contextlib import suppress
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import chorebench as cb
from chorebench.bench.files.allocation import read_allocation, write_allocation
from support import cost_tables

NAMES = st.text("abé=+-@'\",;\t \n1.#", min_size=1, max_size=5).filter(lambda s: s == s.strip())


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("files")


@settings(max_examples=100)
@given(cost_tables(), st.data())
def test_saved_instances_and_allocations(folder, rows, data):
    n, m = len(rows), len(rows[0])
    names = (data.draw(st.lists(NAMES, min_size=k, max_size=k, unique=True)) for k in (n, m))
    instance = cb.Instance(rows, *names)
    cb.write_instance(instance, folder / "a.csv")
    assert cb.read_instance(folder / "a.csv") == instance
    owner = data.draw(st.tuples(*[st.integers(0, n - 1)] * m))
    write_allocation(folder / "plan.csv", instance, owner)
    assert read_allocation(folder / "plan.csv", instance) == owner


def as_table(rows, separator):
    csv.writer(text := io.StringIO(), delimiter=separator).writerows(rows)
    return text.getvalue()


def spellings(rows):
    cells = [[f"{Decimal(f'{cost}e-2'):f}" for cost in row] for row in rows]
    header = ["", *(f"c{o}" for o in range(len(rows[0])))]
    wide = [header, *([f"a{i}", *row] for i, row in enumerate(cells))]
    long = [(f"a{i}", f"c{o}", cost) for i, row in enumerate(cells) for o, cost in enumerate(row)]
    return [
        ("a.csv", as_table(cells, ",")),
        ("a.csv", as_table(wide, ";").replace(".", ",")),
        ("a.tsv", as_table(wide, "\t")),
        ("a.csv", as_table([("agent", "chore", "cost"), *long], ",")),
        ("a.json", json.dumps(cells).replace('"', "")),
        (
            "a.json",
            json.dumps({"valuations": {r[0]: dict(zip(header[1:], r[1:])) for r in wide[1:]}}),
        ),
        ("a.alt", f"{len(rows)} {len(rows[0])}\n" + as_table(cells, " ")),
        ("a.txt", f"{len(rows)} {len(rows[0])}\n" + as_table(cells, " ") * 2 + "1 " * len(rows)),
    ]


@given(cost_tables())
def test_every_spelling_gives_the_same_costs(folder, rows):
    for name, text in spellings(rows):
        (folder / name).write_text(text, newline="")
        found = cb.read_instance(folder / name).raw_costs
        assert [[100 * cost for cost in row] for row in found] == rows, text


@given(st.lists(st.lists(st.integers(1, 3), min_size=4, max_size=4), min_size=1, max_size=3))
def test_preflib_categories(folder, rows):
    def groups(row):
        members = ([str(o + 1) for o in range(4) if row[o] == k] for k in (1, 2, 3))
        return ", ".join(m[0] if len(m) == 1 else "{" + ", ".join(m) + "}" for m in members)

    lines = ["# NUMBER ALTERNATIVES: 4", *(f"1: {groups(row)}" for row in rows)]
    (folder / "a.cat").write_text("\n".join(lines))
    assert cb.read_instance(folder / "a.cat").raw_costs == rows


SAMPLES = [(name, text.encode()) for name, text in spellings([[1, 250, 3], [0, 5, 70]])]
SAMPLES += [
    ("a.cat", b"# NUMBER ALTERNATIVES: 3\n2: {1,2},{},3\n"),
    ("a.jsonl", b'{"name": "x", "agents": ["a"], "costs": [[1, 2]]}\n'),
    ("a.json", b'[{"agent": "a", "chore": "x", "cost": 1}]'),
    ("a.csv", b"Title\n\nwho,a,b,total\nx,1,2,3\ny,5%,1/3,\nsum,,,\n"),
]
PIECES = [bytes([byte]) for byte in b'\n",;\t -/.%e09{}[]:#\0\xff']
PIECES += [b"", b"null", b"true", b"1e999999999", b"9" * 5000, b"\\ud800", "²".encode(), b"total"]


@settings(max_examples=2500)
@given(
    st.sampled_from(SAMPLES),
    st.lists(
        st.tuples(st.integers(0, 200), st.integers(0, 12), st.sampled_from(PIECES)), max_size=5
    ),
    st.fixed_dictionaries(
        {}, optional=dict.fromkeys(("header", "names", "transpose"), st.booleans())
    ),
)
@pytest.mark.slow
def test_damage_raises_only_input_errors(folder, sample, edits, options):
    name, data = sample
    for position, length, piece in edits:
        start = position % (len(data) + 1)
        data = data[:start] + piece + data[start + length :]
    (folder / name).write_bytes(data)
    with suppress(cb.InputError):
        assert all(min(map(min, i.costs)) >= 0 for i in cb.read_instances(folder / name, **options))
