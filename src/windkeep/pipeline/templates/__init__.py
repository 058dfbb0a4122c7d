"""The work behind `windkeep init`: study files that run as they are."""

import math
from datetime import datetime, timedelta
from importlib.resources import files
from pathlib import Path
from typing import Literal

from windkeep.errors import InputError

Kind = Literal["grid", "sizing", "farm"]


def write_template(folder: Path, kind: Kind = "grid") -> Path:
    """Write a study file into the folder and return its path. No existing file is touched."""
    study = folder / "study.yaml"
    contents = {study: files(__name__).joinpath(f"{kind}.yaml").read_bytes()}
    if kind == "farm" and not (folder / "prices.csv").exists():
        contents[folder / "prices.csv"] = _made_up_prices().encode()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path, content in contents.items():
            with path.open("xb") as file:
                file.write(content)
    except OSError as error:
        raise InputError(
            f"{error.filename}: cannot be created ({error.strerror}). Choose another folder."
        ) from error
    return study


def _made_up_prices() -> str:
    """Return June prices as CSV, with a noon dip that is at times negative, and an evening peak."""
    lines = ["# Made-up prices, to be replaced by your own", "Time (UTC),Price ($/MWh)"]
    for hour in range(30 * 24):
        time, swing = datetime(2020, 6, 1) + timedelta(hours=hour), 1 + 0.6 * math.sin(hour / 29)
        dip, peak = (math.exp(-(((time.hour - middle) / 2.5) ** 2)) for middle in (13, 19))
        lines.append(f"{time:%Y-%m-%d %H:%M},{40 + swing * (55 * peak - 35 * dip):.2f}")
    return "\n".join(lines) + "\n"
