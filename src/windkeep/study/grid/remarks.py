"""Tell the user where a system differs from its files."""

import logging

import numpy as np

from windkeep.grid.system import System
from windkeep.settings.files import OutputData
from windkeep.settings.solar import SolarSettings
from windkeep.settings.system import NetworkSettings
from windkeep.settings.wind import FarmSettings
from windkeep.study.grid.grids import read_grid
from windkeep.study.grid.series import Wind, read_shares

logger = logging.getLogger(__name__)


def remarks(
    system: System,
    network: NetworkSettings,
    farms: FarmSettings,
    data: OutputData | None,
    wind: Wind,
    solar: SolarSettings | None,
) -> list[str]:
    found = list(read_grid(network, farms).notes)
    if data and not data.capacity_mw:
        found += _if_scaled(data, "wind", wind.capacity_mw, system.farms.capacity_mw.sum())
    if solar and not solar.data.capacity_mw:
        peak_mw = read_shares(solar.data, "solar").capacity_mw
        found += _if_scaled(
            solar.data, "solar", peak_mw, sum(one.capacity_mw for one in solar.farms)
        )
    return found


def _if_scaled(data: OutputData, section: str, peak_mw: float, farms_mw: float) -> list[str]:
    if np.isclose(farms_mw, peak_mw):
        return []
    return [
        f"{data.file} is multiplied by {farms_mw / peak_mw:.3g}, so that its highest forecast or "
        f"output, {peak_mw:g} MW, meets the farms' {farms_mw:g} MW. If it comes from farms of "
        f"another size than that, set {section}.data.capacity_mw."
    ]


def warn_of(remarks: list[str]) -> None:
    for remark in remarks:
        logger.warning("Warning: %s", remark)
