"""A campaign's CSV files, read for its report."""

from pathlib import Path
from typing import Any

import pandas as pd

from chorebench.bench.campaign.draws import numbered_draws
from chorebench.bench.campaign.parameters import ALGORITHM, FAMILY, described, parameter_columns
from chorebench.bench.campaign.tables import COLUMN_TYPES, LATER_COLUMNS, TEXT_COLUMNS
from chorebench.bench.files.write import from_text_cell
from chorebench.models.errors import InputError

_UNUSED = "gap_exact", "optimum_exact", "cost_of_fairness_exact"


def read_table(path: Path, columns: list[str]) -> pd.DataFrame:
    if not path.is_file():
        raise InputError(f"{path} is missing; give the output folder of chorebench run")
    try:
        found = list(pd.read_csv(path, nrows=0))
        texts = [name for name in TEXT_COLUMNS if name in found] + parameter_columns(found)
        types: Any = COLUMN_TYPES | dict.fromkeys(texts, str) | {"agents": int, "items": int}
        types["social_cost_exact"] = types["welfare_exact"] = str
        wanted: Any = [n for n in columns if n not in LATER_COLUMNS and n not in _UNUSED]
        wanted += [name for name in found if name in LATER_COLUMNS or name not in columns]
        table = pd.read_csv(
            path, usecols=wanted, dtype=types, keep_default_na=False, na_values="", low_memory=False
        )
    except (ValueError, TypeError) as error:
        raise InputError(f"{path}: {error}") from None
    for name in table.columns.difference([*columns, *texts]):
        if pd.api.types.infer_dtype(table[name]) == "boolean":
            table[name] = table[name].astype(float)
    table = table.assign(**{c: table[c].map(from_text_cell, na_action="ignore") for c in texts})
    return table.rename(columns=from_text_cell)


def guessed_draws(optima: pd.DataFrame) -> dict[str, int]:
    """Each instance's, for CSV files that have no column ``draw`` and no store beside them.

    Instances of one size with one unconstrained optimum are taken to be equal.
    """
    rows = optima.drop_duplicates("instance")
    seeds = [None if pd.isna(seed) else seed for seed in rows["seed"]]
    looks = zip(rows["agents"], rows["items"], rows["unconstrained"].fillna(-1))
    return dict(zip(rows["instance"], numbered_draws(zip(seeds, looks))))


def _varied(rows: pd.DataFrame, owner: str, prefix: str, without: str) -> pd.Series:
    """For each row, the parameters in which its algorithm or family varies."""
    columns = [
        c for c in parameter_columns(rows, prefix) if c not in (without, "algorithm.epsilon")
    ]
    shown = rows[columns].copy()
    for column in columns:
        values = rows[column].astype(object).groupby(rows[owner])
        shown[column] = rows[column].where(values.transform("nunique", dropna=False) > 1)
    return described(shown, columns)


def _bracketed(text: pd.Series) -> pd.Series:
    return text.map(lambda each: each and f" ({each})").astype(str)


def with_methods(gaps: pd.DataFrame, without: str = "") -> pd.DataFrame:
    """Add ``method``: the algorithm, with its epsilon and the parameters that vary, but one."""
    values = _varied(gaps, "algorithm", ALGORITHM, without)
    if without != "epsilon":
        epsilons = gaps["epsilon"].map(lambda e: "" if pd.isna(e) else f"eps {e}, ").astype(str)
        values = (epsilons.astype(object) + values).str.removesuffix(", ")
    return gaps.assign(method=gaps["algorithm"].astype(str) + _bracketed(values))


def with_settings(rows: pd.DataFrame) -> pd.DataFrame:
    """Extend ``family`` by the parameters that vary, so that their values are not pooled."""
    values = _varied(rows, "family", FAMILY, "")
    return rows.assign(family=rows["family"].astype(str) + _bracketed(values))


def with_kinds(rows: pd.DataFrame, mixed: bool) -> pd.DataFrame:
    """Add ``total``, the social cost or the welfare, and ``sign``, which makes it a loss.

    Where a campaign has both kinds, goods get criteria of their own, so that no mean pools them.
    """
    goods = rows["kind"].eq("goods") if "kind" in rows else pd.Series(False, rows.index)
    rows = rows.assign(sign=1 - 2 * goods)
    if mixed:
        rows["fairness"] = rows["fairness"].mask(goods, rows["fairness"] + ", goods")
    for ending in ("", "_exact") if "social_cost" in rows else ():
        rows[f"total{ending}"] = rows[f"social_cost{ending}"].mask(
            goods, rows.get(f"welfare{ending}")
        )
    return rows


def items_word(rows: pd.DataFrame) -> str:
    return {frozenset([1]): "chores", frozenset([-1]): "goods"}.get(
        frozenset(rows["sign"]), "items"
    )
