"""Provide what every training needs: progress lines, checkpoints, and the variant of ADP."""

import logging
from collections.abc import Sequence
from time import monotonic
from typing import Any, Protocol, TypeVar

import numpy as np

from windkeep.algorithms.adp.step_sizes import Bakf, Harmonic
from windkeep.algorithms.adp.train import Adp, Cave, Spar
from windkeep.algorithms.stopping import Log, StoppingRule
from windkeep.settings.training import AdpSettings
from windkeep.text import for_terminal, in_front

SECONDS_BETWEEN_LINES = 5.0

logger = logging.getLogger(__name__)


class Progress:
    """Log a training's progress in whole lines, because several jobs share one terminal."""

    def __init__(
        self, label: str, currency: str, rules: Sequence[StoppingRule], has_bound: bool
    ) -> None:
        self.label, self.rules, self.has_bound = label, rules, has_bound
        self._sign = for_terminal(in_front(currency))
        self._last_line = monotonic()

    def __call__(self, log: Log) -> None:
        if monotonic() - self._last_line >= SECONDS_BETWEEN_LINES or np.isfinite(log[-1].gap.mean):
            self._last_line = monotonic()
            logger.info("%s", self.line(log))

    def line(self, log: Log) -> str:
        gaps = [entry.gap for entry in log if np.isfinite(entry.gap.mean)]
        gap = "not yet known"
        if gaps:
            gap = f"{self._sign}{gaps[-1].mean:,.0f} ± {gaps[-1].standard_error:,.0f}"
        seconds = min(rule.seconds_left(log) for rule in self.rules)
        left = f"at most about {max(seconds, 0):.0f} s left" if seconds < np.inf else "just begun"
        value = f"{self._sign}{log[-1].first_stage_value:,.0f}"
        standing = f"bound {value}, gap {gap}" if self.has_bound else f"value {value} (no bound)"
        if np.isnan(log[-1].first_stage_value):
            standing = f"last path's cost {self._sign}{log[-1].forward_cost:,.0f}"
        return f"{self.label}: iteration {len(log)}, {standing}, {left}"


Run = TypeVar("Run")


class Resumable(Protocol):
    def remember(self) -> Any:
        """Return all that training changes, as dataclasses, lists, arrays and numbers."""

    def recall(self, memory: Any) -> None: ...


class Checkpointer:
    """A checkpointer lets a training survive an interruption. This base class saves nothing."""

    def resume(self, policy: Resumable, fresh: Run) -> Run:
        """Return the run to continue: a saved one, which also restores `policy`, or `fresh`."""
        return fresh

    def save_if_due(self) -> None:
        """Save a checkpoint if one is due. This is called after each iteration."""


def build_adp(settings: AdpSettings, stop: Sequence[StoppingRule], backpropagates: bool) -> Adp:
    """Assemble the variant of ADP that the settings ask for."""
    is_harmonic = settings.step_size == "harmonic"
    steps = Harmonic(settings.patience) if is_harmonic else Bakf(settings.bakf_target)
    if backpropagates:
        return Adp(
            stop, 1.0, Cave(settings.interval_share, settings.interval_halving_visits), steps
        )
    return Adp(stop, 0.0, Spar(), steps)
