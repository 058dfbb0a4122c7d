import numpy as np
import pytest
from builders import persistent_errors
from statsmodels.tsa.api import VAR

from windkeep.errors import InputError
from windkeep.uncertainty.autoregression import VarModel
from windkeep.uncertainty.derived import FixedSample
from windkeep.uncertainty.discretized import DiscretizedWind
from windkeep.uncertainty.history import CORRELATION, WindHistory
from windkeep.uncertainty.lattice import LatticeModel
from windkeep.uncertainty.levels import WindOutlook
from windkeep.uncertainty.regimes import RegimeModel

ERRORS = np.column_stack([persistent_errors(0), 0.5 * persistent_errors(0) + persistent_errors(1)])
OUTLOOK = WindOutlook(np.full((6, 2), [50.0, 100.0]), np.array([100.0, 300.0]))


@pytest.mark.parametrize("order", [1, 3])
def test_without_gaps_the_fit_is_statsmodels_var(order):
    model, expected = VarModel.fit(ERRORS, order, 5), VAR(ERRORS).fit(order)
    assert model.coefficient == pytest.approx(np.hstack(expected.coefs))
    assert model.intercept == pytest.approx(expected.intercept)


def test_the_fit_does_not_reach_across_a_gap():
    stretches = [
        [start * 0.5**step for step in range(3)] + [np.nan] for start in np.linspace(-1, 1, 40)
    ]
    assert VarModel.fit(np.reshape(stretches, (-1, 1)), 1, 2).coefficient.item() == pytest.approx(
        0.5
    )
    with pytest.raises(InputError, match="too few"):
        VarModel.fit(ERRORS[:20], 1, 2)


def test_innovations_in_mw_give_the_errors_in_shares():
    model = VarModel.fit(ERRORS, 2, 5)
    process, errors = model.process(OUTLOOK), model.sample_errors(3, 6, np.random.default_rng(1))
    innovations = process.sample(3, np.random.default_rng(1))
    assert process.lags.errors(innovations) == pytest.approx(errors * OUTLOOK.capacity_mw)
    assert process.lags.innovations(errors * OUTLOOK.capacity_mw) == pytest.approx(innovations)


def test_derived_sites_keep_spread_and_persistence_and_are_correlated():
    errors = 0.3 * persistent_errors(0, 40_000)[:, None]
    time = np.datetime64("2020-01-01T00") + np.arange(len(errors))
    history = WindHistory.split(time, 0 * errors + 0.5, 0.5 + errors, 2).with_sites(
        3, np.timedelta64(14, "D")
    )
    found = (history.actual - 0.5)[2 * 14 * 24 :]
    assert found.std(axis=0) == pytest.approx([errors.std()] * 3, rel=0.05)
    assert np.corrcoef(found.T)[0, 1:] == pytest.approx([CORRELATION] * 2, abs=0.05)
    assert np.corrcoef(found[1:, 2], found[:-1, 2])[0, 1] == pytest.approx(0.85, abs=0.02)


def test_regimes_keep_most_of_the_persistence():
    errors = RegimeModel.fit(ERRORS[:, 0], 50, 8).sample_errors(20, 500, np.random.default_rng(0))
    assert 0.75 < np.corrcoef(errors[:, 1:].ravel(), errors[:, :-1].ravel())[0, 1] < 0.87


def test_a_lattice_has_every_combination():
    values = LatticeModel.fit(ERRORS / 4, 5).process(OUTLOOK).chain.steps[0].values
    assert len(np.unique(values, axis=0)) == 25


def test_a_fixed_sample_is_small_and_right_on_average():
    whole = RegimeModel.fit(ERRORS[:, 0], 50, 4).process(
        WindOutlook(np.full((400, 1), 50.0), 100.0)
    )
    steps = FixedSample.of(whole, 20, np.random.default_rng(0)).chain.steps[1:]
    means = np.mean([step.probability @ step.values for step in steps], axis=0)
    assert max(len(step.values) for step in steps) <= 20
    assert means == pytest.approx(whole.steps[1].probability @ whole.steps[1].values, abs=1.5)


def test_discretized_wind_keeps_the_mean_of_the_paths():
    paths = 50 + 40 * persistent_errors(0, 30_000).reshape(-1, 5, 1)
    wind = DiscretizedWind.of(paths, 7)
    drawn = wind.sample(20_000, np.random.default_rng(0))
    assert drawn.mean(axis=0) == pytest.approx(paths.mean(axis=0), abs=0.3)
    assert (wind.beliefs(drawn) * wind.level_mw).sum(axis=2) == pytest.approx(drawn[:, :, 0])
