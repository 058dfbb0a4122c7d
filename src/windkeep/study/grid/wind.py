"""The wind models of a study, and the steps that fit them."""

from pathlib import Path
from typing import Any

from windkeep import netcdf
from windkeep.arrays import Floats
from windkeep.evaluation.wind_fit import diagnose
from windkeep.grid.system import System
from windkeep.study.grid.settings.wind import ProcessName, WindModelSettings
from windkeep.study.streams import random_stream
from windkeep.uncertainty.autoregression import VarModel
from windkeep.uncertainty.crossing import CrossingModel
from windkeep.uncertainty.crossing_fit import fit_crossing
from windkeep.uncertainty.discretized import DiscretizedWind
from windkeep.uncertainty.history import WindHistory
from windkeep.uncertainty.lattice import LatticeModel
from windkeep.uncertainty.levels import WindOutlook
from windkeep.uncertainty.regimes import RegimeModel

FittedModel = CrossingModel | RegimeModel | VarModel | LatticeModel
WindModel = FittedModel | DiscretizedWind
# A file names its model in the attribute `wind_model`.
WIND_MODELS: dict[str, type] = {
    "crossing": CrossingModel,
    "regimes": RegimeModel,
    "var": VarModel,
    "lattice": LatticeModel,
    "discretized": DiscretizedWind,
}


def outlook_of(system: System) -> WindOutlook:
    return WindOutlook(system.site_forecast_mw, system.farms.site_capacity_mw)


def name_of(model: WindModel) -> dict[str, str]:
    return {
        "wind_model": next(name for name, kind in WIND_MODELS.items() if isinstance(model, kind))
    }


def load_wind_model(path: Path) -> Any:
    with netcdf.open_dataset(path) as dataset:
        return netcdf.from_dataset(WIND_MODELS[dataset.attrs["wind_model"]], dataset)


def fit_wind(history: Path, process: ProcessName, settings: WindModelSettings, out: Path) -> None:
    model = fitted(process, netcdf.load(WindHistory, history).errors(held_out=False), settings)
    netcdf.save(netcdf.to_dataset(model).assign_attrs(name_of(model)), out)


def diagnose_wind(history: Path, iid: Path, crossing: Path, steps: int, out: Path) -> None:
    past, models = netcdf.load(WindHistory, history), map(load_wind_model, (iid, crossing))
    netcdf.save(diagnose(past, next(models), next(models), steps, random_stream(0, "fit")), out)


def fitted(process: ProcessName, errors: Floats, settings: WindModelSettings) -> FittedModel:
    match process:
        case "crossing":
            return fit_crossing(
                errors[:, 0], settings.levels, settings.duration_bins, settings.error_bins
            )
        case "markov" | "iid":
            return RegimeModel.fit(
                errors[:, 0], settings.levels, settings.regimes if process == "markov" else 1
            )
        case "var":
            return VarModel.fit(errors, settings.order, settings.outcomes)
        case "lattice":
            return LatticeModel.fit(errors, settings.lattice_levels)
    return LatticeModel.certain(errors.shape[1])
