"""How the time and memory of reading a series grow with its rows."""

import tempfile
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.apart import peak_mb, run_apart
from windkeep.readers.operator_series import read_output
from windkeep.readers.tables.format import Format

YEARS = (1, 5, 10)


def measure_reading() -> list[dict[str, Any]]:
    with tempfile.TemporaryDirectory() as folder:
        run_apart(_write, [Path(folder)])
        rows = run_apart(_read, [Path(folder) / f"{years}.csv" for years in YEARS])
    return [row | {"time_over_one_year": row["seconds"] / rows[0]["seconds"]} for row in rows]


def _write(folder: Path) -> None:
    """Five-minute data on a local clock, with decimal commas."""
    count = 365 * 288
    time = pd.date_range("2010-01-01", periods=max(YEARS) * count, freq="5min", tz="Europe/Berlin")
    values = np.random.default_rng(0).integers(50_000, size=(len(time), 2)) / 10
    table = pd.DataFrame(values, time.tz_localize(None), ["forecast", "actual"])
    lines = table.to_csv(sep=";", decimal=",", index_label="time").splitlines(keepends=True)
    for years in YEARS:
        (folder / f"{years}.csv").write_text("".join(lines[: 1 + years * count]))


def _read(path: Path) -> dict[str, Any]:
    started = perf_counter()
    series = read_output(
        [path], Format(timezone="Europe/Berlin"), "wind", forecast=None, actual=None
    )
    return {"rows": series.rows, "seconds": perf_counter() - started, "peak_mb": peak_mb()}
