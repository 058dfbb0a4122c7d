"""Check a grid study's settings against the data that they name."""

import difflib
from collections.abc import Callable
from datetime import timedelta
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np

from windkeep import limits
from windkeep.evaluation.summary import BASELINE
from windkeep.grid.network import Network
from windkeep.readers import rts_gmlc
from windkeep.readers.commitment import read_commitment
from windkeep.settings.grid import Case, Study
from windkeep.settings.own_files import input_files
from windkeep.settings.section import Key, SettingErrors, not_among
from windkeep.settings.sizing import twins_of
from windkeep.settings.system import RTS_GMLC, SINGLE_BUS, unplanned_twin
from windkeep.study.grid.backtest import checks as backtest
from windkeep.study.grid.dry_run import data_errors
from windkeep.study.grid.grids import Grid, grid_reader, with_settings
from windkeep.study.grid.model import matching
from windkeep.study.grid.specs import POLICY_SPECS
from windkeep.study.grid.wind import PROCESSES, site_count
from windkeep.study.market.checks import market_errors

MAX_OUTCOMES = 100_000
MAX_GRID_POINTS = 20_000

Read = Callable[[Case], Grid]


def errors(study: Study, read: Read) -> SettingErrors:
    """Yield each error with its key. The key names a case only if it overrides that section."""
    tried = set[str]()
    yield from _unknown_names(study)
    for name, case in study.cases.items():
        if taken := case.sizing and set(twins_of(name).values()) & set(study.cases):
            yield ("cases", taken.pop()), f"is a name that the sizing of {name} needs. Rename it."
        if case.commitment.with_storage and (twin := unplanned_twin(name)) in study.cases:
            yield ("cases", twin), f"is a name that the commitment of {name} needs. Rename it."
    runs = sum(len(case.policies) * len(case.seeds) for case in study.cases.values())
    if runs > limits.RUNS:
        yield (
            ("seeds",),
            f"cases, policies and seeds make more than the limit of {limits.RUNS:,} runs.",
        )
    for name, case in study.cases.items():
        for key, error in _case_errors(case, read, tried):
            is_shared = getattr(case, str(key[0])) == getattr(study, str(key[0]))
            place = key if is_shared else ("cases", name, *key)
            yield place, error


def _case_errors(case: Case, read: Read, tried: set[str]) -> SettingErrors:
    """Run the checks in an order in which each may rely on those before it."""
    yield from _unknown_names(case)
    yield from _missing_files(case)
    yield from _missing_storage(case)
    is_compared = case.sizing or (BASELINE in case.policies and len(case.policies) > 1)
    if case.finance and not is_compared:
        yield ("finance",), f"needs both {BASELINE} and another among the policies."
    if case.market:
        yield from market_errors(case, tried)
        return
    yield from backtest.settings_errors(case, read)
    yield from _horizon(case, read)
    yield from _grid(case, read)
    _try_schedule(case, read, tried)
    yield from _sizing(case)
    yield from policy_errors(case, read)
    yield from _size(case, read)
    yield from data_errors(case, read(case), tried)


def _unknown_names(case: Case) -> SettingErrors:
    if case.wind.process not in PROCESSES:
        yield ("wind", "process"), not_among(case.wind.process, PROCESSES)
    for number, name in enumerate(case.policies):
        if name not in POLICY_SPECS:
            yield ("policies", number), not_among(name, POLICY_SPECS)


def _missing_files(case: Case) -> SettingErrors:
    for key, name in input_files(case).items():
        is_series = key[-1] == "file"  # which may be a pattern, so its reader looks for it
        is_grid_folder = key[-1] == "case" and Path(name).is_dir()
        if not (Path(name).is_file() or is_series or is_grid_folder):
            yield key, f"there is no file {name}, nor packaged data of that name."


def _missing_storage(case: Case) -> SettingErrors:
    if not (case.storage.names or case.sizing):
        yield ("storage",), "is required: give batteries, a table or a placement. Or give `sizing`."


def _sizing(case: Case) -> SettingErrors:
    if case.sizing and case.backtest and case.backtest.days == 1:
        yield ("backtest", "days"), "must be 2 or more, to confirm sizes on a separate day."
    is_of_days = case.backtest or not case.horizon.duration % timedelta(days=1)
    if case.sizing and case.sizing.cycles_per_day and not is_of_days:
        yield (
            ("sizing", "cycles_per_day"),
            "needs a horizon of whole days, since the horizon represents the year.",
        )


def _horizon(case: Case, read: Read) -> SettingErrors:
    horizon = case.horizon
    is_covered = rts_gmlc.FIRST_TIME <= horizon.start <= rts_gmlc.END_TIME - horizon.duration
    if case.wind.data or case.wind.forecast or is_covered or read(case).series or case.wind_start:
        return
    if backtest.begins_with_horizon(case):
        yield ("backtest", "start"), f"the built-in data cover 2020 in UTC. {backtest.ON_FIRST_DAY}"
    yield (
        ("horizon", "start"),
        "the horizon must be within 2020, which the built-in wind data cover. For another day, "
        "give its forecast in wind.forecast.",
    )


def _size(case: Case, read: Read) -> SettingErrors:
    network, steps, training = read(case).network, case.horizon.steps, case.training
    states, bins = len(case.storage.names) + 2, case.wind.model
    if steps * len(network.bus) > limits.BUS_STEPS:
        yield (
            ("horizon", "steps"),
            f"times the buses is more than the limit of {limits.BUS_STEPS:,}.",
        )
    cuts = max(training.stop.iterations * training.forward_paths, training.adp.segments)
    by_process = {"crossing": 2 * bins.duration_bins * bins.error_bins, "conditional": bins.scores}
    information_states = by_process.get(case.wind.process, 1)
    numbers = {
        ("training", "stop", "iterations"): steps * states * information_states * cuts,
        ("testing", "model_paths"): steps * (3 * states + 10) * case.testing.model_paths,
    }
    for key, count in numbers.items():
        if 8 * count > limits.JOB_BYTES:
            yield (
                key,
                f"a job would need {8 * count >> 30:,} GiB, and the limit is "
                f"{limits.JOB_BYTES >> 30}.",
            )


def _try_schedule(case: Case, read: Read, tried: set[str]) -> None:
    """Read the user's commitment, once for all the cases that share it."""
    table, horizon = case.commitment.schedule, case.horizon
    key = repr((table, case.network, horizon))
    if table and key not in tried:
        tried.add(key)
        hour = np.arange(horizon.steps) * horizon.step_minutes // 60
        read_commitment(Path(table), read(case).generators.generator, hour)


def _grid(case: Case, read: Read) -> SettingErrors:
    horizon, farms, extra = case.horizon, case.wind.farms, case.generators
    grid = read(case)
    network, generators, fleet_load_mw = grid.network, grid.generators, grid.fleet_load_mw
    if case.load.profile == "fleet" and not case.load.data:
        if fleet_load_mw is None:
            yield ("load", "profile"), "is `fleet`, but network.fleet is not given."
        elif horizon.duration > timedelta(hours=len(fleet_load_mw)):
            yield ("horizon", "steps"), f"the fleet's load covers only {len(fleet_load_mw)} hours."
    is_settled = case.network.case in (RTS_GMLC, SINGLE_BUS) or farms.capacity_mw == 0
    if not (is_settled or grid.farms or farms.stated_mw or case.wind.data):
        yield (
            ("wind", "farms", "capacity_mw"),
            "is needed, as this network has no wind of its own. Give 0 for none.",
        )
    if grid.farms and case.network.case != RTS_GMLC and site_count(case) > 1:
        yield (
            ("wind", "process"),
            "gives each farm its own error, but a network's own farms move together. Choose a "
            "process such as crossing, or place farms in wind.farms.",
        )
    yield from _unknown_buses(case, network)
    for number, pattern in enumerate(extra.fast_units or []):
        if not matching(generators, pattern).any():
            names = ", ".join(generators.generator[:3])
            yield (
                ("generators", "fast_units", number),
                f"no unit is named {pattern}. Their names are like {names}.",
            )
    if extra.slow and not case.commitment.all_on:
        yield ("generators", "slow"), "such units cannot start or stop. Set commitment.all_on."
    if case.ramp_limits and np.isinf(with_settings(generators, extra).ramp_up_mw_per_hour).all():
        yield ("ramp_limits",), "no unit has a ramp rate. Set generators.ramp_share_per_hour."


def _unknown_buses(case: Case, network: Network) -> SettingErrors:
    """Yield an error for each unknown bus. It names the item, as a table's rows have no line."""
    buses: dict[Key, tuple[int | str, str | None]] = {
        ("wind", "farms", "buses", k): (bus, None)
        for k, bus in enumerate(case.wind.farms.buses or [])
    }
    if case.sizing and case.sizing.buses != "all":
        buses |= {("sizing", "buses", k): (bus, None) for k, bus in enumerate(case.sizing.buses)}
    for key in (
        ("storage", "batteries"),
        ("wind", "farms", "listed"),
        ("generators", "reserves"),
        ("generators", "interties"),
        *([("solar", "farms")] if case.solar else []),
    ):
        listed: Any = reduce(getattr, key, case)
        for number, thing in enumerate(listed):
            buses[*key, number, "bus"] = thing.bus, getattr(thing, "name", None)
    for place, (bus, name) in buses.items():
        if not network.has(bus):
            whose = f" for {name}" if name else ""
            yield place, f"the network has no bus {bus} in service{whose}. {_nearest(bus, network)}"


def _nearest(bus: int | str, network: Network) -> str:
    if isinstance(bus, int) and network.bus.dtype.kind == "i":
        return f"The nearest number is {min(network.bus.tolist(), key=lambda own: abs(own - bus))}."
    names = network.bus.astype(str).tolist()
    return f"The nearest is {difflib.get_close_matches(str(bus), names, n=1, cutoff=0)[0]}."


def policy_errors(case: Case, read: Read | None = None) -> SettingErrors:
    wind, sites = case.wind, site_count(case)
    if wind.process == "lattice" and wind.model.lattice_levels**sites > MAX_OUTCOMES:
        yield (
            ("wind", "process"),
            f"a lattice of {sites} farms has over {MAX_OUTCOMES:,} outcomes.",
        )
    for number, name in enumerate(case.policies):
        if sites > 1 and POLICY_SPECS[name].needs_one_site:
            yield (
                ("policies", number),
                f"{name} needs farms that move together, and under wind.process {wind.process} "
                "they do not. List `policies` that fit, such as sddp.",
            )
    if "sdp" in case.policies:
        units = with_settings((read or grid_reader())(case).generators, case.generators)
        rate = np.minimum(units.ramp_up_mw_per_hour, units.ramp_down_mw_per_hour)
        is_held = units.is_slow
        if case.ramp_limits:
            is_held = is_held | (
                rate * case.horizon.step_minutes / 60 < units.max_mw - units.min_mw
            )
        states = len(case.storage.names) + int(np.count_nonzero(is_held))
        if case.penalties.beyond_threshold_usd_per_mwh:
            states += 1
        if states > 5 or case.training.sdp.levels**states > MAX_GRID_POINTS:
            yield (
                ("policies", case.policies.index("sdp")),
                f"sdp would need a grid over {states} states. It handles up to 5, and "
                f"{MAX_GRID_POINTS:,} points. Use sddp.",
            )
