"""A paper's claims: their verdicts from the margins of our results, and their tables."""

from collections.abc import Iterable
from math import isfinite
from typing import NamedTuple

import numpy as np
import pandas as pd

from windkeep.evaluation.statistics import Interval
from windkeep.report.document import Table
from windkeep.text import counted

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
        """Judge a claim that something can happen. One example proves it, and none refutes it."""
        verdict = "holds" if is_seen else "inconclusive"
        return cls(claim, paper, here, "none: it cannot be refuted", verdict)

    def timed(self) -> "Claim":
        """Mark a verdict that rests on timings, and so may differ on another machine."""
        return self._replace(interval=f"{self.interval} {TIMED}")


def within(difference: Interval, margin: float) -> Interval:
    """Return the room between a difference and ± the margin, for a claim of sameness."""
    farthest = max(-difference.low, difference.high)
    nearest = max(difference.low, -difference.high, 0.0)
    return Interval(margin - abs(difference.mean), margin - farthest, margin - nearest)


def weakest(margins: Iterable[Interval]) -> Interval:
    """Return the margin of a claim about every one of several cases."""
    return Interval(*np.min(list(margins), axis=0).tolist())


def strongest(margins: Iterable[Interval]) -> Interval:
    """Return the margin of a claim about any one of several cases."""
    return Interval(*np.max(list(margins), axis=0).tolist())


def as_table(claims: Iterable[Claim | None]) -> pd.DataFrame:
    return pd.DataFrame(list(filter(None, claims)), columns=Claim._fields)


MOST_TESTS_AT_A_GLANCE = 20
# A claim that is tested several times names each test's setting in brackets.
STATEMENT_AND_SETTING = r"^(?P<statement>.*?)(?: \((?P<setting>.*)\))?$"


def verdict_counts(claims: pd.DataFrame) -> list[int]:
    return [int((claims.verdict == verdict).sum()) for verdict in VERDICTS]


def tally(claims: pd.DataFrame, authors: str) -> str:
    holding, failing, undecided = verdict_counts(claims)
    return (
        f"These runs put the claims of {authors} to {counted(len(claims), 'test')}: "
        f"{holding} in favour, {failing} against and {undecided} inconclusive."
    )


def claim_tables(claims: pd.DataFrame, authors: str) -> list[Table]:
    """Tabulate every test. Where there are many, a table with a row for each claim comes first."""
    if len(claims) <= MOST_TESTS_AT_A_GLANCE:
        return [_tests_table(claims.to_numpy().tolist(), authors)]
    parts = claims.claim.str.extract(STATEMENT_AND_SETTING).fillna("")
    counts, rows = [], []
    for statement, tests in claims.assign(claim=parts.setting).groupby(parts.statement, sort=False):
        remark = " (our addition)" if (tests.paper == NOT_CLAIMED).all() else ""
        counts.append([f"{statement}{remark}", *map(str, verdict_counts(tests))])
        rows += [[str(statement)], *tests.to_numpy().tolist()]
    caption = f"Claims of {authors}, and how many tests of each gave which verdict."
    header = ["Claim", *map(str.capitalize, VERDICTS)]
    return [Table(caption, header, counts), _tests_table(rows, authors)]


def _tests_table(rows: list[list[str]], authors: str) -> Table:
    caption = (
        f"Claims of {authors}. The interval is for the paired margin in the claim's favour, at "
        "95%. A timed one is over the iterations or seeds. The paper's figures are for its "
        "own data, which are not public."
    )
    header = ["Claim", "Paper", "Here", "Interval", "Verdict"]
    return Table(caption, header, rows, 5, shares=(4.9, 2.4, 2.7, 2.7, 1.55))
