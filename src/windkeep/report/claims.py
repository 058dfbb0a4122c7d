"""A paper's claim, and its verdict from the margin by which our results bear it out."""

from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from windkeep.evaluation.statistics import Interval

# Differences of a solver's tolerance decide nothing.
NEGLIGIBLE = 1e-6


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
        _, low, high = margin if isinstance(margin, Interval) else (margin,) * 3
        ends = [f"{end:z,.{digits}f}".replace("inf", "∞") for end in (low, high)]
        interval = f"{ends[0]} {unit} (point)" if low == high else f"{ends[0]} to {ends[1]} {unit}"
        verdict = "holds" if low > NEGLIGIBLE else "fails" if high < -NEGLIGIBLE else "inconclusive"
        return cls(claim, paper, here, " ".join(interval.split()), verdict)


def weakest(margins: Iterable[Interval]) -> Interval:
    """For a claim about every one of several cases."""
    return Interval._make(map(min, zip(*margins)))


def as_table(claims: Iterable[Claim | None]) -> pd.DataFrame:
    return pd.DataFrame(list(filter(None, claims)), columns=Claim._fields)
