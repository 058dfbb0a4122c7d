"""Which units may start within the day."""

from fnmatch import fnmatchcase

import numpy as np

from windkeep.arrays import Bools, Ints
from windkeep.grid.generators import Generators
from windkeep.settings.system import FastStarts

FAST_UP_TO_HOURS = 3.0


def fast_units(units: Generators, settings: FastStarts) -> Ints:
    if not settings.fast_start:
        return np.zeros(0, int)
    is_fast = np.maximum(units.min_up_hours, units.min_down_hours) <= FAST_UP_TO_HOURS
    if settings.fast_units:
        is_fast = np.any([matching(units, pattern) for pattern in settings.fast_units], axis=0)
    return np.flatnonzero(is_fast & (units.max_mw > 0))


def matching(units: Generators, pattern: str) -> Bools:
    return np.array([name == pattern or fnmatchcase(name, pattern) for name in units.generator])
