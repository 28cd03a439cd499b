"""Parameters of families and algorithms: their sweeps, their stored form and their columns."""

import json
import math
from collections.abc import Iterable, Mapping
from functools import lru_cache
from itertools import product
from typing import Any

import pandas as pd

from chorebench.models.errors import InputError, quoted
from chorebench.models.limits import MAX_CAMPAIGN_INSTANCES, check_limit

# The column of a parameter is its name after one of these prefixes.
FAMILY = "family."
ALGORITHM = "algorithm."

NO_PARAMETERS = "{}"


def count_combinations(sweep: Mapping[str, list[Any]]) -> int:
    return math.prod(len(values) for values in sweep.values())


def swept(params: Mapping[str, Any], sweep: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
    """Join the fixed parameters to each distinct combination of the sweep's values."""
    for key, values in sweep.items():
        if key in params:
            raise InputError(f"{key} is in both params and sweep")
        if not values:
            raise InputError(f"the sweep of {key} has no values")
    check_limit("the number of combinations", count_combinations(sweep), MAX_CAMPAIGN_INSTANCES)
    distinct = {}
    for choice in product(*sweep.values()):
        combination = {**params, **dict(zip(sweep, choice))}
        distinct[as_json(combination)] = combination
    return list(distinct.values())


def as_json(params: Mapping[str, Any], lossless: bool = False) -> str:
    """A value that JSON cannot hold is written as text, or refused if nothing may be lost."""

    def stand_in(value: Any) -> Any:
        if hasattr(value, "tolist"):
            return value.tolist()
        if lossless:
            raise InputError(f"a parameter is a number, text, list or table, not {quoted(value)}")
        return str(value)

    if not params:
        return NO_PARAMETERS
    return json.dumps(dict(sorted(params.items())), default=stand_in)


@lru_cache(1024)
def as_columns(prefix: str, text: str) -> dict[str, Any]:
    """Turn stored parameters into cells. Callers share the result, and must not change it."""
    cells = {}
    for key, value in json.loads(text).items():
        is_nested = isinstance(value, list | dict)
        cells[prefix + key] = json.dumps(value) if is_nested else value
    return cells


def parameter_columns(
    columns: Iterable[Any], prefix: str | tuple[str, ...] = (FAMILY, ALGORITHM)
) -> list[str]:
    """A name with a colon, such as ``family.py:spread``, is a measure and no parameter."""
    return [name for name in columns if name.startswith(prefix) and ":" not in name]


def described(table: pd.DataFrame, columns: list[str]) -> pd.Series:
    """Give each row's values of these parameters, as in ``rounds=5, temperature=0.1``."""
    text = pd.Series("", table.index, dtype=object)
    for column in columns:
        name = column.partition(".")[2]
        values = table[column].dropna().astype(object).map(str)
        text[values.index] += f", {name}=" + values.astype(object)
    return text.str.removeprefix(", ")
