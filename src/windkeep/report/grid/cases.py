"""How a study's cases relate to each other, read from the settings saved with its summary."""

from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from windkeep.arrays import Floats
from windkeep.evaluation.statistics import (
    Interval,
    Statistic,
    mean_of,
    student_interval,
    time_ratio,
)
from windkeep.evaluation.summary import saved_cases
from windkeep.report.case import COST
from windkeep.report.replicates import Replicate, Replicates

THRESHOLD = "penalties.threshold_mwh"
PENALTY = "penalties.beyond_threshold_usd_per_mwh"
CVAR_WEIGHT = "training.risk.cvar_weight"
CVAR_TAIL = "training.risk.cvar_tail"
REGULARIZATION = "training.regularization.weight_usd_per_mwh"
PROCESS = "wind.process"
SAMPLE = "training.outcome_sample"
TEST_SET_NAMES = {"model": "Simulated paths", "historical": "Held-out forecast errors"}

# Cases that differ in these alone still train the same policies.
INCIDENTAL = (
    *("backtest", "testing", "policies", "seeds", "replicate"),
    *("training.gap", "training.solver", "training.validation_paths"),
)

Side = tuple[str, str]  # a case and one of its policies


class Cases:
    """A study's cases. `names` excludes replicates, which count as further runs of their case."""

    def __init__(self, summary: xr.Dataset, half: int | None = None) -> None:
        cases = {name: case for name, case in saved_cases(summary).items() if name in summary.case}
        self.settings, self.summary = cases, summary
        self.replicates = Replicates(cases, itemgetter("seeds"), half)
        self.names = self.replicates.originals
        self._flat = {name: pd.json_normalize(cases[name]).iloc[0].to_dict() for name in self.names}
        for settings in self._flat.values():
            tested = settings["testing.test_sets"]
            settings["testing.test_sets"] = [name for name in tested if name in TEST_SET_NAMES]

    def first_run(self, case: str, policy: str) -> xr.Dataset:
        """Return a policy's results for the case's first seed and first test set, to draw them."""
        seed, test_set = self.get(case, "seeds")[0], self.get(case, "testing.test_sets")[0]
        return self.summary.sel(case=case, policy=policy, seed=seed, test_set=test_set)

    def values(self, run: Replicate, policy: str, name: str, test_set: str) -> Floats:
        """Return one run's values of a variable: by path, by iteration, or a single one."""
        if name not in self.summary:
            return np.zeros(0)
        variable = self.summary.variables[name]
        labels = {"case": run.case, "policy": policy, "seed": run.seed, "test_set": test_set}
        places = {dim: self.summary.indexes[dim].get_loc(label) for dim, label in labels.items()}
        places["path"] = self.replicates.paths_of(run.case)
        values = np.ravel(variable.isel(places, missing_dims="ignore"))
        return values[~np.isnan(values)]

    def each(
        self, side: Side, name: str = COST, statistic: Statistic = mean_of, test_set: str = ""
    ) -> pd.Series:
        """Return a statistic of a variable for each run. The default test set is the first."""
        case, policy = side
        test_set = test_set or self.get(case, "testing.test_sets")[0]

        def value(run: Replicate) -> float:
            values = self.values(run, policy, name, test_set)
            return float(statistic(values)) if len(values) else np.nan

        return self.replicates.each(case, value)

    def mean(self, side: Side, name: str = COST) -> float:
        return float(self.each(side, name).mean())

    def pooled(self, values: pd.Series) -> Interval:
        return self.replicates.pooled(values)

    def excess(self, first: Side, second: Side, name: str = COST) -> Interval:
        """Return one side's excess over another. A single run's interval is over its paths."""
        differences = (self.each(first, name) - self.each(second, name)).dropna()
        is_certain = self.get(first[0], PROCESS) == "forecast"
        if len(differences) != 1 or is_certain or self.replicates.half is not None:
            return self.pooled(differences)
        by_path = self.first_run(*first)[name] - self.first_run(*second)[name]
        return student_interval(by_path.dropna("path").to_numpy())

    def seconds_per_iteration(self, side: Side, up_to: int | None = None) -> pd.Series:
        """Return each run's mean over its first iterations, or NaN if it had fewer."""

        def pace(seconds: Floats) -> Floats:
            count = up_to or len(seconds)
            return seconds[count - 1] / count if count <= len(seconds) else np.array(np.nan)

        return self.each(side, "elapsed_seconds", pace)

    def slowness(self, first: Side, second: Side) -> Interval:
        """Return how many times as long the iterations of one side take as another's.

        Each pair of runs is one timing. With a single pair, each iteration that both ran is.
        """
        paces = self.seconds_per_iteration(first), self.seconds_per_iteration(second)
        if min(len(self.replicates.all_of(case)) for case, _ in (first, second)) > 1:
            return self.replicates.pooled_ratio(*paces)
        own = np.diff(self.first_run(*first).elapsed_seconds.dropna("iteration"), prepend=0.0)
        other = np.diff(self.first_run(*second).elapsed_seconds.dropna("iteration"), prepend=0.0)
        half = self.replicates.half
        shared = slice(half, min(len(own), len(other)), None if half is None else 2)
        own, other = own[shared], other[shared]
        is_timed = (own > 0) & (other > 0)  # some clocks tick too slowly for a short iteration
        if not is_timed.any():
            return Interval(np.nan, np.nan, np.nan)
        return time_ratio(own[is_timed], other[is_timed])

    def count(self, case: str, thing: str) -> int:
        """Return how many of `bus`, `battery` or `farm` a case has."""
        return int(self.summary[f"{thing}_count"].sel(case=case).max())

    def get(self, case: str, key: str) -> Any:
        return self._flat[case].get(key)

    def has_files(self, case: str) -> bool:
        """True if the first seed's policies and simulations are kept."""
        return self.get(case, "testing.seeds_with_files") != 0

    def with_policies(self, *policies: str) -> list[str]:
        return [name for name in self.names if set(policies) <= set(self.get(name, "policies"))]

    def alike(self, case: str, apart_from: tuple[str, ...], policy: str) -> list[str]:
        """Return the cases with the policy that equal `case`, except in some settings."""
        compared = [key for key in self._flat[case] if not key.startswith(INCIDENTAL + apart_from)]
        return [
            name
            for name in self.with_policies(policy)
            if all(self.get(name, key) == self.get(case, key) for key in compared)
        ]
