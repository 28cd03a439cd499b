"""What all parts do: run a campaign and verify it, and save what comes of it."""

import sys
import tomllib
from pathlib import Path
from typing import Any

import pandas as pd

import chorebench as cb
from chorebench.bench.campaign.tables import Tables
from chorebench.bench.report import drawing

HERE = Path(__file__).parent.parent
UNPROMISING = "constrained-picking", "leximin"  # they promise no fairness, and may be `invalid`


def settings_of(name: str) -> dict[str, Any]:
    return tomllib.loads((HERE / "campaigns" / f"{name}.toml").read_text())


def run(name: str, folder: str = "", **overrides: Any) -> Tables:
    """A campaign that is run several times names a folder for each, and gets no report."""
    out = HERE / "runs" / (folder or name)
    print(f"running {out.name}", file=sys.stderr)
    tables = cb.run(HERE / "campaigns" / f"{name}.toml", out=out, report=not folder, **overrides)
    gaps = tables.gaps
    excused = gaps["algorithm"].isin(UNPROMISING) & (gaps["status"] == "invalid")
    if tables.failures > excused.sum() or cb.verify(out).faults:
        sys.exit(f"error: a run failed, or the tables do not verify; see {out}")
    return tables


def save(name: str, table: pd.DataFrame) -> None:
    table.to_csv(HERE / f"{name}.csv", index=False, float_format="%.6g")


def draw(name: str, figure: Any) -> None:
    (HERE / "figures").mkdir(exist_ok=True)
    drawing.save(figure, HERE / "figures" / name)


def by_problem(tables: Tables, gap: str) -> pd.DataFrame:
    """A row for each instance and criterion, with a column of gaps for each algorithm."""
    keys = ["instance", "fairness"]
    wide = tables.gaps.pivot(index=keys, columns="algorithm", values=gap)
    known = ["family", "agents", "items", "status", "unconstrained", "lower_bound", "best_known"]
    return tables.optima[[*keys, *known, "cost_of_fairness"]].join(wide, keys)
