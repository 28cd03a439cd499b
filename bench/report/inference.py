"""Intervals and tests. Both are given draws, which are independent; see `campaign.draws`."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

MIN_DRAWS = 10  # From fewer draws, a bootstrap says little.

# A large sample is resampled less often, so that about PICKS draws are picked in all.
MIN_RESAMPLES = 399
MAX_RESAMPLES = 1999
PICKS = 2_000_000

MAX_ENUMERATED = 13  # For up to so many differences, every choice of their signs is tried.
NO_INTERVAL = {"low": math.nan, "high": math.nan}


class _Draws(NamedTuple):
    """Each draw's sum of values, and its number of values. The draws run along the last axis."""

    sums: np.ndarray
    counts: np.ndarray

    def mean_and_error(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean of all values, and its standard error with the draws as clusters."""
        total = self.counts.sum(axis=-1)
        size = self.sums.shape[-1]
        mean = self.sums.sum(axis=-1) / total
        squares = ((self.sums - mean[..., None] * self.counts) ** 2).sum(axis=-1)
        return mean, np.sqrt(squares * size / (size - 1)) / total


def interval(values: pd.Series, draws: pd.Series) -> dict[str, float]:
    """A 95% interval for the mean of the values, by resampling whole draws.

    Gaps are skewed, and percentiles of resampled means then cover too little. So this is the
    studentised bootstrap, which SciPy lacks, and on neither side narrower than Student's interval.
    """
    by_draw = values.groupby(draws.to_numpy())
    sample = _Draws(by_draw.sum().to_numpy(float), by_draw.count().to_numpy(float))
    if len(sample.sums) < MIN_DRAWS or not np.isfinite(sample.sums).all():
        return NO_INTERVAL
    from scipy.special import stdtrit

    mean, error = sample.mean_and_error()
    rounding_noise = 1e-12 * np.abs(values).max()
    if error <= rounding_noise:
        return NO_INTERVAL
    pivots = np.sort(_resampled_pivots(sample, mean, rounding_noise))
    in_each_tail = (len(pivots) + 1) // 40
    least = pivots[in_each_tail - 1]
    most = pivots[-in_each_tail]
    if not np.isfinite([least, most]).all():  # Nearly all values are equal.
        return NO_INTERVAL
    student = stdtrit(len(sample.sums) - 1, 0.975)
    return {"low": mean - max(most, student) * error, "high": mean + max(-least, student) * error}


def _resampled_pivots(sample: _Draws, mean: np.ndarray, rounding_noise: float) -> np.ndarray:
    """For each resample, say by how many of its standard errors its mean lies above ``mean``."""
    size = len(sample.sums)
    resamples = min(max(PICKS // size, MIN_RESAMPLES), MAX_RESAMPLES)
    batches = min(1 + resamples * size // PICKS, resamples)  # Batches bound the memory.
    rng = np.random.default_rng(0)
    pivots = []
    for batch in np.array_split(range(resamples), batches):
        picks = rng.integers(size, size=(len(batch), size))
        means, errors = _Draws(sample.sums[picks], sample.counts[picks]).mean_and_error()
        errors[errors <= rounding_noise] = 0
        with np.errstate(all="ignore"):
            ratios = (means - mean) / errors
        # A resample with no spread lies infinitely far off, unless it has the very same mean.
        pivots.append(np.where(np.isnan(ratios), 0, ratios))
    return np.concatenate(pivots)


def signed_rank_test(differences: Sequence[Fraction | float]) -> float:
    """Wilcoxon's two-sided p. The differences are exact, so that equal ones get equal ranks."""
    from scipy import stats

    nonzero = [difference for difference in differences if difference]
    # Floats are quick to compare, and only those that are equal need their fractions compared.
    distinct_sizes = {max(difference, -difference) for difference in nonzero}
    sizes = sorted(distinct_sizes, key=lambda size: (float(size), size))
    # The test depends on order alone, so each size is replaced by its place, which a float holds.
    places = {size: place for place, size in enumerate(sizes, 1)}
    signed = np.array([places[each] if each > 0 else -places[-each] for each in nonzero])
    if len(signed) > MAX_ENUMERATED:
        has_ties = len(sizes) < len(signed)  # The exact method of older SciPy ignores ties.
        return float(stats.wilcoxon(signed, method="approx" if has_ties else "auto").pvalue)
    ranks = stats.rankdata(abs(signed))
    observed = np.sign(signed) @ ranks
    all_signs = np.array(list(product((-1, 1), repeat=len(signed))))
    return float(np.mean(abs(all_signs @ ranks) >= abs(observed)))
