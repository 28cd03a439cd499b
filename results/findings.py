"""Write the page of findings from the study's CSV files, so that each number has its source."""

from functools import partial
from pathlib import Path

import jinja2
import pandas as pd

from chorebench.bench.report import formats

HERE = Path(__file__).parent
MARK = "<!-- written by make study -->\n"
TEXTBOOK = ["greedy-eqx", "algorithm1", "round-robin"]


def markdown(table: pd.DataFrame) -> str:
    header = formats.header(table)
    rows = formats.body(table)
    rule = ["---:" if side == "r" else "---" for side in formats.alignment(table)]
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))


def by_criterion(table: pd.DataFrame) -> pd.DataFrame:
    return pd.concat(rows for _, rows in table.groupby("fairness", sort=False))


def reach(ladder: pd.DataFrame) -> pd.DataFrame:
    """The last size at which each solver closed every instance; + marks the ladder's top."""
    closed = ladder[ladder["closed"] == ladder["instances"]]
    keys = ["solver", "fairness"]
    last, tried = (rungs.groupby(keys, sort=False)["size"].last() for rungs in (closed, ladder))
    marked = last.where(last != tried[last.index], last + "+")
    return marked.unstack(sort=False).reset_index()


def tight(problems: pd.DataFrame) -> pd.DataFrame:
    papers = problems[problems["family"].str.startswith("theorem")]
    largest = papers.groupby(["family", "fairness"], sort=False)["cost_of_fairness"].max()
    return largest.unstack(sort=False).reset_index()


def side_by_side(criteria: pd.DataFrame) -> pd.DataFrame:
    shown = ["fairness", "kind", "measured", "mean", "low", "high", "max", "share_free"]
    return by_criterion(criteria)[[*shown, "median_price"]]


def on_suites(runs: pd.DataFrame, kind: str) -> pd.DataFrame:
    """The mean gaps, with the number of fair answers where some are missing."""
    own = runs[runs["kind"] == kind]
    counted = " (" + own["fair"].astype(str) + " of " + own["runs"].astype(str) + ")"
    text = own["mean_gap"].map(formats.cell) + counted.where(own["fair"] < own["runs"], "")
    cells = own.assign(text=text.str.strip()).set_index(["fairness", "algorithm", "suite"])
    return by_criterion(cells["text"].unstack(sort=False).reset_index())


def public(problems: pd.DataFrame) -> pd.DataFrame:
    is_preflib = problems["family"].str.contains(r"\.toc$")
    rows = problems.assign(source=is_preflib.map({True: "PrefLib", False: "OR-Library"}))
    rows["textbook"] = rows[TEXTBOOK].sum(axis=1, min_count=1)
    summary = rows.groupby(["source", "fairness"], sort=False).agg(
        instances=("status", "size"),
        closed=("cost_of_fairness", "count"),
        cost_of_fairness=("cost_of_fairness", "mean"),
        algorithm_gap=("textbook", "mean"),
        heuristic_gap=("heuristic", "mean"),
    )
    return summary.reset_index()


def bids(problems: pd.DataFrame, algorithms: list[str]) -> pd.DataFrame:
    """Each criterion has one of the algorithms. An open problem has a range for its cost."""
    least, most = (
        problems[key] - problems["unconstrained"] for key in ("lower_bound", "best_known")
    )
    cost = most.map(formats.cell)
    cost = cost.where(problems["cost_of_fairness"].notna(), least.map(formats.cell) + " to " + cost)
    return problems[["instance", "agents", "items", "fairness", "status"]].assign(
        cost_of_fairness=cost,
        algorithm_gap=problems[algorithms].sum(axis=1, min_count=1),
        heuristic_gap=problems["heuristic"].astype(float),
    )


def valuations(means: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """What fairness costs, and the algorithms' gaps, with a column for each source."""
    by_source = means.set_index(["fairness", "source"])
    costs = by_source["cost_of_fairness"].unstack(sort=False).reset_index()
    others = means.drop(columns=["instances", "closed", "welfare", "cost_of_fairness"])
    gaps = others.melt(["fairness", "source"], var_name="algorithm").dropna()
    table = gaps.set_index(["fairness", "algorithm", "source"])["value"].unstack(sort=False)
    return costs, by_criterion(table.reset_index())


def holds(condition: bool) -> str:
    """Guards a sentence that a new run could make false."""
    if not condition:
        raise ValueError("the study's tables no longer bear out its findings; reword them")
    return ""


def suprema(cases: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """A star marks one that is attained."""
    text = cases["supremum"].astype(str) + cases["attained"].eq(True).map({True: "*", False: ""})
    marked = cases.assign(text=text.where(cases["status"] == "proven", "open"))
    return marked.set_index([*keys, "size"])["text"].unstack(sort=False).reset_index()


def _read(path: Path) -> pd.DataFrame:
    table = pd.read_csv(path, dtype={"supremum": str})
    return table.astype(dict.fromkeys(table.columns.intersection(["median"]), float))


def _rendered(template_name: str) -> str:
    tables = {path.stem: _read(path) for path in HERE.glob("*.csv")}
    template = jinja2.Template((HERE / template_name).read_text(encoding="utf-8"))
    exact = tables["exact"]
    costs = exact[exact["algorithm"].isna()]
    gaps = tables["gaps"].set_index(["kind", "fairness", "method"])
    criteria = tables["criteria"].set_index(["kind", "fairness"])
    page = template.render(
        tables,
        table=markdown,
        holds=holds,
        gap=gaps.loc,
        cost=criteria.loc,
        mean_gap=lambda fairness, method: f"{gaps['mean']['chores', fairness, method]:.3f}",
        mean_cost=lambda fairness, kind="chores": f"{criteria['mean'][kind, fairness]:.3f}",
        supremum=costs.set_index(["kind", "fairness", "size"])["supremum"].loc,
        side_by_side=side_by_side(tables["criteria"]),
        reach=reach(tables["ladder"]),
        tight=tight(tables["tight"]),
        on_suites=partial(on_suites, tables["suites"]),
        valued=valuations(tables["valuations"]),
        public=public(tables["public"]),
        one_reviewer=bids(tables["bids"], TEXTBOOK),
        three_reviewers=bids(tables["reviews"], ["constrained-picking"]),
        exact_costs=by_criterion(suprema(costs, ["fairness", "kind"])),
        exact_gaps=suprema(exact.dropna(subset="algorithm"), ["algorithm", "fairness"]),
    )
    return page + "\n"


def pages() -> dict[Path, str]:
    """The page of findings, and the project's README with the study's headline in it."""
    readme = HERE.parent / "README.md"
    before, _, after = readme.read_text(encoding="utf-8").split(MARK)
    return {
        HERE / "README.md": _rendered("findings.md.j2"),
        readme: MARK.join((before, _rendered("headline.md.j2"), after)),
    }


def write_findings() -> None:
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    write_findings()
