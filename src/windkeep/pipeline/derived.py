"""Write the study files that windkeep derives from a user's, under `inputs/`."""

from pathlib import Path
from typing import Any

import yaml

from windkeep.errors import InputError
from windkeep.files import replacing
from windkeep.settings.grid import Study
from windkeep.settings.study_file import read_study_file
from windkeep.study.daily import DayRequest, settings_of_day
from windkeep.study.load import load_study
from windkeep.study.stand_ins import Tables, written


def study_with_tables(path: Path, folder: Path, tables: Tables) -> Path:
    """Return a copy of a study that reads saved tables in place of some of its files."""
    inputs = folder / "inputs" / path.stem
    study = load_study(path, stand_ins=written(tables, inputs))
    return _write(inputs / path.name, study.model_dump(mode="json"))


def study_of_day(path: Path, folder: Path, request: DayRequest) -> Path:
    """Return the study of one day. It is named after its date, so no day replaces another."""
    study = read_study_file(path).settings()
    if not isinstance(study, Study):
        raise InputError(f"{path}: is a merchant benchmark, which has no dates to schedule.")
    name = f"{path.stem}-{request.day}.yaml"
    return _write(folder / "inputs" / path.stem / name, settings_of_day(study, request))


def _write(path: Path, settings: dict[str, Any]) -> Path:
    try:
        with replacing(path) as draft:
            draft.write_text(yaml.safe_dump(settings, sort_keys=False), "utf-8")
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). Choose another --out."
        ) from error
    return path
