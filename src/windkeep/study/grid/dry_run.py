"""Try the cheap steps on the user's data before any job, whose failure would cost old results."""

from windkeep.errors import InputError
from windkeep.grid.system import System
from windkeep.readers import rts_gmlc
from windkeep.settings.grid import Case
from windkeep.settings.section import SettingErrors
from windkeep.settings.system import RTS_GMLC
from windkeep.study.grid.backtest import checks as backtest
from windkeep.study.grid.grids import Grid, with_settings
from windkeep.study.grid.mismatch import Sizes, mismatches
from windkeep.study.grid.paths import real_days
from windkeep.study.grid.series import GapError, build_history, held_out_days, read_wind
from windkeep.study.grid.specs import processes_of
from windkeep.study.grid.system import system_of
from windkeep.study.grid.wind import fitted, site_count


def data_errors(case: Case, grid: Grid, tried: set[str]) -> SettingErrors:
    """`tried` holds the settings of earlier cases, which need no second try."""
    wind, horizon = case.wind, case.horizon
    settings = case.model_dump_json(exclude={"penalties", "training", "seeds"})
    if settings in tried:
        return
    tried.add(settings)
    is_short_of_history = held_out_days(horizon) > 7 or (
        case.backtest and case.backtest.fit == "past"
    )
    has_own = wind.data or wind.forecast or case.load.data or case.solar or grid.series
    if not (has_own or case.generators.markets or is_short_of_history):
        yield from mismatches(case, _sizes(case, grid, None))
        return
    sites = site_count(case)
    series = read_wind(wind.data, sites, case.wind_start)
    history = build_history(
        series, horizon.step_minutes, sites, wind.history, held_out_days(horizon)
    )
    if case.backtest:
        yield from backtest.series_errors(case, series, history)
    try:
        system = system_of(case, series, sites)
    except GapError as error:
        if not backtest.begins_with_horizon(case):
            raise
        yield ("backtest", "start"), f"{error.gap} {backtest.ON_FIRST_DAY}"
        return
    yield from mismatches(case, _sizes(case, grid, system))
    if case.backtest and case.backtest.uncertain:
        system_of(case, series, sites, case.backtest.uncertain)  # refuses a lacking forecast
    try:
        real_days(system, history, held_out=False)
        if "historical" in case.testing.test_sets:
            real_days(system, history, held_out=True)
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
    exports_mw = -units.min_mw.clip(max=0).sum()
    return Sizes(peak_load_mw, demand_mw, units.max_mw.sum(), exports_mw, wind_mw)
