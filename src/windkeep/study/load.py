"""Read a study file, and check all that can be checked before any job runs."""

import difflib
import re
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from pydantic import ValidationError

from windkeep.errors import InputError
from windkeep.readers import pglib, rts_gmlc
from windkeep.readers.schedule import read_schedule
from windkeep.readers.text import read_text
from windkeep.study.inputs import read_grid
from windkeep.study.settings import RTS_GMLC, Section, Study

Key = tuple[str | int, ...]


def load_study(path: Path) -> Study:
    """The study, with its file names made absolute. Raises InputError naming the first fault."""
    text = read_text(path)
    try:
        tree, given = yaml.compose(text, yaml.SafeLoader), yaml.safe_load(text)
    except (yaml.YAMLError, ValueError) as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", error)
        place = f"line {mark.line + 1}: " if mark else ""
        raise InputError(f"{path}: {place}is not valid YAML ({problem}).") from error
    if tree is None or not isinstance(given, dict):
        raise InputError(f"{path}: holds no settings. Write them as `key: value` lines.")

    def refuse(key: Key, fault: str) -> InputError:
        name = re.sub(r"\.(\d+)", r"[\1]", ".".join(map(str, key)))
        return InputError(f"{path}: line {_line(tree, key)}: {name}: {fault}")

    for key in _repeated_keys(tree):
        raise refuse(key, "is given twice. Keep one.")
    try:
        study = _with_absolute_files(Study.model_validate(given), path.parent)
    except ValidationError as error:
        # A misspelt key also shows as a missing one, and the misspelling is the cause.
        first = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
        raise refuse(first["loc"], _explain(dict(first))) from error
    for key, fault in _faults(study):
        raise refuse(key, fault)
    return study


def input_files(study: Study) -> dict[Key, str]:
    """The user's own files that the study reads, by the key that names each."""
    network, files = study.network, dict[Key, str]()
    if network.case != RTS_GMLC and not pglib.packaged_network(network.case):
        files["network", "case"] = network.case
    if network.fleet and not pglib.packaged_fleet(network.fleet):
        files["network", "fleet"] = network.fleet
    if study.commitment.schedule:
        files["commitment", "schedule"] = study.commitment.schedule
    return files


def _with_absolute_files(study: Study, folder: Path) -> Study:
    for (section, field), name in input_files(study).items():
        absolute = str((folder / Path(name).expanduser()).resolve())
        changed = getattr(study, str(section)).model_copy(update={field: absolute})
        study = study.model_copy(update={str(section): changed})
    return study


def _faults(study: Study) -> Iterator[tuple[Key, str]]:
    """What is wrong between the settings and the data that they name."""
    horizon, farms = study.horizon, study.wind.farms
    for key, name in input_files(study).items():
        if not Path(name).is_file():
            yield key, f"there is no file {name}, nor packaged data of that name."
    duration = timedelta(minutes=horizon.steps * horizon.step_minutes)
    if duration > timedelta(days=5):
        yield ("horizon", "steps"), "must span at most five days, to fit in the held-out weeks."
    if not rts_gmlc.FIRST_TIME <= horizon.start <= rts_gmlc.END_TIME - duration:
        yield ("horizon", "start"), "the horizon must lie within 2020, which the wind data cover."
    if horizon.start.minute % horizon.step_minutes or horizon.start.second:
        yield ("horizon", "start"), f"must be a multiple of {horizon.step_minutes} minutes."

    network, generators, fleet_load_mw = read_grid(study.network)
    if study.load.profile == "fleet":
        if fleet_load_mw is None:
            yield ("load", "profile"), "is `fleet`, but network.fleet is not given."
        elif duration > timedelta(hours=len(fleet_load_mw)):
            yield ("horizon", "steps"), f"the fleet's load covers only {len(fleet_load_mw)} hours."
    if study.network.case != RTS_GMLC and farms.capacity_mw is None:
        yield ("wind", "farms", "capacity_mw"), "is needed, as this network has no wind of its own."
    buses: dict[Key, int] = {
        ("storage", "batteries", number, "bus"): battery.bus
        for number, battery in enumerate(study.storage.batteries)
    }
    buses |= {("wind", "farms", "buses", k): bus for k, bus in enumerate(farms.buses or [])}
    for key, bus in buses.items():
        if bus not in network.bus:
            nearest = network.bus[np.argmin([abs(bus - int(other)) for other in network.bus])]
            yield key, f"the network has no bus {bus} in service. The nearest number is {nearest}."
    if study.commitment.schedule:
        hour = np.arange(horizon.steps) * horizon.step_minutes // 60
        read_schedule(Path(study.commitment.schedule), generators.generator, hour)


def _explain(error: dict[str, Any]) -> str:
    if error["type"] == "extra_forbidden":
        known = _keys_beside(error["loc"])
        close = difflib.get_close_matches(str(error["loc"][-1]), known, n=1)
        cure = f"Did you mean {close[0]}?" if close else f"The keys here are {', '.join(known)}."
        return f"is not a known key. {cure}"
    if error["type"] == "missing":
        return "is required."
    if error["type"] == "model_type":
        return "must hold `key: value` lines."
    fault = re.sub(
        r"^Input should|^Value error, ", lambda m: "must" * ("Input" in m[0]), error["msg"]
    )
    return (
        f"{fault}." if isinstance(error["input"], dict) else f"{fault}; it is {error['input']!r}."
    )


def _keys_beside(key: Key) -> list[str]:
    section: type[Section] = Study
    for part in key[:-1]:
        if part in section.model_fields:
            section = Section.inside(section.model_fields[str(part)].annotation) or section
    return list(section.model_fields)


def _children(node: yaml.Node) -> list[tuple[str | int, yaml.Node, yaml.Node]]:
    """Each child's key, the node that marks its place, and its value."""
    if isinstance(node, yaml.MappingNode):
        return [(str(key.value), key, value) for key, value in node.value]
    if isinstance(node, yaml.SequenceNode):
        return [(number, item, item) for number, item in enumerate(node.value)]
    return []


def _line(node: yaml.Node, key: Key) -> int:
    """The line of a key or, if it is absent, of the nearest section around it."""
    place = node
    for part in key:
        found = {name: nodes for name, *nodes in _children(node)}
        if part not in found:
            break
        place, node = found[part]
    return place.start_mark.line + 1


def _repeated_keys(tree: yaml.Node) -> Iterator[Key]:
    """YAML readers keep the last of two equal keys without a word."""
    waiting: list[tuple[Key, yaml.Node]] = [((), tree)]
    visited = set()  # aliases share nodes
    while waiting:
        key, node = waiting.pop()
        if id(node) not in visited:
            visited.add(id(node))
            names = set()
            for name, _, child in _children(node):
                if name in names:
                    yield (*key, name)
                names.add(name)
                waiting.append(((*key, name), child))
