"""The columns of a campaign's CSV files."""

import pandas as pd

from chorebench.bench.campaign.objectives import THE_SUM, objective_called
from chorebench.bench.campaign.parameters import parameter_columns

# The column `units` has one of these two values.
NORMALISED = "normalised"
RAW = "raw"

# A row has this status, which no solver gives, if a folder of answers has no file for it.
MISSING = "missing"

_PROBLEM_COLUMNS = ["instance", "family", "agents", "items", "seed", "fairness"]
GAP_COLUMNS = [
    *_PROBLEM_COLUMNS,
    "algorithm",
    "epsilon",
    "status",
    "seconds",
    "social_cost",
    "unconstrained",
    "optimum",
    "optimum_status",
    "lower_bound",
    "gap",
    "gap_exact",
    "gap_max",
    "is_fair",
    "guarantee",
    "guarantee_holds",
    "social_cost_exact",
    "message",
    "repeat",
    "draw",
    "kind",
    "welfare",
    "welfare_exact",
    "upper_bound",
    "optimum_source",
    "gap_to_best_known",
    "units",
    "objective",
    "value",
    "value_exact",
    "is_optimal",
]
OPTIMA_COLUMNS = [
    *_PROBLEM_COLUMNS,
    "solver",
    "status",
    "seconds",
    "unconstrained",
    "optimum",
    "optimum_exact",
    "best_known",
    "lower_bound",
    "cost_of_fairness",
    "cost_of_fairness_exact",
    "message",
    "price_of_fairness",
    "certified",
    "draw",
    "kind",
    "upper_bound",
    "units",
    "objective",
    "value",
    "value_exact",
]

# Files of earlier releases lack these columns. Each is given with the first layout that has it.
LATER_COLUMNS = {
    "repeat": 2,
    "price_of_fairness": 2,
    "certified": 2,
    "draw": 3,
    "kind": 3,
    "welfare": 3,
    "welfare_exact": 3,
    "upper_bound": 3,
    "optimum_source": 4,
    "gap_to_best_known": 4,
    "mean_gap_to_best_known": 4,
    "units": 5,
    "invalid": 5,
    "objective": 5,
    "value": 5,
    "value_exact": 5,
    "is_optimal": 5,
    "mean_value": 5,
    "optimal_answers": 5,
}

# A released campaign may have a measure with the name of one of these columns of `gaps.csv`. That
# file then has none of them, as in that release, so a reader can tell whose such a column is.
YIELDING_COLUMNS = ("units", "objective", "value", "value_exact", "is_optimal")

# These columns may have empty cells, from which pandas would guess another type.
COLUMN_TYPES = {
    "seed": "Int64",
    "is_fair": "boolean",
    "guarantee_holds": "boolean",
    "is_optimal": "boolean",
    "epsilon": "float64",
    "seconds": "float64",
    "social_cost": "float64",
    "welfare": "float64",
    "value": "float64",
    "unconstrained": "float64",
    "optimum": "float64",
    "best_known": "float64",
    "lower_bound": "float64",
    "upper_bound": "float64",
    "gap": "float64",
    "gap_max": "float64",
    "gap_to_best_known": "float64",
    "cost_of_fairness": "float64",
    "price_of_fairness": "float64",
}

# These columns hold users' text, which a spreadsheet must not take for a formula.
TEXT_COLUMNS = ["instance", "family", "fairness", "objective", "algorithm", "message"]


def working_name(measure: str) -> str:
    """The name of a measure's column while all of ours stand beside it."""
    return f"{measure} (measure)" if measure in YIELDING_COLUMNS else measure


def with_users_names(table: pd.DataFrame) -> pd.DataFrame:
    """Give each measure, and its mean, its own name back, in place of our column of that name."""
    names = {}
    for measure in YIELDING_COLUMNS:
        for prefix in ("", "mean_"):
            if prefix + working_name(measure) in table:
                names[prefix + working_name(measure)] = prefix + measure
    return table.drop(columns=list(names.values()), errors="ignore").rename(columns=names)


def measure_columns(gaps: pd.DataFrame) -> list[str]:
    """The columns of those measures that have a mean."""
    further = gaps.columns.drop([*GAP_COLUMNS, *parameter_columns(gaps)], errors="ignore")
    return [name for name in further if pd.api.types.is_numeric_dtype(gaps[name])]


def broke_guarantee(gaps: pd.DataFrame) -> "pd.Series[bool]":
    return ~gaps["guarantee_holds"].fillna(True).astype(bool)


def is_by_the_sum(rows: pd.DataFrame) -> "pd.Series[bool]":
    return rows["objective"] == THE_SUM.name


def is_shown_again(gaps: pd.DataFrame) -> "pd.Series[bool]":
    """Mark each row whose run an earlier row shows too, as judged by another objective."""
    if gaps["objective"].nunique() < 2:
        return pd.Series(False, gaps.index)
    which_run = ["instance", "fairness", "algorithm", "epsilon", "repeat", *parameter_columns(gaps)]
    return gaps.duplicated([*which_run, "status", "seconds", "message"])


def signs_of(rows: pd.DataFrame) -> "pd.Series[int]":
    """Give a row 1 if a smaller value is better by its objective, and -1 if a larger one is."""
    signs = pd.Series(1, rows.index)
    for objective, kind in rows[["objective", "kind"]].drop_duplicates().to_numpy():
        is_such = (rows["objective"] == objective) & (rows["kind"] == kind)
        signs = signs.mask(is_such, objective_called(objective).sign(kind))
    return signs
