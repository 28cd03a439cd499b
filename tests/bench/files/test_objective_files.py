"""The file of an objective keeps its signs."""

import json

import pytest

import chorebench as cb
from chorebench.bench.files.objective import read_objective
from support import cli

FLAT = cb.Instance([[1, 1, 2], [2, 3, 4]], ["Ada", "Ben"], ["a", "b", "c"])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("ending", ["csv", "json", "xlsx"])
@pytest.mark.parametrize(
    "rows", [[[-1, -7, 0], [-4, -2, -9]], [[5, -7.5, 0], [-4, 2, 9]], [[1, 7, 0], [4, 2, 9]]]
)
def test_every_number_is_read_as_it_stands(rows, ending, tmp_path):
    path = tmp_path / f"pay.{ending}"
    lines = [["agent", "a", "b", "c"], ["Ada", *rows[0]], ["Ben", *rows[1]]]
    if ending == "csv":
        path.write_text("".join(",".join(map(str, line)) + "\n" for line in lines))
    elif ending == "json":
        path.write_text(json.dumps(rows))
    else:
        book = pytest.importorskip("openpyxl").Workbook()
        for line in lines:
            book.active.append(line)
        book.save(path)
    result = cb.solve(FLAT, "none", "brute-force", objective=read_objective(str(path)))
    assert result.value == sum(map(min, zip(*rows)))


def test_the_command_minimises_the_signed_numbers(tmp_path):
    cb.write_instance(FLAT, tmp_path / "flat.csv")
    (tmp_path / "pay.csv").write_text("agent,c,b,a\nBen,-9,-2,-4\nAda,0,-7,-1\n")
    flags = "--fairness", "none", "--solver", "brute-force", "--json", "--objective"
    found = json.loads(cli("solve", tmp_path / "flat.csv", *flags, tmp_path / "pay.csv").out)
    assert (found["owner"], found["value_exact"]) == ([1, 0, 1], "-20")


def test_a_file_of_several_tables_is_refused(tmp_path):
    (tmp_path / "pay.jsonl").write_text('{"costs": [[1, 2]]}\n{"costs": [[2, 1]]}\n')
    with pytest.raises(cb.InputError, match="it holds 2 tables, and an objective is one"):
        read_objective(str(tmp_path / "pay.jsonl"))
