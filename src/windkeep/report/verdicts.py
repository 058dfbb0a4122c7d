"""A paper's claims as a report shows them: a tally, a row for each claim, and every test."""

import pandas as pd

from windkeep.plurals import counted
from windkeep.report.claims import NOT_CLAIMED, VERDICTS
from windkeep.report.document import Table

# A claim that is tested several times names each test's setting in brackets.
STATEMENT_AND_SETTING = r"^(?P<statement>.*?)(?: \((?P<setting>.*)\))?$"


def verdict_counts(claims: pd.DataFrame) -> list[int]:
    return [int((claims.verdict == verdict).sum()) for verdict in VERDICTS]


def tally(claims: pd.DataFrame, authors: str) -> str:
    holding, failing, undecided = verdict_counts(claims)
    return (
        f"These runs put {authors} to {counted(len(claims), 'test')}: {holding} in favour, "
        f"{failing} against and {undecided} inconclusive."
    )


def claim_tables(claims: pd.DataFrame, authors: str) -> list[Table]:
    """The first has one row for each claim. If some have several tests, a second lists those."""
    parts = claims.claim.astype(str).str.extract(STATEMENT_AND_SETTING).fillna("")
    if parts.statement.is_unique:
        return [_tests_table(claims.to_numpy().tolist(), authors)]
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
        "95%. Intervals of time are over the iterations or seeds. The paper's figures are for its "
        "own data, which are not public."
    )
    header = ["Claim", "Paper", "Here", "Interval", "Verdict"]
    return Table(caption, header, rows, 5, shares=(4.6, 2.6, 2.7, 2.7, 1.55))
