"""Run the dispatch along test paths, and record whatever the model's components declare."""

import logging
import math
from collections import defaultdict
from collections.abc import Callable

import numpy as np
import xarray as xr

from windkeep.algorithms.policy import Trajectories
from windkeep.arrays import Floats
from windkeep.evaluation.audit import RESIDUAL_UNITS, TOLERANCES, Auditor, Residuals
from windkeep.evaluation.summary import STORED_VALUE
from windkeep.models.components import cost_parts, declared_results, labelled_results
from windkeep.models.components.generators import Generation
from windkeep.models.dispatch import DispatchModel
from windkeep.uncertainty.series import Paths, in_batches, path_count

# Every decision of every step is held for this many paths at a time.
PATHS_AT_ONCE = 64
AT_LIMIT_MW = 1e-4

# A decider (a policy, or perfect foresight) maps outcomes as (path, stage, outcome) to decisions.
Decider = Callable[[Floats], Trajectories]

logger = logging.getLogger(__name__)


def follow(model: DispatchModel, decider: Decider, paths: Paths) -> Trajectories:
    """Decide the steps of some paths. A root stage is left out of the result."""
    return decider(model.outcomes(paths)).from_step(model.timeline.root_stages)


def operate(model: DispatchModel, decider: Decider, paths: Paths, label: str = "") -> xr.Dataset:
    """Follow the paths, and return their audited record. `label` names the run in a warning."""
    batches = in_batches(paths, math.ceil(path_count(paths) / PATHS_AT_ONCE))
    parts = [_series(model, batch, follow(model, decider, batch)) for batch in batches]
    completed = _completed(model, xr.concat(parts, "path"), label)
    value_usd = _stored_value_usd(model, completed.energy_mwh.isel(time=-1).to_numpy())
    return completed.assign({STORED_VALUE: ("path", value_usd, {"units": "USD"})})


def _stored_value_usd(model: DispatchModel, end_mwh: Floats) -> Floats:
    """Value the change in stored energy that the end costs omit, as a backtest would."""
    fleet, is_on = model.batteries, model.component(Generation).is_on
    is_penalized = fleet.end_shortfall_usd_per_mwh > 0
    counted_mwh = np.where(is_penalized, np.maximum(end_mwh, fleet.end_target_mwh), end_mwh)
    gained_mwh = (counted_mwh - fleet.initial_mwh) @ (fleet.end_value_usd_per_mwh == 0)
    if not gained_mwh.any():
        return gained_mwh
    return gained_mwh * model.system.mean_marginal_cost_usd_per_mwh(is_on, range(len(is_on)))


def record(model: DispatchModel, paths: Paths, followed: Trajectories, label: str) -> xr.Dataset:
    """Return the audited record of steps that have been decided already."""
    return _completed(model, _series(model, paths, followed), label)


def totals_of(record: xr.Dataset) -> xr.Dataset:
    """Return the variables of a record that have one value, or one for each path."""
    totals = record[[name for name in record if record[name].dims in ((), ("path",))]]
    return totals.load().drop_attrs(deep=False).drop_encoding()


def _series(model: DispatchModel, paths: Paths, followed: Trajectories) -> xr.Dataset:
    """Read each step's results and cost parts, and audit the step."""
    lines, slices, count = model.system.network.lines, model.problem.states, path_count(paths)
    outcomes = model.outcomes(paths)[:, model.timeline.stages_of_steps]
    auditor, residuals = Auditor(model), np.zeros((len(Residuals._fields), count))
    congested_steps = np.zeros((count, len(lines.line)))
    parts_usd = {part.name: np.zeros(count) for part in cost_parts()}
    by_step = defaultdict(list)
    before = np.tile(model.problem.initial_state, (count, 1))
    for step, decisions in enumerate(followed.decisions):
        solution, after = (step, decisions, before, outcomes[:, step]), followed.states[:, step]
        values = model.results(*solution) | {name: own[:, step] for name, own in paths.items()}
        for name, usd in model.costs(*solution).items():
            parts_usd[name] += usd
        flow_mw, found = auditor.check(
            step, values, slices.split(before), slices.split(after), followed.costs[:, step]
        )
        residuals = np.maximum(residuals, found)
        values["overload_mw"] = lines.overload_mw(flow_mw)
        room_mw = np.minimum(lines.max_mw - flow_mw, flow_mw - lines.min_mw)
        congested_steps += room_mw <= AT_LIMIT_MW
        for result in declared_results():
            if result.name in values:
                own = values[result.name]
                by_step[result].append(own if result.by else own.sum(axis=1))
        before = after

    variables: dict[str, tuple] = {
        "cost_usd": (("path", "time"), followed.costs, {"units": "USD"}),
        "congested_share": (("path", "line"), congested_steps / len(outcomes[0]), {"units": "1"}),
    }
    for result, steps in by_step.items():
        dims = ("path", "time", result.by) if result.by else ("path", "time")
        variables[result.name] = dims, np.stack(steps, axis=1), {"units": result.units}
    series = xr.Dataset(variables, {"time": model.system.time, "line": lines.line})
    for part in cost_parts():
        within = [other.name for other in cost_parts() if part in (other, other.saved_within)]
        series[part.total] = "path", sum(parts_usd[name] for name in within), {"units": "USD"}
    for name, residual, units in zip(Residuals._fields, residuals, RESIDUAL_UNITS):
        series[f"fault_{name}"] = "path", residual, {"units": units}
    return series


def _completed(model: DispatchModel, series: xr.Dataset, label: str) -> xr.Dataset:
    """Add the labels and the totals by path, and warn if the audit failed."""
    system, fleet = model.system, model.batteries
    for name, tolerance in TOLERANCES.items():
        if (worst := float(series[f"fault_{name}"].max())) > tolerance:
            logger.warning("%s fails the independent check: fault_%s is %g.", label, name, worst)

    def energy(power_mw: xr.DataArray) -> xr.DataArray:
        total_mw = power_mw.sum([dim for dim in power_mw.dims if dim != "path"])
        return (total_mw * system.step_hours).assign_attrs(units="MWh")

    series.coords["path"] = "path", np.arange(series.sizes["path"]), {"units": "1"}
    for component in model.components:
        labels = component.coordinates(system)
        series.coords.update({dim: labels[dim] for dim in labels if dim in series.dims})
    for result in labelled_results():
        if result.name in series:
            series[result.total] = energy(series[result.name])
    series.attrs["currency"] = system.markets.currency
    overlap_mw = series.charge_mw.clip(max=series.discharge_mw).clip(min=0)
    return series.assign(
        total_cost_usd=series.cost_usd.sum("time").assign_attrs(units="USD"),
        total_ramped_generation_mwh=energy(series.ramped_generation_mw),
        total_overlap_mwh=energy(overlap_mw),  # charging and discharging at once
        mean_slow_generation_mw=series.slow_generation_mw.mean("time", keep_attrs=True),
        mean_stored_mwh=series.energy_mwh.sum("battery").mean("time").assign_attrs(units="MWh"),
        storage_capacity_mwh=((), fleet.capacity_mwh.sum(), {"units": "MWh"}),
        bus_count=((), len(system.network.bus), {"units": "1"}),
        battery_count=((), len(fleet), {"units": "1"}),
        farm_count=((), len(system.farms.bus), {"units": "1"}),
    )
