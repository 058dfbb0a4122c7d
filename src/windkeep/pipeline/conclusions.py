"""Read a study's conclusions from its tables, with each figure's tolerance for random variation.

The tolerances come from `python -m maintenance.variation`. See docs/reproducing.md.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from windkeep.errors import InputError
from windkeep.pipeline.summary_files import read_text_table
from windkeep.report.claims import TIMED, VERDICTS

OPTIMA = ("perfect_foresight", "exact")
BASELINES = ("no_storage", "myopic")

OPTIMUM_SHARE = 1e-6  # of its cost
SAVING_SHARE = 0.06  # of the policy's saving
SMALLEST_SAVING_SHARE = 0.2  # of the best policy's; smaller savings count as this large
MEDIAN_FACTOR, BOUND_FACTOR = 2, 1 / 3  # times the tolerance of the mean
COST_SHARE = 0.005  # where no baseline gives a saving
SHORTAGE_SHARE, WORST_SHORTAGE_SHARE, MIN_MWH = 0.1, 0.03, 0.01
SOLVES_SHARE = 0.25
PROFIT_SHARE = 0.005
SIZE_SHARE = 0.1
BORDERLINE_SHARE = 0.25  # of an interval's width


class Figure(NamedTuple):
    """A number to compare. `is_sampled` is true if it was measured on paths drawn by the seed."""

    place: str
    seed: int | None
    measure: str
    value: float
    tolerance: float
    is_sampled: bool = False


class Verdict(NamedTuple):
    verdict: str
    interval: str

    @property
    def is_timed(self) -> bool:
        return self.interval.endswith(TIMED)

    @property
    def is_borderline(self) -> bool:
        """True if an end of the interval is close to zero or its margin, relative to its width."""
        ends = re.match(r"(-?[\d,.]+) to (-?[\d,.]+)", self.interval)
        if not ends:
            return False
        low, high = (float(end.replace(",", "")) for end in ends.groups())
        limits = [0.0, *map(float, re.findall(r"\(margin ([\d.]+)\)", self.interval))]
        nearest = min(abs(abs(end) - limit) for end in (low, high) for limit in limits)
        return nearest <= BORDERLINE_SHARE * (high - low)


def read_figures(folder: Path) -> list[Figure]:
    """Return the savings, costs, bounds, shortages and sizes in a study's folder."""
    path, sizes = folder / "summary.csv", folder / "sizing.csv"
    table = _read(path)
    if "value" in table:
        figures = list(_merchant_figures(_parsed(table, path, ["case", "policy"], ["value"])))
    else:
        numbers = ["seed", "cost_mean", "shortage_mean"]
        runs = _parsed(table, path, ["case", "policy", "test_set"], numbers)
        tests = runs.groupby(["case", "seed", "test_set"], sort=False)
        figures = [figure for _, test in tests for figure in _grid_figures(test)]
    if not figures:
        raise InputError(f"{path}: contains no results. Run the study again.")
    if sizes.exists():
        numbers = ["capacity_mwh", "fleet_saving_usd_per_year", "fleet_net_usd_per_year"]
        figures += _sizing_figures(_parsed(_read(sizes), sizes, ["case"], numbers))
    return [figure for figure in figures if not np.isnan(figure.value)]


def read_verdicts(folder: Path) -> dict[str, Verdict]:
    """Return the verdicts by claim. Claims with the same words are numbered."""
    path, verdicts = folder / "claims.csv", dict[str, Verdict]()
    claims = _read(path)
    _require(claims, path, ["claim", "interval", "verdict"])
    claims["earlier"] = claims.groupby("claim").cumcount()
    for row in claims.itertuples():
        if row.verdict not in VERDICTS:
            raise InputError(f"{path}: line {row.Index + 2}: '{row.verdict}' is not a verdict.")
        name = f"{row.claim} [{row.earlier + 1}]" if row.earlier else row.claim
        verdicts[name] = Verdict(row.verdict, row.interval)
    return verdicts


def _grid_figures(test: pd.DataFrame) -> Iterator[Figure]:
    """Yield the figures of one test, which has a row for each policy on the same paths."""
    runs = test.set_index("policy")
    baseline = next((name for name in BASELINES if name in runs.index), None)
    usd = COST_SHARE * runs.cost_mean.abs()
    if baseline and len(runs) > 1:
        savings = runs.cost_mean[baseline] - runs.cost_mean
        runs["saving_mean"] = runs.get("saving_mean", savings).fillna(savings)
        sizes = savings.abs().clip(lower=SMALLEST_SAVING_SHARE * savings.max())
        usd = np.maximum(SAVING_SHARE * sizes, OPTIMUM_SHARE * runs.cost_mean.abs())
    shortage_mwh = SHORTAGE_SHARE * runs.shortage_mean
    shortage_mwh += WORST_SHORTAGE_SHARE * runs.shortage_mean.max() + MIN_MWH
    for policy, run in runs.iterrows():
        place, seed = f"{run.case}, {policy}, {run.test_set}", int(run.seed)
        optimum_usd = OPTIMUM_SHARE * max(abs(run.cost_mean), 1)
        tested = {
            "saving_mean": usd[policy],
            "saving_median": MEDIAN_FACTOR * usd[policy],
            "cost_mean": optimum_usd if policy in OPTIMA else usd[policy],
            "shortage_mean": shortage_mwh[policy],
        }
        trained = {
            "lower_bound": BOUND_FACTOR * usd[policy],
            "solves": SOLVES_SHARE * run.get("solves", np.nan),
        }
        for measure, tolerance in (tested | trained).items():
            is_sampled = run.test_set == "model" and measure in tested
            yield Figure(place, seed, measure, run.get(measure, np.nan), tolerance, is_sampled)


def _merchant_figures(runs: pd.DataFrame) -> Iterator[Figure]:
    for _, run in runs.iterrows():
        share = OPTIMUM_SHARE if run.policy in OPTIMA else PROFIT_SHARE
        for measure in ("value", "percent_of_optimal"):
            value = run.get(measure, np.nan)
            yield Figure(f"{run.case}, {run.policy}", None, measure, value, share * abs(value))


def _sizing_figures(sites: pd.DataFrame) -> Iterator[Figure]:
    """Yield figures for whole fleets only, since the optimum is flat among the sites."""
    for case, fleet in sites.groupby("case", sort=False):
        place, capacity_mwh = f"{case}, new batteries", fleet.capacity_mwh.sum()
        yield Figure(place, None, "capacity_mwh", capacity_mwh, SIZE_SHARE * capacity_mwh)
        usd = SIZE_SHARE * abs(fleet.fleet_saving_usd_per_year.iloc[0])
        for measure in ("fleet_saving_usd_per_year", "fleet_net_usd_per_year"):
            yield Figure(place, None, measure, fleet[measure].iloc[0], usd)


def _read(path: Path) -> pd.DataFrame:
    try:
        return read_text_table(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from error
    except ValueError as error:
        raise InputError(f"{path}: is not a table as windkeep writes it ({error}).") from error


def _require(table: pd.DataFrame, path: Path, columns: list[str]) -> None:
    if absent := [name for name in columns if name not in table]:
        raise InputError(f"{path}: has no column {absent[0]}. Give a table that windkeep wrote.")


def _parsed(table: pd.DataFrame, path: Path, labels: list[str], numbers: list[str]) -> pd.DataFrame:
    """Return a table that must have these columns, with all but its labels and buses as numbers."""
    _require(table, path, [*labels, *numbers])
    parsed = table.copy()
    for name in table.columns.difference([*labels, "bus"]):
        parsed[name] = pd.to_numeric(table[name], errors="coerce").astype(float)
        if (wrong := table.index[parsed[name].isna() & (table[name] != "")]).size:
            cell = table.at[wrong[0], name]
            raise InputError(f"{path}: line {wrong[0] + 2}, {name}: '{cell}' is not a number.")
    keys = parsed.filter(["case", "policy", "seed", "test_set", "bus"])
    if (wrong := keys.index[keys.duplicated() | keys.isna().any(axis=1)]).size:
        raise InputError(f"{path}: line {wrong[0] + 2} is truncated, or repeats an earlier run.")
    return parsed
