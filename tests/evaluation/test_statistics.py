from itertools import combinations

import numpy as np
import pytest
import xarray as xr
from scipy import stats

from windkeep.evaluation.statistics import (
    block_interval,
    difference_interval,
    mean_interval,
    worst_of_50,
)

LUCK = np.random.default_rng(0).uniform(0, 1000, 40)


def per_path(values, test_set="model"):
    return xr.DataArray(np.atleast_2d(values), {"test_set": test_set}, ("seed", "path"))


def test_one_seed_gives_student_s_interval():
    padded = np.pad(LUCK[None], [(0, 1), (0, 3)], constant_values=np.nan)
    expected = stats.ttest_1samp(LUCK, 0).confidence_interval()
    assert mean_interval(per_path(padded))[1:] == pytest.approx(expected)


@pytest.mark.parametrize("test_set", ["model", "historical"])
@pytest.mark.parametrize("seed_sd", [0.0, 0.5])
def test_intervals_cover_the_truth_when_training_is_noisy_too(test_set, seed_sd):
    rng, misses = np.random.default_rng(1), 0
    for _ in range(400):
        paths = rng.normal(size=(1 if test_set == "historical" else 4, 60))
        found = mean_interval(per_path(paths + rng.normal(0, seed_sd, (4, 1)), test_set))
        misses += not found.low <= 0 <= found.high
    assert 0.02 <= misses / 400 <= 0.085


def test_a_statistic_is_taken_of_each_seed():
    found = difference_interval(per_path(LUCK + 7), per_path(LUCK), worst_of_50)
    assert found == pytest.approx((7, 7, 7))
    # Each seed fails on days of its own, which an average over the seeds would halve.
    failing = np.stack([100.0 * (np.arange(40) // 4 == seed) for seed in (0, 1)])
    sides = per_path(failing, "historical"), per_path(0 * failing)
    assert difference_interval(*sides, worst_of_50).mean == 100


def test_the_worst_of_50_is_the_mean_over_every_choice_of_50():
    values = np.random.default_rng(2).exponential(size=53)
    by_enumeration = np.mean([max(chosen) for chosen in combinations(values, 50)])
    assert worst_of_50(values) == pytest.approx(by_enumeration)
    assert worst_of_50(values[:20]) == values[:20].max()


def test_an_interval_over_blocks_covers_the_mean_of_correlated_days():
    rng, block = np.random.default_rng(0), np.arange(80) // 7
    draws = rng.normal(size=(600, 12))[:, block] + rng.normal(size=(600, 80))

    def coverage(groups):
        intervals = (block_interval(days, groups) for days in draws)
        return np.mean([low < 0 < high for _, low, high in intervals])

    assert coverage(block) == pytest.approx(0.95, abs=0.025) and coverage(np.arange(80)) < 0.75
