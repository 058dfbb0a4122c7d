"""The conditional model, fitted to wind that is made by known rules."""

import numpy as np
import pytest
from scipy import signal

from windkeep.uncertainty.conditional import ConditionalModel
from windkeep.uncertainty.history import WindHistory
from windkeep.uncertainty.levels import WindOutlook

KEPT = 0.9


@pytest.fixture(scope="module")
def model():
    """The error has a mean of 0.2 (0.5 − forecast), and a deviation of 0.02 + 0.06 forecast."""
    rng, hours = np.random.default_rng(0), np.arange(60_000)
    forecast = 0.5 + 0.4 * np.sin(hours / 7)
    score = signal.lfilter([np.sqrt(1 - KEPT**2)], [1, -KEPT], rng.normal(size=len(hours)))
    actual = forecast + 0.2 * (0.5 - forecast) + (0.02 + 0.06 * forecast) * score
    time = np.datetime64("2020-01-01") + hours * np.timedelta64(1, "h")
    return ConditionalModel.fit(WindHistory.split(time, forecast[:, None], actual[:, None], 2), 31)


@pytest.mark.parametrize("forecast", [0.25, 0.75])
def test_its_paths_have_the_bias_the_spread_and_the_persistence_of_the_rules(model, forecast):
    process = model.process(WindOutlook(np.full((5, 1), 100 * forecast), 100.0))
    errors = process.sample(20_000, np.random.default_rng(1))[:, :, 0] / 100 - forecast
    assert errors.mean(axis=0) == pytest.approx(0.2 * (0.5 - forecast), abs=0.006)
    assert errors.std(axis=0) == pytest.approx(0.02 + 0.06 * forecast, rel=0.1)
    assert np.corrcoef(errors.T)[0] == pytest.approx(KEPT ** np.arange(5), abs=0.05)


def test_a_belief_has_the_wind_that_was_seen_as_its_mean(model):
    process = model.process(WindOutlook(np.array([[60.0], [100.0]]), 100.0))
    for step, seen_mw in enumerate([[50.3, 58.0, 66.6], [80.0, 91.5, 100.0]]):
        belief = process.observe(step, np.array(seen_mw)[:, None], None).belief
        assert belief.sum(axis=1) == pytest.approx(1)
        assert belief @ process.chain.steps[step].values[:, 0] == pytest.approx(seen_mw)
