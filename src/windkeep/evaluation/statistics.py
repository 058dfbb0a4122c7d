"""95% intervals for comparisons on common paths.

Results vary with the test paths and with the seed that trained the policy. Both count: many paths
cannot make up for one lucky training. With a single seed, an interval holds for that policy only.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy import special, stats

from windkeep.arrays import Floats, Ints

RESAMPLES = 2000
# A shared machine may run one job this much slower than the next, from start to end.
MACHINE_DRIFT = 1.2

Statistic = Callable[[Floats], Floats]  # along the last axis


class Interval(NamedTuple):
    mean: float
    low: float
    high: float

    def scaled(self, factor: float, shift: float = 0.0) -> "Interval":
        low, high = sorted(factor * end + shift for end in (self.low, self.high))
        return Interval(factor * self.mean + shift, low, high)


class Spread(NamedTuple):
    """One source of error in an estimate."""

    variance: float
    degrees_of_freedom: int

    @classmethod
    def of_mean(cls, samples: Floats) -> "Spread":
        if len(samples) < 2:
            return cls(np.inf, 1)
        return cls(samples.var(ddof=1) / len(samples), len(samples) - 1)


def standard_error(samples: Floats) -> float:
    """Return the standard error of the mean. One sample implies a deterministic problem: 0."""
    if len(samples) == 1:
        return 0.0
    return float(samples.std(ddof=1) / np.sqrt(len(samples)))


def student_interval(samples: Floats) -> Interval:
    return _interval(samples.mean(), Spread.of_mean(samples))


def block_interval(values: Floats, block: Ints) -> Interval:
    """Return the mean of days that are correlated within blocks, whose lengths may differ."""
    _, place, days = np.unique(block, return_inverse=True, return_counts=True)
    residuals = np.bincount(place, values - values.mean()) / days.mean()
    return _interval(values.mean(), Spread.of_mean(residuals))


def time_ratio(first_seconds: Floats, second_seconds: Floats) -> Interval:
    """Return the geometric mean ratio of paired timings, widened by the machine's drift."""
    mean, low, high = np.exp(student_interval(np.log(first_seconds / second_seconds)))
    return Interval(float(mean), float(low / MACHINE_DRIFT), float(high * MACHINE_DRIFT))


def mean_interval(per_path: xr.DataArray) -> Interval:
    """Return the mean of one test set's values, given by seed and path."""
    values = by_seed_and_path(per_path)
    return _over_seeds(per_path, values.mean(axis=1), lambda: Spread.of_mean(values.mean(axis=0)))


def difference_interval(
    first: xr.DataArray, second: xr.DataArray, statistic: Statistic
) -> Interval:
    """Return the difference of a statistic of the paths. Their error is by a paired bootstrap."""
    pair = by_seed_and_path(first), by_seed_and_path(second)

    def from_paths() -> Spread:
        count = pair[0].shape[1]
        drawn = np.random.default_rng(0).integers(count, size=(RESAMPLES, count))
        differences = statistic(pair[0][:, drawn]) - statistic(pair[1][:, drawn])
        return Spread(differences.mean(axis=0).var(), count - 1)

    return _over_seeds(first, statistic(pair[0]) - statistic(pair[1]), from_paths)


def mean_of(values: Floats) -> Floats:
    return values.mean(axis=-1)


def sd_of(values: Floats) -> Floats:
    return values.std(axis=-1, ddof=1)


def worst_of_50(values: Floats) -> Floats:
    """Return the expected maximum of 50 of the values, or the maximum if there are fewer."""
    count = values.shape[-1]
    chosen = min(50, count)
    ways = special.comb(np.arange(count), chosen - 1)  # in which each rank is the highest
    return np.sort(values) @ (ways / ways.sum())


def by_seed_and_path(per_path: xr.DataArray) -> Floats:
    """Return the values as a matrix, without the seeds and paths that were not run."""
    per_path = per_path if "seed" in per_path.dims else per_path.expand_dims("seed")
    run = per_path.dropna("seed", how="all").dropna("path", how="all")
    return run.transpose("seed", "path").to_numpy()


def _over_seeds(like: xr.DataArray, by_seed: Floats, from_paths: Callable[[], Spread]) -> Interval:
    """Each seed has its own `model` paths, so the seeds' spread includes the paths' error.

    All seeds share the `historical` days, whose error must therefore be added.
    """
    spreads = [Spread.of_mean(by_seed)] if len(by_seed) > 1 else []
    if not spreads or like.test_set == "historical":
        spreads.append(from_paths())
    return _interval(by_seed.mean(), *spreads)


def _interval(mean: float, *spreads: Spread) -> Interval:
    """Return Student's interval, with Satterthwaite's degrees of freedom for a sum of variances."""
    variance = sum(spread.variance for spread in spreads)
    reach = variance
    if 0 < variance < np.inf:
        freedom = 1 / sum((part / variance) ** 2 / degrees for part, degrees in spreads)
        reach = stats.t.ppf(0.975, freedom) * np.sqrt(variance)
    return Interval(float(mean), float(mean - reach), float(mean + reach))
