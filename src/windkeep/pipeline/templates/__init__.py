"""Write the study templates of `windkeep init`, which run as they are."""

import math
import random
from datetime import datetime, timedelta
from importlib.resources import files
from pathlib import Path
from typing import Literal

from windkeep.errors import InputError

Kind = Literal["grid", "sizing", "farm", "battery"]


def write_template(folder: Path, kind: Kind = "grid") -> Path:
    """Write a study file into the folder and return its path. No existing file is touched."""
    study = folder / "study.yaml"
    contents = {study: files(__name__).joinpath(f"{kind}.yaml").read_bytes()}
    if kind in ("farm", "battery") and not (folder / "prices.csv").exists():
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
    """Return synthetic prices for May and June as CSV, with a noon dip and an evening peak.

    Real-time prices add an autocorrelated deviation, and the imbalance prices follow from both.
    """
    names = [f"{name} ($/MWh)" for name in ("day_ahead_price", "real_time", "short", "long")]
    lines = [
        "# Made-up prices, to be replaced by your own",
        ",".join(["Time (UTC)", *names, "reserve ($/MW)"]),
    ]
    draw, deviation = random.Random(0), 0.0
    for hour in range(61 * 24):
        time, swing = datetime(2020, 5, 1) + timedelta(hours=hour), 1 + 0.6 * math.sin(hour / 29)
        dip, peak = (math.exp(-(((time.hour - middle) / 2.5) ** 2)) for middle in (13, 19))
        day_ahead = 40 + swing * (55 * peak - 35 * dip)
        deviation = 0.7 * deviation + 12 * (draw.expovariate(1) - 1)
        real_time = day_ahead + deviation
        prices = (
            day_ahead,
            real_time,
            max(day_ahead, real_time),
            min(day_ahead, real_time),
            4 * swing,
        )
        lines.append(f"{time:%Y-%m-%d %H:%M}," + ",".join(f"{price:.2f}" for price in prices))
    return "\n".join(lines) + "\n"
