"""The saved results of a merchant study, as the claims, figures and report see them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import xarray as xr
import yaml

from windkeep import colours, netcdf
from windkeep.arrays import Floats
from windkeep.evaluation.trading import Trading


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
class Results:
    summary: xr.Dataset
    simulation_files: Mapping[tuple[str, str], Path] = field(default_factory=dict)

    @cached_property
    def cases(self) -> dict[str, dict]:
        return yaml.safe_load(self.summary.attrs["settings"])["cases"]

    def run(self, case: str, policy: str) -> xr.Dataset:
        return self.summary.sel(case=case, policy=policy)

    def profits(self, case: str, policy: str) -> Floats:
        return self.run(case, policy).profit_usd.dropna("path").to_numpy()

    def simulation(self, case: str, policy: str) -> Trading:
        return netcdf.load(Trading, self.simulation_files[case, policy])

    def with_policies(self, *policies: str) -> list[str]:
        return [name for name, case in self.cases.items() if set(policies) <= set(case["policies"])]

    def benchmarks(self, is_random: bool, *policies: str) -> list[str]:
        """The cases whose optimum is known."""
        return [
            name
            for name in self.with_policies("exact", *policies)
            if (self.run(name, "exact").paths > 1) == is_random
        ]

    def learning_percent(self, case: str, policy: str, benchmark: str = "") -> xr.DataArray:
        """Of the exact policy's value on the validation paths, by iteration."""
        exact = self.run(benchmark or case, "exact")
        optimum = (
            exact.validation_value.sel(iteration=0, drop=True) if exact.paths > 1 else exact.value
        )
        return 100 * self.run(case, policy).validation_value.dropna("iteration") / float(optimum)
