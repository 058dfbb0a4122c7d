"""Write the manual's tables of results from `expected/`.

    python -m maintenance.tables

A table follows a line such as `<!-- expected: quick base historical -->`, which names a study, a
case and a test set.
"""

import re

import pandas as pd

from maintenance import EXPECTED, ROOT

PAGE = ROOT / "docs/results.md"
MARKED_TABLE = re.compile(r"(<!-- expected: (\S+) (\S+) (\S+) -->\n\n)(?:\|.*\n)*")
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
    lines = [f"| {' | '.join(row)} |\n" for row in rows]
    lines.insert(1, "|---" + "|--:" * len(COLUMNS) + "|\n")
    return "".join(lines)


def with_current_tables(page: str) -> str:
    return MARKED_TABLE.sub(lambda mark: mark[1] + policy_table(*mark.group(2, 3, 4)), page)


if __name__ == "__main__":
    PAGE.write_text(with_current_tables(PAGE.read_text("utf-8")), encoding="utf-8")
