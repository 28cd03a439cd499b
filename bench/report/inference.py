"""Intervals and tests. Both are given draws, which are independent; see `campaign.draws`."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import product

import numpy as np
import pandas as pd

MIN_DRAWS = 10  # from fewer, a bootstrap says little
MIN_RESAMPLES, MAX_RESAMPLES, PICKS = 399, 1999, 2_000_000  # a large sample is resampled less
MAX_ENUMERATED = 13  # differences, whose signs are all tried
NO_INTERVAL = {"low": math.nan, "high": math.nan}


def interval(values: pd.Series, draws: pd.Series) -> dict[str, float]:
    """A 95% interval for the mean of the values, by resampling whole draws.

    Gaps are skewed, and percentiles of resampled means then cover too little. So this is the
    studentised bootstrap, which SciPy lacks, and on neither side narrower than Student's interval.
    """
    sums, counts = values.groupby(draws.to_numpy()).agg(["sum", "count"]).to_numpy(float).T
    if len(sums) < MIN_DRAWS or not np.isfinite(sums).all():
        return NO_INTERVAL
    from scipy.special import stdtrit

    mean, error = _mean_and_error(sums, counts)
    noise, rng = 1e-12 * np.abs(values).max(), np.random.default_rng(0)
    if error <= noise:
        return NO_INTERVAL
    resamples = min(max(PICKS // len(sums), MIN_RESAMPLES), MAX_RESAMPLES)
    pivots = []
    for batch in np.array_split(
        range(resamples), min(1 + resamples * len(sums) // PICKS, resamples)
    ):
        picks = rng.integers(len(sums), size=(len(batch), len(sums)))
        means, errors = _mean_and_error(sums[picks], counts[picks])
        with np.errstate(all="ignore"):
            pivots.append(
                np.nan_to_num(
                    (means - mean) / (errors * (errors > noise)), posinf=np.inf, neginf=-np.inf
                )
            )
    tail, student = (resamples + 1) // 40, stdtrit(len(sums) - 1, 0.975)
    least, most = np.sort(np.concatenate(pivots))[[tail - 1, -tail]]
    if not np.isfinite([least, most]).all():  # nearly all values are equal
        return NO_INTERVAL
    return {"low": mean - max(most, student) * error, "high": mean + max(-least, student) * error}


def _mean_and_error(sums: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Over the last axis, whose entries are draws with so many instances each."""
    total, size = counts.sum(axis=-1), sums.shape[-1]
    mean = sums.sum(axis=-1) / total
    squares = ((sums - mean[..., None] * counts) ** 2).sum(axis=-1)
    return mean, np.sqrt(squares * size / (size - 1)) / total


def signed_rank_test(differences: Sequence[Fraction]) -> float:
    """Wilcoxon's two-sided p. The differences are exact, so that equal ones get equal ranks."""
    from scipy import stats

    sizes = sorted(
        {abs(each) for each in differences if each}, key=lambda size: (float(size), size)
    )
    place = {size: k for k, size in enumerate(sizes, 1)}
    signed = np.array([place[abs(each)] * (1 if each > 0 else -1) for each in differences if each])
    if len(signed) > MAX_ENUMERATED:
        has_ties = len(sizes) < len(signed)  # which the exact method of older SciPy ignores
        return float(stats.wilcoxon(signed, method="approx" if has_ties else "auto").pvalue)
    ranks = stats.rankdata(abs(signed))
    sums = np.array(list(product((-1, 1), repeat=len(signed)))) @ ranks
    return float(np.mean(abs(sums) >= abs(np.sign(signed) @ ranks)))
