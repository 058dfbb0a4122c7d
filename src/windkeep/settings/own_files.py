"""Resolve the user's own files that a grid study names."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from windkeep.errors import InputError
from windkeep.readers import pglib
from windkeep.readers.equipment import read_equipment
from windkeep.readers.grids.reading import read_grid_file
from windkeep.settings.grid import Case, Study
from windkeep.settings.section import Key, Section, validated
from windkeep.settings.storage import Battery, StorageSettings
from windkeep.settings.system import RTS_GMLC, SINGLE_BUS
from windkeep.settings.wind import Farm

FILE_KEYS = (
    "network.case network.fleet commitment.schedule load.data.file wind.data.file "
    "wind.data.forecast_from.file wind.forecast.file solar.data.file "
    "solar.data.forecast_from.file"
)
# Each table's section, the list that it adds to, and what its rows are.
TABLES: list[tuple[Key, str, type[Section]]] = [
    (("storage",), "batteries", Battery),
    (("wind", "farms"), "listed", Farm),
    (("solar",), "farms", Farm),
]


def input_files(case: Case) -> dict[Key, str]:
    """Return the files and patterns that jobs read, by the key that names each."""
    named: dict[Key, Any] = {
        tuple(key.split(".")): _at(case, tuple(key.split("."))) for key in FILE_KEYS.split()
    }
    for number, tie in enumerate(case.generators.interties):
        named["generators", "interties", number, "prices", "file"] = tie.prices and tie.prices.file
    for key, data in case.market.price_files.items() if case.market else []:
        named["market", *key, "file"] = data.file
    if case.network.case in (RTS_GMLC, SINGLE_BUS) or pglib.packaged_network(case.network.case):
        del named["network", "case"]
    if pglib.packaged_fleet(case.network.fleet or ""):
        del named["network", "fleet"]
    return {key: name for key, name in named.items() if name}


def with_files_resolved(study: Study, folder: Path, stand_ins: Mapping[str, Path]) -> Study:
    """Return the study with absolute file names, and its equipment tables read into settings.

    `stand_ins` maps file names in the study to the files that are read instead.
    """
    named = set()

    def located(name: str) -> Path:
        named.add(name)
        return stand_ins.get(name) or _absolute(name, folder)

    def resolved(case: Any) -> Any:
        for key, name in input_files(case).items():
            case = _with(case, key, str(located(name)))
        for key, field, kind in TABLES:
            section = _at(case, key)
            if section and section.table:
                path = located(section.table)
                rows = [*getattr(section, field), *read_rows(path, kind)[0]]
                given = dict(section) | {"table": None, field: rows}
                case = _with(case, key, validated(type(section), given, str(path)))
        return _with_own_storage(case)

    cases = {name: resolved(case) for name, case in study.cases.items()}
    study = resolved(study).model_copy(update={"cases": cases})
    if unused := [name for name in stand_ins if name not in named]:
        raise InputError(
            f"The study names no file {unused[0]} that a table could replace. It names "
            f"{', '.join(sorted(named)) or 'none'}."
        )
    return study


def equipment_tables(study: Study, folder: Path) -> set[Path]:
    """Return the tables that a study names, before they have become settings."""
    sections = [_at(case, key) for case in (study, *study.cases.values()) for key, _, _ in TABLES]
    return {_absolute(section.table, folder) for section in sections if section and section.table}


def _absolute(name: str, folder: Path) -> Path:
    return (folder / Path(name.replace("\\", "/")).expanduser()).resolve()


def batteries_of(given: Sequence[Mapping[str, Any]], file: str) -> list[Battery]:
    return [validated(Battery, dict(one), f"{file}: the storage {one['name']}") for one in given]


def _with_own_storage(case: Any) -> Any:
    """Add the network's storage to the listed batteries, so saved settings do not add it again."""
    name, storage = input_files(case).get(("network", "case")), case.storage
    if not (storage.from_network and name and Path(name).exists()):
        return case
    if own := batteries_of(read_grid_file(name).batteries, name):
        given = dict(storage) | {"from_network": False, "batteries": [*storage.batteries, *own]}
        return _with(case, ("storage",), validated(StorageSettings, given, name))
    return case


def read_rows(path: Path, kind: type[Section]) -> tuple[list[Section], list[str]]:
    rows, notes = read_equipment(
        path, sorted(kind.model_fields, key=lambda key: not kind.model_fields[key].is_required())
    )
    return [validated(kind, row, place) for place, row in rows.items()], notes


def _at(section: Any, key: Key) -> Any:
    """Return the setting at a key, or None if a section on the way is absent."""
    for part in key:
        if section is not None:
            section = getattr(section, str(part))
    return section


def _with(section: Any, key: Key, value: Any) -> Any:
    first, *inner = key
    if isinstance(first, int):
        return [*section[:first], _with(section[first], tuple(inner), value), *section[first + 1 :]]
    if inner:
        value = _with(getattr(section, first), tuple(inner), value)
    return section.model_copy(update={first: value})
