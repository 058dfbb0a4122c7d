"""The work behind `windkeep inspect`."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from windkeep.readers.equipment import equipment_table
from windkeep.readers.grids.grid_file import GridFile
from windkeep.readers.grids.reading import is_grid_file, read_grid_file
from windkeep.readers.loads import BUS, read_load
from windkeep.readers.operator_series import read_output
from windkeep.readers.tables.format import Format
from windkeep.readers.tables.layout import series_table
from windkeep.readers.tables.series import Series
from windkeep.readers.tables.sheets import read_sheets
from windkeep.readers.tables.time_columns import TIME, date_columns
from windkeep.readers.tables.wide import with_a_row_per_period
from windkeep.settings.own_files import read_rows
from windkeep.settings.storage import Battery
from windkeep.settings.wind import Farm


def inspect_files(
    files: list[Path], given: Format, forecast: str | None, actual: str | None
) -> dict[str, Any]:
    """Return how the files are read, as plain values."""
    if is_grid_file(files[0]):
        return _describe_grid(read_grid_file(files[0].absolute()))
    sheet = next(read_sheets(files[0], given.sheet))
    table = equipment_table(sheet)
    if (
        table
        and table.named(r"^(bus|node)\b")
        and not (date_columns(table) or table.named(TIME) or given.time)
    ):
        is_storage = table.named("mwh|energy") or len(table.named("capacity|power")) > 1
        rows, notes = read_rows(files[0], Battery if is_storage else Farm)
        things = "batteries" if is_storage else "farms"
        return {"rows": len(rows), things: list(map(dict, rows)), "notes": notes}
    table = series_table(sheet)
    table = with_a_row_per_period(table) if table else None
    if table and len(table.named(f"^{BUS}$")) > 1 and not (forecast or actual):
        load = read_load(files[0], given, None)
        total = load.values.sum(axis=1, skipna=False).to_frame("actual")
        return _describe(
            Series(
                total,
                load.rows,
                [*load.notes, f"The load of {load.values.shape[1]} buses is summed here."],
            )
        )
    return _describe(read_output(files, given, None, forecast=forecast, actual=actual))


def _describe_grid(grid: GridFile) -> dict[str, Any]:
    network = grid.network
    sizes = {
        "buses": len(network.bus),
        "lines": len(network.lines.line),
        "generators": len(grid.units),
        "demand_mw": network.demand_mw.sum(),
        "capacity_mw": grid.generators.max_mw.sum(),
        "links": len(network.links.link),
        "wind_farms": len(grid.farm_mw),
        "wind_mw": sum(grid.farm_mw.values()),
        "batteries": len(grid.batteries),
    }
    if grid.series:
        times = grid.series.load_mw.index
        sizes |= {
            "snapshots": len(times),
            "step_minutes": (times[1] - times[0]).total_seconds() / 60,
        }
        if grid.series.is_dated:
            sizes["start"] = f"{times[0]:%Y-%m-%dT%H:%M:%S}Z"
    unfit = [f"No study can use it: {grid.unfit_for_study}"] if grid.unfit_for_study else []
    return sizes | {"notes": [*grid.notes, *unfit]}


def _describe(series: Series) -> dict[str, Any]:
    """With both columns, the statistics are over the rows that have both, if most rows do."""
    mw, notes = series.values.reindex(columns=["forecast", "actual"]), series.notes
    known, minutes = series.values.dropna(), series.step / pd.Timedelta(minutes=1)
    errors = (mw.actual - mw.forecast).dropna()
    if 2 * len(known) < mw.actual.count():
        notes = [*notes, f"Only {len(known):,} steps have both a forecast and an actual."]
        known = mw.actual.dropna()
    else:
        mw = mw.loc[known.index]
    numbers = {
        "mean_actual": mw.actual.mean(),
        "min_actual": mw.actual.min(),
        "max_actual": mw.actual.max(),
        "mean_forecast": mw.forecast.mean(),
        "bias": errors.mean(),
        "mae": errors.abs().mean(),
    }
    return {
        "rows": series.rows,
        "step_minutes": int(minutes) if minutes.is_integer() else minutes,
        "start": f"{series.values.index[0]:%Y-%m-%dT%H:%M:%S}Z",
        "end": f"{series.values.index[-1]:%Y-%m-%dT%H:%M:%S}Z",
        "missing_steps": len(series.values) - len(known),
        **{
            name: round(float(value), 9) if np.isfinite(value) else None
            for name, value in numbers.items()
        },
        "runs": 1 + int(np.diff(errors > 0).sum()) if len(errors) else None,
        "notes": notes,
    }
