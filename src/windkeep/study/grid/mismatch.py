"""Load, generators and wind whose sizes cannot belong to one system."""

from typing import NamedTuple

from windkeep.settings.grid import Case
from windkeep.settings.section import Key, SettingErrors

MOST_LOAD_PER_SUPPLY = 3
LEAST_LOAD_PER_DEMAND = 0.01
MOST_WIND_PER_OUTLET = 50


class Sizes(NamedTuple):
    peak_load_mw: float
    demand_mw: float  # in the network's file
    generators_mw: float
    exports_mw: float
    wind_mw: float


def mismatches(case: Case, sizes: Sizes) -> SettingErrors:
    load = f"the load peaks at {sizes.peak_load_mw:,.4g} MW"
    if sizes.peak_load_mw >= 1000:
        load = f"the load peaks at {sizes.peak_load_mw:,.0f} MW"
    key: Key = ("load", "scale")
    hint = "Change load.scale"
    if case.load.data:
        key = ("load", "data", "file")
        hint = "Check its unit, or set load.data.shape_only: true to scale it to the grid's demand"
    supply_mw = sizes.generators_mw + sizes.wind_mw
    if sizes.peak_load_mw > MOST_LOAD_PER_SUPPLY * supply_mw:
        yield (
            key,
            f"{load}, and the grid has {sizes.generators_mw:,.0f} MW of generators and "
            f"{sizes.wind_mw:,.0f} MW of wind. {hint}, or give a larger network.case.",
        )
    usual_mw = min(sizes.demand_mw, sizes.generators_mw)
    if not sizes.exports_mw and sizes.peak_load_mw < LEAST_LOAD_PER_DEMAND * usual_mw:
        yield key, f"{load}, and the grid is made for {sizes.demand_mw:,.0f} MW. {hint}."
    if 0 < MOST_WIND_PER_OUTLET * (sizes.peak_load_mw + sizes.exports_mw) < sizes.wind_mw:
        yield (
            ("wind", "farms"),
            f"have {sizes.wind_mw:,.0f} MW, and {load}. Set wind.farms.capacity_mw to suit it.",
        )
