"""A study's saved tests on paths over one horizon, as its figures and tables read them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from windkeep import netcdf
from windkeep.evaluation.commitment import CommitmentCheck
from windkeep.evaluation.summary import Run
from windkeep.evaluation.training import SamplingTrace
from windkeep.grid.storage import Batteries
from windkeep.grid.system import System
from windkeep.report.grid.cases import TEST_SET_NAMES, Cases
from windkeep.study.grid.specs import lead_candidates


@dataclass(frozen=True)
class HorizonResults:
    """A study's results on paths. Figures default to the first case and seed, and lead policy."""

    summary: xr.Dataset
    lead_policy: str
    system: System
    batteries: Batteries
    commitment: CommitmentCheck  # of the one without batteries
    wind_fit: xr.Dataset | None
    planned_gap_usd: float = np.nan  # of the commitment with the batteries, if there is one
    simulation_files: Mapping[Run, Path] = field(default_factory=dict)
    policy_files: Mapping[Run, Path] = field(default_factory=dict)

    @cached_property
    def cases(self) -> Cases:
        return Cases(self.summary)

    @property
    def case(self) -> str:
        return self.cases.names[0]

    @property
    def settings(self) -> dict[str, Any]:
        return self.cases.settings[self.case]

    @property
    def currency(self) -> str:
        return self.system.markets.currency

    @property
    def seed(self) -> int:
        return self.cases.get(self.case, "seeds")[0]

    @property
    def policies(self) -> list[str]:
        return self.cases.get(self.case, "policies")

    @property
    def swept_policy(self) -> str:
        """The policy that other cases of the study are expected to share, for comparing them."""
        return [*lead_candidates(self.policies), *self.policies][0]

    @property
    def test_sets(self) -> dict[str, str]:
        """The lead case's test sets, with their titles. The last is the most realistic."""
        tested = self.cases.get(self.case, "testing.test_sets")
        return {name: title for name, title in TEST_SET_NAMES.items() if name in tested}

    def simulation(self, policy: str, test_set: str = "", case: str = "") -> xr.Dataset:
        case = case or self.case
        test_set = test_set or self.cases.get(case, "testing.test_sets")[0]
        return netcdf.read(
            self.simulation_files[Run(case, policy, self.cases.get(case, "seeds")[0], test_set)]
        )

    def sampling_trace(self, case: str) -> SamplingTrace:
        seed, test_set = (self.cases.get(case, key)[0] for key in ("seeds", "testing.test_sets"))
        path = self.policy_files[Run(case, "sddp_importance", seed, test_set)]
        return netcdf.load(SamplingTrace, path)
