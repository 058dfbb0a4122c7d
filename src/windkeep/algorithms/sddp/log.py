"""What training has done so far."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np


class Estimate(NamedTuple):
    mean: float = np.nan
    standard_error: float = np.nan


@dataclass(frozen=True)
class Iteration:
    seconds: float  # since training began, gap checks apart
    first_stage_value: float  # a lower bound, unless the cuts were sampled
    forward_cost: float
    gap: Estimate = field(default_factory=Estimate)


Log = list[Iteration]
