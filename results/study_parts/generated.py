"""The parts on random instances."""

import shutil
import sys
from collections.abc import Iterator
from typing import Any

import matplotlib
import pandas as pd

import chorebench as cb
from chorebench.bench.report import drawing, figures, statistics
from chorebench.bench.report.results import with_kinds, with_methods
from chorebench.bench.report.statistics import spread
from chorebench.models.criteria import PAPER_CRITERIA
from study_parts.running import HERE, draw, run, save, settings_of

RUNGS = [(2, 6), (3, 9), (4, 12), (5, 15), (5, 25), (6, 30), (8, 40), (10, 50), (12, 60), (15, 75)]
RUNGS += [(20, 100), (30, 150), (40, 200)]
CERTIFYING = 5  # seconds for one optimum
HEADLINE = ["greedy-eqx", "algorithm1", "algorithm1+polish", "round-robin", "round-robin+polish"]


def random() -> None:
    """The same tables, as costs and as values."""
    chores = run("random")
    goods = run("goods", instances=settings_of("random")["instances"])
    optima = pd.concat([chores.optima, goods.optima], ignore_index=True)
    gaps = pd.concat([chores.gaps, goods.gaps], ignore_index=True)
    gaps = with_methods(with_kinds(gaps, mixed=False))
    statuses = optima.groupby(["kind", "agents", "status"]).size()
    save("statuses", statuses.reset_index(name="problems"))
    save("criteria", _costs_of_fairness(optima))
    save("families", spread(optima, ["kind", "fairness", "family"], "cost_of_fairness"))
    save("agents", spread(optima, ["kind", "fairness", "agents"], "cost_of_fairness"))
    save("gaps", spread(gaps, ["kind", "fairness", "method"], "gap"))
    save("guarantees", statistics.guarantees(gaps))
    save("summary", chores.summarised_by("family", "agents"))
    papers = gaps[gaps["fairness"].isin(PAPER_CRITERIA) & (gaps["kind"] == "chores")]
    shown = papers[papers["algorithm"].isin([*HEADLINE, "heuristic"])]
    with matplotlib.rc_context(drawing.STYLE):
        draw("headline", figures.gap_distribution(shown))
        draw("agents", figures.gap_against(shown, "agents", "agents"))
        draw("families", figures.cost_of_fairness(chores.optima))
        draw("kinds", _kinds_side_by_side(optima))


def _costs_of_fairness(optima: pd.DataFrame) -> pd.DataFrame:
    keys = ["kind", "fairness"]
    known = optima.dropna(subset="optimum")
    further = known.assign(free=known["cost_of_fairness"] == 0).groupby(keys)
    shown = further.agg(share_free=("free", "mean"), median_price=("price_of_fairness", "median"))
    return spread(optima, keys, "cost_of_fairness").join(shown, keys)


def _kinds_side_by_side(optima: pd.DataFrame) -> Any:
    as_gaps = optima.assign(method=optima["kind"], gap=optima["cost_of_fairness"])
    figure = figures.gap_against(as_gaps, "agents", "agents")
    assert figure is not None
    for axes in figure.axes:
        axes.set_ylabel("mean cost of fairness")
    return figure


def schemes() -> None:
    gaps = with_kinds(run("schemes").gaps, mixed=False)
    finished = gaps["guarantee"].notna()  # a scheme that runs out of time claims none
    used = gaps.assign(gap=(gaps["gap"] / gaps["epsilon"]).where(finished))
    save("schemes", spread(used, ["algorithm", "epsilon"], "gap"))


def rules() -> None:
    optima = run("rules").optima.rename(columns=lambda name: name.removeprefix("family."))
    optima["infeasible"] = optima["status"] == "infeasible"
    groups = optima.groupby(["fairness", "conflicts", "capped"], sort=False)
    counts = groups.agg(
        problems=("status", "size"), infeasible=("infeasible", "sum"), measured=("optimum", "count")
    )
    known = optima.dropna(subset="optimum").groupby(counts.index.names)
    means = known[["unconstrained", "optimum", "cost_of_fairness"]].mean()
    save("rules", counts.join(means).sort_index().reset_index())


def sample() -> None:
    groups = run("sample").gaps.groupby(["fairness", "algorithm"], sort=False)
    means = groups[["pareto", "fractional_pareto", "mms_ratio"]].mean()
    counts = groups.agg(runs=("status", "size"), decided=("pareto", "count"))
    save("efficiency", counts.join(means).reset_index())
    out = HERE / "runs" / "sample"
    if cb.certify_campaign(out, CERTIFYING).refuted or cb.verify(out).faults:
        sys.exit(f"error: an optimum is refuted, or a certificate does not verify; see {out}")
    optima = pd.read_csv(out / "optima.csv").groupby("fairness", sort=False)
    counts = optima.agg(optima=("optimum", "count"), certified=("certified", "sum"))
    save("certified", counts.assign(time_limit=CERTIFYING).reset_index())


def example() -> None:
    out = HERE / "runs" / "example"
    cb.run(HERE.parent / "examples" / "study" / "campaign.toml", out=out)
    shutil.copy(out / "figures" / "gap-family-noise.png", HERE / "figures" / "example.png")


def ladder() -> None:
    save("ladder", pd.DataFrame(rung for name in PAPER_CRITERIA for rung in _climb(name)))


def _climb(fairness: str) -> Iterator[dict[str, Any]]:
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
