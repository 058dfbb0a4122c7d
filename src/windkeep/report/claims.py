"""A paper's claim, and its verdict from the margin by which our results bear it out."""

from collections.abc import Iterable
from math import isfinite
from typing import NamedTuple

import numpy as np
import pandas as pd

from windkeep.evaluation.statistics import Interval

# Differences of a solver's tolerance decide nothing.
NEGLIGIBLE = 1e-6
VERDICTS = ["holds", "fails", "inconclusive"]
NOT_CLAIMED = "not claimed"
TIMED = "(timed)"


class Claim(NamedTuple):
    claim: str
    paper: str
    here: str
    interval: str
    verdict: str

    @classmethod
    def judged(
        cls, claim: str, paper: str, here: str, margin: Interval | float, unit: str, digits: int = 2
    ) -> "Claim":
        """A margin that is one number has no known error, and is marked as a point."""
        _, low, high = margin if isinstance(margin, Interval) else Interval(margin, margin, margin)
        if not (isfinite(low) and isfinite(high)):
            return cls(claim, paper, here, "none: too few runs", "inconclusive")
        interval = f"{low:z,.{digits}f} to {high:z,.{digits}f} {unit}"
        if low == high:
            interval = f"{low:z,.{digits}f} {unit} (point)"
        verdict = "inconclusive"
        if low > NEGLIGIBLE:
            verdict = "holds"
        elif high < -NEGLIGIBLE:
            verdict = "fails"
        return cls(claim, paper, here, " ".join(interval.split()), verdict)

    @classmethod
    def possible(cls, claim: str, paper: str, here: str, is_seen: bool) -> "Claim":
        """That something can happen. One example proves it, and no lack of them refutes it."""
        verdict = "holds" if is_seen else "inconclusive"
        return cls(claim, paper, here, "none: it cannot be refuted", verdict)

    def timed(self) -> "Claim":
        """Mark a verdict that rests on timings, and so may differ on another machine."""
        return self._replace(interval=f"{self.interval} {TIMED}")


def within(difference: Interval, margin: float) -> Interval:
    """For a claim of sameness: the room that is left between a difference and ± the margin."""
    farthest = max(-difference.low, difference.high)
    nearest = max(difference.low, -difference.high, 0.0)
    return Interval(margin - abs(difference.mean), margin - farthest, margin - nearest)


def weakest(margins: Iterable[Interval]) -> Interval:
    """For a claim about every one of several cases."""
    return Interval(*np.min(list(margins), axis=0).tolist())


def strongest(margins: Iterable[Interval]) -> Interval:
    """For a claim about any one of several cases."""
    return Interval(*np.max(list(margins), axis=0).tolist())


def as_table(claims: Iterable[Claim | None]) -> pd.DataFrame:
    return pd.DataFrame(list(filter(None, claims)), columns=Claim._fields)
