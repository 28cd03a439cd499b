"""``chorebench run``."""

import signal
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import chorebench
from chorebench.cli.display import decimal, print_table, with_progress
from chorebench.cli.options import Criteria, with_reading_options
from chorebench.solvers.task import FAILED


@with_reading_options
def command(
    sources: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[CAMPAIGN.toml | FILE...]", help="Default: a built-in campaign."),
    ] = None,
    out: Annotated[Path, typer.Option(help="Where the results go.")] = Path("chorebench-out"),
    jobs: Annotated[int | None, typer.Option(help="Worker processes. [default: all cores]")] = None,
    fairness: Criteria = None,
    algorithm: Annotated[
        list[str] | None,
        typer.Option(help="A name, file.py:function or module:function; repeat for more."),
    ] = None,
    time_limit: Annotated[float | None, typer.Option(help="Seconds for one solve.")] = None,
    memory_limit: Annotated[float | None, typer.Option(help="MiB for one worker.")] = None,
    scheduler: Annotated[str | None, typer.Option(help="A Dask scheduler's address.")] = None,
    report: Annotated[bool, typer.Option(help="Write report.html too.")] = True,
    fresh: Annotated[
        bool, typer.Option("--fresh", help="Run stored jobs again, for timings.")
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Count the instances and jobs; run and write nothing.")
    ] = False,
    **reading: Any,
) -> None:
    """Measure how far algorithms are from the true optimum.

    Results are stored as they come; the same command resumes an interrupted run.

    \b
    Example:
      chorebench run chores.csv --algorithm algorithm1 --out results
    """
    settings: dict[str, Any] = {"fairness": fairness or None, "algorithms": algorithm or None}
    settings |= reading
    settings |= {"time_limit": time_limit, "memory_limit": memory_limit, "out": out, "fresh": fresh}
    if dry_run:
        instances, total, stored = chorebench.dry_run(*(sources or ()), **settings)
        print(f"{instances} instances; {total} jobs: {stored} stored, {total - stored} to run")
        return
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # how a batch system ends a job
    try:
        from chorebench.campaign import run

        settings |= {"jobs": jobs, "scheduler": scheduler, "report": report}
        tables = run(*(sources or ()), progress=with_progress, **settings)
    except KeyboardInterrupt:
        kept = f"Finished jobs are kept in {out}; run the same command again to resume."
        print(f"Interrupted. {kept}", file=sys.stderr)
        raise typer.Exit(130) from None
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
    from chorebench.bench.campaign.parameters import described, parameter_columns

    summary = tables.summarised_by()
    varied = [name for name in parameter_columns(summary) if summary[name].nunique(False) > 1]
    summary["parameters"] = described(summary, varied)
    varied = ["parameters"] if varied else []
    rows = [
        (
            row["fairness"],
            row["algorithm"],
            *(row[name] for name in varied),
            decimal(row["epsilon"], 3),
            row["rows"],
            row["without_optimum"],
            row["without_answer"],
            decimal(row["mean_gap"]),
            decimal(row["max_gap"]),
            row["guarantees_broken"],
        )
        for row in summary.to_dict("records")
    ]
    if rows:
        figures = "epsilon,runs,no optimum,no answer,mean gap,max gap,broken"
        header = ["fairness", "algorithm", *varied, *figures.split(",")]
        print_table(header, rows, range(2, len(header)))
        print()
    statuses = tables.optima["status"].value_counts().items()
    print("optima:", ", ".join(f"{count} {status}" for status, count in statuses))
    print(f"jobs: {tables.jobs_run} run, {tables.jobs_reused} already stored")
    print(f"wrote gaps.csv, optima.csv, summary.csv{', report.html' * report} to {out}")
    if tables.failures:
        print(f"error: {tables.failures} runs failed or broke a guarantee", file=sys.stderr)
        for row in tables.gaps[tables.gaps["status"].isin(FAILED)].head(3).to_dict("records"):
            print("  {algorithm} on {instance}: {message}".format_map(row), file=sys.stderr)
        raise typer.Exit(1)
