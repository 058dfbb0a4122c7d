"""Summarize a grid study in a few lines, and warn of settings that may be unintended."""

from pathlib import Path
from typing import Any

import numpy as np

from windkeep.grid.storage import Batteries
from windkeep.grid.system import System
from windkeep.readers.grids.reading import read_grid_file
from windkeep.readers.tables.format import without_warnings
from windkeep.settings.grid import Case, Study
from windkeep.settings.system import RTS_GMLC, SINGLE_BUS
from windkeep.study.grid.grids import Grid, grid_reader
from windkeep.study.grid.loads import load_file_of
from windkeep.study.grid.market import read_price_file
from windkeep.study.grid.penalties import undercut_penalties
from windkeep.study.grid.series import read_shares
from windkeep.study.grid.storage import build_batteries
from windkeep.study.grid.system import SystemSettings, build_system, remarks, wind_ahead
from windkeep.study.snapshot import stand_in_warnings
from windkeep.text import counted


def overview(study: Study) -> dict[str, Any]:
    """Describe the study's lead case."""
    name, case = next(iter(study.cases.items()))
    settings = SystemSettings.of(case)
    wind = settings.wind.read()
    system = build_system(settings, case.horizon, wind_ahead(settings, case.wind.forecast, wind))
    network, fleet = system.network, build_batteries(case.storage, system)
    units, farms = system.generators, system.farms
    lines = {
        "grid": f"{Path(case.network.case).name}, with {counted(len(network.bus), 'bus')} "
        f"and {counted(len(network.lines.line), 'line')}",
        "load": f"peak {system.load_mw.sum(axis=1).max():,.0f} MW, against "
        f"{units.max_mw.sum():,.0f} MW in {counted(len(units.bus), 'generator')}",
        "wind": f"{farms.capacity_mw.sum():,.0f} MW in {counted(len(farms.bus), 'farm')}, "
        f"forecast at a mean of {system.wind_forecast_mw.mean():,.0f} MW",
        "wind errors": f"from {Path(case.wind.data.file).name if case.wind.data else 'RTS-GMLC'}",
    }
    if system.renewable_mw.any():
        lines["solar and hydro"] = f"peak {system.renewable_mw.sum(axis=1).max():,.0f} MW"
    lines["batteries"] = (
        f"{len(fleet)}, of {fleet.capacity_mwh.sum():,.0f} MWh and {fleet.power_mw.sum():,.0f} MW"
    )
    if case.sizing:
        buses = len(network.bus if case.sizing.buses == "all" else case.sizing.buses)
        lines["sizing"] = f"at {counted(buses, 'bus')}"
        if buses > case.sizing.shortlist:
            lines["sizing"] = f"at the best {case.sizing.shortlist} of {buses:,} buses"
    if len(markets := system.markets):
        lines["grid connections"] = f"{len(markets)}, of {markets.export_limit_mw.sum():,.0f} MW"
    if (prices := markets.price_usd_per_mwh[:, markets.has_prices]).size:
        lines["prices"] = (
            f"from {prices.min():,.2f} to {prices.max():,.2f} per MWh, over the horizon"
        )
    lines["penalties"] = _penalties(case, fleet)
    lines |= _days(case) | {"policies": ", ".join(case.policies)}
    if len(study.cases) > 1:
        lines["cases"] = f"{len(study.cases)}, of which this is {name}"
    warnings = remarks(settings, case.horizon, system, wind) + warnings_on_settings(study)
    return lines | {"warnings": warnings + _doubts(case, system), "notes": _readings(case)}


def warnings_on_settings(study: Study) -> list[str]:
    """Warn of penalties below prices, and of substitutes for infinite limits that can bind."""
    found, read = [], grid_reader()
    for case in [] if study.paper else [case for case in study.cases.values() if not case.market]:
        found += undercut_penalties(case, read(case))
        if case.network.case not in (RTS_GMLC, SINGLE_BUS) and not case.network.fleet:
            file = read_grid_file(case.network.case)
            found += stand_in_warnings(file, _outlet_mw(case, read(case)))
    return list(dict.fromkeys(found))


def _penalties(case: Case, fleet: Batteries) -> str:
    own = case.penalties
    text = (
        f"per MWh, {own.shortage_usd_per_mwh:,.10g} for shortage and "
        f"{own.spill_usd_per_mwh:,.10g} for curtailment"
    )
    if fleet.end_shortfall_usd_per_mwh.any():
        text += f", and {fleet.end_shortfall_usd_per_mwh.max():,.10g} for missing an end target"
    return text


def _outlet_mw(case: Case, grid: Grid) -> float:
    """Return the maximum power that the load, the markets and the listed batteries can absorb."""
    peak_mw = grid.network.demand_mw.sum()
    if case.load.data and not case.load.data.shape_only:
        peak_mw = load_file_of(case).values.sum(axis=1).max()
    exports_mw = sum(tie.capacity_mw for tie in case.generators.interties)
    charging_mw = sum(battery.power_mw for battery in case.storage.batteries)
    return case.load.scale * peak_mw + exports_mw + charging_mw


def _days(case: Case) -> dict[str, str]:
    horizon = case.horizon
    days = {
        "horizon": f"{counted(horizon.steps, 'step')} of {horizon.step_minutes} minutes, from "
        f"{horizon.local_start:%Y-%m-%d %H:%M %Z}"
    }
    if case.backtest:
        days["backtest"] = f"{counted(case.backtest.days, 'day')} from {case.backtest.start}"
    return days


def _doubts(case: Case, system: System) -> list[str]:
    doubts, units = [], system.generators
    supply_mw = system.most_mw.sum(axis=1) + system.markets.import_limit_mw.sum()
    lacking_mw = system.net_load_mw.sum(axis=1) - supply_mw
    if lacking_mw.max() > 0:
        steps = counted(int(np.sum(lacking_mw > 0)), "step")
        doubts.append(
            f"If the forecast comes true, load exceeds the total supply in {steps}, "
            f"by up to {lacking_mw.max():,.0f} MW."
        )
    is_committed = not (case.commitment.all_on or units.must_run.all())
    if is_committed and not case.generators.fast_start:
        doubts.append(
            "No unit may start within the day, which overstates what storage saves. See "
            "generators.fast_start."
        )
    return doubts


def _readings(case: Case) -> list[str]:
    """Return a line for each of the user's series, with all that was assumed in reading it."""
    notes = {}
    if case.wind.data:
        notes["wind"] = read_shares(case.wind.data, "wind").notes
    if case.load.data:
        notes["load"] = load_file_of(case).notes
    if case.solar:
        notes["solar"] = read_shares(case.solar.data, "solar").notes
    for market in map(read_price_file, case.generators.price_files):
        notes["prices"] = [*market.notes, market.on_gaps]
    return [
        f"The file of the {name}: {' '.join(without_warnings(own))}" for name, own in notes.items()
    ]
