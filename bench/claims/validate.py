"""Run every check, and write ``claims.csv``, the witnesses and the convergence figure."""

import re
from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby
from os import PathLike
from pathlib import Path

from chorebench.bench.claims import (
    algorithm1,
    all_instances,
    bounds,
    goods,
    literature,
    reductions,
    two_agents,
)
from chorebench.bench.claims.evidence import Check, Evidence, cost_of_fairness
from chorebench.bench.files.write import check_writable, write_csv, write_instance
from chorebench.bench.workers.progress import Progress, silently
from chorebench.models.numbers import exact_text

_ORDER = [
    "theorem1",
    "theorem2",
    "corollary1",
    "observation1",
    "lemma1",
    "lemma2",
    "theorem3",
    "theorem4",
    "theorem5",
    "corollary2",
    "theorem6",
    "theorem7",
    "theorem8",
    "theorem9",
    "theorem10",
    "lemma3",
    "theorem11",
]
CHECKS = (
    sorted(
        bounds.CHECKS
        + reductions.CHECKS
        + algorithm1.CHECKS
        + two_agents.CHECKS
        + all_instances.CHECKS,
        key=lambda check: _ORDER.index(check.claim),
    )
    + literature.CHECKS
    + goods.CHECKS
)
COLUMNS = [
    "claim",
    "scope",
    "verdict",
    "cases",
    "counterexamples",
    "statement",
    "relation",
    "bound",
    "closest",
    "bound_exact",
    "closest_exact",
    "witness",
    "known_error",
    "note",
]


@dataclass(frozen=True)
class Finding:
    """What `validate` finds of one claim.

    Attributes:
        check: The claim, with its `claim`, `scope`, `statement` and `known_error`.
        cases: How many instances it was tested on.
        counterexamples: On how many it failed.
        closest: The first counterexample or, with none, the case nearest to its bound.
    """

    check: Check
    cases: int
    counterexamples: int
    closest: Evidence

    @property
    def verdict(self) -> str:
        """`refuted`; or `holds`, which means no counterexample among the cases."""
        return "refuted" if self.counterexamples else "holds"

    @property
    def unexpected(self) -> bool:
        """Whether it is refuted though no known error, or the other way round."""
        return bool(self.counterexamples) != self.check.known_error

    @property
    def witness(self) -> str:
        name = re.sub(r"\W+", "-", f"{self.check.claim} {self.check.scope}".replace("'", ""))
        return f"witnesses/{name}.csv"


def validate(
    out: str | PathLike[str] | None = None, progress: Progress = silently
) -> list[Finding]:
    """Test the claims of Li, Sun and Xing, and some of others, against proven optima.

    Args:
        out: A folder for `claims.csv`, the witnesses and a figure. With None, nothing is written.
        progress: A function that wraps an iterator, as `rich.progress.track` does. It is given
            the steps and their number.

    Returns:
        A finding for each claim.

    Raises:
        InputError: If the folder cannot be written.

    Examples:
        >>> [each.check.claim for each in cb.validate() if each.unexpected]
        []
    """
    if out is not None:
        check_writable(Path(out))
    findings = [examine(check) for check in progress(CHECKS, len(CHECKS))]
    if out is not None:
        for finding in findings:
            write_instance(finding.closest.instance, Path(out, finding.witness))
        write_csv(Path(out, "claims.csv"), COLUMNS, map(_row, findings))
        _plot_convergence(Path(out, "convergence"))
    return findings


def examine(check: Check) -> Finding:
    cases = list(check.cases())
    against = [case for case in cases if not case.supports]
    nearest = min(reversed(cases), key=lambda case: abs(Fraction(case.value) - case.bound))
    return Finding(check, len(cases), len(against), against[0] if against else nearest)


def _row(finding: Finding) -> tuple[object, ...]:
    check, case = finding.check, finding.closest
    return (
        *(check.claim, check.scope, finding.verdict, finding.cases, finding.counterexamples),
        *(check.statement, _IN_WORDS[case.relation], float(case.bound), float(case.value)),
        *(exact_text(case.bound), exact_text(case.value), finding.witness, check.known_error),
        "; ".join(filter(None, (case.instance.name, case.fault))),
    )


_IN_WORDS = {"=": "equal to", "<=": "at most", ">=": "at least"}


def _plot_convergence(stem: Path) -> None:
    import matplotlib
    from matplotlib.figure import Figure

    from chorebench.bench.report.drawing import COLOURS, STYLE, save, width

    with matplotlib.rc_context(STYLE):
        figure = Figure((width(), 2.7), layout="constrained")
        for axes, (claim, series) in zip(figure.subplots(1, 3), bounds.SERIES.items()):
            shown = [point for point in series() if point.size <= 10**6]
            for n, group in groupby(shown, lambda point: point.instance.n):
                points, colour = list(group), COLOURS[n - 2]
                values = [float(cost_of_fairness(p.instance, p.fairness)) for p in points]
                sizes = [point.size for point in points]
                axes.plot(sizes, values, "o-", color=colour, ms=3, lw=1, label=f"n = {n}")
                axes.axhline(float(points[0].limit), color=colour, lw=0.7, ls=":")
            axes.set(xscale="log", xlabel="1 / epsilon" if claim == "theorem4" else "K")
            if claim == "theorem7":  # K spans too little for powers of ten
                axes.set_xticks([3, 10, 30, 100], ["3", "10", "30", "100"])
            axes.minorticks_off()
            axes.set(title=f"Theorem {claim[-1]}", ylabel=f"cost of {shown[0].fairness.upper()}")
        handles, labels = figure.axes[0].get_legend_handles_labels()
        limit = figure.axes[0].plot([], [], "k:", lw=0.7)
        figure.legend([*handles, *limit], [*labels, "limit"], loc="outside upper center", ncols=6)
        save(figure, stem)
