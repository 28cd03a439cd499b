"""``chorebench run``."""

import signal
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import chorebench
from chorebench.cli.display import decimal, print_table, with_progress
from chorebench.cli.options import Criteria, with_reading_options
from chorebench.solvers.task import FAILED, Status

if TYPE_CHECKING:
    from chorebench.bench.campaign.tables import Tables

SHOWN = 20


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
        typer.Option(help="A name, file.py:function or exec:PROGRAM; repeat for more."),
    ] = None,
    watch: Annotated[
        list[str] | None,
        typer.Option(help="A file, folder or pattern that is part of your code; repeat for more."),
    ] = None,
    suite: Annotated[
        list[str] | None, typer.Option(help="A standard suite, such as small; repeat for more.")
    ] = None,
    answers: Annotated[
        list[Path] | None, typer.Option(help="A folder of allocations to score; repeat for more.")
    ] = None,
    time_limit: Annotated[float | None, typer.Option(help="Seconds for one solve.")] = None,
    memory_limit: Annotated[float | None, typer.Option(help="MiB for one worker.")] = None,
    scheduler: Annotated[str | None, typer.Option(help="A Dask scheduler's address.")] = None,
    report: Annotated[bool, typer.Option(help="Write report.html too.")] = True,
    fresh: Annotated[
        bool, typer.Option("--fresh", help="Run stored jobs again, and solve suites anew.")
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
      chorebench run --suite small --algorithm exec:./solver
    """
    settings: dict[str, Any] = {"fairness": fairness or None, "algorithms": algorithm or None}
    settings["watch"] = watch or None
    settings |= {"suite": suite or None, "answers": answers or None} | reading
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
    _print_summary(tables)
    print(f"jobs: {tables.jobs_run} run, {tables.jobs_reused} already stored")
    print(f"wrote gaps.csv, optima.csv, summary.csv{', report.html' * report} to {out}")
    _print_records(tables, out)
    if tables.failures:
        print(f"error: {tables.failures} runs failed or broke a guarantee", file=sys.stderr)
        for row in tables.gaps[tables.gaps["status"].isin(FAILED)].head(3).to_dict("records"):
            print(
                "  {algorithm} on {instance}, {fairness}: {message}".format_map(row),
                file=sys.stderr,
            )
        for line in tables.contradictions[:SHOWN]:
            print(f"  {line}", file=sys.stderr)
        raise typer.Exit(1)


def _print_summary(tables: "Tables") -> None:
    from chorebench.bench.campaign.parameters import described, parameter_columns
    from chorebench.bench.campaign.plan import FROM_SUITE

    summary = tables.summarised_by()
    varied = [name for name in parameter_columns(summary) if summary[name].nunique(False) > 1]
    columns = {name: summary[name] for name in ("kind", "fairness", "algorithm") if name in summary}
    names = len(columns)
    if varied:
        columns["parameters"] = described(summary, varied)
    columns |= {
        "epsilon": summary["epsilon"].map(lambda epsilon: decimal(epsilon, 3)),
        "runs": summary["rows"],
        "no optimum": summary["without_optimum"],
        "no answer": summary["without_answer"],
        "mean gap": summary["mean_gap"].map(decimal),
        "max gap": summary["max_gap"].map(decimal),
        "broken": summary["guarantees_broken"],
    }
    if (tables.optima["status"] == Status.FEASIBLE).any():
        columns["to best known"] = summary["mean_gap_to_best_known"].map(decimal)
    if len(summary):
        print_table(list(columns), zip(*columns.values()), range(names, len(columns)))
        print()
    statuses = ", ".join(
        f"{n} {name}" for name, n in tables.optima["status"].value_counts().items()
    )
    sources = tables.optima["solver"].value_counts().items()
    stored = [f"; {n} from the {name}" for name, n in sources if str(name).startswith(FROM_SUITE)]
    print(f"optima: {statuses}", *stored, sep="")


def _print_records(tables: "Tables", out: Path) -> None:
    from chorebench.bench.campaign.suites import RECORDS

    for record in tables.records[:SHOWN]:
        print(
            f"new best known: {record.algorithm} has {float(record.value):.6f} on "
            f"{record.instance} under {record.fairness}, "
            f"better by {float(abs(record.value - record.best_known)):.2g}"
        )
    if tables.records:
        print(f"{len(tables.records)} new best known, saved in {out / RECORDS}")
