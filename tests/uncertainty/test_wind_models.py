from collections import defaultdict

import numpy as np
import pytest
from builders import persistent_errors
from scipy import stats

from windkeep.errors import InputError
from windkeep.uncertainty.crossing_fit import fit_crossing
from windkeep.uncertainty.history import WindHistory, completed_runs
from windkeep.uncertainty.levels import WindOutlook, error_levels, level_of
from windkeep.uncertainty.regimes import RegimeModel

ERRORS = persistent_errors(0, 20_000)
MODEL = fit_crossing(ERRORS, wind_levels=6, duration_bins=3, error_bins=2)


def brute_force_beliefs(model, outlook, wind_mw):
    """Follow every hidden history that fits the wind, drawing each run's whole length at its start.

    It uses no hazard: a history is a crossing state, the steps left in its run, and a level.
    """
    crossings, levels = (range(size) for size in model.frequency.shape)
    histories, beliefs = defaultdict(float), []
    for crossing in crossings:
        chances = model.length_probability[crossing]
        for length in model.run_length[chances > 0]:
            for left in range(length):  # the day starts at any step of any run alike
                for level in levels:
                    share = chances[length - 1] / (chances @ model.run_length)
                    histories[crossing, left, level] += share * model.frequency[crossing, level]
    for step, seen in enumerate(wind_mw):
        fits = outlook.wind_mw(model.error_level, step) == seen
        histories = {key: chance for key, chance in histories.items() if fits[key[2]] and chance}
        belief, following = np.zeros(len(model.crossing_of)), defaultdict(float)
        for (crossing, left, level), chance in histories.items():
            state = model.information_state_of[crossing, level]
            belief[state] += chance
            for new_level in levels:
                if left:
                    step_chance = model.next_error_probability[state, new_level]
                    following[crossing, left - 1, new_level] += chance * step_chance
                    continue
                for new, length in zip(*np.nonzero(model.length_probability)):
                    following[new, length, new_level] += (
                        chance
                        * model.next_crossing_probability[crossing, new]
                        * model.length_probability[new, length]
                        * model.first_error_probability[new, new_level]
                    )
        beliefs.append(belief / belief.sum())
        histories = following
    return np.array(beliefs)


@pytest.mark.parametrize("forecast_mw", [50.0, 12.0, 90.0])  # the last two clip the wind
def test_the_filter_equals_enumeration(forecast_mw):
    outlook = WindOutlook(np.full((25, 1), forecast_mw), 100.0)
    process = MODEL.process(outlook)
    paths = process.sample(5, np.random.default_rng(1))
    for path, beliefs in zip(paths, process.beliefs(paths)):
        assert beliefs == pytest.approx(brute_force_beliefs(MODEL, outlook, path[:, 0]), abs=1e-7)


def test_the_filter_goes_on_through_what_training_never_saw():
    steps = 5 * len(MODEL.run_length)
    process = MODEL.process(WindOutlook(np.full((steps, 1), 99.0), 100.0))
    endless_deficit, wild = np.full(steps, 1.0), np.resize([-30.0, 400.0, 99.0, 0.0], steps)
    beliefs = process.beliefs(np.stack([endless_deficit, wild])[:, :, None])
    assert beliefs.sum(axis=2) == pytest.approx(1)
    longest_below = np.flatnonzero(~MODEL.is_above)[-1]
    assert MODEL.crossing_of[beliefs[0, -1].argmax()] == longest_below


def test_simulated_runs_are_as_long_as_the_data_s_and_iid_runs_are_not():
    rng, data = np.random.default_rng(2), completed_runs(ERRORS).length

    def distance(model):
        lengths = [completed_runs(path).length for path in model.sample_errors(20, 3000, rng)]
        return stats.ks_2samp(np.concatenate(lengths), data, method="asymp").statistic

    assert distance(MODEL) < 0.02 < 0.2 < distance(RegimeModel.fit(ERRORS, 6))


def test_the_compact_chain_keeps_the_data_s_errors_and_crossing_rate():
    chain = MODEL.process(WindOutlook(np.full((60, 1), 50.0), 100.0)).chain
    errors = chain.sample(3000, np.random.default_rng(3))[:, :, 0] - 50
    assert np.diff(errors > 0).mean() == pytest.approx(np.diff(ERRORS > 0).mean(), rel=0.04)
    assert errors[:, -1].std() == pytest.approx(errors[:, 0].std(), rel=0.05)


def test_clipped_outcomes_merge():
    for model in (MODEL, RegimeModel.fit(ERRORS, 6)):
        for outcomes in model.process(
            WindOutlook(np.array([[0.0], [5.0], [100.0]]), 100.0)
        ).chain.steps:
            wind_mw = outcomes.values[:, 0]
            assert (np.diff(wind_mw) > 0).all() and wind_mw[0] >= 0 and wind_mw[-1] <= 100
            assert outcomes.probability.sum(axis=1) == pytest.approx(1)
            assert outcomes.posterior.sum(axis=1) == pytest.approx(1)


def test_the_posterior_weighs_states_by_how_common_they_are():
    outcomes = MODEL.process(WindOutlook(np.array([[50.0]]), 100.0)).chain.steps[0]
    runs, level = completed_runs(ERRORS), level_of(ERRORS, MODEL.error_level)
    shortest = MODEL.length_probability[0].nonzero()[0].max() + 1
    hits = np.array([(level[s : s + n] == 5).sum() for s, n in zip(runs.start, runs.length)])
    just_below = np.searchsorted(outcomes.values[:, 0], 50) - 1
    believed = outcomes.posterior[just_below, MODEL.crossing_of == 0].sum()
    assert believed == pytest.approx(hits[runs.length <= shortest].sum() / hits.sum())


def test_zero_counts_as_below_and_a_gap_ends_a_run():
    runs = completed_runs(np.array([1, 0, -1, 1, 1, np.nan, 1, -1, 1, 1, 1, -1.0]))
    assert (runs.start.tolist(), runs.length.tolist()) == ([1, 7, 8], [2, 1, 3])
    assert error_levels(4)[level_of(np.array([0.0, 1e-9]), error_levels(4))].tolist() == [
        -1 / 8,
        1 / 8,
    ]


def test_too_little_history_is_refused():
    with pytest.raises(InputError, match="Give more history"):
        fit_crossing(ERRORS[:20], 6, 3, 2)


def test_held_out_weeks_are_hidden_from_training_and_give_whole_days():
    time = np.datetime64("2020-01-01T00") + np.arange(28 * 24)
    actual = np.arange(len(time), dtype=float)
    actual[8 * 24 + 9] = np.nan
    history = WindHistory.split(time, 0 * actual[:, None], actual[:, None], every=2)
    assert np.isnan(history.errors(held_out=False)).nonzero()[0].tolist() == [
        *range(168, 336),
        *range(504, 672),
    ]
    starts, errors = history.windows(np.datetime64("2020-06-01T06"), 24, held_out=True)
    assert (errors[:, 0, 0] // 24).tolist() == [7, 9, 10, 11, 12, 21, 22, 23, 24, 25, 26]
    assert starts[0] == np.datetime64("2020-01-08T06")
