"""Assemble the contents of the overview of all studies."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pandas as pd
import xarray as xr

from windkeep.evaluation.summary import BACKTEST, saved_cases, summary_table
from windkeep.report.contents import CREDITS
from windkeep.report.document import Element, Table, number, section, tables
from windkeep.report.grid.cases import TEST_SET_NAMES
from windkeep.report.verdicts import (
    VERDICT_HEADER,
    by_statement,
    in_sentences,
    of_the_paper,
    verdict_counts,
)

LIMITS = (
    "Power flow is DC. In the papers' studies the units are committed a day ahead without storage, "
    "or are all kept on. Costs include fuel and all penalties, but not start-up costs, which are "
    "the same for every policy. Each study's report gives its own limits."
)

INTRODUCTION = (
    "Each paper's method is run as published, on public substitutes for its data. The majority of "
    "a claim's tests decides whether it is reproduced, not counting those that rule out only a "
    "larger effect than the paper's. If two studies test a claim, the one with more runs is used. "
    "Each study has a full report in its folder."
)
# Each column's title and digits.
GRID_COLUMNS = {
    "cost_mean": ("Cost\n($)", 0),
    "cost_sd": ("SD\n($)", 0),
    "cost_worst": ("Worst\n($)", 0),
    "shortage_mean": ("Shortage\n(MWh)", 1),
    "shortage_worst": ("Worst\n(MWh)", 1),
    "train_seconds": ("Training\n(s)", 1),
}
TIMING_COLUMNS = {
    "jobs": ("Jobs", 0),
    "peak_mb": ("Largest job\n(MB)", 0),
    "job_minutes": ("All jobs\n(min)", 1),
    "longest_chain_minutes": ("Critical path\n(min)", 1),
    "predicted_minutes_on_2_cores": ("On 2 cores\n(min)", 1),
    "predicted_minutes_on_32_cores": ("On 32 cores\n(min)", 1),
}


class Entry(NamedTuple):
    name: str
    title: str
    authors: str | None  # of the paper that the study names
    summary: xr.Dataset
    claims: pd.DataFrame


def contents(studies: Sequence[Entry], timing: pd.DataFrame) -> list[Element]:
    """Return the overview. It opens with the verdicts, grouped by paper."""
    by_paper: dict[str, list[Entry]] = {}
    rows, methods = [], []
    for study in studies:
        name, title, authors, summary, claims = study
        if authors and len(claims):
            by_paper.setdefault(authors, []).append(study)
            rows.append([name, authors, *map(str, verdict_counts(of_the_paper(claims)))])
        shown = _grid_methods(summary) if "test_set" in summary.dims else _merchant_methods(summary)
        methods += section(name if title == name else f"{name}: {title}", *tables(shown))
    verdicts: list[Element] = []
    for authors, own in by_paper.items():
        heading = f"{authors} ({', '.join(study.name for study in own)})"
        verdicts += [{"subheading": heading}, in_sentences(_deciding(own)) | {"is_small": True}]
    header = ["Study", "Paper", *VERDICT_HEADER]
    tally = Table("The tests of each paper's own claims, by verdict.", header, rows, 2, 1)
    return [
        {"text": INTRODUCTION},
        *verdicts,
        *section("Limits and data", {"text": LIMITS}, {"text": CREDITS}),
        *section("The studies", *tables(tally, _timing(timing))),
        *methods,
    ]


def _deciding(studies: Sequence[Entry]) -> pd.DataFrame:
    """Return each claim's tests from the study with the most runs, of those that have it."""
    tests: dict[str, pd.DataFrame] = {}
    for study in sorted(studies, key=lambda study: -int(study.summary.paths.count())):
        for statement, own in by_statement(study.claims):
            tests.setdefault(statement, study.claims.loc[own.index])
    return pd.concat(tests.values(), ignore_index=True)


def _grid_methods(summary: xr.Dataset) -> Table:
    case = summary.case.values[0]
    tested = summary.paths.sel(case=case).dropna("test_set", how="all").test_set.values
    names = TEST_SET_NAMES | {BACKTEST: "Backtest days"}
    test_set = [name for name in names if name in tested][-1]
    runs = summary_table(summary.sel(case=[case], test_set=[test_set])).groupby(
        "policy", sort=False
    )
    caption = (
        f"Cost, risk and time in the case {case}, on {names[test_set].lower()}, averaged "
        "over the seeds."
    )
    columns = {
        name: (title.replace("$", summary.attrs["currency"]), digits)
        for name, (title, digits) in GRID_COLUMNS.items()
    }
    return _numbers(caption, runs.mean(numeric_only=True), columns)


def _merchant_methods(summary: xr.Dataset) -> Table:
    columns = ["paths", "percent_of_optimal", "train_seconds"]
    runs = summary[[name for name in columns if name in summary]].to_dataframe(["case", "policy"])
    runs = runs.reindex(columns=columns).dropna(subset="percent_of_optimal").reset_index()
    cases = saved_cases(summary)
    runs = runs[[not cases[name].get("replicate_of") for name in runs.case]]
    rows = [
        [
            policy,
            "stochastic" if is_random else "deterministic",
            str(len(part)),
            *(number(percent, 3) for percent in part.percent_of_optimal.agg(["mean", "min"])),
            number(part.train_seconds.mean(), 1),
        ]
        for (is_random, policy), part in runs.groupby([runs.paths > 1, "policy"], sort=False)
    ]
    header = ["Policy", "Problems", "Count", "Mean (%)", "Worst (%)", "Training (s)"]
    return Table("Percent of the optimum, and the mean time per problem.", header, rows, 2, 1)


def _timing(timing: pd.DataFrame) -> Table:
    caption = (
        "Measured job times. The last two columns are predictions: they schedule the same jobs, "
        "with the same run times, on 2 and 32 cores."
    )
    return _numbers(caption, timing.set_index("study"), TIMING_COLUMNS)


def _numbers(caption: str, table: pd.DataFrame, columns: Mapping[str, tuple[str, int]]) -> Table:
    rows = [
        [label, *(number(row[name], digits) for name, (_, digits) in columns.items())]
        for label, row in table.iterrows()
    ]
    return Table(
        caption, [table.index.name.capitalize(), *(title for title, _ in columns.values())], rows
    )
