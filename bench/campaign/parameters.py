"""Parameters of families and algorithms: their sweeps, their stored form and their columns."""

import json
import math
from collections.abc import Mapping
from functools import lru_cache
from itertools import product
from typing import Any

import pandas as pd

from chorebench.models.errors import InputError, quoted
from chorebench.models.limits import MAX_CAMPAIGN_INSTANCES, check_limit

FAMILY, ALGORITHM = "family.", "algorithm."
NONE = "{}"


def combinations(sweep: Mapping[str, list[Any]]) -> int:
    return math.prod(map(len, sweep.values()))


def swept(params: Mapping[str, Any], sweep: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
    """Every combination of the sweep's values, once."""
    for key, values in sweep.items():
        if key in params:
            raise InputError(f"{key} is in both params and sweep")
        if not values:
            raise InputError(f"the sweep of {key} has no values")
    check_limit("the number of combinations", combinations(sweep), MAX_CAMPAIGN_INSTANCES)
    combined = ({**params, **dict(zip(sweep, values))} for values in product(*sweep.values()))
    return list({as_json(each): each for each in combined}.values())


def as_json(params: Mapping[str, Any], whole: bool = False) -> str:
    """What JSON cannot hold is written as text, or refused if it must come back ``whole``."""

    def plain(value: Any) -> Any:
        if hasattr(value, "tolist"):
            return value.tolist()
        if whole:
            raise InputError(f"a parameter is a number, text, list or table, not {quoted(value)}")
        return str(value)

    return json.dumps(dict(sorted(params.items())), default=plain) if params else NONE


@lru_cache(1024)
def as_columns(prefix: str, text: str) -> dict[str, Any]:
    return {
        prefix + key: json.dumps(value) if isinstance(value, (list, dict)) else value
        for key, value in json.loads(text).items()
    }


def parameter_columns(
    columns: Any, prefix: str | tuple[str, ...] = (FAMILY, ALGORITHM)
) -> list[str]:
    return [name for name in columns if name.startswith(prefix) and ":" not in name]


def described(table: pd.DataFrame, columns: list[str]) -> pd.Series:
    """Each row's values of these parameters, as in ``rounds=5, temperature=0.1``."""
    text = pd.Series("", table.index, dtype=object)
    for column in columns:
        values = table[column].dropna().astype(object).map(str)
        text[values.index] += f", {column.partition('.')[2]}=" + values.astype(object)
    return text.str.removeprefix(", ")
