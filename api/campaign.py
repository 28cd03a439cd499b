"""`run`: a campaign, and then its report."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any

from chorebench.bench.campaign.run import Workload, run_campaign, workload
from chorebench.bench.campaign.sources import Sources
from chorebench.bench.campaign.tables import Tables
from chorebench.bench.workers.progress import Progress, silently
from chorebench.models.instance import Instance


def run(
    *sources: str | PathLike[str] | Instance | Iterable[Instance],
    out: str | PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
    report: bool | dict[str, Any] = True,
    fresh: bool = False,
    progress: Progress = silently,
    **overrides: Any,
) -> Tables:
    """Run a campaign file, instance files, instances or, with none, the built-in campaign.

    Further keywords replace the campaign's keys, or are reading options; ``algorithms`` may hold
    functions. With ``out``, the store, the CSV files and the report go to that folder, and
    what it holds is not run again unless ``fresh``. ``jobs`` defaults to all cores.
    ``scheduler`` is a Dask client, or a scheduler's address. ``report`` may hold the keys of
    the campaign's ``[report]`` table.
    """
    folder = None if out is None else Path(out)
    if isinstance(report, dict):
        overrides["report"], report = report, True
    tables = run_campaign(Sources(sources, overrides), folder, jobs, scheduler, fresh, progress)
    if folder and report:
        from chorebench.bench.report.build import report as write_report

        write_report(folder)
    return tables


def dry_run(
    *sources: str | PathLike[str] | Instance | Iterable[Instance],
    out: str | PathLike[str] | None = None,
    fresh: bool = False,
    **overrides: Any,
) -> Workload:
    """How many instances and jobs `run` would have, and how many jobs ``out`` already holds."""
    return workload(Sources(sources, overrides), None if out is None else Path(out), fresh)
