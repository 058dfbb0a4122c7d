"""Describe how files are read, for `windkeep inspect`."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from windkeep.readers.columns import OUTPUT, is_power
from windkeep.readers.grids.grid_file import GridFile
from windkeep.readers.grids.reading import is_grid_file, read_grid_file
from windkeep.readers.loads import BUS, read_load
from windkeep.readers.operator_series import output_in, read_tables
from windkeep.readers.prices import Prices, price_columns, prices_in
from windkeep.readers.tables.dates import is_date
from windkeep.readers.tables.format import Format, warnings_in, without_warnings
from windkeep.readers.tables.layout import SEARCHED_ROWS, filled_rows
from windkeep.readers.tables.price_units import CURRENCY, price_unit_in
from windkeep.readers.tables.series import Series, TimedTable
from windkeep.readers.tables.sheets import read_sheets
from windkeep.readers.tables.table import Sheet
from windkeep.readers.tables.time_columns import TIME
from windkeep.readers.tables.units import heading, units_in
from windkeep.readers.tables.words import PRICE, says, subjects_of
from windkeep.settings.own_files import read_rows
from windkeep.settings.storage import Battery
from windkeep.settings.wind import Farm


def inspect_files(
    files: list[Path], given: Format, forecast: str | None, actual: str | None, column: str | None
) -> dict[str, Any]:
    """Return how the files are read, as plain values."""
    if is_grid_file(files[0]):
        return _describe_grid(read_grid_file(files[0].absolute()))
    sheet = next(read_sheets(files[0], given))
    if not given.time and (kind := _kind_of_equipment(sheet)):
        rows, notes = read_rows(files[0], kind)
        things = "batteries" if kind is Battery else "farms"
        return {"rows": len(rows), things: list(map(dict, rows)), "notes": notes}
    shown = _describe_series(files, given, forecast, actual, column)
    notes = shown.pop("notes")
    return shown | {"warnings": warnings_in(notes, str(files[0])), "notes": without_warnings(notes)}


def _describe_series(
    files: list[Path], given: Format, forecast: str | None, actual: str | None, column: str | None
) -> dict[str, Any]:
    tables, source = read_tables(files, given), str(files[0])
    if not (forecast or actual) and _shows_prices(tables, column):
        return _describe_prices(prices_in(tables, source, column))
    if len(tables[0].table.named(f"^{BUS}$")) > 1 and not (forecast or actual or column):
        load = read_load(files[0], given, None)
        total = load.values.sum(axis=1, skipna=False).to_frame("actual")
        note = f"The load of {load.values.shape[1]} buses is summed here."
        return _describe_output(Series(total, load.rows, [*load.notes, note]))
    wanted = {"forecast": forecast, "actual": actual or column}
    return _describe_output(output_in(tables, source, None, wanted))


def _kind_of_equipment(sheet: Sheet) -> type[Battery] | type[Farm] | None:
    """Return what a sheet lists, if it has no dates and a row names both a bus and a size."""
    rows = list(filled_rows(sheet.cells.head(SEARCHED_ROWS)).values())
    for number, row in enumerate(rows):
        sizes = [name for name in row if says(name, r"capacity|power|energy|pmax|\b[kmg]wh?\b")]
        if sizes and any(says(name, r"^(bus|node)\b") for name in row):
            has_dates = any(is_date(cell) for later in rows[number:][:3] for cell in later)
            if has_dates or any(says(name, f"{TIME}|^year$") for name in row):
                return None
            is_storage = len(sizes) > 1 or says(sizes[0], "mwh|energy")
            return Battery if is_storage else Farm
    return None


def _shows_prices(tables: list[TimedTable], name: str | None) -> bool:
    """True if the named column is not clearly power, or if a file has prices and no such column."""
    timed = tables[0]
    table, unit = timed.table, timed.given.unit
    if unit:
        return price_unit_in(unit) is None or bool(re.search(r"/(?! ?h)|per", unit))
    labels = [text for column in timed.label_columns for text in table.sample(column)[:1]]
    if any(says(label, PRICE) for label in labels):
        return True  # its rows say what they hold
    among = [table.column(name, "--column")] if name else timed.quantities
    for column in among:
        title = heading(table, column)
        is_output = bool(units_in(title)) and (bool(name) or says(title, OUTPUT))
        if is_power(table, column) and (subjects_of(title) - {"other"} or is_output):
            return False
        if not name and is_power(table, column) and says(title, r"forecast|actual"):
            return False
    on_prices = [line for line in table.comments if says(line, PRICE) or CURRENCY.search(line)]
    on_prices += [label for label in labels if re.search("/ ?[kM]Wh$", label)]
    return bool(name or price_columns(timed) or on_prices)


def _describe_prices(prices: Prices) -> dict[str, Any]:
    price = prices.series.values.price
    currency = prices.currency
    return {
        **_extent(prices.series, int(price.count())),
        "column": prices.column,
        "unit": f"{currency}/MWh" if currency else "per MWh",
        "currency": currency,
        "mean_price": round(price.mean(), 9),
        "min_price": round(price.min(), 9),
        "max_price": round(price.max(), 9),
        "notes": prices.series.notes,
    }


def _extent(series: Series, known_steps: int) -> dict[str, Any]:
    minutes = series.step / pd.Timedelta(minutes=1)
    return {
        "rows": series.rows,
        "step_minutes": int(minutes) if minutes.is_integer() else minutes,
        "start": f"{series.values.index[0]:%Y-%m-%dT%H:%M:%S}Z",
        "end": f"{series.values.index[-1]:%Y-%m-%dT%H:%M:%S}Z",
        "missing_steps": len(series.values) - known_steps,
    }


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


def _describe_output(series: Series) -> dict[str, Any]:
    """With both columns, the statistics are over the rows that have both, if most rows do."""
    mw, notes = series.values.reindex(columns=["forecast", "actual"]), []
    known = series.values.dropna()
    errors = (mw.actual - mw.forecast).dropna()
    if 2 * len(known) < mw.actual.count():
        notes.append(f"Only {len(known):,} steps have both a forecast and an actual.")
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
        **_extent(series, len(known)),
        **{
            name: round(float(value), 9) if np.isfinite(value) else None
            for name, value in numbers.items()
        },
        "runs": 1 + int(np.diff(errors > 0).sum()) if len(errors) else None,
        "notes": [*series.notes, *notes],
    }
