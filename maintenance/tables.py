"""Write the manual's tables of results from `expected/`.

    python -m maintenance.tables

A table follows a line such as `<!-- expected: quick base historical -->`, which names a study, a
case and a test set. After `<!-- expected: ramping verdicts -->` come that study's verdicts.
"""

import re

import pandas as pd

from maintenance import EXPECTED, ROOT
from windkeep.pipeline.summary_files import read_text_table
from windkeep.report.claims import VARIANT, VERDICTS
from windkeep.report.verdicts import by_statement, verdict_counts

PAGES = [ROOT / "docs/results.md", ROOT / "docs/paper-results.md"]
MARKED_TABLE = re.compile(r"(<!-- expected: (\S+) (verdicts|\S+ \S+) -->\n\n)(?:\|.*\n)*")
# Each column's heading, and its digits after the point.
COLUMNS = {
    "cost_mean": ("Mean cost ($)", 0),
    "shortage_mean": ("Mean shortage (MWh)", 1),
    "saving_mean": ("Mean saving ($)", 0),
    "saving_median": ("Median saving ($)", 0),
}


def policy_table(study: str, case: str, test_set: str) -> str:
    """Return a table in Markdown with a row for each policy, as the mean over its seeds."""
    runs = pd.read_csv(EXPECTED / study / "summary.csv", dtype={"case": str})
    runs = runs[(runs.case == case) & (runs.test_set == test_set)]
    if runs.empty:
        raise LookupError(f"expected/{study} has no test {test_set} of the case {case}.")
    means = runs.groupby("policy")[list(COLUMNS)].mean().sort_values("cost_mean", ascending=False)
    rows = [["Policy", *(heading for heading, _ in COLUMNS.values())]]
    for policy, run in means.iterrows():
        numbers = [f"{run[name]:z,.{digits}f}" for name, (_, digits) in COLUMNS.items()]
        rows.append([f"`{policy}`", *(number.replace("-", "−") for number in numbers)])
    return _in_markdown(rows, text_columns=1)


def verdict_table(study: str) -> str:
    """Return a table in Markdown with a row for each claim of the paper, and for each of ours."""
    claims = read_text_table(EXPECTED / study / "claims.csv")
    rows = [["Claim", "Source", "Verdict", "Here", "Paper"]]
    for statement, tests in by_statement(claims[claims.source != VARIANT]):
        counts = zip(verdict_counts(tests), VERDICTS)
        verdicts = ", ".join(f"{count} {verdict}" for count, verdict in counts if count)
        figures = ["", ""]
        if len(tests) == 1:
            verdicts, *figures = tests[["verdict", "here", "paper"]].iloc[0]
        rows.append([statement, tests.source.iloc[0], verdicts, *figures])
    return _in_markdown(rows, text_columns=len(rows[0]))


def _in_markdown(rows: list[list[str]], text_columns: int) -> str:
    lines = [f"| {' | '.join(row)} |\n" for row in rows]
    lines.insert(1, "|---" * text_columns + "|--:" * (len(rows[0]) - text_columns) + "|\n")
    return "".join(lines)


def with_current_tables(page: str) -> str:
    def marked(mark: re.Match) -> str:
        line, study, kind = mark.groups()
        return line + (
            verdict_table(study) if kind == "verdicts" else policy_table(study, *kind.split())
        )

    return MARKED_TABLE.sub(marked, page)


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(with_current_tables(page.read_text("utf-8")), encoding="utf-8")
