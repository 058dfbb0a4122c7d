"""Values that stand for several steps of a table: in one column, or in a part of the file."""

import numpy as np
import pandas as pd

from windkeep.arrays import Bools, Floats, Ints

LEAST_RUN = 12


def long_runs(gaps: Floats | Ints) -> Bools:
    """Return which gaps lie in a run of equal ones that is too long to be a coincidence."""
    run = np.cumsum(np.diff(gaps, prepend=np.nan) != 0)
    return np.bincount(run)[run] >= LEAST_RUN


def spans_of(steps: Ints, most: int) -> Ints:
    """Return how many steps each value covers, given the steps that have a value."""
    gaps = np.diff(steps)
    is_regular = long_runs(gaps) if len(gaps) else np.zeros(0, bool)
    if len(gaps) > 2 and (gaps == gaps[0]).all():
        is_regular[:] = True
    regular = pd.Series(np.where(is_regular & (gaps <= most), gaps, np.nan))
    usual = regular.reindex(range(len(steps))).ffill().bfill().fillna(1).to_numpy(int)
    return np.minimum(usual, np.append(gaps, most)[: len(steps)])


def spread(
    values: pd.Series, is_energy: bool, is_period_end: bool, most: int
) -> tuple[pd.Series, Ints]:
    """Return the values on every step that they cover, and their spans. Energy is split evenly."""
    known = values.dropna()
    steps = known.index.to_numpy()
    if is_period_end:
        spans = spans_of(-steps[::-1], most)[::-1]
        steps = steps - spans + 1
    else:
        spans = spans_of(steps, most)
    within = np.arange(spans.sum()) - np.repeat(np.cumsum(spans) - spans, spans)
    levels = known.to_numpy() / spans if is_energy else known.to_numpy()
    return pd.Series(np.repeat(levels, spans), np.repeat(steps, spans) + within), spans
