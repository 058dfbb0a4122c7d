"""Settle and audit a site's trades at the realized prices, and total them by day."""

import logging
from collections.abc import Sequence

import numpy as np
import xarray as xr

from windkeep.arrays import Floats, Ints
from windkeep.evaluation.audit import RESIDUAL_UNITS, TOLERANCES, Auditor, Residuals
from windkeep.grid.site import DAY_AHEAD_ONLY, Bids, Site
from windkeep.models.components import cost_parts, labelled_results
from windkeep.models.components.storage import END_COST
from windkeep.models.site import FIRST_OF_DAY, ORDINARY, SiteModel

SERIES = ("position_mw", "delivered_mw", "spill_mw", "short_mw", "long_mw")
BY_BATTERY = ("charge_mw", "discharge_mw", "energy_mwh")

logger = logging.getLogger(__name__)


def revenue_usd(
    model: SiteModel, site: Site, decisions: Floats, states: Floats, end_usd_per_mwh: float
) -> float:
    """Return a window's revenue, including the value of the stored energy that it gains."""
    before, outcomes = _states_before(model, states), _real_outcomes(model, site, decisions, None)
    costs = model.dispatch.costs(ORDINARY, decisions, before, outcomes)
    gained_mwh = model.energy_mwh(states[-1] - before[0]).sum()
    return float(end_usd_per_mwh * gained_mwh - np.sum(list(costs.values())))


def settled_steps(
    model: SiteModel,
    site: Site,
    decisions: Floats,
    states: Floats,
    bids: Bids | None,
    end_usd_per_mwh: float,
) -> xr.Dataset:
    """Return a window's results, costs and the audit's residuals, by step.

    Its steps all have the same stage, so they are priced and audited as one batch. `bids` are what
    was sold beforehand, unless the decisions chose that too.
    """
    dispatch, before = model.dispatch, _states_before(model, states)
    if site.settlement == DAY_AHEAD_ONLY:  # all that is delivered is sold at that price
        decisions = _netted(model, decisions, is_all_day_ahead=True)
        bids = bids and Bids(decisions[:, model.columns("position_mw").item()], bids.offered_mw)
    decisions = _netted(model, decisions, is_all_day_ahead=False)
    outcomes = _real_outcomes(model, site, decisions, bids)
    values = dispatch.results(ORDINARY, decisions, before, outcomes)
    values |= dispatch.outcome_slices.split(outcomes)
    costs = dispatch.costs(ORDINARY, decisions, before, outcomes)

    residuals, slices = np.zeros((len(Residuals._fields), len(decisions))), dispatch.problem.states
    cost_usd = np.sum(list(costs.values()), axis=0)
    for stage, rows in ((ORDINARY, ~site.begins_day), (FIRST_OF_DAY, site.begins_day)):
        if rows.any():
            own = {name: series[rows] for name, series in values.items()}
            ends = slices.split(before[rows]), slices.split(states[rows])
            residuals[:, rows] = Auditor(dispatch).check(stage, own, *ends, cost_usd[rows])[1]
    costs[END_COST.name] = costs[END_COST.name].copy()
    costs[END_COST.name][-1] += end_usd_per_mwh * model.energy_mwh(before[0] - states[-1]).sum()

    steps = xr.Dataset(coords={"time": site.time, "battery": model.batteries.battery})
    for name in SERIES:
        steps[name] = "time", values[name].sum(axis=1), {"units": "MW"}
    for name in BY_BATTERY:
        steps[name] = ("time", "battery"), values[name], {"units": "MWh" if "mwh" in name else "MW"}
    held_mw = values.get("reserve_mw", np.zeros(site.reserve_price.shape))
    steps.coords["reserve"] = site.products.reserve
    steps["reserve_mw"] = ("time", "reserve"), held_mw, {"units": "MW"}
    lacking_mw = (bids.offered_mw - held_mw).clip(0).sum(axis=1) if bids else 0 * cost_usd
    steps["unheld_reserve_mw"] = "time", lacking_mw, {"units": "MW"}
    steps["wind_mw"] = "time", site.output_mw, {"units": "MW"}
    steps["start_mwh"] = "time", model.energy_mwh(before).sum(axis=1), {"units": "MWh"}
    for part in cost_parts():
        steps[f"{part.name}_usd"] = "time", costs[part.name], {"units": "USD"}
    for name, residual, units in zip(Residuals._fields, residuals, RESIDUAL_UNITS):
        steps[f"fault_{name}"] = "time", residual, {"units": units}
        if residual.max() > TOLERANCES[name]:
            logger.warning(
                "Warning: the independent check fails: fault_%s is %g.", name, residual.max()
            )
    return steps


def _states_before(model: SiteModel, states: Floats) -> Floats:
    return np.vstack([model.initial_state, states[:-1]])


def _netted(model: SiteModel, decisions: Floats, is_all_day_ahead: bool) -> Floats:
    """Net the short and long deviations, which can both be positive if their prices are equal."""
    position, short, long = (
        model.columns(f"{name}_mw").item() for name in ("position", "short", "long")
    )
    netted, long_mw = decisions.copy(), decisions[:, long] - decisions[:, short]
    if is_all_day_ahead:
        netted[:, position], long_mw = decisions[:, position] + long_mw, 0 * long_mw
    netted[:, short], netted[:, long] = (-long_mw).clip(0), long_mw.clip(0)
    return netted


def _real_outcomes(model: SiteModel, site: Site, decisions: Floats, bids: Bids | None) -> Floats:
    if bids is None:
        position_mw = decisions[:, model.columns("position_mw").item()]
        bids = Bids(position_mw, decisions[:, model.columns("reserve_mw")])
    prices, range_mw = (site.day_ahead, site.short, site.long), (bids.position_mw, bids.position_mw)
    return model.outcomes(site.output_mw, prices, range_mw, site.reserve_price, bids.offered_mw)


def days_record(
    steps: xr.Dataset, model: SiteModel, site: Site, firsts: Ints, weeks: Sequence[int]
) -> xr.Dataset:
    """Add the totals of each day, in the form of a grid's backtest. Days begin at `firsts`.

    `site` has the same steps as the record.
    """
    fleet, hours = model.batteries, site.step_hours
    counts = np.diff(firsts, append=steps.sizes["time"])

    def total(values: xr.DataArray | Floats, units: str) -> tuple:
        by_step = np.asarray(values).reshape(steps.sizes["time"], -1).sum(axis=1)
        return "day", np.add.reduceat(by_step, firsts), {"units": units}

    def each_day(value: float, units: str) -> tuple:
        return "day", np.full(len(firsts), value), {"units": units}

    days = xr.Dataset(
        coords={"day": site.day[firsts].astype("datetime64[D]").astype("datetime64[s]")}
    )
    for part in cost_parts():
        days[part.total] = total(steps[f"{part.name}_usd"], "USD")
    cost_usd = np.sum([steps[f"{part.name}_usd"] for part in cost_parts()], axis=0)
    days["total_cost_usd"] = total(cost_usd, "USD")
    powers_mw = {
        result.total: steps.get(result.name, 0 * site.output_mw) for result in labelled_results()
    }
    powers_mw |= {
        "total_import_mwh": (-steps.delivered_mw).clip(0),
        "total_export_mwh": steps.delivered_mw.clip(0),
        "total_overlap_mwh": np.minimum(steps.charge_mw, steps.discharge_mw),
        "total_wind_mwh": steps.wind_mw,
        "total_unheld_reserve_mwh": steps.unheld_reserve_mw,
        "total_reserve_mwh": steps.reserve_mw,
    }
    for name, power_mw in powers_mw.items():
        days[name] = total(hours * power_mw, "MWh")
    for name in Residuals._fields:
        own = steps[f"fault_{name}"]
        days[f"fault_{name}"] = "day", np.maximum.reduceat(own.to_numpy(), firsts), own.attrs
    stored_mwh = steps.energy_mwh.sum("battery").to_numpy()
    days = days.assign(
        block=("day", list(weeks), {"units": "1"}),
        hours=("day", hours * counts, {"units": "h"}),
        start_mwh=("day", steps.start_mwh.to_numpy()[firsts], {"units": "MWh"}),
        end_mwh=("day", stored_mwh[firsts + counts - 1], {"units": "MWh"}),
        mean_stored_mwh=total(stored_mwh / np.repeat(counts, counts), "MWh"),
        mean_day_ahead_usd_per_mwh=total(site.day_ahead / np.repeat(counts, counts), "USD/MWh"),
        storage_capacity_mwh=each_day(fleet.capacity_mwh.sum(), "MWh"),
        bus_count=each_day(1, "1"),
        battery_count=each_day(len(fleet), "1"),
        farm_count=each_day(int(site.farm_mw > 0), "1"),
        battery_capacity_mwh=("battery", fleet.capacity_mwh, {"units": "MWh"}),
        battery_power_mw=("battery", fleet.power_mw, {"units": "MW"}),
    )
    series = steps[[*SERIES, *BY_BATTERY, "reserve_mw", "wind_mw"]].assign(
        cost_usd=("time", cost_usd, {"units": "USD"})
    )
    return series.merge(days).assign_attrs(currency=site.currency)
