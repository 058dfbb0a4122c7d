"""What the overview of all studies holds."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pandas as pd
import xarray as xr

from windkeep.evaluation.summary import BACKTEST, summary_table
from windkeep.report.claims import VERDICTS, claim_tables, verdict_counts
from windkeep.report.contents import CREDITS, LIMITS
from windkeep.report.document import Element, Table, number, section, tables
from windkeep.report.grid.cases import TEST_SET_NAMES

INTRODUCTION = (
    "Each study has a full report in its own folder. Results on other data than the papers' test "
    "their claims, and not their dollar figures."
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
    "longest_chain_minutes": ("Longest chain\n(min)", 1),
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
    rows, sections = [], []
    for name, title, authors, summary, claims in studies:
        is_grid = "test_set" in summary.dims
        shown = [_grid_methods(summary) if is_grid else _merchant_methods(summary)]
        if authors:
            rows.append([name, authors, *map(str, verdict_counts(claims))])
            shown.append(claim_tables(claims, authors)[0])
        heading = name if title == name else f"{name}: {title}"
        sections += section(heading, *tables(*shown))
    header = ["Study", "Paper", *map(str.capitalize, VERDICTS)]
    return [
        {"text": f"{INTRODUCTION} {LIMITS}"},
        {"text": CREDITS},
        *tables(Table("The tests of each paper, by verdict.", header, rows, 2, 1), _timing(timing)),
        *sections,
    ]


def _grid_methods(summary: xr.Dataset) -> Table:
    case = summary.case.values[0]
    tested = summary.paths.sel(case=case).dropna("test_set", how="all").test_set.values
    names = TEST_SET_NAMES | {BACKTEST: "Real days"}
    test_set = [name for name in names if name in tested][-1]
    runs = summary_table(summary.sel(case=[case], test_set=[test_set])).groupby(
        "policy", sort=False
    )
    caption = (
        f"Cost, risk and time in the case {case}, on {names[test_set].lower()}, averaged "
        "over the seeds."
    )
    return _numbers(caption, runs.mean(numeric_only=True), GRID_COLUMNS)


def _merchant_methods(summary: xr.Dataset) -> Table:
    columns = ["paths", "percent_of_optimal", "train_seconds"]
    runs = summary[[name for name in columns if name in summary]].to_dataframe(["case", "policy"])
    runs = runs.reindex(columns=columns).dropna(subset="percent_of_optimal").reset_index()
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
        "Measured job times. The last two columns are predictions: they schedule those jobs on so "
        "many cores, and take each to be as fast as it was."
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
