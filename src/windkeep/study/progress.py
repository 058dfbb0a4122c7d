"""Live progress of a training. It comes as lines, because several jobs share one terminal."""

import logging
from collections.abc import Sequence
from time import monotonic

import numpy as np

from windkeep.algorithms.log import Log
from windkeep.algorithms.stopping import StoppingRule

SECONDS_BETWEEN_LINES = 5.0

logger = logging.getLogger(__name__)


class Progress:
    def __init__(self, label: str, rules: Sequence[StoppingRule], has_bound: bool = True) -> None:
        self.label, self.rules, self.has_bound = label, rules, has_bound
        self._last_line = monotonic()

    def __call__(self, log: Log) -> None:
        if monotonic() - self._last_line >= SECONDS_BETWEEN_LINES or np.isfinite(log[-1].gap.mean):
            self._last_line = monotonic()
            logger.info("%s", self.line(log))

    def line(self, log: Log) -> str:
        gaps = [entry.gap for entry in log if np.isfinite(entry.gap.mean)]
        gap = f"${gaps[-1].mean:,.0f} ± {gaps[-1].standard_error:,.0f}" if gaps else "not yet known"
        seconds = min(rule.seconds_left(log) for rule in self.rules)
        left = f"at most about {max(seconds, 0):.0f} s left" if seconds < np.inf else "just begun"
        value = f"${log[-1].first_stage_value:,.0f}"
        standing = f"bound {value}, gap {gap}" if self.has_bound else f"value {value} (no bound)"
        if np.isnan(log[-1].first_stage_value):
            standing = f"last path's cost ${log[-1].forward_cost:,.0f}"
        return f"{self.label}: iteration {len(log)}, {standing}, {left}"
