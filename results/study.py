"""Run the reference study's campaigns, verify them, and write its CSV files and figures."""

import argparse
import json
import shutil
import sys
import tomllib
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib
import pandas as pd
from findings import HERE, write_findings

import chorebench as cb
from chorebench.bench.campaign.tables import Tables
from chorebench.bench.report import drawing, figures, statistics
from chorebench.bench.report.results import with_kinds, with_methods
from chorebench.bench.report.statistics import spread
from chorebench.bench.workers.provenance import machine
from chorebench.models.criteria import PAPER_CRITERIA

RUNGS = [(2, 6), (3, 9), (4, 12), (5, 15), (5, 25), (6, 30), (8, 40), (10, 50), (12, 60), (15, 75)]
RUNGS += [(20, 100), (30, 150), (40, 200)]
EXACT_SIZES = [(2, 3), (3, 3), (2, 4), (3, 4), (2, 7), (3, 5), (4, 5)]
# For an algorithm, or none, and a criterion: how many of those sizes are decided within a minute.
EXACT_REACH = {
    (None, "eqx"): 4,
    (None, "eq1"): 7,
    (None, "ef1"): 7,
    (None, "efx"): 4,
    ("algorithm1", "eq1"): 3,
    ("round-robin", "ef1"): 3,
    ("greedy-eqx", "eqx"): 2,
    ("bid-and-take", "propx"): 1,
}
CERTIFYING = 5  # seconds for one optimum
HEADLINE = ["greedy-eqx", "algorithm1", "algorithm1+polish", "round-robin", "round-robin+polish"]


def settings_of(name: str) -> dict[str, Any]:
    return tomllib.loads((HERE / "campaigns" / f"{name}.toml").read_text())


def run(name: str, folder: str = "", **overrides: Any) -> Tables:
    out = HERE / "runs" / (folder or name)
    print(f"running {out.name}", file=sys.stderr)
    tables = cb.run(HERE / "campaigns" / f"{name}.toml", out=out, report=not folder, **overrides)
    if tables.failures or cb.verify(out).faults:
        sys.exit(f"error: a run failed, or the tables do not verify; see {out}")
    return tables


def save(name: str, table: pd.DataFrame) -> None:
    table.to_csv(HERE / f"{name}.csv", index=False, float_format="%.6g")


def draw(name: str, figure: Any) -> None:
    (HERE / "figures").mkdir(exist_ok=True)
    drawing.save(figure, HERE / "figures" / name)


def study_random() -> None:
    tables = run("random")
    gaps, optima = with_methods(with_kinds(tables.gaps, mixed=False)), tables.optima
    save("statuses", optima.groupby(["agents", "status"]).size().reset_index(name="problems"))
    costs = optima.assign(free=optima["cost_of_fairness"].eq(0).where(optima["optimum"].notna()))
    shares = costs.groupby("fairness", sort=False)["free"].mean().rename("share free")
    save("criteria", spread(optima, ["fairness"], "cost_of_fairness").join(shares, "fairness"))
    save("families", spread(optima, ["fairness", "family"], "cost_of_fairness"))
    save("gaps", spread(gaps, ["fairness", "method"], "gap"))
    save("guarantees", statistics.guarantees(gaps))
    save("summary", tables.summarised_by("family", "agents"))
    papers = gaps[gaps["fairness"].isin(PAPER_CRITERIA)]
    shown = papers[papers["algorithm"].isin([*HEADLINE, "heuristic"])]
    draw("headline", figures.gap_distribution(shown))
    draw("agents", figures.gap_against(shown, "agents", "agents"))
    draw("families", figures.cost_of_fairness(optima))


def study_schemes() -> None:
    gaps = with_kinds(run("schemes").gaps, mixed=False)
    finished = gaps["guarantee"].notna()  # a scheme that runs out of time claims none
    gaps["used"] = (gaps["gap"] / gaps["epsilon"]).where(finished)
    save("schemes", spread(gaps, ["algorithm", "epsilon"], "used"))


def by_problem(tables: Tables, gap: str) -> pd.DataFrame:
    keys = ["instance", "fairness"]
    wide = tables.gaps.pivot(index=keys, columns="algorithm", values=gap)
    known = ["family", "agents", "items", "status", "unconstrained", "lower_bound", "best_known"]
    return tables.optima[[*keys, *known, "cost_of_fairness"]].join(wide, keys)


def climb(fairness: str) -> Iterator[dict[str, Any]]:
    settings = settings_of("ladder")
    solvers, limit = settings["algorithms"], settings["time_limit"]
    for n, m in RUNGS:
        sources = [source | {"agents": n, "items": m} for source in settings["instances"]]
        folder = f"ladder-{fairness}-{n}x{m}"
        gaps = run("ladder", folder, instances=sources, fairness=fairness, algorithms=solvers).gaps
        closed = gaps["status"].isin(["proven", "optimal"]) & (gaps["seconds"] <= limit)
        for solver, own in closed.groupby(gaps["algorithm"], sort=False):
            rung = {"solver": solver, "fairness": fairness, "size": f"{n} x {m}"}
            yield rung | {"time_limit": limit, "instances": len(own), "closed": own.sum()}
        if not (solvers := [s for s in solvers if closed[gaps["algorithm"] == s].all()]):
            return


def study_public(name: str, data: Path, gap: str) -> None:
    patterns = settings_of(name)["instances"][0]["files"]
    tables = run(name, instances=[{"files": [str(data / each) for each in patterns]}])
    save(name, by_problem(tables, gap))


def study_rules() -> None:
    optima = run("rules").optima.rename(columns=lambda name: name.removeprefix("family."))
    optima["infeasible"] = optima["status"] == "infeasible"
    groups = optima.groupby(["fairness", "conflicts", "capped"], sort=False)
    counts = groups.agg(
        problems=("status", "size"), infeasible=("infeasible", "sum"), measured=("optimum", "count")
    )
    known = optima.dropna(subset="optimum").groupby(counts.index.names)
    means = known[["unconstrained", "optimum", "cost_of_fairness"]].mean()
    save("rules", counts.join(means).sort_index().reset_index())


def study_sample() -> None:
    groups = run("sample").gaps.groupby(["fairness", "algorithm"], sort=False)
    means = groups[["pareto", "fractional_pareto", "mms_ratio"]].mean()
    counts = groups.agg(runs=("status", "size"), decided=("pareto", "count"))
    save("efficiency", counts.join(means).reset_index())
    if (
        cb.certify_campaign(out := HERE / "runs" / "sample", CERTIFYING).refuted
        or cb.verify(out).faults
    ):
        sys.exit(f"error: an optimum is refuted, or a certificate does not verify; see {out}")
    optima = pd.read_csv(out / "optima.csv").groupby("fairness", sort=False)
    counts = optima.agg(optima=("optimum", "count"), certified=("certified", "sum"))
    save("certified", counts.assign(time_limit=CERTIFYING).reset_index())


def exact_worst_cases() -> Iterator[dict[str, Any]]:
    cases = ((*key, *size) for key, count in EXACT_REACH.items() for size in EXACT_SIZES[:count])
    for algorithm, fairness, n, m in cases:
        print(f"deciding {algorithm or fairness} at {n} x {m}", file=sys.stderr)
        found = cb.worst_case(fairness, n, m, algorithm, time_limit=60, exact=True)
        if found.interrupted or found.counterexample:
            sys.exit(f"error: {found.counterexample or 'interrupted'}")
        which = {"fairness": fairness, "algorithm": algorithm, "size": f"{n} x {m}"}
        yield which | {
            "status": found.status,
            "supremum": found.supremum,
            "attained": found.attained,
        }


def draw_example() -> None:
    out = HERE / "runs" / "example"
    cb.run(HERE.parent / "examples" / "study" / "campaign.toml", out=out)
    shutil.copy(out / "figures" / "gap-family-noise.png", HERE / "figures" / "example.png")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="a folder that holds orlib/ and preflib/")
    data = parser.parse_args().data
    warnings.simplefilter("ignore", cb.InputWarning)  # of PrefLib's conflicts
    try:
        if data:
            study_public("public", data.absolute(), "gap_max")
            study_public("bids", data.absolute(), "gap")
        else:
            print("With no --data, public.csv and bids.csv stay as they are.", file=sys.stderr)
        with matplotlib.rc_context(drawing.STYLE):
            study_random()
        study_schemes()
        study_rules()
        study_sample()
        draw_example()
        save("exact", pd.DataFrame(exact_worst_cases()))
        save("tight", by_problem(run("tight"), "gap"))
        save("ladder", pd.DataFrame(rung for f in PAPER_CRITERIA for rung in climb(f)))
    except cb.InputError as error:
        sys.exit(f"error: {error}")
    used = json.loads(machine())
    save("machine", pd.DataFrame([used["hardware"] | used["versions"]]))
    write_findings()


if __name__ == "__main__":
    main()
