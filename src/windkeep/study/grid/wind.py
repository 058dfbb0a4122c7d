"""List the wind processes that a study can name. No other module names one."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar, Protocol, runtime_checkable

import xarray as xr
from numpy.random import Generator

from windkeep import colours, netcdf
from windkeep.arrays import Floats
from windkeep.grid.system import System
from windkeep.settings.grid import Case
from windkeep.settings.section import Section
from windkeep.settings.system import RTS_GMLC
from windkeep.settings.wind import (
    ConditionalSettings,
    CrossingSettings,
    LatticeSettings,
    LevelSettings,
    RegimeSettings,
    VarSettings,
    WindModelSettings,
)
from windkeep.uncertainty.autoregression import VarModel
from windkeep.uncertainty.conditional import ConditionalModel
from windkeep.uncertainty.crossing import CrossingModel
from windkeep.uncertainty.crossing_fit import fit_crossing
from windkeep.uncertainty.discretized import DiscretizedWind
from windkeep.uncertainty.history import WindHistory
from windkeep.uncertainty.lattice import LatticeModel
from windkeep.uncertainty.levels import WindOutlook
from windkeep.uncertainty.process import Process
from windkeep.uncertainty.regimes import RegimeModel

FORECAST = "forecast"


class WindModel(Protocol):
    """A dataclass that declares its netCDF form. A file names it by its `KIND`."""

    KIND: ClassVar[str]

    def process(self, outlook: WindOutlook) -> Process: ...


@runtime_checkable
class BlindToForecast(Protocol):
    """A model whose errors do not depend on the forecast, and which samples them directly."""

    def sample_errors(self, count: int, steps: int, rng: Generator) -> Floats: ...


@dataclass(frozen=True)
class WindProcess:
    """A named wind process. `fit` takes the history and its settings, and skips held-out data."""

    label: str
    note: str
    model: type[WindModel]
    settings: type[Section]
    fit: Callable[[WindHistory, Any], WindModel]
    colour: str = colours.GREY
    is_by_farm: bool = False  # otherwise all farms move together
    is_unclipped: bool = False  # its wind may be negative in training, or beyond capacity


PROCESSES = {
    "crossing": WindProcess(
        "Crossing-state model",
        "Errors come in runs above and below the forecast",
        CrossingModel,
        CrossingSettings,
        lambda past, own: fit_crossing(
            past.training_errors[:, 0], own.levels, own.duration_bins, own.error_bins
        ),
        colours.BLUE,
    ),
    "conditional": WindProcess(
        "Conditional model",
        "The spread of errors depends on the forecast, and an error's quantile persists over time",
        ConditionalModel,
        ConditionalSettings,
        lambda past, own: ConditionalModel.fit(past, own.scores),
    ),
    "markov": WindProcess(
        "Markov model",
        "Each error depends on the regime of the previous one",
        RegimeModel,
        RegimeSettings,
        lambda past, own: RegimeModel.fit(past.training_errors[:, 0], own.levels, own.regimes),
    ),
    "iid": WindProcess(
        "IID model",
        "Errors are independent from step to step",
        RegimeModel,
        LevelSettings,
        lambda past, own: RegimeModel.fit(past.training_errors[:, 0], own.levels),
        colours.ORANGE,
    ),
    "var": WindProcess(
        "Vector autoregression",
        "Errors depend linearly on earlier errors",
        VarModel,
        VarSettings,
        lambda past, own: VarModel.fit(past.training_errors, own.order, own.outcomes),
        is_by_farm=True,
        is_unclipped=True,
    ),
    "lattice": WindProcess(
        "Lattice",
        "Errors are independent across farms and steps",
        LatticeModel,
        LatticeSettings,
        lambda past, own: LatticeModel.fit(past.training_errors, own.lattice_levels),
        is_by_farm=True,
    ),
    FORECAST: WindProcess(
        "Bare forecast",
        "There is no error",
        LatticeModel,
        Section,
        lambda past, own: LatticeModel.certain(past.actual.shape[1]),
    ),
}


def fitted(process: str, history: WindHistory, settings: WindModelSettings) -> WindModel:
    declared = PROCESSES[process]
    return declared.fit(history, settings.part(declared.settings))


def settings_of_process(process: str | None, settings: WindModelSettings) -> WindModelSettings:
    """Return the settings, with those that the process does not read reset to their defaults."""
    return WindModelSettings(**dict(settings.part(PROCESSES[process or FORECAST].settings)))


@dataclass
class WindModels:
    """A wind history, and its models by process. Each is fitted when it is first asked for."""

    history: WindHistory | None
    settings: WindModelSettings = field(default_factory=WindModelSettings)
    fitted: dict[str, WindModel] = field(default_factory=dict)

    def model(self, process: str) -> WindModel:
        if process not in self.fitted:
            assert self.history is not None
            self.fitted[process] = fitted(process, self.history, self.settings)
        return self.fitted[process]


def site_count(case: Case) -> int:
    """Return how many random quantities the case's wind has."""
    if PROCESSES[case.wind.process].is_by_farm:
        return case.wind.farms.number(is_rts=case.network.case == RTS_GMLC)
    return 1


def outlook_of(system: System) -> WindOutlook:
    return WindOutlook(system.site_forecast_mw, system.farms.site_capacity_mw)


def wind_to_dataset(model: WindModel) -> xr.Dataset:
    return netcdf.to_dataset(model).assign_attrs(wind_model=model.KIND)


def wind_from_dataset(dataset: xr.Dataset) -> Any:
    models: list[type[WindModel]] = [DiscretizedWind, *(each.model for each in PROCESSES.values())]
    by_kind = {model.KIND: model for model in models}
    return netcdf.from_dataset(by_kind[dataset.attrs["wind_model"]], dataset)
