"""The report's tables, as text."""

import numpy as np
import pandas as pd
import xarray as xr

from windkeep.evaluation.statistics import Interval, mean_interval
from windkeep.evaluation.summary import summary_table
from windkeep.report.document import Table, number
from windkeep.report.grid.cases import PENALTY, TEST_SET_NAMES, THRESHOLD
from windkeep.report.grid.figures.wind import SOURCES
from windkeep.report.grid.results import HorizonResults
from windkeep.report.money import Money
from windkeep.study.grid.specs import POLICY_SPECS
from windkeep.text import counted, in_front


def _saving(results: HorizonResults, case: str, policy: str, test_set: str) -> Interval | None:
    """Return what a policy saves against no storage, on common paths."""
    if case not in results.cases.with_policies("no_storage") or policy == "no_storage":
        return None
    costs = results.summary.total_cost_usd.sel(case=case, test_set=test_set)
    saved = costs.sel(policy="no_storage") - costs.sel(policy=policy)
    return mean_interval(saved)


def performance(results: HorizonResults, case: str) -> Table:
    runs, rows, cases = _mean_over_seeds(results).loc[case], [], results.cases
    money, has_saving = _money(results), case in cases.with_policies("no_storage")
    for test_set, name in TEST_SET_NAMES.items():
        if test_set not in cases.get(case, "testing.test_sets"):
            continue
        tested = runs.xs(test_set, level="test_set")
        each = " per seed" if test_set == "model" else ""
        rows.append([f"{name} ({tested.paths.max():.0f}{each})"])
        for policy, run in tested.iterrows():
            saved = _saving(results, case, policy, test_set)
            label = f"{policy}*" if run.seeds < tested.seeds.max() else policy
            row = [label, *_outcome(run, money)]
            if has_saving:
                row.append(money.shown(saved.mean, saved.high - saved.mean) if saved else "")
            rows.append(row)
    mwh, usd = cases.get(case, THRESHOLD), cases.get(case, PENALTY)
    threshold = ""
    if usd:
        price = f"{in_front(results.currency)}{usd:,g}/MWh"
        threshold = f": a shortage threshold of {mwh:,g} MWh, with {price} beyond it"
    caption = (
        f"Case {case}{threshold}. Statistics are averaged over the seeds. Shortage is load "
        "shedding, overload is the mean flow beyond line limits, and SoC is the mean state of "
        "charge. Cycles are equivalent full cycles."
    )
    header = ["Policy", *_outcome_header(money)]
    if has_saving:
        caption += (
            " The saving is relative to no_storage on the same paths, with its 95% confidence "
            "interval."
        )
        header.append(f"Saving\n({money.symbol})")
    if any(row[0].endswith("*") for row in rows):
        caption += " A star marks a row from fewer seeds, and so from other paths."
    return Table(caption, header, rows)


def variants(results: HorizonResults, names: list[str]) -> Table:
    runs, rows, money = _first_test_set(results), [], _money(results)
    for case in names:
        rows += [[case, policy, *_outcome(run, money)] for policy, run in runs.loc[case].iterrows()]
    caption = (
        "The other cases, on their first test set. Cases with different seeds have different "
        "paths. Any replicates are in summary.csv."
    )
    return Table(
        caption, ["Case", "Policy", *_outcome_header(money)], rows, text_columns=2, wide_column=1
    )


def training(results: HorizonResults) -> Table:
    rows, money = [], _money(results)
    for (case, policy), run in _first_test_set(results).iterrows():
        if not POLICY_SPECS[policy].is_baseline:
            value = money.shown(run.first_stage_value)
            if value and not np.isfinite(run.lower_bound):
                value = f"({value})"
            rows.append(
                [
                    case,
                    policy,
                    number(run.iterations),
                    number(run.train_seconds, 1),
                    value,
                    money.shown(run.gap, run.gap_se, 1 if run.gap < 100 * money.usd else 0),
                    number(100 * run.gap_share_of_cost, 2),
                    number(100 * run.gap_share_of_storage_value, 1),
                    number(1e6 * run.fallbacks / max(run.solves, 1)),
                ]
            )
    header = ["Case", "Policy", "Itera-\ntions", "Time\n(s)"]
    header += [f"{name}\n({money.symbol})" for name in ("Bound", "Gap ± SE")]
    header += ["% of\ncost", "% of\nvalue", "Fallbacks\nper million"]
    caption = (
        "Training, averaged over the seeds. The gap is the policy's expected cost minus the lower "
        "bound, on the Markov chain used in training. The value of storage is the bound without "
        "storage minus the bound with it. A first-stage value in brackets is not a bound on "
        "expected cost."
    )
    return Table(caption, header, rows, text_columns=2, wide_column=1)


def _money(results: HorizonResults) -> Money:
    return Money.for_text(float(abs(results.summary.cost_mean).min()), results.currency)


def _outcome_header(money: Money) -> list[str]:
    costs = [f"{name}\n({money.symbol})" for name in ("Cost", "SD", "Worst")]
    return [
        *costs,
        "Shortage\n(MWh)",
        "SD\n(MWh)",
        "Worst\n(MWh)",
        "Overload\n(MWh)",
        "SoC\n(%)",
        "Cycles",
    ]


def _outcome(run: pd.Series, money: Money) -> list[str]:
    parts = ("mean", "sd", "worst")
    return [
        *(money.shown(run[f"cost_{part}"]) for part in parts),
        *(number(run[f"shortage_{part}"], 1) for part in parts),
        number(run.overload_mean, 1),
        number(100 * run.stored_mean / run.storage_capacity_mwh)
        if run.storage_capacity_mwh
        else "",
        number(run.cycles_mean, 2),
    ]


def wind_fit(fit: xr.Dataset) -> Table:
    rows = []
    for source, (label, _, _) in SOURCES.items():
        found = fit.sel(source=source)
        minutes = (found.mean_run_length * fit.step_minutes).to_numpy()
        distances = (float(found[f"distance_to_{part}"].max()) for part in ("training", "held_out"))
        rows.append(
            [
                label,
                *map(number, minutes),
                *(number(distance, 3) for distance in distances),
                *(number(100 * float(found[name]), 1) for name in ("error_sd", "change_sd")),
            ]
        )
    header = ["", "Mean run\nbelow (min)", "Mean run\nabove (min)", "Distance to\ntraining"]
    header += ["Distance to\nheld-out", "Error SD\n(%)", "Step-change\nSD (%)"]
    caption = (
        "Fit of the wind models. A run is a period below or above the forecast. Distances are "
        "Kolmogorov–Smirnov statistics of run length, for the worse of the two sides. Percentages "
        "are of wind capacity."
    )
    return Table(caption, header, rows)


def system(results: HorizonResults) -> Table:
    grid, fleet = results.system, results.batteries
    load_mw, units_on = grid.load_mw.sum(axis=1), results.commitment.is_on.sum(axis=1)
    start = pd.Timestamp(grid.time[0])
    name = results.cases.get(results.case, "network.case").replace("\\", "/").split("/")[-1]
    network, units = grid.network, grid.generators
    rows = {
        "Horizon": f"{counted(len(grid.time), 'step')} of {grid.step_minutes} minutes, "
        f"from {start:%Y-%m-%d %H:%M}",
        "Network": f"{name}: {counted(len(network.bus), 'bus')}, "
        f"{counted(len(network.lines.line), 'line')}",
        "Generators": (
            f"{counted(len(units.bus), 'unit')} of {units.max_mw.sum():,.0f} MW in total, with "
            f"{' to '.join(map(str, np.unique([units_on.min(), units_on.max()])))} on"
        ),
        "Load": f"mean {load_mw.mean():,.0f} MW, peak {load_mw.max():,.0f} MW",
        "Wind farms": (
            f"{len(grid.farms.bus)}, of {grid.farms.capacity_mw.sum():,.0f} MW in total, with a "
            f"mean forecast of {grid.wind_forecast_mw.mean():,.0f} MW"
        ),
        "Batteries": (
            f"{len(fleet)}, of {fleet.capacity_mwh.sum():,.0f} MWh and {fleet.power_mw.sum():,.0f} "
            "MW in total"
        ),
    }
    return Table(
        "The system.", [], [list(row) for row in rows.items()], text_columns=2, wide_column=1
    )


def _first_test_set(results: HorizonResults) -> pd.DataFrame:
    return _mean_over_seeds(results).groupby(level=[0, 1], sort=False).head(1).droplevel("test_set")


def _mean_over_seeds(results: HorizonResults) -> pd.DataFrame:
    table = summary_table(results.summary)
    table = table[table.case.isin(results.cases.names)]
    table = table.set_index(["case", "policy", "test_set"]).astype(float)
    runs = table.groupby(level=[0, 1, 2], sort=False)
    gap_se = runs.gap_se.agg(np.linalg.norm) / runs.size()
    return runs.mean().assign(seeds=runs.size(), gap_se=gap_se)
