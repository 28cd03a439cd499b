"""In a scheduling file, machines are agents and jobs are chores."""

import json

import pytest

import chorebench as cb
from support import ROOT, SHARED, needs_shared

pytestmark = pytest.mark.lowest
FILE = ROOT / "tests" / "data" / "three_jobs.txt"
TEXT = FILE.read_text()
TIMES = [[4, 9, 2], [7, 3, 6]]


def test_it_is_known_by_its_shape_or_its_ending(read):
    assert cb.read_instance(FILE) == cb.Instance(TIMES)
    assert read(TEXT.replace("\n", "\r\n"), "a.makespan") == [cb.Instance(TIMES)]
    assert cb.read_instance(FILE, normalise=False) == cb.Instance(TIMES, normalise=False)


def test_a_table_of_three_columns_stays_a_table(read):
    assert read("3 2 1\n2 5 4\n", "a.txt")[0].raw_costs == [[3, 2, 1], [2, 5, 4]]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("3 2 1", "4 2 1", "line 1 says 4 jobs, but 3 lines of times follow"),
        ("3 2 1", "2 2 1", "line 1 says 2 jobs, but 3 lines of times follow"),
        ("3 2 1", "3 5 1", "line 2 says 2 machines, but line 1 says 5"),
        ("3 2 1", "3 2 2", "line 1 says 2 stages"),
        ("3 2 1", "0 2 1", "line 1: a size must be a whole number of 1 or more"),
        ("3 2 1", "3 2", "it must start with"),
        ("3 2 1", "99999999999 2 1", "limit"),
        ("\t1\t7", "\t1", "line 3: it has 3 numbers, but 2 machines with their times take 4"),
        ("\t1\t7", "\t0\t7", "line 3: machine 0 is repeated"),
        ("\t1\t7", "\t2\t7", "line 3: there is no machine 2"),
        ("\t1\t7", "\tB\t7", "line 3: a machine must be a whole number"),
        ("\t0\t9", "\t0\tnine", "line 4, column 4: 'nine' is not a number"),
    ],
)
def test_a_damaged_file_is_refused(read, old, new, cause):
    with pytest.raises(cb.InputError, match=cause):
        read(TEXT.replace(old, new), "a.makespan")


@needs_shared
def test_no_published_optimum_is_below_the_bounds_of_what_is_read():
    records = (SHARED / "reference" / "makespan.jsonl").read_text().splitlines()
    assert len(records) == 20
    for record in map(json.loads, records):
        instance = cb.read_instance(SHARED / "data" / record["file"], normalise=False)
        shortest = list(map(min, zip(*instance.table)))
        assert max(sum(shortest) / instance.n, *shortest) <= record["optimum_makespan"]
