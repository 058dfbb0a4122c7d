"""What the overview of all studies holds."""

from collections.abc import Mapping

import pandas as pd
import xarray as xr

from windkeep.evaluation.summary import summary_table
from windkeep.evaluation.trading import trading_table
from windkeep.report.document import Block, Table, claims_table, number, section, tables
from windkeep.report.grid.cases import TEST_SET_NAMES, Cases
from windkeep.report.grid.claims import PAPERS
from windkeep.report.grid.contents import CREDITS, LIMITS

VERDICTS = ["holds", "fails", "inconclusive"]


def contents(
    studies: Mapping[str, tuple[str, xr.Dataset, pd.DataFrame]], timing: pd.DataFrame
) -> list[Block]:
    rows, sections = [], []
    for name, (title, summary, claims) in studies.items():
        is_grid = "test_set" in summary.dims
        authors = PAPERS[Cases(summary).study["paper"]][0] if is_grid else "Salas and Powell"
        rows.append(
            [name, authors, *(str((claims.verdict == verdict).sum()) for verdict in VERDICTS)]
        )
        methods = _grid_methods(summary) if is_grid else _merchant_methods(summary)
        sections += section(f"{name}: {title}", *tables(methods, claims_table(claims, authors)))
    header = ["Study", "Paper", *map(str.capitalize, VERDICTS)]
    return [
        {"text": f"Each study has a full report in its own folder. {LIMITS}"},
        *tables(Table("The verdicts on each paper's claims.", header, rows, 2, 1), _timing(timing)),
        *sections,
        *section("Data", {"text": CREDITS}),
    ]


def _grid_methods(summary: xr.Dataset) -> Table:
    cases = Cases(summary)
    case = cases.names[0]
    test_set = cases.get(case, "testing.test_sets")[-1]
    runs = (
        summary_table(summary.sel(case=[case], test_set=[test_set]))
        .groupby("policy", sort=False)
        .mean(numeric_only=True)
    )
    columns = {
        "cost_mean": 0,
        "cost_sd": 0,
        "cost_worst": 0,
        "shortage_mean": 1,
        "shortage_worst": 1,
        "train_seconds": 1,
    }
    rows = [
        [policy, *(number(run[name], digits) for name, digits in columns.items())]
        for policy, run in runs.iterrows()
    ]
    header = [
        "Policy",
        "Cost ($)",
        "SD ($)",
        "Worst ($)",
        "Shortage (MWh)",
        "Worst (MWh)",
        "Training (s)",
    ]
    return Table(
        f"Cost, risk and time in the case {case}, on {TEST_SET_NAMES[test_set].lower()}, averaged "
        "over the seeds.",
        header,
        rows,
    )


def _merchant_methods(summary: xr.Dataset) -> Table:
    runs = trading_table(summary).dropna(subset="percent_of_optimal")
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
    return Table("Percent of the optimum, and the mean time per problem.", header, rows, 2)


def _timing(timing: pd.DataFrame) -> Table:
    rows = [
        [
            run.study,
            number(run.jobs),
            number(run.peak_mb),
            *(
                number(minutes, 1)
                for minutes in (
                    run.job_minutes,
                    run.longest_chain_minutes,
                    run.predicted_minutes_on_32_cores,
                )
            ),
        ]
        for run in timing.itertuples()
    ]
    header = [
        "Study",
        "Jobs",
        "Largest job\n(MB)",
        "All jobs\n(min)",
        "Longest chain\n(min)",
        "Predicted on 32\ncores (min)",
    ]
    caption = (
        "Measured job times. The last column is a prediction: it schedules those jobs on 32 "
        "cores, and takes each to be as fast as it was."
    )
    return Table(caption, header, rows)
