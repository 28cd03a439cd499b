"""A measure keeps its column, even if a later release has a column of that name."""

import shutil

import pandas as pd
import pytest

import chorebench as cb
from chorebench.bench.report.contents import Contents
from support import QUICK, ROOT

# This is the output folder of commit d41be5f, with measures called as four of today's columns.
RELEASED = ROOT / "tests" / "data" / "store-measures"
FLAT = cb.Instance([[1, 1, 2, 6], [2, 3, 4, 1]], name="flat", normalise=False)
CAMPAIGN = {"fairness": "ef1", "algorithms": ["round-robin"], **QUICK}


def measure_called(name):
    def measure(instance, owner):
        return 10 + owner.count(0)

    measure.__name__ = name
    return measure


def shown_in_a_report(source):
    (row,) = Contents(source, None, {}).gaps.to_dict("records")
    return row


def test_a_released_store_verifies_and_is_reported(tmp_path):
    folder = shutil.copytree(RELEASED, tmp_path / "old")
    assert cb.verify(folder).faults == []
    row = shown_in_a_report(folder)
    assert (row["objective"], row["value"], row["value (measure)"]) == ("utilitarian", 7, 12)


@pytest.mark.slow
def test_certifying_a_released_store_keeps_its_measures(tmp_path):
    folder = shutil.copytree(RELEASED, tmp_path / "old")
    assert cb.certify_campaign(folder, jobs=1).written == 1 and cb.verify(folder).faults == []
    assert (folder / "gaps.csv").read_text() == (RELEASED / "gaps.csv").read_text()
    assert "value (measure)" in cb.report(folder).read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize(
    "names", [["value", "objective", "units"], ["value_exact"], ["is_optimal"]]
)
def test_a_released_campaign_has_the_same_columns(names, tmp_path):
    with pytest.warns(cb.InputWarning, match="keeps its column, so gaps.csv lacks"):
        tables = cb.run(FLAT, out=tmp_path, measures=list(map(measure_called, names)), **CAMPAIGN)
    released = list(pd.read_csv(RELEASED / "gaps.csv").columns[:-4])
    assert list(tables.gaps) == list(pd.read_csv(tmp_path / "gaps.csv")) == released + names
    for name in names:
        assert tables.gaps[name].tolist() == tables.summary[f"mean_{name}"].tolist() == [12]
        assert tables.summarised_by(name)[name].tolist() == [12]
    assert tables.failures == 0 and cb.verify(tmp_path).faults == []
    for source in (tables, tmp_path):
        row = shown_in_a_report(source)
        assert (row["value"], row["units"], row[f"{names[0]} (measure)"]) == (7, "raw", 12)


@pytest.mark.parametrize(("name", "objective"), [("gap", "utilitarian"), ("value", "leximin")])
def test_a_name_that_no_release_took_is_refused(name, objective, tmp_path):
    with pytest.raises(cb.InputError, match=f"the measure {name} has the name of another column"):
        measures = [measure_called(name)]
        cb.run(FLAT, out=tmp_path, measures=measures, objectives=[objective], **CAMPAIGN)
