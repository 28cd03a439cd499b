import json
import math

import numpy as np
import pandas as pd
import pytest

import chorebench as cb
from chorebench.bench.report import statistics
from chorebench.bench.report.build import report
from support import QUICK

pytestmark = pytest.mark.lowest


def campaign(folder, names, **settings):
    lines = [json.dumps({"name": n, "costs": [[1, 9, 5, 2], [9, 1, 2, 7]]}) for n in names]
    (folder / "$x$.jsonl").write_text("\n".join(lines))
    cb.run(folder / "$x$.jsonl", out=folder, **QUICK | settings)


def test_names_stay_text(tmp_path):
    campaign(tmp_path, ["=a_b%", "<script>"])
    page = report(tmp_path).read_text()
    assert "<script>" not in page and "&lt;script&gt;" in page and ">=a_b%<" in page
    assert r"=a\_b\%" in (tmp_path / "tables/worst.tex").read_text()
    assert r"\$x\$" in (tmp_path / "tables/cost-of-fairness.tex").read_text()


def test_no_algorithms_and_the_variant(tmp_path):
    campaign(tmp_path, ["one"], algorithms=[], fairness=["eqx-nonzero"])
    assert "cost zero are ignored" in report(tmp_path).read_text()


def test_only_failures(tmp_path):
    crashing = cb.algorithm(name="<b>")(lambda instance: 1 / 0)
    campaign(tmp_path, ["one"], algorithms=crashing, time_limit=0, report=True)
    page = (tmp_path / "report.html").read_text()
    assert "Traceback (most" in page and "<b>" not in page
    assert f"numpy {np.__version__}" in page and "mip_rel_gap" in page
    assert "no optimum is known" in page and "ZeroDivisionError" in page


def test_a_folder_without_results_is_refused(tmp_path):
    with pytest.raises(cb.InputError, match="gaps.csv is missing"):
        report(tmp_path)


def test_margin():
    assert statistics.margin(pd.Series([0, 2] * 50)) == pytest.approx(1.96 / 99**0.5, rel=1e-4)
    assert math.isnan(statistics.margin(pd.Series([0, 2])))


def test_pairs_use_common_instances():
    runs = {"instance": list("xyx"), "method": list("aab"), "social_cost": [1.0, 9.0, 3.0]}
    row = statistics.paired(pd.DataFrame(runs).assign(fairness="eq1")).iloc[0]
    assert (row["common"], row["A wins"], row["mean A - B"]) == (1, 1, -2)
