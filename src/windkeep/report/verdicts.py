"""The tables and sentences that sum up a study's verdicts."""

import pandas as pd

from windkeep.report.claims import (
    ALSO_SMALL,
    FAILS,
    HOLDS,
    NOT_TESTED,
    OURS,
    VARIANT,
    VERDICTS,
    WITHIN_MARGIN,
    as_clause,
)
from windkeep.report.document import Element, Table
from windkeep.text import counted

MAX_TESTS_AT_A_GLANCE = 20
STATEMENT_AND_SETTING = r"^(?P<statement>.*?)(?: \((?P<setting>.*)\))?$"
VERDICT_HEADER = [verdict.capitalize().replace(" ", "\n") for verdict in VERDICTS]
ON_INTERVALS = (
    "Each interval is the 95% confidence interval of the amount by which the claim is met. For "
    "example, three times as fast meets a claim of being faster by 2."
)


def of_the_paper(claims: pd.DataFrame) -> pd.DataFrame:
    return claims[~claims.source.isin([OURS, VARIANT])]


def verdict_counts(claims: pd.DataFrame) -> list[int]:
    return [int((claims.verdict == verdict).sum()) for verdict in VERDICTS]


def tally(claims: pd.DataFrame, authors: str) -> str:
    """Count the verdicts on the paper's own claims."""
    tests = of_the_paper(claims)
    holding, failing, negligible, undecided, untested = verdict_counts(tests)
    text = (
        f"These runs put the claims of {authors} to {counted(len(tests) - untested, 'test')}: "
        f"{holding} in favour, {failing} against, {negligible} within their margin and "
        f"{undecided} inconclusive."
    )
    return f"{text} {untested} more could not be tested." if untested else text


def on_halves(claims: pd.DataFrame) -> str:
    split = claims[claims.halves.isin([f"{HOLDS}, {FAILS}", f"{FAILS}, {HOLDS}"])]
    text = "Each test was also evaluated separately on each half of its replicates."
    if split.empty:
        return f"{text} None holds in one half and fails in the other."
    return f"{text} These hold in one half and fail in the other: {'; '.join(split.claim)}."


def on_small_effects(claims: pd.DataFrame) -> str:
    """Explain why the sentences count fewer tests than the tables, if they do."""
    if count := int(_is_no_evidence(of_the_paper(claims)).sum()):
        return (
            f"This summary leaves out {counted(count, 'test')} within margin, where the paper's "
            "own effect is below the margin too."
        )
    return ""


def _is_no_evidence(tests: pd.DataFrame) -> pd.Series:
    """Ruling out an effect larger than the paper's own is not evidence against the paper."""
    return tests.paper.str.endswith(ALSO_SMALL) & (tests.verdict == WITHIN_MARGIN)


def in_sentences(claims: pd.DataFrame) -> Element:
    """List what reproduces, what does not, and our findings, by majority of each claim's tests."""
    tests = of_the_paper(claims)
    is_small = _is_no_evidence(tests)
    reproduced, refuted, undecided, untested = _by_outcome(tests[~is_small])
    judged = dict(by_statement(tests[~is_small]))
    negligible = [as_clause(one) for one, _ in by_statement(tests[is_small]) if one not in judged]
    found, not_found, still_open, _ = _by_outcome(claims[claims.source == OURS])
    found += [f"we do not find that {one}" for one in not_found]
    found += [f"it remains unclear whether {one}" for one in still_open]
    clauses = {
        "Reproduces:": reproduced,
        "Does not reproduce:": refuted,
        "Within the margin, here and in the paper:": negligible,
        "Undecided:": undecided,
        "Not tested:": untested,
        "Beyond the paper:": found,
    }
    return {"terms": [[name, "; ".join(own)] for name, own in clauses.items() if own]}


def _by_outcome(claims: pd.DataFrame) -> tuple[list[str], list[str], list[str], list[str]]:
    holding, refuted, undecided, untested = [], [], [], []
    for statement, tests in by_statement(claims):
        clause, verdicts = as_clause(statement), tests.verdict[tests.verdict != NOT_TESTED]
        held, against = sum(verdicts == HOLDS), sum(verdicts.isin([FAILS, WITHIN_MARGIN]))
        counts = {"confirmed": held, "ruled out": against}
        said = [f"{words} in {count}" for words, count in counts.items() if count]
        if said and max(held, against) < len(verdicts):
            clause += f" ({' and '.join(said)} of {len(verdicts)} tests)"
        if verdicts.empty:
            untested.append(clause)
        elif 2 * held > len(verdicts):
            holding.append(clause)
        elif 2 * against > len(verdicts):
            refuted.append(clause)
        else:
            undecided.append(clause)
    return holding, refuted, undecided, untested


def by_statement(claims: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    """Group the tests by their statement. Each test is then named by its setting."""
    if claims.empty:
        return []
    parts = claims.claim.str.extract(STATEMENT_AND_SETTING).fillna("")
    groups = claims.assign(claim=parts.setting).groupby(parts.statement, sort=False)
    return [(str(statement), tests) for statement, tests in groups]


def paper_tables(claims: pd.DataFrame, authors: str) -> list[Table]:
    """Tabulate each test of the paper. Where there are many, a count by claim comes first."""
    tests, subject = of_the_paper(claims), f"Claims of {authors}, tested as published"
    if len(tests) <= MAX_TESTS_AT_A_GLANCE:
        return [_tests_table(tests, subject)]
    return [_counts_table(tests, subject), _tests_table(tests, subject)]


def our_table(claims: pd.DataFrame) -> Table:
    tests = claims.drop(of_the_paper(claims).index).assign(source="")
    subject = "Tests of our own, which give no verdict on the paper"
    is_short = len(tests) <= MAX_TESTS_AT_A_GLANCE
    return _tests_table(tests, subject) if is_short else _counts_table(tests, subject)


def _counts_table(claims: pd.DataFrame, subject: str) -> Table:
    rows = [
        [statement, tests.source.iloc[0], *(str(count or "") for count in verdict_counts(tests))]
        for statement, tests in by_statement(claims)
    ]
    caption = f"{subject}: how many tests gave each verdict. claims.csv lists every test."
    return Table(caption, ["Claim", "Source", *VERDICT_HEADER], rows, 2)


def _tests_table(claims: pd.DataFrame, subject: str) -> Table:
    """Tabulate the tests. Single ones come first, or they would seem to belong under a heading."""
    singles, rows = [], []
    for statement, tests in by_statement(claims):
        source = tests.source.iloc[0]
        named = f"{statement} ({source})" if source else statement
        cells = tests[["claim", "paper", "here", "interval", "verdict"]].to_numpy().tolist()
        if len(cells) == 1 and not cells[0][0]:
            singles.append([named, *cells[0][1:]])
        else:
            rows += [[named], *cells]
    header = ["Claim", "Paper", "Here", "Met by", "Verdict"]
    caption = f"{subject}. {ON_INTERVALS}"
    if (claims.verdict == WITHIN_MARGIN).any():
        caption += " A test is within margin if it rules out an effect as large as its margin."
    if claims.paper.str.endswith(ALSO_SMALL).any():
        caption += f" A {ALSO_SMALL} marks a published effect that is itself below the margin."
    return Table(caption, header, singles + rows, 5, shares=(3.7, 2.55, 2.7, 3.25, 1.75))
