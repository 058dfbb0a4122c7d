"""A paper's claims as a report shows them: a tally, a row for each claim, and every test."""

import pandas as pd

from windkeep.report.claims import NOT_CLAIMED, VERDICTS
from windkeep.report.document import Table
from windkeep.text import counted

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
    """Every test. Where there are many, a table with one row for each claim comes first."""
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
