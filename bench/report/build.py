"""Write the report of a campaign's folder."""

import base64
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import matplotlib
import pandas as pd
from matplotlib.figure import Figure

from chorebench.bench.campaign.tables import COLUMN_TYPES, GAP_COLUMNS, OPTIMA_COLUMNS, TEXT_COLUMNS
from chorebench.bench.files.write import atomic_write, check_writable, from_text_cell
from chorebench.bench.report import figures, formats, statistics
from chorebench.bench.report.details import stored_details
from chorebench.bench.report.statistics import spread
from chorebench.models.criteria import CRITERIA, Removal, less_cheapest, less_cheapest_nonzero
from chorebench.models.errors import InputError
from chorebench.solvers.registry import SOLVERS

_VARIANTS: dict[Removal, str] = {
    less_cheapest: "a chore of cost zero counts as the cheapest",
    less_cheapest_nonzero: "chores of cost zero are ignored",
}
MAX_FILES = 20  # named at the top; the store has all


class Section(NamedTuple):
    name: str
    title: str
    figure: Figure | None = None
    table: pd.DataFrame | None = None

    @property
    def has_table(self) -> bool:
        return self.table is not None and not self.table.empty


def report(folder: str | PathLike[str]) -> Path:
    """Write ``report.html``, ``figures/`` and ``tables/``, and return the page's path."""
    folder = Path(folder)
    gaps = statistics.with_methods(_read(folder / "gaps.csv", GAP_COLUMNS))
    optima = _read(folder / "optima.csv", OPTIMA_COLUMNS)
    check_writable(folder / "figures")
    with matplotlib.rc_context(figures.STYLE):
        sections = list(_sections(gaps, optima))
        tracebacks, origins, files = stored_details(folder)
        sections.append(Section("provenance", "Provenance", table=origins))
        images = {section.name: _write(section, folder) for section in sections}
    source = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    page = jinja2.Template(source, autoescape=True).render(
        findings=[*files[:MAX_FILES], *_findings(gaps, optima)],
        sections=[section for section in sections if section.figure or section.has_table],
        images=images,
        tracebacks=tracebacks,
        cells=formats.cells,
        alignment=formats.alignment,
        min_sample=statistics.MIN_SAMPLE,
    )
    with atomic_write(folder / "report.html") as file:
        file.write(page)
    return folder / "report.html"


def _read(path: Path, columns: list[str]) -> pd.DataFrame:
    if not path.is_file():
        raise InputError(f"{path} is missing; give the output folder of chorebench run")
    wanted = [name for name in columns if not name.endswith("_exact")]
    types: Any = COLUMN_TYPES | dict.fromkeys(TEXT_COLUMNS, str) | {"agents": int, "items": int}
    try:
        table = pd.read_csv(path, usecols=wanted, dtype=types, keep_default_na=False, na_values="")
    except (ValueError, TypeError) as error:
        raise InputError(f"{path}: {error}") from None
    return table.assign(
        **{c: table[c].map(from_text_cell, na_action="ignore") for c in TEXT_COLUMNS if c in table}
    )


def _sections(gaps: pd.DataFrame, optima: pd.DataFrame) -> Iterator[Section]:
    table = spread(gaps, ["fairness", "method"], "gap")
    yield Section("gaps", "Gaps", figures.gap_distribution(gaps), table)
    yield Section("guarantees", "Guarantees", table=statistics.guarantees(gaps))
    for column, label in {"agents": "agents", "items": "chores", "epsilon": "epsilon"}.items():
        figure = figures.gap_against(gaps, column, label)
        yield Section(f"gap-{label}", f"Gap against {label}", figure)
    yield Section("paired", "Social cost on common instances", table=statistics.paired(gaps))
    table = spread(optima, ["fairness", "family"], "cost_of_fairness")
    yield Section("cost-of-fairness", "Cost of fairness", figures.cost_of_fairness(optima), table)
    runs = statistics.exact_runs(gaps, optima, {n for n, s in SOLVERS.items() if s.exact})
    yield Section("solved", "Exact solvers", figures.solved_over_time(runs))
    yield Section("worst", "Worst instances", table=statistics.worst(gaps))
    yield Section("failures", "Failures and time-outs", table=statistics.failures(gaps, optima))


def _write(section: Section, folder: Path) -> str:
    """Replace the section's files, and return its figure in base64."""
    stem, tex = folder / "figures" / section.name, folder / "tables" / f"{section.name}.tex"
    for stale in (stem.with_suffix(".png"), stem.with_suffix(".pdf"), tex):
        stale.unlink(missing_ok=True)
    if section.table is not None and section.has_table:
        with atomic_write(tex) as file:
            file.write(formats.latex(section.table))
    if section.figure is None:
        return ""
    figures.save(section.figure, stem)
    return base64.b64encode(stem.with_suffix(".png").read_bytes()).decode()


def _findings(gaps: pd.DataFrame, optima: pd.DataFrame) -> Iterator[str]:
    statuses = ", ".join(f"{n:,} {s}" for s, n in optima["status"].value_counts().items())
    yield f"Instances: {optima['instance'].nunique():,}. Optima: {statuses or 'none'}."
    held, broken, undecided = statistics.guarantees(gaps)[["held", "broken", "undecided"]].sum()
    yield (
        f"Guarantees: {held:,.0f} held, {broken:,.0f} broken, {undecided:,.0f} undecided. "
        f"Failures and time-outs: {len(statistics.failures(gaps, optima)):,}."
    )
    for name, rows in optima.groupby("fairness", sort=False):
        criterion, costs = CRITERIA.get(str(name)), rows["cost_of_fairness"].dropna()
        variant = _VARIANTS.get(criterion.removal) if criterion else None
        text = str(name).upper() + (f" ({variant})" if variant else "")
        if costs.empty:
            yield f"{text}: no optimum is known, so no gap is measured."
            continue
        text += f" costs {formats.cell(costs.mean())} on average"
        text += f" and at most {formats.cell(costs.max())}."
        means = spread(gaps[gaps["fairness"] == name], ["method"], "gap").dropna(subset="mean")
        listed = ", ".join(
            f"{row.method} {formats.cell(row.mean)}"
            + f" ({row.no_answer} with no answer)" * bool(row.no_answer)
            for row in means.itertuples()
        )
        yield f"{text} Mean gaps: {listed}." if listed else text
