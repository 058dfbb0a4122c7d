"""Assemble the ADP variant that the settings ask for."""

from collections.abc import Sequence

from windkeep.algorithms.adp.step_sizes import Bakf, Harmonic
from windkeep.algorithms.adp.train import Adp, Cave, Spar
from windkeep.algorithms.stopping import StoppingRule
from windkeep.settings.adp import AdpSettings


def build_adp(settings: AdpSettings, stop: Sequence[StoppingRule], backpropagates: bool) -> Adp:
    is_harmonic = settings.step_size == "harmonic"
    steps = Harmonic(settings.patience) if is_harmonic else Bakf(settings.bakf_target)
    if backpropagates:
        return Adp(
            stop, 1.0, Cave(settings.interval_share, settings.interval_halving_visits), steps
        )
    return Adp(stop, 0.0, Spar(), steps)
