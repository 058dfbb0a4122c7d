"""Read an operator's exports of load, in total or by bus."""

import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from windkeep.readers import columns
from windkeep.readers.operator_series import read_tables
from windkeep.readers.resampling import one_after_another
from windkeep.readers.tables.format import Format
from windkeep.readers.tables.series import Series, TimedTable
from windkeep.readers.tables.words import plain

BUS = r"(?:bus|node)? ?(\d+)(?: [kmg]wh?)?"


def read_load(
    pattern: str | Path,
    given: Format,
    column: str | None,
    as_forecast: bool = False,
    bus_names: Collection[str] = (),
) -> Series:
    """Return the load as one column `total`, or as a column per bus under its number or name."""
    parts = []
    for timed in read_tables([pattern], given):
        table = timed.table
        by_bus: dict[int, int | str] = {}
        for k in timed.numeric:
            if table.header[k] in bus_names:
                by_bus[k] = table.header[k]
            elif bus := re.fullmatch(BUS, plain(table.header[k])):
                by_bus[k] = int(bus[1])
        bus_columns = table.named(r"^(bus|node)( (id|no|number|name))?$")
        if by_bus and not (column or as_forecast):
            series, names = timed.series(list(by_bus)), list(by_bus.values())
        elif bus_columns:
            series = timed.series(
                [_load_column(timed, column, as_forecast)], split_by=bus_columns[0]
            )
            names = [
                int(name) if name.isdecimal() and name not in bus_names else name
                for name in series.values
            ]
        else:
            series, names = timed.series([_load_column(timed, column, as_forecast)]), ["total"]
        parts.append(replace(series, values=series.values.set_axis(names, axis=1)))
    return one_after_another(parts, str(pattern), "load")


def _load_column(timed: TimedTable, name: str | None, as_forecast: bool) -> int:
    table = timed.table
    what, setting = ("load's forecast", "`forecast`") if as_forecast else ("load", "`column`")
    if name:
        return table.column(name, f"the {what}")
    among = columns.about(table, timed.quantities, "load")
    found = columns.forecasts(table, among, is_all_forecast=False)
    if not as_forecast:
        found = columns.actuals(table, among, forecast=None) or found
    if not found:
        raise columns.missing_error(table, timed.quantities, what, setting)
    if len(found) > 1:
        raise columns.ambiguity_error(table, found, what, setting)
    return found[0]
