"""The saved results of one study, as the figures and the report see them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import xarray as xr
import yaml

from windkeep import netcdf
from windkeep.evaluation.commitment import Commitment
from windkeep.evaluation.summary import Run
from windkeep.grid.storage import Batteries
from windkeep.grid.system import System


@dataclass(frozen=True)
class Results:
    """Figures that show one case, seed or policy show the first case and seed, and the lead."""

    summary: xr.Dataset
    system: System
    batteries: Batteries
    commitment: Commitment
    wind_fit: xr.Dataset
    simulations: Mapping[Run, Path]

    @cached_property
    def settings(self) -> dict[str, Any]:
        return yaml.safe_load(self.summary.attrs["settings"])

    @property
    def case(self) -> str:
        return next(iter(self.settings["cases"]))

    @property
    def seed(self) -> int:
        return self.settings["cases"][self.case]["seeds"][0]

    @property
    def policies(self) -> list[str]:
        return self.settings["cases"][self.case]["policies"]

    @property
    def lead_policy(self) -> str:
        favoured = [name for name in ("sddp_crossing", "sddp_iid") if name in self.policies]
        return (favoured or self.policies)[0]

    def simulation(self, policy: str, test_set: str) -> xr.Dataset:
        path = self.simulations[Run(self.case, policy, self.seed, test_set)]
        with netcdf.open_dataset(path) as dataset:
            return dataset.load()
