"""The saved results of a merchant study, as its claims, figures and report read them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from windkeep import colours, netcdf
from windkeep.arrays import Floats
from windkeep.evaluation.statistics import Interval, student_interval
from windkeep.evaluation.summary import saved_cases
from windkeep.papers.salas.records import MerchantRecord
from windkeep.report.replicates import Replicates


class Look(NamedTuple):
    note: str
    colour: str


POLICIES = {
    "exact": Look(
        "solves one LP if the problem is deterministic, and otherwise uses backward induction",
        colours.BLACK,
    ),
    "bptt": Look(
        "backpropagates marginal values through time, and updates the value function by CAVE",
        colours.WINE,
    ),
    "avi": Look("is approximate value iteration, with SPAR", colours.TEAL),
}


@dataclass(frozen=True)
class MerchantResults:
    summary: xr.Dataset
    simulation_files: Mapping[tuple[str, str], Path] = field(default_factory=dict)
    half: int | None = None

    @cached_property
    def replicates(self) -> Replicates:
        """A merchant case has one seed, so each run is a replicate of its own."""
        return Replicates(
            saved_cases(self.summary), lambda case: [case.get("seed") or 0], self.half
        )

    @cached_property
    def cases(self) -> dict[str, dict]:
        """The settings of the cases, without their replicates."""
        return {name: saved_cases(self.summary)[name] for name in self.replicates.originals}

    def paired(self, cases: Sequence[str], by_path: Callable[..., Floats]) -> Interval:
        """Return the mean of `by_path`, which is called with the names of the cases' paired runs.

        The interval is over the runs or, if there is one, over its paths.
        """
        runs = list(zip(*(self.replicates.of(name) for name in cases)))
        values = [by_path(*(run.case for run in own)) for own in runs]
        if len(runs) > 1:
            return student_interval(np.array([own.mean() for own in values]))
        return student_interval(values[0][self.replicates.paths_of(cases[0])])

    def run(self, case: str, policy: str) -> xr.Dataset:
        return self.summary.sel(case=case, policy=policy)

    def profits(self, case: str, policy: str) -> Floats:
        return self.run(case, policy).profit_usd.dropna("path").to_numpy()

    def simulation(self, case: str, policy: str) -> MerchantRecord:
        return netcdf.load(MerchantRecord, self.simulation_files[case, policy])

    def with_policies(self, *policies: str) -> list[str]:
        return [name for name, case in self.cases.items() if set(policies) <= set(case["policies"])]

    def benchmarks(self, is_random: bool, *policies: str) -> list[str]:
        """Return the random or the deterministic cases with these policies and a known optimum."""
        return [
            name
            for name in self.with_policies("exact", *policies)
            if (self.run(name, "exact").paths > 1) == is_random
        ]

    def learning_percent(self, case: str, policy: str, benchmark: str = "") -> xr.DataArray:
        """Return the validation value by iteration, in percent of the exact policy's."""
        exact = self.run(benchmark or case, "exact")
        optimum = (
            exact.validation_value.sel(iteration=0, drop=True) if exact.paths > 1 else exact.value
        )
        return percent_scale(optimum) * self.run(case, policy).validation_value.dropna("iteration")


def percent_scale(optimum_usd: xr.DataArray) -> float:
    """Return the factor from dollars to percent of an optimum, or NaN if that is not positive."""
    return 100 / float(optimum_usd) if optimum_usd > 0 else np.nan


def tunings(results: MerchantResults) -> dict[str, str]:
    """Map each case that trains `bptt` on a benchmark with other settings to that benchmark."""

    def problem(name: str) -> dict:
        paths = results.cases[name]["training"]["validation_paths"]
        return results.cases[name] | {"training": paths, "policies": None}

    return {
        name: known
        for known in results.with_policies("exact", "bptt")
        for name, case in results.cases.items()
        if case["policies"] == ["bptt"] and problem(name) == problem(known)
    }


def second_devices(results: MerchantResults) -> dict[float, str]:
    """Return a one-device case, at 0, and those that add a second, by its relative capacity."""
    names = results.with_policies("bptt")
    for base in (name for name in names if len(results.cases[name]["devices"]) == 1):
        found = {0.0: base}
        for name in names:
            first, *others = results.cases[name]["devices"]
            if (
                len(others) == 1
                and results.cases[name] | {"devices": [first]} == results.cases[base]
            ):
                found[others[0]["capacity_mwh"] / first["capacity_mwh"]] = name
        if len(found) > 1:
            return dict(sorted(found.items()))
    return {}


def largest_portfolio(results: MerchantResults) -> str | None:
    names = [
        name for name in results.with_policies("bptt") if len(results.cases[name]["devices"]) > 2
    ]
    return max(names, key=lambda name: len(results.cases[name]["devices"]), default=None)
