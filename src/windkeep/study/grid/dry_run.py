"""Check the user's data before any job starts, since a failed job would discard old results."""

from typing import NamedTuple

from windkeep.errors import InputError
from windkeep.grid.system import System
from windkeep.readers import rts_gmlc
from windkeep.settings.grid import Case
from windkeep.settings.section import Key, SettingErrors
from windkeep.settings.system import RTS_GMLC
from windkeep.study.grid.backtest import checks as backtest
from windkeep.study.grid.grids import Grid, with_settings
from windkeep.study.grid.paths import historical_paths
from windkeep.study.grid.series import GapError, HistorySource
from windkeep.study.grid.specs import processes_of
from windkeep.study.grid.system import SystemSettings, build_system, wind_ahead
from windkeep.study.grid.wind import fitted

MAX_LOAD_PER_SUPPLY = 3
MIN_LOAD_PER_DEMAND = 0.01
MAX_WIND_PER_OUTLET = 50


class Sizes(NamedTuple):
    peak_load_mw: float
    demand_mw: float  # in the network's file
    generators_mw: float
    exports_mw: float
    wind_mw: float


def data_errors(case: Case, grid: Grid, tried: set[str]) -> SettingErrors:
    """Yield errors in the data. `tried` holds the settings that earlier cases have checked."""
    wind, horizon = case.wind, case.horizon
    settings = case.model_dump_json(exclude={"penalties", "training", "seeds"})
    if settings in tried:
        return
    tried.add(settings)
    source, system_settings = HistorySource.of(case), SystemSettings.of(case)
    is_short_of_history = source.held_out_days > 7 or (
        case.backtest and case.backtest.fit == "past"
    )
    has_own = wind.data or wind.forecast or case.load.data or case.solar or grid.series
    if not (has_own or case.generators.price_files or is_short_of_history):
        yield from mismatches(case, _sizes(case, grid, None))
        return
    series = source.wind.read()
    history = source.history(series)
    if case.backtest:
        yield from backtest.series_errors(case, series, history)
    try:
        ahead = wind_ahead(system_settings, wind.forecast, series)
        system = build_system(system_settings, horizon, ahead)
    except GapError as error:
        if not backtest.begins_with_horizon(case):
            raise
        yield ("backtest", "start"), f"{error.gap} {backtest.ON_FIRST_DAY}"
        return
    yield from mismatches(case, _sizes(case, grid, system))
    if case.backtest and case.backtest.uncertain:
        build_system(system_settings, horizon, ahead, case.backtest.uncertain)  # needs a forecast
    try:
        historical_paths(system, history, held_out=False)
        if "historical" in case.testing.test_sets:
            historical_paths(system, history, held_out=True)
        for process in processes_of(case):
            fitted(process, history, wind.model)
    except InputError as error:
        key = ("wind", "data", "file") if wind.data else ("horizon", "steps")
        yield key, str(error)


def _sizes(case: Case, grid: Grid, system: System | None) -> Sizes:
    """Without the system, the built-in series are taken to peak at the grid's demand."""
    units, demand_mw = with_settings(grid.generators, case.generators), grid.network.demand_mw.sum()
    if system:
        peak_load_mw, wind_mw = system.load_mw.sum(axis=1).max(), system.farms.capacity_mw.sum()
    else:
        peak_load_mw = case.load.scale * demand_mw
        if case.load.profile == "fleet" and grid.fleet_load_mw is not None:
            peak_load_mw = case.load.scale * grid.fleet_load_mw.max()
        farms = grid.farms or rts_gmlc.read_farms()
        wind_mw = case.wind.farms.stated_mw or farms.capacity_mw.sum()
        if not case.wind.farms.stated_mw and not grid.farms and case.network.case != RTS_GMLC:
            wind_mw = 0.0
    ties = case.generators.interties
    supply_mw = units.max_mw.sum() + sum(tie.capacity_mw for tie in ties if tie.may_buy)
    exports_mw = sum(tie.capacity_mw for tie in ties) - units.min_mw.clip(max=0).sum()
    return Sizes(peak_load_mw, demand_mw, supply_mw, exports_mw, wind_mw)


def mismatches(case: Case, sizes: Sizes) -> SettingErrors:
    """Find load, generators and wind whose sizes cannot belong to one system."""
    load = f"the load peaks at {sizes.peak_load_mw:,.4g} MW"
    if sizes.peak_load_mw >= 1000:
        load = f"the load peaks at {sizes.peak_load_mw:,.0f} MW"
    key: Key = ("load", "scale")
    hint = "Change load.scale"
    if case.load.data:
        key = ("load", "data", "file")
        hint = "Check its unit, or set load.data.shape_only: true to scale it to the grid's demand"
    supply_mw = sizes.generators_mw + sizes.wind_mw
    if sizes.peak_load_mw > MAX_LOAD_PER_SUPPLY * supply_mw:
        yield (
            key,
            f"{load}, and the grid has {sizes.generators_mw:,.0f} MW of generators and "
            f"{sizes.wind_mw:,.0f} MW of wind. {hint}, or give a larger network.case.",
        )
    usual_mw = min(sizes.demand_mw, sizes.generators_mw)
    if not sizes.exports_mw and sizes.peak_load_mw < MIN_LOAD_PER_DEMAND * usual_mw:
        yield key, f"{load}, and the grid is made for {sizes.demand_mw:,.0f} MW. {hint}."
    if 0 < MAX_WIND_PER_OUTLET * (sizes.peak_load_mw + sizes.exports_mw) < sizes.wind_mw:
        yield (
            ("wind", "farms"),
            f"have {sizes.wind_mw:,.0f} MW, and {load}. Set wind.farms.capacity_mw to suit it.",
        )
