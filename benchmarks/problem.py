"""The system of the study `risk_sampling`, at other sizes too."""

from pathlib import Path

import numpy as np

from windkeep.algorithms.policy import CutPolicy
from windkeep.algorithms.sddp.regularization import Regularizer
from windkeep.algorithms.sddp.train import Sddp
from windkeep.algorithms.stopping import IterationLimit, Log
from windkeep.arrays import Bools
from windkeep.grid.system import System
from windkeep.study.grid.model import DispatchRules, with_wind
from windkeep.study.grid.policies import GridPolicy
from windkeep.study.grid.series import HistorySource, read_wind
from windkeep.study.grid.storage import build_batteries
from windkeep.study.grid.system import SystemSettings, build_system
from windkeep.study.load import load_study
from windkeep.uncertainty.crossing_fit import fit_crossing

STUDY = Path(__file__).parents[1] / "config/studies/risk_sampling.yaml"


def trained_policy(
    iterations: int,
    steps: int = 288,
    batteries: int = 20,
    buses: int = 1354,
    rating_scale: float = 1.0,
) -> tuple[GridPolicy, Log]:
    """More batteries share the same total capacity."""
    study = load_study(STUDY)
    horizon = study.horizon.model_copy(update={"steps": steps})
    network = study.network.model_copy(
        update={"case": f"pglib_opf_case{buses}_pegase", "rating_scale": rating_scale}
    )
    case = study.model_copy(update={"horizon": horizon, "network": network})
    series = read_wind(None, 1)
    system = build_system(SystemSettings.of(case), horizon, series)
    placement = study.storage.placement
    assert placement is not None
    sizes = tuple(mwh * placement.count / batteries for mwh in placement.capacity_mwh)
    placement = placement.model_copy(update={"count": batteries, "capacity_mwh": sizes})
    fleet = build_batteries(study.storage.model_copy(update={"placement": placement}), system)
    is_on = _merit_order(system, study.commitment.reserve_mw)
    errors = HistorySource.of(case).history(series).training_errors
    bins = study.wind.model
    wind = fit_crossing(errors[:, 0], bins.levels, bins.duration_bins, bins.error_bins)
    model = with_wind(DispatchRules.of(case).model(system, fleet, is_on), wind)
    policy = CutPolicy(model.problem, model.process)
    regularizer = Regularizer(study.training.regularization.weight_usd_per_mwh)
    log = Sddp([IterationLimit(iterations)], regularizer).train(policy, np.random.default_rng(1))
    return GridPolicy(model, wind, policy), log


def _merit_order(system: System, reserve_mw: float) -> Bools:
    """The cheapest units that cover each hour. The MILP would use up the benchmark's time."""
    units, need_mw = system.generators, system.net_load_mw.sum(axis=1) + reserve_mw
    order = np.argsort(units.cost_usd_per_hour(units.max_mw) / units.max_mw)
    cheaper_mw = np.empty(len(order))
    cheaper_mw[order] = np.cumsum(units.max_mw[order]) - units.max_mw[order]
    hourly_peak_mw = np.array([need_mw[system.hour == hour].max() for hour in system.hour])
    return cheaper_mw < hourly_peak_mw[:, None]
