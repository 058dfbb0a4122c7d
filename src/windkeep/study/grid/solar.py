"""The output of a study's own solar farms."""

import numpy as np

from windkeep.arrays import Floats
from windkeep.errors import InputError
from windkeep.grid.network import Network
from windkeep.settings.solar import SolarSettings
from windkeep.settings.system import Horizon
from windkeep.study.grid.series import continued, lacks_actuals, over, read_shares

HINT = "Set horizon.start so that the horizon has no gap."


def solar_mw(solar: SolarSettings, horizon: Horizon, network: Network, as_forecast: bool) -> Floats:
    """(step, bus). The actual output is taken as known, or if it has not come yet, the forecast."""
    shares, what = read_shares(solar.data, "solar").values.clip(0, 1), f"{solar.data.file}: solar"
    if as_forecast and shares.shape[1] < 2:
        raise InputError(
            f"{what} needs a forecast and an actual to be uncertain. Name them with "
            "solar.data.forecast and solar.data.actual."
        )
    wanted = shares[["actual" if "actual" in shares and not as_forecast else "forecast"]]
    if "forecast" in shares and lacks_actuals(horizon, wanted):
        wanted = continued(wanted, shares[["forecast"]])
    share = over(horizon, wanted, what, HINT)
    buses = np.array([farm.bus for farm in solar.farms])
    capacity_mw = network.placement(buses) @ [farm.capacity_mw for farm in solar.farms]
    return np.outer(share, capacity_mw)
