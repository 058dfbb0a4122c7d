"""The report's tables, as text."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from windkeep.evaluation.statistics import Interval, independent_samples, mean_interval
from windkeep.evaluation.summary import summary_table
from windkeep.report.claims import judge_claims
from windkeep.report.figures.wind import SOURCES
from windkeep.report.results import Results
from windkeep.report.style import TEST_SET_NAMES


class Table(NamedTuple):
    caption: str
    header: list[str]
    rows: list[list[str]]
    text_columns: int = 1  # the rest hold numbers, and are set flush right


def saving(results: Results, case: str, policy: str, test_set: str) -> Interval | None:
    """What a policy saves against no storage, on common paths."""
    if "no_storage" not in results.settings["cases"][case]["policies"] or policy == "no_storage":
        return None
    costs = results.summary.total_cost_usd.sel(case=case, test_set=test_set)
    saved = costs.sel(policy="no_storage") - costs.sel(policy=policy)
    return mean_interval(independent_samples(saved))


def performance(results: Results, case: str) -> Table:
    runs, rows = _mean_over_seeds(results).loc[case], []
    for test_set, name in TEST_SET_NAMES.items():
        rows.append([f"{name} ({runs.xs(test_set, level='test_set').paths.max():.0f})"])
        for policy, run in runs.xs(test_set, level="test_set").iterrows():
            saved = saving(results, case, policy, test_set)
            rows.append(
                [
                    policy,
                    *(_number(run[f"cost_{part}"] / 1e3) for part in ("mean", "sd", "worst")),
                    f"{saved.mean / 1e3:,.0f} ± {(saved.high - saved.mean) / 1e3:,.0f}"
                    if saved
                    else "",
                    *(_number(run[f"shortage_{part}"], 1) for part in ("mean", "sd", "worst")),
                    _number(run.overload_mean, 1),
                ]
            )
    penalties = results.settings["cases"][case]["penalties"]
    caption = (
        f"Case {case}: a threshold of {penalties['threshold_mwh']:,g} MWh, with "
        f"${penalties['beyond_threshold_usd_per_mwh']:,g}/MWh beyond it. Statistics are averaged "
        "over the seeds. The saving is against no_storage on the same paths, with its 95% "
        "interval."
    )
    header = ["Policy", "Cost\n($k)", "SD\n($k)", "Worst\n($k)", "Saving\n($k)"]
    header += ["Shortage\n(MWh)", "SD\n(MWh)", "Worst\n(MWh)", "Overload\n(MWh)"]
    return Table(caption, header, rows)


def training(results: Results) -> Table:
    runs = _mean_over_seeds(results).xs("model", level="test_set")
    rows = [
        [
            case,
            policy,
            _number(run.iterations),
            _number(run.train_seconds),
            _number(run.lower_bound / 1e3),
            f"{run.gap / 1e3:,.1f} ± {run.gap_se / 1e3:,.1f}" if np.isfinite(run.gap) else "",
            _number(100 * run.gap_share_of_cost, 2),
            _number(100 * run.gap_share_of_storage_value, 1),
            _number(1e6 * run.fallbacks / run.solves, 1),
        ]
        for (case, policy), run in runs.iterrows()
        if policy.startswith("sddp")
    ]
    header = ["Case", "Policy", "Itera-\ntions", "Time\n(s)", "Bound\n($k)", "Gap ± SE\n($k)"]
    header += ["% of\ncost", "% of\nvalue", "Fallbacks\nper million"]
    caption = (
        "Training, averaged over the seeds. The gap is the policy's expected cost less the "
        "bound, on its own chain. Storage's value is the cost without storage less the bound."
    )
    return Table(caption, header, rows, text_columns=2)


def wind_fit(results: Results) -> Table:
    fit, rows = results.wind_fit, []
    for source, (label, _, _) in SOURCES.items():
        found = fit.sel(source=source)
        minutes = (found.mean_run_length * fit.step_minutes).to_numpy()
        distances = (float(found[f"distance_to_{part}"].max()) for part in ("training", "held_out"))
        rows.append(
            [
                label,
                *map(_number, minutes),
                *(_number(distance, 3) for distance in distances),
                *(_number(100 * float(found[name]), 1) for name in ("error_sd", "change_sd")),
            ]
        )
    header = ["", "Mean run\nbelow (min)", "Mean run\nabove (min)", "Distance to\ntraining"]
    header += ["Distance to\nheld-out", "Error SD\n(%)", "Step-change\nSD (%)"]
    caption = (
        "The fit. A distance is the largest difference between two distribution functions of run "
        "length (Kolmogorov–Smirnov), on the worse side. Percentages are of capacity."
    )
    return Table(caption, header, rows)


def claims(results: Results) -> Table:
    caption = (
        "Claims of Durante, Nascimento and Powell. The interval is for the paired margin in the "
        "claim's favour, at 95%."
    )
    rows = judge_claims(results.summary).to_numpy().tolist()
    return Table(caption, ["Claim", "Paper", "Here", "Interval", "Verdict"], rows, text_columns=5)


def system(results: Results) -> Table:
    grid, fleet, settings = results.system, results.batteries, results.settings["network"]
    load_mw, units_on = grid.load_mw.sum(axis=1), results.commitment.is_on.sum(axis=1)
    start = pd.Timestamp(grid.time[0])
    name = settings["case"].replace("\\", "/").split("/")[-1]
    network, units = grid.network, grid.generators
    rows = {
        "Horizon": f"{len(grid.time)} steps of {grid.step_minutes} minutes, "
        f"from {start:%Y-%m-%d %H:%M}",
        "Network": f"{name}: {len(network.bus):,} buses, {len(network.lines.line):,} lines",
        "Generators": f"{len(units.bus):,} units of {units.max_mw.sum():,.0f} MW "
        f"in all, with {units_on.min()} to {units_on.max()} committed",
        "Load": f"mean {load_mw.mean():,.0f} MW, peak {load_mw.max():,.0f} MW",
        "Wind": f"{len(grid.farms.bus)} farms of {grid.farms.capacity_mw.sum():,.0f} MW in all, "
        f"forecast at a mean of {grid.wind_forecast_mw.mean():,.0f} MW",
        "Storage": f"{len(fleet)} batteries of {fleet.capacity_mwh.sum():,.0f} MWh and "
        f"{fleet.power_mw.sum():,.0f} MW in all",
    }
    return Table("The system.", [], [list(row) for row in rows.items()], text_columns=2)


def _mean_over_seeds(results: Results) -> pd.DataFrame:
    table = summary_table(results.summary).set_index(["case", "policy", "test_set"]).astype(float)
    return table.groupby(level=[0, 1, 2], sort=False).mean()


def _number(value: float, digits: int = 0) -> str:
    return f"{value:z,.{digits}f}" if np.isfinite(value) else ""
