"""The three tables of a campaign, and their CSV files."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import pandas as pd

from chorebench.bench.campaign.parameters import ALGORITHM, FAMILY, parameter_columns
from chorebench.bench.campaign.plan import Plan
from chorebench.bench.campaign.rows import FURTHER, Measured, Row, rows_of
from chorebench.bench.campaign.suites import Record
from chorebench.bench.files.answers import PREFIX as ANSWERS
from chorebench.bench.files.write import as_text_cell, atomic_write
from chorebench.models.errors import warn
from chorebench.models.kinds import KINDS
from chorebench.solvers.task import FAILED, Status

_WHICH = "instance family agents items seed fairness"
GAP_COLUMNS = (
    f"{_WHICH} algorithm epsilon status seconds social_cost unconstrained optimum optimum_status "
    "lower_bound gap gap_exact gap_max is_fair guarantee guarantee_holds social_cost_exact message "
    "repeat draw kind welfare welfare_exact upper_bound optimum_source gap_to_best_known"
).split()
OPTIMA_COLUMNS = (
    f"{_WHICH} solver status seconds unconstrained optimum optimum_exact best_known lower_bound "
    "cost_of_fairness cost_of_fairness_exact message price_of_fairness certified draw kind "
    "upper_bound"
).split()
# The layout of the CSV files from which on each of these is there.
LATER_COLUMNS = {"repeat": 2, "price_of_fairness": 2, "certified": 2}
LATER_COLUMNS |= dict.fromkeys(("draw", "kind", "welfare", "welfare_exact", "upper_bound"), 3)
LATER_COLUMNS |= dict.fromkeys(("optimum_source", "gap_to_best_known", "mean_gap_to_best_known"), 4)
_NUMBERS = (
    "epsilon social_cost optimum best_known gap gap_max cost_of_fairness price_of_fairness seconds"
    " unconstrained welfare lower_bound upper_bound gap_to_best_known"
)
COLUMN_TYPES = {"seed": "Int64", "is_fair": "boolean", "guarantee_holds": "boolean"}
COLUMN_TYPES |= dict.fromkeys(_NUMBERS.split(), "float64")
TEXT_COLUMNS = ["instance", "family", "fairness", "algorithm", "message"]
TABLE_NAMES = ("gaps", "optima", "summary")
_CHUNK = 2_000  # instances whose rows are held as dicts at a time


def broke_guarantee(gaps: pd.DataFrame) -> "pd.Series[bool]":
    return ~gaps["guarantee_holds"].fillna(True).astype(bool)


def measure_columns(gaps: pd.DataFrame) -> list[str]:
    """Those that have a mean."""
    further = gaps.columns.drop([*GAP_COLUMNS, *parameter_columns(gaps)], errors="ignore")
    return [name for name in further if pd.api.types.is_numeric_dtype(gaps[name])]


@dataclass(frozen=True)
class Tables:
    """What `run` returns. In a notebook it shows as its summary.

    Attributes:
        gaps: The rows of `gaps.csv`: one for each run of an algorithm.
        optima: The rows of `optima.csv`: one for each instance and criterion.
        jobs_run: How many jobs this call ran.
        jobs_reused: How many it found in the store.
        records: A `Record` for each problem of a suite on which an answer beats the best known.
        contradictions: A line for each conflict with a suite that no row shows, as where `fresh`
            has solved its instances again. Each is a fault in chorebench.
    """

    gaps: pd.DataFrame
    optima: pd.DataFrame
    jobs_run: int = 0
    jobs_reused: int = 0
    records: Sequence[Record] = ()
    contradictions: Sequence[str] = ()

    @classmethod
    def of(cls, plan: Plan, measured: Iterable[Measured]) -> "Tables":
        gap_frames, optimum_frames, rest = [], [], iter(measured)
        while True:
            chunk = [rows_of(plan, each) for each in islice(rest, _CHUNK)]
            optimum_frames.append(_frame([r for rows, _ in chunk for r in rows], OPTIMA_COLUMNS))
            gap_frames.append(_frame([r for _, rows in chunk for r in rows], GAP_COLUMNS))
            if len(chunk) < _CHUNK:
                return cls(
                    _joined(gap_frames, GAP_COLUMNS), _joined(optimum_frames, OPTIMA_COLUMNS)
                )

    @property
    def summary(self) -> pd.DataFrame:
        """The rows of `summary.csv`: means for each family, size, criterion and algorithm."""
        return self.summarised_by("family", "agents", "items")

    def summarised_by(self, *columns: str) -> pd.DataFrame:
        """Gap statistics for each criterion, algorithm, epsilon and value of a parameter, and for
        the given columns. The repeats on an instance are averaged first.
        """
        further, measures = parameter_columns(self.gaps), measure_columns(self.gaps)
        further += ["kind"] * (self.gaps["kind"].nunique() > 1)
        further = [name for name in further if name not in columns]
        signs = (
            self.gaps["kind"].map({name: kind.sign for name, kind in KINDS.items()}).astype(float)
        )
        gaps = self.gaps.assign(
            unknown=self.gaps["optimum"].isna(),
            unanswered=self.gaps["social_cost"].isna() & self.gaps["welfare"].isna(),
            broken=broke_guarantee(self.gaps),
            undecided=self.gaps["guarantee"].notna() & self.gaps["guarantee_holds"].isna(),
            price=(self.gaps["optimum"] - self.gaps["unconstrained"]) * signs,
        )
        keys = [*columns, "fairness", "algorithm", "epsilon"]
        means = {"mean_gap": "gap", "mean_cost_of_fairness": "price", "mean_seconds": "seconds"}
        means |= {f"mean_{name}": name for name in ("gap_to_best_known", *measures)}
        groups = gaps.groupby(keys + further, sort=False, dropna=False)
        values = gaps[list(means.values())].astype(float)
        by_instance = values.groupby([groups.ngroup(), gaps["instance"]]).mean().groupby(level=0)
        summary = groups.agg(
            rows=("status", "size"),
            without_optimum=("unknown", "sum"),
            without_answer=("unanswered", "sum"),
            mean_gap=("gap", "mean"),
            median_gap=("gap", "median"),
            max_gap=("gap", "max"),
            mean_cost_of_fairness=("price", "mean"),
            guarantees_broken=("broken", "sum"),
            guarantees_undecided=("undecided", "sum"),
            mean_seconds=("seconds", "mean"),
        )
        summary[list(means)] = by_instance.mean().to_numpy()
        summary["median_gap"] = by_instance["gap"].median().to_numpy()
        return summary.reset_index()[[*keys, *summary.columns, *further]]

    def _repr_html_(self) -> str:
        counts = (
            f"{len(self.gaps):,} runs and {len(self.optima):,} optima; {self.failures} failures"
        )
        table = self.summarised_by().to_html(index=False, na_rep="", max_rows=60)
        return f"<p>{counts}</p>{table}"

    @property
    def failures(self) -> int:
        """Broken guarantees, invalid answers, crashes and contradictions."""
        runs = broke_guarantee(self.gaps) | self.gaps["status"].isin(FAILED)
        return int(runs.sum() + self.optima["status"].isin(FAILED).sum()) + len(self.contradictions)

    def warn_of_missing_answers(self) -> None:
        runs = self.gaps[self.gaps["optimum_status"] != Status.INFEASIBLE]
        late = (runs["status"] == Status.TIMEOUT).groupby(runs["algorithm"], sort=False)
        for algorithm, (count, total) in late.agg(["sum", "size"]).iterrows():
            if count:
                how = (
                    "has no file"
                    if str(algorithm).startswith(ANSWERS)
                    else "gave no answer in time"
                )
                warn(f"{algorithm} {how} in {count} of {total} runs; its means leave them out")

    def as_csv(self, name: str, without: Iterable[str] = ()) -> str:
        table: pd.DataFrame = getattr(self, name).drop(columns=list(without), errors="ignore")
        for column in [*table.columns.intersection(TEXT_COLUMNS), *parameter_columns(table)]:
            if not pd.api.types.is_numeric_dtype(table[column]):
                table[column] = table[column].map(_as_cell)
        return table.rename(columns=as_text_cell).to_csv(index=False, lineterminator="\n")

    def write(self, folder: Path) -> None:
        for name in TABLE_NAMES:
            with atomic_write(folder / f"{name}.csv") as file:
                file.write(self.as_csv(name))


def _as_cell(value: object) -> object:
    return as_text_cell(value) if isinstance(value, str) else value


def _joined(frames: list[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    table = pd.concat([f for f in frames if len(f)] or frames[:1], ignore_index=True)
    further = dict.fromkeys(
        [
            *parameter_columns(table, FAMILY),
            *parameter_columns(table, ALGORITHM),
            *table.columns.drop(columns),
        ]
    )
    for name in further:
        table[name] = _typed(table.pop(name))
    return table


def _typed(values: pd.Series) -> pd.Series:
    """Whole numbers and truth values stay so beside an empty cell."""
    kinds = {"integer": "Int64", "boolean": "boolean"}
    kinds |= dict.fromkeys(("floating", "mixed-integer-float", "empty"), "float64")
    try:
        return values.astype(pd.api.types.pandas_dtype(kinds[pd.api.types.infer_dtype(values)]))
    except (KeyError, OverflowError, TypeError):
        return values


def _frame(rows: list[Row], columns: list[str]) -> pd.DataFrame:
    types = {column: kind for column, kind in COLUMN_TYPES.items() if column in columns}
    seeds = pd.array([row["seed"] for row in rows], "Int64")  # or an empty one makes floats of all
    table = pd.DataFrame(rows, columns=columns).assign(seed=seeds).astype(types)
    further = [row[FURTHER] for row in rows]
    return table.join(pd.DataFrame(further, dtype=object)) if any(further) else table
