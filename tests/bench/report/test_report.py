import base64
import json
import math
import os
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import chorebench as cb
from chorebench.bench.report import statistics
from chorebench.bench.report.build import report
from support import QUICK, optimum_by_enumeration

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


def test_the_bootstrap_interval_of_a_large_sample_is_the_normal_one():
    found, half = statistics.interval(pd.Series([0, 2] * 200)), 1.96 / 400**0.5
    assert (found["low"], found["high"]) == pytest.approx((1 - half, 1 + half), abs=0.015)
    assert math.isnan(statistics.interval(pd.Series([0, 2]))["low"])


def test_repeats_count_once_and_missing_runs_are_counted():
    rows = pd.DataFrame({"instance": list("xxxyz"), "gap": [0, 0, 3, 5, None], "method": "a"})
    row = statistics.spread(rows, ["method"], "gap").iloc[0]
    assert (row["rows"], row["left_out"], row["measured"], row["mean"]) == (5, 1, 2, 3)


def test_the_baseline_is_compared_on_common_instances():
    """Six wins in six have the exact two-sided p of 2 / 2^6."""
    costs = {"a": range(1, 8), "b": [k / 2 for k in range(1, 7)], "c": range(1, 8)}
    rows = [(m, m, k, float(c)) for m, own in costs.items() for k, c in enumerate(own)]
    runs = pd.DataFrame(rows, columns=["algorithm", "method", "instance", "social_cost"])
    b, c = statistics.against_baseline(runs.assign(fairness="eq1"), "a").to_dict("records")
    assert (b["common"], b["left_out"], b["wins"], b["difference"]) == (6, 1, 6, -1.75)
    assert (b["p"], c["p"]) == (1 / 32, 1)
    assert b["p_adjusted"] == pytest.approx(2 * (1 + 1 / 2) / 32)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    greek = cb.algorithm("eq1", name="α_$β$ 字")(lambda i: cb.solve(i, "eq1", "algorithm1").owner)
    cb.run(
        instances=[{"family": "skewed", "agents": 3, "items": 6, "count": 12}],
        fairness="eq1",
        algorithms=["algorithm1-ratio", "algorithm1-costliest", greek],
        out=folder,
        **QUICK | {"report": {"labels": {"algorithm1-ratio": r"Ratio $\tau$"}, "width": 3.3}},
    )
    return folder


def test_labels_hold_latex_and_the_best_mean_is_bold(study):
    table, gaps = (study / "tables/gaps.tex").read_text(), pd.read_csv(study / "gaps.csv")
    assert r"Ratio $\tau$" in table and r"$\alpha$\_\$$\beta$\$ (U+5B57)" in table
    assert rf"\textbf{{{gaps.groupby('algorithm')['gap'].mean().min():.4f}}}" in table


def test_figures_are_objects_for_a_subset_of_algorithms(study):
    figure = cb.figures(study, algorithms=["algorithm1-costliest"])["gaps"]
    assert figure.get_figwidth() == 3.3
    assert [each.get_text() for each in figure.axes[0].get_yticklabels()] == [
        "algorithm1-costliest"
    ]


def test_a_worst_instance_can_be_downloaded_and_has_its_gap(study, tmp_path):
    content = re.search('json;base64,([^"]+)', (study / "report.html").read_text(encoding="utf-8"))
    (tmp_path / "worst.json").write_bytes(base64.b64decode(content[1]))
    instance = cb.read_instance(tmp_path / "worst.json")
    best = optimum_by_enumeration(instance.raw_costs, "eq1")
    solvers = "algorithm1", "algorithm1-ratio", "algorithm1-costliest"
    gap = max(cb.solve(instance, "eq1", solver).social_cost for solver in solvers) - best
    assert float(gap) == pytest.approx(pd.read_csv(study / "gaps.csv")["gap"].max())


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_every_table_compiles_and_fits_a_column(study):
    body = "".join(rf"\input{{tables/{path.name}}}\par" for path in study.glob("tables/*.tex"))
    head = r"\documentclass[twocolumn]{article}\usepackage{booktabs,graphicx}\begin{document}"
    (study / "paper.tex").write_text(rf"{head}{body}\end{{document}}")
    done = subprocess.run(["pdflatex", "-halt-on-error", "paper"], cwd=study, capture_output=True)
    assert done.returncode == 0 and rb"Overfull \hbox" not in done.stdout


USE_THE_TABLE = """<script type="module">
const table = document.getElementById("table-gaps"), box = document.querySelector("input");
table.rows[0].cells[2].click();
table.rows[0].cells[2].click();
box.value = "ALGORITHM1";
box.dispatchEvent(new Event("input"));
const shown = [...table.tBodies[0].rows].filter(row => !row.hidden);
document.title = shown.map(row => row.cells[2].innerText).join(" ");
</script>"""


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_tables_sort_and_filter_in_a_browser(study, tmp_path):
    page = tmp_path / "page.html"
    page.write_bytes((study / "report.html").read_bytes() + USE_THE_TABLE.encode())
    flags = ["--headless", "--disable-gpu", "--disable-background-networking", "--dump-dom"]
    flags += [f"--user-data-dir={tmp_path / 'profile'}", *["--no-sandbox"] * (os.geteuid() == 0)]
    done = subprocess.run(["chromium", *flags, page.as_uri()], capture_output=True, timeout=120)
    assert b"<title>algorithm1-ratio algorithm1-costliest</title>" in done.stdout
