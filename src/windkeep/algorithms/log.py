"""What training has done so far."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np


class Estimate(NamedTuple):
    mean: float = np.nan
    standard_error: float = np.nan


@dataclass(frozen=True)
class Iteration:
    seconds: float  # of the processor, so that other jobs do not count; gap checks apart
    first_stage_value: float  # a lower bound, unless the cuts were sampled
    forward_cost: float
    gap: Estimate = field(default_factory=Estimate)


Log = list[Iteration]
# All that a training changes apart from its policy, as lists, dicts with string keys, arrays,
# numbers, random streams and iterations. Handing a saved one back resumes the training.
Memory = dict[str, Any]
