"""The saved results of a merchant study, as its claims, figures and report read them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import xarray as xr
import yaml

from windkeep import colours, netcdf
from windkeep.arrays import Floats
from windkeep.papers.salas.records import MerchantRecord


class Look(NamedTuple):
    note: str
    colour: str


POLICIES = {
    "exact": Look(
        "is one LP where nothing is random, and otherwise backward induction", colours.BLACK
    ),
    "bptt": Look(
        "backpropagates marginal values through time, and smooths them in by CAVE", colours.WINE
    ),
    "avi": Look("is approximate value iteration, with SPAR", colours.TEAL),
}


@dataclass(frozen=True)
class MerchantResults:
    summary: xr.Dataset
    simulation_files: Mapping[tuple[str, str], Path] = field(default_factory=dict)

    @cached_property
    def cases(self) -> dict[str, dict]:
        return yaml.safe_load(self.summary.attrs["settings"])["cases"]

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
        return 100 * self.run(case, policy).validation_value.dropna("iteration") / float(optimum)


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
