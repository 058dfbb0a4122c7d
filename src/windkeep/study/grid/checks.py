"""What can be wrong between a grid study's settings and the data that they name."""

from collections.abc import Iterator
from datetime import timedelta
from functools import cache, reduce
from pathlib import Path
from typing import Any

import numpy as np

from windkeep.readers import pglib, rts_gmlc
from windkeep.readers.schedule import read_schedule
from windkeep.study.grid.recipes import RECIPES
from windkeep.study.grid.settings.study import Case, Study
from windkeep.study.grid.settings.system import RTS_GMLC
from windkeep.study.grid.system import read_grid, with_settings
from windkeep.study.section import Key

MOST_OUTCOMES = 100_000
MOST_GRID_POINTS = 20_000

Faults = Iterator[tuple[Key, str]]


def input_files(case: Case) -> dict[Key, str]:
    """The user's own files that a case reads, by the key that names each."""
    network, files = case.network, dict[Key, str]()
    if network.case != RTS_GMLC and not pglib.packaged_network(network.case):
        files["network", "case"] = network.case
    if network.fleet and not pglib.packaged_fleet(network.fleet):
        files["network", "fleet"] = network.fleet
    if case.commitment.schedule:
        files["commitment", "schedule"] = case.commitment.schedule
    return files


def with_files_resolved(study: Study, folder: Path) -> Study:
    """File names become absolute."""

    def resolved(case: Any) -> Any:
        for key, name in input_files(case).items():
            case = _with(case, key, str((folder / Path(name).expanduser()).resolve()))
        return case

    cases = {name: resolved(case) for name, case in study.cases.items()}
    return resolved(study).model_copy(update={"cases": cases})


def faults(study: Study) -> Faults:
    """A fault is named by the case's key only where the case has a section of its own."""
    read = cache(read_grid)
    for name, case in study.cases.items():
        for check in (
            _missing_files(case),
            _horizon(case),
            _grid(case, read),
            _policies(case, read),
        ):
            for key, fault in check:
                is_shared = getattr(case, str(key[0])) == getattr(study, str(key[0]))
                yield (key if is_shared else ("cases", name, *key)), fault


def _with(section: Any, key: Key, value: Any) -> Any:
    inner = _with(getattr(section, str(key[0])), key[1:], value) if key[1:] else value
    return section.model_copy(update={key[0]: inner})


def _missing_files(case: Case) -> Faults:
    for key, name in input_files(case).items():
        if not Path(name).is_file():
            yield key, f"there is no file {name}, nor packaged data of that name."


def _horizon(case: Case) -> Faults:
    horizon = case.horizon
    if horizon.duration > timedelta(days=5):
        yield ("horizon", "steps"), "must span at most five days, to fit in the held-out weeks."
    if not rts_gmlc.FIRST_TIME <= horizon.start <= rts_gmlc.END_TIME - horizon.duration:
        yield ("horizon", "start"), "the horizon must lie within 2020, which the wind data cover."
    if horizon.start.minute % horizon.step_minutes or horizon.start.second:
        yield ("horizon", "start"), f"must be a multiple of {horizon.step_minutes} minutes."


def _grid(case: Case, read: Any) -> Faults:
    horizon, farms, extra = case.horizon, case.wind.farms, case.generators
    network, generators, fleet_load_mw = read(case.network)
    if case.load.profile == "fleet":
        if fleet_load_mw is None:
            yield ("load", "profile"), "is `fleet`, but network.fleet is not given."
        elif horizon.duration > timedelta(hours=len(fleet_load_mw)):
            yield ("horizon", "steps"), f"the fleet's load covers only {len(fleet_load_mw)} hours."
    if case.network.case != RTS_GMLC and farms.capacity_mw is None:
        yield ("wind", "farms", "capacity_mw"), "is needed, as this network has no wind of its own."
    buses: dict[Key, int] = {
        ("wind", "farms", "buses", k): bus for k, bus in enumerate(farms.buses or [])
    }
    for key in (("storage", "batteries"), ("generators", "reserves"), ("generators", "interties")):
        listed: Any = reduce(getattr, key, case)
        buses |= {(*key, number, "bus"): thing.bus for number, thing in enumerate(listed)}
    for place, bus in buses.items():
        if bus not in network.bus:
            nearest = network.bus[np.argmin([abs(bus - int(other)) for other in network.bus])]
            yield (
                place,
                f"the network has no bus {bus} in service. The nearest number is {nearest}.",
            )
    if case.commitment.schedule:
        hour = np.arange(horizon.steps) * horizon.step_minutes // 60
        read_schedule(Path(case.commitment.schedule), generators.generator, hour)
    if case.ramp_limits and np.isinf(with_settings(generators, extra).ramp_up_mw_per_hour).all():
        yield ("ramp_limits",), "no unit has a ramp rate. Set generators.ramp_share_per_hour."


def _policies(case: Case, read: Any) -> Faults:
    wind, sites = case.wind, case.wind.sites(case.network.case == RTS_GMLC)
    if wind.process == "lattice" and wind.model.lattice_levels**sites > MOST_OUTCOMES:
        yield (
            ("wind", "process"),
            f"a lattice of {sites} farms has over {MOST_OUTCOMES:,} outcomes.",
        )
    for number, name in enumerate(case.policies):
        recipe = RECIPES.get(name)
        if recipe and sites > 1 and (recipe.wind in ("iid", "crossing") or name == "sdp"):
            yield (
                ("policies", number),
                f"{name} needs farms that move together, and under wind.process {wind.process} "
                "they do not. List `policies` that fit, such as sddp.",
            )
    if "sdp" in case.policies:
        units = with_settings(read(case.network)[1], case.generators)
        rate = np.minimum(units.ramp_up_mw_per_hour, units.ramp_down_mw_per_hour)
        binds = case.ramp_limits & (
            rate * case.horizon.step_minutes / 60 < units.max_mw - units.min_mw
        )
        states = len(case.storage.names) + int((binds | units.is_slow).sum())
        states += bool(case.penalties.beyond_threshold_usd_per_mwh)
        if states > 5 or case.training.sdp.levels**states > MOST_GRID_POINTS:
            yield (
                ("policies", case.policies.index("sdp")),
                f"sdp would need a grid over {states} states. It handles up to 5, and "
                f"{MOST_GRID_POINTS:,} points. Use sddp.",
            )
