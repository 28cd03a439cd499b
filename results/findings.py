"""Write the page of findings from the study's CSV files, so that each number has its source."""

from pathlib import Path

import jinja2
import pandas as pd

from chorebench.bench.report import formats

HERE = Path(__file__).parent
MARK = "<!-- written by make study -->\n"


def markdown(table: pd.DataFrame) -> str:
    header, *rows = formats.cells(table)
    rule = ["---:" if side == "r" else "---" for side in formats.alignment(table)]
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))


def reach(ladder: pd.DataFrame) -> pd.DataFrame:
    """The last size at which each solver closed every instance; + marks the ladder's top."""
    closed = ladder[ladder["closed"] == ladder["instances"]]
    keys = ["solver", "fairness"]
    last, tried = (rungs.groupby(keys, sort=False)["size"].last() for rungs in (closed, ladder))
    marked = last.where(last != tried[last.index], last + "+")
    return marked.unstack(sort=False).reset_index()


def tight(problems: pd.DataFrame) -> pd.DataFrame:
    largest = problems.groupby(["family", "fairness"], sort=False)["cost_of_fairness"].max()
    return largest.unstack(sort=False).reset_index()


def public(problems: pd.DataFrame) -> pd.DataFrame:
    is_preflib = problems["family"].str.contains(r"\.toc$")
    rows = problems.assign(source=is_preflib.map({True: "PrefLib", False: "OR-Library"}))
    rows["textbook"] = rows[["greedy-eqx", "algorithm1", "round-robin"]].sum(axis=1, min_count=1)
    summary = rows.groupby(["source", "fairness"], sort=False).agg(
        instances=("status", "size"),
        closed=("cost_of_fairness", "count"),
        cost_of_fairness=("cost_of_fairness", "mean"),
        algorithm_gap=("textbook", "mean"),
        heuristic_gap=("heuristic", "mean"),
    )
    return summary.reset_index()


def bids(problems: pd.DataFrame) -> pd.DataFrame:
    textbook = problems[["greedy-eqx", "algorithm1", "round-robin"]].sum(axis=1, min_count=1)
    shown = problems[["instance", "agents", "items", "fairness", "status", "cost_of_fairness"]]
    return shown.assign(algorithm_gap=textbook, heuristic_gap=problems["heuristic"])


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
    page = template.render(
        tables,
        table=markdown,
        number=formats.cell,
        gap=tables["gaps"].set_index(["fairness", "method"]).loc,
        cost=tables["criteria"].set_index("fairness").loc,
        reach=reach(tables["ladder"]),
        tight=tight(tables["tight"]),
        public=public(tables["public"]),
        bids=bids(tables["bids"]),
        exact_costs=suprema(exact[exact["algorithm"].isna()], ["fairness"]),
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
