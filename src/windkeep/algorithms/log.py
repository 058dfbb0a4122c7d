"""What training has done so far."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from windkeep.compiling import working_seconds


@dataclass(frozen=True)
class Estimate:
    mean: float = np.nan
    standard_error: float = np.nan


@dataclass(frozen=True)
class Iteration:
    """One iteration's record. `seconds` is processor time, without gap checks and compiling."""

    seconds: float
    first_stage_value: float  # a lower bound, unless the cuts were sampled
    forward_cost: float
    gap: Estimate = field(default_factory=Estimate)


Log = list[Iteration]
Observe = Callable[[Log], None]  # called after each iteration


def seconds_spent(log: Log) -> float:
    return log[-1].seconds if log else 0.0


def ignore(log: Log) -> None:
    pass


class Stopwatch:
    """Measures processor time, continuing from the end of a log."""

    def __init__(self, log: Log) -> None:
        self._zero = working_seconds() - seconds_spent(log)

    @property
    def seconds(self) -> float:
        return working_seconds() - self._zero
