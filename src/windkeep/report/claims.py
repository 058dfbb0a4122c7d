"""Claims and their verdicts, from the margins of our results."""

from collections.abc import Callable, Iterable
from math import isfinite
from typing import NamedTuple

import numpy as np
import pandas as pd

from windkeep.evaluation.statistics import Interval

# Differences within the solver's tolerance are ignored.
ROUNDING = 1e-6
HOLDS, FAILS, WITHIN_MARGIN = "holds", "fails", "within margin"
INCONCLUSIVE, NOT_TESTED = "inconclusive", "not tested"
VERDICTS = [HOLDS, FAILS, WITHIN_MARGIN, INCONCLUSIVE, NOT_TESTED]
# These sources mark tests that are not claims of the paper.
OURS, VARIANT = "ours", "our variant"
TIMED = "(timed)"
ALSO_SMALL = "†"  # after the paper's figures, if its own effect is within the margin
COLUMNS = ["claim", "paper", "here", "interval", "verdict", "source", "halves"]


class Claim(NamedTuple):
    """One test of a statement. Its setting follows in brackets, if the statement has several.

    `source` is where the paper makes the claim, and `paper` gives its figures.
    """

    claim: str
    source: str
    paper: str = ""
    here: str = ""
    interval: str = ""
    verdict: str = INCONCLUSIVE

    def judged(
        self, here: str, margin: Interval, unit: str, digits: int = 2, negligible: float = 0.0
    ) -> "Claim":
        """Judge by the confidence interval of the difference in the claim's favour.

        A difference smaller than `negligible` counts as no effect.
        """
        _, low, high = margin
        if not (isfinite(low) and isfinite(high)):
            return self._replace(here=here, interval="none: too few runs")
        interval = f"{low:z,.{digits}f} to {high:z,.{digits}f} {unit}"
        if negligible:
            interval += f" (margin {negligible:g})"
        return self._replace(here=here, interval=interval, verdict=_verdict(low, high, negligible))

    def exact(self, here: str, margin: float, unit: str, digits: int = 2) -> "Claim":
        """Judge by a margin with no sampling error, such as a count or a deterministic result."""
        interval = f"{margin:z,.{digits}f} {unit} (exact)"
        return self._replace(here=here, interval=interval, verdict=_verdict(margin, margin, 0.0))

    def possible(self, here: str, is_seen: bool) -> "Claim":
        """Judge a claim that something can happen. One example proves it, and none refutes it."""
        verdict = HOLDS if is_seen else INCONCLUSIVE
        return self._replace(here=here, interval="none: it cannot be refuted", verdict=verdict)

    def not_tested(self, reason: str) -> "Claim":
        return self._replace(here=reason, interval="none", verdict=NOT_TESTED)

    def timed(self) -> "Claim":
        """Mark a verdict that rests on timings, and so may differ on another machine."""
        return self._replace(interval=f"{self.interval} {TIMED}")

    def as_variant(self, departure: str | None) -> "Claim":
        """Take a test out of the paper's tally, if it departs from the paper in the given way."""
        if departure is None or self.source == OURS:
            return self
        return self._replace(claim=f"{departure}, {as_clause(self.claim)}", source=VARIANT)


def _verdict(low: float, high: float, negligible: float) -> str:
    """Return the verdict. An effect that is significant but negligible counts as none."""
    if -negligible < low <= high < negligible:
        return WITHIN_MARGIN
    if low > ROUNDING:
        return HOLDS
    if high < -ROUNDING:
        return FAILS
    return WITHIN_MARGIN if negligible and high < negligible else INCONCLUSIVE


def as_clause(statement: str) -> str:
    """Lower the first letter, unless it begins an abbreviation."""
    return statement if statement[1].isupper() else statement[0].lower() + statement[1:]


def within(difference: Interval, margin: float) -> Interval:
    """Return how far a difference is inside ± the margin, for an equivalence test."""
    farthest = max(-difference.low, difference.high)
    nearest = max(difference.low, -difference.high, 0.0)
    return Interval(margin - abs(difference.mean), margin - farthest, margin - nearest)


def weakest(margins: Iterable[Interval]) -> Interval:
    """Return the margin of a claim about every one of several cases."""
    return Interval(*np.min(list(margins), axis=0).tolist())


def strongest(margins: Iterable[Interval]) -> Interval:
    """Return the margin of a claim about any one of several cases."""
    return Interval(*np.max(list(margins), axis=0).tolist())


def as_table(claims_of: Callable[[int | None], Iterable[Claim]]) -> pd.DataFrame:
    """Judge the claims on all replicates, and then on each half. The paper's own come first."""
    halves = [{one.claim: one.verdict for one in claims_of(half)} for half in (0, 1)]
    rows = [
        one._asdict() | {"halves": ", ".join(half.get(one.claim, NOT_TESTED) for half in halves)}
        for one in sorted(claims_of(None), key=lambda one: one.source in (OURS, VARIANT))
    ]
    return pd.DataFrame(rows, columns=COLUMNS)
