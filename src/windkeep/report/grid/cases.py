"""How a study's cases relate to each other, read from the settings saved with its summary."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
import yaml

from windkeep.arrays import Floats
from windkeep.evaluation.statistics import Interval, student_interval, time_ratio

THRESHOLD = "penalties.threshold_mwh"
PENALTY = "penalties.beyond_threshold_usd_per_mwh"
CVAR_WEIGHT = "training.risk.cvar_weight"
CVAR_TAIL = "training.risk.cvar_tail"
REGULARIZATION = "training.regularization.weight_usd_per_mwh"
# Cases that differ in these alone solve the same problem by other ways.
HOW_TRAINED = (
    REGULARIZATION,
    "training.stop",
    "training.survey_levels",
    "training.stress_paths",
    "training.sampling",
)
PROCESS = "wind.process"
SAMPLE = "training.outcome_sample"
TEST_SET_NAMES = {"model": "Simulated paths", "historical": "Held-out real errors"}

# Cases that differ in these alone still train the same policies.
INCIDENTAL = ("backtest", "training.gap", "training.solver", "testing", "policies", "seeds")


class Cases:
    def __init__(self, summary: xr.Dataset) -> None:
        self.study: dict[str, Any] = yaml.safe_load(summary.attrs["settings"])
        self._flat = {
            name: pd.json_normalize(case).iloc[0].to_dict()
            for name, case in self.study["cases"].items()
            if name in summary.case
        }
        for settings in self._flat.values():
            tested = settings["testing.test_sets"]
            settings["testing.test_sets"] = [name for name in tested if name in TEST_SET_NAMES]
        self.names, self._summary = list(self._flat), summary

    def run(self, case: str, policy: str) -> xr.Dataset:
        """Return a policy's results for the case's first seed and first test set."""
        seed, test_set = self.get(case, "seeds")[0], self.get(case, "testing.test_sets")[0]
        return self._summary.sel(case=case, policy=policy, seed=seed, test_set=test_set)

    def costs(self, case: str, policy: str, name: str = "total_cost_usd") -> Floats:
        """Return that run's values on each path."""
        return self.run(case, policy)[name].dropna("path").to_numpy()

    def excess(
        self, first: tuple[str, str], second: tuple[str, str], name: str = "total_cost_usd"
    ) -> Interval:
        """Return by how much one (case, policy) exceeds another on common paths."""
        return student_interval(self.costs(*first, name) - self.costs(*second, name))

    def seconds_per_iteration(self, case: str, policy: str, up_to: int | None = None) -> float:
        seconds = self.run(case, policy).elapsed_seconds.dropna("iteration").to_numpy()
        if up_to and up_to > len(seconds):
            return np.nan
        return seconds[:up_to][-1] / len(seconds[:up_to])

    def slowness(self, first: tuple[str, str], second: tuple[str, str]) -> Interval:
        """Return how many times as long the iterations of one (case, policy) take as another's.

        Each iteration that both ran is one timing.
        """
        own = np.diff(self.run(*first).elapsed_seconds.dropna("iteration"), prepend=0.0)
        other = np.diff(self.run(*second).elapsed_seconds.dropna("iteration"), prepend=0.0)
        count = min(len(own), len(other))
        own, other = own[:count], other[:count]
        is_timed = (own > 0) & (other > 0)  # some clocks tick too slowly for a short iteration
        if not is_timed.any():
            return Interval(np.nan, np.nan, np.nan)
        return time_ratio(own[is_timed], other[is_timed])

    def count(self, case: str, thing: str) -> int:
        """Return how many of `bus`, `battery` or `farm` a case has."""
        return int(self._summary[f"{thing}_count"].sel(case=case).max())

    def get(self, case: str, key: str) -> Any:
        return self._flat[case].get(key)

    def with_policies(self, *policies: str) -> list[str]:
        return [name for name in self.names if set(policies) <= set(self.get(name, "policies"))]

    def alike(self, case: str, apart_from: tuple[str, ...], policy: str) -> list[str]:
        """Return the cases with the policy that equal `case`, but for some settings."""
        compared = [key for key in self._flat[case] if not key.startswith(INCIDENTAL + apart_from)]
        return [
            name
            for name in self.with_policies(policy)
            if all(self.get(name, key) == self.get(case, key) for key in compared)
        ]
