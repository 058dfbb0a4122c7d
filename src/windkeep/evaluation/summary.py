"""Gather a study's trainings and tests into one dataset and one table."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
import yaml

from windkeep.evaluation.training import Training
from windkeep.models.components import summarized
from windkeep.netcdf import to_dataset

BASELINE = "no_storage"
BACKTEST = "backtest"  # the test set whose paths are real days
FORESIGHT = "perfect_foresight"
# What a policy saves by a commitment that plans the batteries, against one that ignores them.
PLANNING_SAVING = "planning_saving_usd"
# The value of the energy that the batteries gain over a horizon, where the cost omits it.
STORED_VALUE = "stored_value_usd"
TRAINING_COLUMNS = [
    "lower_bound",
    "first_stage_value",
    "gap",
    "gap_se",
    "storage_value",
    "gap_share_of_cost",
    "gap_share_of_storage_value",
    "iterations",
    "train_seconds",
    "solves",
    "fallbacks",
]
# These keep their places in `summary.csv`. Any other cost parts and results follow them.
FIRST_COLUMNS = [
    *("paths", "cost_mean", "cost_sd", "cost_worst"),
    *("shortage_mean", "shortage_sd", "shortage_worst"),
    *("spill_mean", "overload_mean", "overlap_mean", "stored_mean", "storage_capacity_mwh"),
    *TRAINING_COLUMNS,
    *("fuel_mean", "cycling_mean", "shortage_cost_mean", "spill_cost_mean", "overload_cost_mean"),
    *("end_cost_mean", "saving_mean", "saving_median", "skipped_days", "cycles_mean"),
]


class Run(NamedTuple):
    case: str
    policy: str
    seed: int
    test_set: str


def summarize(totals: Mapping[Run, xr.Dataset], trainings: Mapping[Run, Training]) -> xr.Dataset:
    """Return a dataset over (case, policy, seed, test_set). What was not run is NaN.

    `totals` holds each run's variables that have one value per path.
    """
    statistics = {
        run: _test_statistics(part, totals.get(run._replace(policy=BASELINE)))
        for run, part in totals.items()
    }
    tests = stack(statistics, Run._fields)
    trained = {run[:3]: _training_statistics(training) for run, training in trainings.items()}
    if not trained:
        return tests
    keys = {key: tests[key] for key in Run._fields[:3]}
    return tests.merge(stack(trained, Run._fields[:3]).reindex(keys), compat="no_conflicts")


def with_planning_saving(totals: xr.Dataset, unplanned: xr.Dataset) -> xr.Dataset:
    """Add what a run saves against the same one on the commitment that ignores the batteries."""
    saving_usd = unplanned.total_cost_usd - totals.total_cost_usd
    return totals.assign({PLANNING_SAVING: saving_usd.assign_attrs(units="USD")})


def combined(parts: Sequence[xr.Dataset], cases: Sequence[str]) -> xr.Dataset:
    """Join the summaries of different runs, with the cases in the given order.

    Merging in xarray would hold a copy of the whole for each part.
    """
    labels: dict[Any, pd.Index] = {}
    for part in parts:
        for dim, own in part.indexes.items():
            labels[dim] = labels[dim].append(own).unique() if dim in labels else own
    labels["case"] = pd.Index([name for name in cases if name in labels["case"]])
    variables: dict[Any, xr.Variable] = {}
    for part in parts:
        for name, own in part.items():
            if name not in variables:
                shape = [len(labels[dim]) for dim in own.dims]
                empty = np.full(shape, np.nan, float if own.dtype.kind in "fib" else object)
                variables[name] = xr.Variable(own.dims, empty, own.attrs)
            whole = variables[name]
            places = np.ix_(*(labels[dim].get_indexer(part.indexes[dim]) for dim in whole.dims))
            known, given = whole.data[places], own.transpose(*whole.dims).to_numpy()
            whole.data[places] = np.where(pd.isna(given), known, given)
    attrs = {dim: part[dim].attrs for part in parts for dim in part.indexes}
    return xr.Dataset(
        variables, {dim: (dim, own.tolist(), attrs[dim]) for dim, own in labels.items()}
    )


def summary_table(summary: xr.Dataset) -> pd.DataFrame:
    """Return one row per run, with units as in the dataset."""
    declared = [one.mean_column for one in summarized()]
    columns = list(
        dict.fromkeys([*FIRST_COLUMNS, *declared, "planning_saving_mean", "stored_value_mean"])
    )
    present = [name for name in columns if name in summary]
    table = summary[present].to_dataframe(Run._fields).dropna(subset="paths")
    table = table.reindex(columns=columns).reset_index()
    table.loc[table.test_set == BACKTEST, TRAINING_COLUMNS] = np.nan  # each day has its own
    counts = ["paths", "iterations", "solves", "fallbacks", "skipped_days"]
    return table.astype(dict.fromkeys(counts, "Int64"))


def saved_cases(summary: xr.Dataset) -> dict[str, dict[str, Any]]:
    """Return the settings of each case, from the lead case on. They must not be changed."""
    return _parsed(summary.attrs["settings"])["cases"]


@cache
def _parsed(settings: str) -> dict[str, Any]:
    return yaml.safe_load(settings)


def without_backtests(summary: xr.Dataset) -> xr.Dataset | None:
    """Return only the tests on paths of one horizon, if there are any."""
    if BACKTEST not in summary.coords.get("test_set", []):
        return summary
    rest = summary.drop_sel(test_set=BACKTEST)
    if not rest.sizes["test_set"]:
        return None
    for dim in ("case", "policy", "seed", "path"):
        rest = rest.dropna(dim, how="all", subset=["total_cost_usd"])
    return rest


def _test_statistics(totals: xr.Dataset, baseline: xr.Dataset | None) -> xr.Dataset:
    statistics = totals.assign(paths=((), totals.sizes["path"], {"units": "1"}))
    for name, values in (("cost", totals.total_cost_usd), ("shortage", totals.total_shortage_mwh)):
        statistics[f"{name}_mean"] = values.mean(keep_attrs=True)
        statistics[f"{name}_sd"] = values.std(ddof=1, keep_attrs=True)
        statistics[f"{name}_worst"] = values.max(keep_attrs=True)
    if baseline is not None:
        saving = (baseline.total_cost_usd - totals.total_cost_usd).assign_attrs(units="USD")
        statistics["saving_mean"] = saving.mean(keep_attrs=True)
        statistics["saving_median"] = saving.median(keep_attrs=True)
    for name in (PLANNING_SAVING, STORED_VALUE):
        if name in totals:
            statistics[name.replace("_usd", "_mean")] = totals[name].mean(keep_attrs=True)
    if "total_overlap_mwh" not in totals:  # only the cost and the shortage were recorded
        return statistics
    statistics["overlap_mean"] = totals.total_overlap_mwh.mean(keep_attrs=True)
    for declared in summarized():
        if declared.total in totals:
            statistics[declared.mean_column] = totals[declared.total].mean(keep_attrs=True)
    capacity_mwh = totals.storage_capacity_mwh.where(totals.storage_capacity_mwh > 0)
    statistics["cycles_mean"] = (totals.total_discharge_mwh.mean() / capacity_mwh).assign_attrs(
        units="1"
    )
    return statistics.assign(stored_mean=totals.mean_stored_mwh.mean(keep_attrs=True))


def _training_statistics(training: Training) -> xr.Dataset:
    names = {"lower_bound_usd": "lower_bound", "gap_usd": "gap", "gap_se_usd": "gap_se"}
    bound, gap, seconds = training.lower_bound_usd, training.gap_usd, training.elapsed_seconds
    value = training.no_storage_cost_usd - bound
    return (
        to_dataset(training)
        .rename(names)
        .assign(
            first_stage_value=((), training.first_stage_value, {"units": "USD"}),
            storage_value=((), value, {"units": "USD"}),
            gap_share_of_cost=((), _share(gap, bound), {"units": "1"}),
            gap_share_of_storage_value=((), _share(gap, value), {"units": "1"}),
            iterations=((), len(seconds), {"units": "1"}),
            train_seconds=((), seconds.max(initial=0.0), {"units": "s"}),
        )
    )


def _share(part: float, whole: float) -> float:
    return part / whole if whole > 0 else float("nan")


def stack(parts: Mapping, names: tuple[str, ...]) -> xr.Dataset:
    """Join datasets along new dimensions, whose labels keep the order in which they come."""
    joined = xr.concat(list(parts.values()), "run", data_vars="all", join="outer")
    index = pd.MultiIndex.from_tuples(list(parts), names=names)
    joined = joined.assign_coords(xr.Coordinates.from_pandas_multiindex(index, "run")).unstack()
    labels = {name: list(index.unique(name)) for name in names}
    joined = joined.reindex(labels).assign_coords(labels).transpose(*names, ...)
    if "seed" in names:
        joined["seed"].attrs["units"] = "1"
    return joined
