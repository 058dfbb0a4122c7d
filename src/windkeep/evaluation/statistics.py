"""Confidence intervals for comparisons on common paths."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy import stats

from windkeep.arrays import Floats


class Interval(NamedTuple):
    mean: float
    low: float
    high: float


def mean_interval(samples: Floats) -> Interval:
    """Student's 95% interval. With fewer than two samples it is unbounded."""
    samples = samples[np.isfinite(samples)]
    if len(samples) < 2:
        return Interval(float(samples.mean()) if len(samples) else np.nan, -np.inf, np.inf)
    error = samples.std(ddof=1) / np.sqrt(len(samples))
    reach, mean = float(stats.t.ppf(0.975, len(samples) - 1) * error), float(samples.mean())
    return Interval(mean, mean - reach, mean + reach)


def independent_samples(per_path: xr.DataArray) -> Floats:
    """Flatten one test set's (seed, path) values.

    Each seed has its own `model` paths. All seeds share the `historical` days, so those are
    averaged over the seeds, not counted once for each.
    """
    if per_path.test_set == "historical":
        per_path = per_path.mean("seed")
    values = per_path.to_numpy().ravel()
    return values[np.isfinite(values)]


def tail_mean(samples: Floats, axis: int = -1) -> Floats:
    """The mean of the highest tenth."""
    count = -(-samples.shape[axis] // 10)
    return np.sort(samples, axis=axis).take(range(-count, 0), axis).mean(axis=axis)


def tail_difference(first: Floats, second: Floats) -> Interval:
    """The 95% interval of the difference of two tail means, by a bootstrap that keeps the pairs."""
    drawn = np.random.default_rng(0).integers(len(first), size=(2000, len(first)))
    low, high = np.quantile(tail_mean(first[drawn]) - tail_mean(second[drawn]), [0.025, 0.975])
    return Interval(float(tail_mean(first) - tail_mean(second)), low, high)
