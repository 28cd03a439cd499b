"""The report of a campaign's folder: as files, or as matplotlib figures."""

import base64
import warnings
from contextlib import AbstractContextManager, nullcontext
from os import PathLike
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
from matplotlib.figure import Figure

from chorebench.bench.campaign.draws import stored_draws
from chorebench.bench.campaign.settings import checked_campaign
from chorebench.bench.campaign.store import FILE_NAME, Store, open_store
from chorebench.bench.campaign.tables import GAP_COLUMNS, OPTIMA_COLUMNS, Tables
from chorebench.bench.files.write import atomic_write, check_writable
from chorebench.bench.report import drawing, formats, opening, statistics
from chorebench.bench.report.details import stored_details
from chorebench.bench.report.inference import MIN_DRAWS
from chorebench.bench.report.labels import Labels
from chorebench.bench.report.latex import latex
from chorebench.bench.report.results import (
    guessed_draws,
    read_table,
    with_kinds,
    with_methods,
    with_settings,
)
from chorebench.bench.report.sections import Section, sections
from chorebench.bench.report.worst import opened
from chorebench.models.errors import InputWarning, look_up, warn

# Those that an earlier campaign in the folder may have had, and this one lacks.
_OPTIONAL_FILES = [
    f"figures/gap-{name}.p[dn][fg]"
    for name in (
        "agents",
        "chores",
        "goods",
        "items",
        "epsilon",
        "families",
        "family-*",
        "algorithm-*",
    )
]
_OPTIONAL_FILES += ["tables/gap-families.tex"]


class Contents:
    """The rows that a report covers, and how it shows them."""

    def __init__(self, source: Path | Tables, store: Store | None, choices: dict[str, Any]) -> None:
        self.settings: dict[str, Any] = {}
        if isinstance(source, Tables):
            gaps, self.optima = source.gaps, source.optima
        else:
            gaps = read_table(source / "gaps.csv", GAP_COLUMNS)
            self.optima = read_table(source / "optima.csv", OPTIMA_COLUMNS)
            if store:
                cases = store.last_finished()[1]
                self.settings = store.last_settings()
            if "draw" not in gaps or "draw" not in self.optima:  # an earlier layout
                draws = guessed_draws(self.optima)
                if store:
                    draws |= zip((case.name for case in cases), stored_draws(store, cases))
                gaps, self.optima = (
                    t.assign(draw=t["instance"].map(draws)) for t in (gaps, self.optima)
                )
        mixed = "kind" in self.optima and self.optima["kind"].nunique() > 1
        gaps, self.optima = with_kinds(gaps, mixed), with_kinds(self.optima, mixed)
        pairs = *self.settings.get("report", {}).items(), *choices.items()
        given = {key: value for key, value in pairs if value is not None}
        shown = checked_campaign({"report": given}, "").report
        self.all_gaps = self.gaps = gaps = with_methods(gaps)
        known = dict.fromkeys([*gaps["algorithm"].unique(), *gaps["method"].unique()])
        for name in filter(None, [shown.baseline, *shown.labels, *(shown.algorithms or ())]):
            look_up("algorithm", name, known)
        if shown.algorithms:
            self.gaps = gaps[gaps[["algorithm", "method"]].isin(shown.algorithms).any(axis=1)]
            if shown.baseline and shown.baseline not in self.gaps[["algorithm", "method"]].values:
                warn(f"the baseline {shown.baseline} is not shown, so the first method stands in")
        self.labels, self.baseline = Labels(shown.labels), shown.baseline
        self.style = drawing.STYLE | {"figure.figsize": (shown.width, 3)}

    def sections(self) -> list[Section]:
        with matplotlib.rc_context(self.style):
            return list(sections(self.gaps, self.optima, self.labels, self.baseline))


def _store_in(source: Path | Tables) -> AbstractContextManager[Store | None]:
    """A report can do without it."""
    if isinstance(source, Path) and (source / FILE_NAME).is_file():
        return open_store(source, writing=False)
    return nullcontext()


def figures(source: str | PathLike[str] | Tables, **choices: Any) -> dict[str, Figure]:
    """The figures of a campaign's report, to change or save yourself.

    Args:
        source: The output folder of `run`, or the tables that it returned.
        **choices: `baseline`, `labels`, `algorithms` and `width`, which replace the keys of the
            campaign's `[report]` table.

    Returns:
        Each matplotlib figure by its name.

    Raises:
        InputError: If the folder holds no results, or a choice is unknown.

    Examples:
        >>> _ = cb.run(cb.generate("uniform", 2, 5), fairness="eq1", out="study", report=False)
        >>> cb.figures("study", width=3.3)["gaps"].savefig("gaps.pdf")
    """
    given = source if isinstance(source, Tables) else Path(source)
    with _store_in(given) as store:
        contents = Contents(given, store, choices)
    return {section.name: section.figure for section in contents.sections() if section.figure}


def report(folder: str | PathLike[str], **choices: Any) -> Path:
    """Write a campaign's `report.html`, with its figures and LaTeX tables, into its folder.

    Args:
        folder: The output folder of `run`.
        **choices: `baseline`, `labels`, `algorithms` and `width`, which replace the keys of the
            campaign's `[report]` table.

    Returns:
        The path of the page.

    Raises:
        InputError: If the folder holds no results, or a choice is unknown.

    Examples:
        >>> _ = cb.run(cb.generate("uniform", 2, 5), fairness="eq1", out="study", report=False)
        >>> cb.report("study", baseline="algorithm1").name
        'report.html'
    """
    folder = Path(folder)
    with _store_in(folder) as store:
        contents = Contents(folder, store, choices)
        check_writable(folder / "figures")
        parts, tracebacks, worst = contents.sections(), list[tuple[str, int]](), []
        if store:
            with warnings.catch_warnings(action="ignore", category=InputWarning):
                tracebacks, origins = stored_details(store)
                worst = list(opened(store, contents.all_gaps, statistics.worst(contents.gaps)))
            parts.append(Section("provenance", "Provenance", table=origins))
    for pattern in _OPTIONAL_FILES:
        for stale in folder.glob(pattern):
            stale.unlink()
    with matplotlib.rc_context(contents.style):
        images = {section.name: _write(section, folder, contents.labels) for section in parts}
    source = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    page = jinja2.Template(source, autoescape=True).render(
        what_was_run=opening.what_was_run(with_settings(contents.optima), contents.settings),
        findings=opening.findings(contents.gaps, contents.optima),
        sections=[section for section in parts if section.figure or section.has_table],
        images=images,
        tracebacks=tracebacks,
        worst=worst,
        formats=formats,
        min_draws=MIN_DRAWS,
        signs=set(contents.optima["sign"]),
    )
    with atomic_write(folder / "report.html") as file:
        file.write(page)
    return folder / "report.html"


def _write(section: Section, folder: Path, labels: Labels) -> str:
    """Replace the section's files, and return its figure in base64."""
    stem, tex = folder / "figures" / section.name, folder / "tables" / f"{section.name}.tex"
    for stale in (stem.with_suffix(".png"), stem.with_suffix(".pdf"), tex):
        stale.unlink(missing_ok=True)
    if section.table is not None and section.has_table:
        with atomic_write(tex) as file:
            file.write(latex(section.table, labels, section.best_within))
    if section.figure is None:
        return ""
    drawing.save(section.figure, stem)
    return base64.b64encode(stem.with_suffix(".png").read_bytes()).decode()
