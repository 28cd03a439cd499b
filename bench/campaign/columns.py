"""The columns of a campaign's CSV files."""

import pandas as pd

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
}

# These columns may have empty cells, from which pandas would guess another type.
COLUMN_TYPES = {
    "seed": "Int64",
    "is_fair": "boolean",
    "guarantee_holds": "boolean",
    "epsilon": "float64",
    "seconds": "float64",
    "social_cost": "float64",
    "welfare": "float64",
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
TEXT_COLUMNS = ["instance", "family", "fairness", "algorithm", "message"]


def measure_columns(gaps: pd.DataFrame) -> list[str]:
    """The columns of those measures that have a mean."""
    further = gaps.columns.drop([*GAP_COLUMNS, *parameter_columns(gaps)], errors="ignore")
    return [name for name in further if pd.api.types.is_numeric_dtype(gaps[name])]


def broke_guarantee(gaps: pd.DataFrame) -> "pd.Series[bool]":
    return ~gaps["guarantee_holds"].fillna(True).astype(bool)
